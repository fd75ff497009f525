"""Capon's minimum-variance direction finder."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from .result import Estimate
from .subspace import ambiguity, as_covariance

_POINTS = 32  # of the grid, in a beam width


def mvdr(scm: ArrayLike, sources: int, spacing: float = 0.5) -> Estimate:
    """Find the highest peaks of ``1 / (a^H R^-1 a)``, refined off the grid.

    The arguments are those of `music`, but the matrix must be positive definite: see `reconstruct`
    with ``positive=True``. A peak counts if it is at least twice what noise alone would give.

    Examples
    --------
    >>> mvdr(np.ones((8, 8)) + np.eye(8), 1).powers.round(6).tolist()
    [1.0]
    """
    matrix = checks.finite_array("the covariance", as_covariance(scm), complex)
    antennas = len(matrix)
    sources = checks.sources(sources, antennas, 1)
    turn = 2 * np.pi * checks.spacing(spacing)
    if abs(matrix - matrix.conj().T).max() > 1e-4 * abs(matrix).max():
        raise ValueError("the covariance is not Hermitian")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] <= max(1e-13 * values[-1], 1e-300):
        raise ValueError(
            "mvdr needs a positive-definite covariance; use reconstruct(..., positive=True)"
        )
    noise = float(values[:-sources].mean())

    # a^H R^-1 a is a trigonometric polynomial in the phase, from the sums of the diagonals.
    inverse = (vectors * (noise / values)) @ vectors.conj().T
    lags = np.arange(antennas)
    terms = np.array([inverse.trace(lag) for lag in lags]) * np.where(lags, 2, 1)
    grid = np.fft.ifft(terms, _POINTS * antennas).real
    step = 2 * np.pi / len(grid)
    start = step * np.flatnonzero((grid < np.roll(grid, 1)) & (grid <= np.roll(grid, -1)))
    low, high = start - step, start + step
    for _ in range(30):  # bisection on the slope
        phases = (low + high) / 2
        falling = (np.exp(1j * np.outer(phases, lags)) @ (lags * terms)).imag > 0
        low, high = np.where(falling, phases, low), np.where(falling, high, phases)
    phases = (phases + np.pi) % (2 * np.pi) - np.pi
    peaks = noise / np.maximum((np.exp(1j * np.outer(phases, lags)) @ terms).real, 1e-15)

    real = (peaks > 2 * noise / antennas) & (abs(phases) <= turn + np.pi / 2 / antennas)
    chosen = [index for index in np.argsort(-peaks) if real[index]][:sources]
    chosen.sort(key=lambda index: phases[index])
    angles = np.degrees(np.arcsin(np.clip(phases[chosen] / turn, -1, 1)))
    rows = np.array([angles, peaks[chosen] - noise / antennas, np.full(len(chosen), np.inf)])
    flags = _core.UNRESOLVED if len(chosen) < sources else 0
    return Estimate((rows, noise, 0.0, flags), notes=ambiguity(spacing))
