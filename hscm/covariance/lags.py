"""Lags: uncorrelated far sources give equal covariances to antenna pairs that lie equally apart."""

from functools import lru_cache

import numpy as np

from .. import checks
from ..checks import Array
from ..model.geometry import Geometry, Shape
from ..model.packing import toeplitz_matrix

# Displacements are rounded to this many wavelengths. It is no round number, so that round
# displacements do not fall on the edge between two steps.
_STEP = 1e-4 * np.pi / 3


def grid_lag_numbers(shape: Shape) -> Array:
    """Return `lag_numbers` for a grid, which are the C library's."""
    rows, columns = np.indices(shape, np.int32).reshape(2, -1)
    places = rows * (2 * shape[1] - 1) + columns
    return np.asarray(places[:, None] - places)


def grid_lag_count(shape: Shape) -> int:
    """Count a grid's lags from number 0 up."""
    return (shape[0] - 1) * (2 * shape[1] - 1) + shape[1]


@lru_cache(maxsize=4)
def lag_numbers(geometry: Geometry) -> Array:
    """Number the distinct displacements from antenna j to antenna i: (antennas, antennas).

    An antenna with itself has the number 0, and opposite displacements have opposite numbers.
    Two antennas at one place have 1 and -1, since their covariance lacks the noise that is at 0.
    """
    if geometry.shape is not None:
        return checks.frozen(grid_lag_numbers(geometry.shape))
    antennas = len(geometry.positions)
    ranks = np.zeros(antennas**2, np.int64)
    for axis in geometry.positions.T[::-1]:
        steps, along = np.unique(np.rint((axis[:, None] - axis).ravel() / _STEP), False, True)
        ranks = np.unique(ranks * len(steps) + along, return_inverse=True)[1]
    together = np.sign(np.subtract.outer(*[np.arange(antennas)] * 2)).ravel() * (ranks == ranks[0])
    if together.any():
        ranks += np.sign(ranks - ranks[0]) + together
    return checks.frozen((ranks - ranks[0]).reshape(antennas, antennas))


def lag_matrix(geometry: Geometry, lags: Array) -> Array:
    """Return the Hermitian matrix that has these values at the lags from number 0 up."""
    if geometry.kind == "line":
        return toeplitz_matrix(lags)
    return np.asarray(np.concatenate([lags, lags[:0:-1].conj()])[lag_numbers(geometry)])


def sum_by_number(numbers: Array, values: Array, count: int) -> Array:
    """Add up the complex `values` that share each number from 0 to `count` - 1."""
    real, imag = (np.bincount(numbers, part.ravel(), count) for part in (values.real, values.imag))
    return np.asarray(real + 1j * imag)


def grid_lag_sums(geometry: Geometry, matrix: Array) -> Array:
    """Add up a grid's matrix over each lag: (2 rows - 1, 2 columns - 1), with lag 0 midmost."""
    assert geometry.shape is not None
    rows, columns = (2 * side - 1 for side in geometry.shape)
    numbers = lag_numbers(geometry).ravel() + rows * columns // 2
    return sum_by_number(numbers, matrix, rows * columns).reshape(rows, columns)
