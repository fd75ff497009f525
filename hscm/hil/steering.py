"""Vectors for data beams, and what a target's beam is worth.

Rounding may lead a target to other phases that are as good, so beams are compared by their rates.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..beams.steering import Beams, steer
from ..checks import Array
from ..correlation import Correlations
from ..directions.result import Estimate
from ..model.geometry import Geometry
from ..model.network import Tiling
from ..receiver.plan import Plan
from .blocks import as_parts, lay_out
from .vectors import PATH_WORDS, SCENE_WORDS, Expected, Service, Vector, describe, scene_words

RATES = ("stated_rate", "rate")
RATE_TOLERANCE = 0.03  # as a share

_WEIGHT_TOLERANCE = 1e-5


def beam_vector(
    name: str,
    plan: Plan,
    found: Estimate,
    serve: Sequence[int],
    start: Beams | None = None,
    measured: Correlations | None = None,
) -> Vector:
    """Make a vector for hscm_steer(). With `measured`, it is for hscm_combine() behind `start`."""
    spacing, layout, tables = describe(plan)
    tables["scene"] = scene_words(found._found)
    if plan.polarizations > 1:
        tables["balances"] = found._found.filled("balances").astype(np.float32)
    if start is not None:
        tables["beam"] = as_parts(start.weights.astype(np.complex64).ravel())
    if start is None or measured is None:
        beams, snapshots = steer(plan, found, serve, start=start), 0
    else:
        beams, snapshots = start.adapt(measured), int(measured.snapshots[0])
        tables["means"] = measured._means[0]
    service = Service(
        (*serve,), plan.phase_bits or 0, 0, plan.conjugate, plan.chain_order, snapshots
    )
    vector = Vector(
        name, plan.model.sizes, spacing, len(found.angles), *lay_out([]), tables, {}, layout
    )
    rates = _rates(vector, service, beams.weights, beams.combiner, beams.sinr_db)
    stage = "combine" if snapshots else "steer"
    return replace(vector, expected={stage: Expected(rates)}, service=service)


def beam_input(vector: Vector, service: Service) -> Array:
    """Return the doubles that the command STEER takes."""
    order = service.chain_order
    names = "beam", "means", "balances"
    later = (vector.tables[name].ravel() for name in names if name in vector.tables)
    return np.concatenate([vector.tables["scene"], service.serve, order, *later], dtype=float)


def _complex(parts: Array) -> Array:
    return np.asarray(parts[..., 0] + 1j * parts[..., 1])


def _wiring(vector: Vector) -> tuple[Geometry, Array]:
    """The places, and those of each chain of one port."""
    antennas, chains = (count // vector.ports for count in vector.shape[:2])
    if "positions" in vector.tables:
        members = np.broadcast_to(np.arange(antennas), (chains, antennas))
        return Geometry("custom", vector.tables["positions"].astype(float)), members
    assert vector.layout is not None
    rows, columns, tall, wide, *_ = vector.layout.panel
    shapes = ((rows, columns), (tall, wide)) if rows else ((1, antennas), (1, antennas // chains))
    geometry = Geometry.grid("panel", shapes[0], (vector.layout.row_spacing, vector.spacing))
    return geometry, Tiling(*shapes, (1, 1)).members()


def _rates(
    vector: Vector, service: Service, weights: Array, combiner: Array, sinr_db: Array
) -> Array:
    """The sum rate that a beam states, and that which it gives the scene's paths as points."""
    geometry, members = _wiring(vector)
    scene = vector.tables["scene"]
    paths = scene[SCENE_WORDS:].reshape(-1, PATH_WORDS)
    azimuths, elevations, _, _, powers, _, distances, signals = paths.T
    rows = combiner[:, service.chain_order]
    places = len(geometry.positions)
    members = np.vstack([members + port * places for port in range(vector.ports)])
    taps = np.zeros((vector.shape[1], vector.shape[0]), complex)
    np.put_along_axis(taps, members, weights.conj().reshape(members.shape), 1)
    taps = (rows if service.conjugate else rows.conj()) @ taps
    if "gains" in vector.tables:
        taps *= _complex(vector.tables["gains"])
    shares = 1 + np.outer((1, -1), vector.tables["balances"]) if vector.ports > 1 else 1
    by_port = taps.reshape(len(taps), vector.ports, places)
    outputs = by_port @ geometry.steering(azimuths, elevations, distances)
    heard = (abs(outputs) ** 2 * shares).sum(1) * powers
    own = signals[[*service.serve], None] == signals
    rest = (heard * ~own).sum(1) + scene[0] * (abs(taps) ** 2).sum(1)
    sinrs = np.array([10 ** (sinr_db / 10), (heard * own).sum(1) / rest])
    return np.asarray(np.log2(1 + sinrs).sum(1))


def beam_words(vector: Vector, service: Service) -> tuple[int, int, int]:
    """Return how many floats a target's weights, combiner and SINRs take."""
    antennas, chains, _ = vector.shape
    users = len(service.serve)
    shifters = antennas * (chains // vector.ports if "network" in vector.tables else 1)
    return 2 * shifters, 2 * users * chains, users


def _can_be_set(vector: Vector, service: Service, weights: Array) -> bool:
    table = vector.tables.get("network", vector.tables.get("weights"))
    moduli = 1.0 if table is None else abs(_complex(table[0]).ravel())
    phases = np.angle(weights)
    if service.phase_bits:
        step = 2 * np.pi / 2**service.phase_bits
        phases = np.rint(phases / step) * step
    return bool(np.all(abs(weights - moduli * np.exp(1j * phases)) <= _WEIGHT_TOLERANCE * moduli))


def judge_beam(vector: Vector, service: Service, words: Array) -> tuple[str, Array]:
    """Return why a target's beam fails, or nothing; and the SINRs that it states."""
    *parts, sinr_db = np.split(words.astype(float), np.cumsum(beam_words(vector, service))[:2])
    with np.errstate(all="ignore"):  # a wrong result may be anything, and NaN fails each test
        weights, combiner = (_complex(part.reshape(-1, 2)) for part in parts)
        if not _can_be_set(vector, service, weights):
            return "a weight is not one that its shifter can set", sinr_db
        rates = _rates(vector, service, weights, combiner.reshape(len(sinr_db), -1), sinr_db)
    (expected,) = vector.expected.values()
    for name, got, wanted in zip(RATES, rates, expected.values, strict=True):
        if not abs(got - wanted) <= RATE_TOLERANCE * wanted:
            return f"the {name.replace('_', ' ')} is {got:.3f} bit/s/Hz, not {wanted:.3f}", sinr_db
    return "", sinr_db
