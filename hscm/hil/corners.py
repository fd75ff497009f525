"""The built-in vectors: the inputs on which a port of the kernels tends to go wrong."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from ..checks import Array
from ..receiver.plan import Plan
from ..receiver.simulation import simulate
from .vectors import DIRECTIONS, OPERATORS, Piece, Vector, from_sweep, make_vector

_Draw = Callable[[np.random.Generator, tuple[int, ...]], Array]


def _integers(low: int, high: int) -> _Draw:
    return lambda random, shape: random.integers(low, high + 1, shape, np.int16)


def _choices(*values: int) -> _Draw:
    return lambda random, shape: random.choice(np.array(values, np.int16), shape)


def _floats(low: float, high: float) -> _Draw:
    """Each chain has its own size, from 10^low to 10^high."""

    def draw(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
        sizes = np.logspace(low, high, shape[0])[:, None, None]
        parts = (random.standard_normal(shape) * sizes).astype(np.float32)
        return np.asarray(parts.view(np.complex64)[..., 0])

    return draw


ORDINARY = {"q15": _integers(-32768, 32767), "f32": _floats(0, 0)}
_EXTREMES = {
    "q15-lowest": _choices(-32768),
    "q15-full-scale": _choices(-32768, -32767, 32767),
    "q15-few-lsb": _integers(-2, 2),
    "q15-zeros": _choices(0),
    "f32-large": _floats(15, 17),
    "f32-subnormal-products": _floats(-22, -19),
    "f32-subnormal-samples": _floats(-40, 10),
}


def _pieces(plan: Plan, draw: _Draw, lengths: Sequence[int], layouts: int) -> Iterator[Piece]:
    """Deal each length, in the first few layouts, to the beams in turn."""
    random = np.random.default_rng(1)
    beam = 0
    for length in lengths:
        planar, interleaved, padded = (length, 1), (1, plan.chains), (2 * length + 1, 2)
        for strides, slack in [(planar, 0), (interleaved, 0), (planar, 1), (padded, 1)][:layouts]:
            samples = draw(random, (plan.chains, length, 2))
            yield Piece(beam % plan.beams, samples, strides, slack)
            beam += 1


def scene(arithmetic: str, snapshots: int, directions: bool = True) -> Vector:
    """Three sources before 64 antennas on 4 chains."""
    plan = Plan(64, 4)
    bits = 12 if arithmetic == "q15" else None
    samples = simulate(plan, [-31.3, 7.7, 42.1], 0, snapshots, seed=1, adc_bits=bits)
    return from_sweep(f"{arithmetic}-scene", plan, samples, 3 if directions else None)


def _calibrated(arithmetic: str) -> Vector:
    random = np.random.default_rng(1)
    gains = random.uniform(0.8, 1.2, 12) * np.exp(1j * random.uniform(-1, 1, 12))
    plan = Plan(12, 3, spacing=0.45, phase_bits=4, restart_phase=True, gains=gains)
    bits = 12 if arithmetic == "q15" else None
    samples = simulate(plan, [-20, 35], 10, 32, seed=1, adc_bits=bits)
    return from_sweep(f"{arithmetic}-calibrated", plan, samples, 2, [*OPERATORS, *DIRECTIONS])


@cache
def corner_vectors() -> tuple[Vector, ...]:
    """Return the vectors that `hscm hil` runs by default."""
    vectors = []

    def add(name: str, plan: Plan, draw: _Draw, lengths: Sequence[int], layouts: int) -> None:
        vectors.append(make_vector(name, plan, _pieces(plan, draw, lengths, layouts)))

    for arithmetic, draw in ORDINARY.items():
        chunk = 512 if arithmetic == "q15" else 256
        add(f"{arithmetic}-tails", Plan(9, 3), draw, [*range(1, 10), 15, 32, 64, 71], 4)
        add(f"{arithmetic}-chunks", Plan(4, 2), draw, [chunk - 1, chunk + 1, 2 * chunk + 3], 2)
        add(f"{arithmetic}-one-chain", Plan(5, 1, beams=12), draw, range(1, 7), 2)
        add(f"{arithmetic}-no-subarrays", Plan(9, 9), draw, [13], 2)
        vectors += [scene(arithmetic, 32), _calibrated(arithmetic)]
    for name, draw in _EXTREMES.items():
        add(name, Plan(6, 3), draw, [7, 70], 2)
    return tuple(vectors)
