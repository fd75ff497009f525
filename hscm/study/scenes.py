"""The scenes on which the methods are compared."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..receiver.simulation import gain_errors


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


def random_scene(random: np.random.Generator) -> Scene:
    """1 to 8 sources within 60 degrees of broadside, 2 degrees or more apart, at -5 to 20 dB."""
    count = random.integers(1, 9)
    angles = np.sort(random.uniform(-60, 60 - 2 * (count - 1), count)) + 2 * np.arange(count)
    return Scene(tuple(angles.tolist()), tuple(random.uniform(-5, 20, count).tolist()), 200)


def array_errors(random: np.random.Generator, antennas: int) -> Array:
    """Each antenna's gain, with errors of 0.5 dB and 3 degrees rms."""
    return gain_errors(random, antennas, 0.5, 3)
