"""Direction finders that take any covariance of a uniform linear array."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from .result import Estimate
from .spectrum import as_covariance
from .spectrum import music_spectrum as music_spectrum  # a released import path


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
