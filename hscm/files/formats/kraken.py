"""The frames of a KrakenSDR: a header, and then each channel's samples in turn.

The receiver also sends frames of its own noise source, by which it aligns its channels, and frames
with no samples. Only the header tells those from frames of the scene.
"""

import struct
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ... import checks
from ...checks import Array
from ...options import option
from ..capture import Capture, Hints, Request, Segments, for_kernels, is_fixed, sample_type
from ..storage.mapped import Region

MARK = b"\x5a\xb9\xf7\x2b"
HEADER_BYTES = 1024

_FIELDS = struct.Struct("<4sI20xI8xQ8xQI16xI12xII128xII4xI768xI")
_KINDS = {0: "data", 1: "dummy", 2: "ramp", 3: "calibration", 4: "trigger-wait", 5: "empty"}
_AXES = "chains,snapshots"


class _Header(NamedTuple):
    mark: bytes
    type: int
    channels: int
    frequency: int
    sample_rate: int
    samples: int  # of each channel
    number: int  # counts the frames of the receiver, so it shows those that were not saved
    bits: int  # of I or Q
    overdriven: int
    delays_aligned: int
    phases_aligned: int
    noise_source: int
    version: int

    @property
    def kind(self) -> str:
        return "calibration" if self.noise_source else _KINDS.get(self.type, "unknown")


def _header(data: Region, offset: int) -> _Header:
    return _Header._make(_FIELDS.unpack(data.window(offset, HEADER_BYTES).tobytes()))


def read_kraken(data: Region, request: Request) -> Capture:
    """Read the frames of data as one stream."""
    hints = request.hints
    hints.allow("KrakenSDR's frames", "datatype", "axes", "frame_samples", "frame_header_bytes")
    dtype = sample_type(hints.datatype or "cf32")
    chains = _header(data.part(0, HEADER_BYTES), 0).channels or request.channels()
    checks.sweep_size(1, chains)
    sample = 2 * chains * dtype.itemsize
    offsets, starts, clock, left_out = list[int](), [0], list[int](), Counter[str]()
    warnings, tunings, time, previous = dict[str, None](), dict[tuple[int, int], None](), 0, None
    for offset, header in _frames(data, sample, warnings):
        if previous is not None:
            time += previous.samples * max(header.number - previous.number, 1)
        previous = header
        if header.kind != "data":
            left_out[header.kind] += 1
        elif header.samples:
            _check_layout(header, hints, chains, dtype.itemsize)
            offsets.append(offset + HEADER_BYTES)
            starts.append(starts[-1] + header.samples)
            clock.append(min(time, 2**62))
            tunings[header.frequency, header.sample_rate] = None
            warnings |= dict.fromkeys(_doubts(header))
    others = ", ".join(f"{count} {kind}" for kind, count in left_out.items())
    if not offsets:
        raise ValueError(f"it has no whole frame of data{f', only {others}' * bool(others)}")
    if others:
        warnings[f"frames that do not hold the scene are left out: {others}"] = None
    if len(tunings) > 1:
        warnings["the frames' frequency or sample rate changes, but the first is used"] = None

    def piece(start: int, end: int) -> Array:
        frame = bisect_right(starts, start) - 1
        first, length = starts[frame], starts[frame + 1] - starts[frame]
        values = data.window(offsets[frame], length * sample).view(dtype).reshape(chains, -1, 2)
        return for_kernels(values[:, start - first : end - first])

    capture = Capture(_by_pieces(piece), chains, starts[-1], is_fixed(dtype), warnings=[*warnings])
    places = np.array(starts[:-1])
    capture.segments = Segments(places, clock=np.array(clock), witness="the count of frames")
    frequency, rate = next(iter(tunings))
    capture.frequency = frequency or None
    if hints.frame_header_bytes is None:  # as for any stated layout, the user then states the rate
        capture.sample_rate = rate or None
    return capture


def _frames(data: Region, sample: int, warnings: dict[str, None]) -> Iterator[tuple[int, _Header]]:
    """Give the offset and header of each whole frame. `sample` is the bytes of all channels."""
    offset = 0
    while offset + HEADER_BYTES <= data.size:
        header = _header(data, offset)
        if header.mark != MARK:
            skip = f". For samples after one header give {option('header_bytes', HEADER_BYTES)}"
            raise ValueError(
                f"no KrakenSDR frame starts at byte {offset}, where the one before ends; check "
                f"the number of chains and {option('datatype')}{skip * (offset == HEADER_BYTES)}"
            )
        end = offset + HEADER_BYTES + header.samples * sample
        if end > data.size:
            break
        yield offset, header
        offset = end
    if offset < data.size:
        warnings[f"it ends {data.size - offset} bytes into a frame, which is left out"] = None


def _check_layout(header: _Header, hints: Hints, chains: int, width: int) -> None:
    if header.channels not in (0, chains):
        raise ValueError(f"its frames change from {chains} to {header.channels} channels")
    if header.bits not in (0, 8 * width):
        raise ValueError(
            f"its frames state values of {header.bits} bits; give {option('datatype')}"
        )
    for name, stated in ("frame_samples", header.samples), ("axes", _AXES):
        if str(getattr(hints, name) or stated).replace(" ", "").removesuffix(",iq") != str(stated):
            raise ValueError(f"its frames have {option(name, stated)}; leave that out")


def _doubts(header: _Header) -> Iterator[str]:
    if header.overdriven:
        yield "a frame's header says that a channel was overdriven; lower the gain"
    if header.version and not (header.delays_aligned and header.phases_aligned):
        yield "a frame's header says that the channels were not aligned, so angles may be wrong"


def _by_pieces(piece: Callable[[int, int], Array]) -> Callable[[int, int, int], Array]:
    """Make a `Capture.read` from piece(start, end), which stops at the end of a frame."""

    def read(start: int, blocks: int, count: int) -> Array:
        pieces, end = [], start + blocks * count
        while start < end:
            pieces.append(piece(start, end))
            start += pieces[-1].shape[1]
        joined = np.concatenate(pieces, axis=1)
        return joined.reshape(len(joined), blocks, count, *joined.shape[2:]).swapaxes(0, 1)

    return read


def watch_frames(capture: Capture, data: Region, frame_bytes: int, samples: int) -> None:
    """Have a pipe's sweep fail, and so be left out, if it has a frame that is not of the scene.

    The frames need not be a KrakenSDR's: the first header tells.
    """
    read, marked = capture.read, list[bool]()

    def piece(start: int, end: int) -> Array:
        frame = start // samples
        header = _header(data, frame * frame_bytes)
        marked[:] = marked or [header.mark == MARK]
        if marked[0] and (header.mark != MARK or header.samples != samples):
            raise ValueError(f"its KrakenSDR frames are not all of {samples} samples")
        if marked[0] and header.kind != "data":
            raise ValueError(f"it has a {header.kind} frame")
        return np.asarray(read(start, 1, min(end, (frame + 1) * samples) - start)[0])

    capture.read = _by_pieces(piece)
