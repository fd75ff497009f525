"""Bit-exact models of ``hscm/stream.h``: sample formats, and the removal of DC.

Plain samples are int16 (chains, snapshots, 2) or complex64 (chains, snapshots), as in `exact`.
A block is a list of byte strings: one, or with `POINTERS` one for each pointer.
"""

from typing import NamedTuple

import numpy as np

from .paper import Array

INTERLEAVED, PLANAR, POINTERS = range(3)
SPLIT_IQ, Q_FIRST, LITTLE_ENDIAN, BIG_ENDIAN, OFFSET_BINARY, REMOVE_DC = (1 << n for n in range(6))

_CHUNK = 256
_LANES = 4


class Format(NamedTuple):
    """The fields of ``hscm_format``, in order.

    >>> decode(Format(flags=BIG_ENDIAN, bits=12), [bytes.fromhex("0001 ffff")], True, 1, 1).tolist()
    [[[16, -16]]]
    """

    layout: int = INTERLEAVED
    flags: int = 0
    bits: int = 0
    shift: int = 0
    stride: int = 0


def _places(form: Format, width: int, chains: int, snapshots: int) -> tuple[Array, Array]:
    """For each of (chains, snapshots, 2) values: its byte string, and its index there."""
    chain, k, part = np.indices((chains, snapshots, 2))
    part = 1 - part if form.flags & Q_FIRST else part
    split, stride = form.flags & SPLIT_IQ, form.stride // width
    if form.layout == INTERLEAVED:
        within = part * chains + chain if split else 2 * chain + part
        return 0 * k, k * (stride or 2 * chains) + within
    row, within, parts = (2 * chain + part, 0, 1) if split else (chain, part, 2)
    if form.layout == PLANAR:
        return 0 * k, row * (stride or parts * snapshots) + parts * k + within
    return row, k * (stride or parts) + within


def _word_type(form: Format, fixed: bool, native: str) -> np.dtype[np.unsignedinteger]:
    order = ">" if form.flags & BIG_ENDIAN else "<" if form.flags & LITTLE_ENDIAN else native
    return np.dtype(f"{order}u{2 if fixed else 4}")


def plain_codes(form: Format, words: Array) -> Array:
    """The int16 that each 16-bit word stands for, wherever it lies.

    >>> plain_codes(Format(flags=OFFSET_BINARY, bits=14), np.array([0, 8192, 16383])).tolist()
    [-32768, 0, 32764]
    """
    bits = form.bits or 16
    half = 1 << (bits - 1)
    codes = (words.astype(np.int64) >> form.shift) % (2 * half)
    signed = codes - half if form.flags & OFFSET_BINARY else (codes + half) % (2 * half) - half
    return np.asarray(signed << (16 - bits), np.int16)


def decode(
    form: Format, block: list[bytes], fixed: bool, chains: int, snapshots: int, native: str = "="
) -> Array:
    """The converted copy of a block. `native` is the processor's byte order, as NumPy writes it.

    >>> decode(Format(POINTERS, SPLIT_IQ), [b"\\1\\0", b"\\2\\0"], True, 1, 1, "<").tolist()
    [[[1, 2]]]
    """
    kind = _word_type(form, fixed, native)
    strings, places = _places(form, kind.itemsize, chains, snapshots)
    words = np.empty(places.shape, np.uint32)
    for index, string in enumerate(block):
        words[strings == index] = np.frombuffer(string, kind)[places[strings == index]]
    return plain_codes(form, words) if fixed else words.view(np.complex64)[..., 0]


def encode(form: Format, samples: Array, native: str = "=") -> list[bytes]:
    """The shortest block that holds plain samples, less the low bits that the format lacks.

    Gaps and unused bits are filled with noise.

    >>> encode(Format(flags=Q_FIRST | BIG_ENDIAN), np.array([[[1, 2]]], np.int16))[0].hex()
    '00020001'
    """
    fixed = samples.dtype == np.int16
    kind = _word_type(form, fixed, native)
    random = np.random.default_rng(0)
    if fixed:
        bits = form.bits or 16
        codes = samples.astype(np.int64) >> (16 - bits)
        codes = codes + (1 << (bits - 1)) if form.flags & OFFSET_BINARY else codes % (1 << bits)
        unused = ~(((1 << bits) - 1) << form.shift)
        words = codes << form.shift | random.integers(1 << 16, size=codes.shape) & unused
    else:
        words = np.stack([samples.real, samples.imag], -1).view(np.uint32)
    strings, places = _places(form, kind.itemsize, *words.shape[:2])
    block = []
    for index in np.unique(strings):
        mine = strings == index
        string = random.integers(256**kind.itemsize, size=places[mine].max() + 1).astype(kind)
        string[places[mine]] = words[mine]
        block.append(string.tobytes())
    return block


def totals_q15(block: Array) -> Array:
    """The int64 (..., chains, 2) totals of int16 (..., chains, snapshots, 2).

    >>> totals_q15(np.full((1, 3, 2), -32768, np.int16)).tolist()
    [[-98304, -98304]]
    """
    return np.asarray(block.sum(-2, np.int64))


def totals_f32(block: Array, totals: Array | None = None) -> Array:
    """The float64 (..., chains, 2) `totals` after complex64 (..., chains, snapshots) is added.

    >>> totals_f32(np.full((1, 3), 1 + 2j, np.complex64)).tolist()
    [[3.0, 6.0]]
    """
    total = np.zeros((*block.shape[:-1], 2)) if totals is None else totals.copy()
    for start in range(0, block.shape[-1], _CHUNK):
        lanes = np.zeros((*block.shape[:-1], _LANES), np.complex64)
        for k in range(start, min(start + _CHUNK, block.shape[-1]), _LANES):
            terms = block[..., k : k + _LANES]
            lanes[..., : terms.shape[-1]] += terms
        chunk = (lanes[..., 0] + lanes[..., 2]) + (lanes[..., 1] + lanes[..., 3])
        total += np.stack([chunk.real, chunk.imag], -1)
    return total


def _packed_products(x: Array, y: Array) -> Array:
    """x[a] conj(y[b]) for a >= b, packed, from (beams, chains, 2) of any type."""
    (x_re, x_im), (y_re, y_im) = np.moveaxis(x, -1, 0)[..., None], np.moveaxis(y, -1, 0)[:, :, None]
    imaginary = x_im * y_re - x_re * y_im
    real = x_re * y_re + x_im * y_im
    return np.asarray(np.where(np.tri(x.shape[1]), real, imaginary.swapaxes(1, 2)))


def centred_means_q15(sums: Array, totals: Array, snapshots: Array) -> tuple[Array, int]:
    """int32 mantissas and their exponent without DC, computed in integers of any size.

    >>> mantissas, exponent = centred_means_q15(np.array([[[34]]]), np.array([[[8, 0]]]), [2])
    >>> mantissas.item() * 2.0 ** (exponent + 30)  # the variance of 3 and 5
    1.0
    """
    counts = np.array([int(count) for count in snapshots], object)[:, None, None]
    scaled = counts * sums.astype(object) - _packed_products(*[totals.astype(object)] * 2)
    rooms = [
        29 + count.bit_length() - (beam.diagonal().max() // count).bit_length()
        for beam, count in zip(scaled, counts.ravel(), strict=True)
        if beam.any()
    ]
    shift = min([*rooms, 60])
    above, below = abs(scaled) << max(shift, 0), counts**2 << max(-shift, 0)
    sizes = (2 * above + below) // (2 * below)
    return np.where(scaled < 0, -sizes, sizes).astype(np.int32), -30 - shift


def centred_means_f32(sums: Array, totals: Array, snapshots: Array) -> Array:
    """float32 means without DC, from packed (beams, chains, chains) sums and their totals.

    >>> centred_means_f32(np.array([[[34.0]]]), np.array([[[8.0, 0]]]), [2]).item()
    1.0
    """
    counts = np.asarray(snapshots)[:, None, None]
    means = (sums - _packed_products(totals / counts, totals)) / counts
    negative_power = np.eye(sums.shape[1], dtype=bool) & (means <= 0)
    return np.asarray(np.where(negative_power, 0, means), np.float32)
