"""A user's own table of weights, or of the phase shifters' settings."""

from itertools import islice
from pathlib import Path

import numpy as np

from ..checks import Array
from ..options import option
from .arrays.variables import SeveralVariables
from .formats.choice import read_array
from .storage.text import about
from .tables.matrices import read_table
from .tables.named import read_network
from .tables.rows import PREAMBLE_ROWS, read_rows

_TABLES = (".csv", ".tsv", ".txt")


def read_numbers(path: Path) -> Array:
    """Return the only array of a file, or a text table's rows in the order of any beam column."""
    with about(path):
        if path.suffix.lower() in _TABLES:
            values, beams, _ = read_table(path)
            return values if beams is None else values[np.argsort(beams, kind="stable")]
        try:
            return read_array(path)
        except SeveralVariables:
            raise ValueError(
                "it holds several arrays; save this one in a file of its own"
            ) from None


def read_weights(path: Path) -> Array:
    table = read_numbers(path)
    if table.dtype.kind != "c" and (abs(table) > 1).any():
        raise ValueError(
            f"{path} seems to hold phases, and weights are exp(j * phase), as complex numbers. "
            f"For degrees give {option('beam_phases')}"
        )
    return table


def read_phases(path: Path, antennas: int) -> Array:
    """Return the weights for a table of degrees, (beams, antennas), or for `hscm plan`'s CSV."""
    with about(path):
        start = islice(read_rows(path), PREAMBLE_ROWS) if path.suffix.lower() in _TABLES else ()
        by_weight = any({"beam", "chain", "antenna"} <= {*row.cells} for row in start)
    if by_weight:
        return np.asarray(read_network(path, antennas).sum(1))
    degrees = read_numbers(path)
    if degrees.dtype.kind == "c":
        raise ValueError(f"{path} holds complex numbers; give it as {option('weights')}")
    if not np.isfinite(degrees).all():
        raise ValueError(f"{path} holds NaN or infinity")
    if degrees.ndim == 2 and degrees.shape[1] != antennas:
        raise ValueError(
            f"{path} has {degrees.shape[1]} phases in a row; it needs a row for each beam, with a "
            f"phase for each of the {antennas} antennas"
        )
    if 0 < abs(degrees).max() < 6.3:
        raise ValueError(f"{path} seems to hold radians or turns; save the phases in degrees")
    return np.asarray(np.exp(1j * np.radians(degrees, dtype=float)))
