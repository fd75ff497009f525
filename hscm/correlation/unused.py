"""Leaving out the snapshots that are NaN on every chain, as an unused subcarrier's are."""

import numpy as np

from ..checks import Array


def has_unused(blocks: Array) -> bool:
    """Whether (..., chains, snapshots) holds any. If it does not, this reads only one chain."""
    if blocks.dtype.kind != "c" or not np.isnan(blocks[..., 0, :]).any():
        return False
    return bool(np.isnan(blocks).all(-2).any())


def used(block: Array) -> Array:
    """Return the other snapshots of (chains, snapshots)."""
    return np.asarray(block[:, ~np.isnan(block).all(0)])


def used_by_beam(blocks: Array) -> list[Array]:
    """Likewise for each beam. One of NaN alone is lost data, so it stays and is refused."""
    return [kept if (kept := used(block)).size else block for block in blocks]
