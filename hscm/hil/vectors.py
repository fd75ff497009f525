"""A test vector: a sweep as a target gets it, and what each stage must give."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..correlation import Accumulator, _as_samples
from ..covariance.operators import operator_table
from ..covariance.reconstruction import check_method
from ..directions.estimation import estimate
from ..receiver.plan import Plan, check_plan
from ..reference import exact

OPERATORS = ("basic", "least-squares")
SUBSPACE = ("music", "root-music", "esprit")
DIRECTIONS = (*SUBSPACE, "ml")
# In the order in which they run. A subspace method takes the last reconstruction before it.
RECONSTRUCTIONS = (*OPERATORS, "diagonal", "toeplitz")
STAGES = ("correlate", "means", *RECONSTRUCTIONS, *DIRECTIONS)

_BLOCK = 1024  # whole chunks of the float sum, so that cutting a sweep changes no bit


class Block(NamedTuple):
    """The arguments of one call of hscm_accumulate_*(), and the length of its buffer."""

    beam: int
    snapshots: int
    chain_stride: int
    snapshot_stride: int
    words: int


class Expected(NamedTuple):
    """A stage's words, complex ones with a last axis of 2, or its angles in degrees."""

    values: Array
    exponent: int = 0


@dataclass(frozen=True)
class Vector:
    name: str
    shape: tuple[int, int, int]  # antennas, chains, beams
    spacing: float
    sources: int
    blocks: tuple[Block, ...]
    samples: Array  # int16 or float32: the blocks' buffers, end to end
    tables: dict[str, Array]  # float32 (..., 2): "weights", "gains" and each operator
    expected: dict[str, Expected]

    @property
    def fixed(self) -> bool:
        return self.samples.dtype.kind == "i"


class Piece(NamedTuple):
    """Samples for a beam, (chains, snapshots[, 2]), and how they lie in the target's memory."""

    beam: int
    samples: Array
    strides: tuple[int, int] | None = None  # of chains and snapshots; planar by default
    slack: int = 0  # words after the last sample; an odd number misaligns the first


def _parts(array: Array) -> Array:
    """Complex to float32 with a last axis of 2."""
    if array.dtype.kind != "c":
        return array
    return np.ascontiguousarray(array, np.complex64)[..., None].view(np.float32)


def _lay_out(piece: Piece) -> tuple[Block, Array]:
    parts = _parts(piece.samples)
    chains, snapshots, _ = parts.shape
    chain_stride, snapshot_stride = piece.strides or (snapshots, 1)
    places = np.add.outer(np.arange(chains) * chain_stride, np.arange(snapshots) * snapshot_stride)
    # What lies between the samples would show in a result.
    words = np.full(2 * places.max() + 2 + piece.slack, 12345, parts.dtype)
    words[np.add.outer(2 * places, [0, 1])] = parts
    return Block(piece.beam, snapshots, chain_stride, snapshot_stride, len(words)), words


def _correlate(plan: Plan, pieces: list[Piece], fixed: bool) -> tuple[Expected, Expected]:
    sums = np.zeros((plan.beams, plan.chains, plan.chains), np.int64 if fixed else np.float64)
    counts = np.zeros(plan.beams, np.int64)
    for beam, samples, *_ in pieces:
        counts[beam] += samples.shape[1]
        if fixed:
            sums[beam] += exact.accumulate_q15(samples)
        else:
            sums[beam] = exact.accumulate_f32(samples, sums[beam])
    means = exact.means_q15(sums, counts) if fixed else (exact.means_f32(sums, counts), 0)
    return Expected(sums), Expected(*means)


def _reconstruct(plan: Plan, method: str, means: Expected) -> Expected:
    check_method(plan, method)
    fixed = means.values.dtype.kind == "i"
    if method in OPERATORS:
        values = exact.to_float(*means) if fixed else means.values
        table = operator_table(plan, method)
        return Expected(_parts(exact.apply_operator_f32(table, values, plan.antennas)))
    if fixed:
        model_q15 = exact.toeplitz_q15 if method == "toeplitz" else exact.diagonal_q15
        return Expected(*model_q15(*means, plan.antennas))
    model_f32 = exact.toeplitz_f32 if method == "toeplitz" else exact.diagonal_f32
    return Expected(_parts(model_f32(means.values, plan.antennas)))


def _choose_stages(plan: Plan, sources: int | None, asked: Collection[str] | None) -> list[str]:
    """Return the stages asked for and those that they need, or else all that suit the plan."""
    usual = ["diagonal", "toeplitz"] if plan.model.network.standard else ["least-squares"]
    if plan.beams < 2 * plan.subarray - 1:
        usual = ["basic"]
    if asked is None:
        asked = ["means", *usual, *(DIRECTIONS if sources else ())]
    chosen = {checks.choice("a stage", stage, STAGES) for stage in asked} | {"correlate"}
    if not sources and not chosen.isdisjoint(DIRECTIONS):
        raise ValueError("the stages that find angles need the number of sources")
    if not chosen.isdisjoint(SUBSPACE) and chosen.isdisjoint(RECONSTRUCTIONS):
        chosen.add(usual[-1])
    if len(chosen) > 1:
        chosen.add("means")
    return [stage for stage in STAGES if stage in chosen]


def make_vector(
    name: str,
    plan: Plan,
    pieces: Iterable[Piece],
    sources: int | None = None,
    stages: Collection[str] | None = None,
) -> Vector:
    """Take the words from the NumPy reference, and the angles from the host's C library."""
    pieces = list(pieces)
    fixed = pieces[0].samples.dtype.kind == "i"
    sources = 0 if sources is None else checks.sources(sources, plan.antennas, 1)
    stages = _choose_stages(plan, sources, stages)
    accumulator = Accumulator(plan, "q15" if fixed else "float32")
    for piece in pieces:
        accumulator.add(piece.beam, piece.samples)
    sweep = accumulator.correlations()

    sums, means = _correlate(plan, pieces, fixed)
    expected = {"correlate": sums, "means": means}
    tables = {}
    last = None
    for stage in stages:
        if stage in RECONSTRUCTIONS:
            expected[stage], last = _reconstruct(plan, stage, means), stage
        if stage in OPERATORS:
            tables[stage] = _parts(operator_table(plan, stage))
        if stage in DIRECTIONS:
            reconstruction = None if stage == "ml" else last
            found = estimate(plan, sweep, sources, stage, reconstruction=reconstruction)
            expected[stage] = Expected(found.angles)
    if "ml" in stages and not plan.model.network.standard:
        tables["weights"] = _parts(plan.weights.reshape(plan.beams, -1))
        if plan.gains is not None:
            tables["gains"] = _parts(plan.gains)
    blocks, buffers = zip(*map(_lay_out, pieces), strict=True)
    expected = {stage: expected[stage] for stage in stages}
    samples = np.concatenate(buffers)
    return Vector(name, plan.model.sizes, plan.spacing, sources, blocks, samples, tables, expected)


def from_sweep(
    name: str,
    plan: Plan,
    samples: ArrayLike,
    sources: int | None = None,
    stages: Collection[str] | None = None,
) -> Vector:
    """Make a vector of a recorded sweep, settled and wired as the C library expects it."""
    check_plan(plan)
    array = _as_samples(samples, ("beams", "chains", "snapshots"))
    if array.shape[:2] != (plan.beams, plan.chains) or array.shape[2] <= plan.settle:
        raise ValueError(
            f"the plan needs {plan.beams} beams on {plan.chains} chains, each of more than "
            f"{plan.settle} snapshots; the samples have the shape {array.shape}"
        )
    array = array[:, plan.chain_order, plan.settle :]
    if plan.conjugate:  # swapping I and Q gives the same correlations, and negates no -32768
        array = array.conj() if array.dtype.kind == "c" else array[..., ::-1]
    pieces = (
        Piece(beam, array[beam, :, start : start + _BLOCK])
        for beam in range(plan.beams)
        for start in range(0, array.shape[2], _BLOCK)
    )
    plain = plan.replace(settle=0, chain_order=None, conjugate=False)
    return make_vector(name, plain, pieces, sources, stages)
