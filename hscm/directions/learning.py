"""The gains from a recording of whatever sources were on the air."""

from collections.abc import Iterable
from itertools import chain, cycle, islice

import numpy as np

from ..calibration.known_source import MAX_ERROR, Calibration, normalised
from ..options import option
from ..receiver.plan import Plan
from .result import Estimate
from .series import Sweep
from .tracking import Tracker

_SETTLING_SWEEPS = 30  # a tracker has the gains well within these


def learn_gains(plan: Plan, sweeps: Iterable[Sweep]) -> tuple[Calibration, Estimate]:
    """Return the gains that a tracker holds after the last sweep, and its tracks then.

    The first sweeps are played back and forth beforehand, so that a few suffice. A second tracker
    starts from what those gave, so that each sweep counts once in the standard error.
    """
    sweeps = iter(sweeps)
    first = list(islice(sweeps, _SETTLING_SWEEPS))
    if not first:
        raise ValueError("the recording has no good sweep")
    tracker = Tracker(plan, learn=True)
    for sweep in islice(cycle(first + first[::-1]), _SETTLING_SWEEPS):
        tracker.update(sweep.correlations)
    tracker = Tracker(plan.replace(gains=tracker.gains), learn=True)
    for sweep in chain(first, sweeps):
        found = tracker.update(sweep.correlations, sweep.elapsed)
    gains, std = tracker._gains(with_std=True)
    std *= max(found.misfit or 1, 1) ** 0.5
    if not std <= MAX_ERROR:
        raise ValueError(
            "these sweeps do not determine the gains. That takes strong sources in several "
            "directions, or one that moves. Check the plan and record for longer, or record one "
            f"source and give its {option('angle')}"
        )
    excess = max((found.misfit or 1) - 1, 0) / sweep.correlations.snapshots.mean()
    ports = [normalised(port) for port in np.split(gains, plan.polarizations)]
    return Calibration(np.concatenate(ports), std, float(np.sqrt(excess))), found
