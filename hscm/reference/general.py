"""The likelihood of a sweep for any positions behind any network, in float64.

`positions` is (antennas, 3) in wavelengths, `network` is (beams, chains, antennas) and includes any
gains, and `correlations` is (beams, chains, chains). Angles are in degrees.
"""

import numpy as np
from numpy.typing import ArrayLike

from .paper import Array


def steering(positions: Array, azimuths: ArrayLike, elevations: ArrayLike = 0.0) -> Array:
    """exp(j 2 pi p . (cos e cos a, cos e sin a, sin e)) as columns: (antennas, paths)."""
    a, e = np.radians(azimuths), np.radians(elevations)
    x, y, z = positions.T[:, :, None]
    turns = x * np.cos(e) * np.cos(a) + y * np.cos(e) * np.sin(a) + z * np.sin(e)
    return np.asarray(np.exp(2j * np.pi * turns))


def covariance(
    positions: Array, azimuths: ArrayLike, elevations: ArrayLike, powers: ArrayLike, noise: float
) -> Array:
    """R at the antennas. `powers` is one for each path, or the paths' covariance matrix."""
    vectors = steering(positions, azimuths, elevations)
    sources = np.asarray(powers)
    if sources.ndim < 2:
        sources = np.eye(vectors.shape[1]) * sources
    return np.asarray(vectors @ sources @ vectors.conj().T + noise * np.eye(len(positions)))


def expected_correlations(network: Array, scm: Array) -> Array:
    """C for each beam, whose chains put out conj(network) @ signal."""
    return np.asarray(network.conj() @ scm @ network.swapaxes(1, 2))


def cost(network: Array, correlations: Array, snapshots: ArrayLike, scm: Array) -> float:
    """The negative log-likelihood of R, less a constant: the sum of K (log det C + tr C^-1 P).

    A chain whose weights are zero is left out of that beam.
    """
    terms = []
    for weights, model, measured in zip(
        network, expected_correlations(network, scm), correlations, strict=True
    ):
        live = np.ix_(weights.any(1), weights.any(1))
        fit = np.linalg.solve(model[live], measured[live]).trace().real
        terms.append(np.linalg.slogdet(model[live])[1] + fit)
    return float(np.sum(np.multiply(snapshots, terms)))
