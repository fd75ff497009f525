"""Whether the beams of a plan look everywhere that a source may be."""

from functools import lru_cache

import numpy as np

from ..receiver.plan import Plan

_BLIND = 0.03  # of the best direction's gain
_POINTS = 4  # in a subarray's beam width
_MOST_PRODUCTS = 3e8
_PHASOR_COST = 100  # products, in the time of one complex exponential


@lru_cache(maxsize=16)
def blind_spots(plan: Plan) -> tuple[str, ...]:
    """A strong source where no beam looks leaks into the side lobes, and passes for others."""
    geometry, network, sector, _ = plan.model
    if not geometry.spans[:2].any():
        return ("the antennas stand on one upright line, which measures no azimuth",)
    tiling = network.tiling
    if (
        tiling is not None
        and network.programs_standard
        and all(np.greater_equal(tiling.beams, tiling.subarray))
    ):
        return ()
    if network.sees_everything:
        return ()
    lengths = np.ptp(geometry.positions[network.members[0]], axis=0)
    ranges = geometry.view(sector)
    counts = np.radians(np.ptp(ranges, axis=1)) * _POINTS * (1 + lengths.max())
    products: int = network.effective.size + _PHASOR_COST * plan.antennas
    most = max(_MOST_PRODUCTS / products, 64)
    counts *= min(1.0, most / float(np.prod(counts + 1))) ** (1 / (np.count_nonzero(counts) or 1))
    axes = (np.linspace(*ends, int(count) + 1) for ends, count in zip(ranges, counts, strict=True))
    steering = geometry.steering(*(grid.ravel() for grid in np.meshgrid(*axes)))
    gains = sum(
        (abs(network.outputs(steering, slice(beam, beam + 1))) ** 2).sum((0, 1))
        for beam in range(plan.beams)
    )
    if np.min(gains) > _BLIND * np.max(gains):
        return ()
    return ("the beams leave some directions 15 dB down; a source there may be lost or misplaced",)
