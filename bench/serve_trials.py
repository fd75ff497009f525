"""Seeded trials of data beams, which the benchmarks run in full and the tests in part."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

import hscm
from hscm.checks import Array
from hscm.receiver.paths import table_columns
from hscm.study.serving import Cell, best_beams, cell_errors, sum_rate, true_sinrs

LINE = hscm.Plan(64, 4, phase_bits=5)
PANEL = hscm.Plan.panel((8, 16), (4, 4), phase_bits=5)

Finder = Callable[[hscm.Plan, Cell, np.random.Generator], hscm.Estimate]


def city_cell(paths: Any, plan: hscm.Plan, random: np.random.Generator, users: int) -> Cell:
    """Users from a table of `simulate` with phases, each at 10 dB on its strongest path."""
    columns = table_columns(paths)
    chosen = random.choice(np.unique(columns["signal"]), users, replace=False)
    table = {name: column[np.isin(columns["signal"], chosen)] for name, column in columns.items()}
    signals = np.unique(table["signal"], return_inverse=True)[1]
    peaks = np.array([table["power_db"][signals == signal].max() for signal in signals])
    sizes = 10 ** ((10 + table["power_db"] - peaks) / 20)
    amplitudes = sizes * np.exp(1j * np.radians(table["phase_deg"]))
    directions = table["azimuth_deg"], table["elevation_deg"]
    return Cell(*directions, amplitudes, signals, users, cell_errors(plan, random))


def estimated(plan: hscm.Plan, cell: Cell, random: np.random.Generator) -> hscm.Estimate:
    """The paths of one sweep."""
    return hscm.estimate(plan, cell.sweep(plan, random))


def stated(plan: hscm.Plan, cell: Cell, random: np.random.Generator) -> hscm.Estimate:
    """The true paths, nearly."""
    return cell.stated(plan, random)


def optimised(plan: hscm.Plan, channels: Array, users: int) -> Array:
    """Subarrays' weights of any phase that are optimised on the true channel, by SciPy."""
    wired = abs(plan.network[0])
    scaled = channels / np.sqrt(plan.subarray)

    def loss(phases: Array) -> tuple[float, Array]:
        passed = np.exp(-1j * phases)[:, None] * scaled
        outputs = wired @ passed
        errors = np.linalg.inv(np.eye(outputs.shape[1]) + outputs.conj().T @ outputs)
        own = errors.diagonal().real[:users]  # each is 1 / (1 + SINR)
        pulls = wired.T @ outputs @ (errors[:, :users] / own) @ errors[:users]
        return np.log(own).sum(), -2 * (pulls.conj() * passed).imag.sum(1)

    start = np.angle(channels[np.arange(plan.antennas), wired.argmax(0) % users])
    return np.asarray(wired * np.exp(1j * minimize(loss, start, jac=True, method="L-BFGS-B").x))


class Service(NamedTuple):
    """Mean sum rates in bit/s/Hz, and shares of the users. One who is not found gets nothing."""

    best_beams: float  # this and the next two have the best combiner for the true channel
    optimised: float
    steered: float
    adapted: float  # with the combiner from 1024 snapshots through the beam
    unadapted: float  # with the combiner from the paths
    everyone: float  # as `steered`, but pilots give those who were not found their combiner too
    found: float
    foreseen: float  # of those found: the expected SINR is within 3 dB of the best combiner's
    foreseen_adapted: float  # and of the adapted combiner's


def serve_trials(
    plan: hscm.Plan, draw: Callable[[np.random.Generator], Cell], find: Finder, trials: int
) -> Service:
    rates, seen, misses = np.zeros((trials, 6)), [], []
    for trial in range(trials):
        random = np.random.default_rng([1, trial])
        cell = draw(random)
        channels, users = cell.channels(plan), cell.users
        rivals = best_beams(plan, channels[:, :users]), optimised(plan, channels, users)
        rates[trial, :2] = [sum_rate(true_sinrs(rival, channels)[:users]) for rival in rivals]
        found = find(plan, cell, random)
        paths = cell.paths_in(plan, found)
        seen.append(paths >= 0)
        if (paths < 0).all():
            continue
        beams = hscm.steer(plan, found, paths[paths >= 0])
        adapted = beams.adapt(cell.sweep(beams.plan, random, 1024))
        combiners = None, adapted.combiner, beams.combiner
        sinrs = [cell.sinrs(plan, paths, beams.network, combiner) for combiner in combiners]
        everyone = true_sinrs(beams.network, channels)[:users]
        rates[trial, 2:] = [sum_rate(values) for values in (*sinrs, everyone)]
        misses.append(abs(10 * np.log10(sinrs[:2]) - beams.sinr_db))
    return Service(*rates.mean(0), np.mean(seen), *(np.hstack(misses) <= 3).mean(1))
