"""`basic` and `least-squares` for subarrays: a table for each block, made ahead of the sweeps."""

from functools import lru_cache

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations
from ..model.geometry import Shape
from ..receiver.plan import Plan
from .advice import use
from .lags import grid_lag_numbers

OPERATORS = ("basic", "least-squares")
_LOADING = 1.0  # the paper's sigma^2, for weights of size 1
_MAX_BYTES = 2**30
_MAX_CONDITION = 1e5  # beyond it, float32 keeps fewer than two digits


def _lag_response(first: Array, second: Array, subarray: Shape) -> Array:
    """Return the paper's B for two chains' weights: (beams, lags from the lowest up)."""
    size = (2 * subarray[0] - 1, 2 * subarray[1])
    left, right = (part.reshape(-1, *subarray) for part in (first.conj(), second[:, ::-1]))
    by_lag = np.fft.ifft2(np.fft.fft2(left, size) * np.fft.fft2(right, size))[..., :-1]
    return by_lag.reshape(len(first), -1)


def _least_squares(first: Array, second: Array, subarray: Shape) -> Array:
    response = _lag_response(first, second, subarray)
    # Each lag is scaled by its number of antenna pairs, so that a good sweep has a condition of 1.
    pairs = np.outer(*(side - abs(np.arange(1 - side, side)) for side in subarray)).ravel()
    left, values, right = np.linalg.svd(response / pairs, full_matrices=False)
    if len(values) < len(pairs) or values[-1] * _MAX_CONDITION <= values[0]:
        raise ValueError(
            "these beams do not determine every lag of the covariance. "
            f"Spread them over all directions, or use {use('basic')}."
        )
    return np.asarray((right.conj().T / values) @ left.conj().T / pairs[:, None])


def _basic(first: Array, second: Array) -> Array:
    """The paper's (A^H A + loading I)^-1 A^H, solved as A^H (A A^H + loading I)^-1."""
    gram = (first.conj() @ first.T) * (second @ second.conj().T)
    loading = _LOADING * (np.mean(abs(first) ** 2) * np.mean(abs(second) ** 2) or 1)
    rows = (first.conj()[:, :, None] * second[:, None, :]).reshape(len(first), -1)
    return np.linalg.solve(gram + loading * np.eye(len(first)), rows).conj().T


@lru_cache(maxsize=4)
def operator_table(plan: Plan, method: str) -> Array:
    """Return complex64 (blocks, unknowns, beams), laid out as `hscm_operator` in the C library."""
    network = plan.model.network
    assert network.tiling is not None
    (rows, _), subarray, _ = network.tiling
    if network.standard and rows == 1:  # a pair's operator depends only on the chains' offset
        pairs = [(offset, 0) for offset in range(plan.chains)]
    else:
        pairs = [(a, b) for a in range(plan.chains) for b in range(a + 1)]
    lags = (2 * subarray[0] - 1) * (2 * subarray[1] - 1)
    unknowns = plan.subarray**2 if method == "basic" else lags
    size = 8 * max(len(pairs) * unknowns, 2 * plan.beams) * plan.beams
    if size > _MAX_BYTES:
        raise ValueError(
            f"the {method} operator of this plan needs {size / 2**30:.1f} GiB; the limit is 1 GiB. "
            f"Use {use('toeplitz', 'diagonal')} on the standard sweep."
        )
    table = np.empty((len(pairs), unknowns, plan.beams), np.complex64)
    for block, (a, b) in zip(table, pairs, strict=True):
        weights = network.effective[:, a], network.effective[:, b]
        block[:] = _basic(*weights) if method == "basic" else _least_squares(*weights, subarray)
    return checks.frozen(table)


def apply_operator(plan: Plan, correlations: Correlations, method: str) -> Array:
    """Return the matrix that the plan's table gives."""
    network, table = plan.model.network, operator_table(plan, method)
    assert network.tiling is not None
    if network.tiling.antennas[0] == 1:
        return _core.apply_operator(plan.model.sizes, table, correlations._means)
    a, b = np.tril_indices(plan.chains)
    solved = np.einsum("puq,qp->pu", table, correlations.matrices[:, a, b])
    if method == "least-squares":
        solved = solved[:, grid_lag_numbers(network.tiling.subarray) + table.shape[1] // 2]
    blocks = solved.reshape(len(a), plan.subarray, -1) / np.where(a == b, 2, 1)[:, None, None]
    half = np.zeros((plan.antennas, plan.antennas), complex)
    half[network.members[a, :, None], network.members[b, None]] = blocks
    return np.asarray(half + half.conj().T)
