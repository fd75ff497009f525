"""The flags that state a plan, which every command shares."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..calibration import calibration_plan
from ..checks import Array
from ..files import apply_calibration, read_plan
from ..files.formats import ARRAYS, read_array
from ..files.plans import PLAN_FIELDS
from ..receiver.plan import Plan

_SWITCH = {"action": BooleanOptionalAction}
_FILE = {"type": Path, "metavar": "FILE"}
_COUNT = {"type": int, "metavar": "N"}
_FLAGS: dict[str, tuple[dict[str, Any], str]] = {
    "plan": (_FILE, "from `hscm plan -o`; the flags below change it"),
    "antennas": (_COUNT, "in the whole array"),
    "chains": (_COUNT, "each sums antennas / chains adjacent antennas"),
    "beams": (_COUNT, "2 * antennas / chains - 1 by default; one more with --phase-bits"),
    "spacing": ({"type": float, "metavar": "WAVELENGTHS"}, "0.5 by default"),
    "spacing-m": ({"type": float, "metavar": "METRES"}, "with --carrier-hz"),
    "carrier-hz": ({"type": float, "metavar": "HZ"}, "the frequency at the antennas"),
    "phase-bits": (_COUNT, "the phase shifters' resolution"),
    "beam-angles": ({"type": float, "nargs": "+", "metavar": "DEG"}, "steer the beams to these"),
    "weights": (_FILE, "your own complex (beams, antennas) table"),
    "restart-phase": (_SWITCH, "each subarray starts its phase ramp at zero"),
    "settle": (_COUNT, "samples to drop after each switch of the beam"),
    "chain-order": (_COUNT | {"nargs": "+"}, "each subarray's channel, counted from 0"),
    "conjugate": (_SWITCH, "the baseband is conjugated, or I and Q are swapped"),
    "calibration": (_FILE, "from `hscm calibrate -o`"),
    "calibration-sweep": ({"action": "store_true"}, "add the beams that `hscm calibrate` needs"),
}


def add_plan_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the plan")
    for name, (options, text) in _FLAGS.items():
        group.add_argument(f"--{name}", help=text, **options)


def plan_inputs(args: Namespace) -> list[Path | None]:
    """The files that the flags name, which no output may replace."""
    return [args.plan, args.weights, args.calibration]


def build_plan(
    args: Namespace, base: Plan | None = None, defaults: Mapping[str, int] | None = None
) -> Plan:
    """Apply the flags to the plan file, or else to `base`, or else to `defaults`."""
    flags = {name: getattr(args, name, None) for name in PLAN_FIELDS["line"]}
    changes = {name: value for name, value in flags.items() if value is not None}
    if args.plan is not None:
        base = read_plan(args.plan)
    sizes: dict[str, Any] = dict(defaults or {}) if base is None else base.arguments
    if args.weights or args.beam_angles or args.calibration_sweep:  # these set the beams
        sizes = {name: value for name, value in sizes.items() if name != "beams"}
    sizes = sizes | changes
    missing = [f"--{name}" for name in ("antennas", "chains") if name not in sizes]
    if missing:
        raise ValueError(f"give {' and '.join(missing)}, or a --plan file")
    if args.weights is not None:
        sizes["weights"] = changes["weights"] = _read_weights(args.weights, sizes["chains"])
    plan = Plan(**sizes) if base is None else base.replace(**changes)
    if args.calibration_sweep:
        plan = calibration_plan(plan)
    return plan if args.calibration is None else apply_calibration(args.calibration, plan)


def _read_weights(path: Path, chains: int) -> Array:
    checks.choice("the suffix of --weights", path.suffix.lower(), ARRAYS)
    try:
        table = np.asarray(read_array(path))
    except ValueError as error:  # that flag chooses the samples
        advice = str(error).replace("choose one with --variable", "--weights takes a file of one")
        raise ValueError(advice) from error
    if table.dtype.kind != "c" and (abs(table) > 1).any():
        raise ValueError(f"{path} seems to hold phases; --weights takes exp(j * phase), as complex")
    if table.ndim == 2 and table.size and chains > 0 and table.shape[1] % chains == 0:
        return table.reshape(len(table), chains, -1)
    return table
