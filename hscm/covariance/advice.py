"""How an error names the reconstruction to use instead."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from ..options import option

# Spells the choice of a reconstruction, or gives "" for one that the caller does not offer.
Speller: TypeAlias = Callable[[str], str]


def _as_method(name: str) -> str:
    return option("method", name, flag="reconstruction")


def as_reconstruction(name: str) -> str:
    """For `estimate`, whose `method` is the direction finder, and for a result's plot."""
    return option("reconstruction", name)


_SPELLER: ContextVar[Speller] = ContextVar("speller", default=_as_method)


def use(*methods: str) -> str:
    """Spell the choice of one of these. Where the caller offers none, only name them."""
    offered = [spelt for spelt in map(_SPELLER.get(), methods) if spelt]
    return " or ".join(offered or methods)


@contextmanager
def advising(speller: Speller) -> Iterator[None]:
    """Have `use` spell its choices so within the block, and not as `reconstruct` takes them."""
    token = _SPELLER.set(speller)
    try:
        yield
    finally:
        _SPELLER.reset(token)
