"""Plans and calibrations as versioned JSON."""

import inspect
from collections.abc import Collection
from typing import Any

import numpy as np

from .. import checks
from ..calibration import Calibration
from ..checks import Array
from ..model.network import phase_codes
from ..receiver.plan import CONSTRUCTORS, Plan, check_plan
from .atomic import PathLike, write_text
from .storage.text import (
    MAX_TEXT_BYTES,
    about,
    check_size,
    check_version,
    decode,
    format_json,
    parse_json,
    read_bytes,
)

NEWEST_VERSION = 3  # of both formats
_COMPLEX_FIELDS = ("weights", "network", "gains")
_SAME_PLACE = 0.02  # of a spacing or an array's extent: a nearby channel of the same band
PLAN_FIELDS = {kind: tuple(inspect.signature(f).parameters) for kind, f in CONSTRUCTORS.items()}


def plan_version(plan: Plan) -> int:
    """Return the oldest version of the plan format that holds the plan."""
    if plan.polarizations > 1:
        return 3
    return 1 if plan.kind == "line" and plan.sector is None and not plan.bandwidth else 2


def plan_fields(plan: Plan) -> dict[str, Any]:
    """Return the plan's arguments as JSON values. A complex number is [real, imaginary]."""
    check_plan(plan)
    return {
        name: _pairs(value) if name in _COMPLEX_FIELDS else np.asarray(value).tolist()
        for name, value in plan.arguments.items()
    }


def kind_of(names: Collection[str]) -> str:
    """Tell the kind of plan from the names of its arguments."""
    if "positions" in names or "positions_m" in names:
        return "custom"
    return "panel" if "subarray" in names else "line"


def plan_from_fields(fields: Any) -> Plan:
    kind = kind_of(fields) if isinstance(fields, dict) else "line"
    needed = {"line": {"antennas", "chains"}, "panel": {"antennas"}, "custom": set()}[kind]
    if not isinstance(fields, dict) or not needed <= fields.keys():
        raise ValueError(
            "a plan must be an object with at least antennas and chains, antennas and subarray, "
            "or positions"
        )
    for name in fields:
        checks.choice("a plan's field", name, PLAN_FIELDS[kind])
    arguments = dict(fields)
    for name in _COMPLEX_FIELDS:
        if fields.get(name) is not None:
            arguments[name] = _complex(name, fields[name])
    return CONSTRUCTORS[kind](**arguments)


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
    """Return each weight's phase in 1 / 65536 turn, (beams, shifters)."""
    return plan.model.network.by_shifter(phase_codes(plan.weights, 16))


def _read(path: PathLike, kind: str) -> dict[str, Any]:
    document = parse_json(decode(read_bytes(path)))
    if document.get("format") != f"hscm-{kind}":
        raise ValueError(f'it is not a {kind} file: its "format" must be "hscm-{kind}"')
    check_version(f"the {kind} format", document.get("version"), NEWEST_VERSION)
    return document


def format_plan(plan: Plan, **extras: Any) -> str:
    """Return a plan file's text. Readers pass over `extras`."""
    document = {"format": "hscm-plan", "version": plan_version(plan), "plan": plan_fields(plan)}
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
    if not all(isinstance(row, list) and len(row) == plan.weights[0].size for row in rows):
        return False
    return bool(rows == phase_table(plan).tolist())


def _receiver(plan: Plan) -> dict[str, Any]:
    """What the gains depend on, apart from the hardware's errors."""
    chains = plan.chains // plan.polarizations
    fields: dict[str, Any] = {"antennas": plan.model.places, "chains": chains}
    if plan.kind == "line":
        fields["spacing"] = plan.spacing
    elif plan.kind == "panel":
        fields = {name: plan.arguments[name] for name in ("antennas", "subarray")}
        fields["spacing"] = plan.row_spacing, plan.spacing
    else:
        fields = {"positions": plan.model.geometry.positions, "chains": chains}
    if plan.polarizations > 1:
        fields["polarizations"] = plan.polarizations
    fields |= {"chain_order": plan.chain_order, "conjugate": plan.conjugate}
    return {name: np.asarray(value).tolist() for name, value in fields.items()}


def _stated_receiver(fields: Any) -> Plan:
    """A plan with that receiver. Of a custom network, the file states only the chains."""
    if isinstance(fields, dict) and kind_of(fields) == "custom":
        fields = dict(fields)
        antennas = Plan.custom(fields.get("positions")).antennas
        chains = checks.integer("chains", fields.pop("chains", None), 1, antennas)
        fields["network"] = _pairs(np.eye(chains, antennas, dtype=complex))
    return plan_from_fields(fields)


def _check_receiver(stated: Plan, plan: Plan) -> None:
    if stated.kind != plan.kind:
        raise ValueError(f"it was made for a {stated.kind} array; the plan's is a {plan.kind} one")
    if stated.polarizations != plan.polarizations:
        raise ValueError(
            f"it was made with polarizations = {stated.polarizations}; "
            f"the plan has {plan.polarizations}"
        )
    ours = _receiver(plan)
    for name, value in _receiver(stated).items():
        if name == "positions":
            places = plan.model.geometry.positions
            reach = _SAME_PLACE * abs(places).max()
            if len(value) != len(places) or abs(value - places).max() > reach:
                raise ValueError("it was made with other positions than the plan's")
        elif value != ours[name] and not (
            name == "spacing" and np.allclose(value, ours[name], rtol=_SAME_PLACE, atol=0)
        ):
            raise ValueError(f"it was made with {name} = {value}; the plan has {ours[name]}")


def format_calibration(plan: Plan, calibration: Calibration) -> str:
    document = {
        "format": "hscm-calibration",
        "version": 3 if plan.polarizations > 1 else 1 if plan.kind == "line" else 2,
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


def calibrated_receiver(path: PathLike) -> Plan:
    """Return a plan of the receiver that a calibration file was made for."""
    with about(path):
        return _stated_receiver(_read(path, "calibration").get("receiver"))


def apply_calibration(path: PathLike, plan: Plan) -> Plan:
    """Return the plan with the gains of a calibration file in place of its own.

    A calibration of a receiver with another size, geometry or wiring is refused.
    `write_calibration` has an example.
    """
    check_plan(plan)
    with about(path):
        document = _read(path, "calibration")
        _check_receiver(_stated_receiver(document.get("receiver")), plan)
        return plan.replace(gains=_complex("gains", document.get("gains")))
