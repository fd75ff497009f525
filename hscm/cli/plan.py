"""Print a sweep's phase table and memory needs, and export them for firmware."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from .. import _core, checks
from ..covariance.lags import grid_lag_count
from ..covariance.operators import OPERATORS
from ..directions.likelihood import receiver_of
from ..directions.subspace import ambiguity
from ..files.atomic import check_outputs, write_text
from ..files.header import format_header, header_operator
from ..files.plans import format_plan, phase_table
from ..model.network import phase_codes
from ..options import from_flags
from ..receiver.c_array import c_array
from ..receiver.plan import Plan
from .plan_flags import add_plan_flags, build_plan, plan_inputs
from .plots import check_plot, figure_in
from .report import add_format_flags, format_of, warn

_PURPOSES = {
    "tracker": "RAM    a tracker in Q15, which needs none of the RAM below",
    "correlator_q15": "RAM    the correlator, in Q15",
    "correlator_f32": "RAM    or in float32",
    "means": "RAM    the means",
    "reconstruct": "RAM    work memory of diagonal and toeplitz",
    "lags": "RAM    the result of toeplitz",
    "matrix": "RAM    or of the other reconstructions",
    "subspace": "RAM    work memory of the subspace methods, on the result of toeplitz",
    "ml": "RAM    work memory of hscm_ml()",
    "locate": "RAM    work memory of hscm_locate()",
    "tables": "flash  the header's phases, weights, gains and operator",
}
_ADDITIONS = {  # to a tracker
    "learn": "RAM    to learn the antennas' gains",
    "steer": "RAM    for a data beam: work memory of hscm_steer() and hscm_combine()",
}
_LACKING = {  # the stages that the C library does not have for a kind of array
    "line": (),
    "panel": ("subspace", "ml"),
    "custom": ("subspace", "ml", "reconstruct", "lags", "matrix"),
}


def configure(parser: ArgumentParser) -> None:
    add_plan_flags(parser)
    group = add_format_flags(parser)
    group.add_argument("--sources", type=int, metavar="N", help="to size the memory for; 3")
    group.add_argument("--header", type=Path, metavar="FILE", help="write a C header")
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw the antennas and the beams")
    group.add_argument("--name", default="sweep", help="the prefix of the header's identifiers")
    group.add_argument("--operator", choices=OPERATORS, help="add this table to the header")


def run(args: Namespace) -> None:
    check_outputs([args.output, args.header, args.plot], plan_inputs(args))
    plan = build_plan(args)
    sources = min(3, plan.model.places - 1) if args.sources is None else args.sources
    with from_flags(["sources"]):
        memory = _memory(plan, checks.sources(sources, plan.model.places, 0), args.operator)
    formats = {
        "json": lambda: format_plan(plan, memory={"sources": sources, "bytes": memory}),
        "csv": lambda: _csv(plan),
        "table": lambda: _table(plan, sources, memory),
    }
    text = formats[format_of(args)]()
    header = None if args.header is None else format_header(plan, args.name, args.operator)
    if args.plot is not None:
        check_plot(args.plot)
        with figure_in(args.plot, figsize=(7, 6.5)) as figure:
            plan.plot(figure.add_subplot())
    if header is not None:
        write_text(args.header, header)
    if args.output is not None:
        write_text(args.output, text)
    elif args.format or not (args.header or args.plot):
        print(text, end="")
    if plan.kind == "line" and plan.sector is None:
        warn(*ambiguity(plan.spacing))


def _memory(plan: Plan, sources: int, operator: str | None) -> dict[str, int]:
    each_shifter = 2 + 4 * (not np.allclose(abs(plan.weights), 1))  # its phase, and any amplitude
    tables = each_shifter * plan.weights.size + sum(t.nbytes for t in c_array(plan).tables.values())
    tiling = plan.model.network.tiling
    beams = tiling.beams if tiling else (1, plan.beams)
    sizes = _core.memory_sizes(
        plan.antennas, plan.chains, beams, sources, plan.weights[0].size, plan.polarizations
    ) | {
        "means": 4 * plan.beams * plan.chains**2,
        "matrix": 8 * plan.antennas**2,
        "tables": tables + (header_operator(plan, operator).nbytes if operator else 0),
    }
    if tiling is None:
        sizes |= {name: sizes[name] + sizes["network"] for name in ("locate", "tracker")}
    else:
        sizes["lags"] = 8 * grid_lag_count(plan.model.geometry.shape or (1, plan.antennas))
    if plan.kind == "panel":
        sizes["reconstruct"] = sizes["panel_reconstruct"]
    lacking = _LACKING[plan.kind if plan.polarizations == 1 else "custom"]
    return {name: sizes[name] for name in _PURPOSES | _ADDITIONS if name not in lacking}


def _csv(plan: Plan) -> str:
    network, bits = plan.model.network, plan.phase_bits or 16
    wiring = np.array([network.members, np.indices(network.members.shape)[0]])
    antennas, chains = network.by_shifter(wiring)
    codes = network.by_shifter(phase_codes(plan.weights, bits))
    amplitudes = network.by_shifter(abs(plan.weights))
    return "beam,antenna,chain,code,phase_deg,amplitude\n" + "".join(
        f"{beam},{antennas[shifter]},{chains[shifter]},{code},"
        f"{code * 360 / 2**bits:.4f},{amplitudes[beam, shifter]:.7g}\n"
        for (beam, shifter), code in np.ndenumerate(codes)
    )


def _summary(plan: Plan) -> str:
    places = "antennas" if plan.polarizations == 1 else "places of two ports"
    sizes = f"{places} on {plan.chains} chains, {plan.beams} beams"
    if plan.kind == "custom":
        return f"{plan.model.places} {sizes}, at positions of their own"
    if plan.kind == "line":
        return f"{plan.model.places} {sizes}, spacing {plan.spacing:.4g} wavelengths"
    antennas, subarray = ("{}x{}".format(*plan.arguments[n]) for n in ("antennas", "subarray"))
    spacing = f"{plan.row_spacing:.4g}x{plan.spacing:.4g}"
    return f"{antennas} {sizes}, subarrays of {subarray}, spacing {spacing} wavelengths"


def _phase_rows(plan: Plan) -> list[str]:
    """A row for each beam, or for each chain in each beam where the chains share antennas."""
    columns = plan.subarray if plan.kind == "custom" else plan.antennas
    phases = phase_table(plan).reshape(-1, columns) * (360 / 2**16)
    wired = plan.model.network.by_shifter(plan.weights != 0).reshape(phases.shape)
    heading, labels = "beam", [f"{beam:4d}" for beam in range(plan.beams)]
    if plan.kind == "custom":
        heading += " chain"
        labels = [f"{label}{chain:6d}" for label in labels for chain in range(plan.chains)]
    cells = np.where(wired, np.char.mod("%7.1f", phases), "      -")
    heading += "".join(f"{antenna:7d}" for antenna in range(columns))
    return [heading, *(label + "".join(row) for label, row in zip(labels, cells, strict=True))]


def _table(plan: Plan, sources: int, memory: dict[str, int]) -> str:
    lines = [
        _summary(plan),
        "",
        "Phase delay in degrees, by antenna:",
        *_phase_rows(plan),
        "",
        f"Bytes on a Cortex-M4, for {sources} sources. The work memories can be one.",
        *(f"{memory[name]:10d}  {text}" for name, text in _PURPOSES.items() if name in memory),
        "",
        "Bytes to add to the tracker's:",
        *(f"{memory[name]:10d}  {text}" for name, text in _ADDITIONS.items()),
    ]
    if sources:
        receiver = receiver_of(plan)[0]
        least, learning = (
            _core.Tracker(receiver, sources, 0, 0, learn).least_budget() for learn in (False, True)
        )
        lines += ["", f"A tracker needs a budget of at least {least} to find a source."]
        if learning > least:
            lines.append(f"With a calibration, or to learn the gains, it needs {learning}.")
    return "\n".join(lines) + "\n"
