"""The peaks of a spectrum over the directions of any array: a scan, and then Newton's method.

A direction is held as a *wave*, the vector that gives the antennas their phases. For free positions
it is a unit vector. A grid sees only its parts along a row and up a column, which repeat, and which
noise can carry past endfire; `twins` turns those into directions.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..covariance.lags import grid_lag_sums
from ..model.geometry import Geometry, Sector, angles_of, unit_vectors
from ..options import option
from .twins import place

LEAST_HEIGHT = 0.5  # of a source, as in the C library

_DENSITIES = (32, 8)  # points of the scan in a beam width, for one angle and for two
_LEAST_DENSITY = 3
_SCAN_LOSS = 0.15  # of height, by a peak that lies between the points
_MOST_PRODUCTS = 1e8  # of a scan over free positions: about a second
_MOST_PEAKS = 4096
_CHUNK = 2**20  # entries of a table of steering vectors
_TIER = 0.05  # of height: the peaks of the scan that are climbed before the sources are counted
_PROBE = 1e-4  # beam widths between the points that give the derivatives
# Steps are in beam widths, and start short so as not to pass over to a close neighbour.
_CLIMB = {"initial_trust_radius": 1 / 32, "max_trust_radius": 0.25, "gtol": 1e-8, "maxiter": 40}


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

    def ranked(self, waves: Array, least: float = LEAST_HEIGHT) -> Array:
        """Return those of (3, n) waves that are higher than `least`, highest first."""
        heights = self.heights(waves)
        order = np.argsort(-heights)
        return np.asarray(waves[:, order[heights[order] > least]])


def find_peaks(spectrum: Spectrum, sector: Sector, sources: int) -> Array:
    """Return waves at which the spectrum peaks above `LEAST_HEIGHT`, highest first: (3, n).

    Those far below the highest `sources` may be left out. Free positions may give one source
    several, at its mirror image or its aliases.
    """
    from scipy.ndimage import maximum_filter

    geometry = spectrum.geometry
    view = geometry.view(sector)
    waves, heights = (
        _scan_sphere(spectrum, view) if geometry.shape is None else _scan_grid(spectrum)
    )
    tops = heights == maximum_filter(heights, 3, mode="wrap" if geometry.shape else "nearest")
    _, distinct = np.unique(waves[:, tops].round(9), axis=1, return_index=True)  # poles repeat
    order = distinct[np.argsort(-heights[tops][distinct])][:_MOST_PEAKS]
    peaks, ceilings = waves[:, tops][:, order], heights[tops][order] + _SCAN_LOSS
    climbed = 0
    for least in np.linspace(1 - _TIER, LEAST_HEIGHT, round((1 - LEAST_HEIGHT) / _TIER)):
        while climbed < len(ceilings) and ceilings[climbed] > least:
            peaks[:, climbed] = _climb(spectrum, peaks[:, climbed], view.has_elevation)
            climbed += 1
        found = spectrum.ranked(peaks[:, :climbed], least)
        if len(place(geometry, sector, found, sources)) == sources:
            break
    return found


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


def _tangents(geometry: Geometry, wave: Array, elevation: bool) -> Array:
    """Return a step of one beam width for each angle that is measured: (3, angles)."""
    if geometry.shape is not None:
        lengths = np.multiply(geometry.shape, geometry.spacings or ())
        steps = np.array([[0, 0], [0, 1], [1, 0]]) / lengths
        return np.asarray(steps[:, np.greater(geometry.shape, 1)])
    azimuth, rise = angles_of(wave)
    both = np.hstack([unit_vectors(azimuth + 90), unit_vectors(azimuth, rise + 90)])
    return np.asarray(both[:, : 1 + elevation] * _sphere_beam_width(geometry))


def _climb(spectrum: Spectrum, start: Array, elevation: bool) -> Array:
    """Take a wave to the top of its peak."""
    from scipy.optimize import minimize

    tangents = _tangents(spectrum.geometry, start, elevation)
    angles = tangents.shape[1]
    units = _PROBE * np.eye(angles)

    def moved(shifts: Array) -> Array:
        """From (..., angles) to (3, ...)."""
        waves = np.moveaxis(start + shifts @ tangents.T, -1, 0)
        return np.asarray(
            waves if spectrum.geometry.shape else waves / np.linalg.norm(waves, axis=0)
        )

    def depth(shifts: Array) -> Array:
        return -spectrum.heights(moved(shifts))

    def slope(shifts: Array) -> Array:
        ahead, behind = depth(
            np.array([shifts[..., None, :] + units, shifts[..., None, :] - units])
        )
        return np.asarray((ahead - behind) / (2 * _PROBE))

    def bend(shift: Array) -> Array:
        ahead, behind = slope(np.array([shift + units, shift - units]))
        return np.asarray((ahead - behind) / (2 * _PROBE))

    top = minimize(depth, np.zeros(angles), (), "trust-exact", slope, bend, options=_CLIMB)
    return moved(top.x)
