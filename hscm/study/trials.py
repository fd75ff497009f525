"""Running the trials of many cases, and summing them up."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache, cached_property
from os import cpu_count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from .. import checks
from ..checks import Array
from ..correlation import Correlations, align, correlate
from ..covariance.reconstruction import METHODS as RECONSTRUCTIONS
from ..covariance.reconstruction import reconstruct
from ..directions.bound import crb
from ..directions.capon import mvdr
from ..directions.estimation import estimate
from ..directions.result import Estimate
from ..directions.subspace import esprit, music, root_music
from ..options import named
from ..receiver.paths import directions, source_powers
from ..receiver.plan import Plan, check_plan
from ..receiver.simulation import simulate
from . import baselines
from .scenes import Scene
from .scoring import judge

COVARIANCES = (*RECONSTRUCTIONS, "digital", "digital-equal-time", "fitted")
_FINDERS = {"music": music, "root-music": root_music, "esprit": esprit, "mvdr": mvdr}
_SCANS = {"strongest-beam": baselines.strongest_beams, "h-music": baselines.h_music}
_AHEAD = 2048  # trials that an executor is given before their results are due


@dataclass(frozen=True)
class Case:
    """A receiver, a scene, and the methods to try on its sweeps. The count is given to them.

    Parameters
    ----------
    plan, angles, elevations, snr_db, snapshots, adc_bits
        As in `hscm.simulate`.
    methods
        ``"ml"``, ``"strongest-beam"`` and ``"h-music"`` find angles. A method of `reconstruct`,
        ``"digital"`` or ``"digital-equal-time"`` gives a covariance, and ``"fitted"`` gives that of
        the scene that ``"ml"`` fits. A finder before it, as in ``"root-music/toeplitz"``, finds
        angles in that covariance.

    Examples
    --------
    >>> Case(Plan.panel((8, 16), (4, 4)), [-20, 7], elevations=[-10, 5]).methods
    ('ml',)
    """

    plan: Plan
    angles: ArrayLike
    snr_db: ArrayLike = 0.0
    snapshots: int = 1000
    adc_bits: int | None = None
    methods: Sequence[str] = ("ml",)
    elevations: ArrayLike | None = None

    def __post_init__(self) -> None:
        check_plan(self.plan)
        checks.sources(len(self._scene.angles), self.plan.model.places, 1)
        if self._elevations.any() and not self.plan.model.measures_elevation:
            raise ValueError(f"this plan measures no elevation; drop {named('elevations')}")
        checks.integer("snapshots", self.snapshots, 1, 2**31)
        if self.adc_bits is not None:
            checks.integer("adc_bits", self.adc_bits, 2, 16)
        if isinstance(self.methods, str) or not self.methods:
            raise ValueError('methods must be a list of names, such as ["ml"]')
        for method in self.methods:
            finder, slash, covariance = str(method).partition("/")
            if slash:
                checks.choice("the finder before the slash", finder, _FINDERS)
                checks.choice("the covariance after the slash", covariance, COVARIANCES)
            else:
                known = ("ml", *_SCANS, *COVARIANCES)
                checks.choice("a method without a slash", method, known)

    @cached_property
    def _scene(self) -> Scene:
        """The sources by ascending angle."""
        angles, _ = directions(self.plan, self.angles, self.elevations)
        powers, noise = source_powers(self.snr_db, len(angles))
        order = np.argsort(angles, kind="stable")
        levels = tuple((10 * np.log10(powers[order])).tolist()) if noise else np.inf
        return Scene(tuple(angles[order].tolist()), levels, self.snapshots)

    @cached_property
    def _elevations(self) -> Array:
        """In the order of `_scene`."""
        angles, elevations = directions(self.plan, self.angles, self.elevations)
        return np.asarray(elevations[np.argsort(angles, kind="stable")])


class Row(NamedTuple):
    """One method on one case. A figure that does not apply is NaN.

    Attributes
    ----------
    nse
        The covariance's mean normalised square error. Behind an ADC, whose gain is arbitrary, the
        estimate is first scaled to the true power.
    rmse
        Degrees, over all sources and trials, and over azimuth and elevation where the plan measures
        both. Where too few angles come back, each source is charged its distance from the nearest,
        or from broadside if there is none.
    bound
        The square root of the mean Cramer-Rao bound of the case's sweep, in degrees.
    resolved
        The share of trials in which every source has an angle of its own, nearer than half-way to
        the next source and within a beam width.
    note
        Why the method refused the case, if it did.

    Examples
    --------
    >>> [row] = compare([Case(Plan(16, 4), [-20, 7])], trials=5)
    >>> row.method, row.resolved
    ('ml', 1.0)
    """

    case: Case
    method: str
    nse: float
    rmse: float
    bound: float
    resolved: float
    note: str


class _Trial:
    """One draw of a case. Each receiver has its own stream, so no method disturbs another."""

    def __init__(self, case: Case, seed: int, index: int) -> None:
        self.case, self.plan, self.seed = case, case.plan, (seed, index)
        self.covariances: dict[tuple[str, bool], Array] = {}

    @cached_property
    def sweep(self) -> Correlations:
        random = np.random.default_rng([*self.seed, 0])
        samples = simulate(
            self.plan,
            *self.case._scene,
            random,
            elevations=self.case._elevations,
            jones=(1, 1) if self.plan.polarizations > 1 else None,  # as in the bound
            adc_bits=self.case.adc_bits,
        )
        return correlate(samples, settle=self.plan.settle)

    def covariance(self, name: str, positive: bool) -> Array:
        if (name, positive) not in self.covariances:
            self.covariances[name, positive] = self._covariance(name, positive)
        return self.covariances[name, positive]

    def _covariance(self, name: str, positive: bool) -> Array:
        if name in RECONSTRUCTIONS:
            return reconstruct(self.plan, self.sweep, name, positive=positive)
        if self.plan.polarizations > 1:
            raise ValueError(f"{name} serves only one polarisation")
        if name == "fitted":
            return estimate(self.plan, self.sweep, len(self.case._scene.angles)).covariance()
        random = np.random.default_rng([*self.seed, 1])
        scene = self.case._scene, self.case._elevations
        return baselines.sample_average(self.plan, *scene, self.blocks(name), random)

    def blocks(self, digital: str) -> int:
        return 1 if digital == "digital" else self.plan.beams

    def nse(self, name: str, positive: bool) -> float:
        angles, snr_db, _ = self.case._scene
        powers, noise = source_powers(snr_db, len(angles))
        arrivals = self.plan.model.geometry.steering(angles, self.case._elevations)
        truth = (arrivals * powers) @ arrivals.conj().T + noise * np.eye(self.plan.model.places)
        scm = self.covariance(name, positive)
        if self.case.adc_bits and scm.trace().real > 0:
            scm = scm * (truth.trace().real / scm.trace().real)
        return float(np.sum(abs(scm - truth) ** 2) / np.sum(abs(truth) ** 2))

    def find(self, finder: str, name: str) -> Estimate:
        count = len(self.case._scene.angles)
        if self.plan.kind == "line" and self.plan.sector is None:
            return _FINDERS[finder](
                self.covariance(name, finder == "mvdr"), count, self.plan.spacing
            )
        if name in RECONSTRUCTIONS:
            return estimate(self.plan, self.sweep, count, finder, reconstruction=name)
        snapshots = self.blocks(name) * self.case.snapshots
        sweep = Correlations(self.covariance(name, False)[None], snapshots)
        return estimate(baselines.digital_plan(self.plan), sweep, count, finder)

    def score(self, method: str) -> tuple[float, float, float]:
        truth = np.array([self.case._scene.angles, self.case._elevations])
        if method in _SCANS:
            if self.plan.kind != "line" or self.plan.polarizations > 1:
                raise ValueError(f"{method} scans only a line of one polarisation")
            matrices = align(self.plan, self.sweep).matrices
            angles = _SCANS[method](self.plan, matrices, truth.shape[1])
            return np.nan, *judge(self.plan, truth, angles, None)
        finder, _, name = method.rpartition("/")
        if method == "ml":
            nse, found = np.nan, estimate(self.plan, self.sweep, truth.shape[1])
        elif finder:
            nse, found = self.nse(name, finder == "mvdr"), self.find(finder, name)
        else:
            return self.nse(name, False), np.nan, np.nan
        return nse, *judge(self.plan, truth, found.angles, found.elevations)


@cache
def _libraries() -> Any:
    return ThreadpoolController()


def _run_trial(task: tuple[Case, int, int]) -> list[tuple[tuple[float, float, float], str]]:
    """Each method's scores, or its reason to refuse."""
    trial = _Trial(*task)
    outcomes = []
    with _libraries().limit(limits=1):  # BLAS may round differently on more threads
        for method in trial.case.methods:
            try:
                outcomes.append((trial.score(method), ""))
            except ValueError as error:
                outcomes.append(((np.nan, np.nan, np.nan), str(error)))
    return outcomes


def _in_order(
    executor: Executor, tasks: Iterable[tuple[Case, int, int]]
) -> Generator[Any, None, None]:
    """Like `executor.map`, which in Dask takes only lists, and elsewhere holds every task."""
    pending: deque[Future[Any]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(_run_trial, task))
            if len(pending) > _AHEAD:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _bound(case: Case) -> float:
    try:
        return float(
            np.sqrt(crb(case.plan, *case._scene, elevations=case._elevations).diagonal().mean())
        )
    except ValueError:  # no noise, or sources that the plan cannot tell apart
        return np.nan


def compare(
    cases: Iterable[Case],
    trials: int = 100,
    seed: int = 0,
    *,
    executor: Executor | None = None,
    progress: Callable[[], object] | None = None,
) -> list[Row]:
    """Run seeded trials of each case, and return a row for each of its methods.

    A row depends on its case, `trials` and `seed` alone, not on the executor or the other cases.

    Parameters
    ----------
    executor
        Runs the trials, and is left open: any of `concurrent.futures`, or Dask's
        ``client.get_executor()``. By default, a thread for each core.
    progress
        Called after each trial.

    Examples
    --------
    >>> cases = [Case(Plan(64, chains), [-20, 7], snapshots=200) for chains in (4, 8)]
    >>> [row.rmse < 1.5 * row.bound for row in compare(cases, trials=20)]
    [True, True]
    """
    cases = list(cases)
    if not all(isinstance(case, Case) for case in cases):
        raise TypeError("cases must be a list of hscm.study.Case")
    trials = checks.integer("trials", trials, 1, 10**6)
    seed = checks.integer("seed", seed, 0, 2**63)
    rows = []
    with ExitStack() as stack:
        stack.enter_context(_libraries().limit(limits=1))
        if executor is None:
            executor = ThreadPoolExecutor(cpu_count())
            stack.callback(executor.shutdown, cancel_futures=True)
        tasks = ((case, seed, index) for case in cases for index in range(trials))
        results = stack.enter_context(closing(_in_order(executor, tasks)))
        for case in cases:
            outcomes = []
            for _ in range(trials):
                outcomes.append(next(results))
                if progress:
                    progress()
            bound = _bound(case)
            for method, column in zip(case.methods, zip(*outcomes, strict=True), strict=True):
                nse, mse, resolved = np.mean([scores for scores, _ in column], 0).tolist()
                note = max(note for _, note in column)
                rows.append(Row(case, method, nse, mse**0.5, bound, resolved, note))
    return rows
