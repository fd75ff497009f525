"""Files of any size, of which one window at a time is mapped, and pipes."""

import errno
import mmap
import os
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ...checks import Array
from .text import TooLarge, check_size

BLOCK_BYTES = 2**20  # fits a cache, so that a second pass over a block is cheap
MAX_UNPACKED_BYTES = 2**32
ENDLESS = 2**62  # the size of a pipe
_AHEAD_BYTES = 2**22  # pages that were read stay resident as long as their map, so it is small


class _File:
    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self._descriptor)
        self.size = os.fstat(self._descriptor).st_size
        self._mapped = 0, np.empty(0, np.uint8)

    def window(self, start: int, size: int) -> Array:
        first, content = self._mapped
        if size and not first <= start <= first + len(content) - size:
            first = start - start % mmap.ALLOCATIONGRANULARITY
            length = min(start + size + _AHEAD_BYTES, self.size) - first
            mapping = mmap.mmap(self._descriptor, length, access=mmap.ACCESS_READ, offset=first)
            content = np.frombuffer(mapping, np.uint8)
            self._mapped = first, content
        return content[start - first : start - first + size]


class Pipe:
    """Bytes that come once and in order. Reading past their end raises EOFError.

    Attributes
    ----------
    frames
        The first frame's start and a frame's size. Within a frame, windows may come in any order.
    """

    size = ENDLESS

    def __init__(self, file: Any) -> None:
        self._file, self._held = file, np.empty(0, np.uint8)
        self.frames = 0, 1
        self.position = 0

    def window(self, start: int, size: int) -> Array:
        if start + size > self.position:
            origin, frame = self.frames
            first = start - (start - origin) % frame
            while self.position < first:
                self._fill(np.empty(min(first - self.position, BLOCK_BYTES), np.uint8))
            kept = self._held[len(self._held) - (self.position - first) :].copy()
            self._held = np.empty(start + size + (origin - start - size) % frame - first, np.uint8)
            self._held[: len(kept)] = kept
            self._fill(self._held[len(kept) :])
        return self._held[start - (self.position - len(self._held)) :][:size]

    def stop(self) -> None:
        """End the pipe after what has arrived, also for a read that is waiting."""
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), self._file.fileno())

    def _fill(self, buffer: Array) -> None:
        rest = buffer.data
        while len(rest):
            count = self._file.readinto(rest)
            if not count:
                raise EOFError
            self.position += count
            rest = rest[count:]


class _Memory(NamedTuple):
    content: Array

    def window(self, start: int, size: int) -> Array:
        return self.content[start : start + size]


class Region(NamedTuple):
    """A range of a file's bytes."""

    file: _File | Pipe | _Memory
    offset: int
    size: int

    def window(self, start: int, size: int) -> Array:
        """Return up to `size` bytes, without a copy."""
        return self.file.window(self.offset + start, max(min(size, self.size - start), 0))

    def part(self, offset: int, size: int) -> "Region":
        if offset + size > self.size:
            raise ValueError(f"it is cut short: it has {self.size} bytes of {offset + size}")
        return Region(self.file, self.offset + offset, size)

    def blocks(self) -> Iterator[Array]:
        for start in range(0, self.size, BLOCK_BYTES):
            yield self.window(start, BLOCK_BYTES)


def in_memory(array: Array) -> Region:
    return Region(_Memory(np.ascontiguousarray(array).reshape(-1).view(np.uint8)), 0, array.nbytes)


def open_pipe(path: Path | None) -> Region:
    """Read a named pipe, or standard input."""
    if path is None:
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("nothing is piped to standard input")
        return Region(Pipe(sys.stdin.buffer), 0, ENDLESS)
    file = path.open("rb", buffering=0)
    pipe = Pipe(file)
    weakref.finalize(pipe, file.close)
    return Region(pipe, 0, ENDLESS)


def region_of(file: IO[bytes]) -> Region:
    """Map an open file, which may then be closed."""
    mapped = _File(file)
    return Region(mapped, 0, mapped.size)


def open_file(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    return path.open("rb")


def map_file(path: Path) -> Region:
    with open_file(path) as file:
        return region_of(file)


@contextmanager
def unpacked(stream: Any) -> Iterator[IO[bytes]]:
    """Copy a compressed stream to a temporary file."""
    with stream, tempfile.TemporaryFile() as file:
        while block := stream.read(BLOCK_BYTES):
            check_size(file.tell() + len(block), MAX_UNPACKED_BYTES, "a compressed file's content")
            file.write(block)
        file.seek(0)
        yield file


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Word whatever a library raises on a damaged file; they promise no particular exceptions."""
    try:
        yield
    except TooLarge:
        raise
    except RecursionError:
        raise ValueError("it is nested too deeply; save the array in a file of its own") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise ValueError(
            f"it is cut short, damaged, or cannot be read as {kind}: {error}"
        ) from error
