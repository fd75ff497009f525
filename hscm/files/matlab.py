"""MATLAB files, through SciPy or, for v7.3, h5py.

Both can crash on a damaged file, so they run in a process of their own, which hands over the
variable as a .npy file.
"""

import math
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import Array
from ..extras import import_extra
from .arrays import Stored, choose_variable, read_npy
from .mapped import open_file, parsing, region_of
from .text import check_size

MAX_VARIABLE_BYTES = 2**31  # as complex doubles
_CLASSES = {"double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}
_REFUSED = 3
_SECONDS = 300
_KIND = "a MATLAB file"


def read_mat(path: Path, variable: str | None) -> Stored:
    with open_file(path) as file:
        hdf5 = file.read(128)[124:] in (b"\0\2IM", b"\2\0MI")
        file.seek(0)
        hdf5 |= file.read(4) == b"\x89HDF"
    if hdf5:
        import_extra("h5py")
    program = f"from {__name__} import convert; convert({str(path)!r}, {variable!r}, {hdf5})"
    search = [
        Path(__file__).parents[2],
        *sys.path,
    ]  # this hscm first, though a clone be on the path
    with tempfile.TemporaryFile() as result:
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-X", "utf8", "-c", program],
                stdin=subprocess.DEVNULL,
                stdout=result,
                stderr=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, search))},
                timeout=_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise ValueError(f"it may be damaged: reading it took over {_SECONDS} s") from None
        if done.returncode == _REFUSED:
            raise ValueError(done.stderr.decode(errors="replace"))
        if done.returncode:
            raise ValueError(f"it is damaged: its reader stopped with status {done.returncode}")
        return read_npy(region_of(result))


def convert(path: str, variable: str | None, hdf5: bool) -> None:
    """The other process: write the variable to standard output, or exit with a complaint."""
    warnings.simplefilter("ignore")
    try:
        array = (_load_hdf5 if hdf5 else _load_classic)(path, variable)
        np.save(sys.stdout.buffer, np.ascontiguousarray(array), allow_pickle=False)
    except (ValueError, OSError, MemoryError) as error:
        sys.stderr.write(str(error))
        sys.exit(_REFUSED)


def _check_shape(shape: tuple[int, ...]) -> None:
    check_size(16 * math.prod(shape), MAX_VARIABLE_BYTES, "a MATLAB variable, as complex doubles,")


def _load_classic(path: str, variable: str | None) -> Array:
    from scipy.io import loadmat, whosmat

    with parsing(_KIND):
        listed = whosmat(path, appendmat=False)
    wanted = [entry for entry in listed if variable is None or entry[0] == variable.split(".")[0]]
    shapes = {name: shape for name, shape, kind in listed if kind in _CLASSES}
    classes = {name: kind for name, _, kind in listed}
    structs = [name for name, shape, kind in wanted if kind == "struct" and shape == (1, 1)]
    fields: dict[str, Array] = {}
    if structs:  # their fields show only once they are loaded
        with parsing(_KIND):
            loaded = loadmat(path, appendmat=False, variable_names=structs)
            fields = dict(field for name in structs for field in _fields(name, loaded[name]))
    name = choose_variable(shapes | {name: array.shape for name, array in fields.items()}, variable)
    if name in fields:
        return fields[name]
    _check_shape(shapes[name])
    with parsing(_KIND):
        array = np.asarray(loadmat(path, appendmat=False, variable_names=[name])[name])
        # MATLAB stores whole doubles in the smallest type that holds them.
        return array if array.dtype.kind == "c" else array.astype(classes[name], copy=False)


def _fields(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())


def _load_hdf5(path: str, variable: str | None) -> Array:
    h5py = import_extra("h5py")
    datasets = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not name.startswith("#"):
            text = item.attrs.get("MATLAB_class") in (b"char", b"logical", "char", "logical")
            numbers = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
            if numbers and not text and item.shape and not (item.external or item.is_virtual):
                datasets[name.replace("/", ".")] = item

    with parsing(_KIND):
        file = h5py.File(path, "r")
        file.visititems(note)
    name = choose_variable({name: item.shape[::-1] for name, item in datasets.items()}, variable)
    _check_shape(datasets[name].shape)
    with parsing(_KIND), file:
        array = datasets[name][()].T  # MATLAB's first axis varies fastest
        return np.asarray(array["real"] + 1j * array["imag"] if array.dtype.names else array)
