"""Following sources from sweep to sweep."""

import threading
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations, align
from ..options import option
from ..receiver.plan import Plan, check_plan
from .coverage import blind_spots
from .likelihood import MOST_COUNTED, fitted_covariance, found_in, receiver_of, search_settings
from .mistakes import diagnose
from .result import Estimate


class Tracker:
    """Follow sources through a run of sweeps, with the tracker of the C library.

    It keeps the fitted scene from sweep to sweep, and also looks for newcomers. A new source
    is listed from its second sweep. One that goes is listed at its prediction for four more.

    Parameters
    ----------
    capacity
        The most tracks; by default as many as `estimate` counts.
    echoes, budget
        As in `estimate`, for each update. The search goes on where the budget stopped it.
    beams
        How many of the plan's beams an update takes. The tracker names them in `next_beams`: those
        that hear its tracks best, and one in turn to find newcomers. It asks for all of them at
        first, and again when the scene has changed.
    learn
        Estimate the antennas' `gains` from the signals, starting from the plan's, and follow their
        drift. It takes sources in more than one direction, or one that moves.

    Examples
    --------
    >>> import hscm
    >>> plan = hscm.Plan(antennas=64, chains=4)
    >>> tracker = Tracker(plan)
    >>> for step in range(10):
    ...     samples = hscm.simulate(plan, [-20, 7 + 0.1 * step], snr_db=10, seed=step)
    ...     found = tracker.update(hscm.correlate(samples))
    >>> found.ids.tolist(), abs(found.rates).round(2).tolist()
    ([0, 1], [0.0, 0.1])
    """

    def __init__(
        self,
        plan: Plan,
        *,
        capacity: int | None = None,
        echoes: bool = False,
        budget: int | None = None,
        learn: bool = False,
        beams: int | None = None,
    ) -> None:
        check_plan(plan)
        most = min(plan.model.places - 1, MOST_COUNTED) if capacity is None else capacity
        most = checks.integer("capacity", most, 1, max(plan.model.places - 1, 1))
        receiver, self._measures_elevation = receiver_of(plan)
        self._plan = plan
        wanted = 0 if beams is None else checks.integer("beams", beams, 1, plan.beams)
        options, work = search_settings(echoes, budget)
        self._tracker = _core.Tracker(receiver, most, options, work, bool(learn), beams=wanted)
        self._refit = options, 0, most  # a covariance is asked for outside the update's budget
        if budget is not None and budget < (least := self._tracker.least_budget()):
            raise ValueError(
                f"a budget of {budget} can never find a source with this plan; "
                f"{option('budget')} must be at least {least}"
            )
        self._learns = bool(learn)
        self._lock = threading.Lock()  # the fit runs without the GIL

    @property
    def gains(self) -> Array:
        """Each antenna's complex gain, as `Plan` takes them: the plan's, unless it learns.

        They hold up to a common factor, and up to a tilt of phase that turns every direction.
        """
        with self._lock:
            return self._gains(False)[0]

    def _gains(self, with_std: bool) -> tuple[Array, float]:
        stated = np.ones(self._plan.antennas) if self._plan.gains is None else self._plan.gains
        if not self._learns:
            return checks.frozen(stated.astype(complex)), 0.0
        learnt, std = self._tracker.gains(with_std)
        # A standard sweep's weights undo the stated gains, so C learns only the error in those.
        undone = stated if self._plan.model.network.standard else 1
        return checks.frozen(learnt.astype(complex) * undone), std

    @property
    def next_beams(self) -> Array:
        """The indices of the plan's beams that the next update takes, in ascending order."""
        with self._lock:
            return self._tracker.next_beams().astype(np.intp)

    def update(
        self, correlations: Correlations, elapsed: int = 1, *, beams: ArrayLike | None = None
    ) -> Estimate:
        """Move the tracks on by a sweep, and return them with their `ids` and `rates`.

        The correlations are those of `next_beams`, or of the ascending `beams` that a recording
        gives. After a gap, `elapsed` is the number of sweeps since the last update. After an
        error the tracks are as they were.
        """
        stated = None if beams is None else checks.chosen_beams(beams, self._plan.beams)
        elapsed = checks.integer("elapsed", elapsed, 1, 2**31)
        with self._lock:
            plan = self._plan.replace(gains=self._gains(False)[0]) if self._learns else self._plan
            taken = self._tracker.next_beams() if stated is None else stated
            aligned = align(self._plan, correlations, len(taken))
            scene, motion = self._tracker.update(taken, aligned._means, aligned._counts, elapsed)
        notes = aligned._sample_warnings(self._plan) + blind_spots(self._plan)
        result = Estimate(found_in(scene, self._measures_elevation), notes=notes)
        result.ids, result.rates = motion[:, 0].astype(np.int64), motion[:, 1]
        result.elevation_rates = motion[:, 2] if self._measures_elevation else None
        result._plan, result._limit = plan, "capacity"
        if len(taken) < self._plan.beams:
            return result
        result._correlations = correlations
        result._covariance = partial(
            fitted_covariance, plan, aligned, None, result._found, *self._refit
        )
        if result._found.flags:  # a diagnosis takes many sweeps' time, so effects alone get none
            result._diagnose = partial(diagnose, plan, aligned)
        return result
