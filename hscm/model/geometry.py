"""Where the antennas stand, and how a path reaches them.

x points forward, y along a row and z up. Lengths are in wavelengths and angles in degrees.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen

Shape: TypeAlias = tuple[int, int]  # rows, columns
Range: TypeAlias = tuple[float, float]  # low, high

_FLAT_SHARE = 1e-6  # of the positions' variance; as in the C library, an extent below it is none
_FEWEST_POINTS = 64  # of a scan
_FORWARD = 0.5  # the cosine between x and the normal of a plane that faces forward, at least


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


def _extends(coordinates: Array) -> Array:
    variances = coordinates.var(0)
    return np.asarray(variances > _FLAT_SHARE * variances.sum())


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
    def _axes(self) -> Array:
        """The principal axes as rows, the longest first."""
        return np.asarray(np.linalg.svd(self.centred, full_matrices=False)[2])

    @cached_property
    def spans(self) -> Array:
        """Whether the array has any depth, width and height."""
        if self.shape is not None:
            return np.greater((1, *self.shape[::-1]), 1)
        return _extends(self.centred)

    @cached_property
    def dimensions(self) -> int:
        """1 where the antennas lie on a line, 2 in a plane, and otherwise 3."""
        return int((self.spans if self.shape else _extends(self.centred @ self._axes.T)).sum())

    @cached_property
    def faces_forward(self) -> bool:
        """Whether it is flat and within 60 degrees of facing along x, as the C library judges."""
        depth, _, height = self.spans
        if not depth:
            return True
        if height:
            return self.dimensions == 2 and bool(abs(self._axes[2, 0]) > _FORWARD)
        return self.dimensions == 1 and bool(abs(self._axes[0, 1]) > _FORWARD)

    def view(self, sector: Sector) -> Sector:
        """Fill in a sector. Elevations of (0, 0) then mean that only azimuth is measured.

        A flat array that faces forward looks there, and any other all round. One with no height
        looks at elevation 0.
        """
        azimuths = (-90.0, 90.0) if self.faces_forward else (-180.0, 180.0)
        elevations = (-90.0, 90.0) if self.spans[2] else (0.0, 0.0)
        return Sector(
            sector.azimuths if any(sector.azimuths) else azimuths,
            sector.elevations if any(sector.elevations) else elevations,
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
