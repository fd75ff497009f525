"""The array, its sweep and the ways in which real hardware departs from the ideal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from ..model import Model
from ..model.geometry import Geometry
from ..model.network import Network
from . import arguments as check
from .drawing import draw_plan

# Stating the first in `Plan.replace` withdraws the others.
_DISPLACES = {
    "spacing": ("spacing_m", "carrier_hz"),
    "spacing_m": ("spacing",),
    "positions": ("positions_m", "carrier_hz"),
    "positions_m": ("positions",),
    "beam_angles": ("beams", "weights"),
    "weights": ("beams", "beam_angles", "restart_phase"),
}
_MAX_SPREAD_TABLE = 2**27  # entries of `Plan.network`, which are 2 GiB


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Plan:
    """A uniform linear array, its chains and the beams that it sweeps.

    Parameters
    ----------
    antennas, chains
        Each chain sums ``antennas // chains`` adjacent antennas, its subarray.
    beams
        By default ``2 * subarray - 1``, the fewest that determine the covariance. With
        `phase_bits` it is ``2 * subarray``, which the shifters can often set exactly.
    spacing
        Between antennas, in wavelengths; 0.5 by default.
    spacing_m, carrier_hz
        The spacing in metres and the frequency at the antennas, in place of `spacing`.
    beam_angles
        Steer a beam to each of these angles, in degrees, in place of the standard sweep.
    weights
        Complex (beams, chains, subarray), in place of the standard sweep. A chain puts out the sum
        of ``conj(weight) * signal``.
    phase_bits
        Round each weight's phase to this many bits.
    restart_phase
        Every subarray starts its phase ramp at zero, instead of continuing its neighbour's.
    gains
        Each antenna's complex gain, from `calibrate`.
    settle
        How many samples to drop after each switch of the beam.
    chain_order
        For each subarray in turn, the channel of the recording that carries it, counted from 0.
    conjugate
        The baseband is conjugated, as after high-side mixing or with I and Q swapped.
    sector
        (low, high): the angles at which sources may lie. It chooses among aliases.
    bandwidth
        The signals' bandwidth over the carrier frequency, at most.
    polarizations
        2 for two ports at each place, each with chains of its own. The samples hold one port's
        chains and then the other's, and so do `gains` and `chain_order`. The other arguments
        describe one port, but `weights` may also list the chains of both.

    Notes
    -----
    `Plan.panel` and `Plan.custom` describe other arrays. On every plan the attributes `antennas`,
    `chains` and `beams` are totals, over both ports if there are two, and `kind` is ``"line"``,
    ``"panel"`` or ``"custom"``. `spacing` runs along a row and `row_spacing` between rows; each is
    NaN where it has no meaning.

    Examples
    --------
    >>> Plan(antennas=64, chains=4).weights.shape
    (31, 4, 16)
    >>> phaser = Plan(8, 2, spacing_m=0.014, carrier_hz=10.25e9, phase_bits=7)
    >>> phaser.beams, round(phaser.spacing, 3)
    (8, 0.479)
    """

    kind: str
    antennas: int
    chains: int
    beams: int
    spacing: float
    row_spacing: float
    phase_bits: int | None
    gains: Array | None
    settle: int
    chain_order: tuple[int, ...]
    conjugate: bool
    sector: Any
    bandwidth: float
    polarizations: int
    model: Model  # for hscm's own modules
    _arguments: dict[str, Any]

    def __init__(
        self,
        antennas: int,
        chains: int,
        beams: int | None = None,
        spacing: float | None = None,
        *,
        spacing_m: float | None = None,
        carrier_hz: float | None = None,
        beam_angles: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        phase_bits: int | None = None,
        restart_phase: bool = False,
        gains: ArrayLike | None = None,
        settle: int = 0,
        chain_order: Sequence[int] | None = None,
        conjugate: bool = False,
        sector: ArrayLike | None = None,
        bandwidth: float = 0.0,
        polarizations: int = 1,
    ) -> None:
        antennas = checks.integer("antennas", antennas, 1, _core.MAX_ANTENNAS)
        chains = checks.integer("chains", chains, 1, _core.MAX_ANTENNAS)
        if antennas % chains:
            raise ValueError(
                f"{antennas} antennas do not divide evenly among {chains} chains; "
                "the antennas must be divisible by the chains"
            )
        steps, distances = check.spacings(spacing, spacing_m, carrier_hz, panel=False)
        geometry = Geometry.grid("line", (1, antennas), steps)
        if beam_angles is not None:
            beam_angles = checks.angles("beam_angles", beam_angles)
        network, sweep = check.tiled_network(
            geometry,
            (1, antennas // chains),
            None if beams is None else (1, checks.integer("beams", beams, 1, _core.MAX_BEAMS)),
            beam_angles,
            weights,
            phase_bits,
            restart_phase,
            check.ports(polarizations),
        )
        sizes = {"antennas": antennas, "chains": chains, "beams": network.beams}
        self._complete(geometry, network, sizes, distances | sweep, locals())

    @classmethod
    def panel(
        cls,
        antennas: Sequence[int],
        subarray: Sequence[int],
        beams: int | Sequence[int] | None = None,
        spacing: float | Sequence[float] | None = None,
        *,
        spacing_m: float | Sequence[float] | None = None,
        carrier_hz: float | None = None,
        beam_angles: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        phase_bits: int | None = None,
        restart_phase: bool = False,
        gains: ArrayLike | None = None,
        settle: int = 0,
        chain_order: Sequence[int] | None = None,
        conjugate: bool = False,
        sector: ArrayLike | None = None,
        bandwidth: float = 0.0,
        polarizations: int = 1,
    ) -> "Plan":
        """An upright grid of antennas in rectangular subarrays, one for each chain.

        Pairs are (rows, columns). Antennas, chains, beams and the antennas within a subarray all
        count along a row first, from the bottom. Arguments that are not listed are `Plan`'s.

        Parameters
        ----------
        antennas, subarray
            Pairs. The subarrays must tile the panel.
        beams
            A pair: the standard sweep is the product of one up the columns and one along the rows.
        spacing, spacing_m
            One number, or a pair: from row to row, and from column to column.
        beam_angles
            (azimuth, elevation) for each beam, or only azimuths.
        sector
            (low, high) azimuths, or ((low, high), (low, high)) for azimuth and elevation. By
            default it is the half space in front.

        Examples
        --------
        >>> plan = Plan.panel(antennas=(8, 16), subarray=(4, 4), spacing=(0.7, 0.5))
        >>> plan.antennas, plan.chains, plan.beams
        (128, 8, 49)
        >>> plan.replace(polarizations=2).weights.shape
        (49, 16, 16)
        """
        size = check.shape("antennas", antennas, _core.MAX_ANTENNAS)
        tile = check.shape("subarray", subarray, _core.MAX_ANTENNAS)
        if size[0] % tile[0] or size[1] % tile[1]:
            raise ValueError(
                f"subarrays of {tile[0]}x{tile[1]} do not tile a panel of {size[0]}x{size[1]}; "
                "their rows and columns must divide the panel's"
            )
        steps, distances = check.spacings(spacing, spacing_m, carrier_hz, panel=True)
        geometry = Geometry.grid("panel", size, steps)
        if beam_angles is not None:
            beam_angles = check.beam_directions(beam_angles)
        counts: Any = beams
        if np.isscalar(beams) and (size[0] == 1 or beam_angles is not None or weights is not None):
            counts = (1, beams)
        network, sweep = check.tiled_network(
            geometry,
            tile,
            None if beams is None else check.shape("beams", counts, _core.MAX_BEAMS),
            beam_angles,
            weights,
            phase_bits,
            restart_phase,
            check.ports(polarizations),
        )
        assert network.tiling is not None
        sizes = {"antennas": size, "subarray": tile, "beams": network.tiling.beams}
        return cls.__new__(cls)._complete(geometry, network, sizes, distances | sweep, locals())

    @classmethod
    def custom(
        cls,
        positions: ArrayLike | None = None,
        network: ArrayLike | None = None,
        *,
        positions_m: ArrayLike | None = None,
        carrier_hz: float | None = None,
        phase_bits: int | None = None,
        gains: ArrayLike | None = None,
        settle: int = 0,
        chain_order: Sequence[int] | None = None,
        conjugate: bool = False,
        sector: ArrayLike | None = None,
        bandwidth: float = 0.0,
        polarizations: int = 1,
    ) -> "Plan":
        """Antennas anywhere, behind any network. Arguments that are not listed are `Plan`'s.

        Parameters
        ----------
        positions
            (antennas, 3) in wavelengths: x points forward, y to the left and z up.
        network
            Complex (beams, chains, antennas), of at most 2^24 entries. The chains put out
            ``conj(network[beam]) @ signal``. By default each antenna has a chain of its own.
            With two `polarizations` it is one port's, or has the chains and antennas of both.
        positions_m, carrier_hz
            The positions in metres and the frequency at the antennas, in place of `positions`.
        sector
            As in `Plan.panel`. A flat array that faces within 60 degrees of x looks forward, and
            any other all round. A horizontal one measures only azimuth, unless the sector has a
            range of elevations.

        Examples
        --------
        >>> turns = 2 * np.pi * np.arange(5) / 5
        >>> circle = Plan.custom(0.4 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]))
        >>> circle.network.shape
        (1, 5, 5)
        """
        places, stated = check.positions(positions, positions_m, carrier_hz)
        count, ports = len(places), check.ports(polarizations)
        table = check.full_table(np.eye(count) if network is None else network, count, ports)
        wiring = check.full_network(table, count)
        if not np.array_equal(table, np.eye(count)[None]):
            stated["network"] = table
        return cls.__new__(cls)._complete(Geometry("custom", places), wiring, stated, {}, locals())

    def _complete(
        self,
        geometry: Geometry,
        network: Network,
        first: dict[str, Any],
        later: dict[str, Any],
        given: dict[str, Any],
    ) -> "Plan":
        """Check the arguments in `given` that all plans share, and set every field.

        `first` and `later` are the checked arguments that are listed before and after those.
        """
        bits, gains = given["phase_bits"], given["gains"]
        ports = check.ports(given["polarizations"])
        network = network if ports == 1 else check.on_both_ports(network)
        chains = len(network.members)
        kept: dict[str, Any] = {
            "phase_bits": None if bits is None else checks.integer("phase_bits", bits, 1, 16),
            "settle": checks.integer("settle", given["settle"], 0, 2**24),
            "conjugate": check.switch("conjugate", given["conjugate"]),
            "gains": None if gains is None else check.factors("gains", gains, (network.antennas,)),
        }
        network = replace(network, phase_bits=kept["phase_bits"], gains=kept["gains"])
        if network.tiling is None:
            check.check_independent(network.noise, network.scales)
        order = check.chain_order(given["chain_order"], chains)
        reordered = order != tuple(range(chains))
        sector = check.sector(given["sector"], geometry)
        ranges = tuple(sector) if any(sector.elevations) else sector.azimuths
        signals = {
            "sector": None if given["sector"] is None else ranges,
            "bandwidth": check.bandwidth(given["bandwidth"]),
        }
        stated = first | kept | later | {"chain_order": order if reordered else None} | signals
        stated["polarizations"] = ports if ports > 1 else None
        row_spacing, spacing = geometry.spacings or (math.nan, math.nan)
        vars(self).update(
            kept | signals,
            kind=geometry.kind,
            antennas=network.antennas,
            chains=chains,
            beams=network.beams,
            spacing=spacing,
            row_spacing=row_spacing if geometry.kind == "panel" else math.nan,
            chain_order=order,
            polarizations=ports,
            model=Model(geometry, network, sector, rewired=reordered or kept["conjugate"]),
            _arguments={k: v for k, v in stated.items() if isinstance(v, np.ndarray) or v},
        )
        return self

    def replace(self, **changes: Any) -> "Plan":
        """Return this plan with some arguments changed.

        >>> Plan(8, 2).replace(conjugate=True)
        Plan(antennas=8, chains=2, beams=7, conjugate=True, spacing=0.5)
        """
        if self.kind == "custom" and "weights" in changes:  # they are its network
            table = changes.pop("weights")
            if self.polarizations > 1 and np.shape(table)[1:] == self.weights.shape[1:]:
                table = self.model.network.full(np.asarray(table))
            changes["network"] = table
        given = (name for name, value in changes.items() if value is not None)
        dropped = {old for name in given for old in _DISPLACES.get(name, ())}
        kept = {name: value for name, value in self._arguments.items() if name not in dropped}
        return CONSTRUCTORS[self.kind](**kept | changes)

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments that build this plan, without those left at their defaults.

        >>> Plan(8, 2).arguments
        {'antennas': 8, 'chains': 2, 'beams': 7, 'spacing': 0.5}
        """
        return dict(self._arguments)

    @property
    def subarray(self) -> int:
        """The number of antennas on a chain. In a custom plan, that is all of its port's."""
        return int(self.model.network.members.shape[1])

    @property
    def weights(self) -> Array:
        """The complex weights to program, (beams, chains, subarray)."""
        return self.model.network.weights

    @property
    def positions(self) -> Array:
        """Each antenna's x, y and z, in wavelengths.

        >>> Plan(2, 1).positions.tolist()
        [[0.0, 0.0, 0.0], [0.0, 0.5, 0.0]]
        """
        places = self.model.geometry.positions
        return places if self.polarizations == 1 else checks.frozen(np.vstack([places, places]))

    @property
    def network(self) -> Array:
        """The weights as (beams, chains, antennas), with 0 where a chain lacks an antenna.

        The chains put out ``conj(network[beam]) @ (gains * signal)``.

        >>> abs(Plan(4, 2).network[0]).tolist()
        [[1.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 1.0]]
        """
        if self.beams * self.chains * self.antennas > _MAX_SPREAD_TABLE:
            raise ValueError("this plan's network would take more than 2 GiB; use its weights")
        return checks.frozen(self.model.network.full(self.weights))

    def plot(self, ax: Any = None) -> Any:
        """Draw the antennas and their wiring on Matplotlib axes, and return those.

        The beams go on new axes, which take the lower half of their place.

        >>> Plan(8, 2).plot().get_title()
        '8 antennas on 2 channels'
        """
        return draw_plan(self.model, self.chain_order, ax)

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        values = (
            (name, (value + 0).tobytes() if isinstance(value, np.ndarray) else value)  # -0.0 is 0.0
            for name, value in self._arguments.items()
        )
        return self.model.sizes, *values

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Plan) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.kind, self._arguments)  # the tables are quicker made than sent

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle of release 0.1, which holds a line's attributes."""
        vars(self).update(vars(Plan(**state["_arguments"])))

    def __repr__(self) -> str:
        shown = (
            f"{name}=<array {value.shape}>" if isinstance(value, np.ndarray) else f"{name}={value}"
            for name, value in self._arguments.items()
        )
        return f"Plan{'' if self.kind == 'line' else '.' + self.kind}({', '.join(shown)})"


CONSTRUCTORS: dict[str, Callable[..., Plan]] = {
    "line": Plan,
    "panel": Plan.panel,
    "custom": Plan.custom,
}


def _rebuild(kind: str, arguments: dict[str, Any]) -> Plan:
    return CONSTRUCTORS[kind](**arguments)


def check_plan(plan: object) -> None:
    """Refuse anything but a plan."""
    if not isinstance(plan, Plan):
        raise TypeError(f"the plan must be an hscm.Plan, not {type(plan).__name__}")
