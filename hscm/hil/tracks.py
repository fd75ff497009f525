"""Vectors for the tracker: a run of sweeps, and the tracks that each must leave."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..checks import Array
from ..correlation import Correlations, correlate
from ..directions.tracking import Tracker
from ..receiver.plan import Plan
from ..reference.formats import REMOVE_DC, Format
from .blocks import Piece, lay_out
from .vectors import TRACK_COLUMNS, Expected, Search, Tracking, Vector, describe


def _on_host(plan: Plan, sweeps: Sequence[Correlations], capacity: int, budget: int) -> Array:
    tracker, rows = Tracker(plan, capacity=capacity, budget=budget or None), []
    for number, sweep in enumerate(sweeps):
        found = tracker.update(sweep)
        fields = found.ids, found.angles, found.elevations, found.rates, found.elevation_rates
        columns = (0 if field is None else field for field in (number, *fields))
        rows += np.transpose(np.broadcast_arrays(*columns)).tolist()
    return np.reshape(rows, (-1, len(TRACK_COLUMNS)))


def from_means(
    name: str, plan: Plan, sweeps: Sequence[Correlations], capacity: int, budget: int = 0
) -> Vector:
    """Make a vector for hscm_tracker_update_means()."""
    spacing, layout, tables = describe(plan)
    order = plan.chain_order if plan.model.rewired else ()
    return Vector(
        name,
        plan.model.sizes,
        spacing,
        capacity,
        *lay_out([]),
        tables,
        {"track": Expected(_on_host(plan, sweeps, capacity, budget))},
        layout,
        Search(counting=True, budget=budget),
        Tracking(len(sweeps), int(sweeps[0].snapshots[0]), plan.settle, plan.conjugate, order),
        tuple(sweeps),
    )


def from_blocks(
    name: str, plan: Plan, sweeps: Sequence[Array], capacity: int, form: Format, block: int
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
    return replace(from_means(name, plan, means, capacity), blocks=blocks, samples=words, given=())
