"""Scenes as a receiver meets them in the field, each drawn with its truth.

They serve a line or a panel, at any SNR. docs/simulation.md describes them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bench.draws import array_errors
from hscm import checks
from hscm.checks import Array
from hscm.correlation import Correlations, correlate
from hscm.model.geometry import unit_vectors
from hscm.receiver.paths import table_columns
from hscm.receiver.plan import Plan
from hscm.receiver.simulation import draw_envelopes, simulate

_AZIMUTHS = (-27.4, 11.9, 38.2)
_ELEVATIONS = (-12.3, 4.6, -21.8)  # for a plan that measures them
_JITTER = 3  # degrees, to either side
_CLEAR_DEPTH_DB = 20  # an echo is clear within this of its user's strongest path,
_CLEAR_DEGREES = 2  # if this near it there is no other path
_CLEAR_RIVAL_DB = 10  # that is less than this far below it


class Draw(NamedTuple):
    """A sweep, and the truth about each of its paths, by ascending angle."""

    plan: Plan  # to estimate with
    sweep: Correlations
    angles: Array  # as the plan measures them: a line's are from broadside
    elevations: Array  # 0 where the plan measures none
    snr_db: Array
    spreads: Array
    distances: Array
    signals: Array  # paths of one signal share a label
    strongest: Array  # whether each is the strongest path of its signal
    clear_echoes: Array  # whether each is a weaker path that stands clear of the others


class _Setting(NamedTuple):
    """What an effect may depend on."""

    plan: Plan
    random: np.random.Generator
    angles: Array
    elevations: Array
    snr_db: float

    def envelopes(self, signals: int = 3, **kinds: Any) -> Array:
        return draw_envelopes(self.random, self.plan.beams, signals, **kinds)


def _weak(s: _Setting) -> dict[str, Any]:
    errors = array_errors(s.random, s.plan.antennas)
    gains = errors if s.plan.gains is None else errors * s.plan.gains
    return {"snr_db": s.snr_db + np.array([20, 0, 0]), "gains": gains}


def _close_reflection(s: _Setting) -> dict[str, Any]:
    return {
        "angles": s.angles[[0, 1, 1]] + np.array([0, 0, 1.2]),
        "elevations": s.elevations[[0, 1, 1]],
        "snr_db": s.snr_db - np.array([0, 0, 3]),
        "coherent": [0, 1, 1],
    }


def _drift(s: _Setting) -> dict[str, Any]:
    if s.random.random() < 0.5:
        return {"envelopes": s.envelopes(drift_db=1)}
    return {"chain_gains": s.envelopes(1, drift_db=1)}


# Each gives the arguments of `simulate` that differ from three steady points.
FIELD_SCENES: dict[str, Callable[[_Setting], dict[str, Any]]] = {
    "spread": lambda s: {"spreads": 2.0},
    "squint": lambda s: {"bandwidth": 0.03},
    "near-field": lambda s: {"distances": 400.0},
    "bursty": lambda s: {"envelopes": s.envelopes(duty=0.5)},
    "weak": _weak,
    "fading": lambda s: {"envelopes": s.envelopes(fading=True)},
    "close-reflection": _close_reflection,
    "reflections": lambda s: {"snr_db": s.snr_db - np.array([0, 6, 9]), "coherent": [0, 0, 0]},
    "drift": _drift,
    "oversampled": lambda s: {"oversampling": 4},
    "coupling": lambda s: {"coupling": 0.15 * np.exp(2j * np.pi * s.random.random())},
    "chain-noise": lambda s: {"chain_noise_db": s.random.normal(0, 1, s.plan.chains)},
}


def _other_order(s: _Setting) -> dict[str, Any]:
    order = list(s.plan.chain_order)
    while tuple(order) == s.plan.chain_order and len(order) > 1:
        s.random.shuffle(order)
    return {"plan": s.plan.replace(chain_order=order)}


def _rotated(s: _Setting) -> dict[str, Any]:
    shift = s.random.integers(1, max(s.plan.subarray, 2))
    return {"plan": s.plan.replace(weights=np.roll(s.plan.weights, shift, -1))}


def _phasors(s: _Setting) -> Array:
    return np.asarray(np.exp(2j * np.pi * s.random.random(s.plan.chains)))


def _dc_offset(s: _Setting) -> dict[str, Any]:
    """On each chain, from 0 to 20 dB above its noise."""
    sizes = 10 ** s.random.random(s.plan.chains) * np.sqrt(s.plan.subarray)
    return {"dc_offset": sizes * _phasors(s)}


# Each gives the arguments of `simulate` for a receiver that is not as its plan states.
MISTAKES: dict[str, Callable[[_Setting], dict[str, Any]]] = {
    "conjugation": lambda s: {"plan": s.plan.replace(conjugate=not s.plan.conjugate)},
    "shifter-sign": lambda s: {"plan": s.plan.replace(weights=s.plan.weights.conj())},
    "chain-order": _other_order,
    "reversed": lambda s: {"plan": s.plan.replace(weights=s.plan.weights[..., ::-1])},
    "rotated": _rotated,
    "chain-phases": lambda s: {"chain_gains": _phasors(s)},
    "dc-offset": _dc_offset,
}


def _combined(name: str, setting: _Setting) -> dict[str, Any]:
    """The arguments for one effect, or for several joined by "+".

    Their changes of level add, their factors multiply, and a signal's echoes share its envelope.
    """
    scene: dict[str, Any] = {}
    for part in name.split("+"):
        effect = FIELD_SCENES[checks.choice("the scene", part, tuple(FIELD_SCENES))](setting)
        for key in effect.keys() & scene.keys() & {"envelopes", "chain_gains"}:
            effect[key] = effect[key] * scene[key]
        if "snr_db" in effect and "snr_db" in scene:
            effect["snr_db"] = effect["snr_db"] + scene["snr_db"] - setting.snr_db
        scene |= effect
    if "envelopes" in scene and "coherent" in scene:
        scene["envelopes"] = scene["envelopes"][:, scene["coherent"]]
    return scene


def field_scene(
    name: str,
    plan: Plan,
    random: np.random.Generator,
    snr_db: float = 10.0,
    snapshots: int = 256,
    mistake: str | None = None,
) -> Draw:
    """Draw one of `FIELD_SCENES`, several as in ``"spread+bursty"``, or ``"plain"``.

    For squint, the draw's plan states the bandwidth. With one of `MISTAKES`, the receiver differs
    in that way from the draw's plan.

    >>> field_scene("reflections", Plan(64, 4), np.random.default_rng(1)).snr_db.tolist()
    [10.0, 4.0, 1.0]
    """
    angles, elevations = random.uniform(-_JITTER, _JITTER, (2, 3)) + np.array(
        [_AZIMUTHS, _ELEVATIONS]
    )
    elevations *= plan.model.measures_elevation
    scene: dict[str, Any] = {"angles": angles, "elevations": elevations, "snr_db": snr_db}
    setting = _Setting(plan, random, angles, elevations, snr_db)
    if name != "plain":
        scene |= _combined(name, setting)
    if mistake is not None:
        scene |= MISTAKES[checks.choice("the mistake", mistake, tuple(MISTAKES))](setting)
    samples = simulate(scene.pop("plan", plan), snapshots=snapshots, seed=random, **scene)
    if "bandwidth" in scene:
        plan = plan.replace(bandwidth=scene["bandwidth"])
    return _draw(plan, samples, scene)


def city_scene(
    paths: Any,
    plan: Plan,
    random: np.random.Generator,
    bandwidth_hz: float = 0.0,
    snr_db: float = 10.0,
    snapshots: int = 256,
    users: int = 3,
) -> Draw:
    """Draw users from a table of `simulate`, each scaled to `snr_db` on its strongest path.

    >>> paths = {"user": [7, 7, 9], "azimuth_deg": [5, 30, -40], "power_db": [-80, -90, -95]}
    >>> draw = city_scene(paths, Plan(64, 4), np.random.default_rng(1), users=2)
    >>> draw.snr_db.tolist(), draw.clear_echoes.tolist()
    ([10.0, 10.0, 0.0], [False, False, True])
    """
    columns = table_columns(paths)
    labels = np.unique(columns["signal"])
    chosen = random.choice(labels, checks.integer("users", users, 1, len(labels)), replace=False)
    rows = np.isin(columns["signal"], chosen)
    table = {name: column[rows] for name, column in columns.items()}
    azimuths, signals = table["azimuth_deg"], table["signal"]
    elevations = table.get("elevation_deg", 0 * azimuths)
    powers = table.get("power_db", 0 * azimuths)
    levels = snr_db + powers - np.array([powers[signals == label].max() for label in signals])
    samples = simulate(
        plan, None, [snr_db] * users, snapshots, random, paths=table, bandwidth_hz=bandwidth_hz
    )
    if plan.kind != "custom" and not plan.model.measures_elevation:  # one row sees a cone
        azimuths = np.degrees(np.arcsin(unit_vectors(azimuths, elevations)[1]))
    truth = {
        "angles": azimuths,
        "elevations": elevations * plan.model.measures_elevation,
        "snr_db": levels,
        "spreads": table.get("spread_deg", 0.0),
        "distances": table.get("distance_wavelengths", np.inf),
        "coherent": signals,
    }
    return _draw(plan, samples, truth)


def _draw(plan: Plan, samples: Array, scene: dict[str, Any]) -> Draw:
    order = np.argsort(scene["angles"])
    defaults: dict[str, Any] = {
        "spreads": 0.0,
        "distances": np.inf,
        "coherent": np.arange(len(order)),
    }
    angles, elevations, levels, spreads, distances, signals = (
        np.broadcast_to((defaults | scene)[name], order.shape)[order]
        for name in ("angles", "elevations", "snr_db", *defaults)
    )
    peaks = np.where(signals[:, None] == signals, levels, -np.inf).argmax(1)
    strongest = peaks == np.arange(len(order))
    towards = unit_vectors(angles, elevations)
    near = towards.T @ towards > np.cos(np.radians(_CLEAR_DEGREES))
    rivals = (near & (levels >= levels[:, None] - _CLEAR_RIVAL_DB)).sum(1) - 1
    clear = ~strongest & (levels >= levels[peaks] - _CLEAR_DEPTH_DB) & (rivals == 0)
    sweep = correlate(samples, settle=plan.settle)
    return Draw(
        plan, sweep, angles, elevations, levels, spreads, distances, signals, strongest, clear
    )
