"""Find the antennas' gains from a recording of one source at a known angle, or of several."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from ..calibration import Calibration, calibrate
from ..directions.learning import learn_gains
from ..files import Recording, write_calibration
from ..files.plans import format_calibration
from ..files.storage.text import about
from ..options import from_flags
from .input import add_input_flags, open_input, reading
from .plan_flags import add_plan_flags
from .report import warn


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the calibration").add_argument
    add("--angle", type=float, metavar="DEG", help="the source's azimuth; without it, a blind fit")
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
    for flag in ("elevation", "chains_only", "wideband"):
        if args.angle is None and getattr(args, flag):
            raise ValueError(f"--{flag.replace('_', '-')} is for a known source; give its --angle")
    recording = open_input(args, [args.output])
    plan = recording.plan
    found = (_blind if args.angle is None else _from_known_source)(recording, args)
    if args.output is not None:
        write_calibration(args.output, plan, found)
    print(format_calibration(plan, found) if args.json else _table(found), end="")


def _from_known_source(recording: Recording, args: Namespace) -> Calibration:
    with from_flags(["band"]), reading(recording):
        sweep = recording.average(remove_dc=args.remove_dc, band=args.band)
    warn(*sweep._warnings)
    with from_flags(["angle", "elevation"]), about(args.input[0]):
        kind = {"chains_only": args.chains_only, "wideband": args.wideband}
        return calibrate(recording.plan, sweep, args.angle, elevation=args.elevation, **kind)


def _blind(recording: Recording, args: Namespace) -> Calibration:
    with from_flags(["band"]), reading(recording), about(args.input[0]):
        found, tracks = learn_gains(
            recording.plan, recording._sweeps(args.remove_dc, args.band, warn)
        )
    warn(*tracks.warnings)
    return found


def _table(found: Calibration) -> str:
    levels = 20 * np.log10(np.maximum(abs(found.gains), 1e-15))
    rows = enumerate(zip(levels, np.angle(found.gains, deg=True), strict=True))
    return (
        "antenna    gain/dB  phase/deg\n"
        + "".join(f"{antenna:7d} {level:10.2f} {phase:10.1f}\n" for antenna, (level, phase) in rows)
        + f"Largest standard error {found.std:.2%}; {found.residual:.1%} is unexplained.\n"
    )
