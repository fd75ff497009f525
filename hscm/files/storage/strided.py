"""An array that stays in its file, and reading it in the order of time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...checks import Array
from .mapped import Pipe, Region, in_memory

_REACH_BYTES = 2**25  # the most that one window spans


class Strided(NamedTuple):
    """As a NumPy array, with strides in bytes from `offset` within `data`."""

    data: Region
    dtype: np.dtype[np.generic]
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    offset: int = 0

    def transpose(self, order: Sequence[int]) -> "Strided":
        shape = tuple(self.shape[axis] for axis in order)
        strides = tuple(self.strides[axis] for axis in order)
        return Strided(self.data, self.dtype, shape, strides, self.offset)

    def narrow(self, axis: int, start: int, end: int) -> "Strided":
        shape = (*self.shape[:axis], end - start, *self.shape[axis + 1 :])
        offset = self.offset + start * self.strides[axis]
        return Strided(self.data, self.dtype, shape, self.strides, offset)

    def load(self) -> Array:
        """Return the values: in place if one window holds them, and otherwise gathered."""
        span = self.dtype.itemsize
        for length, stride in zip(self.shape, self.strides, strict=True):
            span += (length - 1) * stride
        if span <= _REACH_BYTES or isinstance(self.data.file, Pipe):
            window = self.data.window(self.offset, span)
            return np.ndarray(self.shape, self.dtype, window, 0, self.strides)
        order = sorted(range(len(self.shape)), key=lambda axis: -self.strides[axis])
        stored = self.transpose(order)
        values = np.empty(stored.shape, self.dtype)
        stored._gather(values, 0)
        return values.transpose(np.argsort(order))

    def _gather(self, values: Array, axis: int) -> None:
        """Fill `values` window by window. The strides descend."""
        step = _REACH_BYTES // 2 // self.strides[axis]
        for start in range(0, self.shape[axis], step or 1):
            part = self.narrow(axis, start, min(start + (step or 1), self.shape[axis]))
            target = values[(slice(None),) * axis + (slice(start, start + (step or 1)),)]
            if step:
                target[...] = part.load()
            else:
                part._gather(target, axis + 1)

    def in_time(self, depth: int, start: int, blocks: int, count: int) -> Array:
        """Return (blocks, count, other axes), where the first `depth` axes together count time."""
        boxes = self._boxes(0, depth, start, start + blocks * count)
        others = self.shape[depth:]
        if len(boxes) == 1:
            return boxes[0].load().reshape(blocks, count, *others)
        pieces = [box.load().reshape(-1, *others) for box in boxes]
        return np.concatenate(pieces).reshape(blocks, count, *others)

    def _boxes(self, axis: int, depth: int, start: int, end: int) -> list["Strided"]:
        """Cover a stretch of time: part of a step of `axis`, whole steps, and part of another."""
        step = math.prod(self.shape[axis + 1 : depth])
        first, last = -(-start // step), end // step

        def within(index: int) -> list[Strided]:
            span = max(start - index * step, 0), min(end - index * step, step)
            return self.narrow(axis, index, index + 1)._boxes(axis + 1, depth, *span)

        if first > last:
            return within(last)
        return [
            *(within(first - 1) if start % step else ()),
            *([self.narrow(axis, first, last)] if first < last else ()),
            *(within(last) if end % step else ()),
        ]


def packed(data: Region, dtype: np.dtype[np.generic], shape: Sequence[int]) -> Strided:
    """Return the array that starts `data`, with its last axis varying fastest."""
    data = data.part(0, math.prod(shape) * dtype.itemsize)
    strides = (math.prod(shape[axis + 1 :]) * dtype.itemsize for axis in range(len(shape)))
    return Strided(data, dtype, tuple(map(int, shape)), tuple(strides))


def from_array(array: Array) -> Strided:
    return packed(in_memory(array), array.dtype, array.shape)


def reverse(array: Strided) -> Strided:
    return array.transpose(range(len(array.shape))[::-1])
