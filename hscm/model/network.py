"""The analog network between the antennas and the chains."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen
from .geometry import Shape

_SAME_WEIGHT = 2e-7  # a standard table that was stored as float32 is still standard


class Tiling(NamedTuple):
    """A grid's subarrays and beams, as in `hscm_panel`. Listed beams count as one row."""

    antennas: Shape
    subarray: Shape
    beams: Shape

    def members(self) -> Array:
        """Return each chain's antennas, along a row first: (chains, subarray)."""
        (rows, columns), (high, wide) = self.antennas, self.subarray
        index = np.arange(rows * columns).reshape(rows // high, high, columns // wide, wide)
        return frozen(index.swapaxes(1, 2).reshape(-1, high * wide))

    def places(self, restart: bool = False) -> tuple[Array, Array]:
        """Return each member's row and column, in the grid or else within its subarray."""
        rows, columns = np.divmod(self.members(), self.antennas[1])
        return (rows % self.subarray[0], columns % self.subarray[1]) if restart else (rows, columns)

    def standard_sweep(self, restart: bool = False) -> Array:
        """Return the product of a sweep up the columns and one along the rows."""
        rows, columns = self.places(restart)
        along = _ramps(self.beams[1], columns)
        if self.antennas[0] == self.beams[0] == 1:
            return along
        return np.asarray(_ramps(self.beams[0], rows)[:, None] * along).reshape(-1, *rows.shape)


def _ramps(beams: int, places: Array) -> Array:
    # In whole 1 / (2 beams) turns, so that a far antenna's phase loses nothing.
    turn = np.exp(1j * np.pi * np.arange(2 * beams) / beams)
    return np.asarray(turn[np.multiply.outer(2 * np.arange(beams) - beams, places) % len(turn)])


def phase_codes(weights: Array, bits: int) -> Array:
    """Return each weight's phase in whole 1 / 2^bits turns."""
    # A phase half-way between two codes goes up, whatever the last bit of the platform's arctan.
    codes = np.floor(np.angle(weights) * (2**bits / (2 * np.pi)) + (0.5 + 1e-7))
    return np.asarray(codes.astype(np.int64) % 2**bits)


@dataclass(frozen=True, eq=False)
class Network:
    """The standard sweep, a table by subarray, or a full table.

    A full table has no tiling, and every antenna is a member of every chain. Tables can be large,
    so each is computed when it is first needed.

    With two ports at each place, the antennas and chains count one port's and then the other's. A
    chain's members are of its own port, and the tiling is that of either.
    """

    antennas: int
    beams: int
    members: Array  # (chains, subarray): the antennas that each chain sums
    tiling: Tiling | None
    stated: Array | None = None  # (beams, chains, subarray), in place of the standard sweep
    steered: Array | None = None  # or (2, beams): the turns from row to row, and along a row
    restart: bool = False
    phase_bits: int | None = None
    gains: Array | None = None  # (antennas,)
    ports: int = 1

    def on_both_ports(self) -> "Network":
        """Return this network twice over. A stated table may hold both ports' chains already."""
        members = frozen(np.vstack([self.members, self.members + self.antennas]))
        both = replace(self, antennas=2 * self.antennas, members=members, ports=2)
        if self.stated is None or self.stated.shape[1] == len(members):
            return both
        return replace(both, stated=frozen(both._for_each_port(self.stated)))

    def _for_each_port(self, table: Array) -> Array:
        return table if self.ports == 1 else np.tile(table, (1, self.ports, 1))

    @cached_property
    def by_port(self) -> tuple["Network", ...]:
        """Each port's own network."""
        if self.ports == 1:
            return (self,)
        members = self.members[: len(self.members) // 2]
        one = replace(self, antennas=self.antennas // 2, members=members, ports=1)
        tables = (None, None) if self.stated is None else np.split(self.stated, 2, axis=1)
        gains = (None, None) if self.gains is None else np.split(self.gains, 2)
        return tuple(replace(one, stated=t, gains=g) for t, g in zip(tables, gains, strict=True))

    @cached_property
    def weights(self) -> Array:
        """The weights to program: (beams, chains, subarray)."""
        return frozen(self.rounded(self._unrounded()))

    def rounded(self, table: Array) -> Array:
        """Return weights with the nearest phases that the shifters can set."""
        if self.phase_bits is None:
            return table
        step = 2 * np.pi / 2**self.phase_bits
        return np.asarray(abs(table) * np.exp(1j * step * phase_codes(table, self.phase_bits)))

    def _unrounded(self) -> Array:
        if self.stated is not None:
            return self.stated
        assert self.tiling is not None
        if self.steered is None:
            return self._for_each_port(self.tiling.standard_sweep(self.restart))
        up, along = map(np.multiply.outer, self.steered, self.tiling.places(self.restart))
        return self._for_each_port(np.exp(2j * np.pi * (up + along)))

    @cached_property
    def effective(self) -> Array:
        """The weights as the hardware really applies them, with the antennas' gains."""
        if self.gains is None:
            return self.weights
        return frozen(self.weights * self.gains.conj()[self.members])

    @cached_property
    def programs_standard(self) -> bool:
        """Whether `weights` are those of the standard sweep."""
        plain = self.stated is None and self.steered is None
        return (plain and not (self.restart or self.phase_bits)) or self._matches(self.weights)

    @cached_property
    def standard(self) -> bool:
        """Whether `effective` is the standard sweep, so that the closed forms apply."""
        return self.programs_standard if self.gains is None else self._matches(self.effective)

    def _matches(self, weights: Array) -> bool:
        if self.tiling is None:
            return False
        standard = self._for_each_port(self.tiling.standard_sweep())
        return bool(abs(weights - standard).max() <= _SAME_WEIGHT)

    @property
    def sees_everything(self) -> bool:
        """Whether some beam has an active chain for each antenna. Its chains are independent."""
        return len(self.members) == self.antennas and bool(self.scales.all(1).any())

    def full(self, table: Array) -> Array:
        """Spread a table by subarray over all the antennas: (beams, chains, antennas)."""
        if self.tiling is None and self.ports == 1:
            return table
        full = np.zeros((*table.shape[:2], self.antennas), table.dtype)
        full[:, np.arange(len(self.members))[:, None], self.members] = table
        return full

    def by_shifter(self, table: Array) -> Array:
        """Flatten a table to a row for each beam: by antenna, or a full one chain after chain."""
        rows = table.reshape(len(table), -1)
        return rows if self.tiling is None else rows[:, np.argsort(self.members, axis=None)]

    def outputs(self, signals: Array, beams: slice = slice(None)) -> Array:
        """Pass (antennas, n) through the network: (beams, chains, n)."""
        combiners = self.effective[beams].conj()
        if self.tiling is None:
            return np.asarray(self.full(combiners) @ signals)
        in_order = self.tiling.subarray[0] == 1  # then no copy is needed
        shape = (*self.members.shape, signals.shape[1])
        grouped = signals.reshape(shape) if in_order else signals[self.members]
        return np.asarray(combiners.swapaxes(0, 1) @ grouped).swapaxes(0, 1)

    @cached_property
    def noise(self) -> Array:
        """The chains' covariance for white noise of power 1: (beams, chains, chains)."""
        weights = self.effective
        if self.tiling is None:
            weights = self.full(weights)
            return frozen(weights.conj() @ weights.swapaxes(1, 2))
        return frozen((abs(weights) ** 2).sum(2)[:, None] * np.eye(len(self.members)))

    def expected(self, covariance: Array) -> Array:
        """Return the correlations that the antennas' covariance gives: (beams, chains, chains)."""
        left = self.outputs(covariance)
        if self.tiling is None:
            return np.asarray(left @ self.full(self.effective).swapaxes(1, 2))
        return np.asarray(np.einsum("qabs,qbs->qab", left[..., self.members], self.effective))

    @cached_property
    def scales(self) -> Array:
        """What gives each chain's noise the power 1, or 0 for an idle chain: (beams, chains)."""
        norms = np.linalg.norm(self.effective, axis=2)
        return frozen(np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0))
