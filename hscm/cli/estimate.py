"""Find the sources in a recorded sweep."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import Plan, correlate, estimation, reconstruction
from ..files import read_npy
from ._report import print_estimate


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=Path)
    parser.add_argument("--antennas", type=int, required=True)
    parser.add_argument("--spacing", type=float, default=0.5, help="in wavelengths")
    parser.add_argument("--sources", type=int, help="counted from the data by default")
    parser.add_argument("--method", choices=estimation.METHODS, default=estimation.METHODS[0])
    parser.add_argument("--reconstruction", choices=reconstruction.METHODS)
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: Namespace) -> None:
    sweep = correlate(read_npy(args.input))
    beams, chains, _ = sweep.matrices.shape
    plan = Plan(args.antennas, chains, beams, args.spacing)
    found = estimation.estimate(
        plan, sweep, args.sources, args.method, reconstruction=args.reconstruction
    )
    print_estimate(found, args.json)
