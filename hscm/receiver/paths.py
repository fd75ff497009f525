"""The paths of a simulated scene."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from .plan import Plan


def each(name: str, values: ArrayLike, count: int, low: float, high: float) -> Array:
    """Return a number for each of `count` sources, from one for all or one for each."""
    array = checks.finite_array(name, values, np.float64)
    if array.shape not in ((), (1,), (count,)) or ((array < low) | (array > high)).any():
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} sources, "
            f"from {low:g} to {high:g}"
        )
    return np.full(count, array)


def directions(plan: Plan, angles: ArrayLike, elevations: ArrayLike | None) -> tuple[Array, Array]:
    """Return the sources' azimuths and elevations."""
    if plan.kind == "line":
        azimuths = checks.angles("angles", angles)
    else:
        azimuths = np.atleast_1d(checks.finite_array("angles", angles, np.float64))
        if azimuths.ndim != 1 or (abs(azimuths) > 360).any():
            raise ValueError(
                "angles must be a list of azimuths from -360 to 360; elevations has its own list"
            )
    rises = 0.0 if elevations is None else elevations
    return azimuths, each("elevations", rises, len(azimuths), -90, 90)


def source_powers(snr_db: ArrayLike, count: int) -> tuple[Array, float]:
    """Return each source's power, and that of the noise."""
    if isinstance(snr_db, float) and snr_db == np.inf:
        return np.ones(count), 0.0
    return 10 ** (each("snr_db", snr_db, count, -200, 200) / 10), 1.0
