"""SigMF's capture segments, with the fields of its `spatial` extension."""

import io
import math
import struct
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ...checks import Array
from ..capture import Capture, Segments

_PLAIN, _EXTRA = struct.Struct("=4qd"), struct.Struct("=2d")
_COLUMNS = [(name, "i8") for name in ("start", "beam", "header", "clock")] + [("frequency", "f8")]
_EXTRA_COLUMNS = [("stamp", "f8"), ("phase", "f8")]
_WHOLE_FIELDS = "core:sample_start, hscm:beam, core:header_bytes and core:global_index"
_ABSENT = -(2**63)
_MAX_METRES = 1e9


class SegmentReader:
    """Packs each segment as JSON yields it: a million dictionaries would fill the memory."""

    def __init__(self, text: str) -> None:
        full = "datetime" in text or "spatial" in text
        self.shrink = self._pack_full if full else _pack_plain
        self._type = np.dtype(_COLUMNS + _EXTRA_COLUMNS * full)
        self._geometry: Any = None
        self._warnings: dict[str, None] = {}

    def _pack_full(self, fields: dict[str, Any]) -> Any:
        packed = _pack_plain(fields)
        if not isinstance(packed, bytes):
            return packed
        if (geometry := fields.get("spatial:element_geometry")) is not None:
            self._geometry = self._geometry or geometry
            if geometry != self._geometry:
                self._warnings["spatial:element_geometry changes, but one array is used"] = None
        if fields.get("spatial:calibration") is not None:
            said = (
                "a segment holds a calibration signal (spatial:calibration), and is read as a scene"
            )
            self._warnings[said] = None
        try:
            stamp = _seconds(fields.get("core:datetime"))
            return packed + _EXTRA.pack(stamp, fields.get("spatial:phase_offset", 0.0))
        except struct.error:
            return None

    def table(self, captures: Any) -> Array:
        if not isinstance(captures, list) or not all(type(item) is bytes for item in captures):
            raise ValueError(
                f"each capture segment needs core:sample_start; {_WHOLE_FIELDS} are whole numbers, "
                "and core:frequency and spatial:phase_offset are numbers"
            )
        packed = io.BytesIO()
        packed.writelines(captures or [self.shrink({"core:sample_start": 0})])
        captures.clear()
        table = np.frombuffer(packed.getbuffer(), self._type)
        if any(((table[n] < 0) & (table[n] != _ABSENT)).any() for n in ("beam", "clock")) or (
            min(table["start"].min(), table["header"].min()) < 0
        ):
            raise ValueError(f"{_WHOLE_FIELDS} must not be negative")
        if (np.diff(table["start"]) < 0).any():
            raise ValueError("its capture segments are not in the order of their core:sample_start")
        return table

    def describe(self, capture: Capture, table: Array, starts: Array) -> None:
        """Give the capture what its segments say."""
        unlabelled = table["beam"] == _ABSENT
        if unlabelled.any() and not unlabelled.all():
            raise ValueError(
                f"capture segment {unlabelled.argmax()} has no hscm:beam; "
                "a segment inherits nothing from the one before"
            )
        segments = Segments(starts, None if unlabelled[0] else table["beam"], _clock(table))
        if "stamp" in (self._type.names or ()):
            stamps, phases = table["stamp"], table["phase"]
            if not np.isfinite(phases).all():
                raise ValueError("spatial:phase_offset must be finite")
            if (np.diff(stamps) > 0).all() and np.isfinite(stamps[0]):  # else they are too coarse
                segments = segments._replace(stamps=stamps)
            if phases.any():
                each = np.broadcast_to(phases[:, None], (len(phases), capture.channels))
                segments = segments._replace(phases=each)
        capture.segments, capture.positions = segments, read_geometry(self._geometry)
        capture.warnings += self._warnings
        if table["clock"][0] != _ABSENT:
            capture.origin = int(table["clock"][0]) - int(starts[0])
        tuned = table["frequency"][(table["frequency"] > 0) & (table["frequency"] < math.inf)]
        capture.frequency = float(tuned[0]) if len(tuned) else None
        if len(tuned) and tuned.max() / 1.001 > tuned.min():
            capture.warnings.append(
                "core:frequency changes, but one spacing in wavelengths is used"
            )


def _pack_plain(fields: dict[str, Any]) -> Any:
    if "core:sample_start" not in fields:
        return fields
    try:
        return _PLAIN.pack(
            fields["core:sample_start"],
            fields.get("hscm:beam", _ABSENT),
            fields.get("core:header_bytes", 0),
            fields.get("core:global_index", _ABSENT),
            fields.get("core:frequency", 0.0),
        )
    except struct.error:
        return None


def _seconds(text: Any) -> float:
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _clock(table: Array) -> Array | None:
    """A segment that states no core:global_index follows the one before without a gap."""
    stated = table["clock"] != _ABSENT
    if not stated[1:].any():
        return None
    latest = np.maximum.accumulate(np.where(stated, np.arange(len(table)), 0))
    ahead = np.where(stated, table["clock"], table["start"]) - table["start"]
    return np.asarray(table["start"] + ahead[latest])


def read_geometry(points: Any) -> Array | None:
    """Return spatial:element_geometry in metres, unless it is absent or a point is unknown."""
    try:
        positions = np.array([point["point"] for point in points], float)
    except (TypeError, ValueError, KeyError, OverflowError):
        return None
    return (
        positions if positions.shape[1:] == (3,) and (abs(positions) < _MAX_METRES).all() else None
    )
