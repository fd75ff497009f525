"""Write a simulated sweep."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import Plan, simulate
from ..files import write_npy


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--antennas", type=int, default=64)
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--beams", type=int)
    parser.add_argument("--spacing", type=float, default=0.5, help="in wavelengths")
    parser.add_argument("--angles", type=float, nargs="*", required=True, help="in degrees")
    parser.add_argument("--snr-db", type=float, nargs="+", default=[0.0])
    parser.add_argument("--snapshots", type=int, default=1000, help="for each beam")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--adc-bits", type=int, help="quantise to int16")
    parser.add_argument("-o", "--output", type=Path, required=True)


def run(args: Namespace) -> None:
    plan = Plan(args.antennas, args.chains, args.beams, args.spacing)
    sweep = simulate(
        plan, args.angles, args.snr_db, args.snapshots, args.seed, adc_bits=args.adc_bits
    )
    write_npy(args.output, sweep)
