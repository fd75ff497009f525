"""The datasets of an HDF5 file, which MATLAB's v7.3 is too, through h5py."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...checks import Array
from ...extras import import_extra
from ..storage.mapped import MAX_UNPACKED_BYTES, parsing
from ..storage.text import TooLarge, check_size
from .matlab import CLASSES, of_class
from .variables import Variable, choose_variables, is_pair, listed_names

_KIND = "an HDF5 file"
_PIECE_BYTES = 2**26
_MAX_CELLS = 4096
_MAX_ENTRIES = 100_000
_MAX_DEPTH = 64


class _Dataset(NamedTuple):
    item: Any
    field: str | None  # of a dataset of records
    plain: bool  # stored here under this name, and so no mere view of other data

    @property
    def dtype(self) -> Any:
        return self.item.dtype if self.field is None else self.item.dtype[self.field]

    @property
    def is_real_vector(self) -> bool:
        return self.dtype.kind in "iuf" and self.item.size == max(self.item.shape)


class _Contents:
    """The numeric datasets of a file by their names, and why each other entry is not read."""

    def __init__(self, h5py: Any, file: Any) -> None:
        self._h5py, self._file = h5py, file
        self._seen: set[Any] = {file["/"].id}
        self._links: list[tuple[str, Any, str]] = []
        self.datasets: dict[str, _Dataset] = {}
        self.unread: dict[str, str] = {}
        self._group("", file, True, 0)
        for name, group, key in self._links:  # last, so that a dataset is listed by its own name
            self._note(name, self._follow(name, group, key), False, 1)

    def look_up(self, name: str) -> None:
        """Add a further name of a dataset, which any link on its path may give it."""
        item, rest = self._file, name
        while rest and isinstance(item, self._h5py.Group):
            keys = [key for key in item if f"{rest}.".startswith(f"{key}.")]
            if not keys:
                return
            key = max(keys, key=len)
            rest = rest[len(key) + 1 :]
            item = self._follow(name, item, key)
        if isinstance(item, self._h5py.Dataset) and not rest:
            self._dataset(name, item, False, 1)

    def _follow(self, name: str, group: Any, key: str) -> Any:
        try:
            return group[key]
        except (KeyError, RuntimeError):
            link = group.get(key, getlink=True)
            if isinstance(link, self._h5py.HardLink):
                raise
            place = f" in {link.filename[:200]!r}" if hasattr(link, "filename") else ""
            self.unread[name] = f"a link to {link.path[:200]!r}{place}, which is missing"
            return None

    def _group(self, prefix: str, group: Any, plain: bool, depth: int) -> None:
        for key in (key for key in group if not key.startswith("#")):  # MATLAB's own
            if isinstance(group.get(key, getlink=True), self._h5py.HardLink):
                self._note(prefix + key, group[key], plain, depth + 1)
            else:
                self._links.append((prefix + key, group, key))

    def _note(self, name: str, item: Any, plain: bool, depth: int) -> None:
        if item is None or item.id in self._seen:
            return
        self._seen.add(item.id)
        if len(self._seen) > _MAX_ENTRIES:
            raise TooLarge(f"an HDF5 file is limited to {_MAX_ENTRIES} groups and datasets")
        if depth > _MAX_DEPTH:
            self.unread[name] = f"nested more than {_MAX_DEPTH} deep"
        elif "MATLAB_sparse" in item.attrs:
            self.unread[name] = of_class("sparse")
        elif isinstance(item, self._h5py.Group):
            self._group(f"{name}.", item, plain, depth)
        elif isinstance(item, self._h5py.Dataset):
            self._dataset(name, item, plain, depth)

    def _dataset(self, name: str, item: Any, plain: bool, depth: int) -> None:
        if (kind := _matlab_class(item)) not in (None, "struct", "cell", *CLASSES):
            self.unread[name] = of_class(str(kind))
        elif not item.shape or "MATLAB_empty" in item.attrs:
            self.unread[name] = "empty, or a single value"
        elif obstacle := self._obstacle(item):
            self.unread[name] = obstacle
        elif self._h5py.check_ref_dtype(item.dtype) is self._h5py.Reference:
            self._references(name, item, plain, depth)
        elif _is_numeric(item.dtype):
            self.datasets[name] = _Dataset(item, None, plain and not item.is_virtual)
        elif fields := [key for key in item.dtype.names or () if _is_numeric(item.dtype[key])]:
            self.datasets |= {f"{name}.{key}": _Dataset(item, key, False) for key in fields}
        else:
            self.unread[name] = f"of the type {str(item.dtype)[:80]}"

    def _references(self, name: str, item: Any, plain: bool, depth: int) -> None:
        """MATLAB keeps the cells of an array, and a field of several structs, as references."""
        if item.size > _MAX_CELLS:
            self.unread[name] = f"an array of over {_MAX_CELLS} cells; join them into one array"
            return
        owner, dot, field = name.rpartition(".")
        cell = _matlab_class(item) == "cell" or not dot
        for index, reference in enumerate(item[()].ravel(), 1):
            inner = f"{name}{{{index}}}" if cell else f"{owner}({index}).{field}"
            target = self._file[reference] if reference else None
            direct = plain and cell and "{" not in name and isinstance(target, self._h5py.Dataset)
            self._note(inner, target, direct, depth + 1)

    def _obstacle(self, item: Any) -> str | None:
        """HDF5 would give zeros for a virtual dataset's missing source, without an error."""
        if item.external:
            return f"stored in {item.external[0][0][:200]!r}; read that file as raw samples"
        for source in item.virtual_sources() if item.is_virtual else ():
            own = Path(item.file.filename)
            path = own if source.file_name == "." else own.parent / source.file_name
            with suppress(OSError, KeyError):
                if path.is_file():
                    with self._h5py.File(path, "r") as other:
                        if isinstance(other[source.dset_name], self._h5py.Dataset):
                            continue
            return (
                f"a virtual dataset, whose source {source.dset_name[:200]!r} in "
                f"{path.name[:200]!r} is missing"
            )
        settings = item.id.get_create_plist()
        for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
            if not self._h5py.h5z.filter_avail(code):
                return f"compressed by the filter {code}, which h5py lacks; save it with gzip"
        return None


def _matlab_class(item: Any) -> str | None:
    kind = item.attrs.get("MATLAB_class")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else kind and str(kind)


def _is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iufc" or is_pair(dtype)


def hdf5_variables(path: str, variable: str | None) -> Iterator[Variable]:
    h5py = import_extra("h5py")
    with open(path, "rb") as start:  # MATLAB's first axis varies fastest, and so does Octave's
        backwards = start.read(6) == b"MATLAB" or path.lower().endswith(".mat")
    with parsing(_KIND):
        file = h5py.File(path, "r")
    with file:
        with parsing(_KIND):
            contents = _Contents(h5py, file)
            datasets = contents.datasets
            for name in () if variable is None else listed_names(variable, datasets):
                if name not in datasets and name not in contents.unread:
                    contents.look_up(name)
            plain = {name: found for name, found in datasets.items() if found.plain}
            # A real vector beside a link is more likely the times than the samples.
            if variable is None and not all(found.is_real_vector for found in plain.values()):
                datasets = plain
        step = -1 if backwards else 1
        shapes = {name: found.item.shape[::step] for name, found in datasets.items()}
        for name in choose_variables(shapes, variable, contents.unread):
            item, field, _ = found = datasets[name]
            with parsing(_KIND):
                fields = [(key, found.dtype[key]) for key in found.dtype.names or ()]
                dtype = np.dtype(fields or found.dtype.str)
                native = item.id.get_type() == h5py.h5t.py_create(dtype, logical=True)
                stored = item.id.get_storage_size() == item.size * dtype.itemsize
                here = item.file.filename == file.filename and not (item.chunks or item.is_virtual)
                offset = item.id.get_offset() if native and stored and here else None
            if offset:
                yield Variable(dtype, item.shape, backwards, offset)
            else:
                size = math.prod(item.shape) * dtype.itemsize
                check_size(size, MAX_UNPACKED_BYTES, "an HDF5 dataset that is not stored whole")
                source = item if field is None else item.fields(field)
                pieces = _pieces(source, item.shape, dtype)
                yield Variable(dtype, item.shape, backwards, pieces=pieces)


def _pieces(item: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Iterator[Array]:
    """Read a dataset in the order of its values, in pieces of bounded size."""
    axis = 0
    while (inner := math.prod(shape[axis + 1 :]) * dtype.itemsize) > _PIECE_BYTES:
        axis += 1
    step = _PIECE_BYTES // max(inner, 1)
    for *outer, start in product(*map(range, shape[:axis]), range(0, shape[axis], step)):
        with parsing(_KIND):
            piece = np.asarray(item[(*outer, slice(start, start + step))]).astype(dtype, copy=False)
        yield piece
