"""Files of any size, read through a memory map of which little stays resident."""

import errno
import mmap
import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..checks import Array
from .text import TooLarge, check_size

BLOCK_BYTES = 2**20  # fits a cache, so that a second pass over a block is cheap
MAX_UNPACKED_BYTES = 2**32
_RESIDENT_BYTES = 2**22


class _File:
    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self._descriptor)
        self.size = os.fstat(self._descriptor).st_size
        self._bytes = np.empty(0, np.uint8)
        self._allowance = 0

    def view(self, touched: int) -> Array:
        # Pages that were read stay resident as long as their map, so the map is renewed often.
        if self._allowance <= 0 < self.size:
            mapping = mmap.mmap(self._descriptor, self.size, access=mmap.ACCESS_READ)
            self._bytes, self._allowance = np.frombuffer(mapping, np.uint8), _RESIDENT_BYTES
        self._allowance -= touched
        return self._bytes


class Region(NamedTuple):
    """A range of a file's bytes."""

    file: _File
    offset: int
    size: int

    def view(self, touched: int) -> Array:
        """Return all the bytes, of which the caller will read about `touched`."""
        return self.file.view(touched)[self.offset : self.offset + self.size]

    def part(self, offset: int, size: int) -> "Region":
        if offset + size > self.size:
            raise ValueError(f"it is cut short: it has {self.size} bytes of {offset + size}")
        return Region(self.file, self.offset + offset, size)

    def blocks(self) -> Iterator[Array]:
        for start in range(0, self.size, BLOCK_BYTES):
            yield self.view(BLOCK_BYTES)[start : start + BLOCK_BYTES]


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
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise ValueError(
            f"it is cut short, damaged, or cannot be read as {kind}: {error}"
        ) from error
