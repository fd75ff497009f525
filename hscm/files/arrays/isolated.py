"""Reading MATLAB and HDF5 files in a process of their own, since a damaged one can crash it.

That process copies each variable to a temporary file, unless it can be read where it lies. Its
last line of output says where each is.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...extras import import_extra
from ...options import as_flags, in_command
from ..storage.mapped import Region, map_file, region_of
from ..storage.strided import Strided, packed, reverse
from .hdf5 import hdf5_variables
from .matlab import matlab_variables
from .variables import SeveralVariables

_REFUSED, _SEVERAL = 3, 4
_SECONDS = 300


def read_isolated(path: Path, variable: str | None, hdf5: bool) -> list[Strided]:
    original = map_file(path)
    if hdf5:
        import_extra("h5py")
    program = f"from {__name__} import serve; serve{str(path), variable, hdf5, in_command()!r}"
    search = [Path(__file__).parents[3], *sys.path]  # this hscm first, though a clone be there
    with tempfile.TemporaryFile() as copies:
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-X", "utf8", "-c", program],
                stdin=subprocess.DEVNULL,
                stdout=copies,
                stderr=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, search))},
                timeout=_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise ValueError(f"it may be damaged: reading it took over {_SECONDS} s") from None
        said = done.stderr.decode(errors="replace")
        if done.returncode in (_REFUSED, _SEVERAL):
            raise (ValueError if done.returncode == _REFUSED else SeveralVariables)(said)
        if done.returncode:
            raise ValueError(f"it is damaged: its reader stopped with status {done.returncode}")
        return placed(json.loads(said.splitlines()[-1]), original, region_of(copies))


def placed(places: list[Any], original: Region, copies: Region) -> list[Strided]:
    """Return the arrays that `copy` described."""
    arrays = []
    for copied, offset, described, shape, backwards in places:
        data = copies if copied else original
        dtype = np.dtype(described if isinstance(described, str) else [*map(tuple, described)])
        if min(shape, default=0) == 0:
            raise ValueError(f"its shape, {tuple(shape)}, holds no samples")
        array = packed(data.part(offset, max(data.size - offset, 0)), dtype, shape)
        arrays.append(reverse(array) if backwards else array)
    return arrays


def copy(path: str, variable: str | None, hdf5: bool, copies: IO[bytes]) -> list[Any]:
    """Write what cannot be read in place to `copies`, and describe each variable."""
    places, written = [], 0
    for found in (hdf5_variables if hdf5 else matlab_variables)(path, variable):
        dtype, copied = found.dtype, found.offset is None
        described = [(name, dtype[name].str) for name in dtype.names or ()] or dtype.str
        places.append([copied, found.offset or written, described, found.shape, found.reverse])
        for piece in found.pieces:
            written += copies.write(np.ascontiguousarray(piece).reshape(-1).view(np.uint8).data)
    copies.flush()
    return places


def serve(path: str, variable: str | None, hdf5: bool, command: bool) -> None:
    """The other process."""
    warnings.simplefilter("ignore")
    try:
        with as_flags() if command else nullcontext():
            places = copy(path, variable, hdf5, sys.stdout.buffer)
    except (ValueError, OSError, MemoryError) as error:
        sys.stderr.write(str(error))
        sys.exit(_SEVERAL if isinstance(error, SeveralVariables) else _REFUSED)
    sys.stderr.write(f"\n{json.dumps(places)}")
