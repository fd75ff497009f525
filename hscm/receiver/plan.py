"""The array, its sweep and the ways in which real hardware departs from the ideal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array

_LIGHT_SPEED = 299_792_458.0
_SAME_WEIGHT = 2e-7  # a standard table that was stored as float32 is still standard
_WEIGHT_RANGE = (1e-6, 1e6)  # of the largest weight or gain, so that float32 holds their products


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

    Examples
    --------
    >>> Plan(antennas=64, chains=4).weights.shape
    (31, 4, 16)
    >>> phaser = Plan(8, 2, spacing_m=0.014, carrier_hz=10.25e9, phase_bits=7)
    >>> phaser.beams, round(phaser.spacing, 3)
    (8, 0.479)
    """

    antennas: int
    chains: int
    beams: int
    spacing: float
    phase_bits: int | None
    gains: Array | None
    settle: int
    chain_order: tuple[int, ...]
    conjugate: bool
    _shape: tuple[int, int, int]
    _rewired: bool  # whether the chains' order or sign differs from the estimators'
    _arguments: dict[str, Any]  # checked, without those left at their defaults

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
    ) -> None:
        antennas = checks.integer("antennas", antennas, 1, _core.MAX_ANTENNAS)
        chains = checks.integer("chains", chains, 1, _core.MAX_ANTENNAS)
        if antennas % chains:
            raise ValueError(
                f"{antennas} antennas do not divide evenly among {chains} chains; "
                "the antennas must be divisible by the chains"
            )
        subarray = antennas // chains
        if phase_bits is not None:
            phase_bits = checks.integer("phase_bits", phase_bits, 1, 16)
        if weights is not None:
            if beam_angles is not None or restart_phase:
                raise ValueError("weights state every phase; give no beam_angles or restart_phase")
            weights = _factors("weights", weights, ("beams", chains, subarray))
        if beam_angles is not None:
            beam_angles = checks.frozen(checks.angles("beam_angles", beam_angles).copy())
        if gains is not None:
            gains = _factors("gains", gains, (antennas,))
        listed = beam_angles if weights is None else weights
        beams = _count_beams(beams, listed, 2 * subarray - (phase_bits is None))
        checks.sweep_size(beams, chains)
        spacing, distances = _spacing(spacing, spacing_m, carrier_hz)
        order = _chain_order(chain_order, chains)
        reordered = order != tuple(range(chains))
        kept: dict[str, Any] = {
            "antennas": antennas,
            "chains": chains,
            "beams": beams,
            "phase_bits": phase_bits,
            "settle": checks.integer("settle", settle, 0, 2**24),
            "conjugate": _switch("conjugate", conjugate),
            "gains": gains,
        }
        arguments = kept | distances
        arguments |= {
            "restart_phase": _switch("restart_phase", restart_phase),
            "chain_order": order if reordered else None,
            "beam_angles": beam_angles,
            "weights": weights,
        }
        vars(self).update(
            kept,
            spacing=spacing,
            chain_order=order,
            _shape=(antennas, chains, beams),
            _rewired=reordered or bool(conjugate),
            _arguments={k: v for k, v in arguments.items() if isinstance(v, np.ndarray) or v},
        )

    def replace(self, **changes: Any) -> "Plan":
        """Return this plan with some arguments changed.

        >>> Plan(8, 2).replace(conjugate=True)
        Plan(antennas=8, chains=2, beams=7, conjugate=True, spacing=0.5)
        """
        displaces = {
            "spacing": ("spacing_m", "carrier_hz"),
            "spacing_m": ("spacing",),
            "beam_angles": ("beams", "weights"),
            "weights": ("beams", "beam_angles", "restart_phase"),
        }
        given = (name for name, value in changes.items() if value is not None)
        dropped = {old for name in given for old in displaces.get(name, ())}
        return Plan(**{k: v for k, v in self._arguments.items() if k not in dropped} | changes)

    @property
    def subarray(self) -> int:
        """The number of antennas on a chain."""
        return self.antennas // self.chains

    @cached_property
    def weights(self) -> Array:
        """The complex weights to program, (beams, chains, subarray)."""
        given = self._arguments
        positions = np.arange(self.antennas).reshape(self.chains, -1)
        if "restart_phase" in given:
            positions %= self.subarray
        if "weights" in given:
            table = given["weights"]
        elif "beam_angles" in given:
            slopes = self.spacing * np.sin(np.radians(given["beam_angles"]))
            table = np.exp(2j * np.pi * np.multiply.outer(slopes, positions))
        else:
            table = _standard_sweep(self.beams, positions)
        if self.phase_bits is not None:
            step = 2 * np.pi / 2**self.phase_bits
            table = abs(table) * np.exp(1j * step * phase_codes(table, self.phase_bits))
        return checks.frozen(table)

    @cached_property
    def _effective(self) -> Array:
        """The weights as the hardware really applies them."""
        if self.gains is None:
            return self.weights
        return checks.frozen(self.weights * self.gains.conj().reshape(self.chains, -1))

    @cached_property
    def _table(self) -> Array | None:
        """The effective weights, or None where they are those of the standard sweep."""
        departures = {"weights", "beam_angles", "phase_bits", "restart_phase", "gains"}
        if departures.isdisjoint(self._arguments) or is_standard(self._effective):
            return None
        return self._effective

    @cached_property
    def _key(self) -> tuple[tuple[str, Any], ...]:
        return tuple(
            (name, (value + 0).tobytes() if isinstance(value, np.ndarray) else value)  # -0.0 is 0.0
            for name, value in self._arguments.items()
        )

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Plan) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        shown = (
            f"{name}=<array {value.shape}>" if isinstance(value, np.ndarray) else f"{name}={value}"
            for name, value in self._arguments.items()
        )
        return f"Plan({', '.join(shown)})"


def check_plan(plan: object) -> None:
    """Refuse anything but a plan."""
    if not isinstance(plan, Plan):
        raise TypeError(f"the plan must be an hscm.Plan, not {type(plan).__name__}")


def phase_codes(weights: Array, bits: int) -> Array:
    """Return each weight's phase in whole 1 / 2^bits turns."""
    # A phase half-way between two codes goes up, whatever the last bit of the platform's arctan.
    codes = np.floor(np.angle(weights) * (2**bits / (2 * np.pi)) + (0.5 + 1e-7))
    return np.asarray(codes.astype(np.int64) % 2**bits)


def is_standard(weights: Array) -> bool:
    """Tell whether (beams, chains, subarray) weights are those of the standard sweep."""
    positions = np.arange(weights[0].size).reshape(weights.shape[1:])
    return bool(abs(weights - _standard_sweep(len(weights), positions)).max() <= _SAME_WEIGHT)


def _standard_sweep(beams: int, positions: Array) -> Array:
    # In whole 1 / (2 beams) turns, so that a far antenna's phase loses nothing.
    turn = np.exp(1j * np.pi * np.arange(2 * beams) / beams)
    return np.asarray(turn[np.multiply.outer(2 * np.arange(beams) - beams, positions) % len(turn)])


def _factors(name: str, values: ArrayLike, shape: tuple[int | str, ...]) -> Array:
    """Return a frozen copy of complex factors. A named axis may have any length."""
    array = np.array(checks.finite_array(name, values, complex), order="C")
    if array.ndim != len(shape) or any(
        isinstance(wanted, int) and wanted != length
        for wanted, length in zip(shape, array.shape, strict=True)
    ):
        raise ValueError(
            f"{name} must have the shape ({', '.join(map(str, shape))}), not {array.shape}"
        )
    checks.real(f"the largest of the {name}", abs(array.view(float)).max(initial=0), *_WEIGHT_RANGE)
    return checks.frozen(array)


def _count_beams(beams: int | None, listed: Array | None, default: int) -> int:
    if beams is None:
        beams = default if listed is None else len(listed)
    beams = checks.integer("beams", beams, 1, _core.MAX_BEAMS)
    if listed is not None and len(listed) != beams:
        raise ValueError(f"beams is {beams}, but the weights or beam_angles list {len(listed)}")
    return beams


def _spacing(
    wavelengths: float | None, metres: float | None, hertz: float | None
) -> tuple[float, dict[str, float]]:
    """Return the spacing in wavelengths, and the arguments that state it."""
    if metres is None and hertz is None:
        wavelengths = checks.spacing(0.5 if wavelengths is None else wavelengths)
        return wavelengths, {"spacing": wavelengths}
    if metres is None or hertz is None or wavelengths is not None:
        raise ValueError("give either spacing, in wavelengths, or both spacing_m and carrier_hz")
    metres = checks.real("spacing_m", metres, 1e-9, 1e6)
    hertz = checks.real("carrier_hz", hertz, 1e3, 1e12)
    return checks.spacing(metres * hertz / _LIGHT_SPEED), {
        "spacing_m": metres,
        "carrier_hz": hertz,
    }


def _chain_order(order: Sequence[int] | None, chains: int) -> tuple[int, ...]:
    if order is None:
        return tuple(range(chains))
    channels = np.asarray(order)
    if channels.dtype.kind not in "iu" or not (
        channels.ndim == 1 and sorted(channels.tolist()) == list(range(chains))
    ):
        raise ValueError(f"chain_order must list each channel from 0 to {chains - 1} once")
    return tuple(channels.tolist())


def _switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be true or false, not {value!r}")
    return bool(value)
