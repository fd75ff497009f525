"""Files that hold no samples, but each beam's power or correlation matrix."""

from pathlib import Path

import numpy as np

from ...checks import Array
from ...options import option
from ..arrays.axes import split_axes
from ..capture import Capture, Request, Segments
from ..tables.matrices import read_table
from .labels import beam_segments, check_label


def correlation_table(path: Path, request: Request) -> Capture:
    """Read matrices that stand one below another."""
    table = read_table(path, request.hints.columns, gaps=True)
    rows, chains = table.values.shape
    if rows % chains:
        raise ValueError(f"its {rows} rows do not make matrices of {chains} x {chains}")
    segments = None
    if "beam" in table.keys:
        beams = check_label("beam", table.keys["beam"]).reshape(-1, chains)
        if (mixed := (beams != beams[:, :1]).any(1)).any():
            raise ValueError(
                f"the rows of matrix {mixed.argmax() + 1} name different beams; a row is missing, "
                "or the rows are not sorted by beam"
            )
        segments = beam_segments(beams[:, 0])
    return ready_capture(table.values.reshape(-1, chains, chains), request, segments)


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
