"""What a competent user would write: FFT reconstruction and a partial eigendecomposition."""

from typing import Any

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[Any]


class Baseline:
    """Everything that depends only on the plan is computed ahead."""

    def __init__(self, antennas: int, chains: int, beams: int) -> None:
        subarray = antennas // chains
        index = np.arange(antennas)
        a, b = index[:, None] // subarray, index // subarray
        lag = index[:, None] - index
        overlap = subarray - abs(lag - (a - b) * subarray)
        self.gather = (lag % beams * chains + a) * chains + b
        self.scale = ((-1.0) ** lag / overlap).astype(np.float32)
        # The Toeplitz fit is a weighted mean of the blocks' lags, each taken once.
        once = (lag >= 0) & ((index[:, None] % subarray == 0) | (index % subarray == 0))
        weights = overlap[once] ** 2 / np.bincount(lag[once], overlap[once] ** 2)[lag[once]]
        order = np.argsort(lag[once], kind="stable")
        self.terms = self.gather[once][order]
        self.weights = (weights * self.scale[once])[order].astype(np.float32)
        self.starts = np.searchsorted(lag[once][order], index)

    def diagonal(self, matrices: Array) -> Array:
        return scipy.fft.ifft(matrices, axis=0).take(self.gather) * self.scale

    def signal_space(self, matrices: Array, sources: int) -> Array:
        terms = scipy.fft.ifft(matrices, axis=0).take(self.terms) * self.weights
        scm = scipy.linalg.toeplitz(np.add.reduceat(terms, self.starts))
        wanted = [len(scm) - sources, len(scm) - 1]
        return scipy.linalg.eigh(scm, subset_by_index=wanted, check_finite=False)[1]

    def music(self, matrices: Array, sources: int) -> Array:
        signal = self.signal_space(matrices, sources)
        points = 32 * len(signal)
        inside = (abs(scipy.fft.fft(signal.T, points)) ** 2).sum(0)
        left, right = np.roll(inside, 1), np.roll(inside, -1)
        peaks = np.flatnonzero((inside > left) & (inside >= right))
        i = peaks[np.argsort(inside[peaks])[-sources:]]
        offset = (right[i] - left[i]) / (2 * (2 * inside[i] - left[i] - right[i]))
        return _degrees(np.exp(2j * np.pi * (i + offset) / points))

    def root_music(self, matrices: Array, sources: int) -> Array:
        signal = self.signal_space(matrices, sources)
        polynomial = -sum(np.correlate(vector, vector, "full") for vector in signal.T)[::-1]
        polynomial = polynomial.conj().astype(complex)
        polynomial[len(signal) - 1] += len(signal)
        roots = np.roots(polynomial)
        return _degrees(roots[np.argsort(abs(roots))][len(signal) - 1 - sources : len(signal) - 1])

    def esprit(self, matrices: Array, sources: int) -> Array:
        signal = self.signal_space(matrices, sources)
        first = signal[:-1].conj().T
        shift = np.linalg.solve(first @ signal[:-1], first @ signal[1:])
        return _degrees(np.linalg.eigvals(shift))


def _degrees(roots: Array) -> Array:
    return np.sort(np.degrees(np.arcsin(np.angle(roots) / np.pi)))
