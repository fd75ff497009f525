"""NumPy's .npy and .npz files."""

import io
import math
import warnings
import zipfile
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..storage.mapped import MAX_UNPACKED_BYTES, Region, open_file, parsing, region_of, unpacked
from ..storage.strided import Strided, packed, reverse
from ..storage.text import check_size
from .variables import choose_variables, is_pair

_Header: TypeAlias = tuple[tuple[int, ...], bool, np.dtype[Any]]
_HEADER_BYTES = 2**14


def _npy_header(start: bytes) -> tuple[_Header, int]:
    stream, npy = io.BytesIO(start), np.lib.format
    with parsing("a .npy file"), warnings.catch_warnings(action="ignore"):
        major, _ = npy.read_magic(stream)
        if major not in (1, 2, 3):
            raise ValueError(f"its version, {major}, is unknown")
        header = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(stream)
    return header, stream.tell()


def read_npy(data: Region) -> Strided:
    (shape, fortran, dtype), offset = _npy_header(data.window(0, _HEADER_BYTES).tobytes())
    if dtype.kind not in "iufc" and not is_pair(dtype):
        what = "pickled objects, which are never loaded" if dtype.hasobject else dtype
        raise ValueError(f"it holds {what}; save an array of numbers")
    if min(shape, default=0) <= 0:
        raise ValueError(f"its shape, {shape}, holds no samples")
    values = data.part(offset, math.prod(shape) * dtype.itemsize)
    if offset + values.size < data.size:
        raise ValueError("it has more data than its shape states; save one array a file")
    return reverse(packed(values, dtype, shape[::-1])) if fortran else packed(values, dtype, shape)


def read_npz(path: Path, variable: str | None) -> list[Strided]:
    with open_file(path) as file:
        with parsing("a .npz file"):
            archive = zipfile.ZipFile(file)
            starts = {
                name.removesuffix(".npy"): archive.open(name).read(_HEADER_BYTES)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        headers = {name: _npy_header(start)[0] for name, start in starts.items()}
        shapes = {
            name: shape for name, (shape, _, kind) in headers.items() if kind.kind not in "SUMb"
        }
        unread = {name: f"of the type {headers[name][2]}" for name in headers if name not in shapes}
        arrays = []
        for name in choose_variables(shapes, variable, unread):
            size = archive.getinfo(f"{name}.npy").file_size
            check_size(size, MAX_UNPACKED_BYTES, "a compressed file's content")
            with parsing("a .npz file"), unpacked(archive.open(f"{name}.npy")) as member:
                data = region_of(member)
            arrays.append(read_npy(data))
    return arrays
