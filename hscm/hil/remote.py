"""The server's commands, as functions on arrays."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..checks import Array
from .link import MAX_DATA, Command, Link, TargetError, as_text

_STAGE_REPLY = struct.Struct("<QIIIi")


class Board(NamedTuple):
    """What a target says of itself."""

    name: str
    version: str  # of its C library
    unit: str  # of its counter
    memory: int
    backends: tuple[str, ...]


class Reply(NamedTuple):
    """What a stage took, and what it left to read."""

    counter: int
    stack: int
    memory: int
    size: int  # of the output, in bytes
    detail: int  # an exponent, or the flags of a result


def hello(link: Link) -> Board:
    """Start a session, which empties the target."""
    data = link.request(Command.HELLO)
    texts = [as_text(text) for text in data[4:].split(b"\0")[:-1]]
    if len(texts) < 4:
        raise TargetError("the target's reply to HELLO is malformed")
    version, name, unit, *backends = texts
    return Board(name, version, unit, int.from_bytes(data[:4], "little"), tuple(backends))


def run(link: Link, command: Command, *arguments: int, reals: Sequence[float] = ()) -> Reply:
    """Run a stage. On the wire, its real arguments come before the whole ones."""
    data = struct.pack(f"<{len(reals)}d{len(arguments)}I", *reals, *arguments)
    reply = link.request(command, data)
    if len(reply) != _STAGE_REPLY.size:
        raise TargetError(f"the target's reply to {command.name} is malformed")
    return Reply(*_STAGE_REPLY.unpack(reply))


def upload(link: Link, words: Array) -> None:
    """Replace the target's input."""
    run(link, Command.RESERVE, words.itemsize, words.size)
    data = words.astype(words.dtype.newbyteorder("<")).tobytes()
    for start in range(0, len(data), MAX_DATA):
        link.request(Command.WRITE, data[start : start + MAX_DATA])


def download(link: Link, dtype: DTypeLike, count: int) -> Array:
    """Read the last stage's output, which is `count` words."""
    width = np.dtype(dtype).itemsize
    data = bytearray()
    for start in range(0, count * width, MAX_DATA):
        part = link.request(Command.READ, struct.pack("<I", start // width))
        if len(part) != min(MAX_DATA, count * width - start):
            raise TargetError("the target's reply to READ has the wrong length")
        data += part
    return np.frombuffer(data, np.dtype(dtype).newbyteorder("<")).astype(dtype)
