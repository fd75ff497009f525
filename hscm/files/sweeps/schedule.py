"""Where in a capture each beam of each sweep lies."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...options import offered, option
from ...receiver.plan import Plan
from ..capture import Capture, Segments
from .gaps import late_segments, sweep_starts


class Run(NamedTuple):
    """Consecutive beams with `dwell` samples each, their settling included."""

    start: int
    dwell: int
    beam: int
    beams: int


class Schedule(NamedTuple):
    sweeps: int
    samples: int  # in those sweeps
    shortest: int  # dwell
    runs: Callable[[], Iterator[list[Run]]]  # of each sweep in turn
    warnings: list[str]
    chosen: bool = False  # whether a sweep may have only some of the plan's beams, a run for each


def schedule(capture: Capture, plan: Plan, snapshots: int | None) -> Schedule:
    """Cut a capture into sweeps, as the file states, or else by `snapshots`, or else as one."""
    stated = None if capture.dwell is None else capture.beams or 1
    if capture.channels != plan.chains or stated not in (None, plan.beams):
        beams = f"{stated} beams on " if stated else ""
        raise ValueError(
            f"the plan has {plan.beams} beams on {plan.chains} chains; "
            f"the recording has {beams}{capture.channels} channels"
        )
    settle = 0 if capture.ready else plan.settle
    dwell = None if snapshots is None or capture.ready else snapshots + settle
    segments = capture.segments or Segments(np.zeros(1, int))
    count = int(np.searchsorted(segments.starts, capture.samples))  # a last one may be empty
    if count == 0:
        raise ValueError("it holds no samples after the start of its first capture segment")
    segments = segments.part(slice(count))
    marked = segments.beams is not None or (count > 1 and segments.witness is None)
    notes = _uneven(capture, marked or dwell is not None or plan.beams == 1)
    cutter = _Cutter(segments, capture.samples, capture.sample_rate, plan.beams, settle)
    if capture.sweep_sizes is not None:
        found = cutter.chosen(capture.sweep_sizes, dwell)
    elif capture.dwell is not None:
        _check_dwell(np.array([capture.dwell]), dwell)
        found = cutter.regular(capture.dwell)
    elif segments.beams is not None:
        found = cutter.segmented(segments.beams, dwell)
    elif dwell is not None:
        found = cutter.counted(dwell)
    else:
        found = cutter.by_segment() if marked else cutter.as_one()
    return found._replace(warnings=[] if capture.pipe else notes + found.warnings)


def _uneven(capture: Capture, divided: bool) -> list[str]:
    """Files of one recording may stop apart, unless their length is what places the beams."""
    if capture.uneven and not divided:
        remedy = f". With {option('snapshots')}, whole sweeps are kept" * offered("snapshots")
        raise ValueError(f"{capture.uneven}, so their length does not place the beams{remedy}")
    return [f"{capture.uneven}; only what they all hold is read"] if capture.uneven else []


def _check_dwell(lengths: Array, dwell: int | None) -> None:
    if dwell is not None and (lengths != dwell).any():
        raise ValueError(
            f"{option('snapshots')} and the settling make {dwell} samples a beam; the recording "
            f"has {lengths[lengths != dwell][0]}. It marks its beams, so leave that out"
        )


class _Cutter(NamedTuple):
    segments: Segments
    end: int
    rate: float | None
    beams: int
    settle: int

    def regular(self, dwell: int, starts: Array | None = None) -> Schedule:
        """Sweeps of equal beams in turn: at `starts`, or else one after another."""
        if dwell <= self.settle:
            raise ValueError(
                f"a beam has {dwell} samples, and the plan drops {self.settle} to settle"
            )
        first, length = int(self.segments.starts[0]), dwell * self.beams
        sweeps, spare = divmod(self.end - first, length)
        if sweeps == 0:
            raise ValueError(
                f"it is cut short, or the plan is wrong: a sweep of {self.beams} beams takes "
                f"{length} samples, and it has {spare}"
            )
        places = range(first, self.end - spare, length) if starts is None else starts.tolist()
        partial = f"a partial sweep at the end, {spare} samples of {length}, is left out"
        return Schedule(
            len(places),
            len(places) * length,
            dwell,
            lambda: ([Run(start, dwell, 0, self.beams)] for start in places),
            [partial] if spare and starts is None else [],
        )

    def counted(self, dwell: int) -> Schedule:
        """Beams of `dwell` samples in turn, as far as the segments and their clock agree."""
        found, starts = self.regular(dwell), self.segments.starts
        places, warnings = sweep_starts(self.segments, self.rate, self.end, dwell, self.beams)
        if places is not None:
            if len(places) == 0:
                raise ValueError(f"it has no whole sweep: {warnings[0]}")
            found = self.regular(dwell, places)
        lengths = np.diff(starts)
        astray = (lengths % dwell != 0) & (dwell % np.maximum(lengths, 1) != 0)
        if self.beams > 1 and self.segments.clock is None and astray.any():
            warnings.append(
                f"a capture segment of {lengths[astray][0]} samples does not line up with beams "
                f"of {dwell}, settling included; check {option('snapshots')}"
            )
        return found._replace(warnings=warnings + found.warnings)

    def as_one(self) -> Schedule:
        samples = self.end - int(self.segments.starts[0])
        dwell, spare = divmod(samples, self.beams)
        if spare:
            raise ValueError(
                f"its {samples} samples do not divide among {self.beams} beams: it is cut short, "
                f"or the plan is wrong. With {option('snapshots')}, the whole sweeps are kept"
            )
        found = self.regular(dwell)
        if self.beams > 1:
            found.warnings.append(
                f"the file does not mark its beams, and is taken as one sweep of "
                f"{dwell - self.settle} snapshots a beam; {option('snapshots')} states the number"
            )
            found.warnings.extend(late_segments(self.segments, self.rate))
        return found

    def by_segment(self) -> Schedule:
        """Take each segment for the next beam."""
        starts, remedy = self.segments.starts, f"If they are not beams, give {option('snapshots')}"
        if len(starts) < self.beams:
            raise ValueError(
                f"the plan has {self.beams} beams; the recording has {len(starts)} capture "
                f"segments. {remedy}"
            )
        lengths = np.diff(starts, append=self.end)
        if _alike(lengths):
            found, sizes = self.counted(int(lengths[0])), f"{lengths[0]}"
        else:
            found = self.segmented(np.arange(len(starts)) % self.beams, None)
            found.warnings.extend(late_segments(self.segments, self.rate) * (self.beams > 1))
            sizes = " to ".join(map(str, sorted({lengths.min(), lengths.max()})))
        guess = (
            f"the file does not mark its beams, so each capture segment, of {sizes} samples, is "
            f"taken as the next one. {remedy}"
        )
        return found._replace(warnings=[guess] * (self.beams > 1) + found.warnings)

    def chosen(self, sizes: tuple[int, ...], dwell: int | None) -> Schedule:
        """Sweeps of so many segments each, with the beams that a tracker chose."""
        starts, labels = self.segments.starts, self.segments.beams
        if labels is None or sum(sizes) != len(starts):
            raise ValueError(
                f"hscm:sweep_sizes counts {sum(sizes)} capture segments, each with its hscm:beam; "
                f"the recording has {0 if labels is None else len(starts)}"
            )
        lengths = self._lengths(labels, dwell)
        if lengths.min() <= self.settle:
            raise ValueError(
                f"a beam has {lengths.min()} samples, and the plan drops {self.settle} to settle"
            )
        sweeps = np.split(np.column_stack([starts, lengths, labels]), np.cumsum(sizes)[:-1])
        for number, table in enumerate(sweeps):
            if (np.diff(table[:, 2]) <= 0).any():
                raise ValueError(f"the beams of sweep {number} must ascend, as a tracker's do")

        def runs() -> Iterator[list[Run]]:
            for table in sweeps:
                yield [Run(start, length, beam, 1) for start, length, beam in table.tolist()]

        return Schedule(len(sizes), int(lengths.sum()), int(lengths.min()), runs, [], True)

    def _lengths(self, labels: Array, dwell: int | None) -> Array:
        """Return the segments' lengths, if they and their beams suit the plan."""
        if labels.max() >= self.beams:
            raise ValueError(
                f"the plan has {self.beams} beams, counted from 0; "
                f"the recording has a beam {labels.max()}"
            )
        lengths = np.diff(self.segments.starts, append=self.end)
        _check_dwell(lengths[:-1], dwell)
        return lengths

    def segmented(self, labels: Array, dwell: int | None) -> Schedule:
        starts, lengths = self.segments.starts, self._lengths(labels, dwell)
        if _alike(lengths) and (labels == np.arange(len(starts)) % self.beams).all():
            return self.regular(int(lengths[0]))

        table = np.column_stack([starts, lengths, labels])[lengths > self.settle]

        def whole() -> Iterator[list[Run]]:
            return _group(table, self.beams)

        sizes = [sum(run.dwell * run.beams for run in runs) for runs in whole()]
        if not sizes:
            raise ValueError(
                f"it has no whole sweep, in which each of the plan's {self.beams} beams has "
                f"samples beyond the {self.settle} that settle"
            )
        spare = int(table[:, 1].sum()) - sum(sizes)
        partial = f"partial sweeps, {spare} samples in all, are left out"
        shortest = int(table[:, 1].min())
        return Schedule(len(sizes), sum(sizes), shortest, whole, [partial] if spare > 0 else [])


def _alike(lengths: Array) -> bool:
    """Whether the segments have one length, save that the last may end early."""
    return bool(
        len(lengths) > 2 and (lengths[:-1] == lengths[0]).all() and lengths[-1] <= lengths[0]
    )


def _group(table: Array, beams: int) -> Iterator[list[Run]]:
    """A sweep lasts until a beam comes round again, and counts if it had them all."""
    runs: list[Run] = []
    seen: set[int] = set()
    previous = None
    for index, row in enumerate(table):
        start, length, beam = row.tolist()
        if beam in seen and (beam != previous or beams == 1):
            shared: list[Run] = []
            if len(seen) == beams:
                if _turns_back(runs, table[index : index + beams, 2].tolist()):
                    runs[-1], *shared = _at_turn(runs[-1], runs[-2].dwell)
                yield runs
            runs, seen = shared, {run.beam for run in shared}
        runs.append(Run(start, length, beam, 1))
        seen.add(previous := beam)
    if len(seen) == beams:
        yield runs


def _turns_back(runs: list[Run], following: list[int]) -> bool:
    """Whether the next sweep retraces this one, from the beam on which this one ends."""
    back = [run.beam for run in runs[-2::-1]]
    return len(back) > 1 and following[: len(back)] == back and runs[-1].beam not in following


def _at_turn(run: Run, usual: int) -> tuple[Run, Run]:
    """Give each sweep half of a beam that was held twice as long, and otherwise all of it."""
    if run.dwell < 2 * usual:
        return run, run
    half = run.dwell // 2
    return run._replace(dwell=half), run._replace(start=run.start + half, dwell=run.dwell - half)
