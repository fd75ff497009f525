"""From a sweep's correlations to its sources."""

from collections.abc import Callable
from functools import partial

from .. import checks
from ..correlation import Correlations, align
from ..covariance.advice import advising, as_reconstruction
from ..covariance.reconstruction import (
    as_matrix,
    compact_covariance,
    default_method,
    make_positive,
)
from ..options import option
from ..receiver.plan import Plan
from .coverage import blind_spots
from .finders import check_finder, find
from .judging import fit_and_judge, judge
from .likelihood import fit, fitted_covariance, search_settings
from .mistakes import diagnose
from .mistakes.ports import refuse_unstated_ports
from .result import Estimate, Found
from .subspace import ambiguity

METHODS = ("ml", "music", "root-music", "esprit", "mvdr")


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
        The subspace methods work on a reconstruction: ``"music"`` and ``"mvdr"`` for any array,
        ``"esprit"`` for a line or a panel, and ``"root-music"`` for a line.
    reconstruction
        For those four: a method of `reconstruct`. By default ``"toeplitz"`` for the standard sweep,
        ``"basic"`` for a fully digital custom array, and otherwise ``"least-squares"``.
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
        sources = checks.sources(sources, plan.model.places, 0)
    if start is not None and not isinstance(start, Estimate):
        raise TypeError(f"start must be an earlier result, not {type(start).__name__}")
    if method == "ml" and reconstruction is not None:
        raise ValueError(
            f"ml needs no reconstruction; drop {option('reconstruction')}, or choose a subspace "
            "method"
        )
    earlier = None if start is None else start._found
    settings = search_settings(echoes, budget)
    notes = aligned._sample_warnings(plan) + blind_spots(plan)
    if method == "ml":
        result = Estimate(fit(plan, aligned, sources, earlier, *settings), notes=notes)
        refuse_unstated_ports(plan, aligned, result._found)
        result._covariance = partial(fitted_covariance, plan, aligned, sources, earlier, *settings)
    else:
        finder = _finder(plan, aligned, method, reconstruction)
        if plan.kind == "line" and plan.sector is None:
            notes += ambiguity(plan.spacing)
        if sources:
            result = Estimate(
                finder(sources), partial(fit_and_judge, plan, aligned, sources), notes
            )
        else:
            counted = fit(plan, aligned, sources, earlier, *settings)
            found = finder(len(counted.angles)) if len(counted.angles) else counted
            result = Estimate(found, partial(judge, plan, counted), notes)
    result._plan, result._correlations = plan, correlations
    result._diagnose = partial(diagnose, plan, aligned)
    return result


def _finder(
    plan: Plan, aligned: Correlations, method: str, reconstruction: str | None
) -> Callable[[int], Found]:
    """Reconstruct, and return what finds a given number of sources in that covariance."""
    geometry, _, sector, _ = plan.model
    check_finder(method, geometry)
    with advising(as_reconstruction):
        covariance = compact_covariance(plan, aligned, reconstruction or default_method(plan))
    if method == "mvdr":
        covariance = make_positive(as_matrix(plan, covariance))
    return partial(find, method, geometry, sector, covariance)
