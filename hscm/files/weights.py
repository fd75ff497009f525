"""A user's own table of weights, or of the phase shifters' settings."""

from pathlib import Path

import numpy as np

from ..checks import Array
from ..options import option
from .arrays.variables import SeveralVariables
from .formats.choice import read_array
from .storage.text import about
from .tables.matrices import Table, read_table
from .tables.named import lists_weights, read_network

_TABLES = (".csv", ".tsv", ".txt")


def read_numbers(path: Path) -> Array:
    """Return the only array of a file, or a text table's rows in the order of any beam column."""
    with about(path):
        if path.suffix.lower() in _TABLES:
            return _by_beam(read_table(path, numbering=_counts_antennas))
        try:
            return read_array(path)
        except SeveralVariables:
            raise ValueError(
                "it holds several arrays; save this one in a file of its own"
            ) from None


def _counts_antennas(numbers: list[float], _below: list[float]) -> bool:
    return len(numbers) > 2 and any(numbers == [*range(n, n + len(numbers))] for n in (0, 1))


def _by_beam(table: Table) -> Array:
    """Return a row for each beam, in the order of any column that numbers beams or antennas."""
    if table.unit not in ("", "deg", "linear"):
        raise ValueError(f"it states values in {table.unit}; save degrees, or complex weights")
    values, keys = table.values, [key for key in ("beam", "antenna") if key in table.keys]
    if len(keys) > 1:
        raise ValueError("with a row for each weight, it needs a column chain too")
    for key in keys:
        numbers = table.keys[key]
        if len(np.unique(numbers)) < len(numbers):
            raise ValueError(f"its {key} column repeats a number; give each {key} one row")
        values = values[np.argsort(numbers)]
    return values.T if keys == ["antenna"] else values


def read_weights(path: Path) -> Array:
    table = read_numbers(path)
    if table.dtype.kind != "c" and (abs(table) > 1).any():
        raise ValueError(
            f"{path} seems to hold phases, and weights are exp(j * phase), as complex numbers. "
            f"For degrees give {option('beam_phases')}"
        )
    return table


def read_phases(path: Path, antennas: int, ports: int = 1) -> Array:
    """Return the weights for a table of degrees, (beams, antennas), or for `hscm plan`'s CSV.

    `antennas` are one port's. The table may list those, or the antennas of all ports.
    """
    with about(path):
        by_weight = path.suffix.lower() in _TABLES and lists_weights(path)
    if by_weight:
        table = read_network(path, antennas * ports).sum(1)
        return np.asarray(table if table[:, antennas:].any() else table[:, :antennas])
    degrees = read_numbers(path)
    if degrees.dtype.kind == "c":
        raise ValueError(f"{path} holds complex numbers; give it as {option('weights')}")
    if not np.isfinite(degrees).all():
        raise ValueError(f"{path} holds NaN or infinity")
    if degrees.ndim == 2 and degrees.shape[1] not in (antennas, antennas * ports):
        raise ValueError(
            f"{path} has {degrees.shape[1]} phases in a row; it needs a row for each beam, with a "
            f"phase for each of the {antennas} antennas"
        )
    if 0 < abs(degrees).max() < 6.3:
        raise ValueError(f"{path} seems to hold radians or turns; save the phases in degrees")
    return np.asarray(np.exp(1j * np.radians(degrees, dtype=float)))
