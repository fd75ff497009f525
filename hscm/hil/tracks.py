"""Vectors for the tracker: a run of sweeps, and the tracks that each must leave."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _core
from ..checks import Array
from ..correlation import Correlations, correlate
from ..directions.likelihood import receiver_of
from ..directions.tracking import Tracker
from ..receiver.plan import Plan
from ..reference.formats import REMOVE_DC, Format
from .blocks import Piece, as_parts, lay_out
from .vectors import TRACK_COLUMNS, Expected, Learning, Search, Tracking, Vector, describe


def _on_host(tracker: Tracker, sweeps: Sequence[Correlations]) -> Array:
    rows = []
    for number, sweep in enumerate(sweeps):
        found = tracker.update(sweep)
        fields = found.ids, found.angles, found.elevations, found.rates, found.elevation_rates
        columns = (0 if field is None else field for field in (number, *fields))
        rows += np.transpose(np.broadcast_arrays(*columns)).tolist()
    return np.reshape(rows, (-1, len(TRACK_COLUMNS)))


def from_means(
    name: str,
    plan: Plan,
    sweeps: Sequence[Correlations],
    capacity: int,
    budget: int = 0,
    learning: Learning | None = None,
) -> Vector:
    """Make a vector for hscm_tracker_update_means()."""
    spacing, layout, tables = describe(plan)
    order = plan.chain_order if plan.model.rewired else ()
    tracker = Tracker(plan, capacity=capacity, budget=budget or None, learn=bool(learning))
    if learning and learning.known:  # which only the C library takes
        azimuth, elevation = learning.known
        tracker._tracker = _core.Tracker(
            receiver_of(plan)[0], capacity, 0, budget, True, (azimuth, elevation)
        )
    expected = {"track": Expected(_on_host(tracker, sweeps))}
    if learning:
        tables["learnt"] = as_parts(tracker._tracker.gains(False)[0])
    return Vector(
        name,
        plan.model.sizes,
        spacing,
        capacity,
        *lay_out([]),
        tables,
        expected,
        layout,
        Search(counting=True, budget=budget),
        Tracking(len(sweeps), int(sweeps[0].snapshots[0]), plan.settle, plan.conjugate, order),
        tuple(sweeps),
        learning=learning,
    )


def from_blocks(
    name: str,
    plan: Plan,
    sweeps: Sequence[Array],
    capacity: int,
    form: Format,
    block: int,
    learning: Learning | None = None,
) -> Vector:
    """Make a vector that feeds the sweeps' samples, `block` snapshots at a time."""
    centred = bool(form.flags & REMOVE_DC)
    means = [correlate(samples, settle=plan.settle, remove_dc=centred) for samples in sweeps]
    blocks, words = lay_out(
        [
            Piece(beam, dwell[:, start : start + block], format=form)
            for samples in sweeps
            for beam, dwell in enumerate(samples)
            for start in range(0, samples.shape[2], block)
        ]
    )
    vector = from_means(name, plan, means, capacity, learning=learning)
    return replace(vector, blocks=blocks, samples=words, given=())
