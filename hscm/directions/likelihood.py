"""The likelihood fit: the call of the C library, and its result."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations
from ..receiver.c_array import c_array
from ..receiver.plan import Plan
from .result import Found

MOST_COUNTED = 64

# The numbers of an `hscm_path`, in its order.
PATH_NUMBERS = ("angles", "elevations", "std", "elevation_std", "powers", "spreads", "distances")


@lru_cache(maxsize=16)
def receiver_of(plan: Plan) -> tuple[_core.Receiver, bool]:
    """Return the plan's `hscm_array`, and whether it measures elevation."""
    return _core.Receiver(c_array(plan)), plan.model.measures_elevation


def search_settings(echoes: bool, budget: int | None) -> tuple[int, int]:
    """Return the options and the budget of an `hscm_search`."""
    work = 0 if budget is None else checks.integer("budget", budget, 1, 2**32 - 1)
    return _core.FAINT_ECHOES if echoes else 0, work


def found_in(scene: tuple[Array, Array, float, float, int, int, int], elevation: bool) -> Found:
    """Unpack a scene from the binding."""
    rows, signals, noise, misfit, flags, effects, work = scene
    elevations, errors = (rows[1], rows[3]) if elevation else (None, None)
    return Found(
        rows[0], rows[4], noise, flags, elevations, rows[2], errors, rows[5], rows[6], signals,
        misfit, effects, work, rows, rows[7],
    )  # fmt: skip


def fit(
    plan: Plan,
    aligned: Correlations,
    sources: int | None = None,
    start: Found | None = None,
    options: int = 0,
    budget: int = 0,
    most: int = MOST_COUNTED,
    covariance: Array | None = None,
) -> Found:
    """Run `hscm_locate`. Without `sources`, it counts up to `most`. It fills in `covariance`."""
    receiver, elevation = receiver_of(plan)
    earlier = None
    if start is not None:
        rows = start.packed
        if rows is None:
            rows = np.array([start.filled(name) for name in PATH_NUMBERS], float)
        earlier = (rows, rows, start.noise, start.misfit, start.flags, start.effects, 0)
    capacity = min(plan.model.places - 1, most) if sources is None else sources
    scene = receiver.locate(
        aligned._means,
        aligned._counts,
        capacity,
        sources is None,
        options | _core.DISGUISE,
        budget,
        earlier,
        covariance,
    )
    return found_in(scene, elevation)


def fitted_covariance(plan: Plan, *arguments: Any) -> Array:
    """Return the antennas' covariance in the scene that `fit` finds with these arguments."""
    matrix = np.empty((plan.antennas, plan.antennas), np.complex64)
    partial(fit, covariance=matrix)(plan, *arguments)
    return matrix.astype(complex)
