"""Seeded runs of the tracker: two sources cross, and a third comes and goes."""

from typing import NamedTuple

import numpy as np

import hscm

PLAN = hscm.Plan(64, 4)
SWEEPS = 160
COMES, GOES = 40, 100
THIRD = -30.0


def sweep_at(angles: list[float], random: np.random.Generator) -> hscm.Correlations:
    return hscm.correlate(hscm.simulate(PLAN, angles, 0, 200, random))


class Crossing(NamedTuple):
    held: bool  # whether both tracks kept their identities
    picked_up: int  # the sweeps that showed the third source until it was listed
    dropped: int  # the sweeps without it until it was gone
    sigmas: np.ndarray  # the errors on the straight stretches, over one sweep's bound


def crossing_run(seed: int) -> Crossing:
    """Each of the two moves 0.05 degrees a sweep, and they meet halfway through."""
    random, tracker = np.random.default_rng([1, seed]), hscm.Tracker(PLAN)
    middle = random.uniform(5, 25)
    ids, sigmas, listed = set(), [], []
    for sweep in range(SWEEPS):
        offset = 0.05 * (sweep - SWEEPS / 2)
        pair = [middle + offset, middle - offset]
        found = tracker.update(sweep_at(pair + [THIRD] * (COMES <= sweep < GOES), random))
        listed.append(np.any(abs(found.angles - THIRD) < 1))
        if sweep >= 15 and abs(offset) > 1:
            nearest = abs(found.angles[:, None] - pair).argmin(0)
            ids.add(tuple(found.ids[nearest]))
            if sweep % 5 == 0:
                bound = np.sqrt(hscm.crb(PLAN, pair, 0, 200).diagonal())
                sigmas.extend((found.angles[nearest] - pair) / bound)
    shown = np.flatnonzero(listed)
    return Crossing(len(ids) == 1, shown[0] - COMES + 1, shown[-1] - GOES + 2, np.array(sigmas))
