"""Naming an option in a message: as an argument in Python, and as a flag within a command."""

import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_COMMAND = ContextVar("in_command", default=False)
_FROM_FLAGS: ContextVar[frozenset[str]] = ContextVar("from_flags", default=frozenset())


def option(name: str, value: object = None, *, flag: str | None = None) -> str:
    """Spell an option as the user would type it. `flag` is its name in commands, if that differs.

    >>> print(option("frame_header", 1024), option("axes", "chains,snapshots"), option("band"))
    frame_header=1024 axes="chains,snapshots" band=
    >>> with as_flags():
    ...     print(option("frame_header", 1024), option("checksum", False), option("band"))
    --frame-header 1024 --no-checksum --band
    """
    if not _IN_COMMAND.get():
        shown = f'"{value}"' if isinstance(value, str) else "" if value is None else value
        return f"{name}={shown}"
    spelt = f"--{'no-' if value is False else ''}{flag or name}".replace("_", "-")
    if value is None or isinstance(value, bool):
        return spelt
    values = value if isinstance(value, list | tuple) else [value]
    return shlex.join([spelt, *map(str, values)])


def options(**values: object) -> str:
    """Spell several options with their values."""
    return (" " if in_command() else ", ").join(option(*pair) for pair in values.items())


def in_command() -> bool:
    """Whether a message is for the user of a command, where a remedy is more than one option."""
    return _IN_COMMAND.get()


@contextmanager
def as_flags() -> Iterator[None]:
    """Have `option` spell flags within the block."""
    token = _IN_COMMAND.set(True)
    try:
        yield
    finally:
        _IN_COMMAND.reset(token)


def named(argument: str) -> str:
    """Name an argument that is at fault: as its flag, if a command filled it from one.

    >>> with from_flags(["phase_bits"]):
    ...     print(named("phase_bits"), named("gains"))
    --phase-bits gains
    """
    return f"--{argument.replace('_', '-')}" if argument in _FROM_FLAGS.get() else argument


def offered(argument: str) -> bool:
    """Whether the user can give an argument: always in Python, and in a command by its flag."""
    return not in_command() or argument in _FROM_FLAGS.get()


@contextmanager
def from_flags(arguments: Iterable[str]) -> Iterator[None]:
    """Tell `named` that, within the block, these arguments come from flags of the same names."""
    token = _FROM_FLAGS.set(frozenset(arguments))
    try:
        yield
    finally:
        _FROM_FLAGS.reset(token)
