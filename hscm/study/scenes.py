"""The scenes on which the methods are compared."""

from typing import NamedTuple

import numpy as np


class Scene(NamedTuple):
    """The arguments of `simulate` and `crb` that follow the plan."""

    angles: tuple[float, ...]
    snr_db: float | tuple[float, ...]
    snapshots: int


def _spread(edge: float) -> tuple[float, ...]:
    return tuple(np.linspace(-edge, edge, 32).tolist())


SCENES = {
    "three": Scene((-31.3, 7.7, 42.1), 0.0, 200),
    "strong": Scene((-31.3, 7.7, 42.1), 20.0, 200),
    "close": Scene((10.0, 10.8), 0.0, 200),
    "near-far": Scene((-20.4, 25.2), (30.0, 0.0), 500),
    "near-far-40": Scene((-20.4, 25.2), (40.0, 0.0), 500),
    "crowd": Scene(_spread(60), -5.0, 5000),
}

# The paper's scene serves for the covariance only: its outermost sources cannot be told apart.
PAPER = Scene(_spread(90), -5.0, 5000)
