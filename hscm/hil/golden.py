"""Vectors as files: NAME.json describes one, and NAME.ARRAY.hex holds an array, a word a line."""

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..files.atomic import write_text
from ..receiver.plan import Plan
from .vectors import (
    DIRECTIONS,
    OPERATORS,
    RECONSTRUCTIONS,
    STAGES,
    SUBSPACE,
    Block,
    Expected,
    Vector,
)

FORMAT = "hscm-vector"
VERSION = 1


def _hex_path(path: Path, array: str) -> Path:
    return path.with_suffix(f".{array}.hex")


def _write_words(path: Path, array: str, words: Array) -> dict[str, Any]:
    data = words.astype(words.dtype.newbyteorder(">")).tobytes()
    write_text(_hex_path(path, array), data.hex("\n", words.itemsize) + "\n")
    return {"type": words.dtype.name, "shape": words.shape}


def _write_vector(path: Path, vector: Vector) -> None:
    """The description goes last, so an interrupted export leaves none with the wrong arrays."""
    path.unlink(missing_ok=True)
    record = {
        "format": FORMAT,
        "version": VERSION,
        **dict(zip(("antennas", "chains", "beams"), vector.shape, strict=True)),
        "spacing": vector.spacing,
        "sources": vector.sources,
        "samples": _write_words(path, "samples", vector.samples),
        "tables": {
            name: _write_words(path, f"{name}-table", t) for name, t in vector.tables.items()
        },
        "stages": {
            stage: {"angles": values.tolist()}
            if stage in DIRECTIONS
            else _write_words(path, stage, values) | {"exponent": exponent}
            for stage, (values, exponent) in vector.expected.items()
        },
        "blocks": [block._asdict() for block in vector.blocks],
    }
    write_text(path, json.dumps(record, indent=1) + "\n")


def _is_vector(path: Path) -> bool:
    with path.open("rb") as file:
        return f'"{FORMAT}"'.encode() in file.read(100)


def write_vectors(folder: Path, vectors: Sequence[Vector]) -> None:
    """Write vectors, which replace earlier vectors of their names and nothing else."""
    paths = [folder / f"{vector.name}.json" for vector in vectors]
    for path in paths:
        if path.exists() and not _is_vector(path):
            raise ValueError(f"{path} is not a vector and will not be replaced; use another folder")
    for path, vector in zip(paths, vectors, strict=True):
        _write_vector(path, vector)


def _field(record: Any, name: str, kind: type = object) -> Any:
    if not isinstance(record, dict) or name not in record:
        raise ValueError(f'"{name}" is missing')
    if not isinstance(record[name], kind):
        raise ValueError(f'"{name}" must be a {kind.__name__}')
    return record[name]


def _read_words(path: Path, array: str, entry: Any, dtype: str, shape: tuple[int, ...]) -> Array:
    if (_field(entry, "type"), _field(entry, "shape")) != (dtype, list(shape)):
        raise ValueError(f"{array} must be {dtype} of shape {list(shape)}")
    file = _hex_path(path, array)
    lines, digits = file.read_bytes().split(), 2 * np.dtype(dtype).itemsize
    is_word = re.compile(b"[0-9a-fA-F]{%d}" % digits).fullmatch
    if len(lines) != math.prod(shape) or not all(map(is_word, lines)):
        raise ValueError(f"{file.name} must hold {math.prod(shape)} words of {digits} hex digits")
    data = bytes.fromhex(b"".join(lines).decode())
    return np.frombuffer(data, np.dtype(dtype).newbyteorder(">")).astype(dtype).reshape(shape)


def _read_block(entry: Any, plan: Plan) -> Block:
    block = Block(*(checks.integer(key, _field(entry, key), 0, 2**32 - 1) for key in Block._fields))
    last = (plan.chains - 1) * block.chain_stride + (block.snapshots - 1) * block.snapshot_stride
    if block.beam >= plan.beams or block.snapshots == 0 or 2 * last + 2 > block.words:
        raise ValueError(f"{block} is empty, or reaches past its words or the plan's beams")
    return block


def _read_table(path: Path, name: str, entry: Any, plan: Plan) -> Array:
    checks.choice("a table", name, ("weights", "gains", *OPERATORS))
    shape: tuple[int, ...] = (plan.beams, plan.antennas) if name == "weights" else (plan.antennas,)
    if name in OPERATORS:
        by_offset = _field(entry, "shape", list)[:1] == [plan.chains]
        blocks = plan.chains if by_offset else plan.chains * (plan.chains + 1) // 2
        shape = (blocks, plan.subarray**2 if name == "basic" else 2 * plan.subarray - 1, plan.beams)
    return _read_words(path, f"{name}-table", entry, "float32", (*shape, 2))


def _read_stage(path: Path, stage: str, entry: Any, plan: Plan, fixed: bool) -> Expected:
    if stage in DIRECTIONS:
        angles = [checks.real("an angle", a, -90, 90) for a in _field(entry, "angles", list)]
        return Expected(np.array(angles, float))
    shape: tuple[int, ...] = (plan.beams, plan.chains, plan.chains)
    if stage in RECONSTRUCTIONS:
        shape = (plan.antennas, 2) if stage == "toeplitz" else (plan.antennas, plan.antennas, 2)
    kind = "int" if fixed and stage not in OPERATORS else "float"
    words = _read_words(path, stage, entry, f"{kind}{64 if stage == 'correlate' else 32}", shape)
    return Expected(words, checks.integer("exponent", _field(entry, "exponent"), -1000, 1000))


def _check_stages(stages: set[str], tables: set[str]) -> None:
    for stage in stages:
        checks.choice("a stage", stage, STAGES)
    if not stages >= ({"correlate", "means"} if len(stages) > 1 else {"correlate"}):
        raise ValueError('the stages must start with "correlate", and any more with "means"')
    if not stages.isdisjoint(SUBSPACE) and stages.isdisjoint(RECONSTRUCTIONS):
        raise ValueError("a subspace method needs a reconstruction")
    if stages.intersection(OPERATORS) - tables:
        raise ValueError("basic and least-squares each need their table")


def _parse(path: Path, record: Any) -> Vector:
    if _field(record, "format") != FORMAT:
        raise ValueError(f'its format is not "{FORMAT}"')
    if (version := _field(record, "version")) != VERSION:
        raise ValueError(f"it is of version {version!r}, and this hscm reads version {VERSION}")
    antennas, chains, beams = (_field(record, key, int) for key in ("antennas", "chains", "beams"))
    plan = Plan(antennas, chains, beams, checks.spacing(_field(record, "spacing")))
    sources = checks.integer("sources", _field(record, "sources"), 0, _core.MAX_ANTENNAS)
    blocks = tuple(_read_block(entry, plan) for entry in _field(record, "blocks", list))
    if not blocks:
        raise ValueError("it has no blocks")
    entry = _field(record, "samples")
    dtype = checks.choice("the samples' type", _field(entry, "type"), ("int16", "float32"))
    samples = _read_words(path, "samples", entry, dtype, (sum(block.words for block in blocks),))
    tables, stages = _field(record, "tables", dict), _field(record, "stages", dict)
    _check_stages(set(stages), set(tables))
    tables = {name: _read_table(path, name, entry, plan) for name, entry in tables.items()}
    expected = {
        stage: _read_stage(path, stage, stages[stage], plan, dtype == "int16")
        for stage in STAGES
        if stage in stages
    }
    return Vector(
        path.stem, plan.model.sizes, plan.spacing, sources, blocks, samples, tables, expected
    )


def read_vector(path: Path) -> Vector:
    """Read the vector that a .json file describes."""
    try:
        return _parse(path, json.loads(path.read_bytes()))
    except (ValueError, TypeError, RecursionError) as error:
        raise ValueError(f"{path} is not a usable vector: {error}") from error


def read_vectors(folder: Path) -> list[Vector]:
    """Read every vector in a folder."""
    paths = sorted(folder.glob("[!.]*.json"))
    if not paths:
        raise ValueError(f"{folder} holds no vectors; hscm hil --export writes them")
    return [read_vector(path) for path in paths]
