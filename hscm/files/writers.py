"""Saving sweeps and arrays."""

import hashlib
import tarfile
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..correlation import as_samples
from ..receiver.plan import Plan, check_plan
from .arrays.matlab import MAX_VARIABLE_BYTES
from .atomic import PathLike, atomic_path
from .formats import sigmf
from .formats.choice import ARRAYS
from .formats.raw import SUFFIXES as RAW
from .storage.text import MAX_TEXT_BYTES, check_size, format_json

_SUFFIXES = (sigmf.META, ".sigmf", *ARRAYS, ".csv", ".ci16", ".cf32")


class _Sweeps(NamedTuple):
    samples: Array  # (sweeps, beams, chains, snapshots); chosen beams lie in turn, as one sweep
    beams: Sequence[Array]  # of each sweep


def recording_files(path: PathLike) -> list[Path]:
    """Return the files that `write_recording` makes for this name."""
    path = Path(path)
    if path.suffix.lower() == sigmf.META:
        return [path, path.with_suffix(sigmf.DATA)]
    if path.suffix == sigmf.DATA:
        return [path.with_suffix(sigmf.META), path]
    checks.choice("the output's suffix", path.suffix.lower(), _SUFFIXES)
    return [path]


def write_recording(
    path: PathLike,
    plan: Plan,
    samples: ArrayLike | Sequence[ArrayLike],
    *,
    sample_rate: float | None = None,
    beams: Sequence[ArrayLike] | None = None,
) -> None:
    """Save sweeps in the format that the suffix names. `open_recording` has an example.

    Parameters
    ----------
    path
        .sigmf-meta, or .sigmf for an archive: these keep the plan and the sample rate. Or .npy,
        .npz, .mat, .csv, or raw .ci16 or .cf32.
    samples
        As `hscm.correlate` takes them, settling included; or with a first axis of sweeps.
    beams
        For a tracker that chooses its beams: the `next_beams` of each update. `samples` is then a
        list with each update's. Only SigMF holds these.
    """
    check_plan(plan)
    path, *others = recording_files(path)
    suffix = path.suffix.lower()
    if beams is None:
        array, chosen = np.asarray(samples), None
    elif suffix in (sigmf.META, ".sigmf"):
        array, chosen = _join_chosen(plan, samples, beams)
    else:
        raise ValueError(
            f"{suffix} cannot say which beams were chosen; write .sigmf or {sigmf.META}"
        )
    axes = ("sweeps", "beams", "chains", "snapshots")
    single = array.ndim - (array.dtype.kind != "c") != len(axes)
    array = as_samples(array, axes[single:])
    sweeps = array[None] if single else array
    blocks = plan.beams if chosen is None else sum(map(len, chosen))
    if sweeps.shape[1:3] != (blocks, plan.chains) or sweeps.size == 0:
        raise ValueError(
            f"the plan has {plan.beams} beams on {plan.chains} chains; "
            f"the samples have the shape {array.shape}"
        )
    if sample_rate is not None:
        sample_rate = checks.real("sample_rate", sample_rate, 1e-9, 1e12)
    if suffix in ARRAYS:
        write_array(path, array, "samples")
        return
    if suffix in RAW and RAW[suffix] != _datatype(sweeps):
        raise ValueError(f"these samples are {_datatype(sweeps)}, so the suffix cannot be {suffix}")
    labelled = _Sweeps(sweeps, chosen or [np.arange(plan.beams)] * len(sweeps))
    with atomic_path(path) as draft:
        if suffix == ".csv":
            _write_csv(draft, sweeps)
        elif suffix == ".sigmf":
            _write_archive(draft, path.stem, plan, labelled, sample_rate)
        elif others:
            with atomic_path(others[0]) as data:
                _write_sigmf(draft, data, plan, labelled, sample_rate)
        else:
            _write_raw(draft, sweeps)


def _join_chosen(plan: Plan, samples: object, beams: object) -> tuple[Array, list[Array]]:
    """Return the blocks of all the updates in turn, and each update's beams."""
    if not isinstance(samples, Iterable) or not isinstance(beams, Iterable):
        raise TypeError("samples and beams must be lists, with an item for each update")
    chosen = [checks.chosen_beams(each, plan.beams) for each in beams]
    parts = [as_samples(each, ("beams", "chains", "snapshots")) for each in samples]
    if not parts or len(parts) != len(chosen):
        raise ValueError(f"beams has {len(chosen)} updates, and samples has {len(parts)}")
    for number, (part, own) in enumerate(zip(parts, chosen, strict=True)):
        if len(part) != len(own):
            raise ValueError(f"update {number} has {len(own)} beams, and samples of {len(part)}")
    if len({(part.shape[1:], part.dtype) for part in parts}) > 1:
        raise ValueError("the samples of all updates must agree in type, chains and snapshots")
    return np.concatenate(parts), chosen


def write_array(path: Path, array: Array, variable: str) -> None:
    suffix = checks.choice("the output's suffix", path.suffix.lower(), ARRAYS)
    with atomic_path(path) as draft, draft.open("wb") as file:
        if suffix == ".npy":
            np.save(file, array)
        elif suffix == ".npz":
            np.savez(file, **{variable: array})  # type: ignore[arg-type]
        else:
            from scipy.io import savemat

            check_size(
                16 * array.size, MAX_VARIABLE_BYTES, "a MATLAB variable, as complex doubles,"
            )
            savemat(file, {variable: array})


def _datatype(sweeps: Array) -> str:
    return "cf32" if sweeps.dtype.kind == "c" else "ci16"


def _frames(sweeps: Array) -> Iterator[Array]:
    """Each beam of each sweep as little-endian (snapshots, I and Q of each chain)."""
    for block in (block for sweep in sweeps for block in sweep):
        parts = block[..., None].view(np.float32) if block.dtype.kind == "c" else block
        frames = np.ascontiguousarray(parts.swapaxes(0, 1), parts.dtype.newbyteorder("<"))
        yield frames.reshape(len(frames), -1)


def _write_raw(path: Path, sweeps: Array) -> str:
    """Return the file's SHA-512."""
    digest = hashlib.sha512()
    with path.open("wb") as file:
        for frames in _frames(sweeps):
            file.write(frames.data)
            digest.update(frames.data)
    return digest.hexdigest()


def _write_sigmf(meta: Path, data: Path, plan: Plan, sweeps: _Sweeps, rate: float | None) -> None:
    samples, beams = sweeps
    datatype, sha512 = f"{_datatype(samples)}_le", _write_raw(data, samples)
    text = format_json(sigmf.describe(plan, datatype, beams, samples.shape[3], rate, sha512)) + "\n"
    check_size(len(text), MAX_TEXT_BYTES, "SigMF metadata")
    meta.write_bytes(text.encode())


def _write_archive(path: Path, name: str, plan: Plan, sweeps: _Sweeps, rate: float | None) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder, tarfile.open(path, "w") as tar:
        parts = [Path(folder, name + suffix) for suffix in (sigmf.META, sigmf.DATA)]
        _write_sigmf(parts[0], parts[1], plan, sweeps, rate)
        for part in parts:
            member = tarfile.TarInfo(f"{name}/{part.name}")
            member.size, member.mtime = part.stat().st_size, int(part.stat().st_mtime)
            with part.open("rb") as file:
                tar.addfile(member, file)


def _write_csv(path: Path, sweeps: Array) -> None:
    beams, chains = sweeps.shape[1:3]
    number = "%.8e" if sweeps.dtype.kind == "c" else "%d"
    with path.open("wb") as file:
        file.write(f"beam{''.join(f',i{n},q{n}' for n in range(chains))}\n".encode())
        for index, frames in enumerate(_frames(sweeps)):
            np.savetxt(file, frames, ",".join([str(index % beams), *[number] * 2 * chains]))
            check_size(file.tell(), MAX_TEXT_BYTES, "a text file")
