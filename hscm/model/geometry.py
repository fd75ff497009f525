"""Where the antennas stand, and how a path reaches them.

x points forward, y along a row and z up. Lengths are in wavelengths and angles in degrees.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..checks import Array, frozen

Shape: TypeAlias = tuple[int, int]  # rows, columns
Range: TypeAlias = tuple[float, float]  # low, high

_FEWEST_POINTS = 64  # of a scan


class Sector(NamedTuple):
    """Where sources may lie. As in the C library, (0, 0) leaves a range to the array."""

    azimuths: Range = (0.0, 0.0)
    elevations: Range = (0.0, 0.0)

    @property
    def has_elevation(self) -> bool:
        """Of a sector from `Geometry.view`: whether the elevation is measured."""
        return self.elevations != (0, 0)


def unit_vectors(azimuths: ArrayLike, elevations: ArrayLike = 0.0) -> Array:
    """Return the directions in which the sources lie: (3, paths)."""
    turn, rise = np.broadcast_arrays(np.radians(np.atleast_1d(azimuths)), np.radians(elevations))
    return np.array([np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)])


def angles_of(vectors: Array) -> tuple[Array, Array]:
    """Return the azimuths and elevations of (3, paths) vectors."""
    x, y, z = vectors
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def _extends(variances: Array) -> Array:
    return np.asarray(variances > _core.FLAT_SHARE * variances.sum())


@dataclass(frozen=True, eq=False)
class Geometry:
    """A line, a grid or free positions. A line is a grid of one row."""

    kind: Literal["line", "panel", "custom"]
    positions: Array  # (antennas, 3)
    shape: Shape | None = None  # of a grid, whose antennas count along a row first
    spacings: tuple[float, float] | None = None  # of a grid: between rows, and along a row

    @classmethod
    def grid(
        cls, kind: Literal["line", "panel"], shape: Shape, spacings: tuple[float, float]
    ) -> "Geometry":
        rows, columns = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
        positions = np.column_stack([0.0 * rows, columns * spacings[1], rows * spacings[0]])
        return cls(kind, frozen(positions), shape, spacings)

    @cached_property
    def centred(self) -> Array:
        """The positions from the array's centre, which is their mean."""
        return np.asarray(self.positions - self.positions.mean(0))

    @cached_property
    def spans(self) -> Array:
        """Whether the array has any depth, width and height."""
        if self.shape is not None:
            return np.greater((1, *self.shape[::-1]), 1)
        return _extends(self.centred.var(0))

    @cached_property
    def dimensions(self) -> int:
        """1 where the antennas lie on a line, 2 in a plane, and otherwise 3."""
        if self.shape is not None:
            return int(self.spans.sum())
        return int(_extends(np.linalg.eigvalsh(self.centred.T @ self.centred)).sum())

    def view(self, sector: Sector) -> Sector:
        """Fill in a sector. Elevations of (0, 0) then mean that only azimuth is measured.

        A flat array that faces forward looks there, and any other all round. One with no height
        looks at elevation 0.
        """
        turn, rise = _core.Bearings(self, sector).field()
        return Sector(
            sector.azimuths if any(sector.azimuths) else (-turn, turn),
            sector.elevations if any(sector.elevations) or not rise else (-rise, rise),
        )

    def steering(
        self, azimuths: ArrayLike, elevations: ArrayLike = 0.0, distances: ArrayLike = np.inf
    ) -> Array:
        """Return each path's phase factor at each antenna: (antennas, paths)."""
        return np.asarray(np.exp(2j * np.pi * self.leads(azimuths, elevations, distances)))

    def scan(self, sector: Sector, density: float, most: float) -> Array:
        """Return `steering` on a grid over the sector, with `density` points to a radian.

        The grid is thinned to about `most` points.
        """
        ranges = self.view(sector)
        counts = np.radians(np.ptp(ranges, axis=1)) * density
        share = min(1.0, max(most, _FEWEST_POINTS) / float(np.prod(counts + 1)))
        counts *= share ** (1 / (np.count_nonzero(counts) or 1))
        axes = (np.linspace(*ends, int(n) + 1) for ends, n in zip(ranges, counts, strict=True))
        return self.steering(*(grid.ravel() for grid in np.meshgrid(*axes)))

    def phasors(self, waves: Array) -> Array:
        """Return `steering` for far paths that are given as (3, paths) vectors."""
        return np.asarray(np.exp(2j * np.pi * (self.positions @ waves)))

    def beam_widths(self, changes: Array) -> Array:
        """Return how far each of (3, n) changes of a direction's vector moves it.

        One beam width turns the phases along a line by a whole turn, whose rms is 1 / sqrt(12).
        """
        return np.asarray(np.sqrt(12 * np.mean((self.centred @ changes) ** 2, axis=0)))

    def leads(
        self, azimuths: ArrayLike, elevations: ArrayLike = 0.0, distances: ArrayLike = np.inf
    ) -> Array:
        """Return by how many wavelengths each antenna hears each path early: (antennas, paths).

        A source at a finite distance sends a spherical wave. Its distance and its angles count
        from the array's centre.
        """
        towards = unit_vectors(azimuths, elevations)
        plane = self.positions @ towards
        curvatures = 1 / np.asarray(distances, float)
        if not curvatures.any():
            return np.asarray(plane)
        # r - |r u - p|, in a form that loses no digits as r grows and holds at infinity.
        along = self.centred @ towards
        excess = 2 * along - curvatures * (self.centred**2).sum(1, keepdims=True)
        lead = excess / (1 + np.sqrt(np.maximum(1 - curvatures * excess, 0)))
        return np.asarray(plane - along + lead)

    def slopes(self, azimuths: Array, elevations: Array) -> tuple[Array, Array]:
        """Return the derivatives of the far-field phases by azimuth and by elevation.

        They are in radians a degree, (antennas, paths), with the centre's phase held.
        """
        by_azimuth = unit_vectors(azimuths + 90) * np.cos(np.radians(elevations))
        by_elevation = unit_vectors(azimuths, elevations + 90)
        scaled = self.centred * np.radians(2 * np.pi)
        return scaled @ by_azimuth, scaled @ by_elevation
