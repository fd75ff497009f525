"""What a table's columns of beams, steering angles and times say about where its beams lie."""

import math
from itertools import groupby

import numpy as np

from ... import _core
from ...checks import Array
from ...options import option
from ...receiver.plan import Plan
from ..capture import Segments
from ..tables.cells import real

_JUMP = 2.5  # steps of a time column, beyond what rounding can make of one
_ON_TARGET = 0.5  # of a beam's peak amplitude, which two-bit shifters still reach
_AS_GOOD = 0.1  # by which coarse shifters may leave a beam behind its neighbour at its own angle
_MAX_GAINS = 2**24
_MAX_STRETCHES = 2**20


def beam_segments(beams: Array) -> Segments:
    """Return the stretches of a column of beams, counted from 0 or 1."""
    starts = np.flatnonzero(np.concatenate([[True], beams[1:] != beams[:-1]]))
    return Segments(starts, beams[starts].astype(int) - (beams.min() == 1))


def check_label(name: str, numbers: Array) -> Array:
    if ((numbers % 1 != 0) | (numbers < 0) | (numbers > _core.MAX_BEAMS)).any():
        raise ValueError(f"the {name} column must hold whole numbers, counted from 0 or 1")
    return numbers.astype(np.uint32)


def beam_gains(plan: Plan, angles: Array) -> Array | None:
    """Return each beam's share of its peak amplitude, (angles, beams), where azimuth tells it."""
    size = len(angles) * max(plan.beams, plan.antennas)
    if plan.model.measures_elevation or size > _MAX_GAINS or not (abs(angles) <= 360).all():
        return None
    weights = plan.network[:, 0, : plan.model.places]
    peaks = np.maximum(abs(weights).sum(1), np.finfo(float).tiny)
    return np.asarray(abs(plan.model.geometry.steering(angles).T @ weights.conj().T) / peaks)


def place_beams(plan: Plan, angles: Array, stated: Array | None, warnings: list[str]) -> Array:
    """Return the beam, from 0, of each reading that a table labels with its steering angle.

    They are those that the table has `stated`, or else those that look at the angles. Where the
    plan has none that do, the first sweep sets the order.
    """
    distinct, which = np.unique(angles.round(2), return_inverse=True)
    new = np.diff(which, prepend=-1) != 0
    if stated is None and len(distinct) >= plan.beams and not new.all():  # readings that repeat
        return np.asarray(place_beams(plan, angles[new], None, warnings)[new.cumsum() - 1])
    beams = np.arange(len(angles)) % plan.beams if stated is None else stated % plan.beams
    if stated is None and len(distinct) == len({*which[: plan.beams]}) == plan.beams:
        beams = np.argsort(which[: plan.beams])[which]
    span = f"by angles from {angles[0]:g} to {angles[: plan.beams][-1]:g} degrees"
    if len(distinct) != plan.beams:
        span = f"by {len(distinct)} angles from {distinct[0]:g} to {distinct[-1]:g} degrees"
    gains = beam_gains(plan, distinct)
    if gains is None:
        if len(np.unique(beams * len(distinct) + which)) > plan.beams:
            warnings.append("the table's angles differ from sweep to sweep, and are passed over")
    elif (gains[which, beams] < np.maximum(gains.max(1) - _AS_GOOD, _ON_TARGET)[which]).any():
        nearest = gains.argmax(1)
        if stated is None and len({*nearest}) == plan.beams and gains.max(1).min() >= _ON_TARGET:
            if (np.diff(nearest[which[: plan.beams]]) != 1).any():
                warnings.append(
                    f"the table names its beams {span}, and not in the plan's order; each reading "
                    "is given to the beam that looks at its angle"
                )
            return np.asarray(nearest[which])
        warnings.append(
            f"the table names its beams {span}, and the plan's look elsewhere; if the table is "
            f"right, give those as {option('beam_angles')}"
            + ", counted from -90 to 90 with 0 at broadside"
            * bool(abs(distinct).max() > 90)
        )
    return beams if stated is None else stated


def in_degrees(angles: Array, unit: str) -> Array:
    return np.degrees(angles.clip(-1e9, 1e9)) if unit == "rad" else angles.clip(-1e9, 1e9)


class Steering:
    """Finds the stretches of a column of angles. They are beams if the plan has as many angles."""

    def __init__(self) -> None:
        self._rows, self._starts, self._cells = 0, list[int](), list[str]()

    def add(self, cells: list[str]) -> None:
        for cell, alike in groupby(cells if len(self._starts) < _MAX_STRETCHES else ()):
            if [cell] != self._cells[-1:]:
                self._starts.append(self._rows)
                self._cells.append(cell)
            self._rows += sum(1 for _ in alike)

    def segments(self, plan: Plan, unit: str, warnings: list[str]) -> Segments | None:
        angles = np.array([*map(real, self._cells)])
        if not (1 < len({*angles}) == plan.beams and len(angles) < _MAX_STRETCHES):
            return None
        if not np.isfinite(angles).all():
            return None
        beams = place_beams(plan, in_degrees(angles, unit), None, warnings)
        return Segments(np.array(self._starts), beams)


class Clock:
    """Finds the jumps in a column of times in any unit, or of `counts`, if it is numbers."""

    def __init__(self, counts: bool) -> None:
        self._jump, self._name = (1.5, "sample") if counts else (_JUMP, "time")
        self._rows, self._last, self._step = 0, np.empty(0), math.nan
        self._starts, self._missing = [np.zeros(1, int)], [np.zeros(1)]

    def add(self, cells: list[str]) -> None:
        try:
            times = np.append(self._last, [float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            self._step = 0.0
            return
        with np.errstate(all="ignore"):
            steps = np.diff(times)
            if math.isnan(self._step) and len(steps):
                usual = np.sort(steps)[len(steps) // 2]
                plain = steps[(steps >= 0) & (steps <= self._jump * usual)]
                self._step = float(plain.mean()) if usual > 0 else 0.0
            if 0 < self._step < math.inf:
                steps /= self._step
                jumps = np.flatnonzero(((steps > self._jump) | (steps < 0)) & (abs(steps) < 2**31))
                self._starts.append(jumps + self._rows + 1 - len(self._last))
                self._missing.append(steps[jumps].round() - 1)
        self._rows, self._last = self._rows + len(cells), times[-1:]

    def segments(self) -> Segments | None:
        starts = np.concatenate(self._starts)
        if len(starts) == 1 or not self._step:
            return None
        clock = starts + np.concatenate(self._missing).cumsum().astype(int)
        return Segments(starts, clock=clock, witness=f"the {self._name} column")
