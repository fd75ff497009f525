"""Drawing an experiment's panels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..extras import import_extra
from ..files.atomic import atomic_path
from .experiments import Panel, Record

_AXES = {  # a column's label and scale
    "antennas": ("antennas", "log"),
    "chains": ("chains", "log"),
    "beams": ("beams", "linear"),
    "snapshots": ("snapshots a beam", "log"),
    "snr_db": ("SNR / dB", "linear"),
    "separation": ("separation / degrees", "log"),
    "adc_bits": ("ADC bits", "linear"),
    "phase_bits": ("phase-shifter bits", "linear"),
    "nse": ("NSE", "log"),
    "rmse": ("RMSE / degrees", "log"),
    "resolved": ("share of trials resolved", "linear"),
    "multiplications": ("complex multiplications", "log"),
}
_STYLES = {  # by covariance, so that one keeps its look from figure to figure
    "basic": ("C5", "x", "-"),
    "least-squares": ("C9", "+", "-"),
    "diagonal": ("C0", "s", "-"),
    "toeplitz": ("C1", "^", "-"),
    "weighted": ("C2", "v", "-"),
    "ml": ("C3", "o", "-"),
    "fitted": ("C3", "o", "-"),
    "digital": ("C7", "d", "--"),
    "digital-equal-time": ("C7", ".", ":"),
    "h-music": ("C4", "P", "--"),
    "strongest-beam": ("C8", "*", "--"),
}
_LABELS = {"h-music": "after H-MUSIC"}


def _draw(axes: Any, panel: Panel, records: Sequence[Record]) -> None:
    taken = set()
    for method in dict.fromkeys(record["method"] for record in records):
        points = sorted((r[panel.x], r[panel.y]) for r in records if r["method"] == method)
        style = _STYLES[method.rpartition("/")[2]]
        colour, marker, line = (None, ".", "-.") if style in taken else style
        taken.add(style)
        look = {"color": colour, "marker": marker, "linestyle": line, "markersize": 4}
        axes.plot(*zip(*points, strict=True), label=_LABELS.get(method, method), **look)
    if panel.y == "rmse":
        bounds = sorted({record[panel.x]: record["bound"] for record in records}.items())
        axes.plot(*zip(*bounds, strict=True), "k", linewidth=1, label="Cramér-Rao bound")
    axes.set(title=panel.title, xlabel=_AXES[panel.x][0], ylabel=_AXES[panel.y][0])
    axes.set_xscale(_AXES[panel.x][1])
    if any(record[panel.y] > 0 for record in records):  # a log axis needs something to show
        axes.set_yscale(_AXES[panel.y][1])
    axes.grid(alpha=0.3)


def save_figure(path: Path, panels: Sequence[tuple[Panel, Sequence[Record]]]) -> None:
    """Draw the panels two abreast, above one legend."""
    columns, rows = min(len(panels), 2), (len(panels) + 1) // 2
    size = (max(4.8 * columns, 7), 3.2 * rows + 0.7)
    figure = import_extra("matplotlib.figure").Figure(size, layout="constrained")
    first = None
    curves: dict[str, Any] = {}
    for index, (panel, records) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, sharey=first)
        first = first or axes
        _draw(axes, panel, records)
        curves |= {line.get_label(): line for line in axes.lines}
    figure.legend(curves.values(), curves, loc="outside lower center", ncols=4, frameon=False)
    with atomic_path(path) as draft:
        figure.savefig(draft, dpi=100)
