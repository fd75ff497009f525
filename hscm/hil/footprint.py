"""What each stage costs on a bare-metal target: flash, RAM, stack and instructions."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..receiver.plan import Plan
from . import corners, toolchains
from .check import Outcome
from .link import TargetError
from .target import Target, boot
from .vectors import DIRECTIONS, Piece, Vector, make_vector

TARGETS = tuple(name for name, tools in toolchains.TOOLCHAINS.items() if tools.bare)
SCENE_SNAPSHOTS = 64
# (chains, snapshots, interleaved): long blocks, and the short ones of a DMA ring.
KERNEL_BLOCKS = {
    "planar": (8, 1024, False),
    "interleaved": (8, 1024, True),
    "short": (4, 64, True),
}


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


def measure(name: str, cflags: str = "") -> Footprint:
    """Run three sources at 64 antennas on 4 chains, and the kernels alone on single blocks."""
    checks.choice("a bare-metal target", name, TARGETS)
    folder = toolchains.build(name, cflags)

    def cost(image: str, *outcomes: Outcome) -> Cost:
        flash, static = image_size(name, folder / f"{image}.elf")
        memory = static + sum(outcome.memory for outcome in outcomes)
        stack = max(outcome.stack for outcome in outcomes)
        return Cost(flash, memory, stack, sum(outcome.counter for outcome in outcomes))

    stages, directions, kernels = {}, {}, {}
    with boot(name, cflags=cflags) as target:
        for arithmetic in corners.ORDINARY:
            # The direction finders take float32 means, whichever arithmetic those come from.
            scene = corners.scene(arithmetic, SCENE_SNAPSHOTS, directions=arithmetic == "f32")
            outcomes = _measure(target, scene)
            for stage, outcome in outcomes.items():
                if stage in DIRECTIONS:
                    directions[stage] = cost("ml" if stage == "ml" else "subspace", outcome)
                else:
                    stages[f"{arithmetic} {stage}"] = cost(f"{arithmetic}-{stage}", outcome)
            path = (outcomes[stage] for stage in ("correlate", "means", "toeplitz"))
            stages[f"{arithmetic} samples to lags"] = cost(f"{arithmetic}-lags", *path)
            for block in KERNEL_BLOCKS:
                kernels[f"{arithmetic} {block}"] = _kernel_cost(target, arithmetic, block)
    return Footprint(stages | directions, kernels)


def as_tables(footprints: dict[str, Footprint]) -> str:
    """Return two Markdown tables."""

    def table(*rows: list[str]) -> str:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
        return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in lines)

    stages = table(
        ["Target", "Stage", "Flash", "RAM", "Stack", "Instructions"],
        *(
            [name, stage, *(f"{number:,}" for number in cost)]
            for name, footprint in footprints.items()
            for stage, cost in footprint.stages.items()
        ),
    )
    kernels = table(
        ["Instructions a pair and snapshot", *next(iter(footprints.values())).kernels],
        *(
            [name, *(f"{count:.2f}" for count in footprint.kernels.values())]
            for name, footprint in footprints.items()
        ),
    )
    return f"{stages}\n\n{kernels}"
