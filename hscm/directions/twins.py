"""From waves to sources. Twins are directions that give the antennas the same signal.

The C library chooses among the twins that the array's shape implies. Free positions can have
others, which show only as further peaks of a spectrum.
"""

from typing import NamedTuple

import numpy as np

from .. import _core
from ..checks import Array
from ..model.geometry import Geometry, Sector, angles_of, unit_vectors

_TWIN_LIKENESS = 1 - 1e-4  # of two steering vectors; 0.008 beam widths apart, they have it too
_SAME_DIRECTION = np.cos(np.radians(1))


class Placement(NamedTuple):
    """A wave, and the best of its twins as an `hscm_placement` describes it."""

    wave: Array
    azimuth: float
    elevation: float
    outside: float  # beam widths beyond the sector
    nearness: float  # the cosine to the sector's middle
    inside: bool  # the sector, or its margin
    aliased: bool  # whether another twin lies in the sector too


def place(geometry: Geometry, sector: Sector, waves: Array, most: int) -> list[Placement]:
    """Return the first `most` sources among (3, n) waves, less any that no direction gives."""
    bearings, sources = _core.Bearings(geometry, sector), list[Placement]()
    while waves.size and len(sources) < most:
        phasors = geometry.phasors(waves)
        alike = abs(phasors[:, 0].conj() @ phasors) > _TWIN_LIKENESS * len(phasors)
        twins = [
            Placement(wave, *placed)
            for wave in waves[:, alike].T
            if (placed := bearings.place(*_coordinates(geometry, wave)))
        ]
        if twins:
            sources.append(_best(twins))
        waves = waves[:, ~alike]
    return sources


def _coordinates(geometry: Geometry, wave: Array) -> Array:
    """As in C: a grid's cosines to y and z, or else the azimuth and elevation in radians."""
    return np.asarray(wave[1:] if geometry.shape else np.radians(angles_of(wave)))


def _best(twins: list[Placement]) -> Placement:
    best = min(twins, key=lambda twin: (twin.outside, -twin.nearness))
    towards = unit_vectors(best.azimuth, best.elevation).T
    rivals = (unit_vectors(twin.azimuth, twin.elevation) for twin in twins if twin.outside == 0)
    aliased = best.aliased or any(towards @ rival < _SAME_DIRECTION for rival in rivals)
    return best._replace(aliased=aliased)
