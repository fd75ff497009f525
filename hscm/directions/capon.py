"""Capon's minimum-variance direction finder."""

from numpy.typing import ArrayLike

from .. import _core, checks
from ..model.geometry import Geometry, Sector
from .finders import find
from .result import Estimate
from .spectrum import as_covariance
from .subspace import ambiguity


def mvdr(scm: ArrayLike, sources: int, spacing: float = 0.5) -> Estimate:
    """Find the highest peaks of ``1 / (a^H R^-1 a)``, refined off the grid.

    The arguments are those of `music`, but the matrix must be positive definite: see `reconstruct`
    with ``positive=True``. A peak counts if it is at least twice what noise alone would give.

    Examples
    --------
    >>> import numpy as np
    >>> mvdr(np.ones((8, 8)) + np.eye(8), 1).powers.round(6).tolist()
    [1.0]
    """
    matrix = checks.finite_array("the covariance", as_covariance(scm), complex)
    sources = checks.sources(sources, len(matrix), 1)
    spacing = checks.spacing(spacing)
    if abs(matrix - matrix.conj().T).max() > 1e-4 * abs(matrix).max():
        raise ValueError("the covariance is not Hermitian")
    line = Geometry.grid("line", (1, len(matrix)), (spacing, spacing))
    found = find("mvdr", line, Sector(), matrix, sources)
    # The note says more than the flag, whose remedy needs a plan.
    return Estimate(found._replace(flags=found.flags & ~_core.ALIASED), notes=ambiguity(spacing))
