"""Samples in a table with a row for each snapshot, as spreadsheets and logic analysers save it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ... import _core
from ...checks import Array
from ...options import option
from ..capture import Capture, Request, Segments, in_blocks
from ..tables.cells import Numbers, is_number, read_codes
from ..tables.columns import Layout, find_layout, is_hex, label_columns, split_columns
from ..tables.rows import PREAMBLE_ROWS, Row, check_width, pick, read_rows

_BATCH_CELLS = 2**17
_JUMP = 2.5  # steps of a time column, beyond what rounding can make of one


def read_csv(path: Path, request: Request) -> Capture:
    hints, rows = request.hints, read_rows(path, request.progress)
    start = list(islice(rows, PREAMBLE_ROWS))
    layout = find_layout(start, split_columns(hints.columns), request.channels)
    header, columns, first, pairs = layout
    labels = label_columns(header or [], columns)
    timed, warnings = labels.pop("time", None), []
    if "chain" in labels and header and _is_radio_channel(layout, header[labels["chain"]], request):
        warnings.append(
            f"the column {header[labels.pop('chain')]!r} is taken for the radio's channel, and "
            "passed over; one spacing in wavelengths serves all the rows"
        )
    picked = [*columns, *labels.values()]
    hexadecimal: frozenset[int] = frozenset()
    for row in [] if pairs else start[first : first + 2]:  # of units, or of radixes
        if any(map(is_number, pick(row.cells, columns))) or is_hex(row, columns):
            break
        radixes = pick(row.cells, picked)
        hexadecimal |= {index for index, radix in enumerate(radixes) if radix.endswith("HEX")}
        first += 1

    codes = hints.datatype is not None
    # A bad sample costs only its sweep, where the table can have others.
    several = request.snapshots is not None or "beam" in labels
    numbers = Numbers(
        len(columns), hexadecimal, codes=codes, pairs=pairs, gaps=several and not codes
    )
    samples, clock = _Samples(hints.datatype, pairs), _Clock()
    width = len(header or start[min(first, len(start) - 1)].cells)
    values = len(columns) * (1 + pairs)
    for lines, texts, times in _batches(chain(start[first:], rows), header, width, picked, timed):
        table = numbers.parse(texts, lines)
        samples.add(table[:, :values], dict(zip(labels, table[:, values:].T, strict=True)))
        if not labels:
            clock.add(times)
    numbers.finish()
    capture = samples.capture()
    capture.segments = capture.segments or clock.segments()
    capture.warnings += [*warnings, *filter(None, [numbers.first_gap])]
    return capture


def _is_radio_channel(layout: Layout, name: str, request: Request) -> bool:
    """A "channel" column numbers chains only where a row has one of several."""
    if "chain" in name.lower():
        return False
    if len(layout.columns) > 2 - layout.complex:
        return True
    with suppress(ValueError):  # the plan may be waiting for the file to tell its chains
        return request.files == 1 and request.channels() == 1
    return False


def _batches(
    rows: Iterable[Row], header: list[str] | None, width: int, picked: list[int], timed: int | None
) -> Iterator[tuple[list[int], list[str], list[str]]]:
    """Give the rows' line numbers, their picked cells joined by NUL, and their times."""
    rows, least = iter(rows), max(picked) + 1
    take = itemgetter(*picked) if len(picked) > 1 else itemgetter(slice(picked[0], least))
    while True:
        lines, texts, times, row = [], [], [], None
        for row in islice(rows, _BATCH_CELLS // len(picked) + 1):
            line, cells = row
            if cells != header:
                if not least <= len(cells) <= width:
                    check_width(row, least, width)
                lines.append(line)
                texts.append("\0".join(take(cells)))
                if timed is not None:
                    times.append(cells[timed] if timed < len(cells) else "")
        if row is None:
            return
        if lines:
            yield lines, texts, times


def beam_segments(beams: Array) -> Segments:
    """Return the stretches of a column of beams, counted from 0 or 1."""
    starts = np.flatnonzero(np.concatenate([[True], beams[1:] != beams[:-1]]))
    return Segments(starts, beams[starts].astype(int) - (beams.min() == 1))


def check_label(name: str, numbers: Array) -> Array:
    if ((numbers % 1 != 0) | (numbers < 0) | (numbers > _core.MAX_BEAMS)).any():
        raise ValueError(f"the {name} column must hold whole numbers, counted from 0 or 1")
    return numbers.astype(np.uint32)


class _Samples:
    """Gathers the batches as float32 or int16, by the number in any chain column."""

    def __init__(self, datatype: str | None, pairs: bool) -> None:
        self._datatype = datatype
        self._whole = datatype is None and not pairs  # so far, as an ADC's codes are
        self._finite, self._low, self._high = True, math.inf, -math.inf
        self._values: dict[int, bytearray] = defaultdict(bytearray)
        self._beams: dict[int, bytearray] = defaultdict(bytearray)
        self._frame = np.empty(0)

    def add(self, values: Array, labels: dict[str, Array]) -> None:
        labels = {name: check_label(name, numbers) for name, numbers in labels.items()}
        if "chain" in labels and values.shape[1] > 2:
            raise ValueError("with a chain column, a row has one I and one Q")
        if self._datatype is not None:
            values = read_codes(values, self._datatype)
        elif self._whole:
            finite = values[np.isfinite(values)]
            self._whole = not (finite % 1).any()
            self._finite &= finite.size == values.size
            self._low, self._high = finite.min(initial=self._low), finite.max(initial=self._high)
        with np.errstate(over="ignore"):  # the kernels report what is not finite
            values = values if values.dtype == np.int16 else values.astype(np.float32)
        self._frame = values[0]
        for number in np.unique(labels.get("chain", 0)).tolist():
            rows = labels["chain"] == number if "chain" in labels else slice(None)
            self._values[number] += values[rows].tobytes()
            if "beam" in labels:
                self._beams[number] += labels["beam"][rows].tobytes()

    def capture(self) -> Capture:
        if not self._values:
            raise ValueError("it has no rows of samples")
        if len({*map(len, self._values.values())}) > 1:
            raise ValueError(
                f"its chain or channel column has {len(self._values)} numbers, on unequal numbers "
                "of rows; if they are not chains, rename the column"
            )
        if self._whole and self._low >= 0 < self._high:
            raise ValueError(
                "no value is negative, so these are ADC codes. Give their bits: "
                f"{option('datatype', 'ci12')}, say, for two's complement, or cu12 for offset "
                "binary"
            )
        codes = self._whole and max(-self._low, self._high) <= 2**31
        narrow = codes and self._finite and self._low >= -32768 and self._high < 32768
        shape = (-1, len(self._frame) // 2, 2)
        parts = [
            np.frombuffer(content, self._frame.dtype).reshape(shape)
            for _, content in sorted(self._values.items())
        ]

        def read(start: int, blocks: int, count: int) -> Array:
            frames = np.concatenate([part[start : start + blocks * count] for part in parts], 1)
            if codes:  # all count as int16 codes do, so that one large value changes no power
                frames = frames.astype(np.int16) if narrow else frames / np.float32(32768)
            return in_blocks(frames, blocks)

        fixed = bool(narrow or self._frame.dtype == np.int16)
        capture = Capture(read, len(parts) * shape[1], len(parts[0]), fixed)
        if self._beams:
            beams, *others = self._beams.values()
            if any(other != beams for other in others):
                raise ValueError("the chains do not go through the beams together")
            capture.segments = beam_segments(np.frombuffer(beams, np.uint32))
        return capture


class _Clock:
    """Finds the jumps in a column of times, in any unit. One that is not numbers is passed over."""

    def __init__(self) -> None:
        self._rows, self._last, self._step = 0, np.empty(0), math.nan
        self._starts, self._missing = [np.zeros(1, int)], [np.zeros(1)]

    def add(self, cells: list[str]) -> None:
        try:
            times = np.append(self._last, [float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            self._step = 0.0
            return
        with np.errstate(all="ignore"):
            steps = np.diff(times)
            if math.isnan(self._step) and len(steps):
                usual = np.sort(steps)[len(steps) // 2]
                plain = steps[(steps >= 0) & (steps <= _JUMP * usual)]
                self._step = float(plain.mean()) if usual > 0 else 0.0
            if 0 < self._step < math.inf:
                steps /= self._step
                jumps = np.flatnonzero(((steps > _JUMP) | (steps < 0)) & (abs(steps) < 2**31))
                self._starts.append(jumps + self._rows + 1 - len(self._last))
                self._missing.append(steps[jumps].round() - 1)
        self._rows, self._last = self._rows + len(cells), times[-1:]

    def segments(self) -> Segments | None:
        starts = np.concatenate(self._starts)
        if len(starts) == 1 or not self._step:
            return None
        clock = starts + np.concatenate(self._missing).cumsum().astype(int)
        return Segments(starts, clock=clock, witness="the time column")
