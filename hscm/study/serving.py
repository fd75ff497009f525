"""Users to serve: scenes with their true channels, and the rates that a beam gives on those."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..correlation import Correlations, correlate
from ..directions.result import Estimate, Found
from ..receiver.plan import Plan
from ..receiver.simulation import gain_errors, simulate

_ERROR_WIDTHS = 0.01  # the rms error of a stated direction, in beam widths


class Cell(NamedTuple):
    """Paths at an array with errors. The users are the first signals, and the rest interfere."""

    azimuths: Array
    elevations: Array
    amplitudes: Array  # complex, over the noise at one antenna
    signals: Array  # labels that count from 0
    users: int
    gains: Array  # the antennas' errors, which no plan knows

    def channels(self, plan: Plan) -> Array:
        """Return each signal at each antenna: (antennas, signals)."""
        paths = plan.model.geometry.steering(self.azimuths, self.elevations) * self.amplitudes
        mixing = self.signals[:, None] == np.arange(self.signals.max() + 1)
        return np.asarray(self.gains[:, None] * paths @ mixing)

    def sweep(self, plan: Plan, random: np.random.Generator, snapshots: int = 256) -> Correlations:
        """Simulate the plan's beams, and correlate them."""
        phasors = self.amplitudes / abs(self.amplitudes)
        samples = simulate(
            plan,
            self.azimuths,
            20 * np.log10(abs(self.amplitudes)),
            snapshots,
            random,
            elevations=self.elevations,
            coherent=(self.signals[:, None] == self.signals) * np.outer(phasors, phasors.conj()),
            coupling=np.diag(self.gains),
        )
        return correlate(samples, settle=plan.settle)

    def stated(self, plan: Plan, random: np.random.Generator) -> Estimate:
        """Return the paths in their order, with small errors in direction and power."""
        count, tall = len(self.signals), plan.model.measures_elevation
        sizes = np.ptp(plan.positions[:, 1:], axis=0) + 0.5
        cosines = np.cos(np.radians([self.azimuths, self.elevations]))
        std = np.degrees(_ERROR_WIDTHS / sizes[:, None] / cosines)
        azimuths, elevations = np.array([self.azimuths, self.elevations]) + random.normal(0, std)
        if not tall:  # one row sees a cone
            azimuths = np.degrees(np.arcsin(np.sin(np.radians(azimuths)) * cosines[1]))
        powers = abs(self.amplitudes) ** 2 * 10 ** random.normal(0, 0.05, count)
        rises = elevations if tall else None
        found = Estimate(
            Found(azimuths, powers, 1.0, 0, rises, std[0], std[1], signals=self.signals)
        )
        found._plan = plan
        return found

    def strongest_paths(self) -> Array:
        """Return the index of each user's strongest path."""
        own = self.signals == np.arange(self.users)[:, None]
        return np.asarray((own * abs(self.amplitudes)).argmax(1))

    def paths_in(self, plan: Plan, found: Estimate) -> Array:
        """Return the path of `found` that is each user's strongest, or -1 where none is.

        A path counts if its response holds half the power of the true one's. Of two users that the
        result takes for one signal, the first gets it.
        """
        geometry, main = plan.model.geometry, self.strongest_paths()
        true = geometry.steering(self.azimuths[main], self.elevations[main])
        rises = 0.0 if found.elevations is None else found.elevations
        likeness = abs(true.conj().T @ geometry.steering(found.angles, rises)) / plan.antennas
        paths = np.full(self.users, -1)
        for user, row in enumerate(likeness):
            free = row * ~np.isin(found.signals, found.signals[paths[paths >= 0]])
            paths[user] = free.argmax() if free.max(initial=0) ** 2 >= 0.5 else -1
        return paths

    def sinrs(self, plan: Plan, paths: Array, network: Array, combiner: Array | None) -> Array:
        """Return `true_sinrs` for the users who have a path in `paths`, which is of `paths_in`."""
        channels, served = self.channels(plan), np.flatnonzero(paths >= 0)
        order = [*served, *np.setdiff1d(np.arange(channels.shape[1]), served)]
        return true_sinrs(network, channels[:, order], combiner)[: len(served)]


def cell_errors(plan: Plan, random: np.random.Generator) -> Array:
    """Each antenna's gain, with errors of 0.5 dB and 5 degrees rms."""
    return gain_errors(random, plan.antennas, 0.5, 5)


def random_cell(plan: Plan, random: np.random.Generator, users: int) -> Cell:
    """Users at 0 to 10 dB, half of them with an echo 6 dB down, and an interferer at 20 dB.

    >>> random_cell(Plan(64, 4), np.random.default_rng(1), 3).channels(Plan(64, 4)).shape
    (64, 4)
    """
    levels = np.append(10 ** (random.uniform(0, 10, users) / 20), 10)
    echoing = np.flatnonzero(random.random(users) < 0.5)
    echoes = levels[echoing] / 2 * np.exp(2j * np.pi * random.random(len(echoing)))
    signals = np.append(np.arange(users + 1), echoing)
    azimuths = random.uniform(-55, 55, len(signals))
    elevations = random.uniform(-25, 5, len(signals)) * plan.model.measures_elevation
    return Cell(
        azimuths, elevations, np.append(levels, echoes), signals, users, cell_errors(plan, random)
    )


def true_sinrs(network: Array, channels: Array, combiner: Array | None = None) -> Array:
    """Return each signal's SINR behind (chains, antennas) weights, with noise of 1 at an antenna.

    Without a `combiner` each gets the best there is. With one, row n is for signal n.

    >>> true_sinrs(np.ones((1, 4)), np.ones((4, 1))).round(6).tolist()
    [4.0]
    """
    outputs, noise = network.conj() @ channels, network.conj() @ network.T
    if combiner is None:
        gram = outputs.conj().T @ np.linalg.solve(noise, outputs)
        return np.asarray(1 / np.linalg.inv(np.eye(len(gram)) + gram).diagonal().real - 1)
    powers = abs(combiner.conj() @ outputs) ** 2
    passed = ((combiner.conj() @ noise) * combiner).sum(1).real
    return np.asarray(powers.diagonal() / (powers.sum(1) - powers.diagonal() + passed))


def sum_rate(sinrs: Array) -> float:
    """In bit/s/Hz."""
    return float(np.log2(1 + sinrs).sum())


def best_beams(plan: Plan, channels: Array) -> Array:
    """The usual practice: each user's strongest beam of the sweep, on the chains in turn."""
    best = (abs(plan.network.conj() @ channels) ** 2).sum(1).argmax(0)
    chains = np.arange(plan.chains)
    return np.asarray(plan.network[best[chains % len(best)], chains])
