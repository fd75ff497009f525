"""Find the antennas' gains from a recording of one source at a known angle."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from ..calibration import Calibration, calibrate
from ..files import write_calibration
from ..files.plans import format_calibration
from ..files.storage.text import about
from ..options import from_flags
from .input import add_input_flags, open_input, reading
from .plan_flags import add_plan_flags
from .report import warn


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the calibration").add_argument
    add("--angle", type=float, required=True, metavar="DEG", help="the source's azimuth")
    add("--elevation", type=float, default=0, metavar="DEG", help="and its elevation; 0")
    add(
        "--chains-only",
        action="store_true",
        help="find only the chains' offsets, from the ordinary sweep, on top of any --calibration",
    )
    add("--wideband", action="store_true", help="the gains vary over the band; find their means")
    add("-o", "--output", type=Path, metavar="FILE", help="save it, for --calibration")
    add("--json", action="store_true", help="in place of a table")
    add_input_flags(parser)
    add_plan_flags(parser)


def run(args: Namespace) -> None:
    recording = open_input(args, [args.output])
    plan = recording.plan
    with from_flags(["band"]), reading(recording):
        sweep = recording.average(remove_dc=args.remove_dc, band=args.band)
    warn(*sweep._warnings)
    with from_flags(["angle", "elevation"]), about(args.input[0]):
        kind = {"chains_only": args.chains_only, "wideband": args.wideband}
        found = calibrate(plan, sweep, args.angle, elevation=args.elevation, **kind)
    if args.output is not None:
        write_calibration(args.output, plan, found)
    print(format_calibration(plan, found) if args.json else _table(found), end="")


def _table(found: Calibration) -> str:
    levels = 20 * np.log10(np.maximum(abs(found.gains), 1e-15))
    rows = enumerate(zip(levels, np.angle(found.gains, deg=True), strict=True))
    return (
        "antenna    gain/dB  phase/deg\n"
        + "".join(f"{antenna:7d} {level:10.2f} {phase:10.1f}\n" for antenna, (level, phase) in rows)
        + f"Largest standard error {found.std:.2%}; {found.residual:.1%} is unexplained.\n"
    )
