"""Results for the sweeps of a recording: each on its own, or as tracks."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .. import checks
from ..correlation import Correlations
from ..options import option
from ..receiver.plan import Plan
from .estimation import estimate
from .result import Estimate
from .tracking import Tracker


class Sweep(NamedTuple):
    number: int | None  # None for a recording that is taken as a whole
    time: float | None
    correlations: Correlations
    elapsed: int = 1  # the sweeps since the one before, which counts those that were lost
    beams: list[int] | None = None  # those of the plan's that it has, where a tracker chose them


def whole(plan: Plan, sweep: Sweep) -> Correlations:
    """Return the correlations of a sweep that has all the plan's beams."""
    if sweep.beams is not None and len(sweep.beams) < plan.beams:
        raise ValueError(
            f"a sweep has only {len(sweep.beams)} chosen beams of the plan's {plan.beams}; "
            f"replay the recording with {option('track', True)}"
        )
    return sweep.correlations


def finder(
    plan: Plan, sources: int | None, method: str, track: bool, **options: Any
) -> Callable[[Sweep], Estimate]:
    """Return a function to call on each sweep in turn. `options` are `estimate`'s."""
    tracker = None
    if track:
        if method != "ml" or options.pop("reconstruction", None) is not None:
            unused = option("method" if method != "ml" else "reconstruction")
            raise ValueError(f"{option('track', True)} follows the fit of ml; drop {unused}")
        capacity = None if sources is None else checks.sources(sources, plan.model.places, 1)
        tracker = Tracker(plan, capacity=capacity, **options)

    def find(sweep: Sweep) -> Estimate:
        if tracker is None:
            found = estimate(plan, whole(plan, sweep), sources, method, **options)
        else:
            found = tracker.update(sweep.correlations, sweep.elapsed, beams=sweep.beams)
            found._limit = "sources"
        found.sweep, found.time = sweep.number, sweep.time
        return found

    return find
