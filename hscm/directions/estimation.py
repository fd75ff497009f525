"""From a sweep's correlations to its sources."""

from functools import lru_cache, partial

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations, align
from ..covariance.reconstruction import compact_covariance, default_method
from ..receiver.plan import Plan
from .result import Estimate, Found, Quality
from .subspace import ambiguity

METHODS = ("ml", "music", "root-music", "esprit")

_MOST_COUNTED = 64


@lru_cache(maxsize=4)
def _blind_spots(plan: Plan) -> tuple[str, ...]:
    """A strong source where no beam looks leaks into the side lobes, and passes for others."""
    points = 8 * plan.subarray
    gains = sum(
        (abs(np.fft.fft(beam, points)) ** 2).sum(0) for beam in plan.model.network.effective
    )
    visible = np.asarray(gains)[abs(np.fft.fftfreq(points)) <= plan.spacing]
    if visible.min() > 0.03 * visible.max():
        return ()
    return ("the beams leave some directions 15 dB down; a source there may be lost or misplaced",)


def _fit(
    plan: Plan,
    correlations: Correlations,
    sources: int | None,
    start: tuple[Array, Array, float] | None = None,
) -> Found:
    network = plan.model.network
    weights = None if network.standard else np.ascontiguousarray(network.effective, np.complex64)
    earlier, noise = None, 0.0
    if start is not None:
        angles, powers, noise = start
        earlier = np.column_stack([angles, powers, np.zeros(len(angles))])
    capacity = min(plan.antennas - 1, _MOST_COUNTED) if sources is None else sources
    sweep = (plan.model.sizes, plan.spacing, weights, correlations._means, correlations._counts)
    return _core.ml(*sweep, capacity, sources is None, earlier, noise)


def _compare(fit: Found, angles: Array) -> Quality:
    """Judge subspace angles by their distance from the likelihood's, and by that fit's errors."""
    (fitted, _, errors), _, misfit, flags = fit
    if len(fitted) == 0:
        return Quality(np.full(len(angles), np.inf), misfit, flags)
    return Quality(np.hypot(angles[:, None] - fitted, errors).min(1), misfit, flags)


def _fit_and_compare(plan: Plan, correlations: Correlations, count: int, angles: Array) -> Quality:
    quality = _compare(_fit(plan, correlations, count), angles)
    return quality._replace(flags=quality.flags & ~_core.UNRESOLVED)


def estimate(
    plan: Plan,
    correlations: Correlations,
    sources: int | None = None,
    method: str = "ml",
    *,
    reconstruction: str | None = None,
    start: Estimate | None = None,
) -> Estimate:
    """Find the sources in a sweep.

    Parameters
    ----------
    sources
        How many to look for. By default the likelihood counts them, up to 64.
    method
        ``"ml"`` fits the correlations by maximum likelihood, and is the most accurate.
        ``"music"``, ``"root-music"`` and ``"esprit"`` work on a reconstruction, and are faster.
    reconstruction
        For those three: a method of `reconstruct`. By default ``"toeplitz"``, or
        ``"least-squares"`` where the plan is not the standard sweep.
    start
        The previous sweep's result, from which the likelihood fit starts.

    Examples
    --------
    >>> import hscm
    >>> plan = hscm.Plan(antennas=64, chains=4)
    >>> sweep = hscm.correlate(hscm.simulate(plan, [-20.4, 25.2], snr_db=[30, 0], seed=1))
    >>> estimate(plan, sweep).angles.round(1).tolist()
    [-20.4, 25.2]
    """
    correlations = align(plan, correlations)
    checks.choice("method", method, METHODS)
    if sources is not None:
        sources = checks.sources(sources, plan.antennas, 0)
    if start is not None and not isinstance(start, Estimate):
        raise TypeError(f"start must be an earlier result, not {type(start).__name__}")
    earlier = None if start is None else (start.angles, start.powers, start.noise)
    notes = correlations._warnings + ambiguity(plan.spacing)
    if not plan.model.network.standard or plan.beams < plan.subarray:
        notes += _blind_spots(plan)
    if method == "ml":
        if reconstruction is not None:
            raise ValueError("ml needs no reconstruction; drop it, or choose a subspace method")
        return Estimate(_fit(plan, correlations, sources, earlier), notes=notes)

    if reconstruction is None:
        reconstruction = default_method(plan)
    covariance = compact_covariance(plan, correlations, reconstruction)
    if covariance.ndim == 1:
        covariance = np.ascontiguousarray(covariance, np.complex64)
    if sources:
        assess = partial(_fit_and_compare, plan, correlations, sources)
    else:
        fit = _fit(plan, correlations, sources, earlier)
        sources, assess = fit[0].shape[1], partial(_compare, fit)
        if sources == 0:
            return Estimate(fit, notes=notes)
    found = _core.subspace(_core.SUBSPACE_METHODS[method], covariance, sources, plan.spacing)
    return Estimate(found, assess, notes)
