"""What every reader returns: samples in time order, and what the file says about them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from ..checks import Array
from ..receiver.plan import Plan
from .mapped import Region

# (the file's own plan, the sizes that its data have) -> the plan that the user means
Planner: TypeAlias = Callable[[Plan | None, Mapping[str, int]], Plan]
Progress: TypeAlias = Callable[[int], object]  # takes the bytes done since the last call


@dataclass(frozen=True)
class Hints:
    """What the user says about a file; `open_recording` describes each."""

    datatype: str | None = None
    axes: str | None = None
    variable: str | None = None
    columns: str | None = None

    def allow(self, kind: str, *names: str) -> None:
        """Refuse a hint that this kind of file would pass over."""
        for hint in fields(self):
            if hint.name not in names and getattr(self, hint.name) is not None:
                raise ValueError(f"--{hint.name} does not apply to {kind}")


class Segments(NamedTuple):
    """Stretches of a capture, each of which lasts until the next."""

    starts: Array
    beams: Array | None
    clock: Array  # the receiver's own count of samples at each start


class Checksum(NamedTuple):
    name: str
    data: Region
    sha512: str


@dataclass
class Capture:
    # read(start, blocks, count) gives that many consecutive blocks of `count` samples, as the
    # kernels take them: (blocks, channels, count) complex64, or int16 with a last axis of 2.
    read: Callable[[int, int, int], Array]
    channels: int
    samples: int
    sweep_shape: tuple[int, int] | None = None  # beams and samples a beam, where axes state them
    segments: Segments | None = None
    plan: Plan | None = None
    sample_rate: float | None = None
    files: list[Path] = field(default_factory=list)  # besides those that the user named
    checksums: list[Checksum] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def sample_type(datatype: str) -> np.dtype[np.generic]:
    """Return the type of I or Q for a SigMF datatype, little-endian unless it says otherwise."""
    match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", datatype)
    if match is None:
        raise ValueError(
            f"the datatype {datatype[:20]!r} is not one of complex samples: "
            "ci8, cu8, ci16, cu16, ci32, cu32, cf32 or cf64, with _le or _be"
        )
    return np.dtype(f"{'>' if match[2] == '_be' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")


def for_kernels(values: Array) -> Array:
    """Convert complex values, or real ones with a last axis of (I, Q).

    Integers of up to 16 bits become Q15 exactly. An unsigned one has its zero at mid-scale.
    """
    kind, bits = values.dtype.kind, 8 * values.itemsize
    if kind in "iu" and bits <= 16:
        codes = values.astype(np.int16, copy=False)
        codes = codes << 8 if bits == 8 else codes
        return codes ^ np.int16(-32768) if kind == "u" else codes
    with np.errstate(over="ignore", invalid="ignore"):  # the kernels report what is not finite
        if kind == "c":
            return values.astype(np.complex64, copy=False)
        if kind in "iu":
            values = values / 2**31 - (kind == "u")
        if values.dtype != np.float32 or values.strides[-1] != 4:
            values = values.astype(np.float32, order="C")
    return values.view(np.complex64)[..., 0]


def in_blocks(frames: Array, blocks: int) -> Array:
    """Cut (samples, channels[, 2]) as `Capture.read` returns it."""
    return for_kernels(frames.reshape(blocks, -1, *frames.shape[1:]).swapaxes(1, 2))


def interleaved(
    data: Region, datatype: str, channels: int, gaps: tuple[Array, Array] | None = None
) -> Capture:
    """Read frames of every channel's I and Q.

    `gaps` gives ascending sample numbers, and the bytes to pass over in all before each.
    """
    dtype = sample_type(datatype)
    frame = 2 * channels * dtype.itemsize
    samples, spare = divmod(data.size - (0 if gaps is None else int(gaps[1][-1])), frame)
    if samples <= 0:
        raise ValueError("it holds no samples")
    if spare:
        raise ValueError(
            f"it ends {spare} bytes into a sample of {channels} x {datatype}, so it is cut short "
            f"or is of another layout. To use a cut file, shorten it to {data.size - spare} bytes"
        )

    def read(start: int, blocks: int, count: int) -> Array:
        end = start + blocks * count
        content = data.view((end - start) * frame)
        if gaps is None:
            content = content[start * frame : end * frame]
        else:
            first, last = np.searchsorted(gaps[0], [start, end - 1], "right")
            edges = [start, *gaps[0][first:last], end]
            pieces = zip(edges, edges[1:], gaps[1][first - 1 : last], strict=False)
            content = np.concatenate(
                [content[skip:][a * frame : b * frame] for a, b, skip in pieces]
            )
        return in_blocks(content.view(dtype).reshape(-1, channels, 2), blocks)

    return Capture(read, channels, samples)


def side_by_side(captures: list[Capture], cut_to_shortest: bool = False) -> Capture:
    """Join captures that each hold some of the channels."""
    first = captures[0]
    if len(captures) == 1:
        return first
    lengths = sorted(capture.samples for capture in captures)
    unequal = f"the files hold from {lengths[0]} to {lengths[-1]} samples"
    if lengths[0] != lengths[-1] and not cut_to_shortest:
        raise ValueError(f"{unequal}, so one is cut short. With --snapshots, whole sweeps are kept")
    if len({_description(capture) for capture in captures}) > 1:
        raise ValueError("the files differ in their datatype, sample rate, plan or segments")
    warnings = [warning for capture in captures for warning in capture.warnings]
    if lengths[0] != lengths[-1]:
        warnings.append(f"{unequal}; they are taken to start together")
    return replace(
        first,
        read=lambda *span: np.concatenate([capture.read(*span) for capture in captures], axis=1),
        channels=sum(capture.channels for capture in captures),
        samples=lengths[0],
        files=[path for capture in captures for path in capture.files],
        checksums=[checksum for capture in captures for checksum in capture.checksums],
        warnings=list(dict.fromkeys(warnings)),
    )


def _description(capture: Capture) -> tuple[object, ...]:
    """What must agree between the files of one recording."""
    segments = [None if part is None else part.tobytes() for part in capture.segments or ()]
    dtype = capture.read(capture.samples - 1, 1, 1).dtype
    return dtype, capture.sample_rate, capture.plan, *segments
