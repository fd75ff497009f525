"""The array and its sweep."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Array


@dataclass(frozen=True, init=False, eq=False)
class Plan:
    """A uniform linear array, its chains and the beams that it sweeps.

    Parameters
    ----------
    antennas, chains
        Each chain sums ``antennas // chains`` adjacent antennas, its subarray.
    beams
        By default ``2 * subarray - 1``, the fewest that determine the covariance.
    spacing
        Between antennas, in wavelengths.
    weights
        Complex (beams, chains, subarray), in place of the standard sweep. A chain puts out the sum
        of ``conj(weight) * signal``.

    Examples
    --------
    >>> Plan(antennas=64, chains=4).weights.shape
    (31, 4, 16)
    """

    antennas: int
    chains: int
    beams: int
    spacing: float
    _shape: tuple[int, int, int] = field(repr=False)
    _table: Array | None = field(repr=False)  # the effective weights; None for the standard sweep

    def __init__(
        self,
        antennas: int,
        chains: int,
        beams: int | None = None,
        spacing: float = 0.5,
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        antennas = _checks.integer("antennas", antennas, 1, _core.MAX_ANTENNAS)
        chains = _checks.integer("chains", chains, 1, _core.MAX_ANTENNAS)
        if antennas % chains:
            raise ValueError(
                f"{antennas} antennas do not divide evenly among {chains} chains; "
                "the antennas must be divisible by the chains"
            )
        subarray = antennas // chains
        table = None
        if weights is not None:
            table = _checks.frozen(_checks.finite_array("weights", weights, complex).copy())
            if table.shape[1:] != (chains, subarray) or beams not in (None, len(table)):
                raise ValueError(
                    f"weights must have the shape ({beams or 'beams'}, {chains}, {subarray}), "
                    f"not {table.shape}"
                )
            beams = len(table)
        beams = _checks.integer(
            "beams", 2 * subarray - 1 if beams is None else beams, 1, _core.MAX_BEAMS
        )
        _checks.sweep_size(beams, chains)
        vars(self).update(
            antennas=antennas,
            chains=chains,
            beams=beams,
            spacing=_checks.spacing(spacing),
            _shape=(antennas, chains, beams),
            _table=table,
        )

    @property
    def subarray(self) -> int:
        """The number of antennas on a chain."""
        return self.antennas // self.chains

    @cached_property
    def weights(self) -> Array:
        """The complex weights, (beams, chains, subarray)."""
        if self._table is not None:
            return self._table
        # In whole 1 / (2 beams) turns, so that a far antenna's phase loses nothing.
        steps = np.outer(2 * np.arange(self.beams) - self.beams, np.arange(self.antennas))
        turn = np.exp(1j * np.pi * np.arange(2 * self.beams) / self.beams)
        return _checks.frozen(turn[steps % len(turn)].reshape(self.beams, self.chains, -1))

    @property
    def _effective(self) -> Array:
        """The weights as the hardware really applies them."""
        return self.weights
