"""Choosing and running a reconstruction."""

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations, align
from ..model.packing import toeplitz_matrix
from ..receiver.plan import Plan
from .operators import operator_table
from .weighted import weighted_lags

METHODS = ("diagonal", "toeplitz", "weighted", "basic", "least-squares")


def default_method(plan: Plan) -> str:
    """Name the fastest reconstruction that honours the plan."""
    return "toeplitz" if plan.model.network.standard else "least-squares"


def _check_method(plan: Plan, method: str) -> None:
    checks.choice("the reconstruction", method, METHODS)
    fewest = 2 * plan.subarray - 1
    if plan.beams < fewest and method != "basic":
        raise ValueError(
            f"{plan.antennas} antennas on {plan.chains} chains need at least {fewest} beams; "
            f'the capture has {plan.beams}. Sweep more beams, or use method="basic".'
        )
    if not plan.model.network.standard and method in ("diagonal", "toeplitz"):
        raise ValueError(
            f"{method} needs the standard sweep, and this plan's weights differ from it. "
            'Use "least-squares" or "weighted".'
        )


def compact_covariance(plan: Plan, correlations: Correlations, method: str) -> Array:
    """Return the matrix, or only its first column where the method makes it Toeplitz."""
    _check_method(plan, method)
    if method == "weighted":
        return weighted_lags(plan, correlations)
    if method in ("basic", "least-squares"):
        return _core.apply_operator(
            plan.model.sizes, operator_table(plan, method), correlations._means
        )
    if correlations._fixed is None:
        return _core.reconstruct_f32(plan.model.sizes, correlations._means, method == "toeplitz")
    mantissas, exponent = _core.reconstruct_q15(
        plan.model.sizes, *correlations._fixed, method == "toeplitz"
    )
    return (mantissas * 2.0**exponent).view(np.complex128)[..., 0]


def _make_positive(scm: Array) -> Array:
    values, vectors = np.linalg.eigh(scm.astype(complex))
    if values[-1] <= 0:
        raise ValueError("the sweep has no power, so no positive-definite matrix fits it")
    # A negative eigenvalue shows the size of the error, below which none can be believed.
    floor = max(-values[0], values[len(values) // 4] / 2, 1e-9 * values[-1])
    repaired = (vectors * np.maximum(values, floor)) @ vectors.conj().T
    return np.asarray((repaired + repaired.conj().T) / 2)


def reconstruct(
    plan: Plan, correlations: Correlations, method: str = "diagonal", *, positive: bool = False
) -> Array:
    """Rebuild the (antennas, antennas) covariance matrix.

    Parameters
    ----------
    method
        ``"diagonal"``, ``"least-squares"`` and ``"basic"`` are the paper's. ``"toeplitz"`` fits
        one Toeplitz matrix to all chain pairs, which is more accurate for uncorrelated sources.
        ``"weighted"`` weights that fit by each beam's precision, and is the most accurate.
    positive
        Lift the smallest eigenvalues so that the matrix is positive definite, as `mvdr` needs.

    Returns
    -------
    ndarray
        Hermitian. It is complex64 where it comes straight from a float32 kernel, and otherwise
        complex128, which holds a Q15 result exactly.

    Examples
    --------
    >>> import hscm
    >>> plan = hscm.Plan(antennas=16, chains=2)
    >>> sweep = hscm.correlate(hscm.simulate(plan, [20], snr_db=0, snapshots=4000, seed=1))
    >>> round(float(reconstruct(plan, sweep)[0, 0].real), 1)  # source and noise, of power 1 each
    2.0
    """
    correlations = align(plan, correlations)
    covariance = compact_covariance(plan, correlations, method)
    scm = toeplitz_matrix(covariance) if covariance.ndim == 1 else covariance
    return _make_positive(scm) if positive else scm
