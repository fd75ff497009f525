"""Files that hold no samples, but each beam's power or correlation matrix."""

from pathlib import Path

import numpy as np

from ...checks import Array
from ...options import option
from ...receiver.plan import Plan
from ..arrays.axes import split_axes
from ..capture import Capture, Request, Segments
from ..tables.columns import words
from ..tables.matrices import read_table
from .csv import beam_segments, check_label

_POWER_WORDS = {"power", "pwr", "rssi", "level", "db", "dbm", "dbfs"}
_ON_TARGET = 0.5  # of a beam's peak amplitude, which two-bit shifters still reach


def ready_table(path: Path, request: Request) -> Capture:
    """Read a row for each sweep of powers, for each beam's power, or for each row of a matrix."""
    values, beams, angles = read_table(path, request.hints.columns, _names_power, gaps=True)
    if request.hints.holds == "correlations":
        chains = values.shape[1]
        if len(values) % chains:
            raise ValueError(f"its {len(values)} rows do not make matrices of {chains} x {chains}")
        values, beams = (
            values.reshape(-1, chains, chains),
            None if beams is None else beams[::chains],
        )
    elif beams is not None and values.shape[1] > 1:
        raise ValueError(f"name its column of powers with {option('columns')}")
    segments = None if beams is None else beam_segments(check_label("beam", beams))
    capture = ready_capture(values, request, segments)
    if angles is not None and capture.channels == 1:
        plan = request.planner(None, {"chains": 1})
        turns = np.arange(len(angles)) if beams is None else beams - (beams.min() == 1)
        capture.warnings += _check_steering(plan, angles[: plan.beams], turns[: plan.beams])
    return capture


def _check_steering(plan: Plan, angles: Array, beams: Array) -> list[str]:
    """Warn where a beam of the plan does not look where the table says that it did."""
    if len(beams) != len(angles) or not (abs(angles) <= 360).all() or plan.model.measures_elevation:
        return []
    weights = plan.network[beams.astype(int) % plan.beams, 0]
    gains = abs((weights.conj() * plan.model.geometry.steering(angles).T).sum(1))
    if (gains >= _ON_TARGET * abs(weights).sum(1)).all():
        return []
    return [
        f"the table names its beams by angles from {angles[0]:g} to {angles[-1]:g} degrees, and "
        f"the plan's look elsewhere; if the table is right, give those as {option('beam_angles')}"
    ]


def _names_power(name: str) -> bool:
    return not _POWER_WORDS.isdisjoint(words(name))


def ready_capture(values: Array, request: Request, segments: Segments | None = None) -> Capture:
    if request.snapshots is None:
        raise ValueError(
            f"give {option('snapshots')}, the number of samples behind each value. If that is "
            "unknown, 100 suits readings that repeat within 0.4 dB, and 1000 within 0.14 dB"
        )
    if request.hints.holds == "correlations":
        values = _matrices(values, request.hints.axes)
    else:
        values = _powers(values, request.hints.holds == "powers-db")[..., None, None]
    chains = values.shape[-1]
    plan = request.planner(None, {"chains": chains})
    if request.hints.holds != "correlations" and plan.chains > 1:
        raise ValueError(
            f"powers serve an array on one chain, and the plan has {plan.chains}. Between chains "
            f"the phases are needed too: {option('holds', 'correlations')}"
        )
    warnings: list[str] = []
    if segments is None:
        values = _by_sweep(values, plan.beams, request.hints.axes, warnings)
    rows = values.reshape(-1, chains**2)

    def read(start: int, blocks: int, count: int) -> Array:
        return rows[start : start + blocks * count].reshape(blocks, count, -1).swapaxes(1, 2)

    capture = Capture(read, chains, len(rows), False, ready=True, warnings=warnings)
    if segments is None:
        capture.beams, capture.dwell = plan.beams, 1
    capture.segments = segments
    return capture


def _powers(values: Array, decibels: bool) -> Array:
    if values.dtype.kind not in "iufc" or values.imag.any():
        raise ValueError(f"powers are real numbers; for samples leave out {option('holds')}")
    values = values.real.astype(float)
    if decibels:
        with np.errstate(over="ignore"):
            return np.asarray(10 ** (values / 10))
    if (values < 0).any():
        raise ValueError(f"a power is negative; for decibels give {option('holds', 'powers-db')}")
    return values


def _matrices(values: Array, axes: str | None) -> Array:
    """Put the chains' two axes last. MATLAB's users keep them first, with beams next."""
    shape = values.shape
    last, first = (len(shape) > 1 and pair[0] == pair[1] for pair in (shape[-2:], shape[:2]))
    if axes is not None:
        raise ValueError(f"{option('axes')} does not apply to correlations; leave it out")
    if last and first and len(shape) > 2:  # only the matrices are Hermitian
        turned = values.T.swapaxes(-1, -2)
        last = _asymmetry(values) <= _asymmetry(turned)
    if not (last or first):
        raise ValueError(f"correlations are (beams, chains, chains), not of the shape {shape}")
    return values if last else values.T.swapaxes(-1, -2)


def _asymmetry(matrices: Array) -> float:
    with np.errstate(all="ignore"):
        return float(np.nansum(abs(matrices - matrices.conj().swapaxes(-1, -2))))


def _by_sweep(values: Array, beams: int, axes: str | None, warnings: list[str]) -> Array:
    """Order (..., chains, chains) as the beams of each sweep in turn."""
    shape = tuple(length for length in values.shape[:-2] if length > 1)
    values = values.reshape(*shape, *values.shape[-2:])
    if len(shape) < 2 and np.prod(shape) % beams == 0:
        return values
    if len(shape) == 2 and axes is not None:
        across = split_axes(axes, ("sweeps", "beams"))[:1] == ("beams",)
    else:
        across = shape[-1:] != (beams,)
        if shape == (beams, beams):
            warnings.append(f"each row of its {beams} x {beams} is taken as a sweep")
    if len(shape) != 2 or shape[not across] != beams:
        raise ValueError(f"the plan has {beams} beams, which the shape {shape or (1,)} does not")
    return values.swapaxes(0, 1) if across else values
