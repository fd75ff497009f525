"""WAV files of I and Q, as SDR programs record them: RIFF, and RF64 for those over 4 GiB.

SciPy's reader would map the whole file, and load one of 24 bits into memory.
"""

import struct

import numpy as np

from ... import checks
from ...checks import Array
from ..capture import Capture, in_blocks, interleaved
from ..storage.mapped import Region

_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHI4xHH")  # encoding, channels, sample rate, bytes a frame, bits
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 1): "u1", (_PCM, 2): "<i2", (_PCM, 3): "<i4", (_PCM, 4): "<i4"}
_TYPES |= {(_FLOAT, 4): "<f4", (_FLOAT, 8): "<f8"}
_UNSTATED = (0, 2**32 - 1)  # what a recorder leaves as the size until it closes the file
_MAX_CHUNKS = 1000


def read_wav(file: Region) -> Capture:
    chunks, start, size = _chunks(file)
    described = chunks.get(b"fmt ", b"")
    if len(described) < _FORMAT.size:
        raise ValueError("it is a WAV file with no format before its samples")
    encoding, tracks, rate, frame, _ = _FORMAT.unpack_from(described)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(described[24:26], "little")
    if tracks == 0 or tracks % 2:
        raise ValueError(f"it is a WAV file of {tracks} channels; a chain needs two, I and Q")
    width, odd = divmod(frame, tracks)
    if odd or (encoding, width) not in _TYPES:
        raise ValueError("it is a WAV file of neither PCM nor floats; save it uncompressed")
    checks.sweep_size(1, tracks // 2)
    if size == _UNSTATED[1] and len(chunks.get(b"ds64", b"")) >= 16:
        size = int.from_bytes(chunks[b"ds64"][8:16], "little")
    held = file.size - start
    unfinished = size in _UNSTATED or size > held
    data = file.part(start, held if unfinished else size)
    if width == 3:
        capture = _three_bytes(data, tracks // 2)
    else:
        capture = interleaved(data, np.dtype(_TYPES[encoding, width]), tracks // 2)
    capture.sample_rate = rate or None
    if unfinished:
        capture.warnings.append(
            "the WAV file is cut short or was never closed, and is read to its end"
        )
    elif held - size >= 2**32:  # its size has wrapped round
        raise ValueError("it is a WAV file past that format's 4 GiB; record it as RF64")
    return capture


def _chunks(file: Region) -> tuple[dict[bytes, bytes], int, int]:
    """Return the start of each chunk before the samples, and the samples' place and size."""
    chunks, start = dict[bytes, bytes](), 12
    for _ in range(_MAX_CHUNKS):
        if start + _CHUNK.size > file.size:
            break
        name, size = _CHUNK.unpack(file.window(start, _CHUNK.size).tobytes())
        start += _CHUNK.size
        if name == b"data":
            return chunks, start, size
        chunks[name] = file.window(start, min(size, 64)).tobytes()
        start += size + size % 2
    raise ValueError("it is a WAV file that is cut short before its samples")


def _three_bytes(data: Region, channels: int) -> Capture:
    frame = 6 * channels
    if data.size < frame:
        raise ValueError("it holds no samples")

    def read(start: int, blocks: int, count: int) -> Array:
        words = np.zeros((blocks * count, channels, 2, 4), np.uint8)
        content = data.window(start * frame, blocks * count * frame)
        words[..., 1:] = content.reshape(-1, channels, 2, 3)
        return in_blocks(words.view("<i4")[..., 0], blocks)

    return Capture(read, channels, data.size // frame, False)
