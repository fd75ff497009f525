"""The paths of a simulated scene."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..model.geometry import Geometry
from ..options import named, option
from .plan import Plan

# A cluster's 20 rays lie this far to each side, for a spread of 1 (3GPP TR 38.901, table 7.5-3).
_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)
_RAYS = np.outer(_OFFSETS, (1, -1)).ravel()
_MAX_FREQUENCIES = 2048
_MAX_PATHS = 4096  # of a table, whose correlations are one matrix

_COLUMNS = (
    "azimuth_deg",
    "elevation_deg",
    "power_db",
    "phase_deg",
    "delay_ns",
    "spread_deg",
    "distance_wavelengths",
    "signal",
    "user",
)
# A heading may leave its unit out, or spell it in full.
HEADINGS = {
    heading: name
    for name in _COLUMNS
    for heading in (name, name.partition("_")[0], name.replace("_deg", "_degrees"))
}


def each(name: str, values: ArrayLike, count: int, low: float, high: float) -> Array:
    """Return a number for each of `count` sources, from one for all or one for each."""
    array = checks.finite_array(name, values, np.float64)
    if array.shape not in ((), (1,), (count,)) or ((array < low) | (array > high)).any():
        raise ValueError(
            f"{named(name)} must be one number, or one for each of the {count} sources, "
            f"from {low:g} to {high:g}"
        )
    return np.full(count, array)


def directions(
    plan: Plan, angles: ArrayLike, elevations: ArrayLike | None, all_round: bool = False
) -> tuple[Array, Array]:
    """Return the sources' azimuths and elevations. A line's lie in front, unless `all_round`."""
    if plan.kind == "line" and not all_round:
        azimuths = checks.angles("angles", angles)
    else:
        azimuths = np.atleast_1d(checks.finite_array("angles", angles, np.float64))
        if azimuths.ndim != 1 or (abs(azimuths) > 360).any():
            raise ValueError(
                f"{named('angles')} must be a list of azimuths from -360 to 360; "
                f"{named('elevations')} has its own list"
            )
    rises = 0.0 if elevations is None else elevations
    return azimuths, each("elevations", rises, len(azimuths), -90, 90)


def source_powers(snr_db: ArrayLike, count: int) -> tuple[Array, float]:
    """Return each source's power, and that of the noise."""
    if isinstance(snr_db, float) and snr_db == np.inf:
        return np.ones(count), 0.0
    return 10 ** (each("snr_db", snr_db, count, -200, 200) / 10), 1.0


def jones_vectors(plan: Plan, jones: ArrayLike | None, count: int) -> Array:
    """Return each path's amplitude on each port, with a mean power of 1: (ports, paths)."""
    if jones is None:
        return np.ones((plan.polarizations, count))
    if plan.polarizations == 1:
        raise ValueError(f"{named('jones')} needs a plan with {option('polarizations', 2)}")
    pairs = checks.finite_array("jones", jones, complex)
    if pairs.shape not in ((2,), (1, 2), (count, 2)) or not pairs.any(-1).all():
        raise ValueError(
            f"{named('jones')} must be one pair of amplitudes, or one for each of the {count} "
            "paths, and no pair may be all zero"
        )
    pairs = np.broadcast_to(pairs, (count, 2)).T
    sizes = np.maximum(abs(pairs.real), abs(pairs.imag)).max(0)
    pairs = pairs.real / sizes + 1j * (pairs.imag / sizes)  # so that the squares are in range
    return np.asarray(pairs / np.sqrt(np.mean(abs(pairs) ** 2, axis=0)))


def on_ports(arrivals: Array, jones: Array) -> Array:
    """Turn (places, paths) into (antennas, paths)."""
    return np.vstack([arrivals * amplitudes for amplitudes in jones])


class Paths(NamedTuple):
    """A checked scene, with a value for each path."""

    azimuths: Array
    elevations: Array
    spreads: Array
    distances: Array
    mixing: Array  # (paths, signals): each path's amplitude of each independent signal of power 1
    noise: float

    def arrivals(self, geometry: Geometry, bandwidth: float) -> Iterator[Array]:
        """Yield (antennas, paths) for each ray and frequency. Their covariances add up."""
        rays = _RAYS if self.spreads.any() else np.zeros(1)
        offsets, shares = _frequencies(geometry, bandwidth)
        for ray in rays:
            azimuths = self.azimuths + ray * self.spreads
            leads = geometry.leads(azimuths, self.elevations, self.distances)
            for offset, share in zip(offsets, shares, strict=True):
                turns = leads + offset * (leads - leads.mean(0))
                yield np.exp(2j * np.pi * turns) * np.sqrt(share / len(rays))


def _frequencies(geometry: Geometry, bandwidth: float) -> tuple[Array, Array]:
    """Offsets from the carrier, and shares of the power, that integrate a flat band."""
    if bandwidth == 0:
        return np.zeros(1), np.ones(1)
    turns = bandwidth * 2 * np.linalg.norm(geometry.centred, axis=1).max()  # edge to edge
    count = int(2 * turns) + 8
    if count > _MAX_FREQUENCIES:
        raise ValueError("the array is too wide to simulate at this bandwidth")
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return nodes * bandwidth / 2, weights / 2


def check_paths(
    plan: Plan,
    random: np.random.Generator,
    angles: ArrayLike,
    snr_db: ArrayLike,
    elevations: ArrayLike | None = None,
    spreads: ArrayLike | None = None,
    distances: ArrayLike | None = None,
    coherent: ArrayLike | None = None,
    all_round: bool = False,
) -> Paths:
    """Check those arguments of `simulate`, and draw the phases that labels leave open."""
    azimuths, elevations = directions(plan, angles, elevations, all_round)
    count = len(azimuths)
    powers, noise = source_powers(snr_db, count)
    widths = each("spreads", 0 if spreads is None else spreads, count, 0, 90)
    ranges = np.full(count, np.inf)
    if distances is not None:
        far = np.asarray(distances) == np.inf
        ranges = each("distances", np.where(far, 1, distances), count, 1e-3, np.inf)
        ranges = np.where(far, np.inf, ranges)
    mixing = np.sqrt(powers)[:, None] * _mixing(coherent, count, random)
    return Paths(azimuths, elevations, widths, ranges, mixing, noise)


def _mixing(coherent: ArrayLike | None, count: int, random: np.random.Generator) -> Array:
    if coherent is None:
        return np.eye(count)
    if np.shape(coherent) == (count,):
        labels = np.asarray(coherent)
        phases = np.exp(2j * np.pi * random.random(count))
        return np.asarray(np.equal.outer(labels, np.unique(labels)) * phases[:, None])
    if np.shape(coherent) != (count, count):
        raise ValueError(
            f"{named('coherent')} needs a label for each of the {count} sources"
            + ("" if np.ndim(coherent) == 1 else ", or their correlation matrix")
        )
    matrix = checks.finite_array("coherent", coherent, complex)
    if np.allclose(matrix, matrix.conj().T) and np.allclose(matrix.diagonal(), 1):
        values, vectors = np.linalg.eigh(matrix)
        if (values > -1e-6).all():
            # This root is unique, so a seed gives the same sweep whatever vectors LAPACK picks.
            roots = np.sqrt(np.where(values > 1e-12, values, 0))
            return np.asarray((vectors * roots) @ vectors.conj().T)
    raise ValueError(
        "as a correlation matrix, coherent must be Hermitian and positive semidefinite, "
        "with ones on its diagonal"
    )


def find_columns(headings: Sequence[str], known: Mapping[str, str]) -> dict[str, int]:
    """Return the place of each known column. One that is known but for its unit is refused."""
    places: dict[str, int] = {}
    for index, heading in enumerate(headings):
        if heading in known and places.setdefault(known[heading], index) != index:
            raise ValueError(f"two columns give {known[heading]}")
    for heading in headings:
        name = known.get(heading.partition("_")[0])
        if name is not None and name not in places:
            raise ValueError(
                f"the column {heading[:40]!r} is in no unit that hscm takes for {name}"
            )
    return places


def table_columns(table: Any) -> dict[str, Array]:
    """Take the known columns of a dict, a DataFrame or a structured array. `user` is `signal`."""
    names = table.dtype.names if isinstance(table, np.ndarray) else getattr(table, "keys", list)()
    headings = {str(name).lower(): name for name in (() if names is None else names)}
    places = find_columns(list(headings), HEADINGS)
    if "azimuth_deg" not in places:
        raise ValueError("paths must be a table with named columns, azimuth_deg among them")
    if "signal" in places and "user" in places:
        raise ValueError("paths has both a signal and a user column, which mean the same")
    columns = {name: np.atleast_1d(table[[*headings.values()][i]]) for name, i in places.items()}
    count = len(columns["azimuth_deg"])
    for name, column in columns.items():
        if column.shape != (count,):
            raise ValueError(f"the paths' {name} must have a value for each of the {count} paths")
        if name not in ("signal", "user", "distance_wavelengths"):
            columns[name] = checks.finite_array(f"the paths' {name}", column, float)
    columns.setdefault("signal", columns.pop("user", np.arange(count)))
    return columns


def table_arguments(
    table: Any, snr_db: ArrayLike, bandwidth_hz: float, random: np.random.Generator
) -> dict[str, Any]:
    """Turn a table of paths into the arguments of `check_paths`."""
    columns = table_columns(table)
    count = checks.integer("the number of paths", len(columns["signal"]), 1, _MAX_PATHS)
    labels, signals = np.unique(columns["signal"], return_inverse=True)
    levels = columns.get("power_db", np.zeros(count))
    if np.size(snr_db) == 1:
        levels = levels - levels.max() + each("snr_db", snr_db, 1, -200, 200)
    else:
        strongest = np.full(len(labels), -np.inf)
        np.maximum.at(strongest, signals, levels)
        levels = levels + (each("snr_db", snr_db, len(labels), -200, 200) - strongest)[signals]
    phases = columns["phase_deg"] if "phase_deg" in columns else random.uniform(0, 360, count)
    turns = np.exp(1j * np.radians(phases))
    if bandwidth_hz and "delay_ns" not in columns:
        raise ValueError(f"{named('bandwidth_hz')} acts on delays, and the paths have no delay_ns")
    delays = 1e-9 * columns.get("delay_ns", np.zeros(count))
    overlap = np.sinc(
        checks.real("bandwidth_hz", bandwidth_hz, 0, 1e12) * (delays[:, None] - delays)
    )
    return {
        "angles": columns["azimuth_deg"],
        "snr_db": np.maximum(levels, -200),
        "elevations": columns.get("elevation_deg"),
        "spreads": columns.get("spread_deg"),
        "distances": columns.get("distance_wavelengths"),
        "coherent": (signals[:, None] == signals) * overlap * np.outer(turns, turns.conj()),
        "all_round": True,
    }
