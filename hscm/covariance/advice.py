"""How an error names the reconstruction to use instead."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..options import option

_ARGUMENT = ContextVar("argument", default="method")


def use(*methods: str) -> str:
    """Spell the choice of one of these reconstructions, in Python or as a command's flag."""
    return " or ".join(option(_ARGUMENT.get(), name, flag="reconstruction") for name in methods)


@contextmanager
def within_estimate() -> Iterator[None]:
    """Have `use` name the argument of `estimate`, whose `method` is the direction finder."""
    token = _ARGUMENT.set("reconstruction")
    try:
        yield
    finally:
        _ARGUMENT.reset(token)
