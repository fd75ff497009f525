"""Telling from the samples alone whether an ADC clipped."""

import math

import numpy as np

from ..checks import Array

_WARNING = "samples clip at the ADC's full scale, which can make false sources; lower the gain"
_FEWEST = 8
_FRACTION = 1e-4
_CODES = 128  # between 0 and a rail. With fewer, weak signals pile up at their extremes too.


class ClipMeter:
    """Counts values that pile up at a rail.

    An ADC's codes may be justified either way, or scaled to floats, so any power of two is a rail
    if nothing lies beyond it.
    """

    def __init__(self) -> None:
        self._rail = 0.0
        self._clipped = 0
        self._values = 0

    def add(self, samples: Array) -> None:
        """Take int16 or complex64 samples."""
        values = samples[..., None].view(np.float32) if samples.dtype.kind == "c" else samples
        self._values += values.size
        low, high = values.min(initial=0), values.max(initial=0)
        peak = max(-float(low), float(high))
        if not 0 < peak < math.inf:
            return
        rail = 2.0 ** math.ceil(math.log2(peak))
        if rail > self._rail:
            self._rail, self._clipped = rail, 0
        if peak >= self._rail * (1 - 1 / _CODES) and _is_fine(values, rail):
            self._clipped += sum(int(np.count_nonzero(values == end)) for end in (low, high) if end)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (_WARNING,) if self._clipped >= max(_FEWEST, _FRACTION * self._values) else ()


def _is_fine(values: Array, rail: float) -> bool:
    """Whether the rail is that of int16, or the values have enough steps below it."""
    if rail == 32768:
        return True
    return bool((values.flat[:1024].astype(float) % (2 * rail / _CODES)).any())
