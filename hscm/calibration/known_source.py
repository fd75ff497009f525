"""Each antenna's complex gain, from a sweep of one source at a known angle."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations, align, by_port
from ..options import in_command, option
from ..receiver.c_array import c_array
from ..receiver.plan import Plan, check_plan
from ..receiver.ports import port_plans
from .start import rough_gains, scrambled
from .wideband import mean_over_band

MAX_ERROR = 0.1  # about 6 degrees and 0.8 dB
_MAX_UNKNOWNS = 1024
_TRIAL_SNAPSHOTS = 10_000
_TRIAL_NOISE = 0.01  # of the source's mean power at a chain
_MAX_RESIDUAL = 0.3
_MAX_MISFIT = 3.0  # chance gives about 1
_TRIAL_DIRECTIONS = ((0, 0), (-25, 15), (40, -10))  # azimuth and elevation
_NO_POWER = "the sweep has no power from that direction"
_VARYING = ". If it is, the gains may vary over the band; find their means with "
_UNALIGNED = (
    ". If it is strong, the channels may not be aligned in time: they must share a clock and "
    "start at the same sample"
)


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
    ports = port_plans(plan)
    if all(map(_identifies_gains, ports)):
        return plan
    added = np.concatenate([_scrambled_beams(port) for port in ports], axis=1)
    checks.sweep_size(plan.beams + len(added), plan.chains)
    return plan.replace(weights=np.concatenate([plan.weights, added]))


def _identifies_gains(plan: Plan) -> bool:
    tilt = plan.model.measures_elevation
    return all(_Source(plan, a, e * tilt, False).is_telling() for a, e in _TRIAL_DIRECTIONS)


def _scrambled_beams(plan: Plan) -> Array:
    # Hardware that restarts the phase may have one set of controls for all subarrays. Then, as with
    # one chain, only the beams' powers tell the antennas apart, and that takes more of them.
    patterns = 1 if "restart_phase" in plan.arguments else plan.chains
    extra = max(16, -(-plan.antennas // plan.chains) * (4 if patterns > 1 else 12))
    checks.sweep_size(plan.beams + extra, plan.chains)
    bits = min(plan.phase_bits or 3, 3)
    if plan.kind == "custom":
        own = plan.weights[np.arange(extra) % plan.beams]
        return np.asarray(own * scrambled((extra, 1, plan.antennas), bits))
    added = scrambled((extra, patterns, plan.subarray), bits) * abs(plan.weights).max()
    return np.broadcast_to(added, (extra, plan.chains, plan.subarray))


def calibrate(
    plan: Plan,
    correlations: Correlations,
    angle: float,
    *,
    elevation: float = 0.0,
    chains_only: bool = False,
    wideband: bool = False,
) -> Calibration:
    """Find the antennas' gains from a sweep that holds one source.

    With two polarisations the source must reach both ports. Each port's gains are scaled on their
    own, because a factor between the ports cannot be told from the source's polarisation.

    Parameters
    ----------
    plan
        The plan of that sweep, as a rule from `calibration_plan`.
    angle, elevation
        The source's azimuth and elevation, in degrees.
    chains_only
        Keep the plan's gains within each subarray and find one offset for each chain, as is needed
        after a power-up. The ordinary sweep serves for that.
    wideband
        The gains vary over the source's band, as they do over the subcarriers of a wide channel:
        find their means. The variation counts in `residual`, and so would a weak second source.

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
    found = []
    for number, port in enumerate(by_port(plan, align(plan, correlations))):
        try:
            found.append(_calibrate_port(*port, angle, elevation, chains_only, wideband))
        except ValueError as error:
            if plan.polarizations == 1:
                raise
            raise ValueError(f"on port {number}, {error}") from None
    return Calibration(
        checks.frozen(np.concatenate([port.gains for port in found])),
        max(port.std for port in found),
        max(port.residual for port in found),
    )


def _calibrate_port(
    plan: Plan,
    aligned: Correlations,
    angle: float,
    elevation: float,
    chains_only: bool,
    wideband: bool,
) -> Calibration:
    source = _Source(plan, angle, elevation, chains_only)
    if not aligned.matrices.any():
        raise ValueError(_NO_POWER)
    if not source.is_telling():
        extend = "--calibration-sweep" if in_command() else "calibration_plan()"
        offsets = f", or find only the chains' offsets with {option('chains_only', True)}"
        raise ValueError(
            "these beams do not determine the gains. Record a sweep with the extra beams of "
            + extend
            + ("" if chains_only else offsets)
        )
    gains, std, residual, explained = source.fit(aligned, wideband)
    if not explained:
        varies = not wideband and source.fit(aligned, True).explained
        raise ValueError(
            f"one source at {angle:g} degrees does not explain this sweep. Check the plan (its "
            "beams, conjugate and chain_order), and that the source is alone and steady"
            + ("; or calibrate every antenna first" if chains_only else "")
            + (_VARYING + option("wideband", True) if varies else "")
        )
    if std > MAX_ERROR:
        raise ValueError(
            "the source is too weak to show the gains; raise it, or record for longer"
            + (_UNALIGNED if plan.chains > 1 else "")
        )
    return Calibration(normalised(gains), std, residual)


def normalised(gains: Array) -> Array:
    """Scale gains to a mean power of 1 and a mean phase of 0."""
    gains = gains.astype(complex)
    gains *= np.exp(-1j * np.angle(np.exp(1j * np.angle(gains)).sum()))
    return checks.frozen(gains / np.sqrt(np.mean(abs(gains) ** 2)))


class _Fit(NamedTuple):
    gains: Array
    std: float
    residual: float
    explained: bool


class _Source:
    """A source in a known direction before a plan's array, and the C library's fit to it."""

    def __init__(self, plan: Plan, angle: float, elevation: float, chains_only: bool) -> None:
        if (plan.chains if chains_only else plan.antennas) > _MAX_UNKNOWNS:
            raise ValueError(f"calibration is limited to {_MAX_UNKNOWNS} gains")
        widest = 90 if plan.kind == "line" else 360
        self.direction = (
            checks.real("angle", angle, -widest, widest),
            checks.real("elevation", elevation, -90, 90),
        )
        if chains_only:
            _chain_of(plan)
        elif plan.antennas > plan.chains == 1 and abs(plan.weights.imag).max() < 1e-9:
            raise ValueError("one chain with real weights cannot tell a phase from its negative")
        self.plan, self.chains_only = plan, chains_only
        self.receiver = _core.Receiver(c_array(plan.replace(gains=None)))
        stated = plan.gains if chains_only else None
        self.kept: Array = np.ones(plan.antennas) if stated is None else stated
        self.network = replace(plan.model.network, gains=self.kept)
        self.arrival = plan.model.geometry.steering(*self.direction)
        self.outputs = self.network.outputs(self.arrival)  # (beams, chains, 1)

    def _refine(self, sweep: Correlations, start: Array) -> tuple[Array, float, float, float]:
        gains = np.ascontiguousarray(start, np.complex64)
        return _core.calibrate(
            self.receiver, sweep._means, sweep._counts, gains, *self.direction, self.chains_only
        )

    def is_telling(self) -> bool:
        """Whether the beams would show the gains of a faultless array, at 20 dB.

        Large errors can make poor beams look sufficient, but several sets of gains then fit.
        """
        noise = self.network.noise
        if not (self.outputs if self.chains_only else noise).any():
            raise ValueError(_NO_POWER)
        heard = self.outputs @ self.outputs.conj().swapaxes(1, 2)
        ideal = Correlations(heard + _TRIAL_NOISE * noise, _TRIAL_SNAPSHOTS)
        return self.plan.antennas > 1 and self._refine(ideal, self.kept)[1] < 0.1 * MAX_ERROR

    def _start(self, sweep: Correlations) -> Array:
        if self.chains_only:
            offsets = rough_gains(self.outputs, False, sweep.matrices)
            return np.asarray(offsets.ravel()[_chain_of(self.plan)] * self.kept)
        responses = self.plan.weights.conj() * self.arrival[self.network.members, 0]
        found = rough_gains(responses, self.network.tiling is None, sweep.matrices)
        return np.asarray(self.network.by_shifter(found[None])[0])

    def fit(self, aligned: Correlations, wideband: bool) -> _Fit:
        sweep, variation = mean_over_band(self.plan, aligned) if wideband else (aligned, 0.0)
        gains, std, residual, misfit = self._refine(sweep, self._start(sweep))
        residual = math.hypot(residual, variation)
        poor = misfit > _MAX_MISFIT and (residual > _MAX_RESIDUAL or std > MAX_ERROR)
        return _Fit(gains, std, residual, not poor and variation <= _MAX_RESIDUAL)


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
