"""Seeded trials of a dual-polarised panel: beside the bound, and with every effect at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import hscm
from hscm.model.geometry import unit_vectors
from hscm.receiver.simulation import draw_envelopes, gain_errors

PLAN = hscm.Plan.panel((8, 16), (4, 4), polarizations=2)

# Each draws so many Jones vectors.
STATES: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "any": lambda random, count: random.normal(size=(count, 2, 2)) @ [1, 1j],
    "equal": lambda random, count: np.exp(2j * np.pi * random.random((count, 2))),
    "one port": lambda random, count: np.eye(2)[random.integers(2, size=count)],
}
_USERS = np.array([[-27.4, 11.9, 38.2], [-12.3, 4.6, -21.8]])  # azimuths and elevations
_RAYS = 20  # of a spread user


def three_users(state: str, snr_db: float, trial: int) -> dict[str, Any]:
    """The arguments of `simulate` and of `crb`."""
    random = np.random.default_rng([2, trial])
    azimuths, elevations = _USERS + random.uniform(-3, 3, _USERS.shape)
    scene = {"angles": azimuths, "elevations": elevations, "jones": STATES[state](random, 3)}
    return scene | {"snr_db": snr_db, "snapshots": 200}


class Accuracy(NamedTuple):
    counted: float  # the share of trials with three paths and no warning
    over_bound: float  # the RMSE of both angles, each in units of its bound
    over_std: float  # and of its stated standard error


def accuracy(state: str, snr_db: float, trials: int) -> Accuracy:
    by_bound, by_std = [], []
    for trial in range(trials):
        scene = three_users(state, snr_db, trial)
        found = hscm.estimate(PLAN, hscm.correlate(hscm.simulate(PLAN, **scene, seed=trial)))
        if len(found.angles) == 3 and not found.warnings:
            misses = np.r_[found.angles - scene["angles"], found.elevations - scene["elevations"]]
            by_bound.append(misses**2 / hscm.crb(PLAN, **scene).diagonal())
            by_std.append((misses / np.r_[found.std, found.elevation_std]) ** 2)
    return Accuracy(len(by_std) / trials, np.mean(by_bound) ** 0.5, np.mean(by_std) ** 0.5)


def _widths_apart(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Between rows of azimuth and elevation, in beam widths."""
    changes = unit_vectors(*some.T)[:, :, None] - unit_vectors(*others.T)[:, None]
    return PLAN.model.geometry.beam_widths(changes.reshape(3, -1)).reshape(changes.shape[1:])


class Site:
    """One to four users at 0 to 20 dB. Three in ten are spread, and half the others have one or two
    echoes, each of its own polarisation. Three in ten fade or come in bursts."""

    def __init__(self, state: str, trial: int) -> None:
        self._random = np.random.default_rng([3, trial])
        self._state = state
        self._rows: list[tuple[Any, ...]] = []
        self.paths = np.empty((0, 2))
        self.users = np.array([self._add_user() for _ in range(self._random.integers(1, 5))])

    def _new_path(self) -> tuple[np.ndarray, np.ndarray]:
        """A direction at least 1.5 beam widths from the others, and its polarisation."""
        while True:
            direction = self._random.uniform((-55, -25), (55, 5), (1, 2))
            if _widths_apart(direction, self.paths).min(initial=2) > 1.5:
                self.paths = np.vstack([self.paths, direction])
                return direction[0], STATES[self._state](self._random, 1)[0]

    def _add_user(self) -> np.ndarray:
        random, signal = self._random, len(self._rows)
        (direction, jones), snr_db = self._new_path(), random.uniform(0, 20)
        unsteady = ({"fading": True}, {"duty": 0.6})[random.integers(2)]
        levels = draw_envelopes(random, PLAN.beams, 1, **unsteady if random.random() < 0.3 else {})
        if random.random() < 0.3:
            offsets = random.laplace(size=(_RAYS, 2))
            offsets = (offsets - offsets.mean(0)) / offsets.std(0) * random.uniform(0.5, 2)
            for ray, offset in enumerate(offsets * (1, 0.5)):
                share_db = snr_db - 10 * np.log10(_RAYS)
                self._rows.append((direction + offset, share_db, jones, signal + ray, levels))
            return direction
        self._rows.append((direction, snr_db, jones, signal, levels))
        for _ in range(random.choice([0, 0, 1, 2])):
            echo, turned = self._new_path()
            self._rows.append((echo, snr_db - random.uniform(3, 10), turned, signal, levels))
        return direction

    def sweep(self) -> hscm.Correlations:
        """The antennas have errors of 0.5 dB and 5 degrees, and the chains of 0.5 dB."""
        directions, snr_db, jones, signals, levels = zip(*self._rows, strict=True)
        azimuths, elevations = np.transpose(directions)
        samples = hscm.simulate(
            PLAN,
            azimuths,
            snr_db,
            256,
            self._random,
            elevations=elevations,
            coherent=signals,
            jones=jones,
            envelopes=np.hstack(levels),
            gains=gain_errors(self._random, PLAN.antennas, 0.5, 5),
            chain_gains=gain_errors(self._random, PLAN.chains, 0.5, 0),
            oversampling=1.25,
        )
        return hscm.correlate(samples)


class Shares(NamedTuple):
    found: float  # of the users, within a quarter of a beam width
    ghosts: float  # of the listed paths, over a beam width from every true one
    right: float  # of the sweeps, with every user and no ghost


def mixed_scenes(state: str, trials: int) -> Shares:
    hits, ghosts = [], []
    for trial in range(trials):
        site = Site(state, trial)
        found = hscm.estimate(PLAN, site.sweep())
        listed = np.c_[found.angles, found.elevations]
        hits.append(_widths_apart(site.users, listed).min(1, initial=1) < 0.25)
        ghosts.append(_widths_apart(listed, site.paths).min(1) > 1)
    right = [hit.all() and not ghost.any() for hit, ghost in zip(hits, ghosts, strict=True)]
    return Shares(np.hstack(hits).mean(), np.hstack(ghosts).mean(), float(np.mean(right)))


def false_alarms(trials: int) -> int:
    """How many sweeps of noise alone give a source."""
    sweeps = (hscm.simulate(PLAN, [], snapshots=64, seed=trial) for trial in range(trials))
    return sum(len(hscm.estimate(PLAN, hscm.correlate(sweep)).angles) > 0 for sweep in sweeps)
