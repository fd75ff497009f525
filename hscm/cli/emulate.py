"""Turn a fully digital recording into a hybrid sweep."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import Plan, emulate
from ..files import read_npy, write_npy


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=Path, help="complex (antennas, snapshots)")
    parser.add_argument("--chains", type=int, required=True)
    parser.add_argument("--beams", type=int)
    parser.add_argument("--split", action="store_true", help="give each beam its own snapshots")
    parser.add_argument("--adc-bits", type=int, help="quantise to int16")
    parser.add_argument("-o", "--output", type=Path, required=True)


def run(args: Namespace) -> None:
    digital = read_npy(args.input)
    plan = Plan(len(digital), args.chains, args.beams)
    write_npy(args.output, emulate(plan, digital, split=args.split, adc_bits=args.adc_bits))
