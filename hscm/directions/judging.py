"""Standard errors and warnings for the subspace methods, from a likelihood fit of the sweep."""

import numpy as np

from .. import _core
from ..correlation import Correlations
from ..model.geometry import unit_vectors
from ..receiver.plan import Plan
from .doubts import MISSED, UNCONFIRMED
from .likelihood import fit
from .result import Found

_SAME_SOURCE = 0.25  # beam widths
_SAME_SIGMAS = 5


def judge(plan: Plan, fitted: Found, found: Found) -> Found:
    """Judge directions by their distance from the likelihood's, and by that fit's errors."""
    flags = found.flags | fitted.flags
    found = found._replace(misfit=fitted.misfit, effects=fitted.effects, work=fitted.work)
    if len(fitted.angles) == 0 or len(found.angles) == 0:
        lone = UNCONFIRMED if len(found.angles) else MISSED if len(fitted.angles) else 0
        return found._replace(flags=flags | lone)
    own, other = (unit_vectors(f.angles, f.filled("elevations")) for f in (found, fitted))
    changes = own[:, :, None] - other[:, None]
    widths = plan.model.geometry.beam_widths(changes.reshape(3, -1)).reshape(changes.shape[1:])
    turns = (found.angles[:, None] - fitted.angles + 180) % 360 - 180
    rises = found.filled("elevations")[:, None] - fitted.filled("elevations")
    reach = _SAME_SIGMAS * fitted.filled("std") + 2 * fitted.filled("spreads")
    same = (widths < _SAME_SOURCE) | (np.hypot(turns, rises) < reach)
    if not same.any(1).all():
        flags |= UNCONFIRMED
    elif not same.any(0).all():
        flags |= MISSED
    nearest = np.arange(len(turns)), np.hypot(turns, rises).argmin(1)
    return found._replace(
        flags=flags,
        std=np.hypot(turns, fitted.filled("std"))[nearest],
        elevation_std=np.hypot(rises, fitted.filled("elevation_std"))[nearest],
    )


def fit_and_judge(plan: Plan, aligned: Correlations, sources: int, found: Found) -> Found:
    """Likewise, where the count was given and no fit has run yet."""
    fitted = fit(plan, aligned, sources)
    if len(found.angles) <= len(fitted.angles):
        fitted = fitted._replace(flags=fitted.flags & ~_core.UNRESOLVED)
    return judge(plan, fitted, found)
