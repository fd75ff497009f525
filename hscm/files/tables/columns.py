"""Which columns of a table hold what."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ...options import offered, option
from .cells import is_complex
from .headings import names_angle, split_unit, words
from .rows import pick
from .sheet import Sheet

_PARTS = dict.fromkeys(("i", "re", "real", "inphase"), 0)
_PARTS |= dict.fromkeys(("q", "im", "imag", "imaginary", "quadrature"), 1)
_LABELS = {"beam": "beam", "beams": "beam", "chain": "chain", "channel": "chain", "ch": "chain"}
_LABELS |= dict.fromkeys(("t", "time", "timestamp", "time stamp"), "time")
_LABELS |= dict.fromkeys(("sample", "snapshot", "sample in buffer"), "count")
_FILLERS = {"index", "idx", "id", "number", "no", "s", "ms", "us", "ns"}


class Layout(NamedTuple):
    columns: list[int]  # I and Q of each chain in turn, or one for each chain if `complex`
    complex: bool = False


def _ask() -> str:
    return f"name each chain's I and Q with {option('columns')}"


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


def known_headings(cells: list[str], wanted: list[str] | None) -> int:
    """Count the cells that would head columns of samples or of their labels."""
    if wanted is not None and not numbered(wanted):
        return sum(cell in wanted for cell in cells)
    return sum(not _PARTS.keys().isdisjoint(words(cell)) or bool(_label(cell)) for cell in cells)


def find_layout(sheet: Sheet, wanted: list[str] | None, chains: Callable[[], int]) -> Layout:
    """Find the columns of samples. `chains` gives the number to expect."""
    names, columns = sheet.names, numbered(wanted)
    if wanted is not None and not (columns := columns or listed_columns(names, wanted)):
        raise ValueError(f"no row has each of the columns {', '.join(wanted)} once")
    # A zero among cells such as 1+2j may be written as 0.
    pairs = sorted(
        {c for _, cells in sheet.start for c, cell in enumerate(cells) if is_complex(cell)}
    )
    if pairs and (columns or not _named_columns(names)):
        order = _by_number([tuple(words(name)) for name in pick(names, pairs)])
        return Layout(columns or [pairs[index] for index in order], complex=True)
    if len(columns) % 2:
        raise ValueError(f"{option('columns')} must list an I and a Q column for each chain")
    if columns := columns or _named_columns(names):
        return Layout(columns)
    holds = f"{option('holds', 'powers')}, or in decibels {option('holds', 'powers-db')}"
    powers = f". For a table of powers give {holds}" * offered("holds")
    if not sheet.start or sheet.width < 2:
        raise ValueError(f"its first rows have no columns of I and Q; {_ask()}{powers}")
    if sheet.header and any(name and not name.isdigit() for name in names):
        raise ValueError(f"line {sheet.header.line} does not name I and Q; {_ask()}{powers}")
    line, cells = sheet.header or max(sheet.start[:3], key=lambda row: sum(map(bool, row.cells)))
    columns = [column for column, cell in enumerate(cells) if cell]
    if len(columns) != 2 * chains():
        raise ValueError(
            f"line {line} has {len(columns)} values, not an I and a Q for each of {chains()} "
            f"chains; {_ask()}{powers}"
        )
    return Layout(columns)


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


def _label(name: str) -> str | None:
    said = words(split_unit(name)[0].rpartition("/")[2])
    if names_angle(name):
        return "angle"
    plain = [word for word in said if word not in _FILLERS]
    return "count" if said in (["index"], ["idx"]) else _LABELS.get(" ".join(plain))


def label_columns(header: list[str], taken: list[int]) -> dict[str, int]:
    """Find the columns that give each row's beam, chain, time, count and steering angle."""
    labels: dict[str, int] = {}
    for column, name in enumerate(header):
        label = None if column in taken else _label(name)
        if label and labels.setdefault(label, column) != column and label in ("beam", "chain"):
            raise ValueError(f"two columns name the {label}; remove one")
    return labels
