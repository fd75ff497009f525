"""Choosing a reader by a file's name."""

import os
from pathlib import Path

from ..checks import Array
from . import sigmf
from .arrays import Stored, array_capture, read_npy, read_npz
from .capture import Capture, Hints, Planner, Progress, interleaved, side_by_side
from .csv import read_csv
from .mapped import map_file
from .matlab import read_mat
from .text import about

ARRAYS = (".npy", ".npz", ".mat")
TABLES = (".csv", ".tsv", ".txt")
RAW = {
    **{f".{name}": name for name in ("ci8", "cu8", "ci16", "cf32", "cf64")},
    **dict.fromkeys((".cs8", ".sc8"), "ci8"),
    **dict.fromkeys((".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".cfile", ".fc32"), "cf32"),
}


def read_array(path: Path) -> Array:
    """Return the only array of a NumPy or MATLAB file."""
    with about(path):
        return _stored(path, None)(0)


def _stored(path: Path, variable: str | None) -> Stored:
    readers = {".npz": read_npz, ".mat": read_mat}
    if path.suffix.lower() in readers:
        return readers[path.suffix.lower()](path, variable)
    if variable is not None:
        raise ValueError("--variable does not apply to a .npy file")
    return read_npy(map_file(path))


def read_capture(
    paths: list[Path], hints: Hints, planner: Planner, uneven: bool, progress: Progress
) -> Capture:
    """Read one file, or several that each hold some chains, and may be of `uneven` length."""
    if not paths:
        raise ValueError("name at least one file")
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file is named twice; give one for each chain")
    captures = []
    for path in paths:
        with about(path):
            captures.append(_read(path, hints, planner, len(paths) == 1, progress))
    capture = side_by_side(captures, uneven)
    capture.files += paths
    return capture


def _read(path: Path, hints: Hints, planner: Planner, alone: bool, progress: Progress) -> Capture:
    suffix = path.suffix.lower()
    if suffix == sigmf.DATA and hints.datatype is None:
        path = path.with_suffix(sigmf.META)
    elif not path.exists() and os.path.exists(f"{path}{sigmf.META}"):
        path = Path(f"{path}{sigmf.META}")
    if path.name.lower().endswith((sigmf.META, sigmf.COLLECTION, *sigmf.ARCHIVES)):
        hints.allow("SigMF", "variable")
        return sigmf.read_sigmf(path, hints.variable)
    if suffix in ARRAYS:
        hints.allow("an array", "variable", "axes")
        if not alone:
            raise ValueError("an array must hold all the chains; give one file")
        return array_capture(_stored(path, hints.variable), hints.axes, planner)

    def channels() -> int:
        return planner(None, {}).chains if alone else 1

    if suffix in TABLES:
        hints.allow("CSV", "datatype", "columns")
        return read_csv(path, hints, channels, progress)
    hints.allow("raw samples", "datatype")
    data, datatype = map_file(path), hints.datatype or RAW.get(suffix)
    if datatype is None:
        raise ValueError(
            "its name does not tell its format. For raw samples give --datatype, "
            "such as cf32 (GNU Radio's complex) or ci16"
        )
    return interleaved(data, datatype, channels())
