"""Find the sources in a recording."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import numpy as np

from .. import checks
from ..correlation import Correlations
from ..covariance import reconstruction
from ..directions import estimation
from ..files import Recording
from ..files.formats import ARRAYS
from ..files.text import about, check_size
from ..files.writers import write_array
from .input import add_input_flags, open_input, reading
from .plan_flags import add_plan_flags
from .plots import check_plot, plot_spectrum, plot_track
from .report import add_format_flags, destination, format_estimate, format_of, warn

_MAX_COVARIANCE_BYTES = 2**30


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the estimate").add_argument
    add("--sources", type=int, metavar="N", help="counted from the data by default")
    add("--method", choices=estimation.METHODS, default="ml", help="ml by default")
    add(
        "--reconstruction",
        choices=reconstruction.METHODS,
        help="for the subspace methods, --covariance and --plot",
    )
    add("--average", action="store_true", help="one result for all the sweeps together")
    add_input_flags(parser)
    add_plan_flags(parser)
    add = add_format_flags(parser).add_argument
    add("--covariance", type=Path, metavar="FILE", help="write it to a .npy or .mat")
    add("--plot", type=Path, metavar="FILE", help="draw the spectrum, or angle against time")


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
    plan, count = recording.plan, 1 if args.average else recording.sweeps
    if args.covariance is not None:
        checks.choice("the covariance's suffix", args.covariance.suffix.lower(), ARRAYS)
        check_size(16 * count * plan.antennas**2, _MAX_COVARIANCE_BYTES, "--covariance")
    rebuild = args.reconstruction or reconstruction.default_method(plan)
    if args.reconstruction is None and plan.beams < 2 * plan.subarray - 1:
        rebuild = "basic"  # the only one for so few beams, which ml can do with
    # With ml, a reconstruction serves only the other outputs. If there are none, it is refused.
    passed = None if args.method == "ml" and (args.covariance or args.plot) else args.reconstruction
    times = recording.times if count > 1 else None
    covariances, track, warnings = [], [], Counter[str]()

    with destination(args.output) as output, closing(_sweeps(recording, args)) as sweeps:
        for index, sweep in enumerate(sweeps):
            with about(f"{args.input[0]}, sweep {index}" if count > 1 else args.input[0]):
                found = estimation.estimate(
                    plan, sweep, args.sources, args.method, reconstruction=passed
                )
                if args.covariance is not None or (args.plot is not None and count == 1):
                    covariances.append(reconstruction.reconstruct(plan, sweep, rebuild))
            place: dict[str, float] = {"sweep": index} if count > 1 else {}
            if times is not None:
                place["time_s"] = float(times[index])
            output.write(format_estimate(found, style, place, first=index == 0))
            warnings.update(found.warnings)
            if args.plot is not None:
                track.append(np.array([found.angles, found.powers]))
        said = [
            text if often == count else f"in {often} of {count} sweeps, {text}"
            for text, often in warnings.items()
        ]
        if args.covariance is not None:
            write_array(args.covariance, np.stack(covariances)[0 if count == 1 else ...], "scm")
        if args.plot is not None and count == 1:
            plot_spectrum(args.plot, args.input[0].name, covariances[0], plan.spacing, found)
        elif args.plot is not None:
            plot_track(args.plot, args.input[0].name, track, times, said)
    warn(*said)


def _sweeps(recording: Recording, args: Namespace) -> Generator[Correlations, None, None]:
    """No progress bar is on the terminal while results are printed to it."""
    if args.average or recording.sweeps == 1:
        with reading(recording):
            sweep = recording.average(remove_dc=args.remove_dc)
        yield sweep
        return
    with reading(recording, shown=args.output is not None or not sys.stdout.isatty()):
        yield from recording.correlations(remove_dc=args.remove_dc)
