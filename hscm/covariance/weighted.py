"""The fit of the lags with each beam's residual whitened by that beam's covariance."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..correlation import Correlations
from ..model.packing import pack
from ..receiver.plan import Plan
from .advice import use
from .lags import lag_matrix, lag_numbers, sum_by_number

_MAX_OPERATIONS = 2e11  # of one pass
_MAX_CUSTOM_ENTRIES = 2**23  # of a temporary; a custom plan can have a lag for each pair

# Whitening trusts the model down to the noise. Where a real array breaks it, the covariances get
# the first of these floors, relative to the loudest beam, at which the fit explains the data.
_FLOORS = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_GOOD_MISFIT = 2


class _Sweep(NamedTuple):
    """With each chain's weights scaled to a norm of 1, and the correlations to match."""

    weights: Array
    measured: Array
    snapshots: Array
    lags: int
    places: Array  # of each product of two weights, in (lags from the lowest up, chains, chains)


def _design(sweep: _Sweep, weights: Array) -> Array:
    """One beam's matrix for a unit in each real unknown: lag 0, the real and imaginary parts."""
    chains, lags = len(weights), sweep.lags
    products = np.outer(weights.conj(), weights)
    by_lag = sum_by_number(sweep.places, products, (2 * lags - 1) * chains**2)
    by_lag = by_lag.reshape(-1, chains, chains)
    below, above = by_lag[lags:], by_lag[: lags - 1][::-1]
    return np.concatenate([by_lag[lags - 1 : lags], below + above, 1j * (below - above)])


def _solve(sweep: _Sweep, whiteners: Array) -> Array:
    lags = sweep.lags
    twice_off_diagonal = np.sqrt(2 - np.eye(whiteners.shape[1]))
    normal = np.zeros((2 * lags, 2 * lags))
    for weights, measured, whitener, snapshots in zip(
        sweep.weights, sweep.measured, whiteners, sweep.snapshots, strict=True
    ):
        columns = np.concatenate([_design(sweep, weights), measured[None]])
        white = whitener @ columns @ whitener.conj().T
        rows = (pack(white) * twice_off_diagonal).reshape(2 * lags, -1)
        normal += snapshots * (rows @ rows.T)
    scale = np.sqrt(normal.diagonal()[:-1])
    balanced = normal[:-1, :-1] / scale / scale[:, None]
    unknowns = np.linalg.solve(balanced, normal[:-1, -1] / scale) / scale
    return np.asarray(unknowns[:lags] + 1j * np.append(0, unknowns[lags:]))


def _whiteners(covariances: Array, floor: float) -> Array:
    values, vectors = np.linalg.eigh(covariances)
    levels = np.maximum(values, 0) + floor
    return np.asarray(vectors.conj().swapaxes(1, 2) / np.sqrt(levels)[:, :, None])


def check_effort(plan: Plan) -> None:
    """Refuse a plan whose normal equations would take minutes."""
    unknowns = 2 * (int(lag_numbers(plan.model.geometry).max()) + 1)
    too_long = plan.beams * (plan.chains * unknowns) ** 2 > _MAX_OPERATIONS
    products = (plan.chains * plan.subarray) ** 2
    if too_long or (plan.kind == "custom" and max(products, unknowns**2) > _MAX_CUSTOM_ENTRIES):
        faster = "toeplitz" if plan.model.network.standard else "least-squares"
        raise ValueError(
            f"weighted would take too long for {plan.antennas} antennas on {plan.chains} chains. "
            f"Use {use(faster)}."
        )


def _prepare(plan: Plan, measured: Array, snapshots: Array) -> _Sweep:
    network, numbers = plan.model.network, lag_numbers(plan.model.geometry)
    lags = int(numbers.max()) + 1
    members, chain = network.members.ravel(), np.arange(plan.chains).repeat(plan.subarray)
    from_lowest = numbers[np.ix_(members, members)].astype(np.intp) + lags - 1
    places = (from_lowest * plan.chains + chain[:, None]) * plan.chains + chain
    weights = network.effective * network.scales[:, :, None]
    return _Sweep(weights, measured, snapshots, lags, places.ravel())


def weighted_lags(plan: Plan, correlations: Correlations) -> Array:
    """Return the fitted lags, from number 0 up. The beams must determine them."""
    network = plan.model.network
    values = plan.beams * plan.chains**2
    pairs = network.scales[:, :, None] * network.scales[:, None]
    sweep = _prepare(plan, correlations.matrices * pairs, correlations.snapshots)
    loudest = sweep.measured.trace(0, 1, 2).real.max()
    if loudest == 0:
        return np.zeros(sweep.lags, complex)
    for floor in _FLOORS:
        fitted = sweep.measured
        for _ in range(2):
            lags = _solve(sweep, _whiteners(fitted, floor * loudest))
            fitted = network.expected(lag_matrix(plan.model.geometry, lags)) * pairs
        whiteners = _whiteners(fitted, floor * loudest)
        residual = whiteners @ (sweep.measured - fitted) @ whiteners.conj().swapaxes(1, 2)
        if sweep.snapshots @ (abs(residual) ** 2).sum((1, 2)) < _GOOD_MISFIT * values:
            break
    return lags
