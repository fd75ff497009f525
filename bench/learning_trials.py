"""Seeded runs of a tracker that learns the gains of its array."""

from typing import NamedTuple

import numpy as np

import hscm
from hscm.receiver.simulation import gain_errors

LINE = hscm.Plan(64, 4)
PANEL = hscm.Plan.panel((8, 16), (4, 4))
SNR_DB, SNAPSHOTS = 10, 256
SPEED = 0.1  # degrees a sweep, at most


def faulty_gains(plan: hscm.Plan, random: np.random.Generator) -> np.ndarray:
    """Errors of 1 dB and 15 degrees on the antennas, and any phase on the chains."""
    chains = abs(plan.network[0]).argmax(0)
    phases = np.exp(2j * np.pi * random.random(plan.chains))
    return gain_errors(random, plan.antennas, 1, 15) * phases[chains]


def error_db(plan: hscm.Plan, found: np.ndarray, truth: np.ndarray) -> float:
    """The mean square error of a line's or a panel's gains, up to a port's constant and a tilt."""
    places = plan.model.geometry.positions
    grid = (found / truth).reshape(plan.polarizations, len(np.unique(places[:, 2])), -1)
    shape = np.array(grid.shape[1:])
    spectrum = abs(np.fft.fft2(grid, 8 * shape)).sum(0)
    peak = np.unravel_index(spectrum.argmax(), spectrum.shape) / (8 * shape)
    grid = grid * np.exp(-2j * np.pi * np.tensordot(peak, np.indices(shape), 1))
    errors = np.log(grid / grid.mean((1, 2), keepdims=True)).reshape(len(grid), -1)
    errors -= errors.mean(1, keepdims=True)
    places = places - places.mean(0)
    errors -= 1j * places @ np.linalg.lstsq(places, errors.imag.mean(0), rcond=None)[0]
    return float(10 * np.log10(np.mean(abs(errors) ** 2) + 1e-30))


class Users:
    """Three users, each in its own third of the sector, who move at their own speeds."""

    def __init__(self, plan: hscm.Plan, random: np.random.Generator) -> None:
        self.plan, self.random = plan, random
        self.angles = np.array([-35, 0, 35]) + random.uniform(-10, 10, 3)
        self.rates = random.uniform(-SPEED, SPEED, 3)
        self.elevations = random.uniform(-25, 25, 3) * plan.positions[:, 2].any()

    def sweep(self, gains: np.ndarray | None, snr_db: float = SNR_DB) -> hscm.Correlations:
        self.rates *= np.where(abs(self.angles + self.rates - [-35, 0, 35]) > 14, -1, 1)
        self.angles = self.angles + self.rates
        scene = self.angles, snr_db, SNAPSHOTS, self.random
        return hscm.correlate(
            hscm.simulate(self.plan, *scene, elevations=self.elevations, gains=gains)
        )


def learning_run(
    plan: hscm.Plan, seed: int, sweeps: int, drift_deg: float = 0, budget: int | None = None
) -> np.ndarray:
    """The error in dB after each sweep, while every antenna's phase walks by `drift_deg` rms."""
    random = np.random.default_rng([2, seed])
    gains, users = faulty_gains(plan, random), Users(plan, random)
    tracker, errors = hscm.Tracker(plan, learn=True, budget=budget), []
    for _ in range(sweeps):
        gains = gains * gain_errors(random, plan.antennas, 0, drift_deg)
        found = tracker.update(users.sweep(gains))
        assert budget is None or found.work <= budget
        errors.append(error_db(plan, tracker.gains, gains))
    return np.array(errors)


def ghosts_of_newcomer(seed: int, still_sweeps: int, faulty: bool, learn: bool = True) -> int:
    """The sweeps, of 20, that list a false path or miss a newcomer, once it has had time to show.

    Before it came, the tracker heard only one still source and its echo, 3 to 15 dB weaker.
    """
    random = np.random.default_rng([3, seed])
    gains = gain_errors(random, LINE.antennas, 0.5, 5) if faulty else None
    source, newcomer = random.uniform(-40, -20), random.uniform(20, 40)
    paths = {
        "azimuth_deg": [source, source + random.uniform(3, 25), newcomer],
        "power_db": [0, -random.uniform(3, 15), 0],
        "phase_deg": [0, random.uniform(0, 360), 0],
        "signal": [0, 0, 1],
    }
    tracker, wrong = hscm.Tracker(LINE, learn=learn), 0
    for sweep in range(-still_sweeps, 25):
        heard = {name: column[: 2 if sweep < 0 else 3] for name, column in paths.items()}
        samples = hscm.simulate(
            LINE, snr_db=SNR_DB, snapshots=SNAPSHOTS, seed=random, paths=heard, gains=gains
        )
        apart = abs(tracker.update(hscm.correlate(samples)).angles[:, None] - paths["azimuth_deg"])
        wrong += sweep >= 5 and ((apart.min(1) > 0.5).any() or (apart[:, 2] > 0.5).all())
    return int(wrong)


class GoodArray(NamedTuple):
    error_db: float  # of the gains at the end
    plain: np.ndarray  # the errors of the tracks in degrees, without learning
    learning: np.ndarray


def good_array_run(seed: int, sweeps: int) -> GoodArray:
    users = Users(LINE, np.random.default_rng([4, seed]))
    trackers, errors = [hscm.Tracker(LINE, learn=learn) for learn in (False, True)], []
    for sweep in range(sweeps):
        heard = users.sweep(None)
        found = [tracker.update(heard).angles for tracker in trackers]
        if sweep >= 10:
            errors.append([abs(angles[:, None] - users.angles).min(0) for angles in found])
    left = error_db(LINE, trackers[1].gains, np.ones(LINE.antennas))
    return GoodArray(left, *np.swapaxes(errors, 0, 1))
