"""The MUSIC spectrum of a covariance of a uniform linear array."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array


def as_covariance(scm: ArrayLike) -> Array:
    """Return a square complex64 or complex128 matrix, copying only to convert."""
    array = np.asarray(scm)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"the covariance must be numbers, not {array.dtype}")
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"the covariance must be (antennas, antennas), not {array.shape}")
    checks.integer("antennas", len(array), 2, _core.MAX_ANTENNAS)
    single = array.dtype in (np.complex64, np.float32)
    return np.require(array, np.complex64 if single else np.complex128, ["C", "A"])


def music_spectrum(scm: ArrayLike, sources: int, angles: ArrayLike, spacing: float = 0.5) -> Array:
    """Return the MUSIC spectrum at `angles`, in degrees; other arguments as in `music`.

    >>> music_spectrum(np.ones((4, 4)), 1, [30]).round(6).tolist()
    [0.25]
    """
    array = as_covariance(scm)
    sources = checks.sources(sources, len(array), 1)
    grid = np.require(checks.angles("angles", angles), requirements=["C", "A"])
    return _core.music_spectrum(array, sources, checks.spacing(spacing), grid)
