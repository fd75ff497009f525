"""The scenes on which `footprint` measures the direction finders: three sources at 0 dB."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ..beams.steering import steer
from ..checks import Array
from ..correlation import Correlations, correlate
from ..directions.likelihood import fit
from ..directions.result import Estimate
from ..receiver.plan import Plan
from ..receiver.simulation import simulate
from ..reference.formats import Format
from ..study.serving import Cell, random_cell
from . import tracks
from .steering import beam_vector
from .vectors import DIRECTIONS, Search, Vector, make_vector

SNAPSHOTS = 256
BLOCK = 64
ANGLES = np.array([-31.3, 7.7, 42.1])
ELEVATIONS = np.array([-12.4, 3.9, 20.6])
STEP = 0.05  # degrees from one sweep to the next
CAPACITY = 4  # where the count is not given
TRACKED_SWEEPS = 32
BUDGETS = (500, 2000)

_LINE = Plan(64, 4)
_SHIFTED = Plan(64, 4, phase_bits=5)
_PANEL = Plan.panel((8, 16), (4, 4))


def _samples(plan: Plan, number: int = 0, **effects: Any) -> Array:
    elevations = ELEVATIONS + number * STEP if plan.kind == "panel" else None
    scene = {"angles": ANGLES + number * STEP, "elevations": elevations} | effects
    return simulate(plan, snapshots=SNAPSHOTS, seed=number + 1, adc_bits=12, **scene)


def _sweep(plan: Plan, number: int = 0, **effects: Any) -> Correlations:
    return correlate(_samples(plan, number, **effects))


def _warm(plan: Plan, call: str) -> Vector:
    start = fit(plan, _sweep(plan, 1), len(ANGLES))
    return make_vector("a warm start", plan, _sweep(plan), len(ANGLES), ["ml"], Search(call), start)


@cache
def cold() -> Vector:
    """Every direction finder, with the count given."""
    return make_vector("a cold start", _LINE, _sweep(_LINE), len(ANGLES), DIRECTIONS)


@cache
def fits() -> dict[str, Vector]:
    """The likelihood's other uses, by their row in the table."""
    counting = Search("hscm_ml", counting=True)
    return {
        "ml, warm": _warm(_LINE, "hscm_ml"),
        "ml, counting": make_vector("a count", _LINE, _sweep(_LINE), CAPACITY, ["ml"], counting),
        "locate, warm, 8x16": _warm(_PANEL, "hscm_locate"),
    }


@cache
def tracked() -> Vector:
    """From the first sweep on, so with the search that finds the three."""
    sweeps = [_sweep(_LINE, number) for number in range(TRACKED_SWEEPS)]
    return tracks.from_means("a run of sweeps", _LINE, sweeps, CAPACITY)


@cache
def first_sweep() -> tuple[Vector, Vector]:
    """From its DMA blocks and from its means. What the first costs more is its correlation."""
    return (
        tracks.from_blocks("DMA blocks", _LINE, [_samples(_LINE)], CAPACITY, Format(), BLOCK),
        tracks.from_means("a sweep", _LINE, [_sweep(_LINE)], CAPACITY),
    )


def _users(seed: int, number: int) -> tuple[Cell, Estimate]:
    """Three users, half of them with an echo, and an interferer, after so many sweeps."""
    cell = random_cell(_SHIFTED, np.random.default_rng(seed), 3)
    cell = cell._replace(azimuths=cell.azimuths + number * STEP)
    return cell, cell.stated(_SHIFTED, np.random.default_rng([seed, number]))


def warm_beam(seed: int) -> Vector:
    """From the beam of the sweep before."""
    start = steer(_SHIFTED, _users(seed, 0)[1], range(3))
    return beam_vector("a warm beam", _SHIFTED, _users(seed, 1)[1], range(3), start)


@cache
def beams() -> dict[str, Vector]:
    """A data beam's calls, by their row in the table."""
    cell, found = _users(0, 0)
    cold = steer(_SHIFTED, found, range(3))
    measured = cell.sweep(cold.plan, np.random.default_rng(1), SNAPSHOTS)
    return {
        "steer": beam_vector("a cold beam", _SHIFTED, found, range(3)),
        "steer, warm": warm_beam(0),
        "combine": beam_vector("a combiner", _SHIFTED, found, range(3), cold, measured),
    }


def _hard_sweeps() -> Iterator[tuple[str, Correlations]]:
    random, good = np.random.default_rng(1), _sweep(_LINE)
    yield "three sources", good
    yield "a DC offset", _sweep(_LINE, dc_offset=[9, -7j, 5 + 5j, -12])
    yield "noise alone", _sweep(_LINE, angles=[])
    yield "twenty sources", _sweep(_LINE, angles=np.linspace(-70, 72, 20), snr_db=10)
    yield "a wrong chain order", good._rewire((2, 0, 3, 1), conjugate=False)
    yield "a conjugated receiver", good._rewire((0, 1, 2, 3), conjugate=True)
    # Each beam has its own mixture of the chains and its own level, which no scene explains.
    mixtures = random.standard_normal((*good.matrices.shape, 2)) @ [1, 1j]
    mixtures *= random.random((_LINE.beams, 1, 1))
    yield "random matrices", Correlations(mixtures @ mixtures.conj().swapaxes(1, 2), SNAPSHOTS)


@cache
def under_budget(budget: int) -> list[Vector]:
    """A count on the good sweep, and on each of several that are hard or wrong."""
    search = Search(counting=True, budget=budget)
    return [
        make_vector(name, _LINE, sweep, CAPACITY, ["ml"], search) for name, sweep in _hard_sweeps()
    ]
