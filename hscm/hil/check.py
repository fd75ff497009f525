"""Running a vector on a target, and comparing each stage with what the vector expects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .. import _core
from ..checks import Array
from ..correlation import Correlations
from ..covariance.operators import OPERATORS
from ..reference import formats
from . import remote
from .blocks import Block, CodedBlock
from .link import Command, FullError, Link, RefusedError, SessionLostError, TargetError
from .remote import Reply
from .steering import beam_input, beam_words, judge_beam
from .vectors import (
    ANGLE_TOLERANCE,
    ARRAY_TABLES,
    CALLS,
    DIRECTIONS,
    ESTIMATOR,
    ESTIMATORS_TOLERANCE,
    GAIN_TOLERANCE,
    PATH_WORDS,
    RECONSTRUCTIONS,
    SCENE_WORDS,
    SUBSPACE,
    TRACK_COLUMNS,
    Expected,
    Service,
    Tracking,
    Vector,
)

_ATTEMPTS = 3
_COUNT_SOURCES = 2**32 - 1
_TWO_PORTS = 16  # the bit after those of the array's tables
_METHODS = {"diagonal": 1, "toeplitz": 2, "basic": 3, "least-squares": 3}


@dataclass(frozen=True)
class Outcome:
    """How one stage went on a target.

    Attributes
    ----------
    verdict, reason
        A stage is skipped if the target has too little memory for it or too old a server, or if
        it needs a stage that did not run. The reason is empty for one that passed.
    values, exponent
        What the target gave: angles in degrees, or words as the C library writes them. Fixed-point
        means and covariances are ``values * 2**exponent``.
    counter
        The target's count over the calls of the library, in the target's unit.
    stack, memory
        Bytes of stack, or 0 where it is not measured; bytes of state, output and work memory.
    elevations
        Of a direction finder, where the array measures them; `values` are then the azimuths.
    """

    verdict: Literal["passed", "failed", "skipped"]
    reason: str = ""
    values: Array = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    exponent: int = 0
    counter: int = 0
    stack: int = 0
    memory: int = 0
    elevations: Array | None = field(default=None, repr=False, compare=False)


def _upload_tables(link: Link, vector: Vector, names: Sequence[str]) -> int:
    """Send those that the vector has, end to end, and return a bit for each."""
    tables = {bit: vector.tables[name] for bit, name in enumerate(names) if name in vector.tables}
    remote.upload(link, np.concatenate([np.empty(0, np.float32), *map(np.ravel, tables.values())]))
    return sum(1 << bit for bit in tables)


def _set_up(link: Link, vector: Vector, backend: int) -> Reply:
    setup = remote.run(link, Command.SETUP, 1 if vector.fixed else 2, *vector.shape, backend)
    if layout := vector.layout:
        present = _upload_tables(link, vector, ARRAY_TABLES) | _TWO_PORTS * (vector.ports > 1)
        reals = [vector.spacing, layout.row_spacing, *layout.sector, layout.bandwidth]
        remote.run(link, Command.ARRAY, *layout.panel, present, reals=reals)
    return setup


def _upload_blocks(link: Link, vector: Vector) -> Iterator[Block | CodedBlock]:
    """Yield each block once it is the input. One of a stated byte order travels as bytes."""
    start, ordered = 0, formats.LITTLE_ENDIAN | formats.BIG_ENDIAN
    for block in vector.blocks:
        words = vector.samples[start : start + block.words]
        if isinstance(block, CodedBlock) and block.flags & ordered:
            words = words.astype(words.dtype.newbyteorder("<")).view(np.uint8)
        remote.upload(link, words)
        start += block.words
        yield block


def _give(link: Link, sweep: Correlations) -> Reply:
    remote.upload(link, np.concatenate([sweep._means.view(np.uint32).ravel(), sweep._counts]))
    return remote.run(link, Command.GIVE)


def _together(replies: Sequence[Reply]) -> Reply:
    """The last reply, with the cost of all."""
    counter, stack = sum(reply.counter for reply in replies), max(reply.stack for reply in replies)
    return replies[-1]._replace(counter=counter, stack=stack)


def _correlate(link: Link, vector: Vector, backend: int) -> Reply:
    setup = _set_up(link, vector, backend)
    replies, memory = [], setup.memory
    for block in _upload_blocks(link, vector):
        if isinstance(block, CodedBlock):
            memory = max(memory, remote.run(link, Command.FORMAT, *block.format).memory)
            replies.append(remote.run(link, Command.ADD, block.beam, block.snapshots, block.skip))
        else:
            replies.append(remote.run(link, Command.ACCUMULATE, *block[:-1]))
    return _together([setup._replace(counter=0), *replies])._replace(memory=memory)


def _locate(link: Link, vector: Vector) -> Reply:
    call, counting, options, budget = vector.search
    start = vector.tables.get("start", np.zeros(SCENE_WORDS))
    remote.upload(link, start)
    paths = _COUNT_SOURCES if counting else vector.sources
    starts = (len(start) - SCENE_WORDS) // PATH_WORDS
    arguments = CALLS.index(call), paths, vector.sources, options, budget, starts
    return remote.run(link, Command.LOCATE, *arguments)


def _run_stage(link: Link, vector: Vector, stage: str, backend: int) -> Reply:
    if stage == "correlate":
        return _correlate(link, vector, backend)
    if stage == "means" and vector.given:
        _set_up(link, vector, backend)
        return _give(link, vector.given[0])
    if stage == "ml" and vector.layout:
        return _locate(link, vector)
    present = _upload_tables(link, vector, ARRAY_TABLES if stage == "ml" else [stage])
    if stage == "means":
        return remote.run(link, Command.MEANS)
    if stage in RECONSTRUCTIONS:
        blocks, unknowns = vector.tables[stage].shape[:2] if stage in OPERATORS else (0, 0)
        return remote.run(link, Command.RECONSTRUCT, _METHODS[stage], unknowns, blocks)
    sources, reals = vector.sources, [vector.spacing]
    if stage in SUBSPACE:
        method = _core.SUBSPACE_METHODS[stage]
        return remote.run(link, Command.SUBSPACE, sources, method, reals=reals)
    return remote.run(link, Command.ML, sources, sources, present, reals=reals)


def _compare_words(values: Array, exponent: int, expected: Expected) -> str:
    """Bits are compared, not numbers: 0.0 is not -0.0."""
    unsigned = f"u{values.itemsize}"
    got, wanted = values.ravel().view(unsigned), expected.values.ravel().view(unsigned)
    if len(wrong := np.flatnonzero(got != wanted)):
        first, digits = wrong[0], 2 + 2 * values.itemsize
        place = ", ".join(map(str, np.unravel_index(first, values.shape)))
        return (
            f"word {first} at [{place}] is {got[first]:#0{digits}x} ({values.flat[first]}), "
            f"not {wanted[first]:#0{digits}x} ({expected.values.flat[first]}); "
            f"{len(wrong)} of {len(got)} words differ"
        )
    if exponent != expected.exponent:
        return f"the exponent is {exponent}, not {expected.exponent}"
    return ""


def _compare_angles(kind: str, angles: Array, expected: Array, tolerances: Array | None) -> str:
    for index, (got, wanted) in enumerate(zip(angles.tolist(), expected.tolist(), strict=True)):
        if not abs(got - wanted) <= (ANGLE_TOLERANCE if tolerances is None else tolerances[index]):
            return f"{kind} {index} is {got:.6f} degrees, not {wanted:.6f}"
    return ""


def _read_words(link: Link, reply: Reply, expected: Expected) -> Outcome:
    wanted = expected.values
    if reply.size != wanted.nbytes:
        return Outcome("failed", f"the result is {reply.size} bytes, not {wanted.nbytes}")
    values = remote.download(link, wanted.dtype, wanted.size).reshape(wanted.shape)
    reason = _compare_words(values, reply.detail, expected)
    return Outcome("failed" if reason else "passed", reason, values, reply.detail)


def _read_angles(link: Link, reply: Reply, expected: Expected, head: int, each: int) -> Outcome:
    """After `head` doubles come `each` for each source: its angle, in a scene its elevation, ..."""
    count = expected.values.size
    if reply.size != 8 * (head + each * count):
        found = (reply.size // 8 - head) // each
        return Outcome("failed", f"the target found {found} sources, not {count}")
    rows = remote.download(link, float, head + each * count)[head:].reshape(count, each)
    tolerances, elevations = expected.tolerances, None
    reason = _compare_angles("angle", rows[:, 0], expected.values, tolerances)
    if expected.elevations is not None:
        elevations = rows[:, 1]
        reason = reason or _compare_angles("elevation", elevations, expected.elevations, tolerances)
    return Outcome("failed" if reason else "passed", reason, rows[:, 0], elevations=elevations)


def _same_estimator(link: Link, vector: Vector) -> bool:
    return vector.estimator == (ESTIMATOR if link.version >= 3 else 1)


def _judge(link: Link, vector: Vector, stage: str, reply: Reply) -> Outcome:
    expected = vector.expected[stage]
    if stage == "ml" and not _same_estimator(link, vector):
        own = 0 if expected.tolerances is None else expected.tolerances
        wider = np.maximum(own, np.full(expected.values.shape, ESTIMATORS_TOLERANCE))
        expected = expected._replace(tolerances=wider)
    if stage not in DIRECTIONS:
        outcome = _read_words(link, reply, expected)
    elif stage == "ml" and vector.layout:
        outcome = _read_angles(link, reply, expected, SCENE_WORDS, PATH_WORDS)
    else:
        outcome = _read_angles(link, reply, expected, 2, 3)
    return replace(outcome, counter=reply.counter, stack=reply.stack, memory=reply.memory)


def _start_tracker(link: Link, vector: Vector, tracking: Tracking) -> Reply:
    order, search = tracking.chain_order, vector.search
    if vector.learning:
        known = vector.learning.known
        remote.run(link, Command.LEARN, bool(known), reals=known or (0, 0))
    remote.upload(link, np.array(order, np.uint16))
    form = next((b.format for b in vector.blocks if isinstance(b, CodedBlock)), formats.Format())
    counts = vector.sources, tracking.snapshots, tracking.settle, search.budget, search.options
    return remote.run(link, Command.TRACK, *counts, tracking.conjugate, bool(order), *form)


def _updates(link: Link, vector: Vector, sweeps: int) -> Iterator[Reply]:
    """Send each sweep, and yield the reply to its update, with the cost of its blocks added."""
    for sweep in vector.given:
        _give(link, sweep)
        yield remote.run(link, Command.UPDATE, 1)
    feeds = []
    for block in _upload_blocks(link, vector):
        feeds.append(remote.run(link, Command.FEED, block.beam, block.snapshots))
        if len(feeds) * sweeps == len(vector.blocks):
            yield _together([*feeds, remote.run(link, Command.UPDATE, 0)])
            feeds.clear()


def _read_tracks(link: Link, reply: Reply) -> Array:
    """After a scene's head and the sweep's number, each path has two rates, `id` and `missed`."""
    head, each = SCENE_WORDS + 1, PATH_WORDS + 4
    count, left = divmod(reply.size // 8 - head, each)
    if left or not 0 <= count <= _core.MAX_ANTENNAS:
        raise RefusedError(f"its tracks take {reply.size} bytes, which no number of tracks does")
    words = remote.download(link, float, head + count * each)
    rows = words[head:].reshape(count, each)[:, [PATH_WORDS + 2, 0, 1, PATH_WORDS, PATH_WORDS + 1]]
    return np.column_stack([np.full(count, words[SCENE_WORDS]), rows])


def _compare_tracks(rows: Array, expected: Array, tolerance: float) -> str:
    for got, wanted in zip(rows.tolist(), expected.tolist(), strict=False):
        for name, value, right in zip(TRACK_COLUMNS, got, wanted, strict=True):
            if not abs(value - right) <= tolerance:
                place = f"track {wanted[1]:g} in sweep {wanted[0]:g}"
                return f"the {name} of {place} is {value:.7g}, not {right:.7g}"
    if len(rows) != len(expected):
        return f"the sweeps list {len(rows)} tracks in all, not {len(expected)}"
    return ""


def _compare_gains(link: Link, expected: Array) -> str:
    reply = remote.run(link, Command.LEARNT)
    if reply.size != 4 * (expected.size + 1):
        return f"the gains take {reply.size} bytes, not {4 * (expected.size + 1)}"
    gains = remote.download(link, np.float32, expected.size + 1)[:-1].reshape(expected.shape)
    for antenna, (got, wanted) in enumerate(zip(gains.tolist(), expected.tolist(), strict=True)):
        if not abs(complex(*got) - complex(*wanted)) <= GAIN_TOLERANCE:
            return f"antenna {antenna} has the gain {complex(*got):.5f}, not {complex(*wanted):.5f}"
    return ""


def _track(link: Link, vector: Vector, tracking: Tracking, backend: int) -> Outcome:
    """The counter leaves out hscm_tracker_init()."""
    _set_up(link, vector, backend)
    start = _start_tracker(link, vector, tracking)
    updates = [(r, _read_tracks(link, r)) for r in _updates(link, vector, tracking.sweeps)]
    rows = np.concatenate([tracks for _, tracks in updates])
    tolerance = ANGLE_TOLERANCE if _same_estimator(link, vector) else ESTIMATORS_TOLERANCE
    reason = _compare_tracks(rows, vector.expected["track"].values, tolerance)
    if vector.learning:
        reason = reason or _compare_gains(link, vector.tables["learnt"])
    counter, stack, *_ = _together([start._replace(counter=0), *(reply for reply, _ in updates)])
    return Outcome("failed" if reason else "passed", reason, rows, 0, counter, stack, start.memory)


def _steer(link: Link, vector: Vector, service: Service, backend: int) -> Outcome:
    _set_up(link, vector, backend)
    remote.upload(link, beam_input(vector, service))
    counts = vector.sources, len(service.serve), service.phase_bits, service.budget
    flags = service.conjugate, "beam" in vector.tables
    reply = remote.run(link, Command.STEER, *counts, *flags, service.snapshots)
    count = sum(beam_words(vector, service))
    if reply.size != 4 * count:
        return Outcome("failed", f"the result is {reply.size} bytes, not {4 * count}")
    reason, sinr_db = judge_beam(vector, service, remote.download(link, np.float32, count))
    return Outcome("failed" if reason else "passed", reason, sinr_db, 0, *reply[:3])


def _run_once(link: Link, vector: Vector, backend: int) -> dict[str, Outcome]:
    remote.hello(link)
    if vector.version > link.version:
        reason = f"it needs protocol {vector.version}; build the server from this release"
        return dict.fromkeys(vector.expected, Outcome("skipped", reason))
    outcomes = {}
    missing = set()  # the stages that left no result on the target
    covariance = ""
    for stage in vector.expected:
        needed = covariance if stage in SUBSPACE else "correlate" if stage == "means" else "means"
        covariance = stage if stage in RECONSTRUCTIONS else covariance
        missing.add(stage)
        if needed in missing:
            outcomes[stage] = Outcome("skipped", f"{needed} did not run")
            continue
        try:
            if vector.tracking:
                outcomes[stage] = _track(link, vector, vector.tracking, backend)
            elif vector.service:
                outcomes[stage] = _steer(link, vector, vector.service, backend)
            else:
                reply = _run_stage(link, vector, stage, backend)
                outcomes[stage] = _judge(link, vector, stage, reply)
            missing.remove(stage)
        except FullError as error:
            outcomes[stage] = Outcome("skipped", str(error))
        except RefusedError as error:
            outcomes[stage] = Outcome("failed", f"the target refused: {error}")
    return outcomes


def run_vector(link: Link, vector: Vector, backend: int) -> dict[str, Outcome]:
    """Return each stage's outcome. After a reset, the vector starts again from its first block."""
    for _ in range(_ATTEMPTS):
        try:
            return _run_once(link, vector, backend)
        except SessionLostError:
            continue
    raise TargetError(
        f"the target was reset in each of {_ATTEMPTS} runs of {vector.name}. "
        "Look for a fault, a stack overflow, a watchdog or a weak supply"
    )
