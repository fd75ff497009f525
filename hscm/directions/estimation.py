"""From a sweep's correlations to its sources."""

from functools import partial

import numpy as np

from .. import _core, checks
from ..correlation import Correlations, align
from ..covariance.reconstruction import compact_covariance, default_method
from ..options import option
from ..receiver.plan import Plan
from .coverage import blind_spots
from .judging import fit_and_judge, judge
from .likelihood import fit
from .result import Estimate, Found

METHODS = ("ml", "music", "root-music", "esprit")


def estimate(
    plan: Plan,
    correlations: Correlations,
    sources: int | None = None,
    method: str = "ml",
    *,
    reconstruction: str | None = None,
    start: Estimate | None = None,
    echoes: bool = False,
    budget: int | None = None,
) -> Estimate:
    """Find the sources in a sweep.

    Parameters
    ----------
    sources
        How many paths to look for. By default the likelihood counts them, up to 64.
    method
        ``"ml"`` fits the correlations by maximum likelihood, and is the most accurate.
        ``"music"``, ``"root-music"`` and ``"esprit"`` work on a reconstruction, and are faster.
    reconstruction
        For those three: a method of `reconstruct`. By default ``"toeplitz"``, or
        ``"least-squares"`` where the plan is not the standard sweep.
    start
        The previous sweep's result, from which the likelihood fit starts.
    echoes
        Also list coherent paths that are faint enough to be errors of the array: those more than
        14 dB below their signal's strongest.
    budget
        The most work that the likelihood may do, in thousands of multiply-adds. When it runs
        out, the best result so far comes back with a warning. A result's `work` shows what it took.

    Examples
    --------
    >>> import hscm
    >>> plan = hscm.Plan(antennas=64, chains=4)
    >>> sweep = hscm.correlate(hscm.simulate(plan, [-20.4, 25.2], snr_db=[30, 0], seed=1))
    >>> estimate(plan, sweep).angles.round(1).tolist()
    [-20.4, 25.2]
    """
    aligned = align(plan, correlations)
    checks.choice("method", method, METHODS)
    if sources is not None:
        sources = checks.sources(sources, plan.antennas, 0)
    if start is not None and not isinstance(start, Estimate):
        raise TypeError(f"start must be an earlier result, not {type(start).__name__}")
    if method == "ml" and reconstruction is not None:
        raise ValueError(
            f"ml needs no reconstruction; drop {option('reconstruction')}, or choose a subspace "
            "method"
        )
    earlier = None if start is None else start._found
    options = _core.FAINT_ECHOES if echoes else 0
    work = 0 if budget is None else checks.integer("budget", budget, 1, 2**32 - 1)
    notes = aligned._warnings + blind_spots(plan)
    if method == "ml":
        result = Estimate(fit(plan, aligned, sources, earlier, options, work), notes=notes)
    elif sources:
        found = _by_subspace(plan, aligned, method, sources, reconstruction)
        result = Estimate(found, partial(fit_and_judge, plan, aligned, sources), notes)
    else:
        counted = found = fit(plan, aligned, sources, earlier, options, work)
        if len(counted.angles):
            found = _by_subspace(plan, aligned, method, len(counted.angles), reconstruction)
        result = Estimate(found, partial(judge, plan, counted), notes)
    result._plan, result._correlations = plan, correlations
    return result


def _by_subspace(
    plan: Plan, aligned: Correlations, method: str, sources: int, reconstruction: str | None
) -> Found:
    covariance = compact_covariance(plan, aligned, reconstruction or default_method(plan))
    if covariance.ndim == 1:
        covariance = np.ascontiguousarray(covariance, np.complex64)
    rows, noise, _, flags = _core.subspace(
        _core.SUBSPACE_METHODS[method], covariance, sources, plan.spacing
    )
    return Found(rows[0], rows[1], noise, flags)
