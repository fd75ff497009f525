"""Results as a table."""

import html
from collections.abc import Mapping

import numpy as np

from ..checks import Array

# By the column's name in `Estimate.rows`: its heading, its least width and its numbers' format.
_LAYOUTS = {
    "sweep": ("sweep", 9, "d"),
    "time_s": ("time/s", 9, ".6g"),
    "id": ("id", 4, "d"),
    "angle_deg": ("angle/deg", 9, "z.3f"),
    "std_deg": ("std/deg", 9, ".4f"),
    "elevation_deg": ("elevation/deg", 9, "z.3f"),
    "elevation_std_deg": ("std/deg", 9, ".4f"),
    "power_db": ("power/dB", 9, "z.1f"),
    "port0_db": ("port0/dB", 9, "z.1f"),
    "port1_db": ("port1/dB", 9, "z.1f"),
    "spread_deg": ("spread/deg", 9, ".2f"),
    "distance_wavelengths": ("distance/wavelengths", 9, ".0f"),
    "signal": ("signal", 4, "d"),
    "rate_deg_per_sweep": ("rate/(deg/sweep)", 9, "z.4f"),
    "elevation_rate_deg_per_sweep": ("elevation rate/(deg/sweep)", 9, "z.4f"),
}


def _says_something(name: str, values: Array) -> bool:
    """Far points that each carry a signal of their own need no columns to say so."""
    if name == "signal":
        return len(set(values.tolist())) < len(values)
    if name == "distance_wavelengths":
        return bool(np.isfinite(values).any())
    return name != "spread_deg" or bool(values.any())


def _effects_line(effects: tuple[str, ...], since: str = "") -> str:
    return f"Effects{since}: {', '.join(effects) or 'none'}"


def _cells(values: Mapping[str, float]) -> str:
    return "  ".join(
        format(value, _LAYOUTS[name][2]).rjust(len(_heading(name)))
        for name, value in values.items()
    )


def _heading(name: str) -> str:
    return _LAYOUTS[name][0].rjust(_LAYOUTS[name][1])


class TextTable:
    """One result after another: a heading, rows, and remarks that are no part of the table.

    A column that a later result needs is added on the right, so that those under the heading stay
    in place. A remark then names it. The effects get a remark whenever they change.
    """

    def __init__(self) -> None:
        self._shown: list[str] = []
        self._effects: tuple[str, ...] = ()

    def lines(
        self, place: Mapping[str, float], columns: Mapping[str, Array], effects: tuple[str, ...]
    ) -> tuple[list[str], list[str]]:
        """Return the table's lines and the remarks. `place` has the values that lead each row."""
        needed = [name for name, values in columns.items() if _says_something(name, values)]
        added = [name for name in needed if name not in self._shown]
        names = self._shown + added
        lines = [] if self._shown else ["  ".join(map(_heading, [*place, *names]))]
        lead = f"{_cells(place)}  " if place else ""
        paths = zip(*(columns[name].tolist() for name in names), strict=True)
        rows = [_cells(dict(zip(names, path, strict=True))) for path in paths]
        lines += [lead + row for row in rows or ["no source"]]
        since = f" from sweep {place['sweep']}" if "sweep" in place else ""
        remarks = [f"New column{since}: {_LAYOUTS[name][0]}" for name in added if self._shown]
        if effects != self._effects:
            remarks.append(_effects_line(effects, since))
        self._shown, self._effects = names, effects
        return lines, remarks


def as_html(
    columns: Mapping[str, Array], effects: tuple[str, ...], warnings: tuple[str, ...]
) -> str:
    """Return the table for a notebook, with its warnings first."""
    names = [name for name, values in columns.items() if _says_something(name, values)]
    heading = "".join(f"<th>{_LAYOUTS[name][0]}</th>" for name in names)
    cells = [
        [f"<td>{value:{_LAYOUTS[name][2]}}</td>" for value in columns[name].tolist()]
        for name in names
    ]
    rows = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    return "".join(
        [
            *(f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in warnings),
            f"<table><tr>{heading}</tr>{rows}</table>" if rows else "<p>no source</p>",
            f"<p>{_effects_line(effects)}</p>" if effects else "",
        ]
    )
