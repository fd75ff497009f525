"""Choosing among the variables of a file, and pairing those of I and Q."""

import math
import re
from collections.abc import Container, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...checks import Array
from ...options import option
from ..storage.strided import Strided
from ..storage.text import check_size

# A variable: one array, or one of I and one of Q.
Stored: TypeAlias = tuple[Strided, ...]

MAX_LOADED_BYTES = 2**30
_PARTNERS = {"i": "q", "re": "im", "real": "imag"}


class SeveralVariables(ValueError):
    """The file holds more than one array, and none was chosen."""


class Variable(NamedTuple):
    """An array with its last axis varying fastest: at an offset in the file, or else in pieces."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    reverse: bool  # whether the user knows its axes the other way round
    offset: int | None = None
    pieces: Iterable[Array] = ()


def is_pair(dtype: np.dtype[Any]) -> bool:
    """Whether this is a record of I and Q, as HDF5 and MATLAB keep a complex number."""
    return _pair_fields(dtype) is not None


def _pair_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    names = {name.lower(): name for name in dtype.names or ()}
    for real, imaginary in (*_PARTNERS.items(), ("r", "i")):
        if len(dtype.names or ()) == 2 and names.keys() == {real, imaginary}:
            alike = dtype[0] == dtype[1] and dtype[0].kind in "iuf"
            return (names[real], names[imaginary]) if alike else None
    return None


def listed_names(variable: str, known: Container[str]) -> list[str]:
    """Split a list of variables. A path such as /run/iq is known as run.iq."""
    names = [variable] if variable in known else [name.strip() for name in variable.split(",")]
    return [name if name in known else name.strip("/").replace("/", ".") for name in names]


def choose_variables(
    shapes: Mapping[str, tuple[int, ...]], variable: str | None, unread: Mapping[str, str]
) -> list[str]:
    """Return those that were asked for, or the only one that is more than a number.

    Two whose names differ only in I and Q count as one. `unread` says what each of the file's
    other entries is, such as "a sparse matrix".
    """
    if variable is not None:
        names = listed_names(variable, shapes)
        if len(set(names)) < len(names):
            raise ValueError(f"{option('variable')} names an array twice")
        if shapes.keys() >= set(names):
            return names
        for name, (entry, what) in product(names, unread.items()):
            if name not in shapes and re.match(rf"{re.escape(entry)}($|[.({{])", name):
                raise ValueError(f"its {entry[:40]!r} is {what}")
    arrays = {name: shape for name, shape in shapes.items() if math.prod(shape) > 1}
    if variable is None and len(arrays) == 1:
        return list(arrays)
    if variable is None and len(arrays) == 2:
        for names in list(arrays), list(arrays)[::-1]:
            if _are_partners(*names):
                return names
    if not arrays:
        others = [f"; {name[:40]!r} is {what}" for name, what in unread.items()]
        raise ValueError(f"it holds no array of numbers{''.join(others[:5])}")
    listed = ", ".join(f"{name[:40]!r} {shape}" for name, shape in list(arrays.items())[:20])
    lacks = "" if variable is None else f"no {variable!r}, but "
    raise SeveralVariables(
        f"it holds {lacks}{listed}; choose one with {option('variable')}, "
        "or list I and Q, or the chains, with commas between"
    )


def _are_partners(real: str, imaginary: str) -> bool:
    first, second = (
        re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
        for name in (real, imaginary)
    )
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    return len(first) == len(second) and len(differing) == 1 and differing[0] in _PARTNERS.items()


def as_variables(arrays: list[Strided], variable: str | None) -> list[Stored]:
    """Split records into I and Q, and pair off real arrays that were listed together.

    Those with a last axis of 2 hold both parts already, unless their names make them partners.
    """
    if len(arrays) == 1 or any(array.dtype.kind not in "iuf" for array in arrays):
        return [*map(_parts, arrays)]
    named = variable is None or _are_partners(*variable.split(",")[:2])
    if arrays[0].shape[-1] == 2 and not named:
        return [(array,) for array in arrays]
    if len(arrays) % 2 or len({(array.shape, array.dtype) for array in arrays}) > 1:
        raise ValueError("real variables must come as I and Q in turn, of one shape and type")
    return list(zip(arrays[::2], arrays[1::2], strict=True))


def _parts(array: Strided) -> Stored:
    names = _pair_fields(array.dtype)
    if names is None:
        return (array,)
    fields: Any = array.dtype.fields
    return tuple(
        array._replace(dtype=fields[name][0], offset=array.offset + fields[name][1])
        for name in names
    )


def load(variables: list[Stored]) -> Array:
    """Return the numbers of a single variable as they stand."""
    if len(variables) > 1:
        raise ValueError(f"{option('variable')} must name one array here")
    check_size(16 * math.prod(variables[0][0].shape), MAX_LOADED_BYTES, "it, as complex doubles,")
    real, *imaginary = (part.load() for part in variables[0])
    with np.errstate(invalid="ignore"):
        return np.asarray(real + 1j * imaginary[0]) if imaginary else real
