"""Print a sweep's phase table and memory needs, and export them for firmware."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from .. import _core, checks
from ..covariance.operators import operator_table
from ..directions.subspace import ambiguity
from ..files.atomic import check_outputs, write_text
from ..files.header import format_header
from ..files.plans import format_plan
from ..model.network import phase_codes
from ..receiver.plan import Plan
from .plan_flags import add_plan_flags, build_plan, plan_inputs
from .report import add_format_flags, format_of, warn

_PURPOSES = {
    "correlator_q15": "RAM    the correlator, in Q15",
    "correlator_f32": "RAM    or in float32",
    "means": "RAM    the means",
    "reconstruct": "RAM    work memory of diagonal and toeplitz",
    "lags": "RAM    the result of toeplitz",
    "matrix": "RAM    or of the other reconstructions",
    "subspace": "RAM    work memory of the subspace methods, on the result of toeplitz",
    "ml": "RAM    work memory of ml",
    "tables": "flash  the header's phases, weights, gains and operator",
}


def configure(parser: ArgumentParser) -> None:
    add_plan_flags(parser)
    group = add_format_flags(parser)
    group.add_argument("--sources", type=int, metavar="N", help="to size the memory for; 3")
    group.add_argument("--header", type=Path, metavar="FILE", help="write a C header")
    group.add_argument("--name", default="sweep", help="the prefix of the header's identifiers")
    group.add_argument(
        "--operator", choices=("basic", "least-squares"), help="add this table to the header"
    )


def run(args: Namespace) -> None:
    check_outputs([args.output, args.header], plan_inputs(args))
    plan = build_plan(args)
    sources = min(3, plan.antennas - 1) if args.sources is None else args.sources
    memory = _memory(plan, checks.sources(sources, plan.antennas, 0), args.operator)
    formats = {
        "json": lambda: format_plan(plan, memory={"sources": sources, "bytes": memory}),
        "csv": lambda: _csv(plan),
        "table": lambda: _table(plan, sources, memory),
    }
    text = formats[format_of(args)]()
    if args.header is not None:
        write_text(args.header, format_header(plan, args.name, args.operator))
    if args.output is not None:
        write_text(args.output, text)
    elif args.format or args.header is None:
        print(text, end="")
    warn(*ambiguity(plan.spacing))


def _memory(plan: Plan, sources: int, operator: str | None) -> dict[str, int]:
    each_weight = 2 + 8 * (not plan.model.network.programs_standard)
    each_weight += 4 * (not np.allclose(abs(plan.weights), 1))
    tables = each_weight * plan.weights.size + 8 * plan.antennas * (plan.gains is not None)
    sizes = _core.memory_sizes(plan.model.sizes, sources) | {
        "means": 4 * plan.beams * plan.chains**2,
        "lags": 8 * plan.antennas,
        "matrix": 8 * plan.antennas**2,
        "tables": tables + (operator_table(plan, operator).nbytes if operator else 0),
    }
    return {name: sizes[name] for name in _PURPOSES if sizes[name]}


def _csv(plan: Plan) -> str:
    bits = plan.phase_bits or 16
    codes = phase_codes(plan.weights, bits).reshape(plan.beams, -1)
    amplitudes = abs(plan.weights).reshape(codes.shape)
    return "beam,antenna,chain,code,phase_deg,amplitude\n" + "".join(
        f"{beam},{antenna},{antenna // plan.subarray},{code},"
        f"{code * 360 / 2**bits:.4f},{amplitudes[beam, antenna]:.7g}\n"
        for (beam, antenna), code in np.ndenumerate(codes)
    )


def _table(plan: Plan, sources: int, memory: dict[str, int]) -> str:
    phases = phase_codes(plan.weights, 16).reshape(plan.beams, -1) * (360 / 2**16)
    lines = [
        f"{plan.antennas} antennas on {plan.chains} chains, {plan.beams} beams, "
        f"spacing {plan.spacing:.4g} wavelengths",
        "",
        "Phase delay in degrees, by antenna:",
        "beam" + "".join(f"{antenna:7d}" for antenna in range(plan.antennas)),
        *(f"{beam:4d}" + "".join(f"{p:7.1f}" for p in row) for beam, row in enumerate(phases)),
        "",
        f"Bytes on a microcontroller, for {sources} sources. The work memories can be one.",
        *(f"{size:10d}  {_PURPOSES[name]}" for name, size in memory.items()),
    ]
    return "\n".join(lines) + "\n"
