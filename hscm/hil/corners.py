"""The built-in vectors: the inputs on which a port of the kernels tends to go wrong."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import cycle, product
from typing import Any

import numpy as np

from ..beams.steering import steer
from ..checks import Array
from ..correlation import correlate
from ..covariance.operators import OPERATORS
from ..directions.estimation import estimate
from ..directions.likelihood import fit
from ..directions.result import Estimate, Found
from ..receiver.plan import Plan
from ..receiver.simulation import gain_errors, simulate
from ..reference import formats
from . import tracks
from .blocks import Piece
from .steering import beam_vector
from .vectors import (
    CALLS,
    DIRECTIONS,
    Learning,
    Search,
    Vector,
    cut,
    from_sweep,
    make_vector,
    on_host,
)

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


_LAYOUTS = {
    "interleaved": formats.INTERLEAVED,
    "planar": formats.PLANAR,
    "pointers": formats.POINTERS,
}
# The bits of a code, those below it, and its sign.
_CODINGS = [
    (0, 0, 0),
    (12, 0, 0),
    (14, 2, 0),
    (0, 0, formats.OFFSET_BINARY),
    (12, 3, formats.OFFSET_BINARY),
    (14, 0, formats.OFFSET_BINARY),
]
_LENGTHS = (1, 4, 7, 9, 2, 17, 3)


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


def _coded(arithmetic: str, layout: str) -> Vector:
    """Each format of a layout has a beam, so that a wrong word's place names the format."""
    random, fixed = np.random.default_rng(1), arithmetic == "q15"
    chains, width = 3, 2 if fixed else 4
    arrangements = product(
        (0, formats.SPLIT_IQ), (0, formats.Q_FIRST), (0, formats.LITTLE_ENDIAN, formats.BIG_ENDIAN)
    )
    cases = product(arrangements, _CODINGS if fixed else _CODINGS[:1] * 2)
    pieces = []
    for beam, ((flags, (bits, shift, coding)), length) in enumerate(zip(cases, cycle(_LENGTHS))):
        packed = 2 * width * {"interleaved": chains, "planar": length, "pointers": 1}[layout]
        stride = packed + width if beam % 5 == 1 else 0
        form = formats.Format(_LAYOUTS[layout], sum(flags) | coding, bits, shift, stride)
        samples = ORDINARY[arithmetic](random, (chains, length, 2))
        pieces.append(Piece(beam, samples, format=form, skip=min(beam % 3, length - 1)))
    plan = Plan(chains, chains, beams=len(pieces))
    return make_vector(f"{arithmetic}-{layout}", plan, pieces, stages=["means"])


def _offset(arithmetic: str) -> Vector:
    """Weak samples on a large DC offset, in blocks longer than a stream converts at a time."""
    random, plan = np.random.default_rng(1), Plan(4, 2)
    form = formats.Format(flags=formats.REMOVE_DC)
    offsets = np.array([[[32700, -32700]], [[-9, 15000]]], np.int16)
    pieces = []
    for beam, length, skip in [(0, 259, 0), (1, 70, 3), (2, 1, 0), (0, 5, 9), (2, 66, 0)]:
        samples = _integers(-60, 60)(random, (2, length, 2)) + offsets
        if arithmetic == "f32":
            samples = (samples @ [1 / 3, 1j / 3]).astype(np.complex64)
        pieces.append(Piece(beam, samples, format=form, skip=skip))
    return make_vector(f"{arithmetic}-dc-offset", plan, pieces)


def _warm(call: str) -> Vector:
    """A fit that starts from the sweep before, in which the sources were 0.05 degrees away."""
    plan = Plan(24, 3)
    before, now = (
        cut(simulate(plan, [-20 - shift, 35 - shift], 0, 32, seed, adc_bits=12))
        for shift, seed in [(0.05, 2), (0, 1)]
    )
    start, name = fit(plan, on_host(plan, before), 2), f"q15-warm-{call.removeprefix('hscm_')}"
    return make_vector(name, plan, now, 2, ["ml"], Search(call), start)


def _tracked(arithmetic: str) -> Vector:
    """One source moves and another joins it. The settling ends within the second block."""
    if arithmetic == "q15":
        plan = Plan(8, 4, settle=20, chain_order=[2, 0, 3, 1], conjugate=True)
        form = formats.Format(formats.PLANAR, formats.OFFSET_BINARY | formats.REMOVE_DC)
        scene: dict[str, Any] = {"adc_bits": 12, "dc_offset": 2}
    else:
        plan, form, scene = Plan.panel((2, 4), (1, 2)), formats.Format(), {}
    sweeps = []
    for sweep, count in enumerate([1, 1, 2, 2]):
        elevations = [12 - sweep, -25][:count] if plan.kind == "panel" else None
        angles = [sweep - 20, 35][:count]
        sweeps.append(simulate(plan, angles, 15, 28, sweep, elevations=elevations, **scene))
    return tracks.from_blocks(f"{arithmetic}-tracker", plan, sweeps, 3, form, 16)


def _other_arrays(arithmetic: str) -> Iterator[Vector]:
    random, bits = np.random.default_rng(1), 12 if arithmetic == "q15" else None
    gains = np.exp(1j * random.uniform(-1, 1, 12))
    turns = np.arange(5) * 2 * np.pi / 5
    ring = 0.4 * np.transpose([np.cos(turns), np.sin(turns), 0 * turns])
    plans = {
        "panel": Plan.panel((4, 6), (2, 3), spacing=(0.5, 0.45)),
        "calibrated-panel": Plan.panel(
            (3, 4), (3, 1), phase_bits=4, gains=gains, sector=((-60, 60), (-40, 40))
        ),
        "circle": Plan.custom(ring, np.exp(2j * np.pi * random.random((6, 2, 5)))),
    }
    for name, plan in plans.items():
        angles, elevations = ([-110, 35], None) if name == "circle" else ([-20, 35], [12, -25])
        samples = simulate(plan, angles, 15, 32, seed=1, elevations=elevations, adc_bits=bits)
        search = Search(counting=name == "panel")
        yield make_vector(
            f"{arithmetic}-{name}", plan, cut(samples), 2 + search.counting, search=search
        )


def _beams() -> Iterator[Vector]:
    """Two users, one with an echo, and an interferer: steered cold, then warm, then measured."""
    random = np.random.default_rng(1)
    gains = np.exp(1j * random.uniform(-1, 1, 24))
    wiring: dict[str, Any] = {"chain_order": [2, 0, 3, 1], "conjugate": True, "gains": gains}
    connected = np.exp(2j * np.pi * random.random((2, 3, 12)))
    plans = {
        "line": Plan(24, 4, phase_bits=5, **wiring),
        "panel": Plan.panel((4, 6), (2, 3)),
        "connected": Plan.custom(Plan(12, 1).positions, connected, phase_bits=6),
    }
    angles, powers, signals = np.array([[-40, -12, 15, 50], [2, 30, 1, 0.3], [0, 1, 2, 0]])
    for name, plan in plans.items():
        rises = np.array([10, -20, 0, 25]) if name == "panel" else None
        errors = np.full(4, 0.1)
        found = Estimate(Found(angles, powers, 1, 0, rises, errors, errors, signals=signals))
        found._plan = plan
        yield beam_vector(f"beam-{name}", plan, found, [0, 2])
        if name == "line":
            beams = steer(plan, found, [0, 2])
            yield beam_vector("beam-warm", plan, found, [0, 2], steer(plan, found, [0]))
            samples = simulate(beams.plan, angles, 10 * np.log10(powers), 500, 1, coherent=signals)
            yield beam_vector("beam-measured", plan, found, [0, 2], beams, correlate(samples))


def _two_ports() -> Iterator[Vector]:
    """One source leans to the first port, and the other reaches only the second."""
    random = np.random.default_rng(1)
    panel = Plan.panel((4, 4), (2, 2), polarizations=2)
    connected = np.exp(2j * np.pi * random.random((6, 2, 6)))
    gains = np.exp(1j * random.uniform(-1, 1, 12))
    custom = Plan.custom(Plan(6, 1).positions, connected, gains=gains, polarizations=2)
    for name, plan, bits in ("panel", panel, 12), ("network", custom, None):
        scene: dict[str, Any] = {"jones": [[1, 0.5j], [0, 1]], "adc_bits": bits}
        scene["elevations"] = [12, -25] if plan is panel else None
        sweeps = [simulate(plan, [seed - 20, 35], 15, 32, seed, **scene) for seed in range(3)]
        prefix, search = f"{'q15' if bits else 'f32'}-two-port", Search(counting=plan is panel)
        yield make_vector(f"{prefix}-{name}", plan, cut(sweeps[0]), 2, search=search)
        yield beam_vector(f"beam-two-port-{name}", plan, estimate(plan, correlate(sweeps[0])), [0])
        if plan is panel:
            yield tracks.from_blocks(f"{prefix}-tracker", plan, sweeps, 2, formats.Format(), 32)


def _learning() -> Iterator[Vector]:
    """Two users before an array with errors and turned chains. One of the line's is known."""
    random = np.random.default_rng(1)
    plans = {"q15": Plan(12, 3), "f32": Plan.panel((4, 4), (2, 2))}
    for arithmetic, plan in plans.items():
        chains = abs(plan.network[0]).argmax(0)
        gains = gain_errors(random, plan.antennas, 0.5, 6) * np.exp(0.6j * (chains == 1))
        line = plan.kind == "line"
        scene: dict[str, Any] = {"adc_bits": 12} if line else {"elevations": [12, -25]}
        sweeps = [
            simulate(plan, [-20, 35 + seed], 10, 48, seed, gains=gains, **scene)
            for seed in range(5)
        ]
        learning = Learning((-20.0, 0.0) if line else ())
        yield tracks.from_blocks(
            f"{arithmetic}-learning", plan, sweeps, 2, formats.Format(), 48, learning
        )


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
    for arithmetic in ORDINARY:
        vectors += [_coded(arithmetic, layout) for layout in _LAYOUTS]
        vectors += [_offset(arithmetic), *_other_arrays(arithmetic), _tracked(arithmetic)]
    return (*vectors, *map(_warm, CALLS), *_beams(), *_two_ports(), *_learning())
