"""A table of the power in each beam of an analog array."""

import re
from pathlib import Path

import numpy as np

from ...checks import Array
from ...options import option
from ...receiver.plan import Plan
from ..capture import Capture, Request, Segments
from ..tables.headings import split_unit, words
from ..tables.matrices import Table, read_table
from .labels import beam_gains, check_label, in_degrees, place_beams
from .ready import ready_capture

_POWER_WORDS = {"power", "pwr", "rssi", "level", "db", "dbm", "dbfs"}
_LINEAR = ("w", "mw", "uw", "nw", "linear")
_NUMBER = re.compile(r"[-+]?[0-9]{1,9}(?:[.,][0-9]{1,20})?")
_AT_PEAK = 0.9  # of a beam's peak amplitude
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
    if hints.columns is None and not table.keys.keys() & {"beam", "angle"}:
        table = _with_first_column_as_key(table, plan)
    values, keys = table.values, table.keys
    rows, columns = values.shape
    across = rows == plan.beams and (hints.axes or "").strip().startswith("beams")
    wide = columns == plan.beams and not across and not keys.keys() & {"beam", "angle"}
    if columns > 1 and not wide and hints.columns is None:
        _check_sweeps(table)
    if wide and (angles := _angles_of(table.names)) is not None:
        keys = {"angle": np.tile(angles, rows)}
    elif wide or not keys.keys() & {"beam", "angle"}:
        _check_lengths(keys.get("sweep") if columns == 1 < plan.beams else None, plan.beams)
        return ready_capture(values, request)
    else:  # each further column is a further pass through the rows
        order = _by_sweep(keys)
        values = values[order].T
        keys = {name: np.tile(key[order], columns) for name, key in keys.items()}
    beams, warnings = None, list[str]()
    if "beam" in keys:
        beams = check_label("beam", keys["beam"]).astype(int) - (keys["beam"].min() == 1)
    if "angle" in keys:
        beams = place_beams(plan, in_degrees(keys["angle"], table.angle_unit), beams, warnings)
    assert beams is not None
    starts = np.flatnonzero(np.diff(beams, prepend=-1) | (plan.beams == 1))
    capture = ready_capture(values.ravel(), request, Segments(starts, beams[starts]))
    capture.warnings += warnings
    return capture


def _counts(numbers: Array) -> bool:
    return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _are_labels(plan: Plan, numbers: Array, beside: Array) -> bool:
    """Whether numbers are angles or a count, and no sweep of powers as those `beside` them are."""
    if len(numbers) < 3 or not (abs(numbers) < 1e18).all():
        return False
    gains = beam_gains(plan, numbers) if len(numbers) == plan.beams else None
    if gains is not None and len({*gains.argmax(1)}) == plan.beams:
        own = plan.arguments.get("beam_angles")
        listed = own is not None and np.allclose(np.sort(own, None), np.sort(numbers), atol=0.06)
        if listed or (len(numbers) >= _NO_CHANCE and gains.max(1).min() >= _AT_PEAK):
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


def _with_first_column_as_key(table: Table, plan: Plan) -> Table:
    """A first column that no heading explains may number the rows, or give their angles."""
    columns = table.values.shape[1]
    if columns in (1, plan.beams):
        return table
    first = table.values[:, 0]
    if not np.isfinite(first).all() or not _are_labels(plan, *table.values[: plan.beams, :2].T):
        return table
    keys = dict(table.keys)
    if len({*first}) <= plan.beams and columns != plan.beams + 1:
        if _counts(np.unique(first)):
            keys["beam"] = first
        elif abs(first).max() <= 360:
            keys["angle"] = first
    return table._replace(values=table.values[:, 1:], names=table.names[1:], keys=keys)


def _check_sweeps(table: Table) -> None:
    """Columns are taken for sweeps only where their names differ in no more than a number."""
    if len({_NUMBER.sub("", name).lower() for name in table.names}) > 1 or (
        "beam" in table.keys
        and any(not re.match(r"sweep|scan|run", n.lower()) for n in table.names)
    ):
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
