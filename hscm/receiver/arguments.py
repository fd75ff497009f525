"""Checks of a plan's arguments. Each returns the value in the form that the plan keeps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from ..model.geometry import Geometry, Range, Sector, Shape, unit_vectors
from ..model.network import Network, Tiling
from ..options import named

LIGHT_SPEED = 299_792_458.0
MAX_TABLE = 2**24  # entries of a full network table

_WEIGHT_RANGE = (1e-6, 1e6)  # of the largest weight or gain, so that float32 holds their products
_MAX_EXTENT = 1e4  # wavelengths; float32 then still holds a position to a third of a degree
_SAME_PLACE = 1e-4  # wavelengths
_INDEPENDENT = 1e-6  # of a chain's power that the other chains must leave unexplained


def pair(name: str, value: Any, single: bool = False) -> tuple[Any, Any]:
    """Return (rows, columns). With `single`, one number stands for both."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple) and len(value) == 2:
        return value[0], value[1]
    if single and not isinstance(value, list | tuple):
        return value, value
    either = "one number or " if single else ""
    form = "(rows, columns)" if named(name) == name else "such as 4x8, for rows and columns"
    raise ValueError(f"a panel's {named(name)} must be {either}a pair {form}, not {value!r}")


def shape(name: str, value: Any, most: int) -> Shape:
    rows, columns = (checks.integer(name, part, 1, most) for part in pair(name, value))
    if rows * columns > most:
        raise ValueError(f"{rows}x{columns} {name} are too many; the limit is {most} in all")
    return rows, columns


def factors(name: str, values: ArrayLike, sizes: tuple[int | str, ...]) -> Array:
    """Return a frozen copy of complex factors. A named axis may have any length."""
    array = np.array(checks.finite_array(name, values, complex), order="C")
    if array.ndim != len(sizes) or any(
        isinstance(wanted, int) and wanted != length
        for wanted, length in zip(sizes, array.shape, strict=True)
    ):
        raise ValueError(
            f"{named(name)} must have the shape ({', '.join(map(str, sizes))}), not {array.shape}"
        )
    checks.real(f"the largest of the {name}", abs(array.view(float)).max(initial=0), *_WEIGHT_RANGE)
    return checks.frozen(array)


def _either(length: str) -> ValueError:
    return ValueError(
        f"give either {named(length)}, in wavelengths, or both {named(length + '_m')} and "
        + named("carrier_hz")
    )


def spacings(
    wavelengths: Any, metres: Any, hertz: Any, panel: bool
) -> tuple[Range, dict[str, Any]]:
    """Return the spacings in wavelengths, between rows and along a row, and what states them."""

    def both(name: str, value: Any, low: float, high: float) -> tuple[Range, Any]:
        parts = pair(name, value, single=True) if panel else (value, value)
        up, along = (checks.real(name, part, low, high) for part in parts)
        return (up, along), along if up == along else (up, along)

    if metres is None and hertz is None:
        steps, stated = both("spacing", 0.5 if wavelengths is None else wavelengths, 1e-6, 1e6)
        return steps, {"spacing": stated}
    if metres is None or hertz is None or wavelengths is not None:
        raise _either("spacing")
    steps, stated = both("spacing_m", metres, 1e-9, 1e6)
    hertz = checks.real("carrier_hz", hertz, 1e3, 1e12)
    up, along = (checks.spacing(step * hertz / LIGHT_SPEED) for step in steps)
    return (up, along), {"spacing_m": stated, "carrier_hz": hertz}


def positions(wavelengths: Any, metres: Any, hertz: Any) -> tuple[Array, dict[str, Any]]:
    """Return the positions in wavelengths, and the arguments that state them."""
    if (wavelengths is None) == (metres is None) or (metres is None) != (hertz is None):
        raise _either("positions")
    name, given = ("positions", wavelengths) if metres is None else ("positions_m", metres)
    table = checks.frozen(np.array(checks.finite_array(name, given, float), order="C"))
    if table.ndim != 2 or table.shape[1] != 3:
        raise ValueError(f"{named(name)} must be (antennas, 3), for x, y and z; not {table.shape}")
    checks.integer("the number of antennas", len(table), 1, _core.MAX_ANTENNAS)
    stated: dict[str, Any] = {name: table}
    scale = 1.0
    if metres is not None:
        stated["carrier_hz"] = checks.real("carrier_hz", hertz, 1e3, 1e12)
        scale = stated["carrier_hz"] / LIGHT_SPEED
    if abs(table).max() > _MAX_EXTENT / scale:
        raise ValueError(
            f"{named(name)} must lie within {_MAX_EXTENT:g} wavelengths of the origin; "
            "check their unit"
        )
    table = checks.frozen(table * scale)
    if len(table) > 1 and np.ptp(table, axis=0).max() <= _SAME_PLACE:
        raise ValueError(
            f"all the antennas coincide, so they measure no direction; check {named(name)} "
            "and their unit"
        )
    return table, stated


def ports(value: Any) -> int:
    return checks.integer("polarizations", value, 1, 2)


def full_table(values: ArrayLike, places: int, ports: int) -> Array:
    """Return a full table, of one port or of all. One of (chains, antennas) is a single beam."""
    table = np.asarray(values)
    if table.size > MAX_TABLE:
        raise ValueError(
            f"a network of the shape {table.shape} is too large: "
            "beams * chains * antennas is limited to 2^24"
        )
    table = table[None] if table.ndim == 2 else table
    table = table.astype(int) if table.dtype == bool else table
    antennas = places * ports if table.shape[-1:] == (places * ports,) else places
    table = factors("network", table, ("beams", "chains", antennas))
    checks.sweep_size(*table.shape[:2])
    if table.shape[1] > antennas:
        raise ValueError(
            f"{table.shape[1]} chains on {antennas} antennas depend linearly on each other; "
            "the network must be (beams, chains, antennas)"
        )
    return table


def full_network(table: Array, places: int) -> Network:
    """Return one port's network. From a table of both, it keeps the weights of both."""
    chains = table.shape[1]
    if table.shape[2] > places:
        chains //= 2
        own = table[:, :chains, :places], table[:, chains:, places:]
        crossed = table[:, :chains, places:].any() or table[:, chains:, :places].any()
        if crossed or own[0].shape != own[1].shape:
            raise ValueError(
                f"in a {named('network')} of both polarisations, the first half of the chains must "
                "take only the first port's antennas, and the second half only the other's"
            )
        table = checks.frozen(np.concatenate(own, axis=1))
    members = np.broadcast_to(np.arange(places), (chains, places))
    return Network(places, len(table), members, None, stated=table)


def on_both_ports(network: Network) -> Network:
    checks.integer("the antennas of both ports", 2 * network.antennas, 2, _core.MAX_ANTENNAS)
    checks.sweep_size(network.beams, 2 * len(network.members))
    return network.on_both_ports()


def check_independent(noise: Array, scales: Array) -> None:
    """Refuse chains that repeat each other, since their correlations have no inverse."""
    overlaps = noise * scales[:, :, None] * scales[:, None]
    overlaps += (scales == 0)[:, None] * np.eye(scales.shape[1])
    (dependent,) = np.nonzero(np.linalg.eigvalsh(overlaps)[:, 0] < _INDEPENDENT)
    if len(dependent):
        shares = abs(np.linalg.eigh(overlaps[dependent[0]])[1][:, 0])
        chains = ", ".join(map(str, np.flatnonzero(shares > 0.01 * shares.max())))
        raise ValueError(
            f"in beam {dependent[0]}, chains {chains} depend linearly on each other. "
            "Drop one of them, or set its weights in that beam to zero"
        )


def beam_directions(values: ArrayLike) -> Array:
    """Return a panel's beams as rows of azimuth and elevation."""
    table = np.atleast_1d(checks.finite_array("beam_angles", values, float))
    if table.ndim == 1:
        table = np.column_stack([table, np.zeros(len(table))])
    if table.shape[1:] != (2,) or (abs(table) > 90).any():
        raise ValueError(
            "a panel's beams must be steered to azimuths, or (azimuth, elevation) pairs, "
            "from -90 to 90 degrees. An elevation is 90 less the zenith angle"
        )
    return table


def tiled_network(
    geometry: Geometry,
    subarray: Shape,
    beams: Shape | None,
    beam_angles: Array | None,
    weights: ArrayLike | None,
    phase_bits: int | None,
    restart_phase: bool,
    ports: int,
) -> tuple[Network, dict[str, Any]]:
    """Return the network of a line or a panel, and the arguments that state its sweep."""
    assert geometry.shape is not None
    assert geometry.spacings is not None
    antennas, size = len(geometry.positions), subarray[0] * subarray[1]
    restart = switch("restart_phase", restart_phase)
    table = steered = listed = None
    if weights is not None:
        if beam_angles is not None or restart:
            raise ValueError(
                f"weights state every phase; give no {named('beam_angles')} or "
                + named("restart_phase")
            )
        chains = antennas // size
        if ports > 1 and np.shape(weights)[1:2] != (chains,):  # each port has its own
            chains *= ports
        listed = table = factors("weights", weights, ("beams", chains, size))
    elif beam_angles is not None:
        listed = beam_angles = checks.frozen(beam_angles.copy())
        _, along, up = unit_vectors(*np.atleast_2d(beam_angles.T))
        steered = np.array([geometry.spacings[0] * up, geometry.spacings[1] * along])
    if beams is None and listed is not None:
        beams = (1, len(listed))
    elif beams is None:
        # Shifters can often set an even number of beams exactly. A side of one antenna has no
        # shifters to please, but a single row stays the line that it is.
        rounded = phase_bits is not None
        beams = (
            2 * subarray[0] - (not rounded or subarray[0] == 1),
            2 * subarray[1] - (not rounded or subarray[1] == 1 < geometry.shape[0]),
        )
    count = beams[0] * beams[1]
    if listed is not None and len(listed) != count:
        source = named("beam_angles" if table is None else "weights")
        raise ValueError(f"{named('beams')} is {count}, but the {source} list {len(listed)}")
    checks.sweep_size(count, antennas // size)
    tiling = Tiling(geometry.shape, subarray, beams)
    network = Network(antennas, count, tiling.members(), tiling, table, steered, restart)
    return network, {"restart_phase": restart, "beam_angles": beam_angles, "weights": table}


def sector(value: Any, geometry: Geometry) -> Sector:
    if value is None:
        return Sector()
    try:
        ranges = checks.finite_array("sector", value, float)
    except (ValueError, TypeError):
        ranges = np.empty(0)
    if ranges.shape not in ((2,), (2, 2)):
        raise ValueError(
            "sector must be (low, high) azimuths in degrees, or ((low, high), (low, high)) for "
            f"azimuth and elevation; not {value!r}"
        )
    rows = [(low, high) for low, high in ranges.reshape(-1, 2).tolist()]
    limits = {"azimuths": 90 if geometry.kind == "line" else 360, "elevations": 90}
    for (low, high), (name, limit) in zip(rows, limits.items(), strict=False):
        if low >= high:
            behind = "; one that passes behind the array runs as from 120 to 240" * (limit > 90)
            raise ValueError(
                f"the sector is empty: its {name} must rise, not run from {low:g} to {high:g}"
                + behind
            )
        if low < -limit or high > limit or high - low > 360:
            turn = ", and span at most 360" * (limit > 90)
            raise ValueError(f"the sector's {name} must lie from {-limit} to {limit} degrees{turn}")
    if len(rows) == 2 and geometry.dimensions < 2 and not geometry.spans[2]:
        raise ValueError("antennas in one row measure no elevation; give the sector only azimuths")
    return Sector(*rows)


def bandwidth(value: Any) -> float:
    if checks.real("bandwidth", value, 0) > 1:
        raise ValueError(
            f"{named('bandwidth')} must be a ratio from 0 to 1, not {float(value):g}; "
            "divide the band by the carrier frequency"
        )
    return float(value)


def chain_order(order: Sequence[int] | None, chains: int) -> tuple[int, ...]:
    if order is None:
        return tuple(range(chains))
    channels = np.asarray(order)
    if channels.dtype.kind not in "iu" or not (
        channels.ndim == 1 and sorted(channels.tolist()) == list(range(chains))
    ):
        raise ValueError(
            f"{named('chain_order')} must list each channel from 0 to {chains - 1} once"
        )
    return tuple(channels.tolist())


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{named(name)} must be true or false, not {value!r}")
    return bool(value)
