"""Checking beams that are only counted off against the clock that a file states.

A gap in the clock is either a pause, after which the next beam follows, or lost samples, during
which the beams went on. Where a file allows both, a warning says which was taken.
"""

from typing import NamedTuple

import numpy as np

from ...checks import Array
from ..capture import Segments

_STEADY = 0.1  # beams by which a clock may waver and still count them


class _Gaps(NamedTuple):
    places: Array  # the sample after each
    sizes: Array  # in samples
    counted: bool  # whether the sizes can be trusted to place the beams


def witness(segments: Segments) -> str:
    return segments.witness or ("core:datetime" if segments.clock is None else "core:global_index")


def _steps(segments: Segments, rate: float | None) -> Array | None:
    """The time from each segment to the next: in samples, or without a rate in seconds."""
    if segments.clock is not None:
        return np.diff(segments.clock.astype(float))
    return None if segments.stamps is None else np.diff(segments.stamps) * (rate or 1)


def late_segments(segments: Segments, rate: float | None) -> list[str]:
    """Warn of gaps that stand out, among segments that have no one length to count by."""
    steps, lengths = _steps(segments, rate), np.diff(segments.starts)
    if steps is None or len(steps) == 0 or (segments.clock is None and rate is None):
        return []
    gaps = steps - lengths
    usual = np.median(gaps) if len(gaps) > 2 else 0
    late = abs(gaps - usual) > (np.median(lengths) / 2 if usual or segments.clock is None else 0)
    return [_doubt(segments, segments.starts[1:][late])] if late.any() else []


def _doubt(segments: Segments, places: Array) -> str:
    return (
        f"{witness(segments)} shows {_where(places)}. The beams are taken to go on in turn; "
        "if samples were lost there, later angles are wrong"
    )


def _where(places: Array) -> str:
    many = f"{len(places)} gaps, the first" if len(places) > 1 else "a gap"
    return f"{many} at sample {places[0]}"


def sweep_starts(
    segments: Segments, rate: float | None, end: int, dwell: int, beams: int
) -> tuple[Array | None, list[str]]:
    """Return where the whole sweeps start, or None if they follow one another; and warnings."""
    gaps = None if beams == 1 else _find_gaps(segments, rate, dwell)
    if gaps is None or len(gaps.places) == 0:
        return None, []
    length, first = dwell * beams, segments.starts[0]
    edges = np.concatenate([[first], gaps.places, [end]])
    stretches = np.diff(edges)
    whole = stretches[:-1] % length == 0
    counted = gaps.counted and bool((gaps.sizes > 0).all())
    lost_beams = counted and not (gaps.sizes % dwell).any()
    if whole.all():  # every gap lies between sweeps
        regular = len(whole) > 1 and (stretches[:-1] == stretches.max()).all()
        if (regular and not lost_beams) or (counted and not (gaps.sizes % length).any()):
            return None, []
        if regular or not lost_beams:
            return None, [_doubt(segments, gaps.places)]
    elif whole.sum() > max(len(whole) / 2, 1):  # most do, so the receiver pauses between sweeps
        kept = np.append(whole, whole[-1])
        said = (
            f"{witness(segments)} shows lost samples before sample {edges[1:-1][~whole][0]}; "
            "only what lies whole between two pauses is kept"
        )
        return _fill(edges[:-1][kept], edges[1:][kept], length), [said]
    if not counted:
        return None, [_doubt(segments, gaps.places)]
    clock = edges[:-1] - first + np.append(0, (gaps.sizes % length).cumsum())
    said = (
        f"{witness(segments)} shows lost samples: {_where(gaps.places)}. The beams are taken to "
        "have gone on meanwhile, and each sweep that a gap cuts is left out"
    )
    return _fill(edges[:-1] + -clock % length, edges[1:], length), [said]


def _fill(starts: Array, ends: Array, length: int) -> Array:
    """Start as many sweeps as fit into each stretch."""
    counts = np.maximum((ends - starts) // length, 0)
    within = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    return np.asarray(starts.repeat(counts) + within * length)


def _find_gaps(segments: Segments, rate: float | None, dwell: int) -> _Gaps | None:
    steps, starts = _steps(segments, rate), segments.starts
    if steps is None or len(steps) == 0:
        return None
    exact = segments.clock is not None
    on_beam = (starts - starts[0]) % dwell == 0
    gaps = steps - np.diff(starts)
    each_beam = on_beam.sum() > 2 and (np.diff(starts[on_beam]) == dwell).all()
    if each_beam and not (exact and gaps[~on_beam[1:]].any()):
        # The receiver may pause at every beam, so the usual step is what counts as one.
        steps = np.diff(np.append(0, steps.cumsum())[on_beam])
        period = np.sort(steps)[(len(steps) - 1) // 2]
        if period <= 0:
            return None
        missed, places = steps / period - 1, starts[on_beam][1:]
        least = 0 if exact and period == dwell else 0.5
    elif exact:
        places = np.flatnonzero(gaps)
        return _Gaps(starts[1:][places], _whole(gaps[places]), True)
    elif rate is None:
        return None
    else:
        missed, places, least = gaps / dwell, starts[1:], _STEADY
    late = abs(missed) > least
    count = missed.round()
    steady = bool((abs(missed - count) <= _STEADY).all() and count[late].all())
    return _Gaps(places[late], _whole((count if steady else missed)[late] * dwell), steady)


def _whole(samples: Array) -> Array:
    return np.asarray(samples.clip(-(2**62), 2**62).round().astype(np.int64))
