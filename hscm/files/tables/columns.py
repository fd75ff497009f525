"""Which columns of a table hold what."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ...options import offered, option
from .cells import is_complex, is_number
from .rows import PREAMBLE_ROWS, Row, pick

_PARTS = dict.fromkeys(("i", "re", "real", "inphase"), 0)
_PARTS |= dict.fromkeys(("q", "im", "imag", "imaginary", "quadrature"), 1)
_LABELS = {"beam": "beam", "beams": "beam", "chain": "chain", "channel": "chain", "ch": "chain"}
_LABELS |= dict.fromkeys(("t", "time", "timestamp", "time stamp"), "time")
_FILLERS = {"index", "idx", "id", "number", "no", "s", "ms", "us", "ns"}


class Layout(NamedTuple):
    header: list[str] | None
    columns: list[int]  # I and Q of each chain in turn, or one for each chain if `complex`
    first: int  # the row after the header
    complex: bool = False


def _ask() -> str:
    return f"name each chain's I and Q with {option('columns')}"


def is_hex(row: Row, columns: list[int]) -> bool:
    return all(re.fullmatch(r"[0-9A-Fa-f]+", cell) for cell in pick(row.cells, columns))


def split_columns(columns: str | None) -> list[str] | None:
    wanted = None if columns is None else [name.strip() for name in columns.split(",")]
    if wanted is not None and len(set(wanted)) < len(wanted):
        raise ValueError(f"{option('columns')} lists a column twice")
    return wanted


def numbered(wanted: list[str] | None) -> list[int]:
    """Return the columns from 0, if they are given by their numbers from 1."""
    if wanted is not None and all(re.fullmatch(r"[1-9][0-9]{0,5}", name) for name in wanted):
        return [int(number) - 1 for number in wanted]
    return []


def listed_columns(cells: list[str], wanted: list[str]) -> list[int]:
    return [*map(cells.index, wanted)] if all(cells.count(name) == 1 for name in wanted) else []


def find_layout(rows: list[Row], wanted: list[str] | None, chains: Callable[[], int]) -> Layout:
    """Find the samples among a table's first rows. `chains` gives the number to expect."""
    if any(any(map(is_complex, row.cells)) for row in rows[len(rows) // 2 :]):
        return _complex_layout(rows, wanted)
    if wanted is not None and len(wanted) % 2:
        raise ValueError(f"{option('columns')} must list an I and a Q column for each chain")
    columns = numbered(wanted)
    if not columns:
        for index, (_, cells) in reversed(list(enumerate(rows))):
            found = _named_columns(cells) if wanted is None else listed_columns(cells, wanted)
            if found:  # the last that fits is no title; the first of its copies is the header
                return Layout(
                    cells, found, [row.cells for row in rows].index(cells, 0, index + 1) + 1
                )
        if wanted is not None:
            raise ValueError(f"no row has each of the columns {', '.join(wanted)} once")
    powers = f". For a table of powers give {option('holds')}" * offered("holds")
    for index, row in enumerate(rows):
        filled = [column for column, cell in enumerate(row.cells) if cell]
        used = columns or filled
        if len(used) > 1 and (all(map(is_number, pick(row.cells, used))) or is_hex(row, used)):
            above = rows[index - 1].cells if index else []
            header = above if len(above) == len(row.cells) else None
            if not columns and header is not None:
                line = rows[index - 1].line
                raise ValueError(f"line {line} does not name I and Q; {_ask()}{powers}")
            if not columns and len(used) != 2 * chains():
                raise ValueError(
                    f"line {row.line} has {len(used)} values, not an I and a Q for each of "
                    f"{chains()} chains; {_ask()}{powers}"
                )
            return Layout(header, used, index)
    raise ValueError(f"its first {PREAMBLE_ROWS} rows have no columns of I and Q; {_ask()}{powers}")


def _complex_layout(rows: list[Row], wanted: list[str] | None) -> Layout:
    """Each column with cells such as 1+2j is a chain. A zero among them may be written as 0."""
    body = rows[len(rows) // 2 :]
    columns = sorted({c for row in body for c, cell in enumerate(row.cells) if is_complex(cell)})

    def is_data(row: Row) -> bool:
        cells = pick(row.cells, columns)
        return any(map(is_complex, cells)) or all(map(is_number, cells))

    first = next(index for index, row in enumerate(rows) if is_data(row))
    if rows[first].cells[-len(columns) :] == [*map(str, range(len(columns)))]:  # pandas' header
        first += 1
    width = len(body[-1].cells)
    header = next((row.cells for row in rows[:first] if len(row.cells) == width), None)
    if wanted is not None:
        columns = numbered(wanted) or listed_columns(header or [], wanted)
        if not columns:
            raise ValueError(f"no row has each of the columns {', '.join(wanted)} once")
    elif header is not None:
        names = [tuple(words(name)) for name in pick(header, columns)]
        columns = [columns[index] for index in _by_number(names)]
    return Layout(header, columns, first, complex=True)


def words(name: str) -> list[str]:
    """Split a column's name, without any bus width or unit."""
    name = re.sub(r"\[\d+(:|\.\.)\d+\]|\([^\d()]*\)|\[[^\d\[\]]*\]", "", name[:200])
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("in-phase", "inphase")
    return re.findall(r"[a-z]+|[0-9]+", name)


def _by_number(names: list[tuple[str, ...]]) -> list[int]:
    """Order names that differ only in their numbers, and leave any others as they come."""
    order = list(range(len(names)))
    if len({tuple(word for word in name if not word.isdigit()) for name in names}) == 1:
        order.sort(key=lambda index: [int(word) for word in names[index] if word.isdigit()])
    return order


def _named_columns(cells: list[str]) -> list[int]:
    """Pair the columns whose names differ only in I and Q. Numbers in the names order them."""
    found: dict[tuple[str, ...], tuple[list[int], list[int]]] = {}
    for column, name in enumerate(map(words, cells)):
        marks = [index for index, word in enumerate(name) if word in _PARTS]
        if marks:
            part = _PARTS[name.pop(marks[-1])]
            found.setdefault(tuple(name), ([], []))[part].append(column)
    if not any(i and q for i, q in found.values()):
        return []
    for i, q in found.values():
        if len(i) != len(q):
            lone = cells[max(i, q, key=len)[-1]]
            raise ValueError(f"the column {lone!r} has no partner; {_ask()}")
    pairs = [list(zip(i, q, strict=True)) for i, q in found.values()]
    return [column for index in _by_number([*found]) for pair in pairs[index] for column in pair]


def label_columns(header: list[str], taken: list[int]) -> dict[str, int]:
    """Find the columns that give each row's beam, chain and time."""
    labels: dict[str, int] = {}
    for column, name in enumerate(header):
        plain = [word for word in words(name.rpartition("/")[2]) if word not in _FILLERS]
        label = None if column in taken else _LABELS.get(" ".join(plain))
        if label is not None and labels.setdefault(label, column) != column and label != "time":
            raise ValueError(f"two columns name the {label}; remove one")
    return labels
