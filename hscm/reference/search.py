"""A search for steady, uncorrelated, far sources before a line, in plain NumPy.

It maximises the likelihood of `hscm_ml` by simpler steps and rules for counting, so the two agree
in a plain scene and need not elsewhere. It takes well-formed data: no dead chain, warm start or
loading against rounding.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .likelihood import Sweep
from .paper import Array

_ROUGH, _FINE = 0.03, 1e-6
_PATIENCE = 24
_EXCHANGES = 4


class Fit(NamedTuple):
    """The sources by ascending angle. `std` is the bound at the fit, before any widening."""

    angles: Array
    powers: Array
    std: Array
    noise: float
    misfit: float


def _count(model: Array) -> int:
    return len(model) // 2


def _with(model: Array, source: tuple[float, float]) -> Array:
    return np.insert(model, [_count(model), len(model) - 1], source)


def _without(model: Array, source: int) -> Array:
    return np.delete(model, [source, _count(model) + source])


def _invert(fisher: Array) -> Array:
    scale = np.sqrt(np.outer(fisher.diagonal(), fisher.diagonal()))
    return np.asarray(np.linalg.inv(fisher / scale + 1e-12 * np.eye(len(fisher))) / scale)


@dataclass
class _Search:
    sweep: Sweep
    spacing: float
    counting: bool
    limit: int

    def __post_init__(self) -> None:
        live = self.sweep.live.trace(0, 1, 2)
        self.antennas = self.sweep.weights[0].size
        self.measured = float(np.sum(live**2))
        self.scatter = float(np.sqrt(np.sum(2 * live**2 * (1 + 3 * live / self.sweep.snapshots))))
        self.threshold = 2 * float(np.log(400 * self.antennas))
        self.limit = min(self.limit, int(self.measured - 1) // 2)

    def freedom(self, model: Array) -> float:
        return max(self.measured - len(model), 1)

    def misfit(self, model: Array) -> float:
        return self.sweep.deviance(model) / self.freedom(model)

    def excess(self, model: Array) -> float:
        return max(self.misfit(model) - 1 - 4 * self.scatter / self.freedom(model), 0)

    def gain(self, before: Array, after: Array) -> float:
        return 2 * (self.sweep.cost(before) - self.sweep.cost(after))

    def refine(self, model: Array, tolerance: float = _ROUGH) -> Array:
        """Fisher scoring with step halving."""
        for _ in range(60):
            count = _count(model)
            score, fisher = self.sweep.score_and_fisher(model)
            vanished = (model * np.sqrt(fisher.diagonal()))[count:-1] <= 0.1
            if vanished.any():
                model = _without(model, int(vanished.argmax()))
                continue
            step = _invert(fisher) @ score
            if step @ score < tolerance * max(self.misfit(model), 1):
                break
            turn = abs(step[:count]).max(initial=0) * self.antennas / np.pi
            step /= max(1, turn, (-step[count:] / (0.9 * model[count:])).max())
            trials = (model + step / 2**halving for halving in range(10))
            better = next((trial for trial in trials if self.gain(model, trial) > 0), None)
            if better is None:
                break
            model = better
        return model

    def in_main_lobe(self, phases: Array, centre: float) -> Array:
        return np.asarray(abs(np.angle(np.exp(1j * (phases - centre)))) * self.antennas < 2 * np.pi)

    def scan(self, model: Array, avoid: float | None = None) -> tuple[float, float] | None:
        """The phase and the power of one more source."""
        _, chains, subarray = self.sweep.weights.shape
        points = chains << (4 * subarray - 1).bit_length()
        grid = np.angle(np.exp(2j * np.pi * (np.arange(points) - (chains - 1) / 2) / points))
        grid = grid[abs(grid) <= 2 * np.pi * (self.spacing + 0.25 / self.antennas)]
        score, information = self.sweep.scan(model, grid)
        heights = score / np.sqrt(information)
        allowed = heights if avoid is None else heights * ~self.in_main_lobe(grid, avoid)
        best = np.argmax(allowed)
        if allowed[best] <= 0.7 * max(heights.max(), 0):
            return None
        return grid[best], score[best] / information[best]

    def add_source(self, model: Array) -> Array:
        source = self.scan(model)
        return model if source is None else self.refine(_with(model, source))

    def faint_and_needed(self, model: Array, doubts: int = 0) -> tuple[Array, Array]:
        """For each source: how faint it is, and the gain that it needs."""
        phases, powers = model[:-1].reshape(2, -1)
        apart = np.angle(np.exp(1j * (phases - phases[:, None]))) * self.antennas
        stronger = (powers >= powers[:, None]) & ~np.eye(len(powers), dtype=bool)
        crowding = (stronger / (1 + apart**2 / 12)).max(1, initial=0)
        own = powers * (1 - crowding) / powers.max()
        faintness = np.interp(own, [0.02, 0.063], [1, 0])
        if not self.counting:
            return faintness, np.full(len(powers), self.threshold)
        excess = self.excess(model)
        share = (0.3 + 8 * crowding) * excess * self.freedom(model)
        surcharge = self.threshold * (doubts + 3 * excess) + share
        return faintness, self.threshold * (1 + excess) + faintness * surcharge

    def least_certain(self, model: Array) -> tuple[int, float]:
        variances = _invert(self.sweep.score_and_fisher(model)[1]).diagonal()
        margins = (model**2 / variances)[_count(model) : -1] / self.faint_and_needed(model)[1]
        return int(margins.argmin()), float(margins.min())

    def grow(self, best: Array) -> Array:
        model, doubts, faints = best, 0, 0
        for _ in range(2 * self.limit):
            if _count(model) == self.limit or faints == _PATIENCE:
                break
            before, model = model, self.add_source(model)
            gain = self.gain(before, model)
            if gain <= self.threshold:
                break
            faint, needed = self.faint_and_needed(model, doubts)
            if (gain > needed).all():
                best, doubts, faints = model, 0, 0
            else:
                doubts, faints = doubts + 1, faints + bool(faint.any())
        return best

    def exchange(self, best: Array) -> Array:
        for _ in range(_EXCHANGES):
            if not 0 < _count(best) == self.limit or self.excess(best) == 0:
                break
            other = self.add_source(best)
            if _count(other) > self.limit:
                other = self.refine(_without(other, self.least_certain(other)[0]))
            if self.gain(best, other) <= self.threshold:
                break
            best = other
        return best

    def prune(self, best: Array) -> Array:
        while _count(best):
            source, margin = self.least_certain(best)
            other = self.refine(_without(best, source))
            if margin > 2 or self.gain(other, best) > self.faint_and_needed(best)[1][source]:
                break
            best = other
        return best

    def try_rivals(self, best: Array) -> Array:
        for _ in range(_EXCHANGES):
            before = best
            for source in reversed(range(_count(best))):
                if source >= _count(best):
                    continue
                other = _without(best, source)
                rival = self.scan(other, avoid=best[source])
                if rival is None:
                    continue
                if not self.in_main_lobe(other[: _count(other)], rival[0]).any():
                    other = _with(other, (rival[0], best[_count(best) + source]))
                other = self.refine(other)
                if self.gain(best, other) > (1 if len(other) == len(best) else -self.threshold):
                    best = self.prune(other)
            if best is before:
                break
        return best


def ml(
    weights: Array,
    correlations: Array,
    snapshots: Array,
    sources: int | None = None,
    spacing: float = 0.5,
) -> Fit:
    """Fit the sources of a sweep by maximum likelihood, and count them if `sources` is None."""
    sweep = Sweep.normalised(weights, correlations, snapshots)
    limit = min(weights[0].size - 1, 64) if sources is None else sources
    search = _Search(sweep, spacing, sources is None, limit)
    model = search.refine(np.array([sweep.measured.trace(0, 1, 2).real.sum() / sweep.live.sum()]))
    model = search.prune(search.exchange(search.grow(model)))
    model = search.refine(search.try_rivals(model), _FINE)
    phases, powers = model[:-1].reshape(2, -1)
    turn = 2 * np.pi * spacing
    angles = np.arcsin(np.clip(np.angle(np.exp(1j * phases)) / turn, -1, 1))
    errors = np.sqrt(_invert(sweep.score_and_fisher(model)[1]).diagonal()[: len(phases)])
    order = np.argsort(angles)
    std = np.degrees(errors / (turn * np.cos(angles)))
    return Fit(
        np.degrees(angles)[order], powers[order], std[order], model[-1], search.misfit(model)
    )
