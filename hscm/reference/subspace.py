"""The subspace methods as textbooks give them, on LAPACK. Each returns ascending degrees."""

import numpy as np

from .paper import Array, music_spectrum


def _degrees(roots: Array, spacing: float) -> Array:
    return np.sort(np.degrees(np.arcsin(np.clip(np.angle(roots) / (2 * np.pi * spacing), -1, 1))))


def music(scm: Array, sources: int, spacing: float = 0.5) -> Array:
    """The highest peaks on a grid of 0.02 degrees, each searched again on one of 0.0001."""
    grid = np.linspace(-90, 90, 9001)
    spectrum = music_spectrum(scm, sources, grid, spacing)
    peaks = 1 + np.flatnonzero((spectrum[1:-1] > spectrum[:-2]) & (spectrum[1:-1] >= spectrum[2:]))
    fine = grid[peaks, None] + np.linspace(-0.02, 0.02, 401)
    heights = music_spectrum(scm, sources, fine.ravel(), spacing).reshape(fine.shape)
    highest = np.argsort(-heights.max(1))[:sources]
    return np.sort(fine[highest, heights[highest].argmax(1)])


def root_music(scm: Array, sources: int, spacing: float = 0.5) -> Array:
    """All roots of the polynomial, then those inside the unit circle that are nearest to it."""
    noise = np.linalg.eigh(scm)[1][:, : len(scm) - sources]
    projector = noise @ noise.conj().T
    roots = np.roots([projector.trace(lag) for lag in range(len(scm) - 1, -len(scm), -1)])
    inside = roots[np.argsort(abs(roots))][: len(scm) - 1]
    return _degrees(inside[-sources:], spacing)


def esprit(scm: Array, sources: int, spacing: float = 0.5) -> Array:
    """The least-squares map between the signal subspace and its shift by one antenna."""
    signal = np.linalg.eigh(scm)[1][:, -sources:]
    shift = np.linalg.lstsq(signal[:-1], signal[1:], rcond=None)[0]
    return _degrees(np.linalg.eigvals(shift), spacing)
