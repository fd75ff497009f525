"""Reading and writing files."""

from pathlib import Path

import numpy as np

from .._checks import Array
from ._atomic import atomic_path
from ._plans import apply_calibration, read_plan, write_calibration, write_plan

__all__ = ["apply_calibration", "atomic_path", "read_plan", "write_calibration", "write_plan"]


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
