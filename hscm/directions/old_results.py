"""What the pickled results of release 0.1 name, and today's estimators have no use for."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from .result import Found


class Quality(NamedTuple):
    """The fields of a `Found` that judging sets."""

    std: Array
    misfit: float
    flags: int


def compare(fitted: tuple[Array, float, float, int], found: Found) -> Found:
    """Judge angles by a stored likelihood fit. The pickle holds no plan, which `judge` needs."""
    (angles, _, errors), _, misfit, flags = fitted
    std = np.hypot(found.angles[:, None] - angles, errors).min(1, initial=np.inf)
    return found._replace(std=std, misfit=misfit, flags=found.flags | flags)
