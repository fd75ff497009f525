"""What the paper compares itself with."""

from typing import Any

import numpy as np

from ..checks import Array
from ..correlation import correlate
from ..receiver.plan import Plan
from ..receiver.simulation import simulate
from .scenes import Scene

_POINTS = 64  # of the grid, in a beam width of the whole array
_BLOCK = 2**20  # complex values that one step of a scan may hold


def digital_plan(plan: Plan) -> Plan:
    """The plan's antennas, ideal and each on a chain of its own."""
    signals: dict[str, Any] = {"sector": plan.sector, "bandwidth": plan.bandwidth}
    if plan.kind == "custom":
        return Plan.custom(plan.positions, **signals)
    if plan.kind == "line":
        return Plan(plan.antennas, plan.antennas, None, plan.spacing, beam_angles=[0], **signals)
    shape, spacing = plan.arguments["antennas"], (plan.row_spacing, plan.spacing)
    return Plan.panel(shape, (1, 1), None, spacing, beam_angles=[0], **signals)


def sample_average(
    plan: Plan, scene: Scene, elevations: Array, blocks: int, random: np.random.Generator
) -> Array:
    """The covariance of the digital array, from `blocks` times a beam's snapshots."""
    digital = digital_plan(plan)
    sweeps = (simulate(digital, *scene, random, elevations=elevations) for _ in range(blocks))
    return np.asarray(sum(correlate(samples).matrices[0] for samples in sweeps) / blocks)


def _grid(plan: Plan) -> Array:
    """Sines, evenly spaced."""
    return np.linspace(-1, 1, _POINTS * plan.antennas + 1) * min(1, 0.5 / plan.spacing)


def _responses(plan: Plan, sines: Array) -> Array:
    """The chains' outputs for a source at each sine: (beams, chains, sines)."""
    return plan.model.network.outputs(plan.model.geometry.steering(np.degrees(np.arcsin(sines))))


def _blocks(plan: Plan, sines: Array) -> list[Array]:
    values = len(sines) * max(plan.antennas, plan.beams * plan.chains)
    return np.array_split(sines, min(len(sines), 1 + values // _BLOCK))


def strongest_beams(plan: Plan, matrices: Array, sources: int) -> Array:
    """The directions of the strongest beams, the peaks of the scan before any other."""
    sines = _grid(plan)
    gains = [(abs(_responses(plan, part)) ** 2).sum(1) for part in _blocks(plan, sines)]
    pointing = sines[np.concatenate(gains, axis=1).argmax(1)]
    order = np.argsort(pointing)
    powers = matrices.trace(0, 1, 2).real[order]
    peaks = (powers > np.roll(powers, 1)) & (powers >= np.roll(powers, -1))
    best = order[np.lexsort((powers, peaks))[-sources:]]
    angles: Array = np.degrees(np.arcsin(pointing[best]))
    return np.sort(angles)


def _best_fitting(responses: Array, matrices: Array, count: int) -> list[int]:
    """Choose, one at a time, the responses that explain most of the correlations beside noise."""
    atoms = np.einsum("qac,qbc->cqab", responses, responses.conj()).reshape(-1, matrices.size)
    floor = 1e-9 * np.linalg.norm(atoms, axis=1).max(initial=0)
    taken = np.broadcast_to(np.eye(matrices.shape[1]), matrices.shape).ravel()
    chosen: list[int] = []
    for _ in range(min(count, len(atoms))):
        atoms = atoms - np.outer(atoms @ taken.conj(), taken) / np.vdot(taken, taken)
        norms = np.linalg.norm(atoms, axis=1)
        fits = (atoms.conj() @ matrices.ravel()).real / np.maximum(norms, floor) * (norms > floor)
        if fits.max() <= 0:
            break
        chosen.append(int(fits.argmax()))
        taken = atoms[chosen[-1]]
    return chosen


def h_music(plan: Plan, matrices: Array, sources: int) -> Array:
    """After H-MUSIC: MUSIC on the chain outputs, through the beams' own manifold.

    Each beam gives a noise subspace of its own, of one dimension at least, and their null spectra
    are summed. The chains are a subarray apart, so each null has aliases; those nulls are kept
    that best explain the correlations.
    """
    if plan.chains == 1:
        raise ValueError("h-music needs at least 2 chains")
    vectors = np.linalg.eigh(matrices)[1]
    noise = vectors[..., : max(plan.chains - sources, 1)].conj().swapaxes(1, 2)

    def spectrum(sines: Array) -> Array:
        responses = _responses(plan, sines)
        gains = np.maximum((abs(responses) ** 2).sum((0, 1)), 1e-300)
        return np.asarray((abs(noise @ responses) ** 2).sum((0, 1)) / gains)

    sines = _grid(plan)
    nulls = np.concatenate([spectrum(part) for part in _blocks(plan, sines)])
    dips = 1 + np.flatnonzero((nulls[1:-1] < nulls[:-2]) & (nulls[1:-1] <= nulls[2:]))
    left, middle, right = nulls[dips - 1], nulls[dips], nulls[dips + 1]
    found = sines[dips] + (sines[1] - sines[0]) * (left - right) / (2 * (left - 2 * middle + right))
    best = _best_fitting(_responses(plan, found), matrices, sources)
    angles: Array = np.degrees(np.arcsin(found[best]))
    return np.sort(angles)
