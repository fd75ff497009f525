"""Each antenna's complex gain, from a sweep of one source at a known angle.

With the source's amplitude folded into the gains g, beam q gives the chains h = H_q g, and their
covariance is h h^H plus noise of a level for each chain. The gains are the maximum-likelihood fit
of that.
"""

import copy
import hashlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from . import checks
from .checks import Array
from .correlation import Correlations, align
from .options import in_command, option
from .receiver.plan import Plan, check_plan

_MAX_UNKNOWNS = 1024
_FLOOR = 1e-4  # of the mean power, added as noise: no hardware fits the model better than this
_MAX_ERROR = 0.1  # about 6 degrees and 0.8 dB
_MAX_RESIDUAL = 0.3
_MAX_MISFIT = 3.0  # chance gives about 1
_RANDOM_STARTS = 12
_TRIAL_DIRECTIONS = ((0, 0), (-25, 15), (40, -10))  # azimuth and elevation
_TRIAL_SNAPSHOTS = 10_000
# Two channels measure four numbers, too few for their gains and both their noises. So the chains'
# log noise is expected to differ by about this, which is 3 dB. Any data on it outweigh that.
_NOISE_SCATTER = 0.7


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

    Examples
    --------
    >>> calibration = Calibration(np.array([1, 1j]), std=0.01, residual=0.0)
    >>> Plan(2, 2).replace(gains=calibration.gains).gains.tolist()
    [(1+0j), 1j]
    """

    gains: Array
    std: float
    residual: float


def calibration_plan(plan: Plan) -> Plan:
    """Return the plan with the extra beams that `calibrate` needs to tell the antennas apart.

    A beam of the standard sweep gives all subarrays the same phase ramp, which hides an error that
    they share. The extra beams have scrambled phases, the same on every machine. A plan that needs
    none comes back as it is. A custom network's extra beams are its own, with a scrambled phase
    on each antenna.

    Examples
    --------
    >>> calibration_plan(Plan(64, 4, phase_bits=6)).beams
    96
    """
    check_plan(plan)
    blank = Correlations(np.tile(np.eye(plan.chains), (plan.beams, 1, 1)), 1)
    tilt = plan.model.measures_elevation
    if all(_sweep(plan, blank, a, e * tilt, False).identifies() for a, e in _TRIAL_DIRECTIONS):
        return plan
    # Hardware that restarts the phase may have one set of controls for all subarrays. Then, as with
    # one chain, only the beams' powers tell the antennas apart, and that takes more of them.
    patterns = 1 if "restart_phase" in plan.arguments else plan.chains
    extra = max(16, -(-plan.antennas // plan.chains) * (4 if patterns > 1 else 12))
    checks.sweep_size(plan.beams + extra, plan.chains)
    bits = min(plan.phase_bits or 3, 3)
    if plan.kind == "custom":
        own = plan.weights[np.arange(extra) % plan.beams]
        added = own * _scrambled((extra, 1, plan.antennas), bits)
    else:
        added = _scrambled((extra, patterns, plan.subarray), bits) * abs(plan.weights).max()
        added = np.broadcast_to(added, (extra, plan.chains, plan.subarray))
    return plan.replace(weights=np.concatenate([plan.weights, added]))


def _scrambled(shape: tuple[int, ...], bits: int) -> Array:
    """Phases from a hash, since NumPy does not promise to keep its random streams."""
    codes = np.frombuffer(hashlib.shake_128(b"hscm").digest(int(np.prod(shape))), np.uint8)
    return np.asarray(np.exp(2j * np.pi * (codes.reshape(shape) >> (8 - bits)) / 2**bits))


def calibrate(
    plan: Plan,
    correlations: Correlations,
    angle: float,
    *,
    elevation: float = 0.0,
    chains_only: bool = False,
) -> Calibration:
    """Find the antennas' gains from a sweep that holds one source.

    Parameters
    ----------
    plan
        The plan of that sweep, as a rule from `calibration_plan`.
    angle, elevation
        The source's azimuth and elevation, in degrees.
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
    sweep = _sweep(plan, align(plan, correlations), angle, elevation, chains_only)
    if not sweep.identifies():
        extend = "--calibration-sweep" if in_command() else "calibration_plan()"
        offsets = f", or find only the chains' offsets with {option('chains_only', True)}"
        raise ValueError(
            "these beams do not determine the gains. Record a sweep with the extra beams of "
            + extend
            + ("" if chains_only else offsets)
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
    if chains_only:
        gains = model.gains.ravel()[_chain_of(plan)] * (1 if plan.gains is None else plan.gains)
    else:
        gains = plan.model.network.by_shifter(model.gains[None])[0]
    gains = gains * np.exp(-1j * np.angle(np.exp(1j * np.angle(gains)).sum()))
    return Calibration(checks.frozen(gains / np.sqrt(np.mean(abs(gains) ** 2))), std, residual)


def _chain_of(plan: Plan) -> Array:
    """Each antenna's chain."""
    network = plan.model.network
    if network.tiling is not None:
        return np.asarray(np.argsort(network.members, axis=None) // plan.subarray)
    wired = plan.weights.any(0)
    if (wired.sum(0) > 1).any():
        raise ValueError(
            "this plan's chains share antennas, so a chain's offset is no gain of an antenna; "
            f"drop {option('chains_only', True)}"
        )
    return np.asarray(wired.argmax(0))


def _sweep(
    plan: Plan, correlations: Correlations, angle: float, elevation: float, chains_only: bool
) -> "_Sweep":
    if (plan.chains if chains_only else plan.antennas) > _MAX_UNKNOWNS:
        raise ValueError(f"calibration is limited to {_MAX_UNKNOWNS} gains")
    widest = 90 if plan.kind == "line" else 360
    arrival = plan.model.geometry.steering(
        checks.real("angle", angle, -widest, widest), checks.real("elevation", elevation, -90, 90)
    )
    network = plan.model.network
    if chains_only:
        _chain_of(plan)
        responses = network.outputs(arrival)
    elif plan.antennas > plan.chains == 1 and abs(plan.weights.imag).max() < 1e-9:
        raise ValueError("one chain with real weights cannot tell a phase from its negative")
    else:
        responses = plan.weights.conj() * arrival[network.members, 0]
    shared = network.tiling is None and not chains_only
    return _Sweep(responses, shared, replace(network, gains=None).noise, correlations)


class _Model(NamedTuple):
    gains: Array  # (chains, unknowns a chain), or (1, antennas) where the chains share them
    log_noise: Array  # (chains,)
    signal: Array  # h: (beams, chains)
    noise: Array  # its covariance: (beams, chains, chains)
    excess: Array  # measured less modelled covariance: (beams, chains, chains)
    inverse: Array  # of the modelled covariance
    cost: float  # the negative log-likelihood


class _Sweep:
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
        starts = [np.ones((1, *self.shape)), _scrambled((_RANDOM_STARTS, *self.shape), 8)]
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
        return trial.std(ideal) < 0.1 * _MAX_ERROR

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
