"""Correlating only a band of frequencies.

A beam's samples are cut into overlapping, tapered frames. Each frequency bin of each frame that
lies in the band then serves as a snapshot.
"""

import math
from functools import lru_cache
from itertools import pairwise, product

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from ..model.packing import unpack
from ..options import option
from .clipping import ClipMeter

_BINS = 24  # across the band, where the beams are long enough
_KAISER = 9.0
_SKIRT = 3  # bins, from which on that taper is 66 dB down
_OVERLAP = 4  # frames that hold each sample; with fewer, the taper would waste some
_FRAME_VALUES = 2**18  # over all chains, which bounds the memory
_PIECE_VALUES = 2**17


class BandCorrelator:
    """Sums the correlations within `band`, of beams that have at least `shortest` samples."""

    def __init__(
        self,
        band: ArrayLike,
        sample_rate: float | None,
        shape: tuple[int, int, int],
        remove_dc: bool,
        backend: str | None = None,
    ) -> None:
        from scipy.fft import next_fast_len

        beams, chains, shortest = shape
        low, high = _edges(band, sample_rate)
        longest = max(min(shortest, _FRAME_VALUES // chains), 1)
        length = min(next_fast_len(math.ceil(_BINS / max(high - low, 1 / longest))), longest)
        self._bins = np.arange(math.ceil(low * length), math.ceil(high * length))
        if len(self._bins) == 0:
            raise ValueError(
                f"the band is narrower than the {(sample_rate or 1) / length:.3g} that "
                f"{length} samples of a beam resolve; widen {option('band')}"
            )
        self._length, self._remove_dc = length, remove_dc
        self.keeps_dc = not remove_dc and bool(abs(self._bins).min() < _SKIRT)
        self._piece = max(_PIECE_VALUES // chains, _OVERLAP * length)
        taper = _taper(length)
        self._taper = (taper * math.sqrt(len(self._bins) / length)).astype(np.float32)
        self._correlator = _core.Correlator(False, chains, beams, backend)
        self._independent = np.zeros(beams)

    def pieces(self, first: int, end: int) -> list[tuple[int, int]]:
        """Cut a long beam evenly, so that no piece is shorter than a frame."""
        count = max(-(-(end - first) // self._piece), 1)
        return list(pairwise(first + (end - first) * index // count for index in range(count + 1)))

    def add(self, beam: int, block: Array) -> None:
        """Add complex64 (beams, chains, samples), from `beam` on."""
        from scipy.fft import fft

        spare = block.shape[2] - self._length
        frames = -(-spare * _OVERLAP // self._length) + 1
        frames = min(frames, spare + 1)
        hop = max(spare // max(frames - 1, 1), 1)
        with np.errstate(over="ignore", invalid="ignore"):  # the kernels report what is not finite
            if self._remove_dc:
                block = block - block.mean(2, complex, keepdims=True).astype(np.complex64)
            cut = np.lib.stride_tricks.sliding_window_view(block, self._length, axis=2)
            spectra = fft(cut[:, :, : frames * hop : hop] * self._taper, overwrite_x=True)
        self._correlator.add(beam, spectra.take(self._bins, 3).reshape(*block.shape[:2], -1))
        worth = _independent(self._length, len(self._bins), frames, hop)
        self._independent[beam : beam + len(block)] += worth

    def result(self) -> tuple[Array, Array]:
        """Return the matrices, and how many independent snapshots each is worth."""
        means = self._correlator.sums() / self._correlator.snapshots()[:, None, None]
        return unpack(means), np.maximum(self._independent.round(), 1)


def correlate_band(
    samples: Array, band: ArrayLike, sample_rate: float | None, remove_dc: bool, backend: str | None
) -> tuple[BandCorrelator, tuple[str, ...]]:
    """Return a correlator that holds (beams, chains, samples), and any warning of clipping."""
    beams, chains, length = samples.shape[:3]
    if length == 0:
        raise ValueError("beam 0 has no samples; every beam needs some")
    correlator = BandCorrelator(band, sample_rate, (beams, chains, length), remove_dc, backend)
    meter, step = ClipMeter(), max(_PIECE_VALUES // (chains * length), 1)
    for beam, (first, end) in product(range(0, beams, step), correlator.pieces(0, length)):
        block = samples[beam : beam + step, :, first:end]
        if block.dtype.kind != "c":
            meter.add(block)
        correlator.add(beam, as_complex(block))
    return correlator, meter.warnings


def as_complex(block: Array) -> Array:
    """Return the kernels' samples as complex64. A Q15 sample s counts as s / 32768."""
    if block.dtype.kind == "c":
        return block
    return np.multiply(block, 2**-15, dtype=np.float32, order="C").view(np.complex64)[..., 0]


def _edges(band: ArrayLike, sample_rate: float | None) -> tuple[float, float]:
    """Return the edges in cycles a sample."""
    edges = checks.finite_array("band", band, float)
    if edges.shape != (2,) or edges[0] >= edges[1]:
        raise ValueError(f"{option('band')} takes two frequencies, the lower first")
    rate = 1 if sample_rate is None else checks.real("sample_rate", sample_rate, 1e-9)
    if abs(edges).max() <= rate / 2:
        return edges[0] / rate, edges[1] / rate
    if sample_rate is None:
        raise ValueError(
            "without a sample rate the band is in cycles a sample, from -0.5 to 0.5; "
            f"for hertz give {option('sample_rate')}"
        )
    raise ValueError(
        f"the band counts from the centre frequency, so it lies within {rate / 2:g} Hz either way"
    )


def _taper(length: int) -> Array:
    window = np.kaiser(length + 2, _KAISER)[1:-1]
    return np.asarray(window / np.linalg.norm(window))


@lru_cache(maxsize=64)
def _independent(length: int, bins: int, frames: int, hop: int) -> float:
    """The number of independent snapshots that would give white noise the same variance.

    Neighbouring bins and frames share samples. With G the correlations among all of them, the
    number is trace(G)^2 / sum(|G|^2).
    """
    from scipy.fft import fft

    taper, apart = _taper(length), np.arange(1 - bins, bins)
    shared = 0.0
    for step in range(min(frames, -(-length // hop))):
        overlap = abs(fft(taper[step * hop :] * taper[: length - step * hop], length)) ** 2
        pairs = frames if step == 0 else 2 * (frames - step)
        shared += pairs * float(overlap[apart] @ (bins - abs(apart)))
    return (frames * bins) ** 2 / shared
