"""Correlating a sweep with the C library, at once or block by block."""

import threading
from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from ..receiver.plan import Plan, check_plan
from .band import correlate_band
from .clipping import ClipMeter
from .correlations import Correlations
from .dc import BEAMS_TO_SHOW, Excerpt
from .sample_format import SampleFormat
from .unused import has_unused, used, used_by_beam

_BACKENDS = _core.backends()
_LOUD = 2 / 4**2  # the power at which full scale is 4 standard deviations of I or Q


def backends() -> tuple[str, ...]:
    """Name the back ends that this processor runs, the fastest last. All give the same bits.

    >>> backends()[0]
    'portable'
    """
    return _BACKENDS


def _as_block(samples: ArrayLike, axes: tuple[str, ...], format: SampleFormat | None) -> Array:
    """Return 16-bit words or complex64 in either byte order, copying only to convert."""
    array = np.asarray(samples)
    if array.dtype.kind == "c":
        if array.ndim != len(axes):
            spare = "; take one user or sweep at a time" if array.ndim > len(axes) else ""
            raise ValueError(
                f"complex samples must be ({', '.join(axes)}), not {array.shape}{spare}"
            )
        if array.itemsize == 8:
            return array
        with np.errstate(over="ignore", invalid="ignore"):  # the kernels report what is not finite
            return array.astype(np.complex64)
    if array.dtype.kind not in ("i" if format is None else "iu") or array.itemsize != 2:
        raise TypeError(
            f"samples must be complex, or int16 with a last axis of (I, Q); not {array.dtype}"
            + (", which needs a hscm.SampleFormat" if array.dtype.name == "uint16" else "")
        )
    if array.shape[len(axes) :] != (2,):
        raise ValueError(f"int16 samples must be ({', '.join(axes)}, 2), not {array.shape}")
    return array


def as_samples(samples: ArrayLike, axes: tuple[str, ...]) -> Array:
    """Return int16 or complex64, copying only to convert."""
    array = _as_block(samples, axes, None)
    return array.astype(np.complex64 if array.dtype.kind == "c" else np.int16, copy=False)


def _correlator(
    fixed: bool,
    chains: int,
    beams: int,
    backend: str | None,
    remove_dc: bool,
    format: SampleFormat | None,
) -> _core.Correlator:
    checks.sweep_size(beams, chains)
    if backend is not None:
        checks.choice("backend", backend, _BACKENDS)
    if format is not None and not isinstance(format, SampleFormat):
        raise TypeError(f"format must be a hscm.SampleFormat, not {format!r}")
    if format is not None and not fixed:
        raise TypeError("a format describes 16-bit words, for Q15; complex samples take none")
    return _core.Correlator(fixed, chains, beams, backend, bool(remove_dc), format)


def correlate(
    samples: ArrayLike,
    *,
    settle: int | None = None,
    remove_dc: bool = False,
    band: ArrayLike | None = None,
    sample_rate: float | None = None,
    format: SampleFormat | None = None,
    backend: str | None = None,
) -> Correlations:
    """Correlate the chains over one sweep.

    Parameters
    ----------
    samples
        Complex (beams, chains, snapshots) for the float32 kernels, or int16
        (beams, chains, snapshots, 2) for the Q15 ones. For a buffer in DMA order,
        (beams, snapshots, chains), pass ``buffer.swapaxes(1, 2)``: it is read in place.
        A snapshot that is NaN on every chain, as an unused subcarrier is, is left out. One of
        zeros counts, and so lowers the powers.
    settle
        How many samples to drop from the start of each beam: `Plan.settle`.
    remove_dc
        Subtract each chain's mean in each beam. A carrier at exactly 0 Hz goes with it.
    band, sample_rate
        Correlate only the frequencies from ``band[0]`` to ``band[1]``, counted from the centre: in
        hertz with a sample rate, and else in cycles a sample. The result's snapshots are then the
        number of independent ones that the band holds.
    format
        For 16-bit words that are not plain int16, such as 12 bits in offset binary.
    backend
        One of `backends`; the fastest by default.

    Examples
    --------
    >>> correlate([[[1, 1j], [1j, -1]]]).matrices[0].imag.tolist()
    [[0.0, -1.0], [1.0, 0.0]]
    """
    array = _as_block(samples, ("beams", "chains", "snapshots"), format)
    fixed = array.ndim == 4
    correlator = _correlator(fixed, array.shape[1], len(array), backend, remove_dc, format)
    if settle is not None:
        array = array[:, :, checks.integer("settle", settle, 0, _core.MAX_SNAPSHOTS) :]
    blocks: Iterable[Array] = array
    if band is not None:
        plain = array if format is None else format._full_scale(array)
        in_band, warnings = correlate_band(plain, band, sample_rate, remove_dc, backend)
        correlations, keeps_dc = Correlations(*in_band.result()), in_band.keeps_dc
    else:
        blocks = _add_sweep(correlator, array)
        correlations, keeps_dc = Correlations._from_correlator(correlator), not remove_dc
        sums = correlator.sums() if remove_dc else correlations._sums
        warnings = _clipping(array, sums, format) if fixed else ()
    if excerpt := _excerpt(len(array), array.shape[1], format, keeps_dc):
        for beam, block in enumerate(blocks):
            excerpt.add(beam, block)
        correlations._excerpt = excerpt
    correlations._settled, correlations._warnings = settle is not None, warnings
    return correlations


def _add_sweep(correlator: _core.Correlator, array: Array) -> Iterable[Array]:
    """Return each beam's samples as they were added. Only a refusal costs a search for NaN."""
    try:
        correlator.add(0, array)
    except ValueError:
        if not np.isnan(array).any():
            raise
    else:
        return array
    correlator.reset()
    blocks = used_by_beam(array)
    for beam, block in enumerate(blocks):
        try:
            correlator.add(beam, block[None])
        except ValueError as error:
            raise ValueError(
                f"{error}. An unused snapshot must be NaN on every chain; check that the axes, "
                f"{array.shape}, are (beams, chains, snapshots)"
            ) from None
    return blocks


def _excerpt(
    beams: int, chains: int, format: SampleFormat | None, keeps_dc: bool
) -> Excerpt | None:
    """Samples are kept only where `estimate` could not find an offset without them."""
    return Excerpt(beams, chains, format) if keeps_dc and beams < BEAMS_TO_SHOW else None


def _clipping(words: Array, sums: Array, format: SampleFormat | None) -> tuple[str, ...]:
    """Look only at the start of the loudest beam and chain, which costs next to nothing."""
    loudest = int(sums.argmax())  # no entry is larger than the largest on the diagonal
    if sums.flat[loudest] < _LOUD * 2**30 * words.shape[2]:
        return ()
    beam, chain, _ = np.unravel_index(loudest, sums.shape)
    start = words[beam, chain, :4096]
    meter = ClipMeter()
    meter.add(start if format is None else format._full_scale(start))
    return meter.warnings


class Accumulator:
    """Correlate a sweep as it arrives, in blocks of any length and beams in any order.

    Parameters
    ----------
    plan
        Gives the number of beams and chains. Its `settle` samples are dropped whenever the beam
        differs from that of the block before.
    arithmetic
        ``"float32"`` for complex blocks, or ``"q15"`` for int16 ones.
    remove_dc, format, backend
        As in `correlate`.

    Examples
    --------
    >>> sweep = Accumulator(Plan(antennas=2, chains=2), "q15")
    >>> sweep.add(0, np.full((2, 100, 2), -32768, np.int16))
    >>> float(sweep.correlations().matrices[0, 1, 0].real)
    2.0
    >>> sweep.reset()
    >>> sweep.snapshots.tolist()
    [0]
    """

    def __init__(
        self,
        plan: Plan,
        arithmetic: Literal["float32", "q15"] = "float32",
        *,
        remove_dc: bool = False,
        format: SampleFormat | None = None,
        backend: str | None = None,
    ) -> None:
        check_plan(plan)
        self._plan = plan
        self._fixed = checks.choice("arithmetic", arithmetic, ("float32", "q15")) == "q15"
        self._format, self._keeps_dc = format, not remove_dc
        self._correlator = _correlator(
            self._fixed, plan.chains, plan.beams, backend, remove_dc, format
        )
        self._excerpt = _excerpt(plan.beams, plan.chains, format, self._keeps_dc)
        self._lock = threading.Lock()  # the kernels run without the GIL
        self._beam = -1
        self._unsettled = 0  # samples of that beam still to drop

    def add(self, beam: int, block: ArrayLike) -> None:
        """Add complex (chains, snapshots) or int16 (chains, snapshots, 2) samples to a beam.

        A snapshot that is NaN on every chain is left out. After an error the accumulator is as it
        was.
        """
        beam = checks.integer("beam", beam, 0, self._plan.beams - 1)
        array = _as_block(block, ("chains", "snapshots"), self._format)
        if (array.ndim == 3) != self._fixed:
            expected = "int16" if self._fixed else "complex"
            raise TypeError(f"this accumulator's arithmetic takes {expected}, not {array.dtype}")
        if len(array) != self._plan.chains:
            raise ValueError(f"the plan has {self._plan.chains} chains; the block has {len(array)}")
        with self._lock:
            drop = self._unsettled if beam == self._beam else self._plan.settle
            settled = array[:, drop:]
            try:
                self._correlator.add(beam, settled[None])
            except ValueError:
                if not has_unused(settled):
                    raise
                settled = used(settled)
                self._correlator.add(beam, settled[None])
            if self._excerpt:
                self._excerpt.add(beam, settled)
            self._beam, self._unsettled = beam, max(drop - array.shape[1], 0)

    @property
    def snapshots(self) -> Array:
        """The number of snapshots in each beam so far."""
        with self._lock:
            return self._correlator.snapshots().astype(np.int64)

    def correlations(self) -> Correlations:
        """Return the sweep so far. Every beam needs at least one snapshot."""
        with self._lock:
            sweep = Correlations._from_correlator(self._correlator)
            sweep._excerpt = self._excerpt
            return sweep

    def reset(self) -> None:
        """Empty every beam."""
        with self._lock:
            self._correlator.reset()
            self._excerpt = _excerpt(
                self._plan.beams, self._plan.chains, self._format, self._keeps_dc
            )
            self._beam = -1
