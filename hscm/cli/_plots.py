"""Pictures of a result."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._extras import import_extra
from ..correlation import Correlations, align
from ..files import atomic_path
from ..plan import Plan
from ..reconstruction import reconstruct
from ..reference.paper import steering
from ..result import Estimate
from ..subspace import music_spectrum
from ._report import warn

_ANGLE = "angle from broadside / degrees"


def check_plot(path: Path) -> None:
    """Refuse, before any work, a plot that could not be made."""
    _checks.choice("the plot's suffix", path.suffix.lower(), (".png", ".svg", ".pdf"))
    import_extra("matplotlib.figure")


def beam_scan(plan: Plan, sweep: Correlations, angles: Array) -> Array:
    """The power that delay and sum finds at each angle, over the beams that look there.

    A lone source without noise gives its power at one antenna.
    """
    matrices, combiners = align(plan, sweep).matrices, plan._effective.conj().swapaxes(0, 1)
    powers, gains = [], []
    for part in np.array_split(angles, -(-len(angles) // 128)):
        arrivals = steering(plan.antennas, part, plan.spacing).reshape(plan.chains, -1, len(part))
        responses = (combiners @ arrivals).swapaxes(0, 1)
        powers.append((responses.conj() * (matrices @ responses)).real.sum((0, 1)))
        gains.append(((abs(responses) ** 2).sum(1) ** 2).sum(0))
    gain = np.concatenate(gains)
    return np.asarray(np.concatenate(powers) / np.maximum(gain, 1e-4 * gain.max()))


def _decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, 1e-300)))


def _axes(title: str) -> Any:
    axes = import_extra("matplotlib.figure").Figure((8, 4.5), layout="constrained").subplots()
    axes.set_title(ascii(title)[1:-1], parse_math=False, usetex=False)  # any font can show this
    axes.grid(alpha=0.3)
    return axes


def _save(axes: Any, path: Path) -> None:
    with atomic_path(path) as draft:
        axes.figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


def plot_spectrum(
    path: Path, title: str, plan: Plan, sweep: Correlations, found: Estimate, reconstruction: str
) -> None:
    axes = _axes(title)
    angles = np.union1d(np.linspace(-90, 90, max(1801, 4 * plan.antennas)), found.angles)
    scan = _decibels(beam_scan(plan, sweep, angles))
    levels = _decibels(found.powers)
    axes.plot(angles, scan, color="C7", label="beam scan")
    if len(levels):
        try:
            scm = reconstruct(plan, sweep, reconstruction)
            music = _decibels(music_spectrum(scm, len(levels), angles, plan.spacing))
        except ValueError as error:
            warn(f"the plot has no MUSIC spectrum: {error}")
        else:
            music += scan.max() - music.max()
            axes.plot(
                angles, music, color="C0", linewidth=1, label="MUSIC, scaled to the same peak"
            )
        spread = np.minimum(2 * found.std, 180)
        label = "estimates, with 2 standard errors"
        axes.errorbar(found.angles, levels, xerr=spread, fmt="o", color="C3", ms=5, label=label)
    if len(levels) <= 8:
        _label_sources(axes, found.angles, levels)
    top = max([scan.max(), *levels])
    bottom = max(axes.get_ylim()[0], top - 80)
    axes.set(xlim=(-90, 90), xticks=range(-90, 91, 15), xlabel=_ANGLE)
    axes.set(ylim=(bottom, top + max(0.15 * (top - bottom), 1)), ylabel="power at one antenna / dB")
    axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)
    _save(axes, path)


def _label_sources(axes: Any, angles: Array, levels: Array) -> None:
    """A label leans away from a near neighbour."""
    near = np.diff(angles, prepend=-np.inf, append=np.inf) < 12
    for index, point in enumerate(zip(angles, levels, strict=True)):
        side = ("right", "center", "left")[1 + int(near[index]) - int(near[index + 1])]
        look = {"ha": side, "color": "C3", "textcoords": "offset points"}
        axes.annotate(f"{point[0]:.2f}\N{DEGREE SIGN}", point, (0, 7), **look)


def plot_track(path: Path, title: str, track: list[Array], times: Array | None) -> None:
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
        vmin=min(bottom, top - 10),  # so that chance does not span the colours
        vmax=top,
        rasterized=len(angles) > 10_000,
    )
    axes.figure.colorbar(dots, label="power at one antenna / dB")
    axes.update_datalim([(moments[0], 0), (moments[-1], 0)], updatey=not len(angles))
    axes.set(xlabel="sweep" if times is None else "time / s", ylabel=_ANGLE)
    axes.locator_params("x", integer=times is None)
    _save(axes, path)
