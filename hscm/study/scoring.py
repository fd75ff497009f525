"""How far the directions that were found lie from the true ones."""

import numpy as np

from ..checks import Array
from ..model.geometry import unit_vectors
from ..receiver.plan import Plan


def judge(plan: Plan, truth: Array, angles: Array, elevations: Array | None) -> tuple[float, bool]:
    """Return the mean square error, and whether every source resolved.

    `truth` is (2, sources): azimuths and elevations.
    """
    from scipy.optimize import linear_sum_assignment

    found = np.array([angles, 0 * angles if elevations is None else elevations])
    found = found if len(angles) else np.zeros((2, 1))
    squares = _squares(plan, truth, found)
    if len(angles) != truth.shape[1]:
        return float(squares.min(1).mean()), False
    sources, matches = linear_sum_assignment(squares)
    errors = squares[sources, matches]
    gaps = _squares(plan, truth, truth) + np.diag(np.full(len(sources), np.inf))
    # Within a beam width, the error turns the phase by less than once across the aperture.
    shifts = unit_vectors(*found[:, matches]) - unit_vectors(*truth)
    turns = np.ptp(plan.positions @ shifts, axis=0) * plan.model.places / (plan.model.places - 1)
    return float(errors.mean()), bool(((errors < gaps.min(1) / 4) & (turns < 1)).all())


def _squares(plan: Plan, truth: Array, found: Array) -> Array:
    """The square of each pair's difference, averaged over the angles that the plan measures."""
    differences = truth[:, :, None] - found[:, None]
    differences -= 360 * np.round(differences / 360)
    return np.asarray(np.mean(differences[: 1 + plan.model.measures_elevation] ** 2, axis=0))
