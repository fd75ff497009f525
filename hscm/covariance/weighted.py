"""The Toeplitz fit with each beam's residual whitened by that beam's covariance."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..correlation import Correlations
from ..model.packing import pack, toeplitz_matrix
from ..receiver.plan import Plan
from .operators import lag_response, operator_table

_MAX_OPERATIONS = 2e11  # of one pass

# Whitening trusts the model down to the noise. Where a real array breaks it, the covariances get
# the first of these floors, relative to the loudest beam, at which the fit explains the data.
_FLOORS = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_GOOD_MISFIT = 2


class _Sweep(NamedTuple):
    """With each chain's weights scaled to a norm of 1, and the correlations to match."""

    weights: Array
    measured: Array
    snapshots: Array


def _design(weights: Array) -> Array:
    """One beam's matrix for a unit in each real unknown: lag 0, the real and imaginary parts."""
    chains, subarray = weights.shape
    antennas = chains * subarray
    by_lag = np.zeros((2 * antennas - 1, chains, chains), complex)
    a, b, d = np.ogrid[:chains, :chains, 1 - subarray : subarray]
    by_lag[antennas - 1 + (a - b) * subarray + d, a, b] = lag_response(weights[:, None], weights)
    below, above = by_lag[antennas:], by_lag[: antennas - 1][::-1]
    return np.concatenate([by_lag[antennas - 1 : antennas], below + above, 1j * (below - above)])


def _solve(sweep: _Sweep, whiteners: Array) -> Array:
    antennas = sweep.weights[0].size
    twice_off_diagonal = np.sqrt(2 - np.eye(whiteners.shape[1]))
    normal = np.zeros((2 * antennas, 2 * antennas))
    for weights, measured, whitener, snapshots in zip(
        sweep.weights, sweep.measured, whiteners, sweep.snapshots, strict=True
    ):
        white = whitener @ np.concatenate([_design(weights), measured[None]]) @ whitener.conj().T
        rows = (pack(white) * twice_off_diagonal).reshape(2 * antennas, -1)
        normal += snapshots * (rows @ rows.T)
    scale = np.sqrt(normal.diagonal()[:-1])
    balanced = normal[:-1, :-1] / scale / scale[:, None]
    unknowns = np.linalg.solve(balanced, normal[:-1, -1] / scale) / scale
    return np.asarray(unknowns[:antennas] + 1j * np.append(0, unknowns[antennas:]))


def _whiteners(covariances: Array, floor: float) -> Array:
    values, vectors = np.linalg.eigh(covariances)
    levels = np.maximum(values, 0) + floor
    return np.asarray(vectors.conj().swapaxes(1, 2) / np.sqrt(levels)[:, :, None])


def weighted_lags(plan: Plan, correlations: Correlations) -> Array:
    """Return the first column of the fitted Toeplitz matrix."""
    values = plan.beams * plan.chains**2
    if values * (2 * plan.antennas) ** 2 > _MAX_OPERATIONS:
        raise ValueError(
            f"weighted would take too long for {plan.antennas} antennas on {plan.chains} chains. "
            'Use method="toeplitz".'
        )
    network = plan.model.network
    pairs = network.scales[:, :, None] * network.scales[:, None]
    weights = network.effective * network.scales[:, :, None]
    sweep = _Sweep(weights, correlations.matrices * pairs, correlations.snapshots)
    loudest = sweep.measured.trace(0, 1, 2).real.max()
    if loudest == 0:
        return np.zeros(plan.antennas, complex)
    if not plan.model.network.standard:
        operator_table(plan, "least-squares")  # refuses beams that leave a lag undetermined
    for floor in _FLOORS:
        fitted = sweep.measured
        for _ in range(2):
            lags = _solve(sweep, _whiteners(fitted, floor * loudest))
            fitted = network.expected(toeplitz_matrix(lags)) * pairs
        whiteners = _whiteners(fitted, floor * loudest)
        residual = whiteners @ (sweep.measured - fitted) @ whiteners.conj().swapaxes(1, 2)
        if sweep.snapshots @ (abs(residual) ** 2).sum((1, 2)) < _GOOD_MISFIT * values:
            break
    return lags
