"""Each antenna's complex gain, from a sweep of one source at a known angle.

With the source's amplitude folded into the gains g, beam q gives the chains h = H_q g, and their
covariance is h h^H plus each chain's own noise. The gains are the maximum-likelihood fit of that.
"""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import checks
from .checks import Array
from .correlation import Correlations, align
from .receiver.plan import Plan, check_plan

_MAX_UNKNOWNS = 1024
_FLOOR = 1e-4  # of the mean power, added as noise: no hardware fits the model better than this
_MAX_ERROR = 0.1  # about 6 degrees and 0.8 dB
_MAX_RESIDUAL = 0.3
_MAX_MISFIT = 3.0  # chance gives about 1
_RANDOM_STARTS = 12


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` found. Apply it with ``plan.replace(gains=calibration.gains)``.

    Attributes
    ----------
    gains
        Complex, one for each antenna, scaled to a mean power of 1 and a mean phase of 0.
    std
        The standard error of the least certain gain: 0.01 is about 0.4 degrees and 0.06 dB.
    residual
        The part of the correlations that neither the source nor chance explains, as a fraction of
        the source's part.
    """

    gains: Array
    std: float
    residual: float


def calibration_plan(plan: Plan) -> Plan:
    """Return the plan with the extra beams that `calibrate` needs to tell the antennas apart.

    A beam of the standard sweep gives all subarrays the same phase ramp, which hides an error that
    they share. The extra beams have scrambled phases, the same on every machine. A plan that needs
    none comes back as it is.

    Examples
    --------
    >>> calibration_plan(Plan(64, 4, phase_bits=6)).beams
    96
    """
    check_plan(plan)
    blank = Correlations(np.tile(np.eye(plan.chains), (plan.beams, 1, 1)), 1)
    if all(_sweep(plan, blank, angle, False).identifies() for angle in (0, -25, 40)):
        return plan
    # Hardware that restarts the phase may have one set of controls for all subarrays. Then, as with
    # one chain, only the beams' powers tell the antennas apart, and that takes more of them.
    patterns = 1 if "restart_phase" in plan.arguments else plan.chains
    extra = max(16, plan.subarray * (4 if patterns > 1 else 12))
    checks.sweep_size(plan.beams + extra, plan.chains)
    scrambled = _scrambled((extra, patterns, plan.subarray), min(plan.phase_bits or 3, 3))
    scrambled = np.broadcast_to(scrambled, (extra, plan.chains, plan.subarray))
    return plan.replace(weights=np.concatenate([plan.weights, scrambled * abs(plan.weights).max()]))


def _scrambled(shape: tuple[int, ...], bits: int) -> Array:
    """Phases from a hash, since NumPy does not promise to keep its random streams."""
    codes = np.frombuffer(hashlib.shake_128(b"hscm").digest(int(np.prod(shape))), np.uint8)
    return np.asarray(np.exp(2j * np.pi * (codes.reshape(shape) >> (8 - bits)) / 2**bits))


def calibrate(
    plan: Plan, correlations: Correlations, angle: float, *, chains_only: bool = False
) -> Calibration:
    """Find the antennas' gains from a sweep that holds one source.

    Parameters
    ----------
    plan
        The plan of that sweep, as a rule from `calibration_plan`.
    angle
        The source's direction, in degrees.
    chains_only
        Keep the plan's gains within each subarray and find one offset for each chain, as is needed
        after a power-up. The ordinary sweep serves for that.

    Raises
    ------
    ValueError
        If the sweep does not determine the gains, or one source does not explain it.

    Examples
    --------
    >>> import hscm
    >>> plan = calibration_plan(hscm.Plan(antennas=4, chains=2))
    >>> errors = np.exp(1j * np.radians([10, -30, 40, -20]))
    >>> samples = hscm.simulate(plan, [15], snr_db=30, gains=errors, seed=1)
    >>> found = calibrate(plan, hscm.correlate(samples), angle=15)
    >>> np.degrees(np.angle(found.gains)).round().tolist()
    [10.0, -30.0, 40.0, -20.0]
    """
    sweep = _sweep(plan, align(plan, correlations), angle, chains_only)
    if not sweep.identifies():
        raise ValueError(
            "these beams do not determine the gains. Record a sweep with the extra beams of "
            "calibration_plan() or `hscm plan --calibration-sweep`"
            + ("" if chains_only else ", or find the chains' offsets only")
        )
    model = sweep.fit(sweep.start())
    residual, misfit = sweep.judge(model)
    std = sweep.std(model) * max(misfit, 1) ** 0.5
    if misfit > _MAX_MISFIT and (residual > _MAX_RESIDUAL or std > _MAX_ERROR):
        raise ValueError(
            f"one source at {angle:g} degrees does not explain this sweep. Check the plan (its "
            "beams, conjugate and chain_order), and that the source is alone and steady"
            + ("; or calibrate every antenna first" if chains_only else "")
        )
    if std > _MAX_ERROR:
        raise ValueError("the source is too weak to show the gains; raise it, or record for longer")
    gains = (model.gains * _known_gains(plan) if chains_only else model.gains).ravel()
    gains = gains * np.exp(-1j * np.angle(np.exp(1j * np.angle(gains)).sum()))
    return Calibration(checks.frozen(gains / np.sqrt(np.mean(abs(gains) ** 2))), std, residual)


def _known_gains(plan: Plan) -> Array:
    return (np.ones(plan.antennas) if plan.gains is None else plan.gains).reshape(plan.chains, -1)


def _sweep(plan: Plan, correlations: Correlations, angle: float, chains_only: bool) -> "_Sweep":
    if (plan.chains if chains_only else plan.antennas) > _MAX_UNKNOWNS:
        raise ValueError(f"calibration is limited to {_MAX_UNKNOWNS} gains")
    arrival = plan.model.geometry.steering(checks.real("angle", angle, -90, 90))
    responses = plan.weights.conj() * arrival.reshape(plan.chains, -1)
    if chains_only:
        responses = (responses * _known_gains(plan)).sum(2, keepdims=True)
    elif plan.antennas > plan.chains == 1 and abs(plan.weights.imag).max() < 1e-9:
        raise ValueError("one chain with real weights cannot tell a phase from its negative")
    return _Sweep(responses, (abs(plan.weights) ** 2).sum(2), correlations)


class _Model(NamedTuple):
    gains: Array  # (chains, unknowns a chain)
    log_noise: Array  # (chains,)
    signal: Array  # h: (beams, chains)
    noise: Array  # (beams, chains)
    excess: Array  # measured less modelled covariance: (beams, chains, chains)
    inverse: Array  # of the modelled covariance
    cost: float  # the negative log-likelihood


class _Sweep:
    """The likelihood of one sweep, scaled so that its powers and gains are near 1."""

    def __init__(self, responses: Array, apertures: Array, correlations: Correlations) -> None:
        power = correlations.matrices.diagonal(axis1=1, axis2=2).real.mean()
        if power == 0 or not responses.any():
            raise ValueError("the sweep has no power from that direction")
        self.responses = responses / np.sqrt((abs(responses) ** 2).sum(2).mean())
        self.apertures = apertures / apertures.mean()
        self.counts = correlations.snapshots.astype(float)
        self.identity = np.eye(responses.shape[1])
        floor = _FLOOR * (1 + self.apertures)
        self.measured = correlations.matrices / power + floor[:, None] * self.identity

    def signal(self, gains: Array) -> Array:
        return np.asarray(np.einsum("qnu,nu->qn", self.responses, gains))

    def model(self, gains: Array, log_noise: Array) -> _Model:
        signal, noise = self.signal(gains), np.exp(log_noise) * self.apertures
        covariance = signal[:, :, None] * signal[:, None].conj()
        covariance += (noise + _FLOOR)[:, None] * self.identity
        inverse = np.linalg.inv(covariance)
        costs = np.linalg.slogdet(covariance)[1] + np.einsum("qab,qba->q", inverse, self.measured)
        excess = self.measured - covariance
        return _Model(gains, log_noise, signal, noise, excess, inverse, self.counts @ costs.real)

    def gram(self, matrices: Array) -> Array:
        """The sum over the beams of H^H X H."""
        beams, chains, unknowns = self.responses.shape
        rows = [
            self.responses[:, chain].conj().T
            @ (matrices[:, chain, :, None] * self.responses).reshape(beams, -1)
            for chain in range(chains)
        ]
        return np.concatenate(rows).reshape(chains * unknowns, -1)

    def start(self) -> _Model:
        """A beam shows h only up to a phase, so alternate between the phases and the gains."""
        _, chains, unknowns = self.responses.shape
        values, vectors = np.linalg.eigh(self.measured)
        noise = values[:, :-1].mean(1) if chains > 1 else values.min(0)
        seen = vectors[..., -1] * np.sqrt(np.maximum(values[:, -1] - noise, 0))[:, None]
        solvers = np.linalg.pinv(self.responses.swapaxes(0, 1), 1e-3)
        starts = [np.ones((1, chains, unknowns)), _scrambled((_RANDOM_STARTS, chains, unknowns), 8)]
        gains = np.concatenate(starts).transpose(1, 2, 0)
        for _ in range(150):
            signals = self.responses.swapaxes(0, 1) @ gains  # (chains, beams, starts)
            turns = np.exp(1j * np.angle(np.einsum("qn,nqs->qs", seen.conj(), signals)))
            targets = seen.T[:, :, None] * turns
            gains = solvers @ targets
        best = (abs(signals - targets) ** 2).sum((0, 1)).argmin()
        left = np.mean(noise) + np.mean(abs(signals - targets)[..., best] ** 2)
        return self.model(gains[..., best], np.full(chains, np.log(max(left, _FLOOR))))

    def fisher(self, model: _Model) -> tuple[Array, Array]:
        """The information and the score of (real gains, imaginary gains, log noise)."""
        counts, inverse, noise = self.counts, model.inverse, model.noise
        whitened = np.einsum("qab,qb->qa", inverse, model.signal)
        strength = np.einsum("qa,qa->q", model.signal.conj(), whitened).real
        direct = 2 * self.gram((counts * strength)[:, None, None] * inverse)
        along = (whitened.conj()[..., None] * self.responses).reshape(len(counts), -1)
        mirrored = 2 * (along.T * counts) @ along
        weights = (2 * counts[:, None] * noise * whitened.conj())[..., None] * inverse
        mixed = np.einsum("qab,qbu->abu", weights, self.responses).reshape(noise.shape[1], -1)
        of_noise = np.einsum("qa,qab,qb->ab", counts[:, None] * noise, abs(inverse) ** 2, noise)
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
        slope = 2 * np.einsum("qa,qau->au", pull, self.responses).ravel()
        noise_slope = np.einsum("qaa,qa->a", error, noise).real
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
        _, chains, unknowns = self.responses.shape
        ideal = self.model(np.ones((chains, unknowns), complex), np.full(chains, np.log(0.01)))
        return bool(self.std(ideal) * (self.counts.mean() / 10_000) ** 0.5 < 0.1 * _MAX_ERROR)

    def std(self, model: _Model) -> float:
        """The largest standard error of a gain, over the gains' rms."""
        values, vectors = np.linalg.eigh(self.fisher(model)[0])
        variances = vectors**2 @ (1 / np.maximum(values, 1e-9))
        worst = variances[: 2 * model.gains.size].reshape(2, -1).sum(0).max()
        return float(np.sqrt(worst / max(np.mean(abs(model.gains) ** 2), _FLOOR**2)))

    def judge(self, model: _Model) -> tuple[float, float]:
        """Return `Calibration.residual`, and chi-squared over its degrees of freedom."""
        signal = (abs(model.signal) ** 2).sum(1)
        total = signal + (model.noise + _FLOOR).sum(1)
        unexplained = ((abs(model.excess) ** 2).sum((1, 2)) / total**2 - 1 / self.counts).sum()
        residual = np.sqrt(max(unexplained, 0) / max(((signal / total) ** 2).sum(), _FLOOR))
        relative = model.inverse @ model.excess
        freedom = max(model.excess.size - 2 * model.gains.size - len(model.gains) + 1, 1)
        misfit = self.counts @ np.einsum("qab,qba->q", relative, relative).real / freedom
        return float(residual), float(misfit)
