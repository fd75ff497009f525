"""Sites with every effect at once, on an imperfect array: scenes, a beam scan, and the score."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

import hscm
from hscm.checks import Array
from hscm.model.geometry import unit_vectors
from hscm.receiver.simulation import gain_errors

LINE = hscm.Plan(64, 4)
PANEL = hscm.Plan.panel((8, 16), (4, 4))
EFFECTS = ("errors", "spread", "echoes", "unsteady")
SNAPSHOTS = 256

# A cluster's rays, for a spread of 1 (3GPP TR 38.901, table 7.5-3).
_RAYS = np.outer(
    [1, -1], [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551]
).ravel()
_APART = 1.5  # beam widths between any two paths
_FOUND = 0.25  # a user is found within this many beam widths,
_GHOST = 1.0  # and a path beyond this from every true one is a ghost
_BAND = 0.8  # of the sample rate, that an imperfect receiver's filter passes


def widths_apart(plan: hscm.Plan, first: Array, second: Array) -> Array:
    """Beam widths between two lists of (azimuth, elevation): (first, second)."""
    places = plan.model.geometry.positions
    spans = np.where(np.ptp(places, axis=0) > 0, np.ptp(places, axis=0) + 0.5, 0)
    a, b = (unit_vectors(*np.reshape(each, (-1, 2)).T).T * spans for each in (first, second))
    return np.asarray(np.linalg.norm(a[:, None] - b, axis=2))


def _gauss(random: np.random.Generator, *shape: int) -> Array:
    return np.asarray(random.normal(size=(*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j])


class Signal(NamedTuple):
    responses: Array  # (beams, chains, uncorrelated parts)
    law: str  # "steady", "fading" or "bursty"
    duty: float = 0.6


class Site(NamedTuple):
    """A scene that stands still. Directions are rows of (azimuth, elevation)."""

    plan: hscm.Plan
    users: Array  # each one's direct path
    paths: Array
    signals: list[Signal]
    chain_gains: Array | None  # None for a perfect receiver

    def sweep(self, random: np.random.Generator, beams: Array | None = None) -> hscm.Correlations:
        """Draw a sweep of those beams, by default of all."""
        taken = np.arange(self.plan.beams) if beams is None else beams
        count = SNAPSHOTS if self.chain_gains is None else round(_BAND * SNAPSHOTS)
        covariance = self.plan.model.network.noise[taken].astype(complex)
        for responses, law, duty in self.signals:
            swings = {
                "steady": np.ones(len(taken)),
                "fading": random.exponential(size=len(taken)),
                "bursty": random.random(len(taken)) < duty,
            }[law]
            own = responses[taken]
            covariance += swings[:, None, None] * (own @ own.conj().swapaxes(1, 2))
        samples = np.linalg.cholesky(covariance) @ _gauss(random, *covariance.shape[:2], count)
        if self.chain_gains is not None:
            samples *= self.chain_gains[:, None]
        # A filter leaves fewer independent snapshots than the receiver counts.
        return hscm.Correlations(samples @ samples.conj().swapaxes(1, 2) / count, SNAPSHOTS)


def responses_of(plan: hscm.Plan, directions: Array, gains: Array | float = 1.0) -> Array:
    """The chains' response to each (azimuth, elevation): (beams, chains, directions)."""
    steering = plan.model.geometry.steering(*np.reshape(directions, (-1, 2)).T)
    return plan.model.network.outputs(np.reshape(gains, (-1, 1)) * steering)


def cluster(plan: hscm.Plan, centre: Array, degrees: float, random: np.random.Generator) -> Array:
    """The rays of a spread source, which on a panel is half as tall as it is wide."""
    rises = random.permutation(_RAYS) / 2 * plan.model.measures_elevation
    return np.asarray(centre + degrees * np.column_stack([_RAYS, rises]))


def mixed_site(
    plan: hscm.Plan, random: np.random.Generator, effects: Iterable[str] = EFFECTS
) -> Site:
    """One to four users at 0 to 20 dB. Each may be spread, have echoes, and be unsteady."""
    effects, paths, users, signals = set(effects), [], [], []
    flawed = "errors" in effects
    gains = gain_errors(random, plan.antennas, 0.5, 5) if flawed else 1.0

    def free_direction() -> Array:
        for _ in range(2000):
            rise = random.uniform(-25, 5) * plan.model.measures_elevation
            direction = np.array([random.uniform(-55, 55), rise])
            if not paths or widths_apart(plan, direction, np.array(paths)).min() > _APART:
                break
        paths.append(direction)
        return direction

    for _ in range(random.integers(1, 5 if plan.antennas >= 64 else 3)):
        users.append(direct := free_direction())
        if "spread" in effects and random.random() < 0.3:
            rays = cluster(plan, direct, random.uniform(0.5, 2), random)
            heard = responses_of(plan, rays, gains) / len(rays) ** 0.5
        else:
            echoes = random.integers(1, 3) if "echoes" in effects and random.random() < 0.5 else 0
            sizes = 10 ** (-random.uniform(3, 10, echoes) / 20)
            amplitudes = np.r_[1, sizes * np.exp(2j * np.pi * random.random(echoes))]
            directions = np.array([direct, *(free_direction() for _ in range(echoes))])
            heard = responses_of(plan, directions, gains) @ amplitudes[:, None]
        unsteady = "unsteady" in effects and random.random() < 0.3
        law = str(random.choice(["fading", "bursty"])) if unsteady else "steady"
        signals.append(Signal(heard * 10 ** (random.uniform(0, 20) / 20), law))
    chain_gains = 10 ** (random.normal(0, 0.5, plan.chains) / 20) if flawed else None
    return Site(plan, np.array(users), np.array(paths), signals, chain_gains)


def directions_of(found: hscm.Estimate) -> Array:
    rises = 0 * found.angles if found.elevations is None else found.elevations
    return np.column_stack([found.angles, rises])


@cache
def _scan_grid(plan: hscm.Plan) -> tuple[Array, Array]:
    rises = np.arange(-40, 20.1, 1) if plan.model.measures_elevation else np.zeros(1)
    turns = np.arange(-70, 70.01, 0.5 if plan.model.measures_elevation else 0.05)
    grid = np.stack(np.meshgrid(turns, rises), -1)
    return grid, plan.model.geometry.steering(*grid.reshape(-1, 2).T).astype(np.complex64)


def beam_scan(plan: hscm.Plan, sweep: hscm.Correlations, count: int) -> Array:
    """The `count` highest peaks of delay and sum over the reconstructed covariance."""
    grid, steering = _scan_grid(plan)
    scm = hscm.reconstruct(plan, sweep, "toeplitz").astype(np.complex64)
    powers = (steering.conj() * (scm @ steering)).sum(0).real.reshape(grid.shape[:2])
    peaks = powers == maximum_filter(powers, 3)
    return np.asarray(grid[peaks][np.argsort(-powers[peaks])[:count]])


class Verdict(NamedTuple):
    found: Array  # for each user
    ghosts: Array  # for each listed path

    @property
    def right(self) -> bool:
        return bool(self.found.all() and not self.ghosts.any())


def judge(site: Site, listed: Array) -> Verdict:
    return Verdict(
        widths_apart(site.plan, site.users, listed).min(1, initial=np.inf) < _FOUND,
        widths_apart(site.plan, listed, site.paths).min(1) > _GHOST,
    )


class MixedShares(NamedTuple):
    users: float
    ghosts: float
    right: float
    warned: float = 0.0  # of the right sweeps
    covered: float = 0.0  # errors of the users found, within 1.96 std


def shares_of(verdicts: list[Verdict]) -> MixedShares:
    found, ghosts = (np.concatenate(column) for column in zip(*verdicts, strict=True))
    return MixedShares(found.mean(), ghosts.mean(), np.mean([each.right for each in verdicts]))


def draws(
    plan: hscm.Plan, trials: int, effects: Iterable[str] = EFFECTS
) -> Iterable[tuple[Site, hscm.Correlations]]:
    for trial in range(trials):
        random = np.random.default_rng([30, trial])
        site = mixed_site(plan, random, effects)
        yield site, site.sweep(random)


def mixed_trials(plan: hscm.Plan, trials: int, effects: Iterable[str] = EFFECTS) -> MixedShares:
    verdicts, warned, sigmas = [], [], []
    for site, sweep in draws(plan, trials, effects):
        found = hscm.estimate(plan, sweep)
        listed = directions_of(found)
        verdicts.append(verdict := judge(site, listed))
        warned += [bool(found.warnings)] * verdict.right
        for user in site.users[verdict.found]:
            nearest = widths_apart(plan, user, listed).argmin()
            sigmas.append(abs(found.angles[nearest] - user[0]) / found.std[nearest])
    return shares_of(verdicts)._replace(
        warned=np.mean(warned), covered=np.mean(np.less(sigmas, 1.96))
    )


def trials_of(
    plan: hscm.Plan, trials: int, find: Callable[[Site, hscm.Correlations], Array]
) -> MixedShares:
    """The same draws, for another finder."""
    return shares_of([judge(site, find(site, sweep)) for site, sweep in draws(plan, trials)])
