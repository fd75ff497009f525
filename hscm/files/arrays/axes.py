"""What each axis of an array of samples means."""

import math
from collections.abc import Callable, Collection, Iterable
from functools import cache
from itertools import permutations

import numpy as np

from ...checks import Array
from ...options import in_command, offered, option
from ..capture import Capture, Request, for_kernels, is_fixed
from .variables import Stored

AXES = ("sweeps", "beams", "chains", "snapshots")
_TIME = ("sweeps", "beams", "snapshots")

_Names = tuple[str, ...]
# By the number of axes. The others are tried only where none of the usual ones fits the plan.
_USUAL: dict[int, list[_Names]] = {
    1: [("snapshots",)],
    2: [("chains", "snapshots"), ("beams", "snapshots")],
    3: [AXES[1:]],
    4: [AXES],
}
_OTHERS: dict[int, list[_Names]] = {
    2: [("sweeps", "snapshots")],
    3: [("sweeps", "chains", "snapshots"), _TIME],
}


def split_axes(axes: str, known: Collection[str]) -> _Names:
    names = tuple(axes.replace(",", " ").split())
    if len(names) != len(set(names).intersection(known)):
        raise ValueError(f"{option('axes')} names each axis once, from {', '.join(known)}")
    return names


def array_capture(stored: Stored, request: Request, shared: int) -> Capture:
    """Read an array, which is one of `shared` that have the chains among them."""
    dtype, shape = stored[0].dtype, stored[0].shape
    real = len(stored) == 1 and dtype.kind != "c"
    warnings: list[str] = []
    if request.hints.axes is None:
        names = _find_axes(shape, real, request, shared, warnings)
    else:
        names = _check_axes(shape, real, request.hints.axes)
    sizes = dict(zip(names, shape, strict=True))
    # Axes of length one that have no name count as time, where they change nothing.
    time = [axis for axis, name in enumerate(names) if not name]
    time += [names.index(name) for name in _TIME if name in names]
    others = [names.index(name) for name in ("chains", "iq") if name in names]
    parts = [part.transpose(time + others) for part in stored]
    chains = sizes.get("chains", 1)

    def read(start: int, blocks: int, count: int) -> Array:
        loaded = [part.in_time(len(time), start, blocks, count) for part in parts]
        values = loaded[0] if len(loaded) == 1 else np.stack(loaded, -1)
        return for_kernels(values.swapaxes(1, 2) if "chains" in names else values[:, None])

    marked = "beams" in names or "sweeps" in names
    return Capture(
        read,
        chains,
        math.prod(shape[axis] for axis in time),
        is_fixed(dtype),
        beams=sizes.get("beams"),
        dwell=sizes.get("snapshots", 1) if marked else None,
        warnings=warnings,
    )


def _check_axes(shape: tuple[int, ...], real: bool, axes: str) -> _Names:
    """Name each axis. One of length one may be left out of `axes`, or out of the array."""
    names = split_axes(axes, (*AXES, "iq") if real else AXES)
    names += ("iq",) * (real and "iq" not in names)
    if len(names) > len(shape) and not real:  # MATLAB drops last axes of length one
        names = names[: len(shape)]
    elif len(names) < len(shape):
        names = _spread(names, shape)
    if len(names) != len(shape) or not {*_TIME} & {*names}:
        raise ValueError(
            f"{option('axes')} must name each axis of the shape {shape}, "
            f"from {', '.join(AXES)} and, for real numbers, iq"
        )
    if "iq" in names and shape[names.index("iq")] != 2:
        raise ValueError(f"the iq axis of the shape {shape} must have length 2")
    return names


def _spread(names: _Names, shape: tuple[int, ...]) -> _Names:
    """Give the names to the axes that are longer than one, if they are as many."""
    if len(names) != sum(length > 1 for length in shape):
        return names
    rest = iter(names)
    return tuple(next(rest) if length > 1 else "" for length in shape)


def _find_axes(
    shape: tuple[int, ...], real: bool, request: Request, shared: int, warnings: list[str]
) -> _Names:
    """Return the one order of axes in which the shape agrees with the plan."""
    if real and (len(shape) < 2 or shape[-1] != 2):
        raise ValueError(_not_samples(shape))
    lengths = shape[: len(shape) - real]
    long = tuple(length for length in lengths if length > 1)

    @cache
    def plan_for(chains: int) -> tuple[int, int] | ValueError:
        try:
            plan = request.planner(None, {"chains": chains * shared})
        except ValueError as error:
            return error
        return plan.chains, plan.beams

    plans = []

    def fits(sizes: dict[str, int]) -> bool:
        plans.append(plan := plan_for(sizes.get("chains", 1)))
        if not isinstance(plan, tuple):
            return False
        beams = sizes.get("beams", 1 if "sweeps" in sizes else plan[1])
        return plan == (sizes.get("chains", 1) * shared, beams)

    orders = _fitting(_USUAL.get(len(lengths), ()), lengths, fits)
    for table in _USUAL, _OTHERS:
        if not orders:
            orders = [_spread(o, lengths) for o in _fitting(table.get(len(long), ()), long, fits)]
    if len(orders) == 2 and _plain(orders[0]) and _swap_time(orders[0]) == orders[1]:
        sizes = dict(zip(orders[0], lengths, strict=True))  # no shape tells sweeps from snapshots
        if sizes["sweeps"] > sizes["snapshots"]:
            warnings.append(
                f"the shape {shape} is taken as {sizes['sweeps']} sweeps of {sizes['snapshots']} "
                f"snapshots; for the reverse give {_advice(orders[1])}"
            )
        del orders[1]
    if len(orders) == 1:
        return orders[0] + ("iq",) * real
    if orders:
        orders.sort(key=lambda order: -lengths[order.index("snapshots")])  # the likeliest first
        choices = " or ".join(map(_advice, orders[:4]))
        raise ValueError(f"the shape {shape} can be read in several ways; give {choices}")
    usable = [plan for plan in plans if isinstance(plan, tuple)]
    if not plans:
        raise ValueError(f"the shape {shape} is not that of {', '.join(AXES)}")
    if not usable:
        raise next(plan for plan in plans if isinstance(plan, ValueError))
    check = "--antennas, --chains, --beams and --phase-bits" if in_command() else "the plan"
    raise ValueError(
        f"the plan has {usable[0][1]} beams on {usable[0][0]} chains, which the shape "
        f"{shape} does not have; check {check}, or give {option('axes')}"
    )


def _fitting(
    sets: Iterable[_Names], lengths: tuple[int, ...], fits: Callable[[dict[str, int]], bool]
) -> list[_Names]:
    """Orders that differ only in axes of length one count once."""
    found: dict[_Names, _Names] = {}
    for names in (order for axes in sets for order in permutations(axes)):
        sizes = dict(zip(names, lengths, strict=True))
        if fits(sizes):
            found.setdefault(tuple(name for name in names if sizes[name] > 1), names)
    return list(found.values())


def _plain(names: _Names) -> bool:
    return "sweeps" in names and [*filter(None, names)] == [name for name in AXES if name in names]


def _swap_time(names: _Names) -> _Names:
    swap = {"sweeps": "snapshots", "snapshots": "sweeps"}
    return tuple(swap.get(name, name) for name in names)


def _advice(names: _Names) -> str:
    return option("axes", ",".join(filter(None, names)))


def _not_samples(shape: tuple[int, ...]) -> str:
    return (
        f"it holds real numbers of shape {shape}, and samples are complex or have a last axis of "
        f"(I, Q). {option('axes')} can place an iq axis elsewhere, and {option('variable')} can "
        "list I and Q" + f". For powers give {option('holds')}" * offered("holds")
    )
