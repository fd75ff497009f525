"""Choosing and running a reconstruction."""

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations, align, by_port
from ..receiver.plan import Plan
from ..receiver.ports import port_plans
from .advice import use
from .custom import check_determined, solve_network
from .lags import lag_matrix
from .operators import apply_operator, operator_table
from .weighted import check_effort, weighted_lags

METHODS = ("diagonal", "toeplitz", "weighted", "basic", "least-squares")

_TRANSFORMS = ("diagonal", "toeplitz")


def default_method(plan: Plan) -> str:
    """Name the reconstruction that the direction finders take: fast, and true to the plan."""
    if plan.kind == "custom" and plan.chains == plan.antennas:
        return "basic"  # each beam holds the whole sample covariance
    return "toeplitz" if plan.model.network.standard else "least-squares"


def _first_allowed(plan: Plan) -> str:
    """Name the method with the fewest assumptions that determines the covariance, or `basic`."""
    if plan.kind == "custom":
        preferred, last = "basic", "least-squares"
    else:
        preferred, last = "diagonal" if plan.model.network.standard else "least-squares", "basic"
    try:
        check_method(plan, preferred)
    except ValueError:
        return last
    return preferred


def best_allowed(plan: Plan) -> str:
    """Name `default_method`, or where the beams are too few for that, one that takes fewer."""
    try:
        check_method(plan, default_method(plan))
    except ValueError:
        return _first_allowed(plan)
    return default_method(plan)


def _check_beam_count(plan: Plan) -> None:
    assert plan.model.network.tiling is not None
    _, (height, width), beams = plan.model.network.tiling
    up, across = 2 * height - 1, 2 * width - 1
    if plan.kind == "panel" and plan.model.network.standard:
        if beams[0] >= up and beams[1] >= across:
            return
        cause = f"subarrays of {height}x{width} need at least {up}x{across} beams; "
        cause += f"the capture has {beams[0]}x{beams[1]}"
    elif plan.beams >= up * across:
        return
    else:
        cause = f"{plan.antennas} antennas on {plan.chains} chains need at least {up * across} "
        cause += f"beams; the capture has {plan.beams}"
    raise ValueError(f"{cause}. Sweep more beams, or use {use('basic')}.")


def check_method(plan: Plan, method: str) -> None:
    """Refuse a reconstruction that cannot serve the plan, and name one that can."""
    checks.choice("the reconstruction", method, METHODS)
    if plan.polarizations > 1:
        for port in port_plans(plan):
            check_method(port, method)
        return
    if plan.kind == "custom":
        if method in _TRANSFORMS:
            check_determined(plan, "least-squares")
            raise ValueError(
                f"{method} needs the standard sweep of a line or a panel, and this plan is custom. "
                f"Use {use(_first_allowed(plan))}."
            )
        check_determined(plan, method)
    elif method != "basic":
        _check_beam_count(plan)
    if method == "weighted":
        check_effort(plan)
    if plan.kind == "custom" or method == "basic" or plan.model.network.standard:
        return
    if method in _TRANSFORMS:
        raise ValueError(
            f"{method} needs the standard sweep, and this plan's weights differ from it. "
            f"Use {use('least-squares', 'weighted')}."
        )
    operator_table(plan, "least-squares")  # refuses beams that leave a lag undetermined


def _transform(plan: Plan, correlations: Correlations, toeplitz: bool) -> Array:
    sizes, tiling = plan.model.sizes, plan.model.network.tiling
    assert tiling is not None
    if correlations._fixed is None:
        if plan.kind == "line":
            return _core.reconstruct_f32(sizes, correlations._means, toeplitz)
        return np.asarray(_core.reconstruct_panel(tiling, correlations._means, None, toeplitz))
    if plan.kind == "line":
        mantissas, exponent = _core.reconstruct_q15(sizes, *correlations._fixed, toeplitz)
    else:
        mantissas, exponent = _core.reconstruct_panel(tiling, *correlations._fixed, toeplitz)
    return (mantissas * 2.0**exponent).view(np.complex128)[..., 0]


def compact_covariance(plan: Plan, correlations: Correlations, method: str) -> Array:
    """Return the matrix, or only its lags where the method fits those of the whole array."""
    if plan.polarizations > 1:
        first, second = (compact_covariance(*port, method) for port in by_port(plan, correlations))
        return np.asarray((first + second) / 2)
    check_method(plan, method)
    if method in _TRANSFORMS:
        return _transform(plan, correlations, method == "toeplitz")
    if method == "weighted":
        return weighted_lags(plan, correlations)
    return (solve_network if plan.kind == "custom" else apply_operator)(plan, correlations, method)


def as_matrix(plan: Plan, covariance: Array) -> Array:
    """Return the whole matrix of what `compact_covariance` gave."""
    return lag_matrix(plan.model.geometry, covariance) if covariance.ndim == 1 else covariance


def make_positive(scm: Array) -> Array:
    """Lift the smallest eigenvalues until the matrix is positive definite."""
    values, vectors = np.linalg.eigh(scm.astype(complex))
    if values[-1] <= 0:
        raise ValueError("the sweep has no power: it is all zeros, or too small for float32")
    # A negative eigenvalue shows the size of the error, below which none can be believed.
    floor = max(-values[0], values[len(values) // 4] / 2, 1e-9 * values[-1])
    repaired = (vectors * np.maximum(values, floor)) @ vectors.conj().T
    return np.asarray((repaired + repaired.conj().T) / 2)


def reconstruct(
    plan: Plan, correlations: Correlations, method: str | None = None, *, positive: bool = False
) -> Array:
    """Rebuild the (antennas, antennas) covariance matrix.

    With two polarisations it is (places, places): the mean of the two ports' own covariances, in
    which a source has its power whatever its polarisation.

    Parameters
    ----------
    method
        ``"diagonal"``, ``"least-squares"`` and ``"basic"`` are the paper's. ``"toeplitz"`` fits
        one value for each lag to all chain pairs, which is more accurate for uncorrelated sources.
        ``"weighted"`` weights that fit by each beam's precision, and is the most accurate.
        The default is ``"diagonal"`` for the standard sweep, ``"least-squares"`` for other beams,
        and ``"basic"`` where the beams are too few for those. For a custom plan it is ``"basic"``
        if the beams allow it, and otherwise ``"least-squares"``.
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
    if method is None:
        method = _first_allowed(plan)
    scm = as_matrix(plan, compact_covariance(plan, correlations, method))
    return make_positive(scm) if positive else scm
