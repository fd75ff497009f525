"""Mistakes in the shifters: their sign, the order of their beams, and which antenna each serves."""

from functools import lru_cache

import numpy as np

from ...checks import Array
from ...correlation import Correlations, by_port
from ...model.geometry import Shape
from ...options import in_command, option
from ...receiver.plan import Plan
from .suspect import FEW_SOURCES, Suspect, beam_scales

_ALL_ROTATIONS = 32  # up to this many antennas in a subarray, every rotation is tried
_WORTH_A_FIT = 0.65  # of what the stated wiring leaves unexplained
_MOST_FITS = 4
_MOST_PRODUCTS = 2e7  # beams by antennas by those of a subarray; more would take many seconds
_SAME_SOURCE = 0.2  # beam widths


def _with_weights(
    plan: Plan, sweep: Correlations, cause: str, table: str, weights: Array
) -> Suspect:
    flag = option("weights", flag="network" if plan.kind == "custom" else None)
    remedy = f"{flag} with such a table" if in_command() else f"plan.replace(weights={table})"
    return Suspect(cause, remedy, plan.replace(weights=weights), sweep)


def _is_too_large(plan: Plan) -> bool:
    return plan.beams * plan.antennas * plan.subarray > _MOST_PRODUCTS


def other_sign(plan: Plan, sweep: Correlations) -> list[Suspect]:
    """Return the plan with every phase negated, if that changes it."""
    if _is_too_large(plan) or np.allclose(plan.weights.imag, 0):
        return []
    cause = "every shifter's phase is negated"
    return [_with_weights(plan, sweep, cause, "plan.weights.conj()", plan.weights.conj())]


def other_beam_order(plan: Plan, sweep: Correlations) -> list[Suspect]:
    """Return the plan with a panel's grid of beams counted up the columns first."""
    tiling = plan.model.network.tiling
    if tiling is None or 1 in tiling.beams or _is_too_large(plan):
        return []
    rows, columns = tiling.beams
    order = np.arange(plan.beams).reshape(rows, columns).T.ravel()
    cause = "the beams are in column-first order, with the elevation changing fastest"
    table = f"plan.weights[np.arange({plan.beams}).reshape({rows}, {columns}).T.ravel()]"
    return [_with_weights(plan, sweep, cause, table, plan.weights[order])]


def flips(shape: Shape) -> dict[str, Array]:
    """Return the ways to count a grid from another corner, or up its columns first."""
    grid = np.arange(shape[0] * shape[1]).reshape(shape)
    ways = {
        "reversed": grid[::-1, ::-1],
        "reversed from left to right": grid[:, ::-1],
        "reversed from top to bottom": grid[::-1],
        "counted up the columns first": grid.reshape(shape[::-1]).T,
    }
    if shape[0] == shape[1]:
        ways["rotated by a quarter turn"] = np.rot90(grid)
        ways["rotated by three quarter turns"] = np.rot90(grid, 3)
    return ways


@lru_cache(maxsize=4)
def _wirings(shape: Shape) -> dict[tuple[int, ...], str]:
    """Each antenna's shifter within a subarray, and the name of that wiring; the stated first."""
    size = shape[0] * shape[1]
    grid = np.arange(size).reshape(shape)
    shifts = range(1, size) if size <= _ALL_ROTATIONS else (1, 2, size // 2, size - 2, size - 1)
    ways = {"as stated": grid} | flips(shape)
    ways |= {f"rotated by {shift} of {size} places": np.roll(grid, shift) for shift in shifts}
    for shift in 1, shape[1] - 1:
        ways[f"rotated by {shift} of {shape[1]} places in each row"] = np.roll(grid, shift, 1)
    wirings: dict[tuple[int, ...], str] = {}
    for name, order in ways.items():
        wirings.setdefault(tuple(order.ravel().tolist()), name)
    return wirings


def _spell(order: tuple[int, ...]) -> str:
    if order == tuple(reversed(range(len(order)))):
        return "plan.weights[..., ::-1]"
    shift = order.index(0)
    if order == tuple(np.roll(range(len(order)), shift)):
        return f"np.roll(plan.weights, {shift}, -1)"
    return f"plan.weights[..., {list(order)}]"


def other_wirings(plan: Plan, sweep: Correlations) -> list[Suspect]:
    """Return the few wirings that explain the sweep best."""
    tiling = plan.model.network.tiling
    if tiling is None or plan.subarray == 1 or _is_too_large(plan):
        return []
    wirings = _wirings(tiling.subarray)
    _, *orders = wirings
    port, heard = max(by_port(plan, sweep), key=lambda pair: abs(pair[1].matrices).sum())
    if port.chains > 1:
        arrivals = _subarray_aliases(port, heard)
        patterns = np.array([_patterns(port, arrivals, order) for order in wirings])
        own, *left = _unexplained(port, heard, patterns)
        orders = [orders[i] for i in np.argsort(left)[:_MOST_FITS] if left[i] < _WORTH_A_FIT * own]
    return [
        _with_weights(
            plan,
            sweep,
            f"the antennas of each subarray are {wirings[order]}",
            _spell(order),
            plan.weights[..., order],
        )
        for order in orders
    ]


def _subarray_aliases(plan: Plan, sweep: Correlations) -> Array:
    """The arrivals that turn the phase from chain to chain as loud beams show it: (antennas, n).

    A wiring changes only the subarrays' pattern, so the true sources are among these.
    """
    geometry, tiling = plan.model.geometry, plan.model.network.tiling
    assert tiling is not None
    shape = np.floor_divide(tiling.antennas, tiling.subarray)
    grid = np.arange(plan.chains).reshape(shape)
    shifted = np.einsum("qas,qbs->qab", plan.weights, plan.weights.conj()) * sweep.matrices
    steps = [shifted[:, side[1:].ravel(), side[:-1].ravel()].sum(1) for side in (grid, grid.T)]
    turns, loudness = np.angle(steps) / (2 * np.pi), abs(np.array(steps)).sum(0)
    chosen: list[Array] = []
    while len(chosen) < FEW_SOURCES and (loudness.any() or not chosen):
        chosen.append(turns[:, loudness.argmax()])
        apart = abs((turns.T - chosen[-1] + 0.5) % 1 - 0.5) * shape
        loudness = loudness * (apart.max(1) > _SAME_SOURCE)
    aliases = np.transpose(chosen)[:, :, None] + np.indices(tiling.subarray).reshape(2, 1, -1)
    lengths = np.multiply(tiling.subarray, geometry.spacings or ())
    up, along = aliases.reshape(2, -1) / lengths[:, None]
    return geometry.phasors(np.array([0 * up, along, up]))


def _patterns(plan: Plan, arrivals: Array, order: tuple[int, ...]) -> Array:
    """The power that each arrival gives each beam, with that wiring: (beams, n)."""
    network = plan.model.network
    moved = np.empty_like(arrivals)
    moved[network.members[:, order]] = arrivals[network.members]
    outputs = network.outputs(moved)
    return np.asarray((outputs.real**2 + outputs.imag**2).sum(1))


def _unexplained(plan: Plan, sweep: Correlations, patterns: Array) -> Array:
    """Fit the beams' powers with the noise and a few patterns, greedily, for each wiring.

    `patterns` is (wirings, beams, n). Return each wiring's sum of squares that is left.
    """
    scales = np.sqrt(beam_scales(sweep)[:, 0])
    powers, noise = (
        np.broadcast_to(m.trace(0, 1, 2).real[:, None] * scales, (*patterns.shape[:2], 1))
        for m in (sweep.matrices, plan.model.network.noise)
    )
    columns, taken = np.concatenate([powers, patterns * scales], 2), noise
    least = 1e-9 * (columns[..., 1:] ** 2).sum(1).max() + 1e-300
    for _ in range(1 + FEW_SOURCES):  # take one term out of the powers and of all other terms
        unit = taken / np.maximum(np.linalg.norm(taken, axis=1, keepdims=True), 1e-150)
        columns -= unit * (unit.swapaxes(1, 2) @ columns)
        left, terms = columns[..., :1], columns[..., 1:]
        sizes = np.einsum("wqn,wqn->wn", terms, terms)[:, None] + least
        best = (left.swapaxes(1, 2) @ terms / np.sqrt(sizes)).argmax(2, keepdims=True)
        taken = np.take_along_axis(terms, best, 2)
    return np.asarray((columns[..., 0] ** 2).sum(1))
