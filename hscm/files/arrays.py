"""Arrays of samples in NumPy's files, and the meaning of their axes."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Mapping
from functools import cache
from itertools import permutations
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..checks import Array
from .capture import Capture, Planner, for_kernels, in_blocks
from .mapped import Region, open_file, parsing, region_of, unpacked

# Gives the whole array, of which the caller will read about that many values.
Stored: TypeAlias = Callable[[int], Array]
_Header: TypeAlias = tuple[tuple[int, ...], bool, np.dtype[np.generic]]

_AXES = ("sweeps", "beams", "chains", "snapshots")
_HEADER_BYTES = 2**14
_USUAL_AXES: dict[int, list[tuple[str, ...]]] = {
    1: [("snapshots",)],
    2: [("chains", "snapshots"), ("beams", "snapshots")],
    3: [_AXES[1:]],
    4: [_AXES],
}


def _npy_header(start: bytes) -> tuple[_Header, int]:
    stream, npy = io.BytesIO(start), np.lib.format
    with parsing("a .npy file"), warnings.catch_warnings(action="ignore"):
        major, _ = npy.read_magic(stream)
        if major not in (1, 2, 3):
            raise ValueError(f"its version, {major}, is unknown")
        header = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(stream)
    return header, stream.tell()


def read_npy(data: Region) -> Stored:
    (shape, fortran, dtype), offset = _npy_header(data.view(0)[:_HEADER_BYTES].tobytes())
    if dtype.kind not in "iufc":
        what = "pickled objects, which are never loaded" if dtype.hasobject else dtype
        raise ValueError(f"it holds {what}; save an array of numbers")
    if min(shape, default=0) <= 0:
        raise ValueError(f"its shape, {shape}, holds no samples")
    values = data.part(offset, math.prod(shape) * dtype.itemsize)
    if offset + values.size < data.size:
        raise ValueError("it has more data than its shape states; save one array a file")
    return lambda touched: (
        values.view(touched * dtype.itemsize)
        .view(dtype)
        .reshape([*map(int, shape)], order="F" if fortran else "C")
    )


def read_npz(path: Path, variable: str | None) -> Stored:
    with open_file(path) as file:
        with parsing("a .npz file"):
            archive = zipfile.ZipFile(file)
            starts = {
                name.removesuffix(".npy"): archive.open(name).read(_HEADER_BYTES)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        shapes = {name: _npy_header(start)[0][0] for name, start in starts.items()}
        name = choose_variable(shapes, variable)
        with parsing("a .npz file"), unpacked(archive.open(f"{name}.npy")) as member:
            data = region_of(member)
    return read_npy(data)


def choose_variable(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    """Return the variable that was asked for, or the only one that is more than a number."""
    if variable is not None and variable in shapes:
        return variable
    arrays = {name: shape for name, shape in shapes.items() if math.prod(shape) > 1}
    if variable is None and len(arrays) == 1:
        return next(iter(arrays))
    if not arrays:
        raise ValueError("it holds no array of numbers")
    listed = ", ".join(f"{name[:40]!r} {shape}" for name, shape in list(arrays.items())[:20])
    lacks = "" if variable is None else f"no {variable!r}, but "
    raise ValueError(f"it holds {lacks}{listed}; choose one with --variable")


def array_capture(stored: Stored, axes: str | None, planner: Planner) -> Capture:
    array = stored(0)
    names = _find_axes(array, planner) if axes is None else _check_axes(array, axes)
    sizes = dict.fromkeys(_AXES, 1) | dict(zip(names, array.shape, strict=True))
    order = [names.index(name) for name in (*_AXES, "iq") if name in names]
    absent = tuple(index for index, name in enumerate(_AXES) if name not in names)
    sweeps, beams, chains, dwell = (sizes[name] for name in _AXES)

    def read(start: int, blocks: int, count: int) -> Array:
        whole = np.expand_dims(stored(2 * blocks * chains * count).transpose(order), absent)
        if "beams" not in names:
            return in_blocks(whole[0, 0, :, start : start + blocks * count].swapaxes(0, 1), blocks)
        sweep, beam, first = start // dwell // beams, start // dwell % beams, start % dwell
        return for_kernels(whole[sweep, beam : beam + blocks, :, first : first + count])

    shape = (beams, dwell) if "beams" in names else None
    return Capture(read, chains, sweeps * beams * dwell, shape)


def _check_axes(array: Array, axes: str) -> tuple[str, ...]:
    names = tuple(axes.replace(",", " ").split())
    if array.dtype.kind != "c" and "iq" not in names:
        names += ("iq",)
    known = {*_AXES} if array.dtype.kind == "c" else {*_AXES, "iq"}
    if not len(names) == len(known.intersection(names)) == array.ndim:
        raise ValueError(
            f"--axes must name each axis of the {array.dtype.name} shape {array.shape} once, "
            f"from {', '.join(_AXES)} and, for real numbers, iq"
        )
    if "snapshots" not in names or ("sweeps" in names and "beams" not in names):
        raise ValueError("--axes must name snapshots, and beams if it names sweeps")
    if "iq" in names and array.shape[names.index("iq")] != 2:
        raise ValueError(f"the iq axis of the shape {array.shape} must have length 2")
    return names


def _find_axes(array: Array, planner: Planner) -> tuple[str, ...]:
    """Return the one order of axes in which the array's shape agrees with the plan."""
    pairs = () if array.dtype.kind == "c" else ("iq",)
    shape = array.shape[: array.ndim - len(pairs)]
    if (pairs and array.shape[-1] != 2) or len(shape) not in _USUAL_AXES:
        raise ValueError(
            f"samples are complex, or have a last axis of (I, Q), with 1 to 4 more axes. These are "
            f"{array.dtype.name} of shape {array.shape}; --axes can place an iq axis elsewhere"
        )

    @cache
    def plan_for(chains: int) -> tuple[int, int] | ValueError:
        try:
            plan = planner(None, {"chains": chains})
        except ValueError as error:
            return error
        return plan.chains, plan.beams

    usual_orders = [order for usual in _USUAL_AXES[len(shape)] for order in permutations(usual)]
    fits: dict[tuple[str, ...], tuple[str, ...]] = {}  # by the axes that are longer than 1
    plans = []
    for names in usual_orders:
        sizes = {"chains": 1} | dict(zip(names, shape, strict=True))
        plans.append(plan := plan_for(sizes["chains"]))
        if isinstance(plan, tuple) and plan == (sizes["chains"], sizes.get("beams", plan[1])):
            fits.setdefault(tuple(name for name in names if sizes[name] > 1), names)
    orders = list(fits.values())
    if len(orders) == 2 and orders[0] == _AXES:  # no shape tells sweeps from snapshots
        orders = [order for order in orders if order != ("snapshots", *_AXES[1:3], "sweeps")]
    if len(orders) == 1:
        return orders[0] + pairs
    if orders:
        orders.sort(key=lambda order: -shape[order.index("snapshots")])  # the likeliest first
        choices = " or ".join(f"--axes {','.join(order)}" for order in orders[:4])
        raise ValueError(f"the shape {array.shape} can be read in several ways; give {choices}")
    usable = [plan for plan in plans if isinstance(plan, tuple)]
    if not usable:
        raise next(plan for plan in plans if isinstance(plan, ValueError))
    raise ValueError(
        f"the plan has {usable[0][1]} beams on {usable[0][0]} chains, which the shape "
        f"{array.shape} does not have; check --antennas, --chains, --beams and --phase-bits, "
        "or give --axes"
    )
