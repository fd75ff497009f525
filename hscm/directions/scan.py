"""The beam scan: what delay and sum over the whole array would find in each direction."""

import numpy as np

from ..checks import Array
from ..covariance.lags import grid_lag_sums
from ..model.geometry import Geometry, unit_vectors

_BLOCK = 2**21  # complex values that one step may hold


def beam_scan(geometry: Geometry, scm: Array, azimuths: Array, elevations: Array) -> Array:
    """Return a^H R a for each direction, as the power at one antenna."""
    antennas = len(scm)
    if geometry.shape is None or geometry.spacings is None:
        parts = 1 + len(azimuths) * antennas // _BLOCK
        blocks = zip(*(np.array_split(a, parts) for a in (azimuths, elevations)), strict=True)
        arrivals = (geometry.steering(*block) for block in blocks)
        scan = np.hstack([(a.conj() * (scm @ a)).sum(0) for a in arrivals])
        return np.asarray(scan.real / antennas**2)
    # On a grid it is a polynomial in the phase steps between rows and along a row.
    sums = grid_lag_sums(geometry, scm)
    rows, columns = sums.shape
    _, across, up = unit_vectors(azimuths, elevations)
    row_step, column_step = np.exp(-2j * np.pi * np.array([up, across]).T * geometry.spacings).T
    scan = np.polynomial.polynomial.polyval2d(row_step, column_step, sums)
    scan /= row_step ** (rows // 2) * column_step ** (columns // 2)
    return np.asarray(scan.real / antennas**2)
