"""The paper's equations taken literally, in float64 and with no regard for speed.

Liu, Yan, You, Wang and Duan, "Spatial Covariance Matrix Reconstruction for DOA Estimation in Hybrid
Massive MIMO Systems with Multiple Radio Frequency Chains". `weights` is (beams, chains, subarray)
and `correlations` is (beams, chains, chains).
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


def steering(antennas: int, angles: ArrayLike, spacing: float = 0.5) -> Array:
    """a(theta) as columns: (antennas, angles)."""
    sines = np.sin(np.radians(angles))
    return np.asarray(np.exp(2j * np.pi * spacing * np.outer(np.arange(antennas), sines)))


def covariance(
    antennas: int, angles: ArrayLike, powers: ArrayLike, noise: float, spacing: float = 0.5
) -> Array:
    """R of uncorrelated sources in white noise (Section II-A)."""
    vectors = steering(antennas, angles, spacing)
    return np.asarray((vectors * powers) @ vectors.conj().T + noise * np.eye(antennas))


def sweep_weights(antennas: int, chains: int, beams: int) -> Array:
    """The steering vectors of the predetermined directions (Section IV-B)."""
    angles = np.degrees(np.arcsin(-1 + 2 * np.arange(beams) / beams))
    return steering(antennas, angles).T.reshape(beams, chains, -1)


def correlate(samples: ArrayLike) -> Array:
    """P, the sample average of each beam (Section III), from (beams, chains, snapshots)."""
    outputs = np.asarray(samples, complex)
    return np.asarray(outputs @ outputs.conj().swapaxes(-1, -2) / outputs.shape[-1])


def expected_correlations(weights: Array, scm: Array) -> Array:
    """What P tends to: a_n1^H R_n1,n2 a_n2."""
    _, chains, subarray = weights.shape
    blocks = scm.reshape(chains, subarray, chains, subarray)
    return np.asarray(
        np.einsum("qai,aibj,qbj->qab", weights.conj(), blocks, weights, optimize=True)
    )


def kronecker_matrix(weights: Array, first: int, second: int) -> Array:
    """A, which maps a block of R, column by column, to that pair's correlations."""
    return np.array([np.kron(beam[second], beam[first].conj()) for beam in weights])


def expansion_matrix(subarray: int) -> Array:
    """E, which maps a block's lags, from 1 - subarray up, to its entries."""
    return np.block(
        [
            [np.zeros((subarray, subarray - 1 - m)), np.eye(subarray), np.zeros((subarray, m))]
            for m in range(subarray)
        ]
    )


def lag_matrix(weights: Array, first: int, second: int) -> Array:
    """B = A E."""
    expansion = expansion_matrix(weights.shape[2])
    return np.asarray(kronecker_matrix(weights, first, second) @ expansion)


def _assemble(weights: Array, solve: Callable[[int, int], Array]) -> Array:
    _, chains, subarray = weights.shape
    return np.block(
        [[solve(a, b).reshape(subarray, -1).T for b in range(chains)] for a in range(chains)]
    )


def basic(weights: Array, correlations: Array, loading: float = 1.0) -> Array:
    """Section III: r = (A^H A + sigma^2 I)^-1 A^H p."""

    def solve(first: int, second: int) -> Array:
        a = kronecker_matrix(weights, first, second)
        normal = a.conj().T @ a + loading * np.eye(a.shape[1])
        return np.linalg.solve(normal, a.conj().T @ correlations[:, first, second])

    return _assemble(weights, solve)


def least_squares(weights: Array, correlations: Array) -> Array:
    """Section IV-A: gamma = (B^H B)^-1 B^H p."""

    def solve(first: int, second: int) -> Array:
        b = lag_matrix(weights, first, second)
        lags = np.linalg.solve(b.conj().T @ b, b.conj().T @ correlations[:, first, second])
        return np.asarray(expansion_matrix(weights.shape[2]) @ lags)

    return _assemble(weights, solve)


def diagonal(weights: Array, correlations: Array) -> Array:
    """Section IV-B: for `sweep_weights`, B^H B is diagonal and needs no inverse."""
    beams, _, subarray = weights.shape
    normal = beams * (subarray - abs(np.arange(1 - subarray, subarray))) ** 2

    def solve(first: int, second: int) -> Array:
        b = lag_matrix(weights, first, second)
        lags = b.conj().T @ correlations[:, first, second] / normal
        return np.asarray(expansion_matrix(subarray) @ lags)

    return _assemble(weights, solve)


def toeplitz(weights: Array, correlations: Array) -> Array:
    """Not in the paper: one least-squares fit of the whole array's lags to all its equations."""
    beams, chains, subarray = weights.shape
    antennas = chains * subarray
    system = np.zeros((beams, chains, chains, 2 * antennas - 1), complex)
    for first, second in np.ndindex(chains, chains):
        lowest = antennas - 1 + (first - second - 1) * subarray + 1
        lags = slice(lowest, lowest + 2 * subarray - 1)
        system[:, first, second, lags] = lag_matrix(weights, first, second)
    fit = np.linalg.lstsq(system.reshape(-1, 2 * antennas - 1), correlations.ravel(), rcond=None)[0]
    index = np.arange(antennas)
    return np.asarray(fit[antennas - 1 + index[:, None] - index])


def music_spectrum(scm: Array, sources: int, angles: ArrayLike, spacing: float = 0.5) -> Array:
    """Section II-B: p(theta) = 1 / |U_n^H a(theta)|^2."""
    noise = np.linalg.eigh(scm)[1][:, : len(scm) - sources]
    return np.asarray(1 / (abs(noise.conj().T @ steering(len(scm), angles, spacing)) ** 2).sum(0))


def nse(estimate: Array, truth: Array) -> float:
    """The normalised square error of Section V."""
    return float(np.sum(abs(estimate - truth) ** 2) / np.sum(abs(truth) ** 2))
