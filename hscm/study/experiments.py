"""The experiments of `hscm study`: the paper's four figures, and three more."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..receiver.plan import Plan
from .scenes import PAPER, SCENES
from .trials import Case, Row, compare

Record: TypeAlias = dict[str, Any]  # a line of a table


class Panel(NamedTuple):
    """One plot: the column `y` against the column `x`, with a curve for each method."""

    title: str
    x: str
    y: str
    cases: Sequence[Case] = ()
    trials: int = 0
    counted: Sequence[Record] = ()  # what needs no trials

    def thinned(self) -> "Panel":
        """Keep some of the first cases, which are the cheapest."""
        return self._replace(cases=self.cases[: (len(self.cases) + 1) // 2 : 2])

    def measure(
        self, seed: int, executor: Executor, progress: Callable[[], object]
    ) -> list[Record]:
        if not self.cases:
            return list(self.counted)
        rows = compare(self.cases, self.trials, seed, executor=executor, progress=progress)
        return list(map(_record, rows))


def _record(row: Row) -> Record:
    """Flatten a row."""
    plan, scene = row.case.plan, row.case._scene
    gaps = np.diff(scene.angles)
    return {
        "antennas": plan.antennas,
        "chains": plan.chains,
        "beams": plan.beams,
        "phase_bits": plan.phase_bits,
        "adc_bits": row.case.adc_bits,
        "snapshots": scene.snapshots,
        "sources": len(scene.angles),
        "separation": round(float(gaps.min()), 9) if len(gaps) else None,
        "snr_db": round(float(np.min(scene.snr_db)), 9),
    } | {name: getattr(row, name) for name in Row._fields[1:]}


def _nse_against_beams() -> Iterator[Panel]:
    def panel(title: str, plans: Iterable[Plan], methods: Sequence[str]) -> Panel:
        return Panel(title, "beams", "nse", [Case(p, *PAPER, methods=methods) for p in plans], 10)

    methods = ("basic", "diagonal", "toeplitz", "weighted")
    for chains, beams in (4, (4, 8, 16, 24, 28, 30, 31, 32)), (8, (4, 8, 12, 14, 15, 16, 24, 32)):
        yield panel(f"{chains} chains", (Plan(64, chains, q) for q in (*beams, 48, 64)), methods)
    counts = (16, 64, 96, 127, 160, 200, 256)
    even = (Plan(64, 1, beam_angles=np.linspace(-90, 90, q, endpoint=False)) for q in counts)
    yield panel("1 chain, beams even in angle", even, ["basic"])
    yield panel("1 chain, beams even in sine", (Plan(64, 1, q) for q in counts), methods[:2])


def _nse_against_snapshots() -> Iterator[Panel]:
    methods = (
        "basic",
        "diagonal",
        "toeplitz",
        "weighted",
        "fitted",
        "digital",
        "digital-equal-time",
    )
    for title, chains, scene in (
        ("4 chains", 4, PAPER),
        ("8 chains", 8, PAPER),
        ("the three scene, 4 chains", 4, SCENES["three"]),
    ):
        cases = [
            Case(Plan(64, chains), *scene[:2], snapshots, methods=methods)
            for snapshots in (30, 100, 300, 1000, 3000, 10000, 30000)
        ]
        yield Panel(title, "snapshots", "nse", cases, 8)


_FINDERS = ("music/diagonal", "music/toeplitz", "music/weighted", "ml")
_RIVALS = ("strongest-beam", "h-music", "music/digital", "music/digital-equal-time")


def _music_error() -> Iterator[Panel]:
    """The paper's comparison, and below it what hscm adds."""
    paper = ("strongest-beam", "h-music", "music/diagonal", "music/digital")
    added = ("music/toeplitz", "music/weighted", "ml")
    for chains, whose, methods in (
        (4, "the paper's", paper),
        (8, "the paper's", paper),
        (4, "hscm's", added),
    ):
        for name, trials in ("three", 40), ("crowd", 8):
            angles, _, snapshots = SCENES[name]
            cases = [
                Case(Plan(64, chains), angles, snr_db, snapshots, methods=methods)
                for snr_db in range(-25, 16, 5)
            ]
            title = f"{len(angles)} sources, {chains} chains: {whose} methods"
            yield Panel(title, "snr_db", "rmse", cases, trials)


def _multiplications() -> Iterator[Panel]:
    """Counted from the formulas, for the pairs of chains that are not each other's conjugates."""
    for chains in 4, 8:
        pairs, counted = chains * (chains + 1) // 2, []
        for antennas in 2 ** np.arange(4, 11):
            subarray = int(antennas) // chains
            beams = lags = 2 * subarray - 1
            counts = {
                "basic": pairs * beams * subarray**2,
                "diagonal": pairs * beams * lags,
                "toeplitz": chains * beams * lags,
            }
            size = {"antennas": int(antennas), "chains": chains, "beams": beams}
            counted += [size | {"method": m, "multiplications": n} for m, n in counts.items()]
        yield Panel(f"{chains} chains", "antennas", "multiplications", counted=counted)


def _resolution() -> Iterator[Panel]:
    for chains in 4, 8:
        cases = [
            Case(Plan(64, chains), (10, 10 + gap), 0, 200, methods=_FINDERS + _RIVALS)
            for gap in (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8, 1.2, 2, 4, 8, 16)
        ]
        yield Panel(f"2 sources at 0 dB, {chains} chains", "separation", "resolved", cases, 40)


def _adc_bits() -> Iterator[Panel]:
    for name in "three", "near-far":
        cases = [
            Case(Plan(64, 4), *SCENES[name], bits, _FINDERS)
            for bits in (2, 3, 4, 5, 6, 7, 8, 10, 12, 16)
        ]
        yield Panel(f"the {name} scene, 4 chains", "adc_bits", "rmse", cases, 50)


def _phase_bits() -> Iterator[Panel]:
    methods = ("music/basic", "music/least-squares", "music/weighted", "ml")
    for name in "three", "strong":
        plans = (Plan(64, 4, phase_bits=bits) for bits in range(1, 7))
        cases = [Case(plan, *SCENES[name], methods=methods) for plan in plans]
        yield Panel(f"the {name} scene, 4 chains", "phase_bits", "rmse", cases, 50)


EXPERIMENTS: dict[str, Callable[[], Iterator[Panel]]] = {
    "nse-beams": _nse_against_beams,
    "nse-snapshots": _nse_against_snapshots,
    "music-error": _music_error,
    "multiplications": _multiplications,
    "resolution": _resolution,
    "adc-bits": _adc_bits,
    "phase-bits": _phase_bits,
}
