"""Numbers as a table's cells spell them."""

import math
import re
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..checks import Array

_NUMBER = re.compile(r"[-+]?(0x[0-9a-f]+|[.,]?[0-9][0-9.,]*(e[-+]?[0-9]+)?|nan|inf)", re.I)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_PLAIN_HEX = re.compile(r"[0-9A-Fa-f]+")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def read_numbers(
    rows: list[str], lines: Sequence[int], samples: int, hexadecimal: set[int], codes: bool
) -> Array:
    """Parse rows of cells that are joined by NUL, of which the first `samples` are I and Q.

    Columns in `hexadecimal` need no 0x. Nor do ADC `codes` of one width, with letters among them.
    """
    first = [cell for row in rows[:1000] for cell in row.split("\0")[:samples]]
    padded = len({*map(len, first)}) == 1 and all(map(_PLAIN_HEX.fullmatch, first))
    if codes and padded and not all(map(str.isdigit, first)):
        hexadecimal = hexadecimal | {*range(samples)}
    _check_separators(rows, lines, samples)
    width = rows[0].count("\0") + 1
    parsers: list[Callable[[str], float]] = [
        _hexadecimal if column in hexadecimal else _decimal for column in range(width)
    ]
    if not hexadecimal:
        with suppress(ValueError):  # the slow way below takes 0x too, and finds a bad cell
            table = np.loadtxt(
                (row.replace(",", ".") for row in rows), delimiter="\0", comments=None, ndmin=2
            )
            if len(table) == len(rows) and np.isfinite(table).all():
                return table
    values = array("d")
    for line, row in zip(lines, rows, strict=True):
        for parse, cell in zip(parsers, row.split("\0"), strict=False):
            try:
                value = parse(cell)
            except (ValueError, OverflowError):
                value = math.nan
            if not math.isfinite(value):
                hint = "; hexadecimal needs --datatype" if _PLAIN_HEX.fullmatch(cell) else ""
                raise ValueError(f"line {line}: {cell[:40]!r} is not a finite number{hint}")
            values.append(value)
    return np.frombuffer(values).reshape(len(rows), width)


def _hexadecimal(cell: str) -> float:
    return float(int(cell, 16))


def _decimal(cell: str) -> float:
    return _hexadecimal(cell) if cell[1:2] in ("x", "X") else float(cell.replace(",", "."))


def _check_separators(rows: list[str], lines: Sequence[int], samples: int) -> None:
    """Refuse points and commas that may group thousands, instead of marking decimals."""
    commas, points = (next((i for i, row in enumerate(rows) if m in row), None) for m in ",.")
    if commas is not None and points is not None:
        raise ValueError(
            f"line {lines[commas]} has a comma in a number and line {lines[points]} a point; "
            "save the numbers with one decimal mark and no thousands separator"
        )
    if commas is None and points is None:
        return
    doubtful, whole = None, False
    for line, row in zip(lines, rows, strict=True):
        for cell in row.split("\0")[:samples]:
            if "," not in cell and "." not in cell:
                whole = True
            elif _GROUPED.fullmatch(cell):
                doubtful = doubtful or f"line {line}: {cell[:40]!r}"
            else:
                return
    if doubtful and whole:
        raise ValueError(f"{doubtful} may have a thousands separator; save the numbers without one")


def read_codes(values: Array, datatype: str | None) -> Array:
    """Return int16 where the values are ADC codes that fit it, and otherwise floats."""
    whole = not (values % 1).any()
    if datatype is None:
        if whole and values.min() >= 0 < values.max():
            raise ValueError(
                "no value is negative, so these are ADC codes. Give --datatype with their bits: "
                "ci12, say, for two's complement, or cu12 for offset binary"
            )
        fits = whole and values.min() >= -32768 and values.max() < 32768
        return values.astype(np.int16) if fits else values
    match = re.fullmatch(r"c([iu])([2-9]|[12][0-9]|3[0-2])|cf(32|64)", datatype)
    if match is None:
        raise ValueError("the --datatype of a table is ciN or cuN for N bits, or cf32")
    if match[3]:
        return values
    bits, signed = int(match[2]), match[1] == "i"
    half = 2 ** (bits - 1)
    if not whole or values.min() < -half * signed or values.max() >= 2 * half:
        raise ValueError(
            f"the values, from {values.min():g} to {values.max():g}, are not {datatype}"
        )
    codes = (values + half * signed) % (2 * half) - half
    return np.asarray((codes * 2 ** (16 - bits)).astype(np.int16) if bits <= 16 else codes / half)
