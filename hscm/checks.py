"""Checks of arguments, worded once."""

import math
import numbers
import operator
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _core
from .options import named

Array: TypeAlias = NDArray[Any]


def integer(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int from `low` to `high`."""
    if type(value) is not int and (isinstance(value, bool) or not hasattr(value, "__index__")):
        raise TypeError(f"{named(name)} must be an integer, not {value!r}")
    number = operator.index(value)
    if not low <= number <= high:
        raise ValueError(f"{named(name)} must be from {low} to {high}, not {number}")
    return number


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{named(name)} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not (math.isfinite(number) and low <= number <= high):
        raise ValueError(
            f"{named(name)} must be a finite number from {low:g} to {high:g}, not {number:g}"
        )
    return number


def spacing(value: Any) -> float:
    """Return an antenna spacing in wavelengths."""
    return real("spacing", value, 1e-6, 1e6)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{named(name)} must be one of {', '.join(choices)}; not {value!r}")
    return value


def finite_array(name: str, values: ArrayLike, dtype: DTypeLike) -> Array:
    """Return a finite float or complex array."""
    array = np.asarray(values)
    kinds = "iufc" if np.dtype(dtype).kind == "c" else "iuf"
    if array.dtype.kind not in kinds:
        raise TypeError(
            f"{named(name)} must be {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        array = array.astype(dtype, copy=False)
    if not np.isfinite(array).all():
        raise ValueError(f"{named(name)} must not hold NaN or infinity")
    return array


def angles(name: str, values: ArrayLike) -> Array:
    """Return a vector of degrees from broadside."""
    array = np.atleast_1d(finite_array(name, values, np.float64))
    if array.ndim != 1 or (abs(array) > 90).any():
        raise ValueError(f"{named(name)} must be a list of degrees from -90 to 90")
    return array


def sources(value: Any, antennas: int, fewest: int) -> int:
    """Return a number of sources that `antennas` can resolve."""
    count = integer("sources", value, fewest, 2**31)
    if count >= antennas:
        raise ValueError(
            f"{antennas} antennas resolve at most {antennas - 1} sources; {count} were asked for"
        )
    return count


def sweep_size(beams: int, chains: int) -> None:
    """Refuse a sweep past the library's limits."""
    integer("beams", beams, 1, _core.MAX_BEAMS)
    integer("chains", chains, 1, _core.MAX_ANTENNAS)
    if beams * chains**2 > _core.MAX_VALUES:
        raise ValueError(
            f"{beams} beams on {chains} chains are too many: beams * chains^2 is limited to 2^26"
        )


def frozen(array: Array) -> Array:
    """Make an array read-only, since results computed from it are kept."""
    array.flags.writeable = False
    return array


def chosen_beams(beams: ArrayLike, planned: int) -> Array:
    indices = np.asarray(beams)
    if indices.ndim != 1 or indices.dtype.kind not in "iu" or not len(indices):
        raise ValueError("beams must be a list of indices into the plan's beams")
    if indices[0] < 0 or indices[-1] >= planned or (indices[1:] <= indices[:-1]).any():
        raise ValueError(f"beams must ascend, from 0 to at most {planned - 1}; got {indices}")
    return np.ascontiguousarray(indices, np.uint32)
