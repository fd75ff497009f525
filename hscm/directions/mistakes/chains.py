"""Mistakes in the chains: conjugation, their order and their phases.

None of these changes a beam's power. So the powers give the sources, roughly, and the sources give
the correlations to expect, against which the order and the phases can be read.
"""

import itertools
from functools import lru_cache

import numpy as np

from ... import _core
from ...checks import Array
from ...correlation import Correlations
from ...options import option
from ...receiver.plan import Plan
from ..doubts import chain_calibration
from .shifters import flips
from .suspect import Suspect, beam_scales, quick_fit

_ALL_ORDERS = 5  # up to this many chains, every order is tried where the powers give no lead
_MOST_MATCHED = 32  # chains
_MOST_CLIMBED = 64  # the starts that are improved by swaps, times the chains
_SAME_PATTERN = 0.9  # the likeness of two subarrays' weights, which rounding lowers
_LEAST_PHASES = 0.25  # radians rms; as in the C library, less is an array error


def conjugated(plan: Plan, sweep: Correlations) -> Suspect:
    return Suspect(
        f"the baseband is {'not ' * plan.conjugate}conjugated",
        option("conjugate", not plan.conjugate),
        plan,
        sweep._rewire(tuple(range(plan.chains)), True),
    )


def expected_from_powers(plan: Plan, sweep: Correlations, most: int) -> Array | None:
    """Return the sources' part of the correlations, or None where the powers cannot give it."""
    subarray = _subarray(plan)
    if subarray is None:
        return None
    powers = sweep.matrices.diagonal(0, 1, 2).real.mean(1)
    found = quick_fit(subarray, Correlations(powers[:, None, None], sweep.snapshots), most)
    if not len(found.angles):
        return None
    arrivals = plan.model.geometry.steering(found.angles, found.filled("elevations"))
    responses = plan.model.network.outputs(arrivals)
    return np.asarray((responses * found.powers) @ responses.conj().swapaxes(1, 2))


@lru_cache(maxsize=4)
def _subarray(plan: Plan) -> Plan | None:
    """The plan of one chain, if it measures every angle and the others have its pattern."""
    network, weights = plan.model.network, plan.weights
    if plan.polarizations > 1:
        return None
    if network.tiling is None or not 2 <= plan.chains <= _MOST_MATCHED or plan.beams < 3:
        return None
    whole, part, beams = network.tiling
    likeness = abs((weights * weights[:, :1].conj()).sum(2)).mean(0)
    blind = any(all_of > own == 1 for all_of, own in zip(whole, part, strict=True))
    if blind or likeness.min() < _SAME_PATTERN * likeness[0]:
        return None
    spacings = plan.model.geometry.spacings
    if network.programs_standard:
        return Plan.panel(part, part, beams, spacings)
    return Plan.panel(part, part, spacing=spacings, weights=weights[:, :1])


def other_orders(plan: Plan, sweep: Correlations, expected: Array | None) -> list[Suspect]:
    """Return the order that `expected` points to, and all of few chains or the usual ones."""
    chains = plan.chains
    orders = [] if expected is None else [_best_order(sweep, expected)]
    if plan.polarizations > 1:
        orders += _usual_orders_of_ports(plan)
    elif chains <= _ALL_ORDERS and (expected is None or plan.subarray <= 4):  # a poor lead, if any
        orders += itertools.permutations(range(chains))
    elif expected is None:
        orders += [tuple(order.tolist()) for order in _usual_orders(plan)]
    return [
        Suspect(
            "the channels are in another order",
            option("chain_order", [plan.chain_order[chain] for chain in order]),
            plan,
            sweep._rewire(order, False),
        )
        for order in dict.fromkeys(orders)
        if order != tuple(range(chains))
    ]


def _usual_orders(plan: Plan) -> list[Array]:
    """Of one port's chains: counted from another corner, or swapped in pairs."""
    tiling, chains = plan.model.network.tiling, plan.chains // plan.polarizations
    rows = tiling.antennas[0] // tiling.subarray[0] if tiling else 1
    in_pairs = [np.arange(chains) ^ 1] * (chains % 2 == 0)
    return [order.ravel() for order in (*flips((rows, chains // rows)).values(), *in_pairs)]


def _usual_orders_of_ports(plan: Plan) -> list[tuple[int, ...]]:
    """The ports' channels alternate, or both ports are in the same other order."""
    halves = np.arange(plan.chains).reshape(2, -1)
    orders = [halves.reshape(-1, 2).T, *(halves[:, order] for order in _usual_orders(plan))]
    return [tuple(order.ravel().tolist()) for order in orders]


def _best_order(sweep: Correlations, expected: Array) -> tuple[int, ...]:
    """Score all orders of few chains. Of more, start from each guess at the first, and swap."""
    beams, chains, _ = expected.shape
    scales = beam_scales(sweep)
    wanted, measured = ((m * scales).reshape(beams, -1) for m in (expected, sweep.matrices))
    # How well channels i and j agree with chains a and b, at [a, b, i, j].
    agreement = (wanted.conj().T @ measured).real.reshape([chains] * 4)
    index = np.arange(chains)
    agreement[index, index] = 0

    def scores(orders: Array) -> Array:
        pairs = agreement[index[:, None], index, orders[:, :, None], orders[:, None]]
        return np.asarray(pairs.sum((1, 2)))

    if chains <= _ALL_ORDERS:
        ends = np.array(list(itertools.permutations(index)))
        return tuple(ends[scores(ends).argmax()].tolist())

    from scipy.optimize import linear_sum_assignment

    starts = np.empty((chains, chains), int)
    for first in index:
        merits = agreement[:, 0, :, first].copy()
        merits[0, first] = abs(merits).sum() + 1
        starts[first] = linear_sum_assignment(merits, maximize=True)[1]
    swaps = np.tile(index, (chains * (chains - 1) // 2 + 1, 1))  # the first changes nothing
    for swap, (a, b) in zip(swaps[1:], itertools.combinations(index, 2), strict=True):
        swap[[a, b]] = b, a
    ends = starts[np.argsort(-scores(starts))[: _MOST_CLIMBED // chains]]
    for order in ends:
        while best := scores(order[swaps]).argmax():
            order[:] = order[swaps[best]]
    return tuple(ends[scores(ends).argmax()].tolist())


def other_phases(plan: Plan, sweep: Correlations, expected: Array | None) -> list[Suspect]:
    """Return the sweep with each chain turned to the phase expected, if those turns are large."""
    if expected is None:
        return []
    turned = (sweep.matrices * expected.conj() * beam_scales(sweep) ** 2).sum(0)
    np.fill_diagonal(turned, 0)
    phasors = np.exp(1j * np.angle(np.linalg.eigh(turned)[1][:, -1]))
    if 1 - abs(phasors.mean()) ** 2 < _LEAST_PHASES**2:
        return []
    matrices = sweep.matrices * np.outer(phasors.conj(), phasors)
    return [phased(plan, Correlations(matrices, sweep.snapshots))]


def phased(plan: Plan, mended: Correlations) -> Suspect:
    cause = "the chains differ in phase"
    return Suspect(cause, chain_calibration(), plan, mended, _core.CHAIN_PHASES)
