"""Seeded trials of panels and custom arrays against the bound."""

from typing import NamedTuple

import numpy as np

import hscm


def _fully_connected() -> hscm.Plan:
    phases = np.random.default_rng(1).random((24, 4, 32))
    return hscm.Plan.custom(hscm.Plan.panel((4, 8), (1, 1)).positions, np.exp(2j * np.pi * phases))


def _circle() -> hscm.Plan:
    places = 0.38 * np.exp(2j * np.pi * np.arange(5) / 5)  # 0.45 wavelengths apart
    return hscm.Plan.custom(np.c_[places.real, places.imag, np.zeros(5)], np.eye(5)[None])


PLANS = {
    "8x16 in 4x4": hscm.Plan.panel((8, 16), (4, 4)),
    "12x8 in 3x1": hscm.Plan.panel((12, 8), (3, 1)),
    "12x8 in 3x1, rows 0.7 apart": hscm.Plan.panel(
        (12, 8), (3, 1), spacing=(0.7, 0.5), sector=((-60, 60), (-40, 20))
    ),
    "16x16 in 8x8": hscm.Plan.panel((16, 16), (8, 8)),
    "4x8, fully connected": _fully_connected(),
    "digital circle of 5": _circle(),
}


def draw_sweep(plan: hscm.Plan, trial: int) -> tuple[np.ndarray, np.ndarray, hscm.Correlations]:
    """Azimuths, elevations and their sweep, at 0 dB and 200 snapshots."""
    random = np.random.default_rng([1, trial])
    if plan.model.measures_elevation:
        azimuths, elevations = random.uniform(-3, 3, (2, 3)) + np.array(
            [[-27.4, 11.9, 38.2], [-12.3, 4.6, -21.8]]
        )
    else:
        azimuths, elevations = random.uniform(-30, 30, 2) + np.array([-100, 40]), np.zeros(2)
    samples = hscm.simulate(plan, azimuths, 0, 200, random, elevations=elevations)
    return azimuths, elevations, hscm.correlate(samples)


class BoundRatios(NamedTuple):
    counted: float  # the share of trials with the right count
    ratios: np.ndarray  # of the RMSE to the bound: in azimuth, and in elevation if it is measured


def bound_trials(plan: hscm.Plan, trials: int) -> BoundRatios:
    errors, bounds = [], []
    for trial in range(trials):
        azimuths, elevations, sweep = draw_sweep(plan, trial)
        found = hscm.estimate(plan, sweep)
        if len(found.angles) == len(azimuths):
            rises = [] if found.elevations is None else [found.elevations - elevations]
            errors.append([found.angles - azimuths, *rises])
            bounds.append(hscm.crb(plan, azimuths, 0, 200, elevations=elevations).diagonal())
    squares = np.square(errors)
    ratios = squares.mean((0, 2)) / np.reshape(bounds, squares.shape).mean((0, 2))
    return BoundRatios(len(errors) / trials, np.sqrt(ratios))
