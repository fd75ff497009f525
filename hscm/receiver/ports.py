"""A dual-polarised plan as two plans of one polarisation, for what works on a port at a time."""

from functools import lru_cache

from .plan import Plan


@lru_cache(maxsize=16)
def port_plans(plan: Plan) -> tuple[Plan, ...]:
    """Return each port's plan, for correlations that are aligned. One of a single port stays."""
    if plan.polarizations == 1:
        return (plan,)
    stated = "network" in plan.arguments or "weights" in plan.arguments
    return tuple(
        plan.replace(
            polarizations=1,
            gains=network.gains,
            chain_order=None,
            conjugate=False,
            settle=0,
            **{"weights": network.stated} if stated else {},
        )
        for network in plan.model.network.by_port
    )
