"""The peaks of a spectrum over the directions of any array: a scan, and then Newton's method.

A direction is held as a *wave*, the vector that gives the antennas their phases. For free positions
it is a unit vector. A grid sees only its parts along a row and up a column, which repeat, and which
noise can carry past endfire; `aliases` turns those into directions.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..covariance.lags import grid_lag_sums
from ..model.geometry import Geometry, Sector, angles_of, unit_vectors
from ..options import option

LEAST_HEIGHT = 0.5  # of a source, as in the C library

_DENSITIES = (32, 8)  # points of the scan in a beam width, for one angle and for two
_LEAST_DENSITY = 3
_SCAN_LOSS = 0.15  # of height, by a peak that lies between the points
_MOST_PRODUCTS = 1e8  # of a scan over free positions: about a second
_MOST_PEAKS = 4096
_CHUNK = 2**20  # entries of a table of steering vectors
_MOST_STEPS = 40
_PROBE = 1e-4  # beam widths between the points that give the derivatives
_SETTLED = 1e-7  # beam widths
_LARGEST_STEP = 0.25  # beam widths


class Spectrum(NamedTuple):
    """The height at a steering vector a is the sum of ``weights * |vectors^H a|^2 / antennas``."""

    geometry: Geometry
    vectors: Array  # (antennas, n), orthonormal
    weights: Array  # (n,), at most 1

    def heights(self, waves: Array) -> Array:
        """Return the height at each of (3, ...) waves."""
        flat = waves.reshape(3, -1)
        parts = np.array_split(flat, 1 + flat.shape[1] * len(self.vectors) // _CHUNK, axis=1)
        adjoint = self.vectors.conj().T
        sums = [self.weights @ abs(adjoint @ self.geometry.phasors(part)) ** 2 for part in parts]
        return np.reshape(np.concatenate(sums) / len(self.vectors), waves.shape[1:])


def find_peaks(spectrum: Spectrum, sector: Sector) -> Array:
    """Return the waves at which the spectrum peaks above `LEAST_HEIGHT`, highest first: (3, n).

    Free positions may give one source several, at its mirror image or its aliases.
    """
    from scipy.ndimage import maximum_filter

    geometry = spectrum.geometry
    view = geometry.view(sector)
    waves, heights = (
        _scan_sphere(spectrum, view) if geometry.shape is None else _scan_grid(spectrum)
    )
    tops = maximum_filter(heights, 3, mode="wrap" if geometry.shape else "nearest")
    chosen = (heights == tops) & (heights > LEAST_HEIGHT - _SCAN_LOSS)
    starts = waves[:, chosen][:, np.argsort(-heights[chosen])[:_MOST_PEAKS]]
    waves, heights = _climb(spectrum, starts, view.has_elevation)
    order = np.argsort(-heights)
    return np.asarray(waves[:, order[heights[order] > LEAST_HEIGHT]])


def _scan_grid(spectrum: Spectrum) -> tuple[Array, Array]:
    """The height is the Fourier transform of the sums over each lag."""
    geometry, vectors, weights = spectrum
    assert geometry.shape is not None
    assert geometry.spacings is not None
    sums = grid_lag_sums(geometry, (vectors * weights) @ vectors.conj().T)
    density = _DENSITIES[min(geometry.shape) > 1]
    table = np.zeros([density * side if side > 1 else 1 for side in geometry.shape], complex)
    table[np.ix_(*(np.arange(1 - side, side) for side in geometry.shape))] = sums
    up, along = np.meshgrid(*map(np.fft.fftfreq, table.shape, geometry.spacings), indexing="ij")
    return np.array([0 * up, along, up]), np.fft.fft2(table).real / len(vectors)


def _sphere_beam_width(geometry: Geometry) -> float:
    """In radians, at its narrowest. A small array is scanned as if it were 4 wavelengths wide."""
    return float(1 / max(2 * np.linalg.norm(geometry.centred, axis=1).max(), 4))


def _scan_sphere(spectrum: Spectrum, view: Sector) -> tuple[Array, Array]:
    """Look all round, so that a source outside the sector is known as such; if too long, in it."""
    angles = 1 + view.has_elevation
    whole = Sector((-180, 180), (-90, 90) if angles == 2 else (0, 0))
    most = _MOST_PRODUCTS / (len(spectrum.vectors) * (4 + len(spectrum.weights) / 16))
    for ranges in whole, view:
        widths = np.radians(np.ptp(ranges, axis=1)) / _sphere_beam_width(spectrum.geometry)
        density = min(_DENSITIES[angles - 1], (most / widths[:angles].prod()) ** (1 / angles))
        if density >= _LEAST_DENSITY:
            counts = np.ceil(density * widths).astype(int) + 1
            axes = (np.linspace(*ends, count) for ends, count in zip(ranges, counts, strict=True))
            waves = unit_vectors(*np.meshgrid(*axes))
            return waves, spectrum.heights(waves)
    raise ValueError(
        "this array has too many beam widths to scan for a subspace method; "
        f"narrow {option('sector')}, or use {option('method', 'ml')}"
    )


def _tangents(geometry: Geometry, waves: Array, elevation: bool) -> Array:
    """Return a step of one beam width for each angle that is measured: (3, waves, angles)."""
    if geometry.shape is not None:
        lengths = np.multiply(geometry.shape, geometry.spacings or ())
        steps = np.array([[0, 0], [0, 1], [1, 0]]) / lengths
        return np.asarray(steps[:, None, np.greater(geometry.shape, 1)])
    azimuths, elevations = angles_of(waves)
    both = np.stack([unit_vectors(azimuths + 90), unit_vectors(azimuths, elevations + 90)], -1)
    return np.asarray(both[..., : 1 + elevation] * _sphere_beam_width(geometry))


def _climb(spectrum: Spectrum, waves: Array, elevation: bool) -> tuple[Array, Array]:
    """Take each wave to the top of its peak. A step that leads down is tried again, shorter."""
    geometry = spectrum.geometry

    def moved(start: Array, shift: Array) -> Array:
        wave = start + shift
        return np.asarray(wave if geometry.shape else wave / np.linalg.norm(wave, axis=0))

    heights = spectrum.heights(waves)
    reach = np.full(len(heights), _LARGEST_STEP)
    for _ in range(_MOST_STEPS):
        (active,) = np.nonzero(reach > _SETTLED)
        if not len(active):
            break
        tangents = _tangents(geometry, waves[:, active], elevation)
        stencil = _PROBE * (np.indices([3] * tangents.shape[2]).reshape(tangents.shape[2], -1) - 1)
        steps = _newton(spectrum.heights(moved(waves[:, active, None], tangents @ stencil)))
        lengths = np.linalg.norm(steps, axis=1)
        taken = np.minimum(lengths, reach[active])
        steps *= (taken / np.maximum(lengths, 1e-300))[:, None]
        trials = moved(waves[:, active], (tangents * steps).sum(2))
        reached = spectrum.heights(trials)
        higher = reached > heights[active]
        waves[:, active[higher]], heights[active[higher]] = trials[:, higher], reached[higher]
        reach[active] = np.where(higher, np.minimum(2 * taken, _LARGEST_STEP), taken / 4)
    return waves, heights


def _newton(around: Array) -> Array:
    """Return a step uphill for each row of heights on a stencil of 3 points, or of 3 by 3."""
    if around.shape[1] == 3:
        slope = around[:, 2:] - around[:, :1]
        bend = np.diff(around, 2)[..., None]
    else:
        square = around.reshape(-1, 3, 3)
        cross = np.stack([square[:, :, 1], square[:, 1]], 1)
        slope = cross[..., 2] - cross[..., 0]
        twist = np.diff(np.diff(square[:, ::2, ::2], axis=1), axis=2) / 4
        bend = np.where(np.eye(2), np.diff(cross, 2), twist)
    values, axes = np.linalg.eigh(bend)
    along = np.einsum("pij,pi->pj", axes, slope) / np.maximum(abs(values), 1e-14)
    return np.asarray(np.einsum("pij,pj->pi", axes, along) * _PROBE / 2)
