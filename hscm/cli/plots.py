"""Pictures of a result."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..checks import Array
from ..directions.result import Estimate
from ..directions.subspace import music_spectrum
from ..extras import import_extra
from ..files.atomic import atomic_path

_ANGLE = "angle from broadside / degrees"


def check_plot(path: Path) -> None:
    """Refuse, before any work, a plot that could not be made."""
    checks.choice("the plot's suffix", path.suffix.lower(), (".png", ".svg", ".pdf"))
    import_extra("matplotlib.figure")


def beam_scan(scm: Array, angles: Array, spacing: float) -> Array:
    """What delay and sum over the whole array would find: a^H R a, in power at one antenna."""
    lags = np.arange(len(scm))
    terms = np.array([scm.trace(lag, dtype=complex) for lag in lags]) * np.where(lags, 2, 1)
    turns = np.exp(2j * np.pi * spacing * np.sin(np.radians(angles)))
    return np.asarray(np.polyval(terms[::-1], turns).real / len(scm) ** 2)


def _decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-300)))


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _axes(title: str) -> Any:
    axes = import_extra("matplotlib.figure").Figure((8, 4.5), layout="constrained").subplots()
    axes.set_title(_printable(title), parse_math=False, usetex=False)
    axes.grid(alpha=0.3)
    return axes


def _save(axes: Any, path: Path, warnings: Sequence[str]) -> None:
    """A picture is passed around on its own, so it carries the warnings."""
    lines = [
        line for text in warnings for line in textwrap.wrap(f"Warning: {_printable(text)}", 120)
    ]
    if lines:
        look = {"x": 0.01, "ha": "left", "size": 8, "color": "C3", "parse_math": False}
        axes.figure.suptitle("\n".join(lines[:8]), usetex=False, **look)
    with atomic_path(path) as draft:
        axes.figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


def plot_spectrum(path: Path, title: str, scm: Array, spacing: float, found: Estimate) -> None:
    axes = _axes(title)
    angles = np.union1d(np.linspace(-90, 90, max(1801, 4 * len(scm))), found.angles)
    scan, levels = _decibels(beam_scan(scm, angles, spacing)), _decibels(found.powers)
    axes.plot(angles, scan, color="C7", label="beam scan")
    top, bottom = max([scan.max(), *levels]), min([np.median(scan), *levels])
    if len(levels):
        music = _decibels(music_spectrum(scm, len(levels), angles, spacing))
        music += scan.max() - music.max()
        axes.plot(angles, music, color="C0", linewidth=1, label="MUSIC, scaled to the same peak")
        spread = np.minimum(2 * found.std, 180)
        label = "estimates, with 2 standard errors"
        axes.errorbar(found.angles, levels, xerr=spread, fmt="o", color="C3", ms=5, label=label)
        bottom = min(bottom, music.min())
    if len(levels) <= 8:
        _label_sources(axes, found.angles, levels)
    bottom = max(bottom, top - 100) - 5
    axes.set(xlim=(-90, 90), xticks=range(-90, 91, 15), xlabel=_ANGLE)
    axes.set(ylim=(bottom, top + 3 + 0.05 * (top - bottom)), ylabel="power at one antenna / dB")
    axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)
    _save(axes, path, found.warnings)


def _label_sources(axes: Any, angles: Array, levels: Array) -> None:
    """A label stands beside its peak, on the side with more room."""
    room = np.diff(angles, prepend=-90, append=90)
    backing = {"color": "white", "alpha": 0.8, "pad": 0}
    for index, point in enumerate(zip(angles, levels, strict=True)):
        side, shift = ("right", -5) if room[index] > room[index + 1] else ("left", 5)
        look = {"ha": side, "color": "C3", "textcoords": "offset points", "bbox": backing}
        axes.annotate(f"{point[0]:.2f}\N{DEGREE SIGN}", point, (shift, 5), **look)


def plot_track(
    path: Path, title: str, track: list[Array], times: Array | None, warnings: Sequence[str]
) -> None:
    """`track` has each sweep's rows of angles and powers."""
    axes = _axes(title)
    moments = np.arange(len(track)) if times is None else times
    angles, powers = np.concatenate(track, axis=1)
    levels = _decibels(powers)
    top, bottom = (levels.max(), levels.min()) if len(levels) else (0, 0)
    dots = axes.scatter(
        np.repeat(moments, [rows.shape[1] for rows in track]),
        angles,
        c=levels,
        s=12,
        cmap="winter",
        vmin=min(bottom, top - 10),  # so that chance does not span the colours
        vmax=top,
        rasterized=len(angles) > 10_000,
    )
    axes.figure.colorbar(dots, label="power at one antenna / dB")
    middle, margin = (angles.mean(), 1) if len(angles) else (0, 90)
    axes.update_datalim([(moments[0], middle - margin), (moments[-1], middle + margin)])
    axes.set(xlabel="sweep" if times is None else "time / s", ylabel=_ANGLE)
    axes.locator_params("x", integer=times is None)
    _save(axes, path, warnings)
