"""A plain table of real or complex numbers, with or without a header."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...checks import Array
from .cells import Numbers, is_complex, is_number
from .columns import listed_columns, numbered, split_columns, words
from .rows import PREAMBLE_ROWS, Row, check_width, pick, read_rows

_ANGLES = ("steering", "angle")
# Columns that say which row this is. With a number after it, as in beam0, the word names a value.
_KEYS = {"beam", "sweep", "index", "time", "timestamp", "date", "t", *_ANGLES}
_BATCH_CELLS = 2**17


class Table(NamedTuple):
    values: Array  # (rows, columns), without the keys
    beams: Array | None  # the column of each row's beam
    angles: Array | None  # those by which it names its values, one for each in turn


def read_table(
    path: Path,
    columns: str | None = None,
    prefer: Callable[[str], bool] = lambda _: False,
    gaps: bool = False,
) -> Table:
    """Read `columns`, or else those whose names `prefer` accepts, or else all but the keys.

    With `gaps`, NaN and infinity may stand among the values.
    """
    rows = read_rows(path)
    start = list(islice(rows, PREAMBLE_ROWS))
    header, first = _find_header(start)
    width, wanted = len(header or start[first].cells), split_columns(columns)
    kinds = [*map(_key, header)] if header else [None] * width
    cells = zip(*(pick(row.cells, [*range(width)]) for row in start[first:]), strict=True)
    text = [any(column) and not any(map(_is_value, column)) for column in cells]  # as a date
    if wanted is not None:
        chosen = numbered(wanted) or listed_columns(header or [], wanted)
    else:
        chosen = [c for c in range(width) if kinds[c] is None and not text[c]]
        chosen = [c for c in chosen if header and prefer(header[c])] or chosen
        chosen = _as_numbered(chosen, header) if header else chosen
    if not chosen:
        raise ValueError(f"it has no column of {columns or 'values'}")
    keys = {
        kind: column
        for column, kind in reversed(list(enumerate(kinds)))
        if column not in chosen
        and (kind == "beam" or (kind in _ANGLES and len(chosen) == 1 and not text[column]))
    }
    pairs = any(is_complex(cell) for row in start[first:] for cell in pick(row.cells, chosen))
    numbers, picked = Numbers(len(chosen), pairs=pairs, gaps=gaps), [*chosen, *keys.values()]
    body = (row for row in chain(start[first:], rows) if row.cells != header)
    content = bytearray()
    while batch := list(islice(body, _BATCH_CELLS // width + 1)):
        for row in batch:
            check_width(row, max(picked) + 1, width)
        texts = ["\0".join(pick(row.cells, picked)) for row in batch]
        content += numbers.parse(texts, [row.line for row in batch]).tobytes()
    numbers.finish()
    count = len(chosen) * (1 + pairs)
    table = np.frombuffer(content).reshape(-1, count + len(keys))
    keyed = dict(zip(keys, table[:, count:].T, strict=True))
    angles = next((keyed[kind] for kind in _ANGLES if kind in keyed), None)
    if header and len(chosen) > 1 and all(map(is_number, names := pick(header, chosen))):
        with suppress(ValueError):
            stated = np.array([float(name.replace(",", ".")) for name in names])
            angles = stated if stated.min() < 0 else None  # or else they may count the beams
    return Table(table[:, :count].view(complex if pairs else float), keyed.get("beam"), angles)


def _key(name: str) -> str | None:
    said = words(name) or ["index"] * (not name)  # pandas leaves its index unnamed
    if not said or said[0] not in _KEYS or any(map(str.isdigit, said)):
        return None
    plain = {*said[1:]} <= {"index", "idx", "id", "number", "no"}
    return said[0] if plain or said[0] != "beam" else _key(" ".join(said[1:]))


def _as_numbered(columns: list[int], header: list[str]) -> list[int]:
    """Order names such as a1, a0, a2 by their count, but not by other numbers, such as angles."""
    parts = [re.split(r"([0-9]{1,9})", header[column], maxsplit=1) for column in columns]
    if len({(*part[::2],) for part in parts}) != 1 or len(parts[0]) == 1:
        return columns
    numbers = np.array([int(part[1]) for part in parts])
    counted = (np.diff(np.sort(numbers)) == 1).all() and numbers.min() <= 1
    return [columns[index] for index in numbers.argsort()] if counted else columns


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_complex(cell)


def _find_header(rows: list[Row]) -> tuple[list[str] | None, int]:
    """Return the header and the first row of numbers."""
    filled = [row.cells for row in rows if any(map(_is_value, row.cells))]
    if not filled:
        raise ValueError(f"its first {PREAMBLE_ROWS} rows have no numbers")
    usual = filled[len(filled) // 2]

    def is_data(cells: list[str]) -> bool:
        values = [*map(_is_value, cells)]
        if cells in ([*map(str, range(len(cells)))], ["", *map(str, range(len(cells) - 1))]):
            return len(cells) < 3 and cells[0] != ""  # pandas' names for columns that had none
        damaged = len(cells) == len(usual) and all(values[1:])  # data, with a bad first cell
        titled = _is_value(usual[0]) and not damaged
        named = not values[0] and bool(cells[0]) and (titled or bool(_key(cells[0])))
        return any(values) and not named

    first = next((index for index, row in enumerate(rows) if is_data(row.cells)), None)
    if first is None:
        raise ValueError(f"its first {PREAMBLE_ROWS} rows have no row of numbers")
    above = [row.cells for row in rows[:first] if len(row.cells) == len(usual)]
    if first and not above and len(last := rows[first - 1].cells) > len(usual) and _key(last[0]):
        return last, first  # whose last columns are empty
    headers = [cells for cells in above[-2:] if any(map(_key, cells))] or above[-1:]
    return (headers[0] if headers else None), first
