"""What every reader returns: samples in time order, and what the file says about them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import checks
from ..checks import Array
from ..options import option
from ..receiver.plan import Plan
from .storage.mapped import Pipe, Region

# (the file's own plan, the arguments that its data imply) -> the plan that the user means
Planner: TypeAlias = Callable[[Plan | None, Mapping[str, Any]], Plan]
Progress: TypeAlias = Callable[[int], object]  # takes the bytes done since the last call

CONTENTS = ("powers", "powers-db", "correlations")


@dataclass(frozen=True)
class Hints:
    """What the user says about a file; `open_recording` describes each."""

    datatype: str | None = None
    axes: str | None = None
    variable: str | None = None
    columns: str | None = None
    header_bytes: int | None = None
    frame_samples: int | None = None
    frame_header_bytes: int | None = None
    iq_pairs: bool | None = None
    holds: str | None = None

    def __post_init__(self) -> None:
        for name, least in ("header_bytes", 0), ("frame_samples", 1), ("frame_header_bytes", 0):
            if getattr(self, name) is not None:
                checks.integer(name, getattr(self, name), least, 2**48)
        if self.holds is not None:
            checks.choice("holds", self.holds, CONTENTS)

    def allow(self, kind: str, *names: str) -> None:
        """Refuse a hint that this kind of file would pass over."""
        for hint in fields(self):
            if hint.name not in names and getattr(self, hint.name) is not None:
                raise ValueError(f"{option(hint.name)} does not apply to {kind}; leave it out")


class Request(NamedTuple):
    """All that a reader knows besides its file."""

    hints: Hints
    planner: Planner
    files: int  # in the recording
    snapshots: int | None
    progress: Progress

    def plan(self) -> Plan:
        """The plan for a file that states no sizes."""
        return self.planner(None, {"chains": self.files} if self.files > 1 else {})

    def channels(self) -> int:
        """How many channels such a file has."""
        return self.plan().chains if self.files == 1 else 1


class Segments(NamedTuple):
    """Stretches of a capture, each of which lasts until the next."""

    starts: Array
    beams: Array | None = None
    clock: Array | None = None  # the receiver's own count of samples at each start
    stamps: Array | None = None  # the time of each start, in seconds
    phases: Array | None = None  # degrees to take out, (segments, channels)
    witness: str | None = None  # what gave the clock, if the file does not state the stretches

    def part(self, which: slice) -> "Segments":
        return Segments._make(
            item[which] if isinstance(item, np.ndarray) else item for item in self
        )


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
    fixed: bool  # whether they are int16
    real: bool = False  # Q is zero, so each signal has a mirror image at the negative frequency
    uneven: str | None = None  # how several files differ in their extent, as a clause
    origin: int | None = None  # the receiver's own count at the file's first sample
    beams: int | None = None  # where an axis states them
    beam_angles: Array | None = None  # where a log states them, for a plan that does not
    dwell: int | None = None  # samples in a beam, where axes state them
    ready: bool = False  # each sample is a correlation matrix, and `read` gives channels^2 rows
    pipe: Pipe | None = None
    arrived: Callable[[], int] = int  # of a pipe: the samples that have begun so far
    segments: Segments | None = None
    sweep_sizes: tuple[int, ...] | None = None  # each sweep's segments, where beams were chosen
    plan: Plan | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    first_channel: int | None = None  # its place among the recording's files
    positions: Array | None = None  # in metres, of this file's channels or of the whole array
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


def is_fixed(dtype: np.dtype[np.generic]) -> bool:
    """Whether values of this type go to the Q15 kernels."""
    return dtype.kind in "iu" and dtype.itemsize <= 2


def for_kernels(values: Array) -> Array:
    """Convert complex values, or real ones with a last axis of (I, Q).

    Integers of up to 16 bits become Q15 exactly. An unsigned one has its zero at mid-scale. No ADC
    has 64 bits: that type only means whole numbers, which count as int16 codes do.
    """
    kind, bits = values.dtype.kind, 8 * values.itemsize
    if is_fixed(values.dtype):
        codes = values.astype(np.int16, copy=False)
        codes = codes << 8 if bits == 8 else codes
        return codes ^ np.int16(-32768) if kind == "u" else codes
    with np.errstate(over="ignore", invalid="ignore"):  # the kernels report what is not finite
        if kind == "c":
            return values.astype(np.complex64, copy=False)
        if kind in "iu":
            values = values / 2**15 if bits == 64 else values / 2**31 - (kind == "u")
        if values.dtype != np.float32 or values.strides[-1] != 4:
            values = values.astype(np.float32, order="C")
    return values.view(np.complex64)[..., 0]


def in_blocks(frames: Array, blocks: int) -> Array:
    """Cut (samples, channels[, 2]) as `Capture.read` returns it."""
    return for_kernels(frames.reshape(blocks, -1, *frames.shape[1:]).swapaxes(1, 2))


def interleaved(
    data: Region,
    dtype: np.dtype[np.generic],
    channels: int,
    gaps: tuple[Array, Array] | None = None,
) -> Capture:
    """Read the whole frames of every channel's I and Q.

    `gaps` gives ascending sample numbers, and the bytes to pass over in all before each.
    """
    frame = 2 * channels * dtype.itemsize
    samples = (data.size - (0 if gaps is None else int(gaps[1][-1]))) // frame
    if samples <= 0:
        raise ValueError("it holds no samples")

    def read(start: int, blocks: int, count: int) -> Array:
        end = start + blocks * count
        if gaps is None:
            content = data.window(start * frame, (end - start) * frame)
        else:
            first, last = np.searchsorted(gaps[0], [start, end - 1], "right")
            edges = [start, *gaps[0][first:last].tolist(), end]
            pieces = zip(edges, edges[1:], gaps[1][first - 1 : last].tolist(), strict=False)
            content = np.concatenate(
                [data.window(skip + a * frame, (b - a) * frame) for a, b, skip in pieces]
            )
        return in_blocks(content.view(dtype).reshape(-1, channels, 2), blocks)

    return Capture(read, channels, samples, is_fixed(dtype))
