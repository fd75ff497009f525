"""Plans and calibrations as versioned JSON."""

import inspect
from typing import Any

import numpy as np

from .. import checks
from ..calibration import Calibration
from ..checks import Array
from ..model.network import phase_codes
from ..receiver.plan import Plan, check_plan
from .atomic import PathLike, write_text
from .text import (
    MAX_TEXT_BYTES,
    about,
    check_size,
    check_version,
    decode,
    format_json,
    parse_json,
    read_bytes,
)

_VERSION = 1
_COMPLEX_FIELDS = ("weights", "gains")
PLAN_FIELDS = tuple(inspect.signature(Plan).parameters)


def plan_fields(plan: Plan) -> dict[str, Any]:
    """Return the plan's arguments as JSON values. A complex number is [real, imaginary]."""
    check_plan(plan)
    return {
        name: _pairs(value) if name in _COMPLEX_FIELDS else np.asarray(value).tolist()
        for name, value in plan.arguments.items()
    }


def plan_from_fields(fields: Any) -> Plan:
    if not isinstance(fields, dict) or not {"antennas", "chains"} <= fields.keys():
        raise ValueError("a plan must be an object with at least antennas and chains")
    for name in fields:
        checks.choice("a plan's field", name, PLAN_FIELDS)
    arguments = dict(fields)
    for name in _COMPLEX_FIELDS:
        if fields.get(name) is not None:
            arguments[name] = _complex(name, fields[name])
    return Plan(**arguments)


def _pairs(values: Array) -> Any:
    return values[..., None].view(float).tolist()


def _complex(name: str, pairs: Any) -> Array:
    try:
        parts = checks.finite_array(name, pairs, float)
    except (ValueError, TypeError):
        parts = np.empty(0)
    if parts.shape[-1:] != (2,):
        raise ValueError(f"{name} must be a regular table of finite [real, imaginary] pairs")
    return np.ascontiguousarray(parts).view(complex)[..., 0]


def phase_table(plan: Plan) -> Array:
    """Return each weight's phase in 1 / 65536 turn, (beams, antennas)."""
    return phase_codes(plan.weights, 16).reshape(plan.beams, -1)


def _read(path: PathLike, kind: str) -> dict[str, Any]:
    document = parse_json(decode(read_bytes(path)))
    if document.get("format") != f"hscm-{kind}":
        raise ValueError(f'it is not a {kind} file: its "format" must be "hscm-{kind}"')
    check_version(f"the {kind} format", document.get("version"), _VERSION)
    return document


def format_plan(plan: Plan, **extras: Any) -> str:
    """Return a plan file's text. Readers pass over `extras`."""
    document = {"format": "hscm-plan", "version": _VERSION, "plan": plan_fields(plan)}
    text = format_json(document | {"phases": phase_table(plan).tolist()} | extras) + "\n"
    check_size(len(text), MAX_TEXT_BYTES, "a plan file")
    return text


def write_plan(path: PathLike, plan: Plan) -> None:
    """Save a plan, with its phase table, as JSON.

    >>> write_plan("plan.json", Plan(8, 2, phase_bits=7))
    >>> read_plan("plan.json")
    Plan(antennas=8, chains=2, beams=8, phase_bits=7, spacing=0.5)
    """
    write_text(path, format_plan(plan))


def read_plan(path: PathLike) -> Plan:
    """Load a plan that `write_plan` or ``hscm plan`` saved; `write_plan` has an example."""
    with about(path):
        document = _read(path, "plan")
        plan = plan_from_fields(document.get("plan"))
        if "phases" in document and not _is_phase_table(document["phases"], plan):
            raise ValueError(
                'its "phases" are not those of its "plan". Remove them, or state them as weights'
            )
        return plan


def _is_phase_table(rows: Any, plan: Plan) -> bool:
    if not isinstance(rows, list) or len(rows) != plan.beams:
        return False
    if not all(isinstance(row, list) and len(row) == plan.antennas for row in rows):
        return False
    return bool(rows == phase_table(plan).tolist())


def _receiver(plan: Plan) -> dict[str, Any]:
    """What the gains depend on, apart from the hardware's errors."""
    names = ("antennas", "chains", "spacing", "chain_order", "conjugate")
    return {name: np.asarray(getattr(plan, name)).tolist() for name in names}


def format_calibration(plan: Plan, calibration: Calibration) -> str:
    document = {
        "format": "hscm-calibration",
        "version": _VERSION,
        "receiver": _receiver(plan.replace(gains=calibration.gains)),
        "std": calibration.std,
        "residual": calibration.residual,
        "gains": _pairs(np.asarray(calibration.gains, complex)),
    }
    return format_json(document) + "\n"


def write_calibration(path: PathLike, plan: Plan, calibration: Calibration) -> None:
    """Save a calibration, and the receiver that it was made for, as JSON.

    >>> plan = Plan(antennas=2, chains=2)
    >>> write_calibration("gains.json", plan, Calibration(np.array([1, 1j]), 0.01, 0.0))
    >>> apply_calibration("gains.json", plan).gains.tolist()
    [(1+0j), 1j]
    """
    write_text(path, format_calibration(plan, calibration))


def apply_calibration(path: PathLike, plan: Plan) -> Plan:
    """Return the plan with the gains of a calibration file in place of its own.

    A calibration of a receiver with another size, spacing or wiring is refused.
    `write_calibration` has an example.
    """
    check_plan(plan)
    with about(path):
        document = _read(path, "calibration")
        theirs, ours = _receiver(plan_from_fields(document.get("receiver"))), _receiver(plan)
        if abs(theirs["spacing"] / plan.spacing - 1) < 0.02:  # a nearby channel of the same band
            ours["spacing"] = theirs["spacing"]
        for name, value in theirs.items():
            if value != ours[name]:
                raise ValueError(f"it was made with {name} = {value}; the plan has {ours[name]}")
        return plan.replace(gains=_complex("gains", document.get("gains")))
