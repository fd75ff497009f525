"""Reading and writing files."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ._checks import Array


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a path to write, which takes the place of `path` only if the block succeeds."""
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield draft
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def read_npy(path: Path) -> Array:
    """Map a .npy file."""
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except ValueError as error:
        raise ValueError(f"{path} is not a whole .npy file of numbers: {error}") from error


def write_npy(path: Path, array: Array) -> None:
    """Write a .npy file atomically."""
    with atomic_path(path) as draft, draft.open("wb") as file:
        np.save(file, array)
