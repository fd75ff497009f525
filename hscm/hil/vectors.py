"""A test vector: a sweep as a target gets it, and what each stage must give."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..correlation import Accumulator, Correlations, as_samples
from ..correlation.unused import has_unused
from ..covariance.advice import advising
from ..covariance.operators import OPERATORS, operator_table
from ..covariance.reconstruction import check_method
from ..directions.estimation import estimate
from ..directions.likelihood import PATH_NUMBERS, fit
from ..directions.result import Found
from ..options import option
from ..receiver.c_array import c_array
from ..receiver.plan import Plan, check_plan
from ..reference import exact
from .blocks import Block, CodedBlock, Piece, as_parts, correlate, lay_out

TRANSFORMS = ("diagonal", "toeplitz")
SUBSPACE = ("music", "root-music", "esprit")
DIRECTIONS = (*SUBSPACE, "ml")
# In the order in which they run. A subspace method takes the last reconstruction before it.
RECONSTRUCTIONS = (*OPERATORS, *TRANSFORMS)
STAGES = ("correlate", "means", *RECONSTRUCTIONS, *DIRECTIONS)

# The tables of an array, and the functions that "ml" may call, in the order of the protocol.
ARRAY_TABLES = ("weights", "gains", "positions", "network")
CALLS = ("hscm_locate", "hscm_ml")
# A scene in words: noise, misfit, flags, effects and work, then the fields of each `hscm_path`.
SCENE_WORDS = 5
PATH_WORDS = 8
TRACK_COLUMNS = ("sweep", "id", "angle", "elevation", "rate", "elevation_rate")

ANGLE_TOLERANCE = 0.001  # degrees
# Releases up to 0.2.0, and so protocols up to 2, hold estimator 1. Two estimators agree within
# their standard errors, and not to rounding.
ESTIMATOR = 2
ESTIMATORS_TOLERANCE = 0.1  # degrees
GAIN_TOLERANCE = 0.001  # of a learnt gain near 1

# A target may find directions in float32. Where the likelihood is flat, rounding moves its peak by
# up to 0.0002 standard errors. Root-MUSIC's roots are nearly double, so they move by the square
# root of the rounding, which is 0.00004 beam widths.
_SHARE_OF_STD = 0.005
_SHARE_OF_BEAM = 0.0001
_MOST_TOLERANCE = 0.1
_BLOCK = 1024  # whole chunks of the float sum, so that cutting a sweep changes no bit


class Expected(NamedTuple):
    """A stage's words, complex ones with a last axis of 2, or its angles in degrees.

    Those of "track" are a row of `TRACK_COLUMNS` for each track in each sweep, and those of a
    data beam its two sum rates.
    """

    values: Array
    exponent: int = 0
    elevations: Array | None = None
    tolerances: Array | None = None  # of each source's angles, where `ANGLE_TOLERANCE` is too fine


class Layout(NamedTuple):
    """The numbers of an `hscm_array` that a plain line lacks."""

    row_spacing: float
    sector: tuple[float, ...]  # the lowest and highest azimuth, then elevation
    bandwidth: float
    panel: tuple[int, ...]  # rows and columns of antennas, of a subarray and of beams; or zeros
    polarizations: int = 1


class Search(NamedTuple):
    """How the stage "ml" runs, where a vector has a layout."""

    call: str = "hscm_locate"
    counting: bool = False  # whether the vector's `sources` is only the most that may be found
    options: int = 0
    budget: int = 0


class Tracking(NamedTuple):
    """What an `hscm_tracker_setup` holds besides the array, the search and the format."""

    sweeps: int  # in the vector, each of as many blocks
    snapshots: int
    settle: int
    conjugate: bool
    chain_order: tuple[int, ...]  # or empty


class Learning(NamedTuple):
    """That a tracker learns. The vector's table "learnt" has the gains that it must end with."""

    known: tuple[float, ...]  # a known source's azimuth and elevation, or empty


class Service(NamedTuple):
    """What an `hscm_service` holds besides the array, the scene and the start."""

    serve: tuple[int, ...]
    phase_bits: int
    budget: int
    conjugate: bool
    chain_order: tuple[int, ...]
    snapshots: int  # of the means for hscm_combine(); 0 for hscm_steer()


@dataclass(frozen=True)
class Vector:
    name: str
    shape: tuple[int, int, int]  # antennas, chains, beams
    spacing: float
    sources: int
    blocks: tuple[Block | CodedBlock, ...]
    samples: Array  # int16 or float32: the blocks' buffers, end to end
    tables: dict[str, Array]  # float32, but for a scene: "start" or "scene"
    expected: dict[str, Expected]
    layout: Layout | None = None
    search: Search = field(default_factory=Search)
    tracking: Tracking | None = None  # then its one stage is "track"
    given: tuple[Correlations, ...] = ()  # each sweep's, where there are no blocks; not in files
    service: Service | None = None  # then its one stage is "steer" or "combine"
    learning: Learning | None = None
    estimator: int = ESTIMATOR  # which gave what "ml" and "track" expect

    @property
    def fixed(self) -> bool:
        return self.samples.dtype.kind == "i"

    @property
    def ports(self) -> int:
        return self.layout.polarizations if self.layout else 1

    @property
    def version(self) -> int:
        """The oldest version of the protocol, and of the vector files, that holds it."""
        if self.service or self.learning or self.ports > 1:
            return 3
        return 2 if self.layout or self.given or isinstance(self.blocks[0], CodedBlock) else 1


def describe(plan: Plan) -> tuple[float, Layout, dict[str, Array]]:
    """Return a plan's `hscm_array` as a vector holds it: spacing, other numbers and tables."""
    array = c_array(plan)
    sector, panel = sum(array.sector, ()), sum(array.panel, ())
    layout = Layout(array.row_spacing, sector, array.bandwidth, panel, array.polarizations)
    tables = {name: as_parts(table) for name, table in array.tables.items()}
    if "weights" in tables:
        tables["weights"] = tables["weights"].reshape(plan.beams, plan.antennas, 2)
    return array.spacing, layout, tables


def scene_words(found: Found) -> Array:
    paths = np.transpose([found.filled(name) for name in (*PATH_NUMBERS, "signals")])
    return np.array([found.noise, found.misfit, found.flags, found.effects, 0, *paths.flat], float)


def _as_stage(method: str) -> str:
    return option("stages", [method]) if method in STAGES else ""


@advising(_as_stage)
def _reconstruct(plan: Plan, method: str, means: Expected) -> Expected:
    check_method(plan, method)
    fixed = means.values.dtype.kind == "i"
    if method in OPERATORS:
        values = exact.to_float(means.values, means.exponent) if fixed else means.values
        table = operator_table(plan, method)
        return Expected(as_parts(exact.apply_operator_f32(table, values, plan.antennas)))
    tiling = plan.model.network.tiling
    array = tiling if tiling and plan.kind == "panel" else plan.antennas
    if fixed:
        model_q15 = exact.toeplitz_q15 if method == "toeplitz" else exact.diagonal_q15
        return Expected(*model_q15(means.values, means.exponent, array))
    model_f32 = exact.toeplitz_f32 if method == "toeplitz" else exact.diagonal_f32
    return Expected(as_parts(model_f32(means.values, array)))


def _angles(angles: Array, elevations: Array | None, rounding: Array) -> Expected:
    tolerances = np.clip(rounding, ANGLE_TOLERANCE, _MOST_TOLERANCE)
    return Expected(angles, 0, elevations, tolerances if any(rounding > ANGLE_TOLERANCE) else None)


def _by_subspace(
    plan: Plan, sweep: Correlations, sources: int, method: str, reconstruction: str | None
) -> Expected:
    whole = plan.replace(sector=None)  # in C, these methods know no sector
    angles = estimate(whole, sweep, sources, method, reconstruction=reconstruction).angles
    if method != "root-music":
        return Expected(angles)
    beam_widths = np.degrees(1 / (plan.antennas * plan.spacing * np.cos(np.radians(angles))))
    return _angles(angles, None, _SHARE_OF_BEAM * beam_widths)


def _serves(plan: Plan, method: str) -> bool:
    try:
        check_method(plan, method)
    except ValueError:
        return False
    return True


def _choose_stages(plan: Plan, sources: int | None, asked: Collection[str] | None) -> list[str]:
    """Return the stages asked for and those that they need, or else all that suit the plan."""
    usual = [*TRANSFORMS] if _serves(plan, "toeplitz") else []
    offered = [stage for stage in STAGES if stage not in (*OPERATORS, *SUBSPACE)]
    if plan.polarizations > 1:
        usual, offered = [], ["correlate", "means", "ml"]
    elif plan.kind == "line":
        offered = [*STAGES]
        usual = usual or ["basic" if plan.beams < 2 * plan.subarray - 1 else "least-squares"]
    if asked is None:
        asked = ["means", *usual, *(stage for stage in DIRECTIONS if sources and stage in offered)]
    chosen = {checks.choice("a stage", stage, STAGES) for stage in asked} | {"correlate"}
    if lacking := sorted(chosen.difference(offered)):
        served = "lines" if plan.polarizations == 1 else "one polarisation"
        raise ValueError(f"in C, {lacking[0]} serves only {served}; for this array, use ml")
    if not sources and not chosen.isdisjoint(DIRECTIONS):
        raise ValueError("the stages that find angles need the number of sources")
    if not chosen.isdisjoint(SUBSPACE) and chosen.isdisjoint(RECONSTRUCTIONS):
        chosen.add(usual[-1])
    if len(chosen) > 1:
        chosen.add("means")
    return [stage for stage in STAGES if stage in chosen]


def on_host(plan: Plan, pieces: list[Piece]) -> Correlations:
    """Correlate plain pieces with the host's C library, which refuses what a target would."""
    accumulator = Accumulator(plan, "q15" if pieces[0].samples.dtype.kind == "i" else "float32")
    for piece in pieces:
        if has_unused(piece.samples):
            raise ValueError(f"beam {piece.beam} has snapshots of NaN, which a target refuses")
        accumulator.add(piece.beam, piece.samples)
    return accumulator.correlations()


def make_vector(
    name: str,
    plan: Plan,
    recorded: Iterable[Piece] | Correlations,
    sources: int | None = None,
    stages: Collection[str] | None = None,
    search: Search | None = None,
    start: Found | None = None,
) -> Vector:
    """Take the words from the NumPy reference, and the angles from the host's C library.

    Correlations in place of samples take far less time to send.
    """
    sources = 0 if sources is None else checks.sources(sources, plan.model.places, 1)
    stages = _choose_stages(plan, sources, stages)
    spacing, layout, array_tables = describe(plan)
    narrowed = "ml" in stages and (any(layout.sector) or layout.bandwidth)
    plain = plan.kind == "line" and not (narrowed or search or start or plan.polarizations > 1)
    search = search or Search()
    if isinstance(recorded, Correlations):
        pieces, sweep = [], recorded
        expected = {"means": Expected(sweep._means)}
    else:
        pieces = list(recorded)
        sweep = on_host(plan, pieces)
        sums, means, exponent = correlate(plan.beams, pieces)
        expected = {"correlate": Expected(sums), "means": Expected(means, exponent)}
    tables = {}
    last = None
    for stage in stages:
        if stage in RECONSTRUCTIONS:
            expected[stage], last = _reconstruct(plan, stage, expected["means"]), stage
        if stage in OPERATORS:
            tables[stage] = as_parts(operator_table(plan, stage))
        if stage in SUBSPACE:
            expected[stage] = _by_subspace(plan, sweep, sources, stage, last)
    if "ml" in stages:
        count = None if search.counting else sources
        found = fit(plan, sweep, count, start, search.options, search.budget, sources)
        errors = np.max([e for e in (found.std, found.elevation_std) if e is not None], 0)
        expected["ml"] = _angles(found.angles, found.elevations, _SHARE_OF_STD * errors)
        tables |= array_tables | ({} if start is None else {"start": scene_words(start)})
    return Vector(
        name,
        plan.model.sizes,
        spacing,
        sources,
        *lay_out(pieces),
        tables,
        {stage: expected[stage] for stage in stages if stage in expected},
        None if plain else layout,
        search,
        given=() if pieces else (sweep,),
    )


def cut(samples: Array) -> list[Piece]:
    """Cut (beams, chains, snapshots[, 2]) into blocks that a small target has room for."""
    return [
        Piece(beam, dwell[:, start : start + _BLOCK])
        for beam, dwell in enumerate(samples)
        for start in range(0, samples.shape[2], _BLOCK)
    ]


def from_sweep(
    name: str,
    plan: Plan,
    samples: ArrayLike,
    sources: int | None = None,
    stages: Collection[str] | None = None,
) -> Vector:
    """Make a vector of a recorded sweep, settled and wired as the C library expects it."""
    check_plan(plan)
    array = as_samples(samples, ("beams", "chains", "snapshots"))
    if array.shape[:2] != (plan.beams, plan.chains) or array.shape[2] <= plan.settle:
        raise ValueError(
            f"the plan needs {plan.beams} beams on {plan.chains} chains, each of more than "
            f"{plan.settle} snapshots; the samples have the shape {array.shape}"
        )
    array = array[:, plan.chain_order, plan.settle :]
    if plan.conjugate:  # swapping I and Q gives the same correlations, and negates no -32768
        array = array.conj() if array.dtype.kind == "c" else array[..., ::-1]
    plain = plan.replace(settle=0, chain_order=None, conjugate=False)
    return make_vector(name, plain, cut(array), sources, stages)
