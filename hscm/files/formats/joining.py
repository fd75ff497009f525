"""One recording from files that each hold some of its channels."""

from dataclasses import replace

import numpy as np

from ...checks import Array
from ..capture import Capture, Segments

_SAME_START_SECONDS = 1.0  # a recorder stamps each file as it opens it
_COUNT = "core:global_index or core:offset"


def side_by_side(captures: list[Capture]) -> Capture:
    """Join the channels, as far as the shortest file goes."""
    if len(captures) == 1:
        return captures[0]
    warnings = [warning for capture in captures for warning in capture.warnings]
    captures = _in_stated_order(captures, warnings)
    captures, apart = _aligned(captures, warnings)
    _check_alike(captures, apart)
    tunings = sorted({capture.frequency for capture in captures if capture.frequency})
    if tunings and tunings[-1] - tunings[0] > 1:
        warnings.append(
            f"the chains are tuned from {tunings[0]:.12g} to {tunings[-1]:.12g} Hz "
            "(core:frequency); angles need all of them on one frequency"
        )
    lengths = sorted(capture.samples for capture in captures)
    uneven = next((capture.uneven for capture in captures if capture.uneven), None)
    if apart:
        uneven = f"the files start up to {apart} samples apart ({_COUNT}), and are aligned by it"
    elif lengths[0] < lengths[-1]:
        uneven = (
            f"the files hold from {lengths[0]} to {lengths[-1]} samples, and are taken to start "
            "together"
        )
    return replace(
        captures[0],
        read=lambda *span: np.concatenate([capture.read(*span) for capture in captures], axis=1),
        channels=sum(capture.channels for capture in captures),
        samples=lengths[0],
        uneven=uneven,
        segments=_segments(captures, warnings),
        sample_rate=next((c.sample_rate for c in captures if c.sample_rate), None),
        positions=_positions(captures),
        files=[path for capture in captures for path in capture.files],
        checksums=[checksum for capture in captures for checksum in capture.checksums],
        warnings=list(dict.fromkeys(warnings)),
    )


def _in_stated_order(captures: list[Capture], warnings: list[str]) -> list[Capture]:
    stated = [capture.first_channel for capture in captures]
    if all(index is None for index in stated):
        return captures
    if None in stated or len(set(stated)) < len(stated):
        warnings.append(
            f"spatial:channel_index ({', '.join(map(str, stated))}) does not give each file a "
            "place of its own, so they are taken in the order given"
        )
        return captures
    ordered = sorted(captures, key=lambda capture: capture.first_channel or 0)
    places = [capture.first_channel or 0 for capture in ordered]
    if places != stated:
        warnings.append("the files are put in the order of their spatial:channel_index")
    if np.diff(places).tolist() != [capture.channels for capture in ordered[:-1]]:
        warnings.append(
            f"spatial:channel_index ({', '.join(map(str, places))}) skips or repeats channels, "
            "but they are taken as the plan's chains in turn"
        )
    return ordered


def _aligned(captures: list[Capture], warnings: list[str]) -> tuple[list[Capture], int]:
    """Start each file at the first sample that all hold. Also return the most that one loses."""
    origins = [capture.origin for capture in captures if capture.origin is not None]
    if len({capture.origin or 0 for capture in captures}) == 1:
        return captures, 0
    skips = [max(origins) - origin for origin in origins]
    if len(skips) < len(captures) or any(
        skip >= capture.samples for skip, capture in zip(skips, captures, strict=True)
    ):
        warnings.append(
            f"by {_COUNT} the files share no sample, or only some state it; they are taken to "
            "start together, and the angles are wrong if they do not"
        )
        return captures, 0
    return [*map(_later, captures, skips)], max(skips)


def _later(capture: Capture, skip: int) -> Capture:
    """Leave out the first samples."""
    segments = capture.segments
    if segments is not None:
        first = max(int(np.searchsorted(segments.starts, skip, "right")) - 1, 0)
        segments = segments.part(slice(first, None))
        starts = np.maximum(segments.starts, skip)
        clock = None if segments.clock is None else segments.clock + starts - segments.starts
        segments = segments._replace(starts=starts - skip, clock=clock)
    return replace(
        capture,
        read=lambda start, blocks, count: capture.read(start + skip, blocks, count),
        samples=capture.samples - skip,
        origin=(capture.origin or 0) + skip,
        segments=segments,
    )


def _check_alike(captures: list[Capture], apart: int) -> None:
    rates = sorted({capture.sample_rate for capture in captures if capture.sample_rate})
    if len(rates) > 1:
        raise ValueError(f"the files' sample rates differ, from {rates[0]:g} to {rates[-1]:g} Hz")

    def column(capture: Capture, name: str) -> bytes | None:
        values = getattr(capture.segments, name, None)
        return None if values is None else bytes(values.tobytes())

    traits: dict[str, list[object]] = {
        "datatype": [(capture.fixed, capture.real) for capture in captures],
        "plan": [capture.plan for capture in captures],
        "shape": [(capture.beams, capture.dwell, capture.sweep_sizes) for capture in captures],
        "segments": [(column(c, "starts"), column(c, "beams")) for c in captures],
        "count of samples (core:global_index)": [column(c, "clock") for c in captures],
    }
    for name, values in traits.items():
        if len(set(values)) > 1:
            aligned = f" once they are aligned by {_COUNT}" * bool(apart)
            raise ValueError(
                f"the files differ in their {name}{aligned}, so they are not one recording"
            )


def _segments(captures: list[Capture], warnings: list[str]) -> Segments | None:
    each = [capture.segments for capture in captures if capture.segments is not None]
    if not each:
        return None
    begun = [segments.stamps[0] for segments in each if segments.stamps is not None]
    if begun and np.ptp(begun) > _SAME_START_SECONDS:
        warnings.append(
            f"the files start up to {np.ptp(begun):.3g} s apart (core:datetime), "
            "but are taken to start together"
        )
    if all(segments.phases is None for segments in each):
        return each[0]
    phases = [
        np.zeros((len(own.starts), capture.channels)) if own.phases is None else own.phases
        for own, capture in zip(each, captures, strict=True)
    ]
    return each[0]._replace(phases=np.hstack(phases))


def _positions(captures: list[Capture]) -> Array | None:
    """A file states the places of its own channels, or those of the whole array."""
    stated = [capture.positions for capture in captures if capture.positions is not None]
    if [len(points) for points in stated] == [capture.channels for capture in captures]:
        return np.concatenate(stated)
    return max(stated, key=len, default=None)
