"""A result as a table, with its warnings first."""

import html

import numpy as np

from ..checks import Array

# By the column's name in `Estimate.rows`: its heading, and the format of its numbers.
_LAYOUTS = {
    "id": ("id", "d"),
    "angle_deg": ("angle/deg", "z.3f"),
    "std_deg": ("std/deg", ".4f"),
    "elevation_deg": ("elevation/deg", "z.3f"),
    "elevation_std_deg": ("std/deg", ".4f"),
    "power_db": ("power/dB", "z.1f"),
    "spread_deg": ("spread/deg", ".2f"),
    "distance_wavelengths": ("distance/wavelengths", ".0f"),
    "signal": ("signal", "d"),
    "rate_deg_per_sweep": ("rate/(deg/sweep)", "z.4f"),
    "elevation_rate_deg_per_sweep": ("elevation rate/(deg/sweep)", "z.4f"),
}


def _says_nothing(name: str, values: Array) -> bool:
    if name == "signal":
        return len(set(values.tolist())) == len(values)
    return bool(np.isinf(values).all() or (name == "spread_deg" and not values.any()))


def _cells(columns: dict[str, Array]) -> list[list[str]]:
    """Each column's heading and then its numbers."""
    return [
        [_LAYOUTS[name][0], *(format(value, _LAYOUTS[name][1]) for value in values.tolist())]
        for name, values in columns.items()
        if not _says_nothing(name, values)
    ]


def as_text(columns: dict[str, Array], warnings: tuple[str, ...]) -> str:
    """Return the table for a terminal."""
    aligned = [[cell.rjust(max(map(len, cells))) for cell in cells] for cells in _cells(columns)]
    lines = ["  ".join(row) for row in zip(*aligned, strict=True)] or ["no source"]
    return "\n".join([*(f"Warning: {warning}" for warning in warnings), *lines])


def as_html(columns: dict[str, Array], warnings: tuple[str, ...]) -> str:
    """Return the table for a notebook."""
    notes = "".join(f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in warnings)
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in row) + "</tr>"
        for index, row in enumerate(zip(*_cells(columns), strict=True))
        for tag in ["td" if index else "th"]
    )
    return notes + (f"<table>{rows}</table>" if rows else "<p>no source</p>")
