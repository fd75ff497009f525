"""A plan as the C library's `hscm_array`: for the binding, a firmware's header and a HIL target."""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..model.geometry import Sector
from ..model.network import Tiling
from .plan import Plan

_NO_PANEL = Tiling((0, 0), (0, 0), (0, 0))


class CArray(NamedTuple):
    """The fields of an `hscm_array`. One that a kind of array does not use is zero, as in C."""

    plan: tuple[int, int, int]  # antennas, chains, beams
    panel: Tiling
    spacing: float
    row_spacing: float
    tables: dict[str, Array]  # float32 or complex64, by field; the other pointers are NULL
    sector: Sector
    bandwidth: float
    polarizations: int


def c_array(plan: Plan) -> CArray:
    """Describe a plan with no more tables than it needs, since none keeps the closed form."""
    geometry, network, sector, _ = plan.model
    row_spacing, spacing = geometry.spacings or (0.0, 0.0)
    tables = {}
    if plan.kind == "custom":
        # From the centre, float32 holds the most digits of the distances between the antennas.
        tables["positions"] = np.ascontiguousarray(geometry.centred, np.float32)
        tables["network"] = np.ascontiguousarray(network.weights, np.complex64)
    elif not (network.standard or network.programs_standard):
        tables["weights"] = np.ascontiguousarray(network.weights, np.complex64)
    if network.gains is not None and not network.standard:
        tables["gains"] = np.ascontiguousarray(network.gains, np.complex64)
    panel = network.tiling if plan.kind == "panel" else None
    return CArray(
        plan.model.sizes,
        panel or _NO_PANEL,
        spacing,
        row_spacing if panel else 0.0,
        tables,
        sector,
        plan.bandwidth,
        plan.polarizations,
    )
