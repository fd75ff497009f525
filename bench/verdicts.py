"""A result, held against the truth of a drawn scene."""

from typing import NamedTuple

import numpy as np

from bench.field_scenes import Draw
from hscm import Estimate
from hscm.checks import Array
from hscm.model.geometry import unit_vectors

RIGHT_DEGREES = 0.25
STRAY_DEGREES = 1.0  # and a spread source is right within this


def degrees_apart(draw: Draw, found: Estimate) -> Array:
    """Return the angle between each true path and each found one: (true, found)."""
    elevations = 0 * found.angles if found.elevations is None else found.elevations
    true, seen = unit_vectors(draw.angles, draw.elevations), unit_vectors(found.angles, elevations)
    chords = np.linalg.norm(true[:, :, None] - seen[:, None], axis=0)
    return np.asarray(np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1))))


class FieldVerdict(NamedTuple):
    """The arrays have a value for each path, and are empty unless the count is right."""

    right: bool  # the exact count, and each path near its truth
    warned: bool
    sigmas: Array  # errors in standard errors; azimuths, then any elevations
    sizes: Array  # found over true, for the spreads and the distances that the scene has


def judge_field(draw: Draw, found: Estimate) -> FieldVerdict:
    """Judge a scene of `field_scene`."""
    warned, nothing = bool(found.warnings), np.empty(0)
    if len(found.angles) != len(draw.angles):
        return FieldVerdict(False, warned, nothing, nothing)
    reach = np.where(draw.spreads > 0, STRAY_DEGREES, RIGHT_DEGREES)
    right = (degrees_apart(draw, found).diagonal() <= reach).all()
    sigmas = (found.angles - draw.angles) / found.std
    if found.elevations is not None:
        sigmas = np.append(sigmas, (found.elevations - draw.elevations) / found.elevation_std)
    spread, near = draw.spreads > 0, np.isfinite(draw.distances)
    sizes = np.append(
        found.spreads[spread] / draw.spreads[spread], found.distances[near] / draw.distances[near]
    )
    return FieldVerdict(bool(right), warned, sigmas, sizes)


class CityVerdict(NamedTuple):
    """Each array holds a yes or a no for each path of its kind."""

    strongest: Array  # whether each user's strongest path was found
    echoes: Array  # whether each clear echo was
    labelled: Array  # whether each of those that were found carries its own user's label
    stray: Array  # whether each reported path is far from every true one
    warned: bool


def judge_city(draw: Draw, found: Estimate, reach: float = RIGHT_DEGREES) -> CityVerdict:
    """Judge a scene of `city_scene`. A path is found if one is reported within `reach` degrees."""
    apart = degrees_apart(draw, found)
    seen = apart.min(1, initial=np.inf) <= reach
    labels = found.signals[apart.argmin(1)] if apart.size else draw.signals
    users = dict(zip(draw.signals[draw.strongest], labels[draw.strongest], strict=True))
    own = labels == np.array([users[signal] for signal in draw.signals])
    return CityVerdict(
        seen[draw.strongest],
        seen[draw.clear_echoes],
        own[draw.clear_echoes & seen],
        apart.min(0) > STRAY_DEGREES,
        bool(found.warnings),
    )
