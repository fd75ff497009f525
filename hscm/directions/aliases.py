"""From waves to directions: the choice among twins, which give the antennas the same signal.

The likelihood makes that choice in csrc/array/bearings.c, among the twins that the array's shape
implies. Here free positions take theirs from a spectrum's peaks. A test holds the two equal.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..model.geometry import Geometry, Sector, angles_of, unit_vectors

# As in the C library, noise can carry a source this many beam widths past endfire or a sector.
_EDGE_MARGIN = 0.25
_MOST_ALIASES = 16  # on each side of the one nearest to the sector's middle
_TWIN_LIKENESS = 1 - 1e-4  # of two steering vectors; 0.008 beam widths apart, they have it too
_SAME_DIRECTION = np.cos(np.radians(1))
_ROUNDING = 1e-6  # radians


class Placed(NamedTuple):
    """One source, at the best of its twins."""

    wave: Array
    azimuth: float
    elevation: float
    inside: bool  # the sector
    aliased: bool  # whether another twin lies in the sector too


def place(geometry: Geometry, sector: Sector, waves: Array, most: int) -> list[Placed]:
    """Return the first `most` sources among (3, n) waves, less any that no direction gives."""
    view, sources = geometry.view(sector), list[Placed]()
    while waves.size and len(sources) < most:
        phasors = geometry.phasors(waves)
        alike = abs(phasors[:, 0].conj() @ phasors) > _TWIN_LIKENESS * len(phasors)
        twins = _grid_twins(geometry, view, waves[:, 0]) if geometry.shape else waves[:, alike]
        if twins.size:
            sources.append(_choose(geometry, view, twins))
        waves = waves[:, ~alike]
    return sources


def _middle(view: Sector) -> Array:
    return unit_vectors(*np.mean(view, axis=1))[:, 0]


def _grid_twins(geometry: Geometry, view: Sector, wave: Array) -> Array:
    """The aliases that a direction can give, in front of the grid and behind it."""
    assert geometry.shape is not None
    assert geometry.spacings is not None
    parts = []
    sides = zip(wave[:0:-1], _middle(view)[:0:-1], geometry.shape, geometry.spacings, strict=True)
    for part, middle, antennas, spacing in sides:
        reach = min(int((1 + abs(middle)) * spacing) + 1, _MOST_ALIASES)  # to the farther endfire
        turns = round((middle - part) * spacing) + np.arange(-reach, reach + 1)
        parts.append(part + turns / spacing if antennas > 1 else np.zeros(1))
    up, along = (axis.ravel() for axis in np.meshgrid(*parts))
    twins = np.array([np.sqrt(np.maximum(1 - up**2 - along**2, 0)), along, up])
    excess = twins - twins / np.linalg.norm(twins, axis=0)
    twins = twins[:, geometry.beam_widths(excess) <= _EDGE_MARGIN]
    return np.hstack([twins, twins * [[-1], [1], [1]]])


def _choose(geometry: Geometry, view: Sector, twins: Array) -> Placed:
    """Take the twin that lies least outside the sector, or else the nearest to its middle."""
    azimuths, elevations = angles_of(twins)
    middle = np.mean(view.azimuths)
    unwrapped = (azimuths - middle + 180) % 360 - 180 + middle  # a sector may run past 180
    edge = unit_vectors(unwrapped.clip(*view.azimuths), elevations.clip(*view.elevations))
    outside = geometry.beam_widths(twins - edge)
    # A flat array sees no move through its own plane, so the angles have to agree as well.
    strays = np.linalg.norm(twins - edge, axis=0)
    within = strays < _ROUNDING
    best = np.lexsort([-_middle(view) @ twins, np.where(within, 0, strays)])[0]
    apart = twins[:, best] @ twins < _SAME_DIRECTION
    return Placed(
        twins[:, best],
        azimuths[best],
        elevations[best],
        inside=outside[best] <= _EDGE_MARGIN,
        aliased=(within & apart).any(),
    )
