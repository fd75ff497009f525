"""Random points and array errors, which the tests and the benchmarks draw alike."""

import numpy as np

from hscm.checks import Array
from hscm.receiver.simulation import gain_errors
from hscm.study.scenes import Scene


def random_scene(random: np.random.Generator) -> Scene:
    """1 to 8 sources within 60 degrees of broadside, 2 degrees or more apart, at -5 to 20 dB."""
    count = random.integers(1, 9)
    angles = np.sort(random.uniform(-60, 60 - 2 * (count - 1), count)) + 2 * np.arange(count)
    return Scene(tuple(angles.tolist()), tuple(random.uniform(-5, 20, count).tolist()), 200)


def array_errors(random: np.random.Generator, antennas: int) -> Array:
    """Each antenna's gain, with errors of 0.5 dB and 3 degrees rms."""
    return gain_errors(random, antennas, 0.5, 3)
