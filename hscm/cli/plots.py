"""Pictures in files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..directions.axes import ELEVATION, FIGURE, POWER, angle_label, decibels, write_warnings
from ..directions.result import Estimate
from ..extras import import_extra
from ..files.atomic import atomic_path
from ..printable import printable
from ..receiver.plan import Plan

_MOST_DOTS = 10_000  # to keep as shapes in an SVG or a PDF
_MOST_NAMED = 12  # tracks in the legend


def check_plot(path: Path) -> None:
    """Refuse, before any work, a plot that could not be made."""
    checks.choice("the suffix of --plot", path.suffix.lower(), (".png", ".svg", ".pdf"))
    import_extra("matplotlib.figure")


@contextmanager
def figure_in(path: Path, title: str | None = None, **options: Any) -> Iterator[Any]:
    """Give a figure, which needs no display and is saved if the block succeeds."""
    figure = import_extra("matplotlib.figure").Figure(**FIGURE | options)
    if title is not None:
        figure.suptitle(printable(title), parse_math=False, usetex=False)
    yield figure
    with atomic_path(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


class History:
    """What a picture of angle against time needs from each sweep's result."""

    def __init__(self, plan: Plan) -> None:
        self._labels = [angle_label(plan)]
        self._labels += [ELEVATION] * plan.model.measures_elevation
        self._moments: list[float] = []
        self._paths: list[Array] = []  # a row of ids or of powers, and then the angles
        self._timed = self._tracked = False

    def add(self, found: Estimate) -> None:
        self._timed, self._tracked = found.time is not None, found.ids is not None
        self._moments.append((found.time if self._timed else found.sweep) or 0)
        kinds = decibels(found.powers) if found.ids is None else found.ids
        elevations = [] if found.elevations is None else [found.elevations]
        self._paths.append(np.array([kinds, found.angles, *elevations]))

    def draw(self, figure: Any, warnings: Sequence[str]) -> None:
        moments = np.repeat(self._moments, [paths.shape[1] for paths in self._paths])
        kinds, *coordinates = np.concatenate(self._paths, axis=1)
        axes = figure.subplots(len(coordinates), sharex=True, squeeze=False)[:, 0]
        look: dict[str, Any] = {"s": 12, "rasterized": len(kinds) > _MOST_DOTS}
        if self._tracked:
            look |= {"c": kinds % 10, "cmap": "tab10", "vmin": -0.5, "vmax": 9.5}
        else:  # at least 10 dB, so that chance does not span the colours
            top, bottom = (kinds.max(), kinds.min()) if len(kinds) else (0, 0)
            look |= {"c": kinds, "cmap": "winter", "vmin": min(bottom, top - 10), "vmax": top}
        for ax, angles, label in zip(axes, coordinates, self._labels, strict=True):
            dots = ax.scatter(moments, angles, **look)
            middle, margin = (angles.mean(), 1) if len(angles) else (0, 90)
            ends = self._moments[0], self._moments[-1]
            ax.update_datalim(list(zip(ends, (middle - margin, middle + margin), strict=True)))
            ax.set_ylabel(label)
            ax.grid(alpha=0.3)
        if not self._tracked:
            figure.colorbar(dots, ax=axes, label=POWER)
        elif 0 < len(ids := np.unique(kinds).astype(int)) <= _MOST_NAMED:
            for number in ids:
                ax.plot([], [], "o", color=dots.to_rgba(number % 10), label=f"id {number}")
            figure.legend(loc="outside right center", frameon=False)
        ax.set_xlabel("time / s" if self._timed else "sweep")
        ax.locator_params("x", integer=not self._timed)
        write_warnings(ax, warnings)
