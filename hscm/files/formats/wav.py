"""WAV files: RIFF, its big-endian form RIFX, and RF64 for those over 4 GiB.

SciPy's reader would map the whole file, and load one of 24 bits into memory.
"""

import re
import struct
from contextlib import suppress

import numpy as np

from ... import checks
from ...checks import Array
from ..capture import Capture, Request, in_blocks, is_fixed
from ..storage.mapped import Region

MARK = rb"(RIFF|RIFX|RF64|BW64)....WAVE"

_FORMAT = "HHI4xHH"  # encoding, channels, sample rate, bytes a frame, bits
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 1): "u1", (_PCM, 2): "i2", (_PCM, 3): "i4", (_PCM, 4): "i4"}
_TYPES |= {(_FLOAT, 4): "f4", (_FLOAT, 8): "f8"}
_UNSTATED = (0, 2**32 - 1)  # what a recorder leaves as the size until it closes the file
_MAX_CHUNKS = 1000


def read_wav(file: Region, request: Request) -> Capture:
    mark = file.window(0, 12).tobytes()
    if len(mark) == 12 and not re.match(MARK, mark, re.S):
        raise ValueError(
            f"it starts with {mark[:4]!r}, and a WAV file with RIFF, RIFX or RF64; convert it to "
            "WAV, or give raw samples another suffix"
        )
    order = ">" if mark.startswith(b"RIFX") else "<"
    chunks, start, size = _chunks(file, order)
    described = chunks.get(b"fmt ", b"")
    if len(described) < struct.calcsize(order + _FORMAT):
        raise ValueError("it is a WAV file with no format before its samples")
    encoding, tracks, rate, frame, _ = struct.unpack_from(order + _FORMAT, described)
    if encoding == _EXTENSIBLE and len(described) >= 28:
        encoding = max(struct.unpack_from(order + "HH", described, 24))
    if tracks == 0:
        raise ValueError("it is a WAV file of no channels")
    width, odd = divmod(frame, tracks)
    if odd or (encoding, width) not in _TYPES:
        raise ValueError("it is a WAV file of neither PCM nor floats; save it uncompressed")
    if size == _UNSTATED[1] and len(chunks.get(b"ds64", b"")) >= 16:
        size = int.from_bytes(chunks[b"ds64"][8:16], "little")
    held = file.size - start
    unfinished = size in _UNSTATED or size > held or _goes_on(file, start + size + size % 2, order)
    data = file.part(start, held if unfinished else size)
    dtype = np.dtype(order + _TYPES[encoding, width])
    capture = _samples(data, dtype, width, tracks, _is_real(tracks, request))
    capture.sample_rate = rate or None
    if unfinished:
        capture.warnings.append(
            "the WAV file is cut short, was never closed or passes the format's 4 GiB, and is "
            "read to its end"
        )
    return capture


def _is_real(tracks: int, request: Request) -> bool:
    """Whether each channel is a chain, as a microphone's is. Otherwise they are I and Q in turn."""
    if tracks % 2:
        return True
    with suppress(ValueError):  # a fault in the plan is reported when the plan is chosen
        plan = request.planner(None, {"chains": request.files * tracks // 2})
        return plan.chains == request.files * tracks
    return False


def _chunks(file: Region, order: str) -> tuple[dict[bytes, bytes], int, int]:
    """Return the start of each chunk before the samples, and the samples' place and size."""
    chunks, start = dict[bytes, bytes](), 12
    for _ in range(_MAX_CHUNKS):
        if start + 8 > file.size:
            raise ValueError("it is a WAV file that is cut short before its samples")
        name, size = struct.unpack(order + "4sI", file.window(start, 8).tobytes())
        start += 8
        if name == b"data":
            return chunks, start, size
        chunks[name] = file.window(start, min(size, 64)).tobytes()
        start += size + size % 2
    raise ValueError(f"it is a WAV file with no samples among its first {_MAX_CHUNKS} chunks")


def _goes_on(file: Region, end: int, order: str) -> bool:
    """Whether samples follow the stated end, and not another chunk, a tag or padding.

    Some recorders state the size of their first block, and correct it only when they close.
    """
    if end + 8 > file.size:
        return False
    name, size = struct.unpack(order + "4sI", file.window(end, 8).tobytes())
    (whole,) = struct.unpack(order + "I", file.window(4, 4).tobytes())
    chunk = re.fullmatch(rb"[\w ]{4}", name) and end + 8 + size <= max(file.size, whole + 8)
    if chunk or name.startswith((b"ID3", b"TAG")):
        return False
    return any(block.any() for block in file.part(end, file.size - end).blocks())


def _samples(
    data: Region, dtype: np.dtype[np.generic], width: int, tracks: int, real: bool
) -> Capture:
    frame, chains = tracks * width, tracks if real else tracks // 2
    checks.sweep_size(1, chains)
    if data.size < frame:
        raise ValueError("it holds no samples")

    def read(start: int, blocks: int, count: int) -> Array:
        content = data.window(start * frame, blocks * count * frame)
        if width == 3:  # these become the top bytes of an int32
            words = np.zeros((len(content) // 3, 4), np.uint8)
            words[:, slice(3) if dtype.str[0] == ">" else slice(1, 4)] = content.reshape(-1, 3)
            content = words
        values = content.view(dtype).reshape(-1, chains, tracks // chains)
        if real:
            zeros = np.full_like(values, 128 if dtype.kind == "u" else 0)
            values = np.concatenate([values, zeros], axis=2)
        return in_blocks(values, blocks)

    return Capture(read, chains, data.size // frame, is_fixed(dtype), real=real)
