"""From chain samples to each beam's correlation matrix."""

import copy
import threading
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core, checks
from .band import correlate_band
from .checks import Array
from .clipping import ClipMeter
from .dc import BEAMS_TO_SHOW, Excerpt
from .model.packing import pack, unpack
from .receiver.plan import Plan, check_plan
from .sample_format import SampleFormat

_BACKENDS = _core.backends()
_FLOAT32 = np.finfo(np.float32)
_LOUD = 2 / 4**2  # the power at which full scale is 4 standard deviations of I or Q


def backends() -> tuple[str, ...]:
    """Name the back ends that this processor runs, the fastest last. All give the same bits.

    >>> backends()[0]
    'portable'
    """
    return _BACKENDS


class Correlations:
    """The chains' correlation matrices over one sweep.

    Parameters
    ----------
    matrices
        Hermitian (beams, chains, chains): the mean of ``x[a] * conj(x[b])`` in each beam.
    snapshots
        How many went into each mean: one number, or one for each beam.

    Examples
    --------
    >>> Correlations(np.ones((3, 2, 2)), snapshots=100).snapshots.tolist()
    [100, 100, 100]
    """

    _counts: Array  # uint32
    _means: Array  # packed float32, as the C library takes them
    _fixed: tuple[Array, int] | None = None  # packed mantissas and their exponent, from Q15
    _sums: Array  # packed, from a correlator
    _settled = True  # False where `correlate` was not told how many samples to drop
    _warnings: tuple[str, ...] = ()  # about the samples, for `estimate` to pass on
    _excerpt: Excerpt | None = None

    def __init__(self, matrices: ArrayLike, snapshots: ArrayLike) -> None:
        array = checks.finite_array("matrices", matrices, complex)
        if array.ndim != 3 or array.shape[1] != array.shape[2]:
            raise ValueError(f"matrices must be (beams, chains, chains), not {array.shape}")
        checks.sweep_size(*array.shape[:2])
        largest = max(abs(array.real).max(), abs(array.imag).max())
        if largest > _FLOAT32.max or 0 < largest < _FLOAT32.tiny:
            raise ValueError(f"matrices of size {largest:.0e} do not fit float32; rescale them")
        if abs(array - array.conj().swapaxes(1, 2)).max() > 1e-4 * largest:
            raise ValueError("matrices must be Hermitian; fill in both triangles")
        if (array.real.diagonal(axis1=1, axis2=2) < 0).any():
            raise ValueError("matrices must not have negative power on the diagonal")
        packed = pack(array)
        self._counts = _snapshot_counts(snapshots, len(array))
        self._means = np.ascontiguousarray(packed, np.float32)
        self.matrices = checks.frozen(unpack(packed))

    @classmethod
    def _from_correlator(cls, correlator: _core.Correlator) -> "Correlations":
        self = cls.__new__(cls)
        self._counts = correlator.snapshots()
        if not self._counts.all():
            raise ValueError(f"beam {self._counts.argmin()} has no samples; every beam needs some")
        sums, totals = correlator.sums(), correlator.totals()
        self._sums = sums if totals is None else _without_dc(sums, totals, self._counts)
        self._means, self._fixed = correlator.means()
        return self

    def _rewire(self, order: tuple[int, ...], conjugate: bool) -> "Correlations":
        """Reorder and conjugate the chains. Values only move and change sign, which is exact."""
        sources, signs = rewiring(order, conjugate)

        def move(packed: Array) -> Array:
            moved = packed.reshape(len(packed), -1).take(sources, axis=1)
            return np.asarray((moved * signs).reshape(packed.shape))

        other = copy.copy(self)
        other._means = move(self._means)
        if self._fixed is not None:
            other._fixed = move(self._fixed[0]), self._fixed[1]
        if "matrices" in vars(self):
            other.matrices = checks.frozen(unpack(move(pack(self.matrices))))
        else:
            other._sums = move(self._sums)
        return other

    def _sample_warnings(self) -> tuple[str, ...]:
        return self._warnings + (self._excerpt.warnings if self._excerpt else ())

    @cached_property
    def matrices(self) -> Array:
        """Complex (beams, chains, chains). A Q15 sample s counts as s / 32768."""
        unit = 1.0 if self._fixed is None else 2.0**-30
        return checks.frozen(unpack(self._sums * unit / self._counts[:, None, None]))

    @property
    def snapshots(self) -> Array:
        """The number of snapshots in each beam."""
        return self._counts.astype(np.int64)

    def __repr__(self) -> str:
        beams, chains, _ = self._means.shape
        return f"<Correlations of {chains} chains in {beams} beams>"


def _snapshot_counts(snapshots: ArrayLike, beams: int) -> Array:
    counts = checks.finite_array("snapshots", snapshots, np.float64)
    if counts.shape not in ((), (beams,)):
        raise ValueError(f"snapshots must be one number or {beams}, not of shape {counts.shape}")
    if ((counts < 1) | (counts > _core.MAX_SNAPSHOTS) | (counts % 1 != 0)).any():
        raise ValueError("every beam needs a whole number of snapshots, from 1 to 2^32 - 1")
    return np.full(beams, counts).astype(np.uint32)


@lru_cache(maxsize=4)
def rewiring(order: tuple[int, ...], conjugate: bool) -> tuple[Array, Array]:
    """For each packed value of the aligned chains: its index among the recorded ones, its sign."""
    places = np.arange(1, len(order) ** 2 + 1).reshape(len(order), -1)
    matrix = unpack(places)[np.ix_(order, order)]
    moved = pack(matrix.conj() if conjugate else matrix).ravel()
    return abs(moved).astype(np.intp) - 1, np.sign(moved).astype(np.int8)


def _without_dc(sums: Array, totals: Array, counts: Array) -> Array:
    """Packed sums less each chain's mean, in float64 for `Correlations.matrices`."""
    total = totals.astype(float).view(complex)
    centred = sums - pack(total / counts[:, None, None] * total.conj().swapaxes(1, 2))
    powers = np.einsum("qnn->qn", centred)
    powers[:] = np.maximum(powers, 0)  # rounding can take a constant chain below zero
    return np.asarray(centred)


def align(plan: Plan, correlations: Correlations) -> Correlations:
    """Return the correlations as the estimators take them, or refuse what the plan cannot give."""
    check_plan(plan)
    if not isinstance(correlations, Correlations):
        raise TypeError(
            f"expected hscm.Correlations, not {type(correlations).__name__}; "
            "pass samples through hscm.correlate() first"
        )
    beams, chains, _ = correlations._means.shape
    if beams != plan.beams or chains != plan.chains:
        raise ValueError(
            f"the plan has {plan.beams} beams on {plan.chains} chains; "
            f"the capture has {beams} beams on {chains} chains"
        )
    if plan.settle and not correlations._settled:
        raise ValueError(
            f"the plan drops {plan.settle} samples after each switch of the beam: call correlate "
            "with settle=plan.settle, or with settle=0 if they are gone already"
        )
    return (
        correlations._rewire(plan.chain_order, plan.conjugate)
        if plan.model.rewired
        else correlations
    )


def _as_block(samples: ArrayLike, axes: tuple[str, ...], format: SampleFormat | None) -> Array:
    """Return 16-bit words or complex64 in either byte order, copying only to convert."""
    array = np.asarray(samples)
    if array.dtype.kind == "c":
        if array.ndim != len(axes):
            raise ValueError(f"complex samples must be ({', '.join(axes)}), not {array.shape}")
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
    if band is not None:
        plain = array if format is None else format._full_scale(array)
        in_band, warnings = correlate_band(plain, band, sample_rate, remove_dc, backend)
        correlations, keeps_dc = Correlations(*in_band.result()), in_band.keeps_dc
    else:
        correlator.add(0, array)
        correlations, keeps_dc = Correlations._from_correlator(correlator), not remove_dc
        sums = correlator.sums() if remove_dc else correlations._sums
        warnings = _clipping(array, sums, format) if fixed else ()
    if excerpt := _excerpt(len(array), array.shape[1], format, keeps_dc):
        for beam, block in enumerate(array):
            excerpt.add(beam, block)
        correlations._excerpt = excerpt
    correlations._settled, correlations._warnings = settle is not None, warnings
    return correlations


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

        After an error the accumulator is as it was.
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
            self._correlator.add(beam, array[None, :, drop:])
            if self._excerpt:
                self._excerpt.add(beam, array[:, drop:])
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
