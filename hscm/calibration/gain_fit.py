"""The likelihood of a calibration sweep, and its fit.

With the source's amplitude folded into the gains g, beam q gives the chains h = H_q g, and their
covariance is h h^H plus noise of a level for each chain. The gains are the maximum-likelihood fit
of that.
"""

import copy
import hashlib
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..correlation import Correlations

_FLOOR = 1e-4  # of the mean power, added as noise: no hardware fits the model better than this
MAX_ERROR = 0.1  # about 6 degrees and 0.8 dB
_RANDOM_STARTS = 12
_TRIAL_SNAPSHOTS = 10_000

# Two channels measure four numbers, too few for their gains and both their noises. So the chains'
# log noise is expected to differ by about this, which is 3 dB. Any data on it outweigh that.
_NOISE_SCATTER = 0.7


def scrambled(shape: tuple[int, ...], bits: int) -> Array:
    """Phases from a hash, since NumPy does not promise to keep its random streams."""
    codes = np.frombuffer(hashlib.shake_128(b"hscm").digest(int(np.prod(shape))), np.uint8)
    return np.asarray(np.exp(2j * np.pi * (codes.reshape(shape) >> (8 - bits)) / 2**bits))


class _Model(NamedTuple):
    gains: Array  # (chains, unknowns a chain), or (1, antennas) where the chains share them
    log_noise: Array  # (chains,)
    signal: Array  # h: (beams, chains)
    noise: Array  # its covariance: (beams, chains, chains)
    excess: Array  # measured less modelled covariance: (beams, chains, chains)
    inverse: Array  # of the modelled covariance
    cost: float  # the negative log-likelihood


class GainFit:
    """The likelihood of one sweep, scaled so that its powers and gains are near 1.

    `responses` is H, (beams, chains, unknowns). Unless they are `shared`, each chain has unknowns
    of its own. `apertures` is the chains' covariance for white noise at the antennas.
    """

    def __init__(
        self, responses: Array, shared: bool, apertures: Array, correlations: Correlations
    ) -> None:
        power = correlations.matrices.diagonal(axis1=1, axis2=2).real.mean()
        if power == 0 or not responses.any():
            raise ValueError("the sweep has no power from that direction")
        self.responses = responses / np.sqrt((abs(responses) ** 2).sum(2).mean())
        self.shared = shared
        self.shape = (1 if shared else responses.shape[1], responses.shape[2])  # of the gains
        self.apertures = apertures / apertures.diagonal(axis1=1, axis2=2).real.mean()
        self.counts = correlations.snapshots.astype(float)
        self.identity = np.eye(responses.shape[1])
        self.prior = (self.identity - 1 / len(self.identity)) / _NOISE_SCATTER**2
        self.measured = correlations.matrices / power + _FLOOR * (self.identity + self.apertures)

    def fold(self, terms: Array) -> Array:
        """Turn (n, chains, unknowns) into (n, gains), adding up what concerns the same gain."""
        return np.asarray(terms.sum(1) if self.shared else terms.reshape(len(terms), -1))

    def signal(self, gains: Array) -> Array:
        return np.asarray(np.einsum("qnu,nu->qn", self.responses, gains))

    def model(self, gains: Array, log_noise: Array) -> _Model:
        signal = self.signal(gains)
        noise = np.exp((log_noise[:, None] + log_noise) / 2) * self.apertures
        covariance = signal[:, :, None] * signal[:, None].conj()
        covariance += noise + _FLOOR * self.identity
        inverse = np.linalg.inv(covariance)
        # On AArch64, NumPy's complex slogdet warns of a division by zero that is not there.
        log_dets = np.log(abs(np.linalg.eigvalsh(covariance))).sum(1)
        costs = log_dets + np.einsum("qab,qba->q", inverse, self.measured)
        excess = self.measured - covariance
        cost = self.counts @ costs.real + log_noise @ self.prior @ log_noise / 2
        return _Model(gains, log_noise, signal, noise, excess, inverse, cost)

    def gram(self, matrices: Array) -> Array:
        """The sum over the beams of H^H X H."""
        beams, chains, unknowns = self.responses.shape
        if self.shared:
            weighted = (matrices @ self.responses).reshape(-1, unknowns)
            return np.asarray(self.responses.reshape(-1, unknowns).conj().T @ weighted)
        rows = [
            self.responses[:, chain].conj().T
            @ (matrices[:, chain, :, None] * self.responses).reshape(beams, -1)
            for chain in range(chains)
        ]
        return np.concatenate(rows).reshape(chains * unknowns, -1)

    def start(self) -> _Model:
        """A beam shows h only up to a phase, so alternate between the phases and the gains."""
        beams, chains, unknowns = self.responses.shape
        values, vectors = np.linalg.eigh(self.measured)
        noise = values[:, :-1].mean(1) if chains > 1 else values.min(0)
        seen = vectors[..., -1] * np.sqrt(np.maximum(values[:, -1] - noise, 0))[:, None]
        systems = self.responses.swapaxes(0, 1).reshape(self.shape[0], -1, unknowns)
        solvers = np.linalg.pinv(systems, 1e-3)
        starts = [np.ones((1, *self.shape)), scrambled((_RANDOM_STARTS, *self.shape), 8)]
        gains = np.concatenate(starts).transpose(1, 2, 0)
        for _ in range(150):
            signals = (systems @ gains).reshape(chains, beams, -1)  # for each start
            turns = np.exp(1j * np.angle(np.einsum("qn,nqs->qs", seen.conj(), signals)))
            targets = seen.T[:, :, None] * turns
            gains = solvers @ targets.reshape(*systems.shape[:2], -1)
        best = (abs(signals - targets) ** 2).sum((0, 1)).argmin()
        left = np.mean(noise) + np.mean(abs(signals - targets)[..., best] ** 2)
        return self.model(gains[..., best], np.full(chains, np.log(max(left, _FLOOR))))

    def fisher(self, model: _Model) -> tuple[Array, Array]:
        """The information and the score of (real gains, imaginary gains, log noise)."""
        counts, inverse, noise = self.counts, model.inverse, model.noise
        whitened = np.einsum("qab,qb->qa", inverse, model.signal)
        strength = np.einsum("qa,qa->q", model.signal.conj(), whitened).real
        direct = 2 * self.gram((counts * strength)[:, None, None] * inverse)
        along = self.fold(whitened.conj()[..., None] * self.responses)
        mirrored = 2 * (along.T * counts) @ along
        # A chain's log noise scales its row and its column of the noise, each by a half.
        share = noise @ inverse
        heard = np.einsum("qa,qab->qb", whitened.conj(), noise)
        weights = whitened.conj()[..., None] * share + heard[..., None] * inverse
        mixed = self.fold(
            np.einsum("qab,qbu->abu", counts[:, None, None] * weights, self.responses)
        )
        products = share * share.swapaxes(1, 2) + (share @ noise) * inverse.swapaxes(1, 2)
        of_noise = np.tensordot(counts, products.real, 1) / 2 + self.prior
        information = np.block(
            [
                [(direct + mirrored).real, -(direct + mirrored).imag, mixed.real.T],
                [(direct - mirrored).imag, (direct - mirrored).real, -mixed.imag.T],
                [mixed.real, -mixed.imag, of_noise],
            ]
        )
        # No sweep shows a phase that all gains share, so that direction is pinned.
        gains = model.gains.ravel()
        shared = np.concatenate([-gains.imag, gains.real, np.zeros(len(of_noise))])
        information += np.outer(shared, shared) * information.trace() / (shared @ shared or 1)
        error = counts[:, None, None] * inverse @ model.excess @ inverse
        pull = np.einsum("qab,qb->qa", error, model.signal).conj()
        slope = 2 * self.fold(pull[..., None] * self.responses).sum(0)
        noise_slope = np.einsum("qab,qba->a", noise, error).real - self.prior @ model.log_noise
        return information, np.concatenate([slope.real, -slope.imag, noise_slope])

    def fit(self, model: _Model) -> _Model:
        """Fisher scoring, damped until a step lowers the cost."""
        size, damping = model.gains.size, 1e-3 * self.counts.mean()
        for _ in range(100):
            information, score = self.fisher(model)
            for _ in range(20):
                step = np.linalg.solve(information + damping * np.eye(len(score)), score)
                change = step[:size] + 1j * step[size : 2 * size]
                trial = self.model(
                    model.gains + change.reshape(model.gains.shape),
                    np.clip(model.log_noise + step[2 * size :].clip(-3, 3), -12, 12),
                )
                if trial.cost < model.cost:
                    break
                damping *= 10
            gained = model.cost - trial.cost
            if not gained > 1e-3:  # a gain of 0.5 would be a move of one standard error
                break
            model, damping = trial, max(damping / 10, 1e-6 * self.counts.mean())
        return model

    def identifies(self) -> bool:
        """Whether the beams would show the gains of a faultless array, at 20 dB.

        Large errors can make poor beams look sufficient, but several sets of gains then fit.
        """
        trial = copy.copy(self)
        trial.counts = self.counts * _TRIAL_SNAPSHOTS / self.counts.mean()
        ideal = trial.model(np.ones(self.shape, complex), np.full(len(self.identity), np.log(0.01)))
        return trial.std(ideal) < 0.1 * MAX_ERROR

    def std(self, model: _Model) -> float:
        """The largest standard error of a gain, over the gains' rms."""
        values, vectors = np.linalg.eigh(self.fisher(model)[0])
        variances = vectors**2 @ (1 / np.maximum(values, 1e-9))
        worst = variances[: 2 * model.gains.size].reshape(2, -1).sum(0).max()
        return float(np.sqrt(worst / max(np.mean(abs(model.gains) ** 2), _FLOOR**2)))

    def judge(self, model: _Model) -> tuple[float, float]:
        """Return `Calibration.residual`, and chi-squared over its degrees of freedom."""
        signal = (abs(model.signal) ** 2).sum(1)
        total = signal + (model.noise.diagonal(axis1=1, axis2=2).real + _FLOOR).sum(1)
        unexplained = ((abs(model.excess) ** 2).sum((1, 2)) / total**2 - 1 / self.counts).sum()
        residual = np.sqrt(max(unexplained, 0) / max(((signal / total) ** 2).sum(), _FLOOR))
        relative = model.inverse @ model.excess
        freedom = max(model.excess.size - 2 * model.gains.size - len(model.gains) + 1, 1)
        misfit = self.counts @ np.einsum("qab,qba->q", relative, relative).real / freedom
        return float(residual), float(misfit)
