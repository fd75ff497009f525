"""Finding the header of any table, its units, and where its rows of data begin."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, takewhile
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ..capture import Progress
from .cells import FAILED, is_complex, is_hex, is_missing, is_number, is_value, real
from .headings import split_unit, unit_of
from .rows import Row, pick, read_rows

_START_ROWS = 400  # by which a table is judged
_SETTINGS = 16  # rows of bare numbers that an instrument may put above a header of samples
_START_COMMENTS = 10_000
_COMMENT = re.compile(rf"(?!(?:{FAILED})$)(?:#+|%+|//|```) *")
_RULE = re.compile(r"[-=_*+: ]*")
_RADIX = re.compile(r"(?:radix - )?(?:hex|(?:un)?signed|binary|octal|ascii)", re.I)
_STAMP = re.compile(r"\d[-:/.]\d+[-:/.]\d|\d:\d\d(?!\S)")
_SUMMARY = re.compile(r"(?:(?:sub|grand )?totals?|sum|mean|average|median|std|stdev):?", re.I)

Score: TypeAlias = Callable[[list[str]], int]
Numbering: TypeAlias = Callable[[list[float], list[float]], bool]


class Sheet(NamedTuple):
    header: Row | None
    under: list[list[str]]  # the rows between the header and the data, of units or radixes
    titles: list[str]  # what stands above the header
    start: list[Row]  # the first rows of data
    rows: Iterator[Row]  # all of them, without comments, summaries and copies of the header
    width: int

    @property
    def names(self) -> list[str]:
        return [] if self.header is None else self.header.cells

    def unit(self, column: int) -> str:
        """Return the unit that a column's heading or the row of units states, or ""."""
        cells = [pick(cells, [column])[0] for cells in self.under]
        name = pick(self.names, [column])[0]
        stated = {split_unit(name)[1], *(unit_of(cell) or "" for cell in cells)} - {""}
        if len(stated) > 1:
            raise ValueError(f"the column {name[:40]!r} is in {' and in '.join(sorted(stated))}")
        return max(stated, default="")

    def shared_unit(self, columns: Iterable[int]) -> str:
        """Return the unit of columns that are read alike."""
        stated = {*map(self.unit, columns)} - {""}
        if len(stated) > 1:
            listed = " and ".join(sorted(stated))
            raise ValueError(f"its columns are in {listed}; save them all in one unit")
        return max(stated, default="")


def counts_columns(numbers: list[float], _below: list[float]) -> bool:
    """Whether these are pandas' names for columns that had none."""
    return len(numbers) > 2 and numbers == [*range(len(numbers))]


def read_sheet(
    path: Path,
    score: Score,
    numbering: Numbering = counts_columns,
    *,
    samples: bool = False,
    progress: Progress = lambda _: None,
) -> Sheet:
    """Find a table's parts. No row that may be data is passed over, so a damaged one is refused.

    Parameters
    ----------
    score
        Counts the cells of a row that are headings which the caller knows.
    numbering
        Tells whether a first row of numbers names the columns, given the numbers below it.
    samples
        It is a recording: hexadecimal needs no 0x, and settings may stand above it.
    """
    rows, first, plain = read_rows(path, progress), list[Row](), 0
    for row in rows:
        first.append(row)
        plain += not _COMMENT.match(row.cells[0])
        if plain == _START_ROWS or len(first) == _START_COMMENTS:
            break
    finder = _Finder(first, score, samples)
    top, begin = finder.find(numbering)
    above = [finder.as_header(row) for row in first[:begin]]
    header = None if top is None else above[top]
    between = [] if top is None else zip(first[top + 1 : begin], above[top + 1 :], strict=True)
    under = [
        bare.cells for row, bare in between if not finder.is_comment(row) or _is_units(bare.cells)
    ]
    copies = [] if top is None else [row.cells for row in first[top:begin]]

    def is_data(row: Row) -> bool:
        lead = row.cells[0]
        if lead[-1:].isdigit() and lead[0] in "-0123456789":  # most rows, quickly
            return row.cells not in copies
        return not (finder.is_comment(row) or _SUMMARY.fullmatch(lead) or row.cells in copies)

    return Sheet(
        header,
        under,
        [" ".join(row.cells) for row in above[:top]],
        [*filter(is_data, first[begin:])],
        filter(is_data, chain(first[begin:], rows)),
        finder.width if header is None else len(header.cells),
    )


def _is_units(cells: list[str]) -> bool:
    """Whether a row says how the columns are written, and not what they are."""
    known = [unit_of(cell) is not None or bool(_RADIX.fullmatch(cell)) for cell in cells if cell]
    return 2 * sum(known) > len(known) or all(map(_RULE.fullmatch, cells))


class _Finder:
    """Judges a table's first rows by the usual row of data among them."""

    def __init__(self, rows: list[Row], score: Score, samples: bool) -> None:
        self._rows, self._score, self._samples = rows, score, samples
        self._hex = samples and any(
            is_hex(cell) and not is_number(cell) and len(cell) > 1
            for row in rows[len(rows) // 2 :]
            for cell in row.cells
        )
        self._values = [
            tuple(column for column, cell in enumerate(row.cells) if self._is_value(cell))
            for row in rows
        ]
        # Where the first column holds names, #1 is one of them.
        self._named = not any(values[:1] == (0,) for values in self._values)
        self._live = [index for index, row in enumerate(rows) if not self.is_comment(row)]
        self.width = 0

    def _is_value(self, cell: str) -> bool:
        return is_value(cell) or (self._hex and is_hex(cell))

    def is_comment(self, row: Row) -> bool:
        lead = row.cells[0]
        return bool(_COMMENT.match(lead)) and not (self._named and re.fullmatch(r"#\d+", lead))

    def as_header(self, row: Row) -> Row:
        """Drop a comment's mark, and join what spaces have split, such as x and (mm)."""
        cells = row.cells
        if self.is_comment(row):
            cells = [_COMMENT.sub("", cells[0], count=1), *cells[1:]]
            cells = cells[1:] if not cells[0] and len(cells) > self.width > 0 else cells
        if len(cells) > self.width > 0 and not any(map(self._is_value, cells)):
            apart = " " if self.width == 1 else "\0"
            cells = re.sub(r"(?<![)\]])\0(?=[(\[])", " ", apart.join(cells)).split("\0")
        return Row(row.line, cells)

    def find(self, numbering: Numbering) -> tuple[int | None, int]:
        """Return the place of the header, if there is one, and that of the first row of data."""
        anchor = self._anchor()
        filled = [index for index in self._live if index > anchor and self._values[index]]
        if not filled:
            return (None if anchor < 0 else anchor), len(self._rows) if anchor < 0 else anchor + 1
        counts = Counter(self._values[index] for index in reversed(filled))
        usual = max(counts, key=lambda columns: counts[columns] * len(columns))
        alike = [index for index in filled if self._values[index] == usual]
        self.width = len(self._rows[alike[len(alike) // 2]].cells)
        begin = next(index for index in filled if {*usual} <= {*self._values[index]})
        above = [index for index in reversed(self._live) if anchor < index < begin]
        begin = min(takewhile(self._is_damaged, above), default=begin)
        top = self._header(max(anchor, 0), begin)
        if top is None or (top != anchor and len(self._rows[top].cells) != self.width):
            below = next((index for index in alike if index > begin), None)
            for index in begin, begin - 1:  # the second for a header behind a comment's mark
                if below is not None and self._numbers_columns(index, below, usual, numbering):
                    return index, index + 1
        # What lies between the header and the numbers is units, or else data that will be refused.
        for index in (i for i in self._live if (begin if top is None else top) < i < begin):
            if not self._describes(self._rows[index].cells):
                return top, index
        # Data further up were cut off by a row of text, which is then refused in its turn.
        stray = [i for i in filled if i < (begin if top is None else top) and self._is_damaged(i)]
        if len(stray) > (top is not None):
            return None, stray[0]
        return top, begin

    def _describes(self, cells: list[str]) -> bool:
        """Whether a row under the header says something about the columns."""
        if _is_units(cells):
            return True
        if any(map(self._is_value, cells)) or (self._samples and all(map(is_hex, cells))):
            return False
        return self._samples or len(cells) == self.width

    def _anchor(self) -> int:
        """The first row with the most known headings, unless data lie above it; or else -1."""
        cells = [self.as_header(row).cells for row in self._rows]
        scores = [0 if any(map(is_value, row)) else self._score(row) for row in cells]
        if not any(scores):
            return -1
        plain = [index for index in self._live if scores[index]]  # a comment may name columns too
        best = scores.index(max(scores))
        best = min(best, max(plain, key=scores.__getitem__, default=best))
        last = max((index for index in self._live if self._values[index]), default=best)
        numeric = sum(
            len(cells[index]) >= len(cells[best]) and bool(re.match(r"[-+(.]*\d", cells[index][0]))
            for index in self._live
            if index < best and self._values[index]
        )
        allowed = (scores[best] > 1) * (_SETTINGS if self._samples else 1)
        return best if best <= last and numeric <= allowed else -1

    def _is_damaged(self, index: int) -> bool:
        """Whether a row just above the data is data too, though some cell is no number."""
        cells, values = self._rows[index].cells, self._values[index]
        if all(map(is_missing, cells)):
            return True
        if not values or (self._samples and len(cells) == 1 < self.width) or _is_units(cells):
            return False
        if values[0] == 0 or not cells[0] or is_missing(cells[0]):
            return 2 * len(values) >= len(cells) or self._score(cells) == 0
        return len(cells) == self.width > 2 and 2 * len(values) > len(cells)

    def _header(self, first: int, end: int) -> int | None:
        """Choose among the rows above the data. A title is narrower, or has a date or a value."""
        ranks = {}
        for index in range(first, end):
            row = self._rows[index]
            cells = self.as_header(row).cells
            if not cells or any(map(_STAMP.search, cells)):
                continue
            score, values = self._score(cells), sum(map(is_value, cells))
            fits = len(cells) == self.width
            wanted = fits or score > 1 or (score and len(cells) > self.width)
            if wanted and (2 * values < len(cells) or (score > 1 and not self.is_comment(row))):
                plain, names = not self.is_comment(row), not _is_units(cells)
                ranks[index] = all((score, fits, plain, names)), score, names, fits, plain, index
        return max(ranks, key=ranks.__getitem__, default=None)

    def _numbers_columns(
        self, index: int, below: int, usual: tuple[int, ...], numbering: Numbering
    ) -> bool:
        """Whether a row is a header that names columns by numbers, as "time,-60,0,60" does."""
        cells, under = self.as_header(self._rows[index]).cells, self._rows[below].cells
        if index < 0 or len(cells) != self.width:
            return False
        columns = [column for column in usual if not math.isnan(real(cells[column]))]
        words = [cell for cell in cells if math.isnan(real(cell))]
        if not columns or any(map(is_complex, words)):
            return False
        numbers = [real(cells[column]) for column in columns]
        if numbers == [*range(len(numbers))] and (cells[0] == "" or any(map(is_complex, under))):
            return True
        labels = [cell for cell in under if not self._is_value(cell)]
        if self._score(words) > self._score(labels):
            return True
        return not any(map(is_missing, words)) and numbering(
            numbers, [real(under[column]) for column in columns]
        )
