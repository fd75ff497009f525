"""What the estimators return."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

from .. import _core
from ..checks import Array

# From the binding: rows of angles, powers and standard errors; noise; misfit; flags.
Found: TypeAlias = tuple[Array, float, float, int]

_WARNINGS = {
    _core.UNRESOLVED: "fewer sources resolved than were asked for",
    _core.POOR_FIT: (
        "the data fit the model poorly, so some sources may be false, and the standard errors "
        "grow with the misfit; the cause is array errors, coherent paths, a missed source, or a "
        "plan that differs from the receiver (signs, chain order, beams)"
    ),
    _core.NOT_CONVERGED: "the iteration limit was reached",
    _core.FULL: "the count reached its limit; there may be more sources",
    _core.DEAD_CHAIN: "a chain is 20 dB or more below the others and may be dead",
    _core.AMBIGUOUS: "through these beams, another direction fits a source about as well",
}


class Quality(NamedTuple):
    """How far a set of angles can be trusted."""

    std: Array
    misfit: float
    flags: int


class Estimate:
    """The sources that an estimator found, by ascending angle.

    Attributes
    ----------
    angles
        Degrees from broadside. Only sources that resolved are listed.
    powers, noise
        At one antenna, in the samples' unit.
    resolved
        Whether as many sources resolved as were asked for.
    sweep, time
        From a recording: the sweep's number, and its start in seconds if the file tells.
    """

    sweep: int | None = None
    time: float | None = None

    def __init__(
        self,
        found: Found,
        assess: Callable[[Array], Quality] | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        rows, noise, misfit, flags = found
        self.angles: Array = rows[0]
        self.powers: Array = rows[1]
        self.noise: float = noise
        self.resolved: bool = not flags & _core.UNRESOLVED
        self._own = (rows[2], misfit, flags)
        self._assess = assess
        self._notes = notes

    @cached_property
    def _quality(self) -> Quality:
        """A subspace estimate is judged by a likelihood fit, which runs only when asked for."""
        own = Quality(*self._own)
        if self._assess is None:
            return own
        judged = self._assess(self.angles)
        return judged._replace(flags=judged.flags | own.flags)

    @property
    def std(self) -> Array:
        """Each angle's standard error in degrees; infinite if only a covariance was given."""
        return self._quality.std

    @property
    def misfit(self) -> float:
        """Near 1 where the model explains the sweep; 0 if only a covariance was given."""
        return self._quality.misfit

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each reason to doubt the result."""
        flags = self._quality.flags
        return (*(text for bit, text in _WARNINGS.items() if flags & bit), *self._notes)

    def __repr__(self) -> str:
        return f"Estimate(angles={self.angles.round(3).tolist()}, resolved={self.resolved})"
