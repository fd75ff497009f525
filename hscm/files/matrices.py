"""A plain table of real or complex numbers, with or without a header."""

from collections.abc import Callable
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..checks import Array
from .cells import Numbers, is_complex, is_number
from .columns import listed_columns, numbered, split_columns, words
from .rows import PREAMBLE_ROWS, Row, check_width, pick, read_rows

# Columns that say which row this is. With a number after it, as in beam0, the word names a value.
_KEYS = {"beam", "sweep", "index", "time", "timestamp", "date", "t", "angle", "steering"}
_BATCH_CELLS = 2**17


class Table(NamedTuple):
    values: Array  # (rows, columns), without the keys
    beams: Array | None  # the column of each row's beam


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
    header, first, numeric = _find_header(start)
    width, wanted = len(header or start[first].cells), split_columns(columns)
    kinds = [*map(_key, header)] if header else [None] * width
    if wanted is not None:
        chosen = numbered(wanted) or listed_columns(header or [], wanted)
    else:
        text = range(numeric)  # such as a date before the numbers
        chosen = [c for c in range(width) if kinds[c] is None and c not in text]
        chosen = [c for c in chosen if header and prefer(header[c])] or chosen
    if not chosen:
        raise ValueError(f"it has no column of {columns or 'values'}")
    keys = [column for column in range(width) if kinds[column] == "beam" and column not in chosen][
        :1
    ]
    pairs = any(is_complex(cell) for row in start[first:] for cell in pick(row.cells, chosen))
    numbers, picked = Numbers(len(chosen), pairs=pairs, gaps=gaps), [*chosen, *keys]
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
    return Table(table[:, :count].view(complex if pairs else float), table[:, -1] if keys else None)


def _key(name: str) -> str | None:
    said = words(name) or ["index"] * (not name)  # pandas leaves its index unnamed
    if not said or said[0] not in _KEYS or any(map(str.isdigit, said)):
        return None
    plain = {*said[1:]} <= {"index", "idx", "id", "number", "no"}
    return said[0] if plain or said[0] != "beam" else _key(" ".join(said[1:]))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_complex(cell)


def _find_header(rows: list[Row]) -> tuple[list[str] | None, int, int]:
    """Return the header, the first row of numbers, and the first column that has them."""
    filled = [row.cells for row in rows if any(map(_is_value, row.cells))]
    if not filled:
        raise ValueError(f"its first {PREAMBLE_ROWS} rows have no numbers")
    usual = filled[len(filled) // 2]
    numeric = [*map(_is_value, usual)].index(True)

    def is_data(cells: list[str]) -> bool:
        values = [*map(_is_value, cells)]
        if cells in ([*map(str, range(len(cells)))], ["", *map(str, range(len(cells) - 1))]):
            return len(cells) < 3 and cells[0] != ""  # pandas' names for columns that had none
        named = not values[0] and bool(cells[0]) and (numeric == 0 or bool(_key(cells[0])))
        return any(values) and not named

    first = next((index for index, row in enumerate(rows) if is_data(row.cells)), None)
    if first is None:
        raise ValueError(f"its first {PREAMBLE_ROWS} rows have no row of numbers")
    above = [row.cells for row in rows[:first] if len(row.cells) == len(usual)]
    headers = [cells for cells in above[-2:] if any(map(_key, cells))] or above[-1:]
    return (headers[0] if headers else None), first, numeric
