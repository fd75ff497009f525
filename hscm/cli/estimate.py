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
from ..directions.series import Sweep, finder
from ..files import Recording
from ..files.formats.choice import ARRAYS
from ..files.storage.text import about, check_size
from ..files.writers import write_array
from ..options import from_flags
from .input import add_input_flags, open_input, reading
from .plan_flags import add_plan_flags
from .plots import History, check_plot, figure_in
from .report import Printer, Tally, add_format_flags, destination, format_of
from .steering import BeamWriter

_MAX_COVARIANCE_BYTES = 2**30
_FIRST_USE = ("antennas", "chains", "subarray", "plan", "snapshots", "track", "output", "plot")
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
    add("--sources", type=int, metavar="N", help="counted by default; with --track, the most")
    add("--method", choices=estimation.METHODS, default="ml", help="ml by default")
    add(
        "--reconstruction",
        choices=reconstruction.METHODS,
        help="for the subspace methods, --covariance and --plot",
    )
    add("--average", action="store_true", help="one result for all the sweeps together")
    add("--track", action="store_true", help="follow the sources from sweep to sweep")
    add("--learn", action="store_true", help="with --track, learn the antennas' gains on the way")
    add("--echoes", action="store_true", help="also list echoes as faint as an array's errors")
    add("--budget", type=int, metavar="N", help="thousands of multiply-adds a sweep, at most")
    add = add_format_flags(parser).add_argument
    add("--covariance", type=Path, metavar="FILE", help="write it to a .npy or .mat")
    add("--plot", type=Path, metavar="FILE", help="draw the sources, or angle against time")
    add("--steer", type=Path, metavar="FILE", help="write a data beam's settings to a .json")
    add(
        "--serve",
        type=int,
        nargs="+",
        metavar="N",
        help="its users: rows from 0, or with --track their ids; the strongest by default",
    )
    add_plan_flags(parser)
    add_input_flags(parser)
    # The flags come in groups that other commands share, and argparse has no call to move one.
    for name in _FIRST_USE:
        for group in parser._action_groups:
            for action in [action for action in group._group_actions if action.dest == name]:
                group._group_actions.remove(action)
                first._group_actions.append(action)


def run(args: Namespace) -> None:
    printer = Printer(format_of(args))
    if args.track and args.average:
        raise ValueError("--track follows the sweeps that --average would merge; give one of them")
    if args.learn and not args.track:
        raise ValueError("--learn builds on the sweeps before; give --track too")
    if args.plot is not None:
        check_plot(args.plot)
    if args.steer is not None:
        checks.choice("the suffix of --steer", args.steer.suffix.lower(), (".json", ".jsonl"))
    elif args.serve is not None:
        raise ValueError("--serve chooses the users of a data beam; give --steer FILE too")
    recording = open_input(args, [args.output, args.covariance, args.plot, args.steer])
    plan, several = recording.plan, not args.average and recording.sweeps != 1
    if args.covariance is not None:
        checks.choice("the covariance's suffix", args.covariance.suffix.lower(), ARRAYS)
        _check_covariances(plan.model.places, recording.sweeps if several else 1)
    # With ml, a reconstruction serves only the other outputs. If there are none, it is refused.
    passed = None if args.method == "ml" and (args.covariance or args.plot) else args.reconstruction
    options = {"reconstruction": passed, "echoes": args.echoes, "budget": args.budget}
    options |= {"learn": True} if args.learn else {}
    covariances, history, tally = [], History(plan), Tally(live=recording._piped)
    write_beam = BeamWriter(plan, args.serve, several)

    with (
        from_flags(["sources", "budget", "band", "serve"]),
        destination(args.output) as output,
        destination(args.steer) as settings,
        closing(_sweeps(recording, args, tally)) as sweeps,
    ):
        find = finder(plan, args.sources, args.method, args.track, **options)
        for sweep in sweeps:
            with about(f"{recording._name}, sweep {sweep.number}" if several else recording._name):
                found = find(sweep)
                unserved = [] if args.steer is None else write_beam(found, settings)
                if args.covariance is not None:
                    method = args.reconstruction or reconstruction.best_allowed(plan)
                    covariances.append(reconstruction.reconstruct(plan, sweep.correlations, method))
                    _check_covariances(plan.model.places, len(covariances))
            if args.plot is not None and several:
                history.add(found)
            elif args.plot is not None:
                with figure_in(args.plot, args.input[0].name) as figure:
                    found.plot(figure.add_subplot(), reconstruction=args.reconstruction)
            printer(found, output)
            if recording._piped:
                output.flush()
            tally.add([*found.warnings, *unserved])
        if args.covariance is not None:
            write_array(args.covariance, np.stack(covariances)[... if several else 0], "scm")
        if args.plot is not None and several:
            with figure_in(args.plot, args.input[0].name) as figure:
                history.draw(figure, tally.summary())
    tally.finish()


def _check_covariances(antennas: int, count: int) -> None:
    check_size(16 * count * antennas**2, _MAX_COVARIANCE_BYTES, "--covariance")


def _sweeps(recording: Recording, args: Namespace, tally: Tally) -> Generator[Sweep, None, None]:
    """No progress bar is on the terminal while results are printed to it."""
    if args.average or recording.sweeps == 1:
        with reading(recording):
            sweep = recording.average(remove_dc=args.remove_dc, band=args.band)
        yield Sweep(None, None, sweep)
        return
    with reading(recording, shown=args.output is not None or not sys.stdout.isatty()):
        yield from recording._sweeps(args.remove_dc, args.band, tally.leave_out)
