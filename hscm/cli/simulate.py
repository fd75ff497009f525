"""Write a recording of a simulated scene."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from .. import checks
from ..checks import Array
from ..files import write_recording
from ..files.atomic import check_outputs
from ..files.writers import recording_files
from ..receiver.plan import Plan
from ..receiver.simulation import check_length, gain_errors, simulate
from .input import progress
from .plan_flags import add_plan_flags, build_plan, plan_inputs


def add_receiver_flags(parser: ArgumentParser) -> None:
    """The flags that `simulate` and `emulate` share."""
    add_plan_flags(parser)
    add = parser.add_argument_group("output").add_argument
    add("--adc-bits", type=int, metavar="N", help="quantise to int16")
    add("--backoff-db", type=float, default=15, metavar="DB", help="full scale over the rms; 15")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help=".sigmf-meta or .sigmf, which keep the plan; .npy, .npz, .mat, .csv, .ci16 or .cf32",
    )


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the scene").add_argument
    add("--angles", type=float, nargs="*", required=True, metavar="DEG", help="of the sources")
    add("--snr-db", type=float, nargs="+", default=[0.0], metavar="DB", help="one, or one each; 0")
    add("--coherent", type=int, nargs="+", metavar="LABEL", help="equal for paths of one signal")
    add("--snapshots", type=int, default=1000, metavar="N", help="in each beam; 1000")
    add("--sweeps", type=int, default=1, metavar="N", help="one after another; 1")
    add("--end-angles", type=float, nargs="+", metavar="DEG", help="where the sources move to")
    add("--sample-rate", type=float, metavar="HZ", help="to state in SigMF")
    add("--seed", type=int, metavar="N", help="of the signals and the noise")
    add = parser.add_argument_group("faults that the plan does not know of").add_argument
    add("--gain-error-db", type=float, default=0, metavar="RMS", help="on each antenna")
    add("--phase-error-deg", type=float, default=0, metavar="RMS", help="on each antenna")
    add("--array-seed", type=int, default=0, metavar="N", help="which errors are drawn; 0")
    add("--chain-phases", type=float, nargs="+", metavar="DEG", help="each subarray's offset")
    add("--dc-offset", type=complex, nargs="+", metavar="A+Bj", help="one, or one a channel")
    add_receiver_flags(parser)


def run(args: Namespace) -> None:
    check_outputs(recording_files(args.output), plan_inputs(args))
    plan = build_plan(args, defaults={"antennas": 64, "chains": 4})
    count = checks.integer("sweeps", args.sweeps, 1, 2**31)
    check_length(plan, count * (args.snapshots + plan.settle))
    first = checks.angles("--angles", args.angles)
    last = checks.angles("--end-angles", args.end_angles or args.angles)
    if len(last) != len(first):
        raise ValueError(f"--end-angles needs an angle for each of the {len(first)} sources")
    random = np.random.default_rng(_seed("--seed", args.seed))
    gains = _true_gains(plan, args)
    with progress(count, unit="sweep") as advance:
        for index in range(count):
            sweep = simulate(
                plan,
                first + (last - first) * index / max(count - 1, 1),
                np.inf if args.snr_db == [np.inf] else args.snr_db,
                args.snapshots,
                random,
                coherent=args.coherent,
                gains=gains,
                dc_offset=args.dc_offset,
                adc_bits=args.adc_bits,
                backoff_db=args.backoff_db,
            )
            if index == 0:
                sweeps = np.empty((count, *sweep.shape), sweep.dtype)
            sweeps[index] = sweep
            advance(1)
    write_recording(args.output, plan, sweeps if count > 1 else sweep, sample_rate=args.sample_rate)


def _seed(name: str, value: int | None) -> int | None:
    return None if value is None else checks.integer(name, value, 0, 2**64)


def _true_gains(plan: Plan, args: Namespace) -> Array:
    gains = gain_errors(
        np.random.default_rng(_seed("--array-seed", args.array_seed)),
        plan.antennas,
        checks.real("--gain-error-db", args.gain_error_db, 0, 20),
        checks.real("--phase-error-deg", args.phase_error_deg, 0, 1000),
    )
    if args.chain_phases is not None:
        phases = checks.finite_array("--chain-phases", args.chain_phases, float)
        if len(phases) != plan.chains:
            raise ValueError(f"--chain-phases needs a phase for each of the {plan.chains} chains")
        gains = gains * np.exp(1j * np.radians(phases)).repeat(plan.subarray)
    return gains if plan.gains is None else gains * plan.gains
