"""The flags that describe a recording, and progress in reading it."""

import re
import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path
from threading import current_thread, main_thread
from typing import Any

from ..files import Recording
from ..files.atomic import check_outputs
from ..files.capture import CONTENTS, Hints, Planner, Progress
from ..files.formats.choice import STDIN
from ..options import from_flags
from .plan_flags import build_plan, plan_inputs
from .report import warn

_QUIET_SECONDS = 0.5


def add_input_flags(parser: ArgumentParser, sweeps: bool = True, optional: bool = False) -> None:
    """Without `sweeps`, the command takes the samples of one sweep as they are."""
    piped = "; - is standard input" * sweeps
    parser.add_argument(
        "input",
        type=Path,
        nargs="*" if optional else "+",
        help=f"SigMF, NumPy, MATLAB, HDF5, WAV, CSV or raw samples, or one for each chain{piped}",
    )
    add = parser.add_argument_group("the recording").add_argument
    if sweeps:
        add("--snapshots", type=int, metavar="N", help="in each beam, if the file does not say")
        add("--remove-dc", action="store_true", help="subtract each chain's mean in each beam")
        add(
            "--band",
            type=float,
            nargs=2,
            metavar=("LOW", "HIGH"),
            help="use only these frequencies, in hertz from the centre",
        )
        add("--holds", choices=CONTENTS, help="in place of samples, as in an analog array's log")
    add("--sample-rate", type=float, metavar="HZ", help="where the file does not state it")
    add("--datatype", metavar="TYPE", help="of raw samples or ADC codes: cf32, ci16, ci16_be, ...")
    add("--axes", metavar="A,B,...", help="slowest first, of sweeps, beams, chains, snapshots, iq")
    add("--variable", metavar="NAME", help="which array of a file, or I,Q; or archived recording")
    add("--columns", metavar="I,Q,...", help="each chain's in a CSV, by name or by number from 1")
    add("--no-checksum", action="store_true", help="do not check SigMF's hashes")
    add = parser.add_argument_group("the layout of raw samples").add_argument
    count: dict[str, Any] = {"type": int, "metavar": "N"}
    add("--header-bytes", **count, help="to pass over at the start")
    add("--frame-samples", **count, help="of each chain in a frame, within which --axes holds")
    add("--frame-header-bytes", **count, help="to pass over before each frame")
    add("--iq-pairs", action="store_true", default=None, help="IIQQ, as TI's DCA1000 writes")
    # argparse takes -2e5 for a flag, since its pattern of a negative number has no exponent.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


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
    if "snapshots" not in args and any(path == STDIN or path.is_fifo() for path in args.input):
        raise ValueError("this command cannot read a pipe; save the samples to a file")
    size = sum(path.stat().st_size for path in args.input if path.exists())
    hints = {hint.name: getattr(args, hint.name, None) for hint in fields(Hints)}
    with (
        from_flags(name for name in [*hints, "snapshots", "sample_rate"] if name in args),
        progress(size, unit="B", unit_scale=True) as parsed,  # only text is read at this point
    ):
        recording = Recording(
            args.input,
            planner or partial(build_plan, args),
            Hints(**hints),
            getattr(args, "snapshots", None),
            args.sample_rate,
            not args.no_checksum,
            parsed,
        )
    check_outputs(outputs, [*recording._capture.files, *plan_inputs(args)])
    if "snapshots" not in args:  # the others pass these on with each sweep
        warn(*recording._warnings)
    return recording


@contextmanager
def progress(total: int | None, shown: bool = True, **units: Any) -> Iterator[Progress]:
    """Give a function that advances a bar, which appears on a terminal once the work is long."""
    if not (shown and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, delay=_QUIET_SECONDS, leave=False, **units) as bar:
        yield bar.update


@contextmanager
def reading(recording: Recording, shown: bool = True) -> Iterator[None]:
    """Show progress. Ctrl-C or SIGTERM ends a radio's pipe, and the results until then are kept."""
    with ExitStack() as stack:
        if (pipe := recording._capture.pipe) and current_thread() is main_thread():

            def stop(number: int, _frame: object) -> None:
                signal.signal(number, usual[number])
                pipe.stop()

            usual: dict[int, Any] = {}
            for number in signal.SIGINT, signal.SIGTERM:
                usual[number] = signal.signal(number, stop)
                stack.callback(signal.signal, number, usual[number])
        bar = progress(recording._work(), shown, unit="B", unit_scale=True)
        recording._progress = stack.enter_context(bar)
        yield
