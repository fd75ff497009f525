"""Bit-exact models of the Q15 and float32 kernels, one function for each in the C library.

Sums and means are packed as there, in real (..., chains, chains): the lower triangle and diagonal
hold the real parts, and entry [b, a] above the diagonal holds the imaginary part of P[a, b].

A reconstruction takes a line's number of antennas, or in its place a `Panel`. A line has a lag for
each antenna; a panel's lags are laid out as in the C library.
"""

from typing import TypeAlias

import numpy as np

from .paper import Array

# The (rows, columns) of the antennas, of a subarray and of the beams.
Panel: TypeAlias = tuple[tuple[int, int], tuple[int, int], tuple[int, int]]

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
    """The power of two that scales a Q15 result. The beams are the first axis."""
    if table.dtype == np.float32:
        return 0
    largest, gain = int(abs(table).sum(0).max()), _PRODUCT_BITS
    while largest << (gain + 2) > len(table) << 31:
        gain -= 1
    return gain


def _block_lags(pair: Array, offset: int, subarray: int, gain: int) -> Array:
    """gamma as (..., d from 1 - subarray up, 2), from one pair's correlations (beams, ..., 2)."""
    beams = len(pair)
    d = np.arange(1 - subarray, subarray)
    lag = offset * subarray + d
    mirrored = 2 * (lag % beams) > beams
    bins = np.where(mirrored, -lag, lag) % beams
    table = twiddles(beams)
    fixed = pair.dtype != np.float32
    table = table if fixed else to_float(table, -30)
    sums = np.zeros((*pair.shape[1:], len(d), 2), pair.dtype)
    for q in range(beams):
        products = pair[q][..., None, None] * table[q * bins % beams]
        sums += products >> (30 - _PRODUCT_BITS) if fixed else products
    (re_cos, re_sin), (im_cos, im_sin) = np.moveaxis(sums, (-3, -1), (0, 1))
    x = np.where(mirrored, re_cos + im_sin, re_cos - im_sin)
    y = np.where(mirrored, im_cos - re_sin, im_cos + re_sin)
    parts = np.stack([x, y], -1)
    parts[..., lag % 2 == 1, :] *= -1
    return _quotient(parts, beams * (subarray - abs(d))[:, None], gain)


def _mirror_lower(matrix: Array) -> Array:
    """Complete a Hermitian (antennas, antennas, 2) from its lower triangle."""
    upper = np.triu_indices(len(matrix), 1)
    matrix[upper] = matrix.swapaxes(0, 1)[upper] * np.array([1, -1], matrix.dtype)
    return matrix


def _conjugate(values: Array) -> Array:
    """Of (..., 2). In Q15, -2^31 has no negative and gives the largest value."""
    im = -values[..., 1]
    return np.stack([values[..., 0], im if im.dtype.kind == "f" else im.clip(max=2**31 - 1)], -1)


def _pairs(means: Array, array: int | Panel) -> tuple[Panel, dict[tuple[int, int], Array]]:
    """The array as a panel, and each pair a >= b as (beams up, beams across, 2)."""
    beams, chains, _ = means.shape
    if not isinstance(array, tuple):
        array = ((1, array), (1, array // chains), (1, beams))
    grid = means.reshape(*array[2], chains, chains)
    return array, {
        (a, b): np.stack(
            [grid[..., a, b], grid[..., b, a] if a > b else np.zeros_like(grid[..., 0, 0])], -1
        )
        for a in range(chains)
        for b in range(a + 1)
    }


def _diagonal(means: Array, array: int | Panel) -> tuple[Array, int]:
    """(antennas, antennas, 2) and the gain: a transform up the columns, then along the rows."""
    ((rows, columns), (height, width), beams), pairs = _pairs(means, array)
    per_row, gain = columns // width, 0
    if rows > 1 or beams[0] > 1:
        gain = _gain(np.stack(list(pairs.values()), 1))
        layers = {
            (a, b): _block_lags(pair, a // per_row - b // per_row, height, gain)
            for (a, b), pair in pairs.items()
        }
    else:
        layers = {chains: pair.swapaxes(0, 1) for chains, pair in pairs.items()}
    row_gain = _gain(np.stack(list(layers.values()), 1))

    up, across = np.indices((height, width)).reshape(2, -1)
    lags = (height - 1 + up[:, None] - up, width - 1 + across[:, None] - across)
    matrix = np.zeros((*(means.shape[1], height * width) * 2, 2), means.dtype)
    for (a, b), layer in layers.items():
        matrix[a, :, b] = _block_lags(layer, a % per_row - b % per_row, width, row_gain)[lags]
    matrix = _mirror_lower(matrix.reshape(rows * columns, -1, 2))
    # So far the antennas count subarray by subarray.
    order = np.arange(len(matrix)).reshape(-1, per_row, height, width).swapaxes(1, 2).ravel()
    return matrix[np.ix_(order, order)], gain + row_gain


def _fit_lags(table: Array, subarray: int) -> tuple[Array, int]:
    """A line's fit, from (beams, ..., offsets, 2) to (..., lags, 2), and the gain."""
    chains, gain = table.shape[-2], _gain(table)
    blocks = np.stack([_block_lags(table[..., n, :], n, subarray, gain) for n in range(chains)], -3)
    lags = blocks[..., subarray - 1 :, :].copy()
    own, following = lags[..., :-1, 1:, :], blocks[..., 1:, : subarray - 1, :]
    pairs, d = np.arange(chains, 1, -1)[:, None, None], np.arange(1, subarray)[:, None]
    own_weight, following_weight = pairs * (subarray - d) ** 2, (pairs - 1) * d**2
    weight = own_weight + following_weight
    if table.dtype == np.float32:
        own += (following - own) * _quotient(following_weight.astype(np.float32), weight)
    else:
        own[:] = _divide_rounded(own * own_weight + following * following_weight, weight)
    return lags.reshape(*lags.shape[:-3], -1, 2), gain


def _toeplitz(means: Array, array: int | Panel) -> tuple[Array, int]:
    """(lags, 2) and the gain: a fit along the rows, then up the columns."""
    ((rows, columns), (height, width), beams), pairs = _pairs(means, array)
    per_column, per_row = rows // height, columns // width
    totals = np.zeros((*beams, per_column, 2 * per_row - 1, 2), means.dtype)
    counts = np.zeros((*totals.shape[2:4], 1), np.int64)
    for (a, b), pair in pairs.items():
        offset = (a // per_row - b // per_row, per_row - 1 + a % per_row - b % per_row)
        totals[:, :, *offset] += pair
        counts[offset] += 1
    averages = _quotient(totals, counts.clip(min=1))
    below = _conjugate(averages[:, :, :0:-1, per_row - 1 :: -1])
    by_offset = np.concatenate([below, averages[:, :, :, per_row - 1 :]], 2)

    # (beams up, offsets up from 1 - per_column, lags across from 0, 2)
    along_rows, gain = _fit_lags(by_offset.swapaxes(0, 1), width)
    if rows == 1 and beams[0] == 1:
        return along_rows[0, 0], gain
    left = _conjugate(along_rows[:, per_column - 1 :: -1, :0:-1])
    by_lag = np.concatenate([left, along_rows[:, per_column - 1 :]], 2)
    lags, column_gain = _fit_lags(by_lag.swapaxes(1, 2), height)
    return lags.swapaxes(0, 1).reshape(-1, 2)[columns - 1 :].copy(), gain + column_gain


def diagonal_q15(means: Array, exponent: int, antennas: int | Panel) -> tuple[Array, int]:
    """int32 (antennas, antennas, 2) and its exponent."""
    matrix, gain = _diagonal(means.astype(np.int64), antennas)
    return matrix.astype(np.int32), exponent - gain


def toeplitz_q15(means: Array, exponent: int, antennas: int | Panel) -> tuple[Array, int]:
    """The lags as int32 (lags, 2), and their exponent."""
    lags, gain = _toeplitz(means.astype(np.int64), antennas)
    return lags.astype(np.int32), exponent - gain


def diagonal_f32(means: Array, antennas: int | Panel) -> Array:
    """complex64 (antennas, antennas)."""
    return _diagonal(means, antennas)[0].view(np.complex64)[..., 0]


def toeplitz_f32(means: Array, antennas: int | Panel) -> Array:
    """The lags as complex64 (lags,)."""
    return _toeplitz(means, antennas)[0].view(np.complex64)[..., 0]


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
