"""A DC offset: a term of rank one that is the same in every beam."""

import numpy as np

from ...correlation import Correlations
from ...correlation.dc import BEAMS_TO_SHOW
from ...receiver.plan import Plan
from .suspect import quick_fit

_LEAST_POWER = 0.05  # over that of a chain's noise
_STEADY = 0.5  # of its median power, that an offset keeps in nine beams of ten
_BLUR = 0.05  # of its power, added as noise to hide its products with each beam's own mean
_BETTER = 2  # times less misfit, without it
_LOADING = 1e-6  # of the loudest beam's power


def has_offset(plan: Plan, sweep: Correlations, most: int) -> bool:
    """Tell whether there is such a term, and the fit is far better without it.

    It survives a harmonic mean over the beams, which sources do not, as each is faint in some.
    """
    identity, matrices = np.eye(plan.chains), sweep.matrices
    loudest = matrices.trace(0, 1, 2).real.max()
    if plan.chains < 2 or plan.beams < BEAMS_TO_SHOW or loudest == 0:
        return False
    inverses = np.linalg.inv(matrices + _LOADING * loudest * identity)
    values, vectors = np.linalg.eigh(inverses.mean(0))
    along, noise = vectors[:, 0], 1 / values[1:].mean()
    low, power = np.quantile(1 / (inverses @ along @ along.conj()).real - noise, [0.1, 0.5])
    if power < _LEAST_POWER * noise or low < _STEADY * power:
        return False
    cleared = matrices - power * np.outer(along, along.conj())
    blur = identity * (_BLUR * power - min(np.linalg.eigvalsh(cleared).min(), 0))
    before, after = (
        quick_fit(plan, Correlations(each + blur, sweep.snapshots), most)
        for each in (matrices, cleared)
    )
    return _BETTER * after.misfit < before.misfit
