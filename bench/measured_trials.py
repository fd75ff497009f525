"""The measured sets of docs/test-data.md, for `estimate` and for a beam scan."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hscm
from hscm.checks import Array
from hscm.model.geometry import unit_vectors

SETS = ("wifi", "radar cells", "bluetooth")
_GRID = np.arange(-90, 90.01, 0.1)


class MeasuredSet(NamedTuple):
    plan: hscm.Plan
    sweeps: Array  # (sweeps, antennas, snapshots), each of one source
    reach: float  # degrees
    truth: float | None = None  # where the set states none, the beam scan stands for it


def load(name: str, data_file: Callable[[str], Path]) -> MeasuredSet:
    if name == "wifi":
        with np.load(data_file("wifi_4x.npz")) as file:
            known, packets = file["known"], file["packets"]
        gains = np.linalg.eigh(np.einsum("pas,pbs->ab", known, known.conj()))[1][:, -1]
        return MeasuredSet(hscm.Plan(4, 4, beam_angles=[0]), packets / gains[:, None], 2, 0)
    if name == "radar cells":
        cells = np.load(data_file("radar_cells_10x8.npy"))
        return MeasuredSet(hscm.Plan(8, 8, beam_angles=[0]), cells[..., None], 2)
    plan = hscm.Plan(2, 2, spacing=0.4136, beam_angles=[0])
    return MeasuredSet(plan, np.load(data_file("bluetooth_137x2x8.npy")), 3)


class MeasuredCounts(NamedTuple):
    sweeps: int
    unlisted: int  # no path at all
    wrong: int  # the strongest path
    scan_wrong: int
    second_unwarned: int


def measured_counts(measured: MeasuredSet) -> MeasuredCounts:
    steering = measured.plan.model.geometry.steering(_GRID, 0 * _GRID)
    rows = []
    for samples in measured.sweeps:
        scanned = _GRID[np.linalg.norm(steering.conj().T @ samples, axis=1).argmax()]
        truth = scanned if measured.truth is None else measured.truth
        found = hscm.estimate(measured.plan, hscm.correlate(samples[None].astype(np.complex64)))
        strongest = found.angles[found.powers.argmax()] if len(found.angles) else np.nan
        misses = np.abs([strongest - truth, scanned - truth]) > measured.reach
        rows.append([1, np.isnan(strongest), *misses, len(found.angles) > 1 and not found.warnings])
    return MeasuredCounts(*np.sum(rows, axis=0).tolist())


def sky_errors(data_file: Callable[[str], Path]) -> Array:
    """Degrees from each known source to the nearest listed path: (matrices, sources)."""
    with np.load(data_file("sky_47x2.npz")) as file:
        plan = hscm.Plan.custom(file["positions"], sector=((-180, 180), (0, 90)))
        sweeps = [
            hscm.Correlations(each[None], int(file["snapshots"])) for each in file["matrices"]
        ]
        truth = unit_vectors(*file["truth"].T).T
    results = [hscm.estimate(plan, sweep) for sweep in sweeps]
    cosines = [(truth @ unit_vectors(each.angles, each.elevations)).max(1) for each in results]
    return np.asarray(np.degrees(np.arccos(np.clip(cosines, -1, 1))))
