"""Comparing the antennas' places that a file states with those of the plan."""

import numpy as np

from ...checks import Array
from ...options import option
from ...receiver.arguments import LIGHT_SPEED
from ...receiver.plan import Plan
from ..capture import Capture

_TOLERANCE = 0.005  # of the array's size, which moves a source at 45 degrees by 0.3
_FIELD = "spatial:element_geometry"


def compare_geometry(capture: Capture, plan: Plan) -> list[str]:
    """Return a warning if they differ. The plan holds, since core:frequency may be an IF."""
    stated = capture.positions
    if stated is None or len(stated) < 2:
        return []
    if len(stated) == plan.chains and (plan.kind != "custom" or plan.chains == plan.antennas):
        stated = stated[list(plan.chain_order)]
        digital = plan.chains == plan.antennas
        ours = plan.positions if digital else plan.positions[plan.model.network.members].mean(1)
    elif len(stated) == plan.antennas:
        ours = plan.positions
    elif len(stated) == plan.model.places:
        ours = plan.model.geometry.positions
    else:
        return [f"{_FIELD} has {len(stated)} points, which are not the plan's antennas or chains"]
    stated, ours = stated - stated.mean(0), ours - ours.mean(0)
    if plan.kind == "line" and (reach := np.linalg.norm(stated[-1] - stated[0])):
        along = (stated[-1] - stated[0]) / reach  # a line's angles do not depend on how it lies
        ours = ours[:, 1:2] * along
    size, their_size = np.linalg.norm(ours), np.linalg.norm(stated)
    if size == 0 or their_size == 0 or _apart(stated * (size / their_size), ours):
        return [f"{_FIELD} has another shape or order than the plan's array, which is what is used"]
    hertz = plan.arguments.get("carrier_hz", capture.frequency)
    ratio = 1.0 if hertz is None else float(their_size / size) * hertz / LIGHT_SPEED
    if abs(ratio - 1) <= _TOLERANCE:
        return []
    said = f"at {hertz:.6g} Hz, {_FIELD} is {ratio:.3g} times the size of the plan's array"
    if plan.kind == "line":
        spacing = float(f"{plan.spacing * ratio:.5g}")
        said += f"; if the file is right, give the plan {option('spacing', spacing)}"
    return [said]


def _apart(first: Array, second: Array) -> bool:
    return bool(abs(first - second).max() > 2 * _TOLERANCE * abs(second).max())
