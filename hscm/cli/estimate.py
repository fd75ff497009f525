"""Find the sources in a recording."""

import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import numpy as np

from .. import checks
from ..covariance import reconstruction
from ..directions import estimation
from ..files import Recording
from ..files.formats import ARRAYS
from ..files.recording import Sweep
from ..files.text import about, check_size
from ..files.writers import write_array
from .input import add_input_flags, open_input, reading
from .plan_flags import add_plan_flags
from .plots import check_plot, plot_spectrum, plot_track
from .report import Tally, add_format_flags, destination, format_estimate, format_of

_MAX_COVARIANCE_BYTES = 2**30
_FIRST_USE = ("antennas", "chains", "plan", "snapshots", "sources", "output", "plot")
_EXAMPLES = """
  hscm estimate rec.sigmf-meta                       SigMF that holds its plan
  hscm estimate rec.npy --antennas 16 --chains 4     any other file
  radio | hscm estimate - --plan plan.json --datatype ci16 --snapshots 1000"""


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s input [input ...] [flags]"
    parser.description = f"{__doc__}{_EXAMPLES}"
    parser.formatter_class = RawDescriptionHelpFormatter
    first = parser.add_argument_group("a first use")
    add = parser.add_argument_group("the estimate").add_argument
    add("--sources", type=int, metavar="N", help="counted from the data by default")
    add("--method", choices=estimation.METHODS, default="ml", help="ml by default")
    add(
        "--reconstruction",
        choices=reconstruction.METHODS,
        help="for the subspace methods, --covariance and --plot",
    )
    add("--average", action="store_true", help="one result for all the sweeps together")
    add = add_format_flags(parser).add_argument
    add("--covariance", type=Path, metavar="FILE", help="write it to a .npy or .mat")
    add("--plot", type=Path, metavar="FILE", help="draw the sources, or angle against time")
    add_plan_flags(parser)
    add_input_flags(parser)
    # The flags come in groups that other commands share, and argparse has no call to move one.
    for name in _FIRST_USE:
        for group in parser._action_groups:
            for action in [action for action in group._group_actions if action.dest == name]:
                group._group_actions.remove(action)
                first._group_actions.append(action)


def run(args: Namespace) -> None:
    try:
        _estimate(args)
    except ValueError as error:  # the library's advice names the argument of `reconstruct`
        raise ValueError(str(error).replace('method="', '--reconstruction "')) from error


def _estimate(args: Namespace) -> None:
    style = format_of(args)
    if args.plot is not None:
        check_plot(args.plot)
    recording = open_input(args, [args.output, args.covariance, args.plot])
    plan, several = recording.plan, not args.average and recording.sweeps != 1
    if args.covariance is not None:
        checks.choice("the covariance's suffix", args.covariance.suffix.lower(), ARRAYS)
        _check_covariances(plan.antennas, recording.sweeps if several else 1)
    rebuild = args.reconstruction or reconstruction.default_method(plan)
    if args.reconstruction is None and plan.beams < 2 * plan.subarray - 1:
        rebuild = "basic"  # the only one for so few beams, which ml can do with
    # With ml, a reconstruction serves only the other outputs. If there are none, it is refused.
    passed = None if args.method == "ml" and (args.covariance or args.plot) else args.reconstruction
    covariances, track, moments = [], [], []
    tally = Tally(live=recording._piped)

    with destination(args.output) as output, closing(_sweeps(recording, args, tally)) as sweeps:
        for number, time, sweep in sweeps:
            with about(f"{recording._name}, sweep {number}" if several else recording._name):
                found = estimation.estimate(
                    plan, sweep, args.sources, args.method, reconstruction=passed
                )
                if args.covariance is not None or (args.plot is not None and not several):
                    covariances.append(reconstruction.reconstruct(plan, sweep, rebuild))
                    _check_covariances(plan.antennas, len(covariances))
            place: dict[str, float] = {"sweep": number} if several else {}
            if several and time is not None:
                place["time_s"] = time
            output.write(format_estimate(found, style, place, first=tally.sweeps == 0))
            if recording._piped:
                output.flush()
            tally.add(found.warnings)
            if args.plot is not None:
                track.append(np.array([found.angles, found.powers]))
                moments.append(number if time is None else time)
        if args.covariance is not None:
            write_array(args.covariance, np.stack(covariances)[... if several else 0], "scm")
        if args.plot is not None and not several:
            plot_spectrum(args.plot, args.input[0].name, covariances[0], plan.spacing, found)
        elif args.plot is not None:
            times = None if time is None else np.array(moments)
            plot_track(args.plot, args.input[0].name, track, times, tally.summary())
    tally.finish()


def _check_covariances(antennas: int, count: int) -> None:
    check_size(16 * count * antennas**2, _MAX_COVARIANCE_BYTES, "--covariance")


def _sweeps(recording: Recording, args: Namespace, tally: Tally) -> Generator[Sweep, None, None]:
    """No progress bar is on the terminal while results are printed to it."""
    if args.average or recording.sweeps == 1:
        with reading(recording):
            sweep = recording.average(remove_dc=args.remove_dc, band=args.band)
        yield Sweep(0, None, sweep)
        return
    with reading(recording, shown=args.output is not None or not sys.stdout.isatty()):
        yield from recording._sweeps(args.remove_dc, args.band, tally.leave_out)
