"""Samples in a table with a row for each snapshot, as spreadsheets and logic analysers save it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ...checks import Array
from ...options import option
from ..capture import Capture, Request, in_blocks
from ..tables.cells import Numbers, read_codes
from ..tables.columns import Layout, find_layout, known_headings, label_columns, split_columns
from ..tables.rows import check_width, pick
from ..tables.sheet import Sheet, read_sheet
from .labels import Clock, Steering, beam_segments, check_label

_BATCH_CELLS = 2**17


def read_csv(path: Path, request: Request) -> Capture:
    hints, wanted = request.hints, split_columns(request.hints.columns)
    sheet = read_sheet(
        path, lambda cells: known_headings(cells, wanted), samples=True, progress=request.progress
    )
    columns, pairs = layout = find_layout(sheet, wanted, request.channels)
    sheet.shared_unit(columns)
    header, warnings = sheet.names, []
    labels = label_columns(header, columns)
    counted, aimed = labels.pop("count", None), labels.pop("angle", None)
    timed = labels.pop("time", counted)
    if "chain" in labels and header and _is_radio_channel(layout, header[labels["chain"]], request):
        warnings.append(
            f"the column {header[labels.pop('chain')]!r} is taken for the radio's channel, and "
            "passed over; one spacing in wavelengths serves all the rows"
        )
    picked = [*columns, *labels.values()]
    hexadecimal = frozenset(
        index
        for cells in sheet.under
        for index, radix in enumerate(pick(cells, picked))
        if radix.endswith("HEX")
    )

    codes = hints.datatype is not None
    # A bad sample costs only its sweep, where the table can have others.
    several = request.snapshots is not None or "beam" in labels
    numbers = Numbers(
        len(columns), hexadecimal, codes=codes, pairs=pairs, gaps=several and not codes
    )
    samples, clock = _Samples(hints.datatype, pairs), Clock(counts=timed == counted)
    steering, values = Steering(), len(columns) * (1 + pairs)
    for lines, texts, times, angles in _batches(sheet, picked, timed, aimed):
        table = numbers.parse(texts, lines)
        samples.add(table[:, :values], dict(zip(labels, table[:, values:].T, strict=True)))
        if not labels:
            clock.add(times)
            steering.add(angles)
    numbers.finish()
    capture = samples.capture()
    if aimed is not None and not labels:
        plan = request.planner(None, {"chains": capture.channels * request.files})
        capture.segments = steering.segments(plan, sheet.unit(aimed), warnings)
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
    sheet: Sheet, picked: list[int], timed: int | None, aimed: int | None
) -> Iterator[tuple[list[int], list[str], list[str], list[str]]]:
    """Give the rows' line numbers, their picked cells joined by NUL, their times and angles."""
    least = max(picked) + 1
    take = itemgetter(*picked) if len(picked) > 1 else itemgetter(slice(picked[0], least))
    while batch := list(islice(sheet.rows, _BATCH_CELLS // max(sheet.width, 1) + 1)):
        for row in batch:
            if not least <= len(row.cells) <= sheet.width:
                check_width(row, least, sheet.width)
        times, angles = (
            [] if column is None else ["".join(cells[column : column + 1]) for _, cells in batch]
            for column in (timed, aimed)
        )
        yield (
            [row.line for row in batch],
            ["\0".join(take(row.cells)) for row in batch],
            times,
            angles,
        )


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
