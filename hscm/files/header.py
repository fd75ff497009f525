"""A plan as a C header for firmware."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

from ..checks import Array
from ..correlation import rewiring
from ..covariance.advice import advising
from ..covariance.operators import OPERATORS, operator_table
from ..options import option
from ..receiver.c_array import c_array
from ..receiver.plan import Plan
from .plans import phase_table

_TRACKER_SETUP = """\
/* The fields of an hscm_tracker_setup that the plan decides, for an initialiser in C. */
#define SWEEP_TRACKER_SETUP \\
    .array = &sweep_array, .settle = SWEEP_SETTLE, .chain_order = sweep_chain_order, \\
    .conjugate = SWEEP_CONJUGATE
"""


def format_header(plan: Plan, name: str = "sweep", operator: str | None = None) -> str:
    """Return C99 that is also C++. Every identifier starts with `name`."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or name.lower() == "hscm":
        raise ValueError(f"the name must be a short C identifier other than hscm, not {name!r}")
    parts = [
        _sizes(plan) + _grid(plan) + _work(plan),
        _programming(plan),
        _array(plan),
        _alignment(plan),
        _TRACKER_SETUP,
        _service(plan),
    ]
    if operator is not None:
        parts.append(_operator(plan, operator))
    body = "\n".join(parts)
    text = f"""\
/* Written by `hscm plan`: {plan.antennas} antennas on {plan.chains} chains, {plan.beams} beams. */
#ifndef SWEEP_H
#define SWEEP_H

#include "hscm/hscm.h"

{body}
#endif
"""
    return re.sub(r"\bsweep_", f"{name}_", re.sub(r"\bSWEEP_", f"{name.upper()}_", text))


def _wrap(words: Iterable[object], indent: str = "    ") -> str:
    text = ", ".join(map(str, words))
    return textwrap.fill(text, 96, initial_indent=indent, subsequent_indent=indent)


def _floats(values: Array) -> list[str]:
    """The shortest literals that give the same float32. Complex values take two."""
    single = np.ascontiguousarray(values, np.complex64 if np.iscomplexobj(values) else np.float32)
    parts = single.view(np.float32).ravel()
    parts = np.where(abs(parts) < np.finfo(np.float32).tiny, np.float32(0), parts)
    return [f"{part!s}f" for part in parts]


def _vector(kind: str, name: str, words: list[str] | list[int]) -> str:
    return f"static const {kind} sweep_{name}[{len(words)}] = {{\n{_wrap(words)}}};\n"


def _table(kind: str, name: str, rows: Iterable[Iterable[object]]) -> str:
    body = ",\n".join(f"    {{{_wrap(row, '     ').lstrip()}}}" for row in rows)
    return f"static const {kind} sweep_{name}[SWEEP_BEAMS][SWEEP_SHIFTERS] = {{\n{body}}};\n"


def _sizes(plan: Plan) -> str:
    shifter = "chain and antenna, chain after chain" if plan.kind == "custom" else "antenna"
    standard = plan.model.network.standard and plan.polarizations == 1
    return f"""\
#define SWEEP_ANTENNAS {plan.antennas}
#define SWEEP_CHAINS {plan.chains}
#define SWEEP_BEAMS {plan.beams}
#define SWEEP_POLARIZATIONS {plan.polarizations} /* the antennas and chains count every port's */
#define SWEEP_SHIFTERS {plan.weights[0].size} /* one for each {shifter} */
#define SWEEP_SETTLE {plan.settle} /* samples to drop after each switch of the beam */
#define SWEEP_PHASE_BITS {plan.phase_bits or 16} /* a shifter's code is this many top bits */
#define SWEEP_STANDARD {int(standard)} /* whether diagonal and toeplitz apply */
#define SWEEP_ELEVATION {int(plan.model.measures_elevation)} /* whether the array measures it */
"""


def _grid(plan: Plan) -> str:
    """A line is a grid of one row."""
    shapes = zip(("", "SUBARRAY_", "BEAM_"), plan.model.network.tiling or (), strict=False)
    return "".join(
        f"#define SWEEP_{name}ROWS {rows}\n#define SWEEP_{name}COLUMNS {columns}\n"
        for name, (rows, columns) in shapes
    )


def _work(plan: Plan) -> str:
    sizes = "SWEEP_ANTENNAS, SWEEP_CHAINS, SWEEP_BEAMS"
    network = f" + \\\n     HSCM_NETWORK_SIZE({sizes})" if plan.kind == "custom" else ""
    return (
        "#define SWEEP_LOCATE_SIZE(capacity) /* the work memory of hscm_locate() */ \\\n"
        f"    (HSCM_LOCATE_SIZE({sizes}, capacity){network})\n"
        "#define SWEEP_TRACKER_SIZE(arithmetic, capacity) /* the memory of a tracker */ \\\n"
        f"    (HSCM_TRACKER_SIZE(arithmetic, {sizes}, capacity){network})\n"
    )


def _service(plan: Plan) -> str:
    paths = "paths" if plan.polarizations == 1 else "2 * (paths)"
    return f"""\
/* The same for an hscm_service, and the work memory of hscm_steer() and hscm_combine(). */
#define SWEEP_SERVICE \\
    .array = &sweep_array, .phase_bits = {plan.phase_bits or 0}, \\
    .chain_order = sweep_chain_order, .conjugate = SWEEP_CONJUGATE
#define SWEEP_STEER_SIZE(paths) \\
    HSCM_STEER_SIZE(SWEEP_ANTENNAS, SWEEP_CHAINS, SWEEP_SHIFTERS, {paths})
"""


def _programming(plan: Plan) -> str:
    text = (
        "/* Each weight's phase in 1/65536 turn. A chain sums conj(weight) * signal, so this is\n"
        " * the phase by which the shifter delays its antenna. */\n"
    ) + _table("uint16_t", "phases", phase_table(plan).tolist())
    amplitudes = plan.model.network.by_shifter(abs(plan.weights))
    if not np.allclose(amplitudes, 1):
        text += "\n" + _table("float", "amplitudes", map(_floats, amplitudes))
    return text


def _braces(*values: object) -> str:
    return "{" + ", ".join(map(str, values)) + "}"


def _array(plan: Plan) -> str:
    """`hscm_array`, with its fields in order, since C++ has long had no other way."""
    array = c_array(plan)
    pointers = {
        name: f"sweep_{name}" if name in array.tables else "NULL"
        for name in ("positions", "weights", "network", "gains")
    }
    fields = {
        "plan": "{SWEEP_ANTENNAS, SWEEP_CHAINS, SWEEP_BEAMS}",
        "panel": _braces(*(_braces(*shape) for shape in array.panel)),
        "spacing": array.spacing,
        "row_spacing": array.row_spacing,
        **pointers,
        "azimuths": _braces(*array.sector.azimuths),
        "elevations": _braces(*array.sector.elevations),
        "bandwidth": array.bandwidth,
        "polarizations": array.polarizations,
    }
    parts = [_vector("float", name, _floats(table)) for name, table in array.tables.items()]
    lines = "".join(f"    {value}, /* {name} */\n" for name, value in fields.items())
    parts.append(
        f"/* For hscm_locate(). */\nstatic const hscm_array sweep_array = {{\n{lines}}};\n"
    )
    if plan.kind == "line" and plan.polarizations == 1:
        values = ", ".join(str(fields[name]) for name in ("plan", "spacing", "weights", "gains"))
        parts.append(
            "/* For hscm_ml(), which takes no sector and no bandwidth. */\n"
            f"static const hscm_receiver sweep_receiver = {{\n    {values}}};\n"
        )
    return "\n".join(parts)


def _alignment(plan: Plan) -> str:
    text = (
        "/* Call sweep_align_*() once on a sweep's means, before any later stage. It undoes the\n"
        " * plan's conjugation and its chain order, which lists each subarray's channel. */\n"
    )
    text += f"#define SWEEP_CONJUGATE {int(plan.conjugate)}\n"
    text += _vector("uint16_t", "chain_order", list(plan.chain_order))
    body = "    (void)means;\n"
    if plan.model.rewired:
        sources, signs = rewiring(plan.chain_order, plan.conjugate)
        text += _vector("uint32_t", "sources", sources.tolist())
        text += _vector("int8_t", "signs", signs.tolist())
        body = """\
    for (size_t beam = 0; beam < SWEEP_BEAMS; beam++, means += HSCM_VALUES(SWEEP_CHAINS, 1)) {
        TYPE recorded[HSCM_VALUES(SWEEP_CHAINS, 1)];
        for (size_t i = 0; i < HSCM_VALUES(SWEEP_CHAINS, 1); i++) {
            recorded[i] = means[i];
        }
        for (size_t i = 0; i < HSCM_VALUES(SWEEP_CHAINS, 1); i++) {
            const TYPE value = recorded[sweep_sources[i]];
            means[i] = sweep_signs[i] < 0 ? -value : value;
        }
    }
"""
    return text + "\n".join(
        f"static inline void sweep_align_{suffix}({kind} *means) {{\n"
        f"{body.replace('TYPE', kind)}}}\n"
        for suffix, kind in (("q15", "int32_t"), ("f32", "float"))
    )


def header_operator(plan: Plan, method: str) -> Array:
    """Return the table that a header holds for one of `OPERATORS`."""
    if plan.kind != "line":
        raise ValueError(f"only a line has an operator in C; drop {option('operator')}")
    if plan.polarizations > 1:
        raise ValueError(f"an operator in C serves one polarisation; drop {option('operator')}")
    with advising(lambda other: option("operator", other) if other in OPERATORS else ""):
        return operator_table(plan, method)


def _operator(plan: Plan, method: str) -> str:
    table = header_operator(plan, method)
    blocks, unknowns, _ = table.shape
    return (
        f"/* The {method} reconstruction, for hscm_apply_operator_f32(). */\n"
        + _vector("float", "operator_table", _floats(table))
        + "static const hscm_operator sweep_operator = "
        + f"{{sweep_operator_table, {unknowns}, {blocks}}};\n"
    )
