"""A closed loop: users move, a tracker follows them, and `steer` serves them."""

from typing import Any, NamedTuple

import numpy as np

from ..beams.steering import Beams, steer
from ..checks import Array
from ..directions.axes import new_axes
from ..directions.result import Estimate
from ..directions.tracking import Tracker
from ..receiver.plan import Plan
from ..receiver.simulation import gain_errors
from .serving import Cell, best_beams, sum_rate, true_sinrs

SNAPSHOTS = 256  # in each beam of a sweep
FRAME = 16384  # snapshots from one update to the next, for the sweep and the data together

_USERS = 3  # the fourth source interferes
_AZIMUTHS = np.array([-40.0, -8.0, 36.0, 14.0])
_ELEVATIONS = np.array([-12.0, 4.0, -20.0, -5.0])
_DEGREES_A_FRAME = np.array([0.08, -0.05, 0.06, 0.0])
_SNR_DB = np.array([3.0, 6.0, 0.0, 10.0])
_COMBINER_SNAPSHOTS = 1024  # of the data, so they cost no time


class Loop(NamedTuple):
    """A value for each frame. Rates are in bit/s/Hz, over the whole frame with its sweep."""

    steered: Array
    best_beams: Array  # after a whole sweep, each user's strongest beam, and the best combiner
    swept: Array  # how many beams the tracker took

    def plot(self, ax: Any = None) -> Any:
        """Draw both rates against time on Matplotlib axes, and return those."""
        if ax is None:
            ax = new_axes()
        ax.plot(self.steered, label=f"tracked and steered, {self.swept.mean():.1f} beams a sweep")
        ax.plot(self.best_beams, color="C7", label="each user's best beam of a whole sweep")
        ax.set(xlabel=f"frame of {FRAME} snapshots", ylabel="sum rate / (bit/s/Hz)")
        ax.set_ylim(0, 1.15 * max(self.steered.max(), self.best_beams.max(), 1))
        ax.grid(alpha=0.3)
        ax.legend(loc="lower center")
        return ax


def _data_share(plan: Plan, beams: int) -> float:
    return max(1 - beams * (SNAPSHOTS + plan.settle) / FRAME, 0)


def _serve(
    plan: Plan, cell: Cell, tracks: Estimate, last: Beams | None, random: np.random.Generator
) -> tuple[float, Beams | None]:
    """Return the sum rate during the data, and the beam. A user without a track gets nothing."""
    paths = cell.paths_in(plan, tracks)
    if (paths < 0).all():
        return 0.0, last
    beams = steer(plan, tracks, paths[paths >= 0], start=last)
    beams = beams.adapt(cell.sweep(beams.plan, random, _COMBINER_SNAPSHOTS))
    return sum_rate(cell.sinrs(plan, paths, beams.network, beams.combiner)), beams


def closed_loop(plan: Plan, tracker: Tracker, frames: int = 100, seed: int = 1) -> Loop:
    """Serve three moving users beside an interferer, on a line or a panel with errors.

    In each frame, the tracker gets the beams that it asks for, or else a whole sweep.

    >>> plan = Plan(64, 4, phase_bits=5)
    >>> closed_loop(plan, Tracker(plan), frames=2).swept.tolist()
    [32, 32]
    """
    random = np.random.default_rng(seed)
    elevations = _ELEVATIONS * plan.model.measures_elevation
    errors = gain_errors(random, plan.antennas, 0.2, 2)
    cell = Cell(_AZIMUTHS, elevations, 10 ** (_SNR_DB / 20) + 0j, np.arange(4), _USERS, errors)
    rows, beams = [], None
    for frame in range(frames):
        cell = cell._replace(azimuths=_AZIMUTHS + frame * _DEGREES_A_FRAME)
        asked = np.array(tracker.next_beams)
        sweep = cell.sweep(plan.replace(weights=plan.weights[asked]), random, SNAPSHOTS)
        rate, beams = _serve(plan, cell, tracker.update(sweep), beams, random)
        channels = cell.channels(plan)
        usual = sum_rate(true_sinrs(best_beams(plan, channels[:, :_USERS]), channels)[:_USERS])
        shares = _data_share(plan, len(asked)), _data_share(plan, plan.beams)
        rows.append((rate * shares[0], usual * shares[1], len(asked)))
    return Loop(*map(np.array, zip(*rows, strict=True)))
