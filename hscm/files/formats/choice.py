"""Choosing a reader, by a file's content and then by its name."""

import os
import re
from pathlib import Path

import numpy as np

from ...checks import Array
from ...options import option
from ..arrays.axes import array_capture
from ..arrays.isolated import read_isolated
from ..arrays.npy import read_npy, read_npz
from ..arrays.variables import Stored, as_variables, load
from ..capture import Capture, Hints, Request
from ..storage.mapped import Region, map_file, open_pipe
from ..storage.strided import from_array
from ..storage.text import about, decode
from ..tables.matrices import read_table
from . import kraken, raw, sigmf, wav
from .csv import read_csv
from .joining import side_by_side
from .logs import read_log
from .ready import correlation_table, ready_capture

ARRAYS = (".npy", ".npz", ".mat")  # those that are also written
STDIN = Path("-")

_SUFFIXES = {".npy": "NumPy", ".npz": ".npz", ".mat": "MATLAB", ".wav": "WAV"}
_SUFFIXES |= dict.fromkeys((".h5", ".hdf5", ".hdf"), "HDF5")
_SUFFIXES |= dict.fromkeys((".csv", ".tsv", ".txt"), "CSV")
_ARRAY_KINDS = ("NumPy", ".npz", "MATLAB", "HDF5")
_START_BYTES = 2**12
_PIPE_START_BYTES = 16
# Marks that are too long for samples to have by chance.
_MARKS = {
    "WAV": wav.MARK,
    "KrakenSDR": re.escape(kraken.MARK),
    "NumPy": rb"\x93NUMPY",
    "HDF5": rb"(|.{512}|.{1024}|.{2048})\x89HDF\r\n\x1a\n",
    "MATLAB": rb"MATLAB \d\.\d MAT",
    "Octave": rb"# Created by Octave|# name: \w+\r?\n# type: |Octave-1-[LB]",
    ".npz": rb"PK\x03\x04.{26}[^\0/]{1,200}\.npy",
}
# Those that count only where nothing else tells the format.
_WEAK_MARKS = {
    sigmf.ARCHIVES[0]: rb"PK\x03\x04|\x1f\x8b\x08|\xfd7zXZ\0|.{257}ustar",
    sigmf.COLLECTION: rb'(\xef\xbb\xbf)?\s*\{.*"core:streams"',
    sigmf.META: rb'(\xef\xbb\xbf)?\s*\{.*"(global|captures|annotations)"',
}


def read_capture(paths: list[Path], request: Request) -> Capture:
    """Read one file, or several that each hold some chains."""
    if not paths:
        raise ValueError("name at least one file")
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file is named twice; give one for each chain")
    captures = []
    for path in paths:
        with about(name_of(path)):
            captures.append(_read(path, request))
    with about(name_of(paths[0])):
        capture = side_by_side(captures)
    capture.files += paths
    return capture


def name_of(path: Path) -> str:
    return "standard input" if path == STDIN else str(path)


def read_array(path: Path) -> Array:
    """Return the only array of a NumPy, MATLAB or HDF5 file."""
    kind = _marked(map_file(path), _MARKS) or _SUFFIXES.get(path.suffix.lower())
    _refuse_octave(kind)
    if kind not in _ARRAY_KINDS:
        raise ValueError("it is not a NumPy, MATLAB, HDF5 or CSV file")
    return load(_variables(path, kind, None))


def _marked(data: Region, marks: dict[str, bytes], size: int = _START_BYTES) -> str | None:
    start = data.window(0, size).tobytes()
    return next((kind for kind, mark in marks.items() if re.match(mark, start, re.S)), None)


def _refuse_octave(kind: str | None) -> None:
    if kind == "Octave":
        raise ValueError("it is in Octave's own format; save it again with `save -v7`")


def _variables(path: Path, kind: str, variable: str | None) -> list[Stored]:
    if kind == "NumPy":
        if variable is not None:
            raise ValueError(f"{option('variable')} does not apply to a .npy file; leave it out")
        return as_variables([read_npy(map_file(path))], None)
    if kind == ".npz":
        return as_variables(read_npz(path, variable), variable)
    return as_variables(read_isolated(path, variable, kind == "HDF5"), variable)


def _read(path: Path, request: Request) -> Capture:
    hints, suffix = request.hints, path.suffix.lower()
    if path == STDIN or (path.is_fifo() and _SUFFIXES.get(suffix) != "CSV"):
        return _read_pipe(path, request)
    if suffix == sigmf.DATA and hints.datatype is None:
        path = path.with_suffix(sigmf.META)
    elif not path.exists() and os.path.exists(f"{path}{sigmf.META}"):
        path = Path(f"{path}{sigmf.META}")
    kind = _kind(path, hints)
    _refuse_octave(kind)
    if kind.startswith(".sigmf"):
        hints.allow("SigMF", "variable")
        return sigmf.read_sigmf(path, kind, hints.variable)
    if kind == "WAV":
        hints.allow("a WAV file")
        return wav.read_wav(map_file(path), request)
    if kind == "KrakenSDR" and hints.frame_header_bytes in (None, kraken.HEADER_BYTES):
        return kraken.read_kraken(map_file(path), request)
    if kind in ("raw", "KrakenSDR"):
        hints.allow("raw samples", *raw.HINTS)
        return raw.read_raw(map_file(path), _datatype(path, hints), request)
    if hints.holds is not None and request.files > 1:
        raise ValueError(f"with {option('holds')}, give one file")
    if kind == "CSV":
        return _read_text(path, request)
    hints.allow(f"a {kind} file", "variable", "axes", "holds")
    variables = _variables(path, kind, hints.variable)
    if hints.holds is not None:
        return ready_capture(load(variables), request)
    shared = request.files * len(variables)
    return side_by_side([array_capture(stored, request, shared) for stored in variables])


def _kind(path: Path, hints: Hints) -> str:
    name, suffix = path.name.lower(), path.suffix.lower()
    for kind in sigmf.META, sigmf.COLLECTION, *sigmf.ARCHIVES:
        if name.endswith(kind):
            return kind
    if hints.header_bytes is not None and suffix not in _SUFFIXES:
        return "raw"  # whatever the header looks like
    if path.is_fifo():
        return "CSV"
    data = map_file(path)
    if known := _marked(data, _MARKS) or _SUFFIXES.get(suffix):
        return known
    if suffix in raw.SUFFIXES:
        return "raw"
    text = decode(data.window(0, _START_BYTES).tobytes())
    # Text has lines of digits, and in a code page a few letters that do not decode.
    readable = (
        not re.search(r"[\0-\x08\x0e-\x19]", text) and text.count("\ufffd") <= len(text) // 20
    )
    table = readable and len(re.findall(r"[0-9][^\r\n]{0,3}[,;\t |\r\n]", text)) > len(text) // 64
    if hints.datatype is not None and not table:
        return "raw"
    return _marked(data, _WEAK_MARKS) or ("CSV" if table else "raw")


def _datatype(path: Path, hints: Hints) -> str:
    datatype = hints.datatype or raw.SUFFIXES.get(path.suffix.lower())
    if datatype is None:
        raise ValueError(
            "neither its name nor its content tells its format. For raw samples give "
            f"{option('datatype')}, such as cf32 (GNU Radio's complex) or ci16"
        )
    return datatype


def _read_pipe(path: Path, request: Request) -> Capture:
    if request.files > 1:
        raise ValueError("a pipe must carry all the chains, since its writer could wait on another")
    request.hints.allow("a pipe, which carries raw samples", *raw.HINTS)
    data = open_pipe(None if path == STDIN else path)
    capture = raw.read_raw(data, _datatype(path, request.hints), request)
    if request.hints.header_bytes is None and not request.hints.frame_header_bytes:
        try:
            kind = _marked(data, _MARKS, _PIPE_START_BYTES)
        except EOFError:
            raise ValueError("it holds no samples") from None
        if kind is not None:
            raise ValueError(f"it carries a {kind} file, not raw samples; give the file's name")
    return capture


def _read_text(path: Path, request: Request) -> Capture:
    hints = request.hints
    if hints.holds is not None:
        hints.allow("a table of powers or correlations", "columns", "axes", "holds")
        return (correlation_table if hints.holds == "correlations" else read_log)(path, request)
    if hints.axes is None:
        hints.allow("CSV", "datatype", "columns")
        return read_csv(path, request)
    hints.allow("a table that is read by its axes", "columns", "axes")
    values = read_table(path, hints.columns, gaps=True).values
    if values.dtype.kind != "c" and (abs(values) <= 2**31).all() and not (values % 1).any():
        values = values.astype(np.int64)  # which counts as codes
    return array_capture((from_array(values),), request, request.files)
