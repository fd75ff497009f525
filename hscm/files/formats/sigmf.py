"""SigMF recordings, collections and archives, with the extension of docs/hscm.sigmf-ext.md.

The sigmf package checks the metadata. The samples are mapped here, because it would turn integers
into floats and keep every page resident.
"""

import hashlib
import os
import posixpath
import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ... import checks
from ...checks import Array
from ...options import option
from ...receiver.plan import Plan
from ..capture import Capture, Checksum, Progress, interleaved, sample_type
from ..plans import plan_fields, plan_from_fields, plan_version
from ..storage.mapped import Region, map_file
from ..storage.text import MAX_TEXT_BYTES, about, check_size, check_version, decode, parse_json
from .archives import read_archive
from .joining import side_by_side
from .segments import SegmentReader, read_geometry

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

# The extension's newest version. Those before it are the versions of the plan that it holds.
_CHOSEN_BEAMS_VERSION = 4

_USED = [
    "datatype",
    "dataset",
    "extensions",
    "num_channels",
    "offset",
    "sample_rate",
    "sha512",
    "trailing_bytes",
]

_Find: TypeAlias = Callable[[str], Region | None]


def read_sigmf(path: Path, kind: str, recording: str | None) -> Capture:
    """Read a file whose usual suffix is `kind`. `recording` chooses among those of an archive."""
    if kind in ARCHIVES:
        return _read_archived(read_archive(path), recording)
    if recording is not None:
        raise ValueError(f"{option('variable')} applies to SigMF only in an archive; leave it out")
    opened = []

    def find(name: str) -> Region | None:
        opened.append(path.parent / name)
        return map_file(opened[-1]) if os.path.exists(opened[-1]) else None

    if kind == COLLECTION:
        capture = _read_collection(map_file(path), find, lambda name: name)
    else:
        capture = _read_recording(map_file(path), path.name, find)
    capture.files += [path, *opened]
    return capture


def _read_archived(members: dict[str, Region], recording: str | None) -> Capture:
    # macOS adds a hidden twin of each file.
    names = [name for name in members if not posixpath.basename(name).startswith("._")]
    recordings = [name for name in names if name.endswith(META)]
    collections = [name for name in names if name.endswith(COLLECTION)]

    def locate(wanted: str) -> str:
        found = [name for name in recordings if wanted in (name, posixpath.basename(name))]
        if len(found) != 1:
            raise ValueError(f"it holds {len(found)} recordings named {wanted!r}")
        return found[0]

    if recording is None and len(collections) == 1:
        return _read_collection(members[collections[0]], members.get, locate)
    if not recordings:
        raise ValueError(f"it holds no {META} file")
    if recording is None and len(recordings) > 1:
        listed = ", ".join(repr(name.removesuffix(META)) for name in recordings[:20])
        raise ValueError(f"it holds the recordings {listed}; choose one with {option('variable')}")
    name = recordings[0] if recording is None else locate(recording.removesuffix(META) + META)
    return _read_recording(members[name], name, members.get)


def _parse(text: Region) -> tuple[dict[str, Any], SegmentReader]:
    check_size(text.size, MAX_TEXT_BYTES, "SigMF metadata")
    content = bytearray()
    for block in text.blocks():
        content += block.data
    decoded = decode(content)
    del content
    segments = SegmentReader(decoded)
    return parse_json(decoded, segments.shrink), segments


def _read_collection(text: Region, find: _Find, locate: Callable[[str], str]) -> Capture:
    document, _ = _parse(text)
    fields = document.get("collection", document)  # some recorders leave out the wrapper
    streams = fields.get("core:streams") if isinstance(fields, dict) else None
    if not isinstance(fields, dict) or not isinstance(streams, list) or not streams:
        raise ValueError('a SigMF collection needs a "collection" object with core:streams')
    _check_global(fields | {"core:datatype": "cu8"})
    checks.sweep_size(1, len(streams))
    captures, seen = [], set()
    for stream in streams:
        match stream:
            case {"name": str(base), "hash": str(expected)} | [str(base), str(expected)]:
                name = locate(re.split(r"[/\\]", base)[-1].removesuffix(META) + META)
            case _:
                raise ValueError("each of core:streams needs a name and a hash")
        meta = find(name)
        if meta is None or name in seen:
            raise ValueError(f"its recording {name!r} is missing, or is listed twice")
        seen.add(name)
        with about(repr(name)):
            captures.append(_read_recording(meta, name, find))
        captures[-1].checksums.append(Checksum(name, meta, expected))
    capture = side_by_side(captures)
    if capture.positions is None:
        capture.positions = read_geometry(fields.get("spatial:element_geometry"))
    return capture


@cache
def _validator() -> Any:
    import jsonschema
    import sigmf

    schema = sigmf.schema.get_schema()
    return jsonschema.validators.validator_for(schema)(schema)


def _major(version: Any) -> int | None:
    match = re.match(r"v?([0-9]{1,9})\.", version) if isinstance(version, str) else None
    return match and int(match[1])


def _check_global(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the core fields that matter here. A fault in any other is no reason to refuse."""
    major = _major(fields.get("core:version"))
    check_version("SigMF", 1 if major == 0 else major, 1)
    used = {key: fields[key] for name in _USED if (key := f"core:{name}") in fields}
    if major == 0 and isinstance(used.get("core:extensions"), dict):  # the drafts' form
        del used["core:extensions"]
    document = {"global": used | {"core:version": "1.0.0"}, "captures": [], "annotations": []}
    for error in _validator().iter_errors(document):
        raise ValueError(f"its {error.path[min(1, len(error.path) - 1)]}: {error.message[:200]}")
    for extension in used.get("core:extensions", []):
        if extension["name"] == "hscm":
            check_version("the hscm extension", _major(extension["version"]), _CHOSEN_BEAMS_VERSION)
        elif not extension["optional"] and extension["name"] != "spatial":
            raise ValueError(f"it needs the extension {extension['name'][:40]!r}, unknown to hscm")
    return {key.removeprefix("core:"): value for key, value in used.items()}


def _read_recording(text: Region, name: str, find: _Find) -> Capture:
    document, segments = _parse(text)
    fields = document.get("global")
    if not isinstance(fields, dict):
        raise ValueError('it is not SigMF metadata, which has a "global" object')
    core = _check_global(fields)
    table = segments.table(document.pop("captures", []))
    starts, headers, offset = table["start"], table["header"], int(core.get("offset", 0))
    if 0 < offset <= starts[0]:  # writers count from the offset, or from the file's start
        starts = starts - offset

    data_name = re.sub(r"(\.sigmf-meta)?(\.json)?$", "", name, count=1, flags=re.I) + DATA
    if "dataset" in core:
        data_name = posixpath.join(posixpath.dirname(name), re.split(r"[/\\]", core["dataset"])[-1])
    data = find(data_name)
    if data is None:
        raise ValueError(f"its data file, {data_name[:200]!r}, is missing")
    size = data.size - int(core.get("trailing_bytes", 0))
    if headers.sum(dtype=float) > size:
        raise ValueError(f"{data_name!r} is cut short: it is less than its headers and trailer")
    gaps = (np.append(0, starts), np.append(0, headers.cumsum())) if headers.any() else None
    channels = int(core.get("num_channels", 1))
    checks.sweep_size(1, channels)
    dtype = sample_type(core["datatype"])
    with about(repr(data_name)):
        capture = interleaved(data.part(0, size), dtype, channels, gaps)
        if spare := (size - int(headers.sum())) % (2 * channels * dtype.itemsize):
            raise ValueError(
                f"it ends {spare} bytes into a sample of {channels} x {core['datatype']}, so it is "
                "cut short, or core:datatype or core:num_channels is wrong"
            )
    if starts[-1] > capture.samples:
        raise ValueError(
            f"{data_name!r} is cut short: it has {capture.samples} samples, "
            f"and the last capture segment starts at {starts[-1]}"
        )

    capture.origin = offset if "offset" in core else None
    segments.describe(capture, table, starts)
    if (index := fields.get("spatial:channel_index")) is not None:
        capture.first_channel = checks.integer("spatial:channel_index", index, 0, 2**31)
    if "sample_rate" in core:
        capture.sample_rate = checks.real("core:sample_rate", core["sample_rate"], 1e-9)
    if "hscm:plan" in fields:
        with about("hscm:plan"):
            capture.plan = plan_from_fields(fields["hscm:plan"])
    if (sizes := fields.get("hscm:sweep_sizes")) is not None:
        if not isinstance(sizes, list) or not all(type(n) is int and n > 0 for n in sizes):
            raise ValueError("hscm:sweep_sizes must be a list of whole numbers above 0")
        capture.sweep_sizes = tuple(sizes)
    if "sha512" in core:
        capture.checksums.append(Checksum(data_name, data, core["sha512"]))
    return capture


def verify(checksum: Checksum, progress: Progress) -> None:
    digest = hashlib.sha512()
    for block in checksum.data.blocks():
        digest.update(block.data)
        progress(len(block))
    if digest.hexdigest() != checksum.sha512.lower():
        raise ValueError(
            f"{checksum.name!r} does not match its checksum, so it was cut short or changed. "
            f"{option('checksum', False)} reads it anyway"
        )


def describe(
    plan: Plan,
    datatype: str,
    sweeps: Sequence[Array],
    dwell: int,
    sample_rate: float | None,
    sha512: str,
) -> dict[str, Any]:
    """Return the metadata of a recording with a capture segment for each beam of the `sweeps`."""
    import sigmf

    sizes = [len(beams) for beams in sweeps]
    chosen = min(sizes) < plan.beams
    version = _CHOSEN_BEAMS_VERSION if chosen else plan_version(plan)
    fields = {
        "core:datatype": datatype,
        "core:num_channels": plan.chains,
        "core:recorder": "hscm",
        "core:sha512": sha512,
        "core:extensions": [{"name": "hscm", "version": f"{version}.0.0", "optional": True}],
        "hscm:plan": plan_fields(plan),
    }
    if chosen:
        fields["hscm:sweep_sizes"] = sizes
    if sample_rate is not None:
        fields["core:sample_rate"] = sample_rate
    carrier = plan.arguments.get("carrier_hz")
    tuning = {} if carrier is None else {"core:frequency": carrier}
    captures = [
        {"core:sample_start": index * dwell, "hscm:beam": beam} | tuning
        for index, beam in enumerate(np.concatenate(sweeps).tolist())
    ]
    # The segments are all alike, and the library takes seconds to check many.
    recording = sigmf.SigMFFile({"global": fields, "captures": captures[:2], "annotations": []})
    recording.validate()
    return {"global": recording.get_global_info(), "captures": captures, "annotations": []}
