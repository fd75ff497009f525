"""Receivers in software: a simulated scene, or a digital recording seen through the beams."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from .plan import Plan, check_plan

_MAX_SAMPLES = 2**31


def scene(angles: ArrayLike, snr_db: ArrayLike) -> tuple[Array, Array, float]:
    """Return the angles, the source powers and the noise power."""
    directions = checks.angles("angles", angles)
    if isinstance(snr_db, float) and snr_db == np.inf:
        return directions, np.ones(len(directions)), 0.0
    levels = checks.finite_array("snr_db", snr_db, np.float64)
    if levels.shape not in ((), (1,), directions.shape) or (abs(levels) > 200).any():
        raise ValueError(
            f"snr_db must be one number, or one for each of the {len(directions)} sources, "
            "from -200 to 200"
        )
    return directions, np.full(len(directions), 10 ** (levels / 10)), 1.0


def _gaussian(random: np.random.Generator, *shape: int) -> Array:
    """Circular complex noise of power 1."""
    parts = random.standard_normal((*shape, 2), dtype=np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def _convert(samples: Array, adc_bits: int | None, backoff_db: float) -> Array:
    """An ADC whose full scale is `backoff_db` above the rms of I or Q in the loudest beam."""
    if adc_bits is None:
        return samples
    bits = checks.integer("adc_bits", adc_bits, 2, 16)
    backoff = 10 ** (checks.real("backoff_db", backoff_db, -100, 200) / 20)
    parts = samples[..., None].view(np.float32)
    rms = max(np.sqrt(np.mean(np.square(beam, dtype=np.float64))) for beam in parts) or 1.0
    levels = 2 ** (bits - 1)
    codes = np.clip(np.rint(parts * (levels / (backoff * rms))), -levels, levels - 1)
    return np.asarray(codes.astype(np.int16) << (16 - bits))


def _record(plan: Plan, sweep: Array) -> Array:
    """Put the subarrays' outputs on the channels, and with the sign, that the plan states."""
    if not plan.model.rewired:
        return sweep
    channels = sweep.take(np.argsort(plan.chain_order), axis=1)
    return channels.conj() if plan.conjugate else channels


def check_length(plan: Plan, samples: int) -> None:
    """Refuse more samples a beam than a memory can be expected to hold."""
    if plan.beams * plan.chains * samples > _MAX_SAMPLES:
        raise ValueError(
            f"{plan.beams} beams of {samples} samples on {plan.chains} chains are more than "
            "2^31 samples; use fewer snapshots"
        )


def _empty_sweep(plan: Plan, snapshots: int) -> Array:
    check_length(plan, snapshots + plan.settle)
    return np.zeros((plan.beams, plan.chains, snapshots + plan.settle), np.complex64)


def gain_errors(random: np.random.Generator, antennas: int, db: float, degrees: float) -> Array:
    """Draw each antenna's gain, with Gaussian errors of that rms in size and in phase."""
    sizes = 10 ** (random.normal(0, db, antennas) / 20)
    return np.asarray(sizes * np.exp(1j * np.radians(random.normal(0, degrees, antennas))))


def simulate(
    plan: Plan,
    angles: ArrayLike,
    snr_db: ArrayLike = 0.0,
    snapshots: int = 1000,
    seed: int | np.random.Generator | None = None,
    *,
    coherent: Sequence[int] | None = None,
    gains: ArrayLike | None = None,
    dc_offset: ArrayLike | None = None,
    adc_bits: int | None = None,
    backoff_db: float = 15.0,
) -> Array:
    """Simulate one sweep over Gaussian sources in white noise of power 1.

    Parameters
    ----------
    angles
        The sources' directions, in degrees.
    snr_db
        At one antenna: one number, or one for each source. ``inf`` gives sources of power 1 and
        no noise.
    snapshots
        For each beam. The plan's `settle` samples come before them, and still see the beam before.
    coherent
        A label for each source. Those with one label are paths of one signal, each with a random
        phase that holds over the sweep.
    gains
        Each antenna's true complex gain, whatever the plan believes; by default the plan's.
    dc_offset
        Added to the recorded channels: one complex number, or one for each.
    adc_bits, backoff_db
        Quantise to this many bits, left-justified in int16. Full scale is `backoff_db` above the
        rms of I or Q in the loudest beam; what exceeds it clips.

    Returns
    -------
    ndarray
        complex64 (beams, chains, snapshots), or int16 (beams, chains, snapshots, 2) from an ADC.

    Examples
    --------
    >>> simulate(Plan(64, 4), [-20, 7], snapshots=100, adc_bits=12).shape
    (31, 4, 100, 2)
    """
    check_plan(plan)
    directions, powers, noise = scene(angles, snr_db)
    snapshots = checks.integer("snapshots", snapshots, 1, _MAX_SAMPLES)
    random = np.random.default_rng(seed)
    arrivals = plan.model.geometry.steering(directions) * np.sqrt(powers)
    if coherent is not None:
        if np.shape(coherent) != directions.shape:
            raise ValueError(f"coherent needs a label for each of the {len(directions)} sources")
        paths = np.equal.outer(coherent, np.unique(coherent))
        arrivals = (arrivals * np.exp(2j * np.pi * random.random(len(directions)))) @ paths
    combiners = (
        plan if gains is None else plan.replace(gains=gains)
    ).model.network.effective.conj()
    arrivals = arrivals.reshape(plan.chains, plan.subarray, arrivals.shape[1])
    responses = np.einsum("qns,nsl->qnl", combiners, arrivals)
    if responses.shape[2] > plan.chains:  # as many signals as chains give the same distribution
        responses = np.swapaxes(np.linalg.qr(responses.swapaxes(1, 2), mode="r"), 1, 2)
    responses = responses.astype(np.complex64)
    # The chains share no antenna, so their noise is independent and can be drawn after the sum.
    noise_levels = np.sqrt(noise * (abs(combiners) ** 2).sum(2, keepdims=True)).astype(np.float32)
    sweep = _empty_sweep(plan, snapshots)
    for beam, samples in enumerate(sweep):
        for seen, part in (beam - 1, samples[:, : plan.settle]), (beam, samples[:, plan.settle :]):
            part[:] = responses[seen] @ _gaussian(random, responses.shape[2], part.shape[1])
            part += noise_levels[seen] * _gaussian(random, *part.shape)
    sweep = _record(plan, sweep)
    if dc_offset is not None:
        offsets = checks.finite_array("dc_offset", dc_offset, np.complex64)
        if offsets.shape not in ((), (1,), (plan.chains,)):
            raise ValueError(f"dc_offset must be one number, or {plan.chains}")
        sweep += offsets.reshape(-1, 1)
    return _convert(sweep, adc_bits, backoff_db)


def emulate(
    plan: Plan,
    digital: ArrayLike,
    *,
    split: bool = False,
    adc_bits: int | None = None,
    backoff_db: float = 15.0,
) -> Array:
    """Turn a fully digital recording into the sweep that a hybrid receiver would have seen.

    Parameters
    ----------
    digital
        Complex (antennas, snapshots).
    split
        Give each beam its own consecutive block, as hardware does, and drop what is left over.
        By default every beam sees all the snapshots. The plan's `settle` samples are zeros, put
        before each beam.
    adc_bits, backoff_db
        As in `simulate`, which returns the same shapes.

    Examples
    --------
    >>> emulate(Plan(8, 2), np.ones((8, 70), complex), split=True).shape
    (7, 2, 10)
    """
    check_plan(plan)
    if not np.iscomplexobj(digital):
        raise TypeError(f"the recording must be complex, not {np.asarray(digital).dtype}")
    signals = checks.finite_array("the recording", digital, complex)
    if signals.ndim != 2 or len(signals) != plan.antennas:
        raise ValueError(
            f"the recording must be ({plan.antennas} antennas, snapshots), not {signals.shape}"
        )
    blocks = plan.beams if split else 1
    snapshots = signals.shape[1] // blocks
    if snapshots == 0:
        raise ValueError(f"the recording has {signals.shape[1]} snapshots; this needs {blocks}")
    signals = signals.reshape(plan.chains, plan.subarray, -1)
    sweep = _empty_sweep(plan, snapshots)
    for beam, weights in enumerate(plan.model.network.effective):
        start = beam * snapshots if split else 0
        outputs = weights.conj()[:, None] @ signals[..., start : start + snapshots]
        sweep[beam, :, plan.settle :] = checks.finite_array(
            "the sweep, in float32,", outputs[:, 0], np.complex64
        )
    return _convert(_record(plan, sweep), adc_bits, backoff_db)
