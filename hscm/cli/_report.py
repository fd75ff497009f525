"""Printing results."""

import json
import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from pathlib import Path

import numpy as np

from .. import _checks
from ..result import Estimate


def add_format_flags(parser: ArgumentParser) -> _ArgumentGroup:
    """Add --json, --csv and --output, in a group that takes a command's other outputs too."""
    group = parser.add_argument_group("output")
    formats = group.add_mutually_exclusive_group()
    for name in ("json", "csv"):
        formats.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help="in place of a table"
        )
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="write a .json or .csv")
    return group


def format_of(args: Namespace) -> str:
    """Return "json", "csv" or "table", by the flags or else by the output's suffix."""
    if args.format is not None or args.output is None:
        return args.format or "table"
    suffix = args.output.suffix.lower()
    return _checks.choice("the output's suffix", suffix, (".json", ".csv"))[1:]


def warn(*warnings: str) -> None:
    for warning in warnings:
        print(f"hscm: warning: {warning}", file=sys.stderr)


def print_estimate(found: Estimate, as_json: bool) -> None:
    """Print a table with warnings on standard error, or one JSON object."""
    if as_json:
        record = {
            "angles": found.angles.tolist(),
            "powers": found.powers.tolist(),
            "std": [std if np.isfinite(std) else None for std in found.std.tolist()],
            "noise": found.noise,
            "misfit": found.misfit,
            "resolved": found.resolved,
            "warnings": found.warnings,
        }
        print(json.dumps(record))
        return
    print("angle/deg    std/deg   power/dB")
    for angle, std, power in zip(found.angles, found.std, found.powers, strict=True):
        print(f"{angle:9.3f} {std:10.4f} {10 * np.log10(max(power, 1e-300)):10.1f}")
    for warning in found.warnings:
        print(f"hscm: warning: {warning}", file=sys.stderr)
