"""The subspace methods on the covariance of any array, within a sector.

A row of antennas has MUSIC, root-MUSIC and ESPRIT in the C library. Other arrays take only their
eigenvectors from there.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _core
from ..checks import Array
from ..covariance.lags import lag_matrix
from ..model.geometry import Geometry, Sector, unit_vectors
from ..options import option
from .peaks import Spectrum, find_peaks
from .result import Found
from .twins import place

_MIXTURES = 8  # of ESPRIT's two rotations, tried for the one that pairs the angles best
_OVERLAP_LOADING = 1e-9
_ROUNDING = 1e-3  # an eigenvalue that is only this share above the noise is no source


class _Candidates(NamedTuple):
    """What a method makes of the covariance, for a given number of sources."""

    waves: Array  # (3, n), the most credible first
    most: int  # sources that the covariance can hold; further peaks are side lobes
    powers: Callable[[Array], Array]  # of the waves that are kept
    noise: float
    flags: int = 0


def _is_row(geometry: Geometry) -> bool:
    return geometry.shape is not None and geometry.shape[0] == 1


def check_finder(method: str, geometry: Geometry) -> None:
    """Refuse a method that cannot serve the array, and name those that can."""
    if method == "esprit" and geometry.shape is None:
        needs, others = "a line or a panel", ["ml", "music", "mvdr"]
    elif method == "root-music" and not _is_row(geometry):
        needs, others = "a line", ["ml", "music", "esprit" if geometry.shape else "mvdr"]
    else:
        return
    kind = "a panel" if geometry.shape else "custom"
    choices = " or ".join(option("method", name) for name in others)
    raise ValueError(f"{method} needs {needs}, and this plan is {kind}. Use {choices}.")


def find(method: str, geometry: Geometry, sector: Sector, covariance: Array, sources: int) -> Found:
    """Find that many sources in the sector, from a matrix or from its lags. mvdr needs a matrix."""
    if method == "mvdr":
        propose = partial(_by_capon, geometry, sector, *_positive_eigenpairs(covariance))
    elif _is_row(geometry):
        if covariance.ndim == 1:
            covariance = np.ascontiguousarray(covariance, np.complex64)
        if geometry.spacings and geometry.spacings[1] <= 0.5 and sector == Sector():
            return _along_row(method, geometry, covariance, sources)  # it has no twins
        propose = partial(_by_row, method, geometry, covariance)
    else:
        matrix = lag_matrix(geometry, covariance) if covariance.ndim == 1 else covariance
        propose = partial(_by_eigenvectors, method, geometry, sector, np.ascontiguousarray(matrix))

    # A source outside the sector takes up a dimension too, so it is added to the number.
    rank, most = sources, max(sources, _most_sources(method, geometry))
    while True:
        candidates = propose(rank)
        placed = place(geometry, sector, candidates.waves, min(rank, candidates.most))
        outside = sum(not source.inside for source in placed)
        if rank >= min(sources + outside, most):
            break
        rank = min(sources + outside, most)

    powers = candidates.powers(np.reshape([source.wave for source in placed], (-1, 3)).T)
    listed = [index for index, source in enumerate(placed) if source.inside][:sources]
    listed.sort(key=lambda index: placed[index].azimuth)
    flags = (
        candidates.flags & ~_core.UNRESOLVED
        | _core.UNRESOLVED * (len(listed) < sources)
        | _core.OUTSIDE * (outside > 0)
        | _core.ALIASED * any(placed[index].aliased for index in listed)
    )
    azimuths = np.array([placed[index].azimuth for index in listed], float)
    elevations = np.array([placed[index].elevation for index in listed], float)
    measured = geometry.view(sector).has_elevation
    noise = max(candidates.noise, 0.0)  # a reconstruction can make the small eigenvalues negative
    return Found(azimuths, powers[listed], noise, flags, elevations if measured else None)


def _most_sources(method: str, geometry: Geometry) -> int:
    """ESPRIT drops a row of antennas, and then a column."""
    antennas = len(geometry.positions)
    if method != "esprit" or geometry.shape is None:
        return antennas - 1
    return min(antennas - antennas // side for side in geometry.shape if side > 1)


def _along_row(method: str, geometry: Geometry, covariance: Array, sources: int) -> Found:
    assert geometry.spacings is not None
    rows, noise, _, flags = _core.subspace(
        _core.SUBSPACE_METHODS[method], covariance, sources, geometry.spacings[1]
    )
    return Found(rows[0], rows[1], noise, flags)


def _by_row(method: str, geometry: Geometry, covariance: Array, rank: int) -> _Candidates:
    found = _along_row(method, geometry, covariance, rank)
    order = np.argsort(-found.powers)
    waves = unit_vectors(found.angles[order])

    def powers(kept: Array) -> Array:
        likeness = abs(geometry.phasors(kept).conj().T @ geometry.phasors(waves))
        return np.asarray(found.powers[order][likeness.argmax(1)] if kept.size else np.empty(0))

    return _Candidates(waves, rank, powers, found.noise, found.flags)


def _by_eigenvectors(
    method: str, geometry: Geometry, sector: Sector, matrix: Array, rank: int
) -> _Candidates:
    if rank > (most := _most_sources(method, geometry)):
        raise ValueError(
            f"esprit finds at most {most} sources on this panel; use {option('method', 'music')}"
        )
    vectors, values, noise, flags = _core.eigenvectors(matrix, rank)
    spectrum = Spectrum(geometry, vectors, np.ones(len(values)))

    def powers(kept: Array) -> Array:
        """The least-squares fit of the sources to the power that a beam to each would see."""
        steering = geometry.phasors(kept) / len(matrix)
        seen = (values - noise) @ abs(vectors.conj().T @ steering) ** 2
        overlaps = abs(steering.conj().T @ steering * len(matrix)) ** 2
        return np.linalg.solve(overlaps + _OVERLAP_LOADING * np.eye(len(seen)), seen).clip(0)

    if not len(values):
        waves = np.empty((3, 0))
    elif method == "esprit":
        waves = _by_rotations(spectrum)
    else:
        waves = find_peaks(spectrum, sector, len(values))
    return _Candidates(waves, len(values), powers, noise, flags)


def _by_rotations(spectrum: Spectrum) -> Array:
    """ESPRIT: a step up the grid, or along it, rotates the signal space.

    The two rotations have the same eigenvectors, which pair a source's angles. Sources that share
    one angle give that rotation a repeated eigenvalue, so the eigenvectors come from a mixture.
    """
    geometry, vectors, _ = spectrum
    assert geometry.shape is not None
    assert geometry.spacings is not None
    rank = vectors.shape[1]
    grid = vectors.reshape(*geometry.shape, rank)
    up, along = (
        np.linalg.lstsq(side[:-1].reshape(-1, rank), side[1:].reshape(-1, rank), rcond=None)[0]
        for side in (grid, grid.swapaxes(0, 1))
    )
    shares = np.exp(2j * np.pi * np.arange(_MIXTURES) / _MIXTURES)
    values, bases = np.linalg.eig(up + shares[:, None, None] * along)
    gaps = abs(values[:, :, None] - values[:, None]) + np.diag(np.full(rank, np.inf))
    basis = bases[gaps.min((1, 2)).argmax()]
    turns = np.angle(np.einsum("ij,sjk,ki->si", np.linalg.pinv(basis), [up, along], basis))
    rise, sine = turns / (2 * np.pi * np.array(geometry.spacings)[:, None])
    return spectrum.ranked(np.array([0 * sine, sine, rise]))


def _positive_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(matrix)
    if values[0] <= max(1e-13 * values[-1], 1e-300):
        raise ValueError(
            "mvdr needs a positive-definite covariance; use reconstruct(..., positive=True)"
        )
    return values, vectors


def _by_capon(
    geometry: Geometry, sector: Sector, values: Array, vectors: Array, rank: int
) -> _Candidates:
    """The height is 1 - noise * a^H R^-1 a / antennas, so 0.5 is twice what noise alone gives."""
    noise = float(values[:-rank].mean())
    spectrum = Spectrum(geometry, vectors, 1 - noise / values)

    def powers(kept: Array) -> Array:
        inverse = (1 / values) @ abs(vectors.conj().T @ geometry.phasors(kept)) ** 2
        return np.asarray(1 / inverse - noise / len(values))

    most = int(np.count_nonzero(spectrum.weights > _ROUNDING))
    return _Candidates(find_peaks(spectrum, sector, min(rank, most)), most, powers, noise)
