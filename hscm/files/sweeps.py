"""Where in a capture each beam of each sweep lies."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..receiver.plan import Plan
from .capture import Capture


class Run(NamedTuple):
    """Consecutive beams with `dwell` samples each, their settling included."""

    start: int
    dwell: int
    beam: int
    beams: int


class Schedule(NamedTuple):
    sweeps: int
    samples: int  # in those sweeps
    runs: Callable[[], Iterator[list[Run]]]  # of each sweep in turn
    warnings: list[str]


def schedule(capture: Capture, plan: Plan, snapshots: int | None) -> Schedule:
    """Cut a capture into sweeps, as the file states, or else by `snapshots`, or else as one."""
    stated = capture.sweep_shape
    if capture.channels != plan.chains or (stated and stated[0] != plan.beams):
        beams = f"{stated[0]} beams on " if stated else ""
        raise ValueError(
            f"the plan has {plan.beams} beams on {plan.chains} chains; "
            f"the recording has {beams}{capture.channels} channels"
        )
    dwell = None if snapshots is None else snapshots + plan.settle
    if stated:
        _check_dwell(np.array([stated[1]]), dwell)
        return _regular(0, capture.samples, stated[1], plan)
    starts, labels, clock = capture.segments or (np.zeros(1, int), None, np.zeros(1, int))
    first = int(starts[0])
    if labels is not None or (dwell is None and len(starts) > 1):
        return _segmented(starts, capture.samples, labels, dwell, plan)
    if dwell is not None:
        breaks = starts[1:][np.diff(clock) != np.diff(starts)]
        if ((breaks - first) % min(dwell, capture.samples)).any():
            raise ValueError(
                "core:global_index shows lost samples, after which the beam is unknown"
            )
        return _regular(first, capture.samples, dwell, plan)
    dwell, spare = divmod(capture.samples - first, plan.beams)
    if spare:
        raise ValueError(
            f"its {capture.samples - first} samples do not divide among {plan.beams} beams: it is "
            "cut short, or the plan is wrong. With --snapshots, the whole sweeps are kept"
        )
    found = _regular(first, capture.samples, dwell, plan)
    if plan.beams > 1:
        found.warnings.append(
            f"the file does not mark its beams, and is taken as one sweep of "
            f"{dwell - plan.settle} snapshots a beam; --snapshots states the number"
        )
    return found


def _check_dwell(lengths: Array, dwell: int | None) -> None:
    if dwell is not None and (lengths != dwell).any():
        raise ValueError(
            f"--snapshots and the settling make {dwell} samples a beam; "
            f"the recording has {lengths[lengths != dwell][0]}"
        )


def _regular(first: int, end: int, dwell: int, plan: Plan) -> Schedule:
    if dwell <= plan.settle:
        raise ValueError(f"a beam has {dwell} samples, and the plan drops {plan.settle} to settle")
    length = dwell * plan.beams
    sweeps, spare = divmod(end - first, length)
    if sweeps == 0:
        raise ValueError(
            f"it is cut short, or the plan is wrong: a sweep of {plan.beams} beams takes "
            f"{length} samples, and it has {spare}"
        )
    starts = range(first, end - spare, length)
    partial = f"a partial sweep at the end, {spare} samples of {length}, is left out"
    return Schedule(
        sweeps,
        sweeps * length,
        lambda: ([Run(start, dwell, 0, plan.beams)] for start in starts),
        [partial] if spare else [],
    )


def _segmented(
    starts: Array, end: int, labels: Array | None, dwell: int | None, plan: Plan
) -> Schedule:
    in_turn = np.arange(len(starts)) % plan.beams
    if labels is None and len(starts) < plan.beams:
        raise ValueError(
            f"the plan has {plan.beams} beams; the recording has {len(starts)} capture segments. "
            "If they are not beams, give --snapshots"
        )
    labels = in_turn if labels is None else labels
    if labels.max() >= plan.beams:
        raise ValueError(
            f"the plan has {plan.beams} beams, counted from 0; "
            f"the recording has a beam {labels.max()}"
        )
    lengths = np.diff(starts, append=end)
    _check_dwell(lengths[:-1], dwell)
    alike = len(starts) > 2 and (lengths[:-1] == lengths[0]).all() and lengths[-1] <= lengths[0]
    if alike and (labels == in_turn).all():
        return _regular(int(starts[0]), end, int(lengths[0]), plan)

    table = np.column_stack([starts, lengths, labels])[lengths > plan.settle]

    def whole() -> Iterator[list[Run]]:
        return _group(table, plan.beams)

    sizes = [sum(run.dwell * run.beams for run in runs) for runs in whole()]
    if not sizes:
        raise ValueError(
            f"it has no whole sweep, in which each of the plan's {plan.beams} beams has samples "
            f"beyond the {plan.settle} that settle"
        )
    spare = int(table[:, 1].sum()) - sum(sizes)
    partial = f"partial sweeps, {spare} samples in all, are left out"
    return Schedule(len(sizes), sum(sizes), whole, [partial] if spare else [])


def _group(table: Array, beams: int) -> Iterator[list[Run]]:
    """A sweep lasts until a beam comes round again, and counts if it had them all."""
    runs: list[Run] = []
    seen: set[int] = set()
    previous = None
    for row in table:
        start, length, beam = row.tolist()
        if beam in seen and (beam != previous or beams == 1):
            if len(seen) == beams:
                yield runs
            runs, seen = [], set()
        runs.append(Run(start, length, beam, 1))
        seen.add(previous := beam)
    if len(seen) == beams:
        yield runs
