"""Bit-exact models of the Q15 and float32 kernels, one function for each in the C library.

Sums and means are packed as there, in real (..., chains, chains): the lower triangle and diagonal
hold the real parts, and entry [b, a] above the diagonal holds the imaginary part of P[a, b].
"""

import numpy as np

from .paper import Array

_CHUNK = 256
_LANES = 4
_PRODUCT_BITS = 14  # of fraction, kept in a Q15 reconstruction's products


def pack(matrices: Array) -> Array:
    """Hermitian matrices to their packed form."""
    return np.where(
        np.tri(matrices.shape[-1], dtype=bool), matrices.real, matrices.imag.swapaxes(-1, -2)
    )


def unpack(packed: Array) -> Array:
    """The packed form to complex128 matrices."""
    below, above = np.tril(packed, -1), np.triu(packed, 1)
    real = np.tril(packed) + below.swapaxes(-1, -2)
    return np.asarray(real.astype(float) + 1j * (above.swapaxes(-1, -2) - above))


def toeplitz_matrix(lags: Array) -> Array:
    """The Hermitian Toeplitz matrix whose first column is `lags`."""
    both_sides = np.concatenate([lags[::-1], lags[1:].conj()])
    count, size = len(lags), both_sides.itemsize
    rows: Array = np.ndarray(
        (count, count), both_sides.dtype, both_sides, (count - 1) * size, (-size, size)
    )
    return rows.copy()


def accumulate_q15(block: Array) -> Array:
    """The packed int64 sums of int16 (..., chains, snapshots, 2)."""
    re, im = block[..., 0].astype(np.int64), block[..., 1].astype(np.int64)
    crossed = re @ im.swapaxes(-1, -2)
    real = re @ re.swapaxes(-1, -2) + im @ im.swapaxes(-1, -2)
    return np.asarray(np.tril(real) + np.triu(crossed - crossed.swapaxes(-1, -2)))


def accumulate_f32(block: Array, sums: Array | None = None) -> Array:
    """The packed float64 `sums` after complex64 (..., chains, snapshots) is added to them."""
    *outer, chains, snapshots = block.shape
    total = np.zeros((*outer, chains, chains)) if sums is None else sums.copy()
    for start in range(0, snapshots, _CHUNK):
        rr, ii, ir = np.zeros((3, *outer, chains, chains, _LANES), np.float32)
        for k in range(start, min(start + _CHUNK, snapshots), _LANES):
            a, b = block[..., :, None, k : k + _LANES], block[..., None, :, k : k + _LANES]
            lanes = np.s_[..., : a.shape[-1]]
            rr[lanes] += a.real * b.real
            ii[lanes] += a.imag * b.imag
            ir[lanes] += a.imag * b.real
        lower = np.tri(chains, dtype=bool)[..., None]
        lane = np.moveaxis(np.where(lower, rr + ii, ir.swapaxes(-2, -3) - ir), -1, 0)
        total += (lane[0] + lane[2]) + (lane[1] + lane[3])
    return total


def _divide_rounded(numerator: Array, denominator: Array | int) -> Array:
    """To nearest, with ties away from zero."""
    whole, rest = np.divmod(abs(numerator), denominator)
    return np.asarray(np.sign(numerator) * (whole + (2 * rest >= denominator)))


def means_q15(sums: Array, snapshots: Array) -> tuple[Array, int]:
    """int32 mantissas and their exponent, from packed (beams, chains, chains) sums."""
    rooms = [
        29 + int(count).bit_length() - int(beam.diagonal().max()).bit_length()
        for beam, count in zip(sums, snapshots, strict=True)
        if beam.any()
    ]
    shift = min(rooms, default=60)
    counts = np.asarray(snapshots, np.int64)[:, None, None] << max(-shift, 0)
    return _divide_rounded(sums << max(shift, 0), counts).astype(np.int32), -30 - shift


def means_f32(sums: Array, snapshots: Array) -> Array:
    """float32 means, from packed (beams, chains, chains) sums."""
    return np.asarray(sums / np.asarray(snapshots)[:, None, None], np.float32)


def to_float(mantissas: Array, exponent: int) -> Array:
    """Block floating point to float32."""
    return mantissas.astype(np.float32) * np.float32(2.0**exponent)


def _twiddle(index: int, period: int) -> tuple[int, int]:
    if 2 * index > period:
        cosine, sine = _twiddle(period - index, period)
        return cosine, -sine
    octant, rest = divmod(8 * index, period)
    x = (3373259426 * (period - rest if octant % 2 else rest) + period // 2) // period  # pi / 4

    def series(order: int) -> int:
        total = 1 << 32
        for n in range(order, 1, -2):
            total = (1 << 32) - ((x * x >> 32) * total >> 32) // (n * (n - 1))
        return total

    near, far = (series(12) + 2) >> 2, ((x * series(13) >> 32) + 2) >> 2
    cosine, sine = (far, near) if octant in (1, 2) else (near, far)
    return (cosine if octant < 2 else -cosine), sine


def twiddles(period: int) -> Array:
    """(cos, sin) of 2 pi index / period in Q30: (period, 2)."""
    return np.array([_twiddle(index, period) for index in range(period)], np.int64)


def _quotient(total: Array, divisor: Array | int, gain: int = _PRODUCT_BITS) -> Array:
    if total.dtype == np.float32:
        return np.asarray(total / np.asarray(divisor, np.float32))
    return _divide_rounded(total, divisor << (_PRODUCT_BITS - gain))


def _gain(table: Array) -> int:
    """The power of two that scales a Q15 result."""
    largest, gain = int(abs(table).sum(0).max()), _PRODUCT_BITS
    while largest << (gain + 2) > len(table) << 31:
        gain -= 1
    return gain


def _block_lags(re: Array, im: Array, offset: int, subarray: int, gain: int) -> Array:
    """gamma as (d from 1 - subarray up, 2), from one pair's correlations over the beams."""
    beams = len(re)
    d = np.arange(1 - subarray, subarray)
    lag = abs(offset * subarray + d)
    mirrored = 2 * (lag % beams) > beams
    bins = np.where(mirrored, -lag, lag) % beams
    table = twiddles(beams)
    fixed = re.dtype != np.float32
    table = table if fixed else to_float(table, -30)
    sums = np.zeros((2, len(d), 2), re.dtype)
    for q in range(beams):
        products = np.array([re[q], im[q]])[:, None, None] * table[q * bins % beams]
        sums += products >> (30 - _PRODUCT_BITS) if fixed else products
    (re_cos, re_sin), (im_cos, im_sin) = sums.swapaxes(1, 2)
    x = np.where(mirrored, re_cos + im_sin, re_cos - im_sin)
    y = np.where(mirrored, im_cos - re_sin, im_cos + re_sin)
    parts = np.stack([x, y], -1)
    parts[lag % 2 == 1] *= -1
    return _quotient(parts, beams * (subarray - abs(d))[:, None], gain)


def _mirror_lower(matrix: Array) -> Array:
    """Complete a Hermitian (antennas, antennas, 2) from its lower triangle."""
    upper = np.triu_indices(len(matrix), 1)
    matrix[upper] = matrix.swapaxes(0, 1)[upper] * np.array([1, -1], matrix.dtype)
    return matrix


def _diagonal(means: Array, antennas: int, gain: int = 0) -> Array:
    chains = means.shape[1]
    subarray = antennas // chains
    d = subarray - 1 + np.subtract.outer(np.arange(subarray), np.arange(subarray))
    matrix = np.zeros((chains, subarray, chains, subarray, 2), means.dtype)
    for a, b in zip(*np.tril_indices(chains), strict=True):
        im = means[:, b, a] if a != b else np.zeros_like(means[:, 0, 0])
        matrix[a, :, b] = _block_lags(means[:, a, b], im, int(a - b), subarray, gain)[d]
    return _mirror_lower(matrix.reshape(antennas, antennas, 2))


def _average_offsets(means: Array) -> Array:
    """The mean over the pairs of each offset a - b: (beams, chains, 2)."""
    beams, chains, _ = means.shape
    total = np.zeros((beams, chains, 2), means.dtype)
    for a, b in zip(*np.tril_indices(chains), strict=True):
        total[:, a - b, 0] += means[:, a, b]
        total[:, a - b, 1] += means[:, b, a] if a != b else 0
    return _quotient(total, np.arange(chains, 0, -1)[:, None])


def _toeplitz(table: Array, antennas: int, gain: int = 0) -> Array:
    chains = table.shape[1]
    subarray = antennas // chains
    blocks = np.array(
        [_block_lags(table[:, n, 0], table[:, n, 1], n, subarray, gain) for n in range(chains)]
    )
    lags = blocks[:, subarray - 1 :].copy()
    own, following = lags[:-1, 1:], blocks[1:, : subarray - 1]
    pairs, d = np.arange(chains, 1, -1)[:, None, None], np.arange(1, subarray)[:, None]
    own_weight, following_weight = pairs * (subarray - d) ** 2, (pairs - 1) * d**2
    weight = own_weight + following_weight
    if table.dtype == np.float32:
        own += (following - own) * _quotient(following_weight.astype(np.float32), weight)
    else:
        own[:] = _divide_rounded(own * own_weight + following * following_weight, weight)
    return lags.reshape(antennas, 2)


def diagonal_q15(means: Array, exponent: int, antennas: int) -> tuple[Array, int]:
    """int32 (antennas, antennas, 2) and its exponent."""
    wide = means.astype(np.int64)
    gain = _gain(wide)
    return _diagonal(wide, antennas, gain).astype(np.int32), exponent - gain


def toeplitz_q15(means: Array, exponent: int, antennas: int) -> tuple[Array, int]:
    """The lags as int32 (antennas, 2), and their exponent."""
    table = _average_offsets(means.astype(np.int64))
    gain = _gain(table)
    return _toeplitz(table, antennas, gain).astype(np.int32), exponent - gain


def diagonal_f32(means: Array, antennas: int) -> Array:
    """complex64 (antennas, antennas)."""
    return _diagonal(means, antennas).view(np.complex64)[..., 0]


def toeplitz_f32(means: Array, antennas: int) -> Array:
    """The lags as complex64 (antennas,)."""
    return _toeplitz(_average_offsets(means), antennas).view(np.complex64)[..., 0]


def apply_operator_f32(table: Array, means: Array, antennas: int) -> Array:
    """complex64 (antennas, antennas), through complex64 (blocks, unknowns, beams)."""
    beams, chains, _ = means.shape
    subarray = antennas // chains
    by_lag = table.shape[1] == 2 * subarray - 1
    rows, columns = np.indices((subarray, subarray))
    unknown = subarray - 1 + rows - columns if by_lag else rows * subarray + columns
    matrix = np.zeros((chains, subarray, chains, subarray, 2), np.float32)
    for pair, (a, b) in enumerate(zip(*np.tril_indices(chains), strict=True)):
        weights = table[a - b if len(table) == chains else pair][unknown]
        total = matrix[a, :, b]
        for q in range(beams):
            re, im = means[q, a, b], means[q, b, a] if a != b else np.float32(0)
            total += weights[..., q, None].real * np.array([re, im])
            total += weights[..., q, None].imag * np.array([-im, re])
    matrix = _mirror_lower(matrix.reshape(antennas, antennas, 2))
    np.fill_diagonal(matrix[..., 1], 0)
    return matrix.view(np.complex64)[..., 0]
