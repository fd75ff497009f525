"""Receivers in software: a simulated scene, or a digital recording seen through the beams."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array
from .plan import Plan
from .reference.paper import steering

_MAX_SAMPLES = 2**31


def scene(angles: ArrayLike, snr_db: ArrayLike) -> tuple[Array, Array, float]:
    """Return the angles, the source powers and the noise power."""
    directions = _checks.angles("angles", angles)
    if isinstance(snr_db, float) and snr_db == np.inf:
        return directions, np.ones(len(directions)), 0.0
    levels = _checks.finite_array("snr_db", snr_db, np.float64)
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
    bits = _checks.integer("adc_bits", adc_bits, 2, 16)
    backoff = 10 ** (_checks.real("backoff_db", backoff_db, -100, 200) / 20)
    parts = samples[..., None].view(np.float32)
    rms = max(np.sqrt(np.mean(np.square(beam, dtype=np.float64))) for beam in parts) or 1.0
    levels = 2 ** (bits - 1)
    codes = np.clip(np.rint(parts * (levels / (backoff * rms))), -levels, levels - 1)
    return np.asarray(codes.astype(np.int16) << (16 - bits))


def _empty_sweep(plan: Plan, snapshots: int) -> Array:
    if plan.beams * plan.chains * snapshots > _MAX_SAMPLES:
        raise ValueError(
            f"{plan.beams} beams of {snapshots} snapshots on {plan.chains} chains are more than "
            "2^31 samples; use fewer snapshots"
        )
    return np.empty((plan.beams, plan.chains, snapshots), np.complex64)


def simulate(
    plan: Plan,
    angles: ArrayLike,
    snr_db: ArrayLike = 0.0,
    snapshots: int = 1000,
    seed: int | np.random.Generator | None = None,
    *,
    coherent: Sequence[int] | None = None,
    gains: ArrayLike | None = None,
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
        For each beam.
    coherent
        A label for each source. Those with one label are paths of one signal, each with a random
        phase that holds over the sweep.
    gains
        Each antenna's complex gain, of which the plan knows nothing.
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
    directions, powers, noise = scene(angles, snr_db)
    snapshots = _checks.integer("snapshots", snapshots, 1, _MAX_SAMPLES)
    random = np.random.default_rng(seed)
    arrivals = steering(plan.antennas, directions, plan.spacing) * np.sqrt(powers)
    if coherent is not None:
        if np.shape(coherent) != directions.shape:
            raise ValueError(f"coherent needs a label for each of the {len(directions)} sources")
        paths = np.equal.outer(coherent, np.unique(coherent))
        arrivals = (arrivals * np.exp(2j * np.pi * random.random(len(directions)))) @ paths
    combiners = plan.weights.conj()
    if gains is not None:
        errors = _checks.finite_array("gains", gains, complex)
        if errors.shape != (plan.antennas,):
            raise ValueError(f"gains must be {plan.antennas} numbers, not of shape {errors.shape}")
        combiners = combiners * errors.reshape(plan.chains, -1)
    arrivals = arrivals.reshape(plan.chains, plan.subarray, arrivals.shape[1])
    responses = np.einsum("qns,nsl->qnl", combiners, arrivals).astype(np.complex64)
    # The chains share no antenna, so their noise is independent and can be drawn after the sum.
    noise_levels = np.sqrt(noise * (abs(combiners) ** 2).sum(2, keepdims=True)).astype(np.float32)
    sweep = _empty_sweep(plan, snapshots)
    for beam, response, level in zip(sweep, responses, noise_levels, strict=True):
        beam[:] = response @ _gaussian(random, response.shape[1], snapshots)
        beam += level * _gaussian(random, plan.chains, snapshots)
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
        By default every beam sees all the snapshots.
    adc_bits, backoff_db
        As in `simulate`, which returns the same shapes.

    Examples
    --------
    >>> emulate(Plan(8, 2), np.ones((8, 70), complex), split=True).shape
    (7, 2, 10)
    """
    if not np.iscomplexobj(digital):
        raise TypeError(f"the recording must be complex, not {np.asarray(digital).dtype}")
    signals = _checks.finite_array("the recording", digital, complex)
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
    for beam, weights in enumerate(plan.weights):
        start = beam * snapshots if split else 0
        outputs = weights.conj()[:, None] @ signals[..., start : start + snapshots]
        sweep[beam] = _checks.finite_array("the sweep, in float32,", outputs[:, 0], np.complex64)
    return _convert(sweep, adc_bits, backoff_db)
