"""The flags that describe a recording, and progress in reading it."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from ..files import Recording
from ..files.atomic import check_outputs
from ..files.capture import Hints, Planner, Progress
from .plan_flags import build_plan, plan_inputs

_QUIET_SECONDS = 0.5


def add_input_flags(parser: ArgumentParser, sweeps: bool = True, optional: bool = False) -> None:
    parser.add_argument(
        "input",
        type=Path,
        nargs="*" if optional else "+",
        help="SigMF, .npy, .npz, .mat, .csv or raw samples; or one file for each chain, in order",
    )
    add = parser.add_argument_group("the recording").add_argument
    add("--datatype", metavar="TYPE", help="of raw samples or ADC codes: cf32, ci16, ci16_be, ...")
    add("--axes", metavar="A,B,...", help="an array's, from sweeps, beams, chains, snapshots, iq")
    add("--variable", metavar="NAME", help="which array of a .mat or .npz, or archived recording")
    add("--columns", metavar="I,Q,...", help="each chain's in a CSV, by name or by number from 1")
    add("--no-checksum", action="store_true", help="do not check SigMF's hashes")
    add("--sample-rate", type=float, metavar="HZ", help="where the file does not state it")
    if sweeps:
        add("--snapshots", type=int, metavar="N", help="in each beam, after --settle")
        add("--remove-dc", action="store_true", help="subtract each chain's mean in each beam")


def given_flags(args: Namespace, add_flags: Callable[[ArgumentParser], None]) -> list[str]:
    """Name those of a set of flags that are not at their defaults."""
    blank = ArgumentParser()
    add_flags(blank)
    defaults = vars(blank.parse_args([]))
    return [
        f"--{name.replace('_', '-')}" for name in defaults if getattr(args, name) != defaults[name]
    ]


def open_input(
    args: Namespace, outputs: list[Path | None], planner: Planner | None = None
) -> Recording:
    """Open the recording, and make sure that none of `outputs` would replace a part of it."""
    size = sum(path.stat().st_size for path in args.input if path.exists())
    with progress(size, unit="B", unit_scale=True) as parsed:  # only text is read at this point
        recording = Recording(
            args.input,
            planner or partial(build_plan, args),
            Hints(**{hint.name: getattr(args, hint.name) for hint in fields(Hints)}),
            getattr(args, "snapshots", None),
            args.sample_rate,
            not args.no_checksum,
            parsed,
        )
    check_outputs(outputs, [*recording._capture.files, *plan_inputs(args)])
    return recording


@contextmanager
def progress(total: int, shown: bool = True, **units: Any) -> Iterator[Progress]:
    """Give a function that advances a bar, which appears on a terminal once the work is long."""
    if not (shown and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, delay=_QUIET_SECONDS, leave=False, **units) as bar:
        yield bar.update


@contextmanager
def reading(recording: Recording, shown: bool = True) -> Iterator[None]:
    with progress(recording._work(), shown, unit="B", unit_scale=True) as recording._progress:
        yield
