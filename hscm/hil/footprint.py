"""What each stage costs on a bare-metal target: flash, RAM, stack and instructions."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..receiver.plan import Plan
from . import corners, toolchains, workloads
from .blocks import Piece
from .check import Outcome
from .link import TargetError
from .target import Target, boot
from .vectors import DIRECTIONS, Vector, make_vector

TARGETS = tuple(name for name, tools in toolchains.TOOLCHAINS.items() if tools.bare)
SCENE_SNAPSHOTS = 64
# (chains, snapshots, interleaved): long blocks, and the short ones of a DMA ring.
KERNEL_BLOCKS = {
    "planar": (8, 1024, False),
    "interleaved": (8, 1024, True),
    "short": (4, 64, True),
}
CLOCK_MHZ = 100  # for the rate of sweeps, with one instruction a cycle

_WHOLE_SWEEP = "tracker, from DMA blocks"
_Row = tuple[str, str, list[Outcome]]  # its name, its image, and the stages that it adds up


class Cost(NamedTuple):
    """In bytes, but for the last."""

    flash: int
    ram: int
    stack: int
    instructions: int


class Footprint(NamedTuple):
    stages: dict[str, Cost]
    kernels: dict[str, float]  # instructions for each chain pair and snapshot

    def record(self) -> dict[str, Any]:
        stages = {name: cost._asdict() for name, cost in self.stages.items()}
        return {"stages": stages, "kernels": self.kernels}


def image_size(name: str, program: Path) -> tuple[int, int]:
    """Return a program's flash and static RAM, without the space set aside for the stack."""
    listing = toolchains.run_tool(f"{toolchains.TOOLCHAINS[name].prefix}size", "-A", program)
    rows = [line.split() for line in listing.splitlines() if line.startswith(".")]
    sizes = {row[0]: int(row[1]) for row in rows}
    flash = sum(sizes.get(section, 0) for section in (".text", ".ARM.exidx", ".data"))
    return flash, sizes.get(".data", 0) + sizes.get(".bss", 0)


def _measure(target: Target, vector: Vector) -> dict[str, Outcome]:
    outcomes = target._run(vector)
    for stage, outcome in outcomes.items():
        if outcome.verdict != "passed":
            raise TargetError(f"{stage} of {vector.name} {outcome.verdict}: {outcome.reason}")
    return outcomes


def _kernel_cost(target: Target, arithmetic: str, block: str) -> float:
    chains, snapshots, interleaved = KERNEL_BLOCKS[block]
    samples = corners.ORDINARY[arithmetic](np.random.default_rng(1), (chains, snapshots, 2))
    piece = Piece(0, samples, (1, chains) if interleaved else None)
    vector = make_vector("the kernel", Plan(chains, chains), [piece], stages=["correlate"])
    pairs = chains * (chains + 1) // 2
    return _measure(target, vector)["correlate"].counter / (pairs * snapshots)


def _image(name: str, folder: Path, image: str, *outcomes: Outcome) -> Cost:
    """The cost of stages that run in turn, in a program that holds nothing else."""
    flash, static = image_size(name, folder / f"{image}.elf")
    memory = static + sum(outcome.memory for outcome in outcomes)
    stack = max(outcome.stack for outcome in outcomes)
    return Cost(flash, memory, stack, sum(outcome.counter for outcome in outcomes))


def _covariance_rows(target: Target, arithmetic: str) -> Iterator[_Row]:
    outcomes = _measure(target, corners.scene(arithmetic, SCENE_SNAPSHOTS, directions=False))
    for stage, outcome in outcomes.items():
        yield f"{arithmetic} {stage}", f"{arithmetic}-{stage}", [outcome]
    path = [outcomes[stage] for stage in ("correlate", "means", "toeplitz")]
    yield f"{arithmetic} samples to lags", f"{arithmetic}-lags", path


def _worst(target: Target, budget: int) -> Outcome:
    """On bad input, rounding may end a search elsewhere than the host's; it need only have run."""
    outcomes = [target._run(vector)["ml"] for vector in workloads.under_budget(budget)]
    for outcome in outcomes:
        if not outcome.counter:
            raise TargetError(f"a search under a budget {outcome.verdict}: {outcome.reason}")
    stack = max(outcome.stack for outcome in outcomes)
    return replace(max(outcomes, key=lambda outcome: outcome.counter), stack=stack)


def _direction_rows(target: Target) -> Iterator[_Row]:
    cold = _measure(target, workloads.cold())
    for stage in DIRECTIONS:
        yield stage, "ml" if stage == "ml" else "subspace", [cold[stage]]
    for row, vector in workloads.fits().items():
        yield row, row.partition(",")[0], [_measure(target, vector)["ml"]]
    for budget in workloads.BUDGETS:
        yield f"locate, worst in budget {budget}", "locate", [_worst(target, budget)]
    fed, given, run = (
        _measure(target, vector)["track"]
        for vector in (*workloads.first_sweep(), workloads.tracked())
    )
    fit = run.counter // workloads.TRACKED_SWEEPS
    yield "tracker, from means", "tracker", [replace(run, counter=fit)]
    whole = replace(fed, counter=fed.counter - given.counter + fit, stack=max(fed.stack, run.stack))
    yield _WHOLE_SWEEP, "tracker", [whole]
    for row, vector in workloads.beams().items():
        yield row, "steer", [*_measure(target, vector).values()]


def measure(name: str, cflags: str = "") -> Footprint:
    """Run three sources at 64 antennas on 4 chains, and the kernels alone on single blocks."""
    checks.choice("a bare-metal target", name, TARGETS)
    folder = toolchains.build(name, cflags)
    rows: list[_Row] = []
    kernels = {}
    with boot(name, cflags=cflags) as target:
        for arithmetic in corners.ORDINARY:
            rows += _covariance_rows(target, arithmetic)
            for block in KERNEL_BLOCKS:
                kernels[f"{arithmetic} {block}"] = _kernel_cost(target, arithmetic, block)
        rows += _direction_rows(target)
    stages = {row: _image(name, folder, image, *outcomes) for row, image, outcomes in rows}
    return Footprint(stages, kernels)


def _table(title: str, columns: dict[str, dict[str, str]]) -> str:
    names = next(iter(columns.values()))
    rows = [[title, *columns], *([name, *(c[name] for c in columns.values())] for name in names)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    rows.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in widths)])
    cells = ([name.ljust(first), *map(str.rjust, rest, widths)] for name, *rest in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def as_tables(footprints: dict[str, Footprint]) -> str:
    """Return three Markdown tables, each with a column for each target."""
    counts, sizes, kernels = {}, {}, {}
    for name, (stages, costs) in footprints.items():
        counts[name] = {stage: f"{cost.instructions:,}" for stage, cost in stages.items()}
        rate = CLOCK_MHZ * 1e6 / stages[_WHOLE_SWEEP].instructions
        counts[name][f"tracked sweeps a second at {CLOCK_MHZ} MHz"] = f"{rate:.1f}"
        sizes[name] = {s: " / ".join(f"{n:,}" for n in cost[:3]) for s, cost in stages.items()}
        kernels[name] = {kernel: f"{count:.2f}" for kernel, count in costs.items()}
    tables = (
        _table("Instructions", counts),
        _table("Bytes of flash / RAM / stack", sizes),
        _table("Instructions a pair and snapshot", kernels),
    )
    return "\n\n".join(tables)
