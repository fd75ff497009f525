"""From a sweep's correlations to its sources."""

import numpy as np

from . import _checks, _core
from .correlation import Correlations, align
from .plan import Plan
from .reconstruction import compact_covariance
from .result import Estimate
from .subspace import ambiguity

METHODS = ("music", "root-music", "esprit")


def estimate(
    plan: Plan,
    correlations: Correlations,
    sources: int | None = None,
    method: str = "root-music",
    *,
    reconstruction: str | None = None,
) -> Estimate:
    """Find the sources in a sweep."""
    correlations = align(plan, correlations)
    _checks.choice("method", method, METHODS)
    sources = _checks.sources(sources, plan.antennas, 1)
    if reconstruction is None:
        reconstruction = "toeplitz" if plan._table is None else "least-squares"
    covariance = compact_covariance(plan, correlations, reconstruction)
    if covariance.ndim == 1:
        covariance = covariance.astype(np.complex64, copy=False)
    found = _core.subspace(_core.SUBSPACE_METHODS[method], covariance, sources, plan.spacing)
    return Estimate(found, notes=ambiguity(plan.spacing))
