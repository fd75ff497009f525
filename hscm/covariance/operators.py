"""The tables behind `basic` and `least-squares`, computed ahead of the sweeps."""

from functools import lru_cache

import numpy as np

from .. import checks
from ..checks import Array
from ..receiver.plan import Plan

_LOADING = 1.0  # the paper's sigma^2, for weights of size 1
_MAX_BYTES = 2**30
_MAX_CONDITION = 1e5  # beyond it, float32 keeps fewer than two digits


def lag_response(first: Array, second: Array) -> Array:
    """Return the paper's B for two chains' weights: (beams, lags from 1 - subarray up)."""
    subarray = first.shape[-1]
    spectra = np.fft.fft(first.conj(), 2 * subarray) * np.fft.fft(second[..., ::-1], 2 * subarray)
    return np.fft.ifft(spectra)[..., :-1]


def _least_squares(first: Array, second: Array) -> Array:
    response = lag_response(first, second)
    # Each lag is scaled by its number of antenna pairs, so that a good sweep has a condition of 1.
    subarray = first.shape[1]
    pairs = subarray - abs(np.arange(1 - subarray, subarray))
    left, values, right = np.linalg.svd(response / pairs, full_matrices=False)
    if len(values) < len(pairs) or values[-1] * _MAX_CONDITION <= values[0]:
        raise ValueError(
            "these beams do not determine every lag of the covariance. "
            'Spread them over all directions, or use method="basic".'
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
    if plan.model.network.standard:  # a pair's operator depends only on the chains' offset
        pairs = [(offset, 0) for offset in range(plan.chains)]
    else:
        pairs = [(a, b) for a in range(plan.chains) for b in range(a + 1)]
    unknowns = plan.subarray**2 if method == "basic" else 2 * plan.subarray - 1
    shape = (len(pairs), unknowns, plan.beams)
    size = 8 * max(len(pairs) * unknowns, 2 * plan.beams) * plan.beams
    if size > _MAX_BYTES:
        raise ValueError(
            f"the {method} operator of this plan needs {size / 2**30:.1f} GiB; the limit is 1 GiB. "
            'Use method="toeplitz" or "diagonal" on the standard sweep.'
        )
    solve = _basic if method == "basic" else _least_squares
    table = np.empty(shape, np.complex64)
    for block, (a, b) in zip(table, pairs, strict=True):
        block[:] = solve(plan.model.network.effective[:, a], plan.model.network.effective[:, b])
    return checks.frozen(table)
