"""Write a recording of a simulated scene."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..files import write_recording
from ..files.atomic import check_outputs
from ..files.tables.named import read_paths
from ..files.writers import recording_files
from ..options import from_flags
from ..receiver.paths import each, table_columns
from ..receiver.plan import Plan
from ..receiver.simulation import check_length, draw_envelopes, gain_errors, simulate
from .input import progress
from .plan_flags import add_plan_flags, build_plan, plan_inputs

_PASSED_ON = (  # flags that are arguments of `simulate` as they stand
    "snapshots",
    "coherent",
    "spreads",
    "distances",
    "bandwidth_hz",
    "coupling",
    "oversampling",
    "dc_offset",
    "adc_bits",
    "backoff_db",
)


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
    degrees: dict[str, Any] = {"type": float, "nargs": "+", "metavar": "DEG"}
    add("--angles", type=float, nargs="*", metavar="DEG", help="the sources' azimuths")
    add("--elevations", **degrees, help="one, or one each; 0")
    add("--snr-db", type=float, nargs="+", default=[0.0], metavar="DB", help="one, or one each; 0")
    add("--coherent", type=int, nargs="+", metavar="LABEL", help="equal for paths of one signal")
    add("--spreads", **degrees, help="rms, in azimuth")
    add("--distances", type=float, nargs="+", metavar="WAVELENGTHS", help="from the array's centre")
    add("--jones", type=complex, nargs="+", metavar="A+Bj", help="two amplitudes, or two a path")
    add("--paths", type=Path, metavar="FILE", help="a CSV table, in place of those lists")
    add("--signals", nargs="+", metavar="LABEL", help="take only these signals or users from it")
    add("--bandwidth-hz", type=float, default=0, metavar="HZ", help="for the delays of --paths")
    add(
        "--duty",
        type=float,
        default=1,
        metavar="SHARE",
        help="of the beams in which a signal is on",
    )
    add("--fading", action="store_true", help="a Rayleigh gain for each signal and beam")
    add(
        "--drift-db", type=float, default=0, metavar="RMS", help="of each signal, from beam to beam"
    )
    add("--snapshots", type=int, default=1000, metavar="N", help="in each beam; 1000")
    add("--sweeps", type=int, default=1, metavar="N", help="one after another; 1")
    add("--end-angles", **degrees, help="where the sources move to")
    add("--end-elevations", **degrees, help="likewise")
    add("--sample-rate", type=float, metavar="HZ", help="to state in SigMF")
    add("--seed", type=int, metavar="N", help="of the signals and the noise")
    add = parser.add_argument_group("faults that the plan does not know of").add_argument
    add("--gain-error-db", type=float, default=0, metavar="RMS", help="on each antenna")
    add("--phase-error-deg", type=float, default=0, metavar="RMS", help="on each antenna")
    add("--array-seed", type=int, default=0, metavar="N", help="which errors are drawn; 0")
    add("--chain-phases", type=float, nargs="+", metavar="DEG", help="each subarray's offset")
    add("--chain-gain-db", type=float, default=0, metavar="RMS", help="on each chain")
    add("--chain-noise-db", type=float, default=0, metavar="RMS", help="on each chain's noise")
    add("--gain-drift-db", type=float, default=0, metavar="RMS", help="from beam to beam")
    add("--coupling", type=complex, metavar="A+Bj", help="between neighbouring antennas")
    add(
        "--oversampling",
        type=float,
        default=1,
        metavar="N",
        help="signal and noise fill 1/N of the band",
    )
    add("--dc-offset", type=complex, nargs="+", metavar="A+Bj", help="one, or one a channel")
    add_receiver_flags(parser)


def run(args: Namespace) -> None:
    check_outputs(recording_files(args.output), [*plan_inputs(args), args.paths])
    plan = build_plan(args, defaults={"antennas": 64, "chains": 4})
    paths = _paths(args)
    with from_flags(vars(args)):
        sweeps = _simulate(plan, paths, args)
    recorded = sweeps if len(sweeps) > 1 else sweeps[0]
    write_recording(args.output, plan, recorded, sample_rate=args.sample_rate)


def _simulate(plan: Plan, paths: dict[str, Array] | None, args: Namespace) -> Array:
    count = checks.integer("sweeps", args.sweeps, 1, 2**31)
    check_length(plan, count * (args.snapshots + plan.settle))
    random = np.random.default_rng(_seed("seed", args.seed))
    faults = _faults(plan, args)
    if len(args.jones or ()) % 2:
        raise ValueError("--jones takes pairs: a path's amplitude on one port, then on the other")
    jones = None if args.jones is None else np.reshape(args.jones, (-1, 2))
    labels = paths["signal"] if paths else args.coherent or range(len(args.angles))
    signals = np.unique(labels, return_inverse=True)[1]
    duty = checks.real("duty", args.duty, 0, 1)
    drift, gain_drift = (
        checks.real(n, vars(args)[n], 0, 20) for n in ("drift_db", "gain_drift_db")
    )
    with progress(count, unit="sweep") as advance:
        for index in range(count):
            scene: dict[str, Any] = {name: getattr(args, name) for name in _PASSED_ON} | faults
            scene |= _moved(args, index / max(count - 1, 1)) | {"jones": jones}
            levels = draw_envelopes(random, plan.beams, len(signals), duty, args.fading, drift)
            scene["chain_gains"] = faults["chain_gains"] * draw_envelopes(
                random, plan.beams, 1, drift_db=gain_drift
            )
            snr_db = np.inf if args.snr_db == [np.inf] else args.snr_db
            sweep = simulate(
                plan, snr_db=snr_db, seed=random, paths=paths, envelopes=levels[:, signals], **scene
            )
            if index == 0:
                sweeps = np.empty((count, *sweep.shape), sweep.dtype)
            sweeps[index] = sweep
            advance(1)
    return sweeps


def _paths(args: Namespace) -> dict[str, Array] | None:
    if args.paths is None:
        if args.angles is None:
            raise ValueError("give the sources' --angles, or a table of --paths")
        if args.coherent and len(args.coherent) != len(args.angles):
            raise ValueError(f"--coherent needs a label for each of the {len(args.angles)} sources")
        if args.signals:
            raise ValueError("--signals chooses among --paths; give those, or drop it")
        return None
    if args.end_angles or args.end_elevations:
        raise ValueError("the sources of --paths stand still; give --angles to move them")
    table = table_columns(read_paths(args.paths))
    if not args.signals:
        return table
    names = [label if isinstance(label, str) else f"{label:.15g}" for label in table["signal"]]
    if unknown := [label for label in args.signals if label not in names]:
        raise ValueError(f"{args.paths} has no signal or user {unknown[0]}")
    return {name: column[np.isin(names, args.signals)] for name, column in table.items()}


def _moved(args: Namespace, share: float) -> dict[str, Any]:
    """The directions once the sources have gone this share of their way."""
    moved = {"angles": args.angles, "elevations": args.elevations}
    count = len(args.angles or ())
    if args.end_angles and len(args.end_angles) != count:
        raise ValueError(f"--end-angles needs an angle for each of the {count} sources")
    for name, limit in ("angles", 360), ("elevations", 90):
        if (ends := getattr(args, f"end_{name}")) is not None:
            first = each(name, moved[name] or 0, count, -limit, limit)
            moved[name] = first + (each(f"end_{name}", ends, count, -limit, limit) - first) * share
    return moved


def _seed(name: str, value: int | None) -> int | None:
    return None if value is None else checks.integer(name, value, 0, 2**64)


def _faults(plan: Plan, args: Namespace) -> dict[str, Array]:
    """The receiver's lasting errors, as arguments of `simulate`."""
    random = np.random.default_rng(_seed("array_seed", args.array_seed))
    gains = gain_errors(
        random,
        plan.antennas,
        checks.real("gain_error_db", args.gain_error_db, 0, 20),
        checks.real("phase_error_deg", args.phase_error_deg, 0, 1000),
    )
    sizes, noise = (
        random.normal(0, checks.real(name, getattr(args, name), 0, 20), plan.chains)
        for name in ("chain_gain_db", "chain_noise_db")
    )
    chain_gains = 10 ** (sizes / 20)
    if args.chain_phases is not None:
        phases = checks.finite_array("chain_phases", args.chain_phases, float)
        if len(phases) != plan.chains:
            raise ValueError(f"--chain-phases needs a phase for each of the {plan.chains} chains")
        turns = np.exp(1j * np.radians(phases))
        if plan.kind == "custom":
            chain_gains = chain_gains * turns
        else:  # on the antennas, which leaves a seed's noise as it is
            gains[plan.model.network.members] *= turns[:, None]
    gains = gains if plan.gains is None else gains * plan.gains
    return {"gains": gains, "chain_gains": chain_gains, "chain_noise_db": noise}
