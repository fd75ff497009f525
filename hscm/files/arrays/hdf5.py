"""The datasets of an HDF5 file, which MATLAB's v7.3 is too, through h5py."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ...checks import Array
from ...extras import import_extra
from ..storage.mapped import MAX_UNPACKED_BYTES, parsing
from ..storage.text import check_size
from .matlab import CLASSES
from .variables import Variable, choose_variables, is_pair

_KIND = "an HDF5 file"
_PIECE_BYTES = 2**26
_MAX_CELLS = 4096


def hdf5_variables(path: str, variable: str | None) -> Iterator[Variable]:
    h5py = import_extra("h5py")
    datasets: dict[str, Any] = {}

    def note(name: str, item: Any, nested: bool = False) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or not item.shape:
            return
        kind = item.attrs.get("MATLAB_class", "double")
        kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
        if item.external or item.is_virtual or "MATLAB_empty" in item.attrs:
            return
        if kind == "cell" and item.size <= _MAX_CELLS and not nested:
            for index, reference in enumerate(item[()].ravel(), 1):
                note(f"{name}{{{index}}}", file[reference], nested=True)
        elif kind in CLASSES and (item.dtype.kind in "iufc" or is_pair(item.dtype)):
            datasets[name.replace("/", ".")] = item

    with open(path, "rb") as start:  # MATLAB's first axis varies fastest, and so does Octave's
        backwards = start.read(6) == b"MATLAB" or path.lower().endswith(".mat")
    with parsing(_KIND):
        file = h5py.File(path, "r")
    with file:
        with parsing(_KIND):
            file.visititems(note)
        shapes = {name: item.shape[:: -1 if backwards else 1] for name, item in datasets.items()}
        for item in map(datasets.__getitem__, choose_variables(shapes, variable)):
            with parsing(_KIND):
                fields = [(name, item.dtype[name]) for name in item.dtype.names or ()]
                dtype = np.dtype(fields or item.dtype.str)
                plain = item.id.get_type() == h5py.h5t.py_create(dtype, logical=True)
                stored = item.id.get_storage_size() == item.size * dtype.itemsize
                offset = item.id.get_offset() if plain and stored and not item.chunks else None
            if offset:
                yield Variable(dtype, item.shape, backwards, offset)
            else:
                size = math.prod(item.shape) * dtype.itemsize
                check_size(size, MAX_UNPACKED_BYTES, "an HDF5 dataset that is stored in chunks")
                yield Variable(dtype, item.shape, backwards, pieces=_pieces(item, dtype))


def _pieces(item: Any, dtype: np.dtype[Any]) -> Iterator[Array]:
    """Read a dataset in the order of its values, in pieces of bounded size."""
    shape = item.shape
    axis = 0
    while (inner := math.prod(shape[axis + 1 :]) * dtype.itemsize) > _PIECE_BYTES:
        axis += 1
    step = _PIECE_BYTES // max(inner, 1)
    for *outer, start in product(*map(range, shape[:axis]), range(0, shape[axis], step)):
        with parsing(_KIND):
            piece = np.asarray(item[(*outer, slice(start, start + step))]).astype(dtype, copy=False)
        yield piece
