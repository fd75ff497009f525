"""The compact forms in which the C library holds Hermitian matrices."""

import numpy as np

from ..checks import Array


def pack(matrices: Array) -> Array:
    """Keep the real parts on and below the diagonal, and Im P[a, b] at [b, a] above it."""
    packed = np.array(matrices.real, order="C")
    rows, columns = np.tril_indices(matrices.shape[-1], -1)
    packed[..., columns, rows] = matrices.imag[..., rows, columns]
    return packed


def unpack(packed: Array) -> Array:
    """Return the complex128 matrices that `pack` was given."""
    index = np.arange(packed.shape[-1])
    side = np.sign(index[:, None] - index)
    mirrored = packed.swapaxes(-1, -2)
    matrices = np.empty(packed.shape, complex)
    matrices.real = np.where(side >= 0, packed, mirrored)
    matrices.imag = np.where(side >= 0, mirrored, packed) * side + 0.0  # no negative zero
    return matrices


def toeplitz_matrix(lags: Array) -> Array:
    """Return the Hermitian Toeplitz matrix whose first column is `lags`."""
    both_sides = np.concatenate([lags[::-1], lags[1:].conj()])
    count, step = len(lags), both_sides.itemsize  # sliding_window_view takes longer than the copy
    view: Array = np.ndarray(
        (count, count), lags.dtype, both_sides, (count - 1) * step, (-step, step)
    )
    return view.copy()
