"""What the pictures of directions share: their axes, with the labels and the warnings below."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checks import Array
from ..extras import import_extra
from ..printable import printable
from ..receiver.plan import Plan

FIGURE = {"figsize": (8, 5), "layout": "constrained"}
POWER = "power at one antenna / dB"
ELEVATION = "elevation / degrees"
PATH_COLOUR = "C3"

_MOST_WARNING_LINES = 8


def decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-300)))


def new_axes() -> Any:
    return import_extra("matplotlib.pyplot").figure(**FIGURE).add_subplot()


def within_view(azimuths: Array, limits: Array) -> Array:
    """Add the whole turns that bring azimuths nearest to the limits, which may pass 180 degrees."""
    middle = limits.mean()
    return np.asarray((azimuths - middle + 180) % 360 - 180 + middle)


def angle_label(plan: Plan | None) -> str:
    return (
        f"{'angle from broadside' if plan is None or plan.kind == 'line' else 'azimuth'} / degrees"
    )


def write_warnings(ax: Any, warnings: Sequence[str]) -> None:
    """A picture is passed around on its own, so it carries the warnings, below its axis."""
    width = max(int(16 * ax.bbox.width / ax.figure.dpi), 20)  # small characters, 16 to an inch
    lines = [line for w in warnings for line in textwrap.wrap(f"Warning: {printable(w)}", width)]
    if len(lines) > _MOST_WARNING_LINES:
        lines[_MOST_WARNING_LINES - 1 :] = ["(the printed result has more)"]
    if lines:
        place = {"xycoords": (ax, ax.xaxis.label), "textcoords": "offset points", "va": "top"}
        look = {"size": 8, "color": PATH_COLOUR, "parse_math": False, "usetex": False}
        ax.annotate("\n".join(lines), (0, 0), (0, -4), **place, **look)
