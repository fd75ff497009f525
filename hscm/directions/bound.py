"""The Cramer-Rao bound of a plan on a scene."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..correlation import Correlations
from ..receiver.plan import Plan
from ..receiver.simulation import scene
from ..reference.likelihood import Sweep


def crb(
    plan: Plan, angles: ArrayLike, snr_db: ArrayLike = 0.0, snapshots: ArrayLike = 1000
) -> Array:
    """Return the least covariance that unbiased angles can have, in degrees squared.

    The sources are Gaussian and uncorrelated, and their powers and the noise are unknown. The
    arguments are those of `simulate`; `snapshots` may also be one number for each beam.

    Returns
    -------
    ndarray
        (sources, sources), in the order of `angles`.

    Examples
    --------
    >>> np.sqrt(crb(Plan(64, 4), [-20, 7], snr_db=0, snapshots=200).diagonal()).round(4).tolist()
    [0.0051, 0.0049]
    """
    directions, powers, noise = scene(angles, snr_db)
    if noise == 0 or (abs(directions) == 90).any():
        raise ValueError("the bound needs a finite snr_db, and no source at exactly +-90 degrees")
    checks.sources(len(directions), plan.antennas, 0)
    blank = Correlations(np.zeros((plan.beams, plan.chains, plan.chains)), snapshots)
    sweep = Sweep.normalised(plan._effective, blank.matrices, blank.snapshots)
    turn = 2 * np.pi * plan.spacing
    phases = turn * np.sin(np.radians(directions))
    fisher = sweep.score_and_fisher(np.concatenate([phases, powers, [noise]]))[1]
    scale = np.sqrt(np.maximum(fisher.diagonal(), 1e-300))
    balanced = fisher / scale / scale[:, None]
    if np.linalg.eigvalsh(balanced)[0] < 1e-13:
        raise ValueError("this plan cannot tell these sources apart, so the bound is infinite")
    count = len(directions)
    slopes = scale[:count] * np.radians(turn * np.cos(np.radians(directions)))
    return np.asarray(np.linalg.inv(balanced)[:count, :count] / np.outer(slopes, slopes))
