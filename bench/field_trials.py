"""Seeded trials in the field, which the benchmarks run in full and the tests in part."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import hscm
from bench.field_scenes import city_scene, field_scene
from bench.verdicts import judge_city, judge_field

LINE = hscm.Plan(64, 4)
PANEL = hscm.Plan.panel((8, 16), (4, 4))
SMALL = [(m, n) for m in range(2, 9) for n in range(1, m + 1) if m % n == 0]  # antennas, chains


class FieldShares(NamedTuple):
    right: float
    warned: float
    silently_wrong: float
    covered: float  # errors within 1.96 std
    size_error: float  # the median, of spreads or distances; 0 where the scene has none


def field_trials(name: str, plan: hscm.Plan, trials: int, snr_db: float = 10) -> FieldShares:
    draws = (field_scene(name, plan, np.random.default_rng([1, t]), snr_db) for t in range(trials))
    verdicts = [judge_field(draw, hscm.estimate(draw.plan, draw.sweep)) for draw in draws]
    right, warned = np.array([verdict[:2] for verdict in verdicts]).T
    sigmas = np.concatenate([verdict.sigmas for verdict in verdicts])
    sizes = np.concatenate([verdict.sizes for verdict in verdicts])
    return FieldShares(
        right.mean(),
        warned.mean(),
        (~right & ~warned).mean(),
        np.mean(abs(sigmas) <= 1.96) if len(sigmas) else 0.0,
        np.median(abs(sizes - 1)) if len(sizes) else 0.0,
    )


class CityShares(NamedTuple):
    """The means of the fields of a `CityVerdict`."""

    strongest: float
    echoes: float
    labelled: float
    stray: float
    warned: float


def city_trials(path: Path, plan: hscm.Plan, trials: int, bandwidth_mhz: float) -> CityShares:
    """A line lists echoes and is held to 0.25 degrees; a panel lists none and is held to 1."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    line, verdicts = plan.kind == "line", []
    for trial in range(trials):
        draw = city_scene(table, plan, np.random.default_rng([1, trial]), bandwidth_mhz * 1e6)
        found = hscm.estimate(plan, draw.sweep, echoes=line)
        verdicts.append(judge_city(draw, found, 0.25 if line else 1))
    columns = (np.hstack(column) for column in zip(*verdicts, strict=True))
    return CityShares(*(column.sum() / max(len(column), 1) for column in columns))


def share_counted_as_one(antennas: int, chains: int, unequal: str, trials: int) -> float:
    """One source at 20 dB, with 3 dB rms between the "chains" or between the "antennas"."""
    plan, right = hscm.Plan(antennas, chains), 0
    name, count = ("chain_gains", chains) if unequal == "chains" else ("gains", antennas)
    for trial in range(trials):
        random = np.random.default_rng([1, trial])
        gains = {name: 10 ** (random.normal(0, 3, count) / 20)}
        samples = hscm.simulate(plan, [random.uniform(-50, 50)], 20, 256, random, **gains)
        right += len(hscm.estimate(plan, hscm.correlate(samples)).angles) == 1
    return right / trials
