"""A picture of a plan: its antennas and their wiring, above its beams."""

from typing import Any

import numpy as np

from ..checks import Array
from ..extras import import_extra
from ..model import Model

_FLOOR_DB = -30
_MOST_CURVES = 64
_MOST_LABELS = 32
_MOST_WIRES = 4096
_BLOCK = 2**21  # complex values that one step of a scan may hold


def draw_plan(model: Model, channels: tuple[int, ...], ax: Any = None) -> Any:
    """Draw the antennas in the upper part of `ax`'s place, and the beams on new axes below."""
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot")
        ax = pyplot.figure(figsize=(7, 6.5), layout="constrained").add_subplot()
    if ax.get_subplotspec() is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.6 * height, width, 0.4 * height))
        below = ax.figure.add_axes((left, bottom, width, 0.4 * height))
    else:
        halves = ax.get_subplotspec().subgridspec(
            2, 1, hspace=0.05 if ax.figure.get_layout_engine() else 0.6
        )
        ax.set_subplotspec(halves[0])
        below = ax.figure.add_subplot(halves[1])
    ports = model.network.ports
    model = model._replace(network=model.network.by_port[0])
    _antennas(ax, model, channels[: len(channels) // ports])
    if ports > 1:
        ax.set_title(f"The first of two ports: {ax.get_title()}")
    (_beam_map if model.measures_elevation else _beam_curves)(below, model)
    return ax


def _antennas(ax: Any, model: Model, channels: tuple[int, ...]) -> None:
    positions, network = model.geometry.positions, model.network
    deep, _, high = model.geometry.spans
    places = positions[:, [0, 1] if deep else [1, 2]]
    chains, slots = np.nonzero(network.weights.any(0))
    antennas = network.members[chains, slots]
    shared = len(set(antennas)) < len(antennas)
    sums = np.array([np.bincount(chains, axis, len(channels)) for axis in places[antennas].T])
    nodes = (sums / np.maximum(np.bincount(chains, minlength=len(channels)), 1)).T
    low, extent = places.min(0), np.ptp(places, axis=0).max() or 1
    if shared:  # the chains would all stand at the centre
        nodes[:, 0] = low[0] + np.ptp(places[:, 0]) * (np.arange(len(nodes)) + 0.5) / len(nodes)
    if shared or not (deep or high):
        nodes[:, 1] = low[1] - 0.2 * extent
    colours = np.array([f"C{chain % 10}" for chain in range(len(channels))])
    some = slice(None, None, -(-len(chains) // _MOST_WIRES))
    wires = np.stack([places[antennas], nodes[chains]], axis=1)[some]
    collection = import_extra("matplotlib.collections").LineCollection
    ax.add_collection(collection(wires, colors=colours[chains[some]], linewidths=0.6, alpha=0.6))
    fills = np.full(len(places), "0.4")
    if not shared:
        fills[antennas] = colours[chains]
    ax.scatter(*places.T, s=np.clip(2500 / len(places), 4, 30), c=fills, zorder=2)
    if len(channels) <= _MOST_LABELS:
        for channel, node, colour in zip(channels, nodes, colours, strict=True):
            box = {"boxstyle": "square,pad=0.2", "facecolor": "white", "edgecolor": colour}
            ax.text(*node, str(channel), ha="center", va="center", fontsize=8, bbox=box)
    names = "xy" if deep else "yz"
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set(
        title=f"{len(places)} antennas on {len(channels)} channels",
        xlabel=f"{names[0]} / wavelengths",
        ylabel=f"{names[1]} / wavelengths",
    )


def _gains_db(model: Model, azimuths: Array, elevations: Array) -> Array:
    """The power that each beam takes in over all its chains, against the most: (beams, points)."""
    antennas, chains, beams = model.sizes
    parts = 1 + azimuths.size * max(antennas, beams * chains) // _BLOCK
    blocks = zip(*(np.array_split(a.ravel(), parts) for a in (azimuths, elevations)), strict=True)
    outputs = (model.network.outputs(model.geometry.steering(*block)) for block in blocks)
    powers = np.hstack([(abs(block) ** 2).sum(1) for block in outputs])
    return np.asarray(10 * np.log10(np.maximum(powers / (powers.max() or 1), 1e-9)))


def _beam_curves(ax: Any, model: Model) -> None:
    azimuths = np.linspace(*model.geometry.view(model.sector).azimuths, 1441)
    gains = _gains_db(model, azimuths, 0 * azimuths)
    step, middle = -(-len(gains) // _MOST_CURVES), len(gains) // 2
    ax.plot(azimuths, gains[::step].T, color="0.75", linewidth=0.5)
    ax.plot(azimuths, gains.max(0), color="k", linewidth=1.2, label="the best beam")
    ax.plot(azimuths, gains[middle], color="C3", linewidth=1.5, label=f"beam {middle}")
    ax.legend(loc="lower right")
    ax.set(title=_count(gains), xlabel="azimuth / degrees", ylabel="gain / dB")
    ax.set(xlim=azimuths[[0, -1]], ylim=(_FLOOR_DB, 2))


def _beam_map(ax: Any, model: Model) -> None:
    view = model.geometry.view(model.sector)
    grid = np.meshgrid(np.linspace(*view.azimuths, 121), np.linspace(*view.elevations, 91))
    gains = _gains_db(model, grid[0], grid[1]).reshape(-1, *grid[0].shape)
    best, middle = gains.max(0), len(gains) // 2
    mesh = ax.pcolormesh(*grid, best, vmin=np.clip(best.min(), _FLOOR_DB, -3), vmax=0)
    ax.figure.colorbar(mesh, ax=ax, label="the best beam's gain / dB")
    if gains[middle].min() < -3 < gains[middle].max():
        ax.contour(*grid, gains[middle], [-3], colors="C3", linestyles="solid")
        ax.plot([], [], color="C3", label=f"beam {middle}, at -3 dB")
        ax.legend(loc="lower right")
    ax.set(title=_count(gains), xlabel="azimuth / degrees", ylabel="elevation / degrees")


def _count(gains: Array) -> str:
    return f"{len(gains)} beam{'s' * (len(gains) > 1)}, over all chains"
