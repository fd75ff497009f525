"""A table of the power in each beam of an analog array."""

import re
from pathlib import Path

import numpy as np

from ... import _core
from ...checks import Array
from ...options import option
from ...receiver.plan import Plan
from ..capture import Capture, Request, Segments
from ..tables.headings import names_angle, split_unit, words
from ..tables.matrices import Column, Table, read_table
from .labels import beam_gains, check_label, in_degrees, place_beams
from .ready import ready_capture

_POWER_WORDS = {"power", "pwr", "rssi", "level", "db", "dbm", "dbfs"}
_LINEAR = ("w", "mw", "uw", "nw", "linear")
_NUMBER = re.compile(r"[-+]?[0-9]{1,9}(?:[.,][0-9]{1,20})?")
_AT_PEAK = 0.9  # of a beam's peak amplitude
_ON_AXIS = 0.99  # of the same: about a degree off, for 8 antennas
_NO_CHANCE = 6  # readings, more than fall into an even or a steady order by chance


def read_log(path: Path, request: Request) -> Capture:
    """Read a row or a column for each sweep, or a row for each beam."""
    plan, hints = request.planner(None, {"chains": 1}), request.hints
    table = read_table(
        path,
        hints.columns,
        lambda name: not _POWER_WORDS.isdisjoint(words(name)) or split_unit(name)[1] == "db",
        gaps=True,
        numbering=lambda row, below: _are_labels(plan, np.array(row), np.array(below)),
    )
    if table.unit in (_LINEAR if hints.holds == "powers-db" else ("db",)):
        holds = "powers-db" if table.unit == "db" else "powers"
        raise ValueError(
            f"it states that its powers are in {table.unit}; give {option('holds', holds)}"
        )
    if table.values.dtype.kind == "c":
        return ready_capture(table.values, request)
    if (steered := _own_angles(table, plan)) is not None:
        plan = request.planner(None, {"chains": 1, "beam_angles": steered})
    capture = _arranged(table, plan, request)
    capture.beam_angles = steered
    return capture


def _own_angles(table: Table, plan: Plan) -> Array | None:
    """Return the beams that a column named as an angle implies, unless they are the plan's."""
    named = [in_degrees(numbers, unit) for name, unit, numbers in table.others if names_angle(name)]
    if not named or "beam" in table.keys or plan.chains > 1:
        return None
    angles = max(named, key=lambda column: len(np.unique(column))).round(2)
    distinct = np.unique(angles)
    if not (2 < len(distinct) <= _core.MAX_BEAMS and (abs(distinct) <= 90).all()):
        return None
    # An angle that changes only from one sweep of the plan to the next is a turntable's.
    changes = np.flatnonzero(np.diff(angles)) + 1
    if table.values.shape[1] == plan.beams or not (changes % plan.beams).any():
        return None
    gains = beam_gains(plan, distinct)
    if gains is None or min(gains.max(0).min(), gains.max(1).min()) >= _ON_AXIS:
        return None
    # A scan that starts from rest, or goes back over its peak, is one sweep of all its readings.
    visits = angles[np.append(0, changes)]
    in_turn = len(np.unique(visits[: len(distinct)])) == len(distinct)
    if not in_turn and len(visits) < 1.5 * len(distinct) and len(angles) <= _core.MAX_BEAMS:
        return angles
    return distinct if angles[changes[0]] > angles[0] else distinct[::-1]


def _arranged(table: Table, plan: Plan, request: Request) -> Capture:
    """Give each power of the table to its beam and its sweep."""
    hints = request.hints
    if hints.columns is None and "beam" not in table.keys and _angle_column(table, plan) is None:
        table = _without_labels(table, plan)
    values, keys = table.values, dict(table.keys)
    rows, columns = values.shape
    across = rows == plan.beams and (
        (hints.axes or "").strip().startswith("beams") or _name_sweeps(table.names)
    )
    if columns == plan.beams and not across and "beam" not in keys:
        if (angles := _angles_of(table.names)) is None:
            return ready_capture(values, request)
        return _placed(values, {"angle": np.tile(angles, rows)}, plan, request)
    if columns > 1 and hints.columns is None:
        _check_sweeps(table, plan)
    if (angles := _angle_column(table, plan)) is not None:
        keys["angle"] = angles
    elif "beam" not in keys:
        _check_lengths(keys.get("sweep") if columns == 1 else None, plan.beams)
        return ready_capture(values.T.ravel() if across else values, request)
    order = _by_sweep(keys)  # each further column is a further pass through the rows
    keys = {name: np.tile(key[order], columns) for name, key in keys.items()}
    return _placed(values[order].T, keys, plan, request)


def _placed(values: Array, keys: dict[str, Array], plan: Plan, request: Request) -> Capture:
    """Read values of which each has a beam, an angle or both."""
    beams, warnings = None, list[str]()
    if "beam" in keys:
        beams = check_label("beam", keys["beam"]).astype(int) - (keys["beam"].min() == 1)
    if beams is None or "angle" in keys:
        beams = place_beams(plan, keys["angle"], beams, warnings)
    starts = np.flatnonzero(np.diff(beams, prepend=-1) | (plan.beams == 1))
    capture = ready_capture(values.ravel(), request, Segments(starts, beams[starts]))
    capture.warnings += warnings
    return capture


def _angle_column(table: Table, plan: Plan) -> Array | None:
    """Return the column that holds the plan's angles, or else one that is named as an angle."""
    named = None
    for name, unit, numbers in table.others:
        angles, told = in_degrees(numbers, unit), names_angle(name)
        if told and not np.isfinite(numbers).all():
            row = np.isfinite(numbers).argmin() + 1
            raise ValueError(f"row {row} of its data has no number under {name[:40]!r}")
        if _are_plans_angles(plan, np.unique(angles)):
            return angles
        if told and (named is None or len({*angles}) == plan.beams):
            named = angles
    return named


def _are_plans_angles(plan: Plan, numbers: Array) -> bool:
    """Whether these are the angles at which the beams look, in any order."""
    gains = beam_gains(plan, numbers) if len(numbers) == plan.beams > 2 else None
    if gains is None or len({*gains.argmax(1)}) < plan.beams:
        return False
    own = plan.arguments.get("beam_angles", ())
    listed = np.size(own) == plan.beams and np.allclose(
        np.sort(own, None), np.sort(numbers), atol=0.06
    )
    return listed or (len(numbers) >= _NO_CHANCE and bool(gains.max(1).min() >= _AT_PEAK))


def _counts(numbers: Array) -> bool:
    return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _are_labels(plan: Plan, numbers: Array, beside: Array) -> bool:
    """Whether numbers are angles or a count, and no sweep of powers as those `beside` them are."""
    if len(numbers) < 3 or not (abs(numbers) < 1e18).all():
        return False
    if _are_plans_angles(plan, numbers):
        return True
    steps = np.diff(numbers)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    even = np.ptp(steps) <= 1e-3 * abs(steps[0])
    if _counts(numbers) or (even and numbers[0] == -numbers[-1]):
        return True
    with np.errstate(all="ignore"):
        alike = (np.diff(beside) * steps > 0).all()
    return len(numbers) >= _NO_CHANCE and bool(even or (numbers[0] * numbers[-1] < 0 and not alike))


def _without_labels(table: Table, plan: Plan) -> Table:
    """A first column that no heading explains may number the rows, or give their angles."""
    first, columns = table.values[:, 0], table.values.shape[1]
    if columns in (1, plan.beams) or not np.isfinite(first).all():
        return table
    if not _are_labels(plan, *table.values[: plan.beams, :2].T):
        return table
    keys, others = table.keys, table.others
    if len({*first}) <= plan.beams and columns != plan.beams + 1:
        if _counts(np.unique(first)):
            keys = keys | {"beam": first}
        elif abs(first).max() <= 360:
            others = [*others, Column("angle", "", first)]
    return Table(table.values[:, 1:], table.names[1:], table.unit, keys, others)


def _name_sweeps(names: list[str]) -> bool:
    return bool(names) and all(re.match(r"sweep|scan|run", name.lower()) for name in names)


def _check_sweeps(table: Table, plan: Plan) -> None:
    """Columns are taken for sweeps only where their names differ in no more than a number."""
    rows, columns = table.values.shape
    if columns > plan.beams and rows % plan.beams:
        raise ValueError(
            f"it has {columns} columns of numbers, and the plan {plan.beams} beams; check the "
            f"plan, or list the columns of powers with {option('columns')}"
        )
    unlike = len({_NUMBER.sub("", name).lower() for name in table.names}) > 1
    if unlike or ("beam" in table.keys and table.names and not _name_sweeps(table.names)):
        listed = ", ".join(repr(name[:40]) for name in table.names[:5])
        raise ValueError(
            f"its columns {listed} need not all be sweeps; name its columns of powers with "
            f"{option('columns')}"
        )


def _angles_of(names: list[str]) -> Array | None:
    """Return the angles of headings such as -60 or az=-60. Numbers that count are no angles."""
    found = [_NUMBER.findall(name) for name in names]
    if len(names) < 2 or {*map(len, found)} != {1} or len({_NUMBER.sub("", n) for n in names}) > 1:
        return None
    angles = np.array([float(number.replace(",", ".")) for (number,) in found])
    bare = _NUMBER.sub("", names[0]).strip().lower() in ("", "deg", "\u00b0")
    told = bare or angles.min() < 0 < angles.max()
    return angles if told and not _counts(np.sort(angles)) and abs(angles).max() <= 360 else None


def _by_sweep(keys: dict[str, Array]) -> Array:
    """Order the rows by their sweep, unless its numbers start again, as in two joined logs."""
    beams = keys["beam" if "beam" in keys else "angle"]
    sweeps = keys.get("sweep", np.zeros(len(beams)))
    once = len(np.unique(sweeps + 1j * beams)) == len(beams)
    return np.argsort(sweeps * once, kind="stable")


def _check_lengths(sweeps: Array | None, beams: int) -> None:
    """Beams that are only counted off would all slip after a lost row."""
    if sweeps is not None:
        starts = np.flatnonzero(np.append(True, sweeps[1:] != sweeps[:-1]))
        lengths = np.diff(starts, append=len(sweeps))
        if (wrong := lengths % beams != 0).any():
            raise ValueError(
                f"sweep {sweeps[starts[wrong][0]]:g} has {lengths[wrong][0]} rows, and the plan "
                f"{beams} beams; remove that sweep, or add a column of beams"
            )
