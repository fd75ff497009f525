"""A plan as a C header for firmware."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

from ..checks import Array
from ..correlation import rewiring
from ..covariance.operators import operator_table
from ..receiver.plan import Plan
from .plans import phase_table


def format_header(plan: Plan, name: str = "sweep", operator: str | None = None) -> str:
    """Return C99 that is also C++. Every identifier starts with `name`."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or name.lower() == "hscm":
        raise ValueError(f"the name must be a short C identifier other than hscm, not {name!r}")
    parts = [_sizes(plan), _programming(plan), _receiver(plan), _alignment(plan)]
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
    return f"static const {kind} sweep_{name}[SWEEP_BEAMS][SWEEP_ANTENNAS] = {{\n{body}}};\n"


def _sizes(plan: Plan) -> str:
    return f"""\
#define SWEEP_ANTENNAS {plan.antennas}
#define SWEEP_CHAINS {plan.chains}
#define SWEEP_BEAMS {plan.beams}
#define SWEEP_SETTLE {plan.settle} /* samples to drop after each switch of the beam */
#define SWEEP_PHASE_BITS {plan.phase_bits or 16} /* a shifter's code is this many top bits */
#define SWEEP_STANDARD {int(plan.model.network.standard)} /* whether diagonal and toeplitz apply */
"""


def _programming(plan: Plan) -> str:
    text = (
        "/* Each weight's phase in 1/65536 turn. A chain sums conj(weight) * signal, so this is\n"
        " * the phase by which the shifter delays its antenna. */\n"
    ) + _table("uint16_t", "phases", phase_table(plan).tolist())
    amplitudes = abs(plan.weights).reshape(plan.beams, -1)
    if not np.allclose(amplitudes, 1):
        text += "\n" + _table("float", "amplitudes", map(_floats, amplitudes))
    return text


def _receiver(plan: Plan) -> str:
    tables = {
        "weights": None if plan.model.network.programs_standard else plan.weights,
        "gains": plan.gains,
    }
    text = "".join(
        _vector("float", name, _floats(table)) + "\n"
        for name, table in tables.items()
        if table is not None
    )
    pointers = ", ".join("NULL" if t is None else f"sweep_{name}" for name, t in tables.items())
    return (
        f"{text}static const hscm_receiver sweep_receiver = {{\n"
        f"    {{SWEEP_ANTENNAS, SWEEP_CHAINS, SWEEP_BEAMS}}, {plan.spacing!r}, {pointers}}};\n"
    )


def _alignment(plan: Plan) -> str:
    text = (
        "/* Call sweep_align_*() once on a sweep's means, before any later stage. It undoes the\n"
        " * plan's chain order and conjugation, if it has any. */\n"
    )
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


def _operator(plan: Plan, method: str) -> str:
    table = operator_table(plan, method)
    blocks, unknowns, _ = table.shape
    return (
        f"/* The {method} reconstruction, for hscm_apply_operator_f32(). */\n"
        + _vector("float", "operator_table", _floats(table))
        + "static const hscm_operator sweep_operator = "
        + f"{{sweep_operator_table, {unknowns}, {blocks}}};\n"
    )
