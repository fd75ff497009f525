"""`basic` and `least-squares` behind any network.

Chains may share antennas, so the matrix does not fall into blocks and is solved as a whole. Its
operator would have antennas^2 columns. LSQR needs only products with it, and ends after one step
where every beam sees the whole array.
"""

from functools import lru_cache

import numpy as np

from ..checks import Array
from ..correlation import Correlations
from ..options import option
from ..receiver.plan import Plan
from .advice import use
from .lags import lag_matrix, lag_numbers, sum_by_number

_TOLERANCE = 1e-9  # relative; below the rounding of float32 correlations
_MAX_STEPS = 2000
_MIN_STEPS = 4
_MAX_PRODUCTS = 2e10  # of all steps together, which take seconds
_PROBE_ERROR = 1e-3  # in a matrix whose entries have the size 1


@lru_cache(maxsize=4)
def _orthonormal_beams(plan: Plan) -> tuple[Array, Array]:
    """Return what makes each beam's noise white, and the chains' responses behind that."""
    network = plan.model.network
    scales = network.scales[:, None]
    values, vectors = np.linalg.eigh(network.noise * scales * scales.swapaxes(1, 2))
    active = values > 1e-12  # an idle chain has no noise
    factors = np.divide(1, np.sqrt(abs(values)), out=np.zeros_like(values), where=active)
    whiteners = factors[:, :, None] * vectors.conj().swapaxes(1, 2) * scales
    return whiteners, whiteners @ network.effective.conj()


def _solve(plan: Plan, measured: Array, by_lag: bool) -> Array:
    """Return the matrix of least norm among those that fit the correlations best."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    whiteners, responses = _orthonormal_beams(plan)
    stacked, adjoints = responses.reshape(-1, plan.antennas), responses.conj().swapaxes(1, 2)
    if by_lag:
        numbers = lag_numbers(plan.model.geometry).ravel()
        numbers = numbers - numbers.min()
    else:
        numbers = np.arange(plan.antennas**2)
    norms = np.sqrt(np.bincount(numbers))

    def matrix_of(unknowns: Array) -> Array:
        return np.asarray((unknowns / norms)[numbers].reshape(plan.antennas, -1))

    def forward(unknowns: Array) -> Array:
        return np.asarray(
            (stacked @ matrix_of(unknowns)).reshape(responses.shape) @ adjoints
        ).ravel()

    def backward(residual: Array) -> Array:
        spread = (residual.reshape(measured.shape) @ responses).reshape(stacked.shape)
        return np.asarray(sum_by_number(numbers, stacked.conj().T @ spread, len(norms)) / norms)

    white = (whiteners @ measured @ whiteners.conj().swapaxes(1, 2)).ravel()
    unit = abs(white).max() or 1.0  # LSQR's tests of convergence hold absolute terms
    steps = np.clip(_MAX_PRODUCTS // (stacked.size * plan.antennas), _MIN_STEPS, _MAX_STEPS)
    operator = LinearOperator((white.size, len(norms)), forward, backward, dtype=complex)
    found = lsqr(operator, white / unit, atol=_TOLERANCE, btol=_TOLERANCE, iter_lim=int(steps))[0]
    matrix = matrix_of(found.astype(complex) * unit)
    return np.asarray((matrix + matrix.conj().T) / 2)


@lru_cache(maxsize=8)
def is_determined(plan: Plan, method: str) -> bool:
    """Tell whether the method gives back a matrix of random lags from its exact correlations."""
    geometry = plan.model.geometry
    if plan.model.network.sees_everything:
        return True
    turns = np.random.default_rng(0).random(lag_numbers(geometry).max() + 1)
    turns[0] = 0
    probe = lag_matrix(geometry, np.exp(2j * np.pi * turns))
    found = _solve(plan, plan.model.network.expected(probe), method != "basic")
    return bool(abs(found - probe).max() < _PROBE_ERROR)


def check_determined(plan: Plan, method: str) -> None:
    """Refuse a method whose unknowns the beams leave open, and name one that serves."""
    if is_determined(plan, method):
        return
    if method == "basic" and is_determined(plan, "least-squares"):
        raise ValueError(
            "these beams do not determine every entry of the covariance, as basic needs. "
            f"Use {use('least-squares', 'weighted')}, which have one unknown for each lag."
        )
    raise ValueError(
        "these beams do not determine the covariance, so no reconstruction serves this plan. "
        f"Sweep more beams, or estimate with {option('method', 'ml')}, which needs no covariance."
    )


def solve_network(plan: Plan, correlations: Correlations, method: str) -> Array:
    """Return the matrix, with every entry free (`basic`) or one unknown for each lag."""
    return _solve(plan, correlations.matrices, method != "basic")
