"""Numbers as a table's cells spell them."""

import cmath
import math
import re
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ...checks import Array
from ...options import option

_DECIMAL = r"(?:[.,]?[0-9][0-9.,]*(?:e[-+]?[0-9]+)?|nan|inf)"
_NUMBER = re.compile(rf"[-+]?(0x[0-9a-f]+|{_DECIMAL})", re.I)
_UNIT = r" ?\*?(?:im|[ij])"
_COMPLEX = re.compile(rf"\(? ?(?:[-+]?{_DECIMAL} ?(?=[-+]))?[-+]? ?-?{_DECIMAL}{_UNIT}\)?", re.I)
_IMAGINARY = re.compile(rf"{_UNIT}(?=\)?$)", re.I)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_OWN_UNIT = re.compile(r"(?<=[0-9]) ?(?:db(?:m|fs)?|deg|[\u00b0\ufffd])$", re.I)
_MISSPELT = re.compile(r"\([0-9.,]+\)|[-+]?[0-9][0-9.,]*[-%]")
# A spreadsheet's marks of a cell that failed or is too narrow.
FAILED = r"#(?:N/A|NV|[A-Z/0]+[!?])|#{3,}"
_MISSING = re.compile(rf"{FAILED}|n/?a|n\.a\.|null|none|\?+|err(?:or)?|missing", re.I)
_PLAIN_HEX = re.compile(r"[0-9A-Fa-f]+")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_complex(cell: str) -> bool:
    """Whether it is such as (1+2j), 1 - 2i or 2j."""
    return _COMPLEX.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether it is meant as a number, even if it will be refused, as (3) and 3- are."""
    return is_number(_OWN_UNIT.sub("", cell)) or is_complex(cell) or bool(_MISSPELT.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def real(cell: str) -> float:
    """Return a cell's number, or NaN if it has none."""
    try:
        return _decimal(cell)
    except (ValueError, OverflowError):
        return math.nan


def is_hex(cell: str) -> bool:
    return _PLAIN_HEX.fullmatch(cell) is not None


class Numbers:
    """Parses a table in batches of rows, whose cells are joined by NUL.

    Parameters
    ----------
    values
        How many of a row's first cells are measured values; any others are labels.
    hexadecimal
        Columns that need no 0x. Nor do ADC `codes` of one width, with letters among them.
    pairs
        The values are complex, and each gives two columns of the result.
    gaps
        Values may be NaN, infinite, empty or marked as missing. `first_gap` then says where.
    """

    def __init__(
        self,
        values: int,
        hexadecimal: frozenset[int] = frozenset(),
        *,
        codes: bool = False,
        pairs: bool = False,
        gaps: bool = False,
    ) -> None:
        self._values, self._hexadecimal = values, hexadecimal
        self._codes, self._pairs, self._gaps = codes and not pairs, pairs, gaps
        self.first_gap: str | None = None
        self._marks: dict[str, int] = {}  # the first line with a comma, and with a point
        self._doubtful: str | None = None
        self._whole = self._decimals = False

    def parse(self, rows: list[str], lines: Sequence[int]) -> Array:
        if self._codes:
            self._codes = False
            first = [cell for row in rows[:1000] for cell in row.split("\0")[: self._values]]
            padded = len({*map(len, first)}) == 1 and all(map(_PLAIN_HEX.fullmatch, first))
            if padded and not all(map(str.isdigit, first)):
                self._hexadecimal |= {*range(self._values)}
        self._note_separators(rows, lines)
        if not self._hexadecimal and all(rows):  # NumPy would skip an empty one
            with suppress(ValueError):  # the slow way below takes 0x too, and finds a bad cell
                table = self._by_numpy(rows)
                if len(table) == len(rows) and np.isfinite(table).all():
                    return table
        parsers: list[Callable[[str], complex]] = [
            _hexadecimal if column in self._hexadecimal else _decimal
            for column in range(rows[0].count("\0") + 1)
        ]
        if self._pairs:
            parsers[: self._values] = [_complex] * self._values
        values = array("d")
        for line, row in zip(lines, rows, strict=True):
            for column, (parse, cell) in enumerate(zip(parsers, row.split("\0"), strict=False)):
                try:
                    value = parse(cell)
                except (ValueError, OverflowError):
                    if cell and not is_missing(cell):
                        raise ValueError(_complaint(line, cell)) from None
                    value = math.nan
                if not cmath.isfinite(value):
                    if not self._gaps or column >= self._values:
                        raise ValueError(_complaint(line, cell))
                    self.first_gap = self.first_gap or _complaint(line, cell)
                values.extend((value.real, value.imag) if parse is _complex else (value.real,))
        return np.frombuffer(values).reshape(len(rows), -1)

    def _by_numpy(self, rows: list[str]) -> Array:
        texts = (row.replace(",", ".") for row in rows)
        if not self._pairs:
            return np.loadtxt(texts, delimiter="\0", comments=None, ndmin=2)
        texts = (t.replace(" + ", "+").replace(" - ", "-").replace("i", "j") for t in texts)
        table = np.loadtxt(texts, complex, delimiter="\0", comments=None, ndmin=2)
        values, labels = table[:, : self._values].copy(), table[:, self._values :]
        if labels.imag.any():
            raise ValueError("a label is complex")
        return np.hstack([values.view(float), labels.real])

    def _note_separators(self, rows: list[str], lines: Sequence[int]) -> None:
        text = "\n".join(rows)
        marks = [mark for mark in ",." if mark in text]
        for mark in {*marks} - self._marks.keys():
            self._marks[mark] = next(n for n, row in zip(lines, rows, strict=True) if mark in row)
        if len(self._marks) > 1:
            raise ValueError(
                f"line {self._marks[',']} has a comma in a number and line {self._marks['.']} a "
                "point; save the numbers with one decimal mark and no thousands separator"
            )
        self._whole |= not marks
        if self._decimals or not marks:
            return
        for line, row in zip(lines, rows, strict=True):
            for cell in row.split("\0")[: self._values]:
                for number in re.findall(_DECIMAL, cell, re.I) if self._pairs else [cell]:
                    if marks[0] not in number:
                        self._whole = True
                    elif _GROUPED.fullmatch(number):
                        self._doubtful = self._doubtful or f"line {line}: {cell[:40]!r}"
                    else:
                        self._decimals = True
                        return

    def finish(self) -> None:
        """Refuse points and commas that may group thousands, instead of marking decimals."""
        if self._doubtful and self._whole and not self._decimals:
            raise ValueError(
                f"{self._doubtful} may have a thousands separator; save the numbers without one"
            )


def _complaint(line: int, cell: str) -> str:
    hint = f"; hexadecimal needs {option('datatype')}" if _PLAIN_HEX.fullmatch(cell) else ""
    return f"line {line}: {cell[:40]!r} is not a finite number{hint}"


def _hexadecimal(cell: str) -> float:
    return float(int(cell, 16))


def _decimal(cell: str) -> float:
    if cell[1:2] in ("x", "X"):
        return _hexadecimal(cell)
    return float((cell if cell[-1:].isdigit() else _OWN_UNIT.sub("", cell)).replace(",", "."))


def _complex(cell: str) -> complex:
    cell = cell.replace(",", ".")
    try:
        return complex(cell)
    except ValueError:
        if not is_complex(cell):
            raise
        return complex(_IMAGINARY.sub("j", cell).replace(" ", "").replace("+-", "-"))


def read_codes(values: Array, datatype: str) -> Array:
    """Return int16 where the values are ADC codes that fit it, and otherwise floats."""
    match = re.fullmatch(r"c([iu])([2-9]|[12][0-9]|3[0-2])|cf(32|64)", datatype)
    if match is None:
        raise ValueError(f"the {option('datatype')} of a table is ciN or cuN for N bits, or cf32")
    if match[3]:
        return values
    bits, signed = int(match[2]), match[1] == "i"
    half = 2 ** (bits - 1)
    if (values % 1).any() or values.min() < -half * signed or values.max() >= 2 * half:
        raise ValueError(
            f"the values, from {values.min():g} to {values.max():g}, are not {datatype}"
        )
    codes = (values + half * signed) % (2 * half) - half
    return np.asarray((codes * 2 ** (16 - bits)).astype(np.int16) if bits <= 16 else codes / half)
