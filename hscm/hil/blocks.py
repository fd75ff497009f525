"""Samples as they lie in a target's memory, and the sums and means that they must give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..reference import exact, formats
from ..reference.formats import Format


class Block(NamedTuple):
    """The arguments of one call of hscm_accumulate_*(), and the length of its buffer."""

    beam: int
    snapshots: int
    chain_stride: int
    snapshot_stride: int
    words: int


class CodedBlock(NamedTuple):
    """The same for hscm_stream_add_*(), and then the fields of the block's hscm_format."""

    beam: int
    snapshots: int
    skip: int
    words: int
    layout: int
    flags: int
    bits: int
    shift: int
    stride: int

    @property
    def format(self) -> Format:
        return Format(self.layout, self.flags, self.bits, self.shift, self.stride)


class Piece(NamedTuple):
    """Samples for a beam, (chains, snapshots[, 2]), and how they lie in the target's memory."""

    beam: int
    samples: Array
    strides: tuple[int, int] | None = None  # of chains and snapshots; planar by default
    slack: int = 0  # words after the last sample; an odd number misaligns the first
    format: Format | None = None  # in place of those two
    skip: int = 0  # with a format: the snapshots at the start that do not count


def as_parts(array: Array) -> Array:
    """Complex to float32 with a last axis of 2."""
    if array.dtype.kind != "c":
        return array
    return np.ascontiguousarray(array, np.complex64)[..., None].view(np.float32)


def _lay_out(piece: Piece) -> tuple[Block | CodedBlock, Array]:
    """Return a piece's block and its words. Those of a stated byte order are read little-endian."""
    parts = as_parts(piece.samples)
    chains, snapshots, _ = parts.shape
    if piece.format is not None:
        data = b"".join(formats.encode(piece.format, piece.samples, "<"))
        words = np.frombuffer(data, parts.dtype.newbyteorder("<")).astype(parts.dtype)
        return CodedBlock(piece.beam, snapshots, piece.skip, len(words), *piece.format), words
    chain_stride, snapshot_stride = piece.strides or (snapshots, 1)
    places = np.add.outer(np.arange(chains) * chain_stride, np.arange(snapshots) * snapshot_stride)
    # What lies between the samples would show in a result.
    words = np.full(2 * places.max() + 2 + piece.slack, 12345, parts.dtype)
    words[np.add.outer(2 * places, [0, 1])] = parts
    return Block(piece.beam, snapshots, chain_stride, snapshot_stride, len(words)), words


def lay_out(pieces: Sequence[Piece]) -> tuple[tuple[Block | CodedBlock, ...], Array]:
    """Return the pieces' blocks, and their words end to end."""
    laid = [_lay_out(piece) for piece in pieces]
    words = np.concatenate([words for _, words in laid]) if laid else np.empty(0, np.int16)
    return tuple(block for block, _ in laid), words


def _converted(piece: Piece) -> Array:
    """The samples that count, less the low bits that the format lacks."""
    samples = piece.samples[:, piece.skip :]
    if piece.format is None or not piece.format.bits:
        return samples
    unused = 16 - piece.format.bits
    return np.asarray(samples >> unused << unused)


def correlate(beams: int, pieces: Sequence[Piece]) -> tuple[Array, Array, int]:
    """Return the reference's sums, its means and their exponent."""
    first = pieces[0]
    chains, fixed = len(first.samples), first.samples.dtype.kind == "i"
    centred = first.format is not None and first.format.flags & formats.REMOVE_DC
    sums = np.zeros((beams, chains, chains), np.int64 if fixed else np.float64)
    totals, counts = np.zeros((beams, chains, 2), sums.dtype), np.zeros(beams, np.int64)
    for piece in pieces:
        beam, samples = piece.beam, _converted(piece)
        counts[beam] += samples.shape[1]
        if fixed:
            sums[beam] += exact.accumulate_q15(samples)
            totals[beam] += formats.totals_q15(samples)
        else:
            sums[beam] = exact.accumulate_f32(samples, sums[beam])
            if centred:
                totals[beam] = formats.totals_f32(samples, totals[beam])
    if centred and fixed:
        return sums, *formats.centred_means_q15(sums, totals, counts)
    if centred:
        return sums, formats.centred_means_f32(sums, totals, counts), 0
    if fixed:
        return sums, *exact.means_q15(sums, counts)
    return sums, exact.means_f32(sums, counts), 0
