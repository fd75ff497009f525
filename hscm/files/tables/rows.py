"""The rows of a text table, however it is encoded and delimited."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..capture import Progress
from ..storage.text import encoding_of, read_bytes

_PIECE = 2**20  # characters
_MAX_LINE = 2**24
_SAMPLE_BYTES = 2**16
_MARKS = ("#", "%", "//")
_REMARK = re.compile(r"(?<=[0-9])[ \t]+#\s.*")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ", "\u200b\ufeff\x1a")
_TYPOGRAPHY |= {wide: wide - 0xFEE0 for wide in range(0xFF0B, 0xFF1A)}  # full-width numbers


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path, progress: Progress = lambda _: None) -> Iterator[Row]:
    """Give the rows without their empty cells at the end, and no blank rows."""
    data = read_bytes(path)
    encoding = encoding_of(data)
    lines, delimiter = map(_tidy, _lines(data, encoding, progress)), _delimiter(data, encoding)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [*map(str.strip, cells)]
            while cells and not cells[-1]:
                cells.pop()
            if delimiter == " " and cells and cells[0] in _MARKS:  # which is no cell of its own
                cells[:2] = [" ".join(cells[:2])]
            if cells:
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from error


def _tidy(line: str) -> str:
    """Drop a remark after the numbers, and a comment's stray quote, which would join lines."""
    line = line.strip(" ")
    if line.startswith(_MARKS):
        line = line.replace('"', "") if line.count('"') % 2 else line
    elif "#" in line and '"' not in line:
        line = _REMARK.sub("", line)
    return line + "\n"


def _lines(data: bytes, encoding: str, progress: Progress) -> Iterator[str]:
    """Decode a piece at a time: the whole text could take four times the file's size."""
    file, rest, done = io.BytesIO(data), "", 0
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        while piece := text.read(_PIECE):
            if "\0" in piece:
                raise ValueError("it is not text")
            *lines, rest = (rest + piece.translate(_TYPOGRAPHY)).split("\n")
            if len(rest) > _MAX_LINE:
                raise ValueError(f"a line is limited to {_MAX_LINE} characters")
            yield from lines
            progress(file.tell() - done)
            done = file.tell()
    yield rest


def _delimiter(data: bytes, encoding: str) -> str:
    """Judge by a line from the middle, which is neither a title nor a header."""
    start = max(len(data) - _SAMPLE_BYTES, 0) // 8 * 4
    text = data[start : start + _SAMPLE_BYTES].decode(encoding, "replace").translate(_TYPOGRAPHY)
    lines = [line for line in re.split(r"[\r\n]+", text) if re.search(r"[0-9]", line)] or [""]
    middle = [_tidy(line) for line in lines if not line.lstrip().startswith(_MARKS)] or lines
    centre = len(middle) // 2  # or the line after it, if this is a mere label such as "Scan 2"
    line = max(middle[centre : centre + 2], key=lambda line: len(re.findall("[0-9]+", line)) > 1)
    sample = re.sub(r'"[^"]*"', "0", line).strip()
    sample = re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", sample)  # a date and its time are one cell
    sample = re.sub(r"(?<=\d) (?=[-+] ?[\d.]+(e[-+]?\d+)?[ij])", "", sample)  # and so is 1 -2i
    delimiter = next((mark for mark in ";\t|" if mark in sample), None)
    spaced = re.search(r"[\dij)] +[-(]*\d", sample)
    return delimiter or ("," if "," in sample and not spaced else " ")


def pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]


def check_width(row: Row, least: int, width: int) -> None:
    if not least <= len(row.cells) <= width:
        raise ValueError(
            f"line {row.line} has {len(row.cells)} values, not {width}: it is cut short, is not "
            "data, or has commas within its numbers"
        )
