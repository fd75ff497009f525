"""Small tables with named columns: antennas' positions, a network, and the paths of a scene."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import checks
from ...checks import Array
from ...receiver.arguments import MAX_TABLE
from ...receiver.paths import HEADINGS, find_columns
from ..storage.text import about
from .cells import Numbers, is_number
from .headings import split_unit, unit_of
from .rows import check_width, pick
from .sheet import Sheet, read_sheet

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_AXES = {f"{a}_{unit}".rstrip("_"): a for a in "xyz" for unit in ("", *_METRES, "wavelengths")}
_IN_UNIT = re.compile(r"(?:\b(?:in|units?\W*) |[(\[])(\w+)(?!\W*\d)", re.I)
_NUMBERING = {
    name + ending: "antenna"
    for name in ("antenna", "element", "index")
    for ending in ("", "_no", "_number", "_id", "_index")
}
_ENTRY = ("beam", "chain", "antenna")
_NETWORK = {name: name for name in (*_ENTRY, "phase_deg", "amplitude", "real", "imag")}


class _Table(NamedTuple):
    headings: dict[str, str]  # each column's name as the file has it, in lower-case words
    cells: dict[str, list[str]]
    lines: list[int]
    others: list[str]  # the headings of the columns of numbers that were passed over
    remarks: list[str]  # the titles, and any column of units

    def numbers(self, *names: str) -> Array:
        """Return (columns, rows). Their decimal marks are judged together."""
        rows = ["\0".join(row) for row in zip(*(self.cells[name] for name in names), strict=True)]
        numbers = Numbers(len(names))
        columns = numbers.parse(rows, self.lines).T
        numbers.finish()
        return columns


def _name(heading: str, unit: str = "") -> str:
    """Spell a heading as the tables of known ones do, such as x_mm for "X (millimetres)"."""
    bare, own = split_unit(heading)
    unit = "" if "linear" in (unit, own) and bare.lower().startswith("amp") else unit or own
    return "_".join([*re.findall(r"(?:[^\W_]|\ufffd)+", bare.lower()), *filter(None, [unit])])


def _sheet(path: Path, known: Mapping[str, str]) -> Sheet:
    def score(cells: list[str]) -> int:
        return sum(_name(split_unit(cell)[0]) in known or _name(cell) in known for cell in cells)

    return read_sheet(path, score, lambda _row, _below: False)


def _names(sheet: Sheet) -> list[str]:
    """An unknown unit stays in the name, so that its column is refused if it is needed."""
    units = [sheet.unit(column) for column in range(sheet.width)]
    for cells in sheet.under:
        for column, cell in enumerate(cells[: sheet.width]):
            if unit_of(cell) is None and re.search(r"[^\W_]", cell):
                units[column] = _name(cell)
    return [*map(_name, sheet.names, units)]


def _read(path: Path, known: Mapping[str, str], unnamed: tuple[str, ...] = ()) -> _Table:
    """Take the columns whose headings are `known`, or with no heading, exactly the `unnamed`."""
    sheet = _sheet(path, known)
    names, body = _names(sheet), list(sheet.rows)
    if not body:
        raise ValueError(f"it has no rows of numbers{' under its header' * bool(names)}")
    if unnamed and not names:
        names = list(unnamed)
        _refuse_numbered([pick(row.cells, [0, 1, 2]) for row in body])
    columns = find_columns(names, known)
    if not columns:
        raise ValueError(
            f"no row names its columns, from {', '.join(dict.fromkeys(known.values()))}"
        )
    for row in body:
        check_width(row, max(columns.values()) + 1, len(names))
    units = [index for index, name in enumerate(names) if name in ("unit", "units")]
    return _Table(
        {name: names[index] for name, index in columns.items()},
        {name: [cells[index] for _, cells in body] for name, index in columns.items()},
        [line for line, _ in body],
        [
            word
            for word, cell in zip(names, body[0][1], strict=False)
            if word not in known and is_number(cell)
        ],
        [*sheet.titles, *(f"in {cell}" for row in body for cell in pick(row.cells, units))],
    )


def _refuse_numbered(rows: list[list[str]]) -> None:
    counts = [[str(first + index) for index in range(len(rows))] for first in (0, 1)]
    decimals = any(re.search("[.,]", cell) for row in rows for cell in row)
    if len(rows) > 2 and decimals and [row[0] for row in rows] in counts:
        raise ValueError(
            "its first column may number the rows; add a header, such as antenna,x,y or x,y,z"
        )


def _scales(table: _Table, axes: list[str], values: Array, metres: bool) -> list[float]:
    """Return what turns each axis into metres or wavelengths."""
    units, usual = (
        {axis: table.headings[axis][2:] for axis in axes},
        "m" if metres else "wavelengths",
    )
    for axis, unit in units.items():
        if unit and (unit in _METRES) != metres:
            flag = "--positions" if metres else "--positions-m, with --carrier-hz"
            raise ValueError(f"its {axis} is in {unit}; give it as {flag}")
    remarked = {unit_of(word) for remark in table.remarks for word in _IN_UNIT.findall(remark)}
    others = ({*units.values()} | remarked) & {*_METRES, "in", "ft", "wavelengths"} - {usual}
    bare = [axis for axis, row in zip(axes, values, strict=True) if row.any() and not units[axis]]
    if others and bare:
        raise ValueError(
            f"it speaks of {min(map(str, others))}, but states no unit for {' and '.join(bare)}; "
            f"give each axis its own in a header, as in '{bare[0]} ({min(map(str, others))})'"
        )
    return [_METRES.get(unit, 1) for unit in units.values()]


def read_positions(path: Path, metres: bool) -> Array:
    """Read (antennas, 3) from columns x, y and z, of which an absent one is 0."""
    with about(path):
        table = _read(path, _AXES | _NUMBERING, ("x", "y", "z"))
        axes = [axis for axis in "xyz" if axis in table.cells]
        if not axes:
            raise ValueError("it has no column x, y or z")
        if len(axes) < 3 and any(table.others):
            raise ValueError(
                f"its column {max(table.others)[:40]!r} may be a coordinate; name it x, y or z, "
                "or give all three"
            )
        positions = np.zeros((len(table.lines), 3))
        values = table.numbers(*axes)
        positions[:, [*map("xyz".index, axes)]] = values.T * _scales(table, axes, values, metres)
        if all(map(is_number, table.cells.get("antenna", ["absent"]))):
            (numbers,) = table.numbers("antenna")
            if (np.diff(numbers) <= 0).any():
                raise ValueError("its antennas are not in ascending order; sort the rows")
        return positions


def read_paths(path: Path) -> dict[str, Array]:
    """Read the table that `simulate` takes as `paths`."""
    with about(path):
        table = _read(path, HEADINGS)
        if "azimuth_deg" not in table.cells:
            raise ValueError("it has no column azimuth_deg")
        labels = [name for name in ("signal", "user") if name in table.cells]
        columns: dict[str, Array] = {}
        for name in labels:
            if all(map(is_number, table.cells[name])):
                (columns[name],) = table.numbers(name)
            else:
                columns[name] = _labels(name, table)
        distances = table.cells.get("distance_wavelengths", [])
        far = [cell.lower() == "inf" for cell in distances]
        distances[:] = [
            "1" if is_far else cell for is_far, cell in zip(far, distances, strict=True)
        ]
        names = [name for name in table.cells if name not in labels]
        columns |= zip(names, table.numbers(*names), strict=True)
        if far:
            columns["distance_wavelengths"][far] = np.inf
        return columns


def _labels(name: str, table: _Table) -> Array:
    """Refuse a slip, which would split one signal in two, or join all that have no label."""
    labels = [unicodedata.normalize("NFC", cell) for cell in table.cells[name]]
    spellings: dict[str, str] = {}
    for line, label in zip(table.lines, labels, strict=True):
        if not label:
            raise ValueError(f"line {line} names no {name}")
        if "\ufffd" in label:
            raise ValueError(f"line {line}: a letter of its {name} is lost; save the file as UTF-8")
        plain = unicodedata.normalize("NFKC", re.sub(r"\x1b\[[0-9;]*m", "", label))
        plain = plain.casefold().strip(" .")
        if spellings.setdefault(plain, label) != label:
            raise ValueError(
                f"line {line}: {label[:40]!a} is almost the {name} {spellings[plain][:40]!a}; "
                "spell them alike, or further apart"
            )
    return np.array(labels)


def lists_weights(path: Path) -> bool:
    """Whether a table has a row for each weight, which is what `read_network` takes."""
    return {*_ENTRY} <= {*map(_name, _sheet(path, _NETWORK).names)}


def read_network(path: Path, antennas: int) -> Array:
    """Read (beams, chains, antennas) from a row for each weight, as ``hscm plan --csv`` prints."""
    with about(path):
        table = _read(path, _NETWORK)
        if "phase_deg" not in table.cells and any(h.startswith("phase") for h in table.others):
            raise ValueError("its phases must be in degrees, in a column named phase_deg")
        polar: list[str] = [name for name in ("amplitude", "phase_deg") if name in table.cells]
        parts: list[str] = [name for name in ("real", "imag") if name in table.cells]
        if not set(_ENTRY) <= table.cells.keys() or bool(polar) == bool(parts):
            raise ValueError(
                "it needs the columns beam, chain and antenna, and either phase_deg and amplitude "
                "or real and imag"
            )
        index = table.numbers(*_ENTRY)
        limits = np.array([[MAX_TABLE], [antennas], [antennas]])
        for name, wrong in zip(
            _ENTRY, (index % 1 != 0) | (index < 0) | (index >= limits), strict=True
        ):
            if wrong.any():
                raise ValueError(
                    f"line {table.lines[wrong.argmax()]}: the {name} must be a whole number, "
                    f"counted from 0, for these {antennas} antennas"
                )
        shape = (int(index[0].max()) + 1, int(index[1].max()) + 1, antennas)
        checks.integer("beams * chains * antennas", shape[0] * shape[1] * antennas, 1, MAX_TABLE)
        for name, numbers, count in zip(_ENTRY[:2], index, shape, strict=False):
            if len(missing := np.setdiff1d(np.arange(count), numbers)):
                raise ValueError(f"no row is for {name} {missing[0]}; they are counted from 0")
        flat = np.ravel_multi_index(tuple(index.astype(int)), shape)
        repeats = np.setdiff1d(np.arange(len(flat)), np.unique(flat, return_index=True)[1])
        if len(repeats):
            raise ValueError(f"line {table.lines[repeats[0]]} gives a weight for the second time")
        values = dict(zip(polar + parts, table.numbers(*polar, *parts), strict=True))
        network = np.zeros(shape, complex)
        if polar:
            turns = np.exp(1j * np.radians(values.get("phase_deg", 0)))
            network.flat[flat] = values.get("amplitude", 1) * turns
        else:
            network.flat[flat] = values.get("real", 0) + 1j * values.get("imag", 0)
        return network
