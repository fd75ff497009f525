"""A plain table of real or complex numbers, with or without a header."""

import re
from array import array
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...checks import Array
from .cells import Numbers, is_complex, is_value, real
from .columns import listed_columns, numbered, split_columns
from .headings import names_angle, split_unit, words
from .rows import check_width, pick
from .sheet import Numbering, Sheet, counts_columns, read_sheet

# Columns that say which row this is. With a number after it, as in beam0, the word names a value.
_KEYS = {key: key for key in ("beam", "sweep", "antenna")} | {"element": "antenna"}
_KEYS |= dict.fromkeys(("index", "idx", "time", "timestamp", "date", "datetime", "t"), "other")
_NUMBERING = {"index", "idx", "id", "number", "no"}
_EXTREMES = {"min", "max", "minimum", "maximum"}
_BATCH_CELLS = 2**17


class Column(NamedTuple):
    name: str
    unit: str
    numbers: Array  # NaN where a cell has none


class Table(NamedTuple):
    values: Array  # (rows, columns)
    names: list[str]  # of those columns, if there is a header
    unit: str  # that it states for them
    keys: dict[str, Array]  # each row's beam, sweep and antenna, where a column gives it
    others: list[Column]  # the remaining columns of numbers


def read_table(
    path: Path,
    columns: str | None = None,
    prefer: Callable[[str], bool] = lambda _: False,
    gaps: bool = False,
    numbering: Numbering = counts_columns,
) -> Table:
    """Read `columns`, or else those whose names `prefer` accepts, or else all but the keys.

    With `gaps`, values may be missing, and are then NaN. `numbering` is that of `read_sheet`.
    """
    wanted = split_columns(columns)

    def score(cells: list[str]) -> int:
        named = () if numbered(wanted) else wanted or ()
        return sum(
            bool(cell) and bool(cell in named or _key(cell) or prefer(cell)) for cell in cells
        )

    sheet = read_sheet(path, score, numbering)
    if not sheet.start:
        raise ValueError("its first rows have no row of numbers")
    chosen, keys, others = _choose(sheet, wanted, prefer)
    pairs = any(is_complex(cell) for row in sheet.start for cell in pick(row.cells, chosen))
    numbers, picked = Numbers(len(chosen), pairs=pairs, gaps=gaps), [*chosen, *keys.values()]
    body = (row for row in sheet.rows if row.cells[0].lower() not in _EXTREMES)
    content, least = bytearray(), max(keys.values() if gaps else picked, default=0) + 1
    spare = {column: array("d") for column in others}
    while batch := list(islice(body, _BATCH_CELLS // sheet.width + 1)):
        for row in batch:
            check_width(row, least, sheet.width)
        for column, found in spare.items():
            found.extend(real(pick(row.cells, [column])[0]) for row in batch)
        texts = ["\0".join(pick(row.cells, picked)) for row in batch]
        content += numbers.parse(texts, [row.line for row in batch]).tobytes()
    numbers.finish()
    if not content:
        raise ValueError("it has no row of numbers")
    count, names = len(chosen) * (1 + pairs), pick(sheet.names, chosen) if sheet.header else []
    table = np.frombuffer(content).reshape(-1, count + len(keys))
    if numbers.first_gap and np.isnan(table).all(0).any():
        raise ValueError(numbers.first_gap)
    return Table(
        table[:, :count].view(complex if pairs else float),
        names,
        sheet.shared_unit(chosen),
        dict(zip(keys, table[:, count:].T, strict=True)),
        [Column(pick(sheet.names, [c])[0], sheet.unit(c), np.array(spare[c])) for c in others],
    )


def _choose(
    sheet: Sheet, wanted: list[str] | None, prefer: Callable[[str], bool]
) -> tuple[list[int], dict[str, int], list[int]]:
    """Return the columns of values, those of the keys, and any others of numbers."""
    header, every = sheet.names, [*range(sheet.width)]
    kinds = [*map(_key, header)] if header else [None] * sheet.width
    cells = zip(*(pick(row.cells, every) for row in sheet.start), strict=True)
    text = [  # as a date is, or a column that only indents the table
        not any(map(is_value, column)) and (any(column) or not pick(header, [index])[0])
        for index, column in enumerate(cells)
    ]
    if wanted is not None:
        chosen = numbered(wanted) or listed_columns(header, wanted)
    else:
        chosen = [c for c in every if kinds[c] is None and not text[c]]
        chosen = [c for c in chosen if header and prefer(header[c])] or chosen
        by_number = [c for c in chosen if header and is_value(header[c])]
        chosen = by_number if len(by_number) > 2 else chosen
        chosen = _as_numbered(chosen, header) if header else chosen
    if chosen and max(chosen) >= sheet.width:
        raise ValueError(f"it has {sheet.width} columns, and no column {max(chosen) + 1}")
    if not chosen:
        raise ValueError(f"it has no column of {','.join(wanted or ['values'])}")
    keys: dict[str, int] = {}
    rest = [c for c in every if c not in chosen and (kinds[c] == "beam" or not text[c])]
    for column in rest:
        if (kind := kinds[column]) and kind != "other":
            keys.setdefault(kind, column)
    return chosen, keys, [column for column in rest if column not in keys.values()]


def _key(name: str) -> str | None:
    said = words(name) or ["index"] * (not name)  # pandas leaves its index unnamed
    if names_angle(name) or said in (["deg"], ["degrees"]):
        return "other"
    if not said or said[0] not in _KEYS or any(map(str.isdigit, said)):
        return None
    kind = _KEYS[said[0]]
    if kind == "beam" and split_unit(name)[1] in ("deg", "rad") and len(said) <= 2:
        return "other"
    return kind if kind == "other" or {*said[1:]} <= _NUMBERING else None


def _as_numbered(columns: list[int], header: list[str]) -> list[int]:
    """Order names such as a1, a0, a2 by their count, but not by other numbers, such as angles."""
    parts = [re.split(r"([0-9]{1,9})", header[column], maxsplit=1) for column in columns]
    if len({(*part[::2],) for part in parts}) != 1 or len(parts[0]) == 1:
        return columns
    numbers = np.array([int(part[1]) for part in parts])
    counted = (np.diff(np.sort(numbers)) == 1).all() and numbers.min() <= 1
    return [columns[index] for index in numbers.argsort()] if counted else columns
