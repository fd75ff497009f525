"""Samples in columns of I and Q, as spreadsheets and logic analysers save them."""

import csv
import re
from array import array
from collections.abc import Callable, Iterator
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _core
from ..checks import Array
from .capture import Capture, Hints, Progress, Segments, in_blocks
from .cells import is_number, read_codes, read_numbers
from .text import decode, read_bytes

_PREAMBLE_ROWS = 200
_PROGRESS_ROWS = 10_000
_LINE = re.compile(r"([^\r\n]*)(\r\n?|\n|$)")
_PARTS = dict.fromkeys(("i", "re", "real", "inphase"), 0)
_PARTS |= dict.fromkeys(("q", "im", "imag", "imaginary", "quadrature"), 1)
_LABELS = {"beam": "beam", "beams": "beam", "chain": "chain", "channel": "chain", "ch": "chain"}
_FILLERS = {"index", "idx", "id", "number", "no"}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ", "\u200b\ufeff")
_ASK = "name each chain's I and Q with --columns"


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_csv(
    path: Path, hints: Hints, expected_chains: Callable[[], int], progress: Progress
) -> Capture:
    text = decode(read_bytes(path)).translate(_TYPOGRAPHY)
    rows, line_bytes = _rows(text), path.stat().st_size / (text.count("\n") + 1)
    start = list(islice(rows, _PREAMBLE_ROWS))
    wanted = None if hints.columns is None else [c.strip() for c in hints.columns.split(",")]
    header, columns, first = _find_header(start, wanted, expected_chains)
    labels = _label_columns(header or [], columns)
    picked = [*columns, *labels.values()]
    hexadecimal: set[int] = set()
    for row in start[first : first + 2]:  # of units, or of radixes
        if any(map(is_number, _pick(row.cells, columns))) or _is_hex(row, columns):
            break
        radixes = _pick(row.cells, picked)
        hexadecimal |= {index for index, radix in enumerate(radixes) if radix.endswith("HEX")}
        first += 1

    lines, texts = array("q"), []
    width = len(header or start[min(first, len(start) - 1)].cells)
    pick, last = itemgetter(*picked), max(picked)
    for line, cells in chain(start[first:], rows):
        if cells == header:
            continue
        if not last < len(cells) <= width:
            raise ValueError(
                f"line {line} has {len(cells)} values, not {width}: it is cut short, is not data, "
                "or has commas within its numbers"
            )
        lines.append(line)
        texts.append("\0".join(pick(cells)))
        if len(texts) % _PROGRESS_ROWS == 0:
            progress(int(_PROGRESS_ROWS * line_bytes))
    if not texts:
        raise ValueError("it has no rows of samples")
    table = read_numbers(texts, lines, len(columns), hexadecimal, hints.datatype is not None)
    frames = read_codes(table[:, : len(columns)], hints.datatype).reshape(len(table), -1, 2)
    return _capture(frames, dict(zip(labels, table[:, len(columns) :].T, strict=True)))


def read_rows(path: Path) -> Iterator[_Row]:
    """Give each row of a table that is not blank, with its line number."""
    return _rows(decode(read_bytes(path)).translate(_TYPOGRAPHY))


def _rows(text: str) -> Iterator[_Row]:
    """Give the rows that are not blank, without their empty cells at the end."""
    if "\0" in text:
        raise ValueError("it is not text")
    middle = re.split(r"[\r\n]+", text[max(len(text) // 2 - 2**14, 0) :][: 2**15])
    middle = [line for line in middle if re.search(r"[0-9]", line)] or [""]
    sample = re.sub(r'"[^"]*"', "0", middle[len(middle) // 2]).strip()
    delimiter = next((mark for mark in ";\t|" if mark in sample), None)
    delimiter = delimiter or ("," if "," in sample and not re.search(r"\d +-?\d", sample) else " ")
    lines = (line[1].strip(" ").removeprefix("# ") for line in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [*map(str.strip, cells)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from error


def _pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]


def _is_hex(row: _Row, columns: list[int]) -> bool:
    return all(re.fullmatch(r"[0-9A-Fa-f]+", cell) for cell in _pick(row.cells, columns))


def _find_header(
    rows: list[_Row], wanted: list[str] | None, expected_chains: Callable[[], int]
) -> tuple[list[str] | None, list[int], int]:
    """Return the header, the columns of I and Q in turn, and the first row after the header."""
    if wanted is not None and (len(wanted) % 2 or len(set(wanted)) < len(wanted)):
        raise ValueError("--columns must list an I and a Q column for each chain, each once")
    numbered = wanted is not None and all(re.fullmatch(r"[1-9][0-9]{0,5}", c) for c in wanted)
    if not numbered:
        for index, (_, cells) in reversed(list(enumerate(rows))):
            columns = _named_columns(cells) if wanted is None else _listed_columns(cells, wanted)
            if columns:  # the last that fits is no title; the first of its copies is the header
                return cells, columns, [row.cells for row in rows].index(cells, 0, index + 1) + 1
        if wanted is not None:
            raise ValueError(f"no row has each of the columns {', '.join(wanted)} once")
    columns = [int(number) - 1 for number in wanted or ()]
    for index, row in enumerate(rows):
        filled = [column for column, cell in enumerate(row.cells) if cell]
        used = columns or filled
        if len(used) > 1 and (all(map(is_number, _pick(row.cells, used))) or _is_hex(row, used)):
            above = rows[index - 1].cells if index else []
            header = above if len(above) == len(row.cells) else None
            if not columns and header is not None:
                raise ValueError(f"line {rows[index - 1].line} does not name I and Q; {_ASK}")
            if not columns and len(used) != 2 * expected_chains():
                raise ValueError(
                    f"line {row.line} has {len(used)} values, not an I and a Q for each of "
                    f"{expected_chains()} chains; {_ASK}"
                )
            return header, used, index
    raise ValueError(f"its first {_PREAMBLE_ROWS} rows have no columns of I and Q; {_ASK}")


def _words(name: str) -> list[str]:
    """Split a column's name, without any bus width or unit."""
    name = re.sub(r"\[\d+(:|\.\.)\d+\]|\([^\d()]*\)|\[[^\d\[\]]*\]", "", name[:200])
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("in-phase", "inphase")
    return re.findall(r"[a-z]+|[0-9]+", name)


def _listed_columns(cells: list[str], wanted: list[str]) -> list[int]:
    return [*map(cells.index, wanted)] if all(cells.count(name) == 1 for name in wanted) else []


def _named_columns(cells: list[str]) -> list[int]:
    """Pair the columns whose names differ only in I and Q. Numbers in the names order them."""
    found: dict[tuple[str, ...], tuple[list[int], list[int]]] = {}
    for column, words in enumerate(map(_words, cells)):
        marks = [index for index, word in enumerate(words) if word in _PARTS]
        if marks:
            part = _PARTS[words.pop(marks[-1])]
            found.setdefault(tuple(words), ([], []))[part].append(column)
    if not any(i and q for i, q in found.values()):
        return []
    for i, q in found.values():
        if len(i) != len(q):
            raise ValueError(f"the column {cells[max(i, q, key=len)[-1]]!r} has no partner; {_ASK}")
    names = list(found)
    if len({tuple(word for word in name if not word.isdigit()) for name in names}) == 1:
        names.sort(key=lambda name: [int(word) for word in name if word.isdigit()])
    return [column for name in names for pair in zip(*found[name], strict=True) for column in pair]


def _label_columns(header: list[str], taken: list[int]) -> dict[str, int]:
    labels: dict[str, int] = {}
    for column, name in enumerate(header):
        words = [word for word in _words(name.rpartition("/")[2]) if word not in _FILLERS]
        label = None if column in taken else _LABELS.get(" ".join(words))
        if label is not None and labels.setdefault(label, column) != column:
            raise ValueError(f"two columns name the {label}; remove one")
    return labels


def _capture(frames: Array, labels: dict[str, Array]) -> Capture:
    """Apply the columns of chain and beam numbers to (rows, chains, 2)."""
    for name, numbers in labels.items():
        if ((numbers % 1 != 0) | (numbers < 0) | (numbers > _core.MAX_BEAMS)).any():
            raise ValueError(f"the {name} column must hold whole numbers, counted from 0 or 1")
    beams = labels.get("beam")
    if "chain" in labels:
        counts = np.unique(labels["chain"], return_counts=True)[1]
        if frames.shape[1] > 1 or counts.min() != counts.max():
            raise ValueError(
                "with a chain column, give one I and Q, and as many rows to each chain"
            )
        rows = np.argsort(labels["chain"], kind="stable").reshape(len(counts), -1).T
        if beams is not None and (beams[rows] != beams[rows[:, :1]]).any():
            raise ValueError("the chains do not go through the beams together")
        frames, beams = frames[rows, 0], None if beams is None else beams[rows[:, 0]]

    def read(start: int, blocks: int, count: int) -> Array:
        return in_blocks(frames[start : start + blocks * count], blocks)

    capture = Capture(read, frames.shape[1], len(frames))
    if beams is not None:
        starts = np.flatnonzero(np.diff(beams, prepend=-1))
        capture.segments = Segments(starts, beams[starts].astype(int) - (beams.min() == 1), starts)
    return capture
