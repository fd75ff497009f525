"""Direction finders that take any covariance of a uniform linear array."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from .result import Estimate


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


def _find(method: str, scm: ArrayLike, sources: int, spacing: float) -> Estimate:
    array = as_covariance(scm)
    sources = checks.sources(sources, len(array), 1)
    spacing = checks.spacing(spacing)
    found = _core.subspace(_core.SUBSPACE_METHODS[method], array, sources, spacing)
    return Estimate(found, notes=ambiguity(spacing))


def ambiguity(spacing: float) -> tuple[str, ...]:
    """Return the warning that a spacing above half a wavelength calls for."""
    if spacing <= 0.5:
        return ()
    limit = np.degrees(np.arcsin(0.5 / spacing))
    return (
        f"a spacing of {spacing:.4g} wavelengths is ambiguous: "
        f"a source beyond +-{limit:.1f} degrees appears inside that range",
    )


def music(scm: ArrayLike, sources: int, spacing: float = 0.5) -> Estimate:
    """Find the highest peaks of the MUSIC spectrum, refined off the grid.

    Parameters
    ----------
    scm
        Hermitian (antennas, antennas). It need not be positive definite.
    sources
        How many to look for. The result lists only those that resolve.
    spacing
        Between antennas, in wavelengths.

    Examples
    --------
    >>> a = np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(20)))
    >>> music(np.outer(a, a.conj()) + np.eye(8), 1).angles.round(3).tolist()
    [20.0]
    """
    return _find("music", scm, sources, spacing)


def root_music(scm: ArrayLike, sources: int, spacing: float = 0.5) -> Estimate:
    """Find the roots of the MUSIC polynomial nearest to the unit circle; arguments as in `music`.

    >>> root_music(np.ones((8, 8)), 2).resolved
    False
    """
    return _find("root-music", scm, sources, spacing)


def esprit(scm: ArrayLike, sources: int, spacing: float = 0.5) -> Estimate:
    """Find directions by least-squares ESPRIT; arguments as in `music`.

    >>> esprit([[2, -1j], [1j, 2]], 1).angles.round(3).tolist()
    [30.0]
    """
    return _find("esprit", scm, sources, spacing)


def music_spectrum(scm: ArrayLike, sources: int, angles: ArrayLike, spacing: float = 0.5) -> Array:
    """Return the MUSIC spectrum at `angles`, in degrees; other arguments as in `music`.

    >>> music_spectrum(np.ones((4, 4)), 1, [30]).round(6).tolist()
    [0.25]
    """
    array = as_covariance(scm)
    sources = checks.sources(sources, len(array), 1)
    grid = np.require(checks.angles("angles", angles), requirements=["C", "A"])
    return _core.music_spectrum(array, sources, checks.spacing(spacing), grid)
