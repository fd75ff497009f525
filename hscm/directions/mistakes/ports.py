"""Two polarisations that the plan takes for antennas which merely share their places."""

from functools import lru_cache

import numpy as np

from ... import _core
from ...correlation import Correlations
from ...options import option
from ...receiver.plan import Plan
from ..likelihood import fit
from ..result import Found

_DIGITS = 4  # of a place, in wavelengths
_BETTER = 3  # times less misfit


@lru_cache(maxsize=4)
def _as_two_ports(plan: Plan) -> tuple[Plan, tuple[int, ...]] | None:
    """Return the plan in which each place's second antenna is a port, and its order of chains.

    There is none unless every place has two antennas, and half the chains take only the first.
    """
    if plan.kind != "custom" or plan.polarizations > 1 or plan.chains % 2:
        return None
    _, places, counts = np.unique(
        plan.positions.round(_DIGITS), axis=0, return_inverse=True, return_counts=True
    )
    if (counts != 2).any():
        return None
    pairs = np.argsort(places.ravel(), kind="stable").reshape(-1, 2)
    antennas = pairs[np.argsort(pairs[:, 0])].T
    first, second = (plan.weights[..., port].any((0, 2)) for port in antennas)
    if (first == second).any() or first.sum() != second.sum():
        return None
    chains = np.argsort(second, kind="stable")
    ported = Plan.custom(
        plan.positions[antennas[0]],
        plan.weights[:, chains][..., antennas.ravel()],
        gains=None if plan.gains is None else plan.gains[antennas.ravel()],
        sector=plan.sector,
        bandwidth=plan.bandwidth,
        polarizations=2,
    )
    return ported, tuple(chains.tolist())


def refuse_unstated_ports(plan: Plan, sweep: Correlations, found: Found) -> None:
    """Raise ValueError if the aligned sweep fits poorly, and well as one of two polarisations."""
    if not found.flags & _core.POOR_FIT or (other := _as_two_ports(plan)) is None:
        return
    ported, chains = other
    mended = fit(ported, sweep._rewire(chains, False))
    if mended.flags & _core.POOR_FIT or _BETTER * mended.misfit > found.misfit:
        return
    order = [plan.chain_order[chain] for chain in chains]
    wiring = "" if order == sorted(order) else f" and {option('chain_order', order)}"
    raise ValueError(
        "the antennas share their places in pairs, and the data fit only if the two of a pair hear "
        "differently, as two polarisations do. List each place once, and give the plan "
        f"{option('polarizations', 2)}{wiring}. If they have one polarisation, calibrate them"
    )
