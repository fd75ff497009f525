"""Whether the beams of a plan look everywhere that a source may be."""

from functools import lru_cache

import numpy as np

from ..receiver.plan import Plan
from ..receiver.ports import port_plans

_BLIND = 0.03  # of the best direction's gain
_POINTS = 4  # in a subarray's beam width
_MOST_PRODUCTS = 3e8
_PHASOR_COST = 100  # products, in the time of one complex exponential
_TRIALS = ((-67, -31, 4, 23, 58, 137), (11, -29, 47, 3, -13, 19))  # azimuths and elevations
_ROUNDING = 1e-12


def _tells_directions_apart(plan: Plan) -> bool:
    """Whether a source's correlations change with its direction by more than a factor."""
    responses = plan.model.network.outputs(plan.model.geometry.steering(*_TRIALS))
    overlaps = (abs(responses.conj().swapaxes(1, 2) @ responses) ** 2).sum(0)
    values = np.linalg.eigvalsh(overlaps)
    return bool(values[-2] > _ROUNDING * values[-1])


@lru_cache(maxsize=16)
def blind_spots(plan: Plan) -> tuple[str, ...]:
    """Warn of directions where no beam looks, and refuse a plan that measures none.

    A strong source where no beam looks leaks into the side lobes, and passes for others.
    """
    if plan.polarizations > 1:  # a source may reach only one port
        return tuple(dict.fromkeys(note for port in port_plans(plan) for note in blind_spots(port)))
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
    if not _tells_directions_apart(plan):
        raise ValueError(
            "this plan cannot measure a direction, because its correlations are the same for all "
            "of them. It needs two antennas heard at once, on two chains or through beams of "
            "different shapes. If switched antennas keep their phase, give each its own chain"
        )
    lengths = np.ptp(geometry.positions[network.members[0]], axis=0)
    products: int = network.effective.size + _PHASOR_COST * plan.antennas
    steering = geometry.scan(sector, _POINTS * (1 + lengths.max()), _MOST_PRODUCTS / products)
    gains = sum(
        (abs(network.outputs(steering, slice(beam, beam + 1))) ** 2).sum((0, 1))
        for beam in range(plan.beams)
    )
    if np.min(gains) > _BLIND * np.max(gains):
        return ()
    return ("the beams leave some directions 15 dB down; a source there may be lost or misplaced",)
