"""The variables of a MATLAB file before v7.3, through SciPy."""

import math
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ...checks import Array
from ..storage.mapped import parsing
from ..storage.text import check_size
from .variables import Variable, choose_variables

MAX_VARIABLE_BYTES = 2**31  # as complex doubles
CLASSES = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_KIND = "a MATLAB file"


def matlab_variables(path: str, variable: str | None) -> Iterator[Variable]:
    from scipy.io import loadmat

    with open(path, "rb") as file:
        with parsing(_KIND):
            listed = {entry[0]: entry[1:] for entry in _listing(file) if entry[0][:2] != "__"}
        shapes = {name: shape for name, (shape, kind, _) in listed.items() if kind in CLASSES}
        unread = {
            name: of_class(kind)
            for name, (_, kind, _) in listed.items()
            if kind not in (*CLASSES, "struct", "cell")
        }
        nested: dict[str, tuple[Array, Any]] = {}
        for name, (_, kind, source) in listed.items():  # what they hold shows once they are loaded
            if kind in ("struct", "cell") and (variable is None or name in variable):
                with parsing(_KIND), warnings.catch_warnings(action="ignore"):
                    # Only the first keeps imaginary parts, and only the second tells the classes.
                    values = loadmat(source, variable_names=[name])[name]
                    classes = loadmat(source, variable_names=[name], mat_dtype=True)[name]
                    nested.update(_contents(name, values, classes, unread))
        shapes |= {name: array.shape for name, (array, _) in nested.items()}
        for name in choose_variables(shapes, variable, unread):
            size = 16 * math.prod(shapes[name])
            check_size(size, MAX_VARIABLE_BYTES, "a MATLAB variable, as complex doubles,")
            with parsing(_KIND):
                if name not in nested:
                    _, kind, source = listed[name]
                    nested[name] = loadmat(source, variable_names=[name])[name], kind
                array = _in_class(*nested.pop(name))
            backwards = array.shape[0] == max(array.shape)  # so that snapshots lie together
            array = array.T if backwards else array
            yield Variable(array.dtype, array.shape, backwards, pieces=[array])


def of_class(kind: str) -> str:
    """Say why a variable of this class is not read."""
    return f"of MATLAB's class {kind[:40]}; save the samples as a plain numeric array"


def _listing(file: IO[bytes]) -> list[tuple[str, tuple[int, ...], str, IO[bytes]]]:
    """Return each variable's name, shape and class, and a file to load it from."""
    from scipy.io.matlab import whosmat

    try:
        from scipy.io.matlab import varmats_from_mat
    except ImportError:  # older releases of SciPy have it only here
        from scipy.io.matlab._mio5 import varmats_from_mat

    try:
        return [(name, shape, kind, file) for name, shape, kind in whosmat(file)]
    except TypeError:  # a string, date or table has no shape, which stops SciPy's listing
        listed = []
        for name, single in varmats_from_mat(file):
            try:
                listed += [(*entry, single) for entry in whosmat(single)]
            except TypeError:
                listed.append((name, (), "object", single))
        return listed


def _contents(
    name: str, value: Any, classed: Any, unread: dict[str, str]
) -> Iterator[tuple[str, tuple[Array, Any]]]:
    """Give the numeric arrays within structs and cells, named as MATLAB would index them."""
    if type(value) is not np.ndarray:  # an object, a function or a sparse matrix
        unread[name] = of_class("sparse" if hasattr(value, "toarray") else "object")
    elif value.dtype.kind in "US" or classed.dtype.kind == "b":
        unread[name] = of_class("char" if value.dtype.kind in "US" else "logical")
    elif value.dtype.kind in "iufc":
        yield name, (value, classed.dtype)
    elif value.dtype.names or value.dtype.kind == "O":
        for index, items in enumerate(zip(value.ravel("F"), classed.ravel("F"), strict=True), 1):
            if not value.dtype.names:
                yield from _contents(f"{name}{{{index}}}", items[0], items[1], unread)
            for field in value.dtype.names or ():
                owner = name if value.size == 1 else f"{name}({index})"
                yield from _contents(f"{owner}.{field}", items[0][field], items[1][field], unread)


def _in_class(array: Array, kind: Any) -> Array:
    """MATLAB stores whole doubles in the smallest type that holds them, and SciPy returns that.

    It also turns complex integers into floats, which would lose their full scale.
    """
    dtype = np.dtype(kind)
    if array.dtype.kind != "c":
        return array.astype(dtype, copy=False)
    if dtype.kind not in "iu":
        return array
    pairs = np.empty(array.shape, [("real", dtype), ("imag", dtype)])
    pairs["real"], pairs["imag"] = array.real, array.imag
    return pairs
