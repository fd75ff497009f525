"""A picture of a data beam: its patterns, over the paths that it serves and those that it nulls."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..checks import Array
from ..directions.axes import (
    ELEVATION,
    angle_label,
    decibels,
    new_axes,
    within_view,
    write_warnings,
)
from ..directions.result import Estimate
from ..receiver.plan import Plan

if TYPE_CHECKING:
    from .steering import Beams

_GAIN = "gain over one antenna / dB"
_RANGE_DB = 60
_MAP_RANGE_DB = 35


def _patterns(plan: Plan, beams: "Beams", azimuths: Array, elevations: Array) -> Array:
    """In decibels: (users, directions), for the polarisation that a user's stream hears best."""
    combiner = beams.combiner[:, plan.chain_order]
    taps = (combiner if plan.conjugate else combiner.conj()) @ beams.network.conj()
    taps = taps if plan.gains is None else taps * plan.gains
    noise = np.maximum((abs(taps) ** 2).sum(1, keepdims=True), 1e-300)
    parts = np.array_split(np.arange(len(azimuths)), 1 + len(azimuths) * plan.antennas // 2**20)
    steering = plan.model.geometry.steering
    by_port = taps.reshape(len(taps), plan.polarizations, -1)
    outputs = np.dstack([by_port @ steering(azimuths[part], elevations[part]) for part in parts])
    return decibels(plan.polarizations * (abs(outputs) ** 2).sum(1) / noise)


def draw_beams(plan: Plan, found: Estimate, beams: "Beams", ax: Any) -> Any:
    """Do the work of `Beams.plot`."""
    if ax is None:
        ax = new_axes()
    view = np.array(plan.model.geometry.view(plan.model.sector), float)
    azimuths = within_view(found.angles, view[0])
    top = 10 * np.log10(plan.antennas)
    colours = [f"C{(0, 1, 2, 4, 5, 6, 8, 9)[user % 8]}" for user in range(len(beams.served))]
    if found.elevations is None or view[1, 0] == view[1, 1]:
        angles = np.union1d(np.linspace(view[0, 0], view[0, 1], 1801), azimuths)
        curves = _patterns(plan, beams, angles, np.full(len(angles), view[1].mean()))
        for curve, colour in zip(curves, colours, strict=True):
            ax.plot(angles, curve, color=colour, linewidth=1)
        ax.vlines(azimuths, top - _RANGE_DB, top + 2, color="0.4", linestyle=":", linewidth=1)
        heights = np.full(len(azimuths), top + 2)
        ax.set(ylim=(top - _RANGE_DB, top + 5), ylabel=_GAIN)
    else:
        grid = np.meshgrid(*(np.linspace(low, high, 181) for low, high in view))
        best = _patterns(plan, beams, grid[0].ravel(), grid[1].ravel()).max(0)
        look = {"cmap": "Greys", "vmin": top - _MAP_RANGE_DB, "vmax": top, "rasterized": True}
        mesh = ax.pcolormesh(*grid, best.reshape(grid[0].shape), shading="gouraud", **look)
        ax.figure.colorbar(mesh, ax=ax, label=f"the best user's {_GAIN}")
        heights = found.elevations
        ax.set_ylabel(ELEVATION)

    signals = found.signals
    for path, sinr, colour in zip(beams.served, beams.sinr_db, colours, strict=True):
        own = signals == signals[path]
        label = f"path {path}: SINR {sinr:z.1f} dB"
        ax.plot(azimuths[own], heights[own], "o", color=colour, mec="white", label=label)
    if (others := ~np.isin(signals, signals[beams.served])).any():
        ax.plot(
            azimuths[others], heights[others], "X", color="C3", mec="white", label="interference"
        )
    ax.set(xlim=view[0], xlabel=angle_label(plan))
    ax.grid(alpha=0.3)
    ax.legend(loc="lower center", ncols=3, fontsize=8)
    write_warnings(ax, beams.warnings)
    return ax
