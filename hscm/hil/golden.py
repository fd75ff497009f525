"""Vectors as files: NAME.json describes one, and NAME.ARRAY.hex holds an array, a word a line."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..covariance.lags import grid_lag_count
from ..covariance.operators import OPERATORS
from ..files.atomic import write_text
from .blocks import Block, CodedBlock, lay_out
from .steering import RATES
from .vectors import (
    ARRAY_TABLES,
    CALLS,
    DIRECTIONS,
    PATH_WORDS,
    RECONSTRUCTIONS,
    SCENE_WORDS,
    STAGES,
    SUBSPACE,
    TRACK_COLUMNS,
    Expected,
    Layout,
    Learning,
    Search,
    Service,
    Tracking,
    Vector,
)

FORMAT = "hscm-vector"
VERSION = 3  # the newest; a vector is written in the oldest that holds it

_LARGEST_WORD = 2**32 - 1


class _Sizes(NamedTuple):
    antennas: int
    chains: int
    beams: int


def _hex_path(path: Path, array: str) -> Path:
    return path.with_suffix(f".{array}.hex")


def _write_words(path: Path, array: str, words: Array) -> dict[str, Any]:
    data = words.astype(words.dtype.newbyteorder(">")).tobytes()
    write_text(_hex_path(path, array), data.hex("\n", words.itemsize) + "\n")
    return {"type": words.dtype.name, "shape": words.shape}


def _write_stage(path: Path, stage: str, expected: Expected) -> dict[str, Any]:
    if stage == "track":
        return dict(zip(TRACK_COLUMNS, expected.values.T.tolist(), strict=True))
    if stage in ("steer", "combine"):
        return dict(zip(RATES, expected.values.tolist(), strict=True))
    if stage not in DIRECTIONS:
        return _write_words(path, stage, expected.values) | {"exponent": expected.exponent}
    values, _, elevations, tolerances = expected
    angles = {"angles": values, "elevations": elevations, "tolerances": tolerances}
    return {name: values.tolist() for name, values in angles.items() if values is not None}


def _write_vector(path: Path, vector: Vector) -> None:
    """The description goes last, so an interrupted export leaves none with the wrong arrays."""
    path.unlink(missing_ok=True)
    record = {
        "format": FORMAT,
        "version": vector.version,
        **dict(zip(("antennas", "chains", "beams"), vector.shape, strict=True)),
        "spacing": vector.spacing,
        "sources": vector.sources,
        **({} if vector.service else {"samples": _write_words(path, "samples", vector.samples)}),
        "tables": {
            name: _write_words(path, f"{name}-table", t) for name, t in vector.tables.items()
        },
        "stages": {name: _write_stage(path, name, e) for name, e in vector.expected.items()},
        "blocks": [block._asdict() for block in vector.blocks],
    }
    if vector.layout:
        array = vector.layout._asdict()
        if vector.ports == 1:  # which version 2 holds
            del array["polarizations"]
        record |= {"array": array, "search": vector.search._asdict()}
    if vector.estimator > 1 and {"ml", "track"} & vector.expected.keys():
        record["estimator"] = vector.estimator
    if vector.tracking:
        record["tracking"] = vector.tracking._asdict()
    if vector.learning:
        record["learning"] = vector.learning._asdict()
    if vector.service:
        record["service"] = vector.service._asdict()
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


def _whole(entry: Any, names: Sequence[str]) -> list[int]:
    return [checks.integer(name, _field(entry, name), 0, _LARGEST_WORD) for name in names]


def _reals(entry: Any, name: str, limit: float, count: int | None = None) -> list[float]:
    values = [checks.real(name, value, -limit, limit) for value in _field(entry, name, list)]
    if count is not None and len(values) != count:
        raise ValueError(f'"{name}" must hold {count} numbers')
    return values


def _read_block(entry: Any, sizes: _Sizes, coded: bool) -> Block | CodedBlock:
    """The target checks a format, and that its block is long enough."""
    block: Block | CodedBlock
    if coded:
        block, last = CodedBlock(*_whole(entry, CodedBlock._fields)), 0
    else:
        block = Block(*_whole(entry, Block._fields))
        last = (sizes.chains - 1) * block.chain_stride
        last += (block.snapshots - 1) * block.snapshot_stride
    if block.beam >= sizes.beams or block.snapshots == 0 or 2 * last + 2 > block.words:
        raise ValueError(f"{block} is empty, or reaches past its words or the plan's beams")
    return block


def _read_layout(entry: Any) -> Layout:
    panel = [checks.integer("panel", n, 0, _core.MAX_BEAMS) for n in _field(entry, "panel", list)]
    if len(panel) != 6:
        raise ValueError('"panel" must hold 6 numbers')
    row_spacing, bandwidth = (
        checks.real(name, _field(entry, name), 0, 1e6) for name in ("row_spacing", "bandwidth")
    )
    sector = tuple(_reals(entry, "sector", 720, 4))
    ports = checks.integer("polarizations", entry.get("polarizations", 1), 1, 2)
    return Layout(row_spacing, sector, bandwidth, tuple(panel), ports)


def _read_search(entry: Any) -> Search:
    call = checks.choice("call", _field(entry, "call"), CALLS)
    return Search(call, _field(entry, "counting", bool), *_whole(entry, ["options", "budget"]))


def _read_table(path: Path, name: str, entry: Any, sizes: _Sizes, layout: Layout | None) -> Array:
    known = (*ARRAY_TABLES, "start", "learnt") if layout else ARRAY_TABLES[:2]
    checks.choice("a table", name, (*known, *OPERATORS))
    antennas, chains, beams = sizes
    first = checks.integer("a length", [*_field(entry, "shape", list), 0][0], 0, _LARGEST_WORD)
    if name == "start":
        words = SCENE_WORDS + max(first - SCENE_WORDS, 0) // PATH_WORDS * PATH_WORDS
        return _read_words(path, "start-table", entry, "float64", (words,))
    blocks, subarray = chains if first == chains else chains * (chains + 1) // 2, antennas // chains
    places = antennas // (layout.polarizations if layout else 1)
    shapes = {
        "weights": (beams, antennas, 2),
        "gains": (antennas, 2),
        "learnt": (antennas, 2),
        "positions": (places, 3),
        "network": (beams, chains, places, 2),
        "basic": (blocks, subarray**2, beams, 2),
        "least-squares": (blocks, 2 * subarray - 1, beams, 2),
    }
    return _read_words(path, f"{name}-table", entry, "float32", shapes[name])


def _read_angles(entry: Any) -> Expected:
    angles = np.array(_reals(entry, "angles", 720), float)
    elevations, tolerances = (
        np.array(_reals(entry, name, limit, len(angles)), float) if name in entry else None
        for name, limit in [("elevations", 90), ("tolerances", 1)]
    )
    return Expected(angles, 0, elevations, tolerances)


def _read_tracks(entry: Any) -> Expected:
    count = len(_field(entry, TRACK_COLUMNS[0], list))
    columns = [_reals(entry, name, _LARGEST_WORD, count) for name in TRACK_COLUMNS]
    return Expected(np.array(columns, float).T)


def _read_tracking(entry: Any, sizes: _Sizes, blocks: int) -> Tracking:
    sweeps, snapshots, settle = _whole(entry, Tracking._fields[:3])
    if sweeps == 0 or blocks % sweeps:
        raise ValueError(f"{blocks} blocks do not make {sweeps} sweeps of one length")
    channels = _field(entry, "chain_order", list)
    order = tuple(checks.integer("chain_order", n, 0, sizes.chains - 1) for n in channels)
    if len(order) not in (0, sizes.chains):
        raise ValueError(f'"chain_order" must hold {sizes.chains} numbers, or none')
    return Tracking(sweeps, snapshots, settle, _field(entry, "conjugate", bool), order)


def _read_learning(record: Any) -> Learning:
    if "tracking" not in record or "learnt" not in record["tables"]:
        raise ValueError('"learning" needs "tracking" and the table "learnt"')
    known = tuple(_reals(record["learning"], "known", 360))
    if len(known) not in (0, 2):
        raise ValueError('"known" must hold an azimuth and an elevation, or nothing')
    return Learning(known)


def _read_stage(
    path: Path, stage: str, entry: Any, sizes: _Sizes, layout: Layout | None, fixed: bool
) -> Expected:
    if stage == "track":
        return _read_tracks(entry)
    if stage in DIRECTIONS:
        return _read_angles(entry)
    shape: tuple[int, ...] = (sizes.beams, sizes.chains, sizes.chains)
    if stage == "toeplitz":
        rows, columns = layout.panel[:2] if layout and layout.panel[0] else (1, sizes.antennas)
        shape = (grid_lag_count((rows, columns)), 2)
    elif stage in RECONSTRUCTIONS:
        shape = (sizes.antennas, sizes.antennas, 2)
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


def _read_sizes(record: Any) -> _Sizes:
    limits = (_core.MAX_ANTENNAS, _core.MAX_ANTENNAS, _core.MAX_BEAMS)
    named = zip(_Sizes._fields, limits, strict=True)
    return _Sizes(*(checks.integer(name, _field(record, name), 1, most) for name, most in named))


def _read_service(entry: Any, sizes: _Sizes, paths: int) -> Service:
    serve, order = (
        tuple(checks.integer(name, n, 0, count - 1) for n in _field(entry, name, list))
        for name, count in [("serve", paths), ("chain_order", sizes.chains)]
    )
    if len(order) != sizes.chains:
        raise ValueError(f'"chain_order" must hold {sizes.chains} numbers')
    bits, budget, snapshots = _whole(entry, ["phase_bits", "budget", "snapshots"])
    return Service(serve, bits, budget, _field(entry, "conjugate", bool), order, snapshots)


def _read_beam(path: Path, record: Any, sizes: _Sizes, bare: Vector) -> Vector:
    """Complete a vector for a data beam. The target checks the rest."""
    service = _read_service(record["service"], sizes, bare.sources)
    entries = _field(record, "tables", dict)
    shifters = sizes.antennas * (sizes.chains // bare.ports if "network" in entries else 1)
    kinds: dict[str, tuple[str, tuple[int, ...]]] = {}
    kinds["scene"] = "float64", (SCENE_WORDS + bare.sources * PATH_WORDS,)
    if service.snapshots or "beam" in entries:
        kinds["beam"] = "float32", (shifters, 2)
    if service.snapshots:
        kinds["means"] = "float32", (sizes.chains, sizes.chains)
    if bare.ports > 1:
        kinds["balances"] = "float32", (bare.sources,)
    tables = {
        name: _read_words(path, f"{name}-table", _field(entries, name), *kind)
        for name, kind in kinds.items()
    }
    for name in entries.keys() - kinds.keys():
        tables[name] = _read_table(path, name, entries[name], sizes, bare.layout)
    stage = "combine" if service.snapshots else "steer"
    entry = _field(_field(record, "stages"), stage)
    rates = np.array([checks.real(name, _field(entry, name), 0) for name in RATES])
    return replace(bare, tables=tables, expected={stage: Expected(rates)}, service=service)


def _parse(path: Path, record: Any) -> Vector:
    if _field(record, "format") != FORMAT:
        raise ValueError(f'its format is not "{FORMAT}"')
    if (version := _field(record, "version")) not in range(1, VERSION + 1):
        raise ValueError(f"it is of version {version!r}, and this hscm reads 1 to {VERSION}")
    sizes = _read_sizes(record)
    layout, search = None, Search()
    if "array" in record:
        layout, search = _read_layout(record["array"]), _read_search(_field(record, "search"))
    spacing = checks.real("spacing", _field(record, "spacing"), 0, 1e6)
    sources = checks.integer("sources", _field(record, "sources"), 0, _core.MAX_ANTENNAS)
    if "service" in record:
        layout = _read_layout(_field(record, "array"))
        bare = Vector(path.stem, sizes, spacing, sources, *lay_out([]), {}, {}, layout)
        return _read_beam(path, record, sizes, bare)
    entries = _field(record, "blocks", list)
    if not entries:
        raise ValueError("it has no blocks")
    coded = isinstance(entries[0], dict) and "layout" in entries[0]
    blocks = tuple(_read_block(entry, sizes, coded) for entry in entries)
    entry = _field(record, "samples")
    dtype = checks.choice("the samples' type", _field(entry, "type"), ("int16", "float32"))
    samples = _read_words(path, "samples", entry, dtype, (sum(block.words for block in blocks),))
    tables, stages = _field(record, "tables", dict), _field(record, "stages", dict)
    tracking = None
    if "tracking" in record:
        if not (layout and coded and list(stages) == ["track"]):
            raise ValueError('a tracker needs "array", blocks with a format, and "track" alone')
        tracking = _read_tracking(record["tracking"], sizes, len(blocks))
    else:
        _check_stages(set(stages), set(tables))
    tables = {name: _read_table(path, name, entry, sizes, layout) for name, entry in tables.items()}
    expected = {
        stage: _read_stage(path, stage, stages[stage], sizes, layout, dtype == "int16")
        for stage in (*STAGES, "track")
        if stage in stages
    }
    return Vector(
        path.stem,
        sizes,
        spacing,
        sources,
        blocks,
        samples,
        tables,
        expected,
        layout,
        search,
        tracking,
        learning=_read_learning(record) if "learning" in record else None,
        estimator=checks.integer("estimator", record.get("estimator", 1), 1, 255),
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
