"""A picture of a result: its paths over the beam scan, with insets for those that lie close."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..checks import Array
from ..covariance.advice import advising, as_reconstruction
from ..covariance.reconstruction import best_allowed, reconstruct
from ..extras import import_extra
from ..receiver.plan import Plan
from .axes import (
    ELEVATION,
    PATH_COLOUR,
    POWER,
    angle_label,
    decibels,
    new_axes,
    within_view,
    write_warnings,
)
from .scan import beam_scan
from .spectrum import music_spectrum

if TYPE_CHECKING:
    from .result import Estimate

_CLOSE = 0.025  # of the axes' ranges; markers that are closer run into each other
_MOST_LABELS = 8
_MAP_RANGE_DB = 25
_CURVE_RANGE_DB = 100
_INSET = 0.28  # of the axes' width and height
_CORNERS = np.array([[0.08, 0.69], [0.69, 0.69], [0.08, 0.1], [0.69, 0.1]])  # the upper two first


class _Picture(NamedTuple):
    """What the axes and their insets show. The second coordinate is elevation, or else power."""

    found: "Estimate"
    plan: Plan | None
    scm: Array | None
    points: Array  # (paths, 2)

    def background(self, ax: Any, limits: Array, steps: int, colours: Any = None) -> Any:
        """Draw the scan within `limits`, in at least `steps`. Return the map, if it is one."""
        if self.plan is None or self.scm is None:
            return None
        geometry = self.plan.model.geometry
        widths = np.radians(np.ptp(limits, axis=1)) * np.ptp(geometry.positions, axis=0).max()
        counts = np.clip(4 * widths, steps, 4 * steps).astype(int)
        if self.found.elevations is None:
            self._curves(
                ax, np.linspace(limits[0, 0], limits[0, 1], 10 * counts[0]), self.plan, self.scm
            )
            return None
        grid = np.meshgrid(*map(np.linspace, limits[:, 0], limits[:, 1], counts))
        scan = decibels(beam_scan(geometry, self.scm, grid[0].ravel(), grid[1].ravel()))
        if colours is None:
            top = scan.max()
            bottom = np.clip(np.median(scan), top - _MAP_RANGE_DB, top - 10)
            colours = import_extra("matplotlib.colors").Normalize(bottom, top)
        look = {"cmap": "Blues", "norm": colours, "shading": "gouraud", "rasterized": True}
        return ax.pcolormesh(*grid, scan.reshape(grid[0].shape), **look)

    def _curves(self, ax: Any, angles: Array, plan: Plan, scm: Array) -> None:
        angles = np.union1d(angles, self.points[:, 0])
        scan = decibels(beam_scan(plan.model.geometry, scm, angles, 0 * angles))
        ax.plot(angles, scan, color="C7", label="beam scan")
        if plan.kind == "line" and 0 < len(self.points) < plan.model.places:
            music = music_spectrum(scm, len(self.points), angles.clip(-90, 90), plan.spacing)
            music = decibels(music / music.max()) + scan.max()
            ax.plot(angles, music, color="C0", linewidth=1, label="MUSIC, scaled to the same peak")

    def paths(self, ax: Any) -> None:
        """Mark the paths and their spreads, and join each reflection to its signal's strongest."""
        found, (x, y) = self.found, self.points.T
        if len(x) == 0:
            return
        errors = [
            None if std is None else np.where(np.isfinite(std), np.minimum(2 * std, 180), 0)
            for std in (found.elevation_std, found.std)
        ]
        label = "estimates" + ", with 2 standard errors" * bool(np.isfinite(found.std).any())
        look = {"color": PATH_COLOUR, "markeredgecolor": "white", "markeredgewidth": 0.5}
        ax.errorbar(x, y, *errors, fmt="o", label=label, zorder=3, **look)
        if (wide := found.spreads > 0).any():
            ends = x[wide] - found.spreads[wide], x[wide] + found.spreads[wide]
            ax.hlines(y[wide], *ends, color="C1", linewidth=7, alpha=0.6, label="rms spread")
        strongest = np.where(found.signals[:, None] == found.signals, found.powers, -1).argmax(1)
        for count, path in enumerate(np.flatnonzero(strongest != np.arange(len(x)))):
            pair = [strongest[path], path]
            ax.plot(x[pair], y[pair], ":", color=PATH_COLOUR, label=None if count else "one signal")

    def labels(self, ax: Any, chosen: Array) -> None:
        """A label stands beside its path, on the side with more room."""
        chosen = chosen[np.argsort(self.points[chosen, 0])]
        room = np.diff(self.points[chosen, 0], prepend=ax.get_xlim()[0], append=ax.get_xlim()[1])
        for index, path in enumerate(chosen if len(chosen) <= _MOST_LABELS else []):
            side, shift = ("right", -5) if room[index] > room[index + 1] else ("left", 5)
            self.label(ax, path, side, (shift, 6))

    def label(self, ax: Any, path: int, side: str, shift: tuple[int, int]) -> None:
        digits = 2 if np.ptp(ax.get_xlim()) > 1 else 3
        angles = self.points[path, : 1 + (self.found.elevations is not None)]
        text = ", ".join(f"{angle:z.{digits}f}\N{DEGREE SIGN}" for angle in angles)
        if self.found.ids is not None:
            text = f"id {self.found.ids[path]}: {text}"
        backing = {"color": "white", "alpha": 0.8, "pad": 0.5}
        look = {"color": PATH_COLOUR, "size": 8, "textcoords": "offset points", "bbox": backing}
        ax.annotate(text, self.points[path], shift, ha=side, **look)


def _covariance(found: "Estimate", reconstruction: str | None) -> Array | None:
    """None where there is no sweep, or where its beams determine no covariance."""
    plan, sweep = found._plan, found._correlations
    if plan is None or sweep is None:
        return None
    if reconstruction is not None:
        with advising(as_reconstruction):
            return reconstruct(plan, sweep, reconstruction)
    with suppress(ValueError):
        return reconstruct(plan, sweep, best_allowed(plan))
    return None


def _crowds(places: Array) -> list[Array]:
    """Return the groups of paths that chains of close neighbours join, the tightest first."""
    gaps = np.linalg.norm(places[:, None] - places, axis=2)
    groups = np.arange(len(places))
    for first, second in np.argwhere(gaps < _CLOSE):
        groups[groups == groups[second]] = groups[first]
    np.fill_diagonal(gaps, np.inf)
    crowds = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    return sorted((crowd for crowd in crowds if len(crowd) > 1), key=lambda c: gaps[c].min())


def _power_limits(ax: Any, levels: Array, insets: bool) -> Array:
    """Hold the paths and most of each curve, with room for the legend below and insets above."""
    curves = [line.get_ydata() for line in ax.lines]
    top = max([*levels, *map(np.max, curves)], default=0)
    bottom = min([*levels, *map(np.median, curves)], default=0)
    span = np.clip(top - bottom, 10, _CURVE_RANGE_DB)
    return np.array([top - 1.3 * span, top + (0.95 if insets else 0.15) * span])


def _inset(ax: Any, picture: _Picture, crowd: Array, corner: Array, mesh: Any) -> None:
    points = picture.points[crowd]
    reach = np.maximum(1.5 * np.ptp(points, axis=0), 1e-3)
    if picture.found.elevations is None:
        reach[1] = reach[1] / 2 + 6
    else:
        reach[:] = reach.max()
    limits = ((points.min(0) + points.max(0)) / 2)[:, None] + reach[:, None] * [-1, 1]
    inset = ax.inset_axes((*corner, _INSET, _INSET))
    picture.background(inset, limits, 41, mesh and mesh.norm)
    picture.paths(inset)
    inset.set(xlim=limits[0], ylim=limits[1])
    inset.tick_params(labelsize=7)
    inset.ticklabel_format(useOffset=False)
    inset.locator_params(nbins=4)
    if len(crowd) == 2:  # the labels of more would hide them
        for path, rise in zip(crowd[np.argsort(points[:, 1])], (-13, 6), strict=True):
            picture.label(inset, path, "center", (0, rise))
    ax.indicate_inset_zoom(inset, edgecolor="0.3")


def draw_estimate(found: "Estimate", ax: Any, reconstruction: str | None) -> Any:
    """Do the work of `Estimate.plot`."""
    plan, flat = found._plan, found.elevations is None
    scm = _covariance(found, reconstruction)
    if ax is None:
        ax = new_axes()
    view = [(-90, 90)] * 2 if plan is None else plan.model.geometry.view(plan.model.sector)
    limits = np.array(view, float)
    azimuths = within_view(found.angles, limits[0])
    heights = decibels(found.powers) if found.elevations is None else found.elevations
    picture = _Picture(found, plan, scm, np.column_stack([azimuths, heights]))
    for axis in range(2 - flat):  # a track's prediction may lie outside the sector
        values = [*limits[axis], *picture.points[:, axis]]
        limits[axis] = min(values), max(values)
    places = (picture.points - limits[:, 0]) / np.maximum(np.ptp(limits, axis=1), 1e-9)
    crowds = _crowds(places[:, : 2 - flat])[:2]

    mesh = picture.background(ax, limits, 181)
    if mesh is not None:
        ax.figure.colorbar(mesh, ax=ax, label=f"beam scan: {POWER}")
    if flat:
        limits[1] = _power_limits(ax, heights, bool(crowds))
    picture.paths(ax)
    ax.set(xlim=limits[0], ylim=limits[1], xlabel=angle_label(plan))
    ax.set_ylabel(POWER if flat else ELEVATION)
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower center", ncols=3, fontsize=8)

    if flat:  # above the curves, each on its own side
        crowds.sort(key=lambda crowd: places[crowd[0], 0])
        corners = _CORNERS[int(len(crowds) == 1 and places[crowds[0][0], 0] > 0.5) : 2]
    else:  # where they hide the least
        room = abs(_CORNERS[:, None] + _INSET / 2 - places).max(2).min(1, initial=1)
        corners = _CORNERS[np.argsort(-room, kind="stable")]
    for crowd, corner in zip(crowds, corners, strict=False):
        _inset(ax, picture, crowd, corner, mesh)
    picture.labels(ax, np.setdiff1d(np.arange(len(places)), [p for c in crowds for p in c]))
    write_warnings(ax, found.warnings)
    return ax
