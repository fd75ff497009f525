"""Receivers in software: a simulated scene, or a digital recording seen through the beams."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..model.network import Network
from ..options import named
from .arguments import factors
from .paths import Paths, check_paths, jones_vectors, on_ports, table_arguments
from .plan import Plan, check_plan

_MAX_SAMPLES = 2**31
_NEIGHBOUR = 1.05  # times the distance to the nearest antenna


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


def draw_envelopes(
    random: np.random.Generator,
    beams: int,
    signals: int,
    duty: float = 1.0,
    fading: bool = False,
    drift_db: float = 0.0,
) -> Array:
    """Draw (beams, signals) amplitudes: on in a `duty` share of the beams, Rayleigh, drifting."""
    levels = np.ones((beams, signals))
    if duty < 1:
        on = np.arange(beams) >= int(beams * (1 - duty) + 1e-9)
        for column in levels.T:
            column *= random.permutation(on)
    if fading:
        levels *= random.rayleigh(0.5**0.5, levels.shape)
    if drift_db:
        levels *= 10 ** (random.normal(0, drift_db, levels.shape) / 20)
    return levels


def _by_beam(
    name: str,
    values: ArrayLike,
    plan: Plan,
    count: int,
    what: str,
    limit: float = 1e6,
    dtype: type = complex,
) -> Array:
    """Return (beams, count), from anything that broadcasts to it. A mask switches on and off."""
    mask = isinstance(values, np.ndarray) and values.dtype == bool
    array = checks.finite_array(name, np.multiply(values, 1) if mask else values, dtype)
    checks.real(f"the size of {name}", abs(array).max(initial=0), 0, limit)
    try:
        return np.broadcast_to(array, (plan.beams, count))
    except ValueError:
        raise ValueError(
            f"{name} must be ({plan.beams} beams, {count} {what}), or one row or column of that; "
            f"not {array.shape}"
        ) from None


def _coupling_matrix(plan: Plan, coupling: ArrayLike) -> Array:
    geometry = plan.model.geometry
    if np.ndim(coupling):
        return factors("coupling", coupling, (plan.antennas, plan.antennas))
    share = checks.finite_array("coupling", coupling, complex)
    checks.real("the size of coupling", float(abs(share)), 0, 1)
    # A grid's neighbours are those in its row and its column, even where their spacings differ.
    places = geometry.positions / ((1, *geometry.spacings[::-1]) if geometry.spacings else 1)
    gaps = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in places.T))
    np.fill_diagonal(gaps, np.inf)
    nearest = gaps < _NEIGHBOUR * gaps.min(0)
    return np.kron(np.eye(plan.polarizations), np.eye(len(gaps)) + share * (nearest | nearest.T))


def _signal_roots(
    plan: Plan,
    network: Network,
    scene: Paths,
    jones: Array,
    bandwidth: float,
    envelopes: ArrayLike | None,
    coupling: ArrayLike | None,
) -> Array:
    """Return (beams, chains, n), which turns n independent signals into the chains' outputs."""
    geometry, count = plan.model.geometry, len(scene.azimuths)
    levels = _by_beam("envelopes", 1 if envelopes is None else envelopes, plan, count, "sources")
    matrix = None if coupling is None else _coupling_matrix(plan, coupling)
    roots = np.empty((plan.beams, plan.chains, 0), complex)
    for at_places in scene.arrivals(geometry, bandwidth):
        arrivals = on_ports(at_places, jones)
        outputs = network.outputs(arrivals if matrix is None else matrix @ arrivals)
        roots = np.concatenate([roots, (outputs * levels[:, None]) @ scene.mixing], axis=2)
        if roots.shape[2] > plan.chains:  # as many signals as chains give the same distribution
            roots = np.swapaxes(np.linalg.qr(roots.swapaxes(1, 2), mode="r"), 1, 2)
    return roots


def _noise_roots(network: Network) -> Array:
    if network.tiling is not None:
        return np.asarray(np.sqrt((abs(network.effective) ** 2).sum(2, keepdims=True)))
    idle = (network.scales == 0)[:, None] * np.eye(len(network.members))
    return np.asarray(np.linalg.cholesky(network.noise + idle) - idle)


def _narrow(samples: Array, oversampling: float) -> Array:
    """Keep the frequencies nearest to zero, and the expected power."""
    length = samples.shape[1]
    kept = max(round(length / oversampling), 1)
    spectrum = np.fft.fft(samples)
    spectrum[:, (kept + 1) // 2 : length - kept // 2] = 0
    return np.asarray(np.fft.ifft(spectrum) * np.sqrt(length / kept))


def simulate(
    plan: Plan,
    angles: ArrayLike | None = None,
    snr_db: ArrayLike = 0.0,
    snapshots: int = 1000,
    seed: int | np.random.Generator | None = None,
    *,
    elevations: ArrayLike | None = None,
    spreads: ArrayLike | None = None,
    distances: ArrayLike | None = None,
    coherent: ArrayLike | None = None,
    paths: Any = None,
    jones: ArrayLike | None = None,
    bandwidth_hz: float = 0.0,
    envelopes: ArrayLike | None = None,
    bandwidth: float | None = None,
    coupling: ArrayLike | None = None,
    gains: ArrayLike | None = None,
    chain_noise_db: ArrayLike | None = None,
    chain_gains: ArrayLike | None = None,
    oversampling: float = 1.0,
    dc_offset: ArrayLike | None = None,
    adc_bits: int | None = None,
    backoff_db: float = 15.0,
) -> Array:
    """Simulate one sweep over Gaussian sources, with white noise of power 1 at each antenna.

    Parameters
    ----------
    angles, elevations
        The sources' azimuths and elevations, in degrees. Elevations are 0 by default.
    snr_db
        At one antenna: one number, or one for each source. ``inf`` gives sources of power 1 and
        no noise.
    snapshots
        For each beam. The plan's `settle` samples come before them, and still see the beam before.
    spreads
        Rms degrees in azimuth. A spread source is the 20 uncorrelated rays of 3GPP TR 38.901.
    distances
        In wavelengths, for spherical waves. Distances and angles then count from the array's
        centre. ``inf`` is a plane wave.
    coherent
        A label for each source. Those with one label are paths of one signal, each with a random
        phase that holds over the sweep. Or the sources' complex correlation matrix, which fixes
        the phases at the origin and allows partial coherence.
    paths
        A table in place of `angles`, `elevations`, `spreads`, `distances` and `coherent`: a dict
        of columns, a DataFrame or a structured array. It has ``azimuth_deg``, and may have
        ``elevation_deg``, ``power_db``, ``phase_deg``, ``delay_ns``, ``spread_deg``,
        ``distance_wavelengths``, and ``signal`` or ``user`` as a label. One `snr_db` is that of
        the strongest path. A list sets each signal's strongest path, by ascending label.
    jones
        With two polarisations: a path's complex amplitudes on the two ports, as one pair or
        (paths, 2). Only their ratio counts, and `snr_db` is the mean of the ports. By default each
        path has the same power on both, with a random phase between them.
    bandwidth_hz
        With `paths`: two paths of a signal correlate as sinc(this * their difference in delay).
    envelopes
        (beams, sources) factors on the sources' amplitudes, for bursts, fading and drift.
    bandwidth
        Of the signals, over the carrier; by default the plan's. It makes the beams squint.
    coupling
        The share of each antenna's signal that reaches its neighbours, or an (antennas, antennas)
        matrix that multiplies the signals.
    gains
        Each antenna's true complex gain, whatever the plan believes; by default the plan's.
    chain_noise_db, chain_gains
        A rise in each chain's noise, and a complex factor on all that it puts out. Each is
        (chains,), (beams, 1) or (beams, chains).
    oversampling
        Signals and noise fill only 1 / `oversampling` of the sampled band, with the same power.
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
    >>> echo = {"azimuth_deg": [10, 40], "power_db": [0, -6], "signal": [0, 0]}
    >>> simulate(Plan.panel((4, 4), (2, 2)), paths=echo, snr_db=10).shape
    (9, 4, 1000)
    """
    check_plan(plan)
    snapshots = checks.integer("snapshots", snapshots, 1, _MAX_SAMPLES)
    oversampling = checks.real("oversampling", oversampling, 1, 1e6)
    bandwidth = plan.bandwidth if bandwidth is None else checks.real("bandwidth", bandwidth, 0, 1)
    random = np.random.default_rng(seed)
    listed = (elevations, spreads, distances, coherent)
    if paths is not None:
        if angles is not None or any(value is not None for value in listed):
            others = ", ".join(map(named, ("angles", "elevations", "spreads", "distances")))
            raise ValueError(
                f"{named('paths')} takes the place of {others} and {named('coherent')}"
            )
        scene = check_paths(plan, random, **table_arguments(paths, snr_db, bandwidth_hz, random))
    elif angles is None:
        raise TypeError(f"give the sources' {named('angles')}, or a table of {named('paths')}")
    elif bandwidth_hz:
        raise ValueError(
            f"{named('bandwidth_hz')} acts on the delays in {named('paths')}; "
            f"for squint, give {named('bandwidth')}"
        )
    else:
        scene = check_paths(plan, random, angles, snr_db, *listed)
    network = plan.model.network
    if gains is not None:
        network = replace(network, gains=factors("gains", gains, (plan.antennas,)))
    pairs = jones_vectors(plan, jones, len(scene.azimuths))
    if jones is None and plan.polarizations > 1:
        pairs = np.array([pairs[0], np.exp(2j * np.pi * random.random(len(scene.azimuths)))])
    signals = _signal_roots(plan, network, scene, pairs, bandwidth, envelopes, coupling)
    noise = _noise_roots(network) * np.sqrt(scene.noise)
    if chain_noise_db is not None:
        levels = _by_beam("chain_noise_db", chain_noise_db, plan, plan.chains, "chains", 100, float)
        noise = noise * 10 ** (levels[:, :, None] / 20)
    if chain_gains is not None:
        scales = _by_beam("chain_gains", chain_gains, plan, plan.chains, "chains")[:, :, None]
        signals, noise = signals * scales, noise * scales
    signals, noise = signals.astype(np.complex64), noise.astype(np.complex64)
    # Chains that share no antenna have independent noise, and its root is one column of levels.
    colour = np.matmul if network.tiling is None else np.multiply
    sweep = _empty_sweep(plan, snapshots)
    for beam, samples in enumerate(sweep):
        for seen, part in (beam - 1, samples[:, : plan.settle]), (beam, samples[:, plan.settle :]):
            if not part.size:
                continue
            part[:] = signals[seen] @ _gaussian(random, signals.shape[2], part.shape[1])
            part += colour(noise[seen], _gaussian(random, *part.shape))
            if oversampling > 1:
                part[:] = _narrow(part, oversampling)
    sweep = _record(plan, sweep)
    if dc_offset is not None:
        offsets = checks.finite_array("dc_offset", dc_offset, np.complex64)
        if offsets.shape not in ((), (1,), (plan.chains,)):
            raise ValueError(f"{named('dc_offset')} must be one number, or {plan.chains}")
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
        Complex (antennas, snapshots), as the antennas receive it. The gains, chain order and
        conjugation of the plan are those of the hybrid receiver, and are applied to it.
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
    sweep = _empty_sweep(plan, snapshots)
    for beam in range(plan.beams):
        start = beam * snapshots if split else 0
        block = signals[:, start : start + snapshots]
        outputs = plan.model.network.outputs(block, slice(beam, beam + 1))[0]
        sweep[beam, :, plan.settle :] = checks.finite_array(
            "the sweep, in float32,", outputs, np.complex64
        )
    return _convert(_record(plan, sweep), adc_bits, backoff_db)
