"""Raw samples, whose layout the user states: in a file, or from a pipe."""

import math

from ...checks import Array
from ...options import offered, option
from ..arrays.axes import AXES, split_axes
from ..capture import Capture, Request, for_kernels, interleaved, is_fixed, sample_type
from ..storage.mapped import Pipe, Region
from ..storage.strided import Strided
from ..storage.text import check_size
from . import kraken

HINTS = ("datatype", "axes", "header_bytes", "frame_samples", "frame_header_bytes", "iq_pairs")
SUFFIXES = {
    **{f".{name}": name for name in ("ci8", "cu8", "ci16", "cf32", "cf64")},
    **dict.fromkeys((".cs8", ".sc8"), "ci8"),
    **dict.fromkeys((".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".cfile", ".fc32"), "cf32"),
}

_MAX_PIPED_FRAME_BYTES = 2**26
_PLAIN = ("snapshots", "chains", "iq")


def read_raw(data: Region, datatype: str, request: Request) -> Capture:
    """Read frames that follow one another. Each is an array, and may have a header."""
    hints, dtype, chains = request.hints, sample_type(datatype), request.channels()
    pipe = data.file if isinstance(data.file, Pipe) else None
    if pipe and request.snapshots is None:
        raise ValueError(
            f"a pipe has no length to divide among the beams; give {option('snapshots')}"
        )
    skipped, header = hints.header_bytes or 0, hints.frame_header_bytes or 0
    data = data.part(skipped, max(data.size - skipped, 0))
    names = _axes(hints.axes, chains)
    sample = 2 * chains * dtype.itemsize
    length = _frame_samples(names, request, None if pipe else data.size // sample)
    frame = header + length * sample
    frames, spare = divmod(data.size, frame)
    if frames == 0:
        raise ValueError(f"it is cut short: it has {data.size} bytes, and a frame takes {frame}")

    if names == _PLAIN and not header and not hints.iq_pairs:
        capture = interleaved(data.part(0, frames * frame), dtype, chains)
    else:
        beams = request.plan().beams if "beams" in names else 1
        if length % beams:
            raise ValueError(f"a frame of {length} samples does not divide among {beams} beams")
        sizes = {"beams": beams, "chains": chains, "snapshots": length // beams, "iq": 2}
        axes = [(name, sizes[name]) for name in names if name != "sweeps"]
        axes = _in_pairs(axes) if hints.iq_pairs else axes
        shape = [size for _, size in axes]
        strides = (math.prod(shape[axis + 1 :]) * dtype.itemsize for axis in range(len(shape)))
        array = Strided(data, dtype, (frames, *shape), (frame, *strides), header)
        capture = _framed(array, ["sweeps", *(name for name, _ in axes)], chains, frames * length)
        if "beams" in names:
            capture.beams, capture.dwell = beams, length // beams
            if beams > 1 and request.snapshots is None and hints.frame_samples is None:
                capture.warnings.append(
                    f"the file is taken as one sweep of {capture.dwell} samples a beam; "
                    f"{option('snapshots')} states the number"
                )
    if pipe:
        check_size(frame, _MAX_PIPED_FRAME_BYTES, "a frame from a pipe")
        capture.pipe, pipe.frames = pipe, (skipped, frame)
        capture.arrived = lambda: -((skipped - pipe.position) // frame) * length
        if header == kraken.HEADER_BYTES:
            kraken.watch_frames(capture, data, frame, length)
    elif spare:
        whole_file = length == data.size // sample > 2  # then a cut moves every chain
        said = _ragged(spare, f"{chains} x {datatype}", length, whole_file, request)
        capture.warnings.append(said)
    return capture


def _axes(axes: str | None, chains: int) -> tuple[str, ...]:
    names = _PLAIN if axes is None else split_axes(axes, (*AXES, "iq"))
    if "snapshots" not in names or "sweeps" in names[1:] or (chains > 1 and "chains" not in names):
        raise ValueError(
            f"for raw samples {option('axes')} names chains and snapshots, and any sweeps first"
        )
    return names + ("iq",) * ("iq" not in names)


def _frame_samples(names: tuple[str, ...], request: Request, whole: int | None) -> int:
    """The samples of one chain in a frame. `whole` is their number in the file."""
    hints = request.hints
    if hints.frame_samples is not None:
        return hints.frame_samples
    if request.snapshots is not None and {"sweeps", "beams"} & {*names}:
        plan = request.plan()
        return plan.beams * (request.snapshots + plan.settle)
    if "sweeps" in names:
        remedy = option("snapshots" if offered("snapshots") else "frame_samples")
        raise ValueError(f"raw samples do not tell a sweep's length; give {remedy}")
    if names[0] == "snapshots" and "beams" not in names and not hints.frame_header_bytes:
        return 2 if hints.iq_pairs else 1
    if whole is None or hints.frame_header_bytes:
        raise ValueError(f"give {option('frame_samples')}, the samples of one chain in a frame")
    return max(whole, 1)


def _in_pairs(axes: list[tuple[str, int]]) -> list[tuple[str, int]]:
    """IIQQ: the axis that varies fastest is cut into twos, with iq between."""
    *outer, (name, size), (last, _) = [axis for axis in axes if axis != ("chains", 1)]
    if last != "iq" or size % 2:
        raise ValueError(
            f"{option('iq_pairs')} needs an even number of {name} in a frame, and no iq among "
            f"{option('axes')}"
        )
    return [*outer, (name, size // 2), ("iq", 2), (name, 2)]


def _framed(array: Strided, names: list[str], chains: int, samples: int) -> Capture:
    ranks = ["sweeps", "beams", "snapshots", "chains", "iq"]
    array = array.transpose(sorted(range(len(names)), key=lambda axis: ranks.index(names[axis])))
    depth = sum(name in ranks[:3] for name in names)

    def read(start: int, blocks: int, count: int) -> Array:
        values = array.in_time(depth, start, blocks, count).reshape(blocks, count, chains, 2)
        return for_kernels(values.swapaxes(1, 2))

    return Capture(read, chains, samples, is_fixed(array.dtype))


def _ragged(spare: int, sample: str, length: int, whole_file: bool, request: Request) -> str:
    """Return a warning about bytes at the end, if whole sweeps can be told without them."""
    unit = f"a frame of {length} samples" if length > 2 and not whole_file else "a sample"
    said = (
        f"it ends {spare} bytes into {unit} of {sample}, so it is cut short or has another layout"
    )
    check = f"check {option('datatype')}, the number of chains and {option('header_bytes')}"
    if whole_file:
        raise ValueError(f"{said}; {check}")
    if request.snapshots is None and request.hints.frame_samples is None:
        remedy = (
            f"{option('snapshots')} keeps whole sweeps"
            if offered("snapshots")
            else f"{option('frame_samples', length)} keeps the whole samples"
        )
        raise ValueError(f"{said}; {check}. Of a cut file, {remedy}")
    return f"{said}; those bytes are left out. If it is whole, {check}"
