"""Running a vector on a target, and comparing each stage with what the vector expects."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .. import _core
from ..checks import Array
from . import remote
from .link import Command, FullError, Link, RefusedError, SessionLostError, TargetError
from .remote import Reply
from .vectors import DIRECTIONS, OPERATORS, RECONSTRUCTIONS, SUBSPACE, Expected, Vector

ANGLE_TOLERANCE = 0.001  # degrees

_ATTEMPTS = 3
_METHODS = {"diagonal": 1, "toeplitz": 2, "basic": 3, "least-squares": 3}


@dataclass(frozen=True)
class Outcome:
    """How one stage went on a target.

    Attributes
    ----------
    verdict, reason
        A stage is skipped if the target has too little memory for it, or if it needs a stage
        that did not run. The reason is empty for one that passed.
    values, exponent
        What the target gave: angles in degrees, or words as the C library writes them. Fixed-point
        means and covariances are ``values * 2**exponent``.
    counter
        The target's count over the calls of the library, in the target's unit.
    stack, memory
        Bytes of stack, or 0 where it is not measured; bytes of state, output and work memory.
    """

    verdict: Literal["passed", "failed", "skipped"]
    reason: str = ""
    values: Array = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    exponent: int = 0
    counter: int = 0
    stack: int = 0
    memory: int = 0


def _correlate(link: Link, vector: Vector, backend: int) -> Reply:
    setup = remote.run(link, Command.SETUP, 1 if vector.fixed else 2, *vector.shape, backend)
    replies = []
    start = 0
    for *arguments, words in vector.blocks:
        remote.upload(link, vector.samples[start : start + words])
        replies.append(remote.run(link, Command.ACCUMULATE, *arguments))
        start += words
    return replies[-1]._replace(
        counter=sum(reply.counter for reply in replies),
        stack=max(reply.stack for reply in [setup, *replies]),
        memory=setup.memory,
    )


def _run_stage(link: Link, vector: Vector, stage: str, backend: int) -> Reply:
    if stage == "correlate":
        return _correlate(link, vector, backend)
    names = ("weights", "gains") if stage == "ml" else (stage,)
    tables = [vector.tables[name].ravel() for name in names if name in vector.tables]
    remote.upload(link, np.concatenate([np.empty(0, np.float32), *tables]))
    if stage == "means":
        return remote.run(link, Command.MEANS)
    if stage in RECONSTRUCTIONS:
        blocks, unknowns = vector.tables[stage].shape[:2] if stage in OPERATORS else (0, 0)
        return remote.run(link, Command.RECONSTRUCT, _METHODS[stage], unknowns, blocks)
    sources, spacing = vector.sources, vector.spacing
    if stage in SUBSPACE:
        method = _core.SUBSPACE_METHODS[stage]
        return remote.run(link, Command.SUBSPACE, sources, method, spacing=spacing)
    present = ("weights" in vector.tables) + 2 * ("gains" in vector.tables)
    return remote.run(link, Command.ML, sources, sources, present, spacing=spacing)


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


def _compare_angles(angles: Array, expected: Array) -> str:
    for index, (got, wanted) in enumerate(zip(angles.tolist(), expected.tolist(), strict=True)):
        if not abs(got - wanted) <= ANGLE_TOLERANCE:
            return f"angle {index} is {got:.6f} degrees, not {wanted:.6f}"
    return ""


def _judge(link: Link, stage: str, reply: Reply, expected: Expected) -> Outcome:
    failed = Outcome("failed", counter=reply.counter, stack=reply.stack, memory=reply.memory)
    wanted = expected.values
    # A direction finder gives the noise and the misfit, then three numbers a source.
    count = 2 + 3 * wanted.size if stage in DIRECTIONS else wanted.size
    if reply.size != count * wanted.itemsize:
        reason = f"the result is {reply.size} bytes, not {count * wanted.itemsize}"
        if stage in DIRECTIONS:
            reason = f"the target found {(reply.size - 16) // 24} sources, not {wanted.size}"
        return replace(failed, reason=reason)
    values = remote.download(link, wanted.dtype, count)
    if stage in DIRECTIONS:
        values, exponent = values[2::3], 0
        reason = _compare_angles(values, wanted)
    else:
        values, exponent = values.reshape(wanted.shape), reply.detail
        reason = _compare_words(values, exponent, expected)
    verdict: Literal["passed", "failed"] = "failed" if reason else "passed"
    return replace(failed, verdict=verdict, reason=reason, values=values, exponent=exponent)


def _run_once(link: Link, vector: Vector, backend: int) -> dict[str, Outcome]:
    remote.hello(link)
    outcomes = {}
    missing = set()  # the stages that left no result on the target
    covariance = ""
    for stage, expected in vector.expected.items():
        needed = covariance if stage in SUBSPACE else "correlate" if stage == "means" else "means"
        covariance = stage if stage in RECONSTRUCTIONS else covariance
        missing.add(stage)
        if needed in missing:
            outcomes[stage] = Outcome("skipped", f"{needed} did not run")
            continue
        try:
            reply = _run_stage(link, vector, stage, backend)
            outcomes[stage] = _judge(link, stage, reply, expected)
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
