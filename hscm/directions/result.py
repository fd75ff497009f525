"""What the estimators return."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core
from ..checks import Array
from . import table
from .axes import decibels
from .doubts import sentences
from .drawing import draw_estimate

if TYPE_CHECKING:
    from ..correlation import Correlations
    from ..receiver.plan import Plan


class Found(NamedTuple):
    """What an estimator found. A field that it leaves as None takes the value of a far point.

    Pickles hold these by position, so a new field goes at the end and has a default.
    """

    angles: Array
    powers: Array
    noise: float
    flags: int = 0
    elevations: Array | None = None  # None where the array measures none
    std: Array | None = None
    elevation_std: Array | None = None
    spreads: Array | None = None
    distances: Array | None = None
    signals: Array | None = None
    misfit: float = 0.0
    effects: int = 0
    work: int = 0
    packed: Array | None = None  # the numbers as the likelihood gave them, for a quick start
    balances: Array | None = None  # each `hscm_path`'s port_balance

    def filled(self, name: str) -> Array:
        """Return a field that has a value for each path."""
        values = getattr(self, name)
        if values is not None:
            return np.asarray(values)
        if name == "signals":
            return np.arange(len(self.angles))
        return np.full(
            len(self.angles), 0.0 if name in ("spreads", "elevations", "balances") else np.inf
        )


def _above_rounding(port_powers: Array) -> Array:
    """A float32 balance tells a weaker port's power down to some 70 dB below the mean."""
    return np.asarray(np.maximum(port_powers, 1e-7 * port_powers.mean(1, keepdims=True)))


class Estimate:
    """The paths that an estimator found, by ascending angle. It prints as a table.

    Attributes
    ----------
    angles
        Degrees: from broadside for a line, and otherwise the azimuth.
    elevations
        Degrees, or None where the array measures none.
    std, elevation_std
        Their standard errors, in degrees.
    powers, noise
        At one antenna, in the samples' unit.
    resolved
        Whether as many paths were found as were asked for.
    ids, rates, elevation_rates
        From a `Tracker`: each track's identity, and its degrees a sweep. Otherwise None.
    sweep, time
        From a recording: the sweep's number, and its time in seconds if known. Otherwise None.

    Examples
    --------
    >>> import hscm
    >>> plan = hscm.Plan(antennas=16, chains=4)
    >>> found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, [20], 10, seed=1)))
    >>> round(found.rows()[0]["angle_deg"], 1), found.warnings
    (20.0, ())
    """

    ids: Array | None = None
    rates: Array | None = None
    elevation_rates: Array | None = None
    sweep: int | None = None
    time: float | None = None
    _plan: "Plan | None" = None
    _correlations: "Correlations | None" = None  # as the caller gave them
    _diagnose: Callable[[Found], tuple[str, ...]] | None = None  # names a mistake in the plan
    _covariance: Callable[[], Array] | None = None  # fits again, since few callers want the matrix
    _limit = "sources"  # the argument that bounded their number

    def __init__(
        self,
        found: Found | tuple[Array, float, float, int],
        assess: Callable[[Found], Found] | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        if not isinstance(found, Found):  # rows of angles, powers and errors, as the C library's
            (angles, powers, std), noise, misfit, flags = found
            found = Found(angles, powers, noise, flags, std=std, misfit=misfit)
        self.angles: Array = found.angles
        self.elevations: Array | None = found.elevations
        self.powers: Array = found.powers
        self.noise: float = found.noise
        self.resolved: bool = not found.flags & _core.UNRESOLVED
        self._found = found
        self._assess = assess
        self._notes = notes

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. What an earlier release did not store takes the class's default."""
        if "_found" in state:
            vars(self).update(state)
            return
        # Release 0.1 kept the errors, misfit and flags apart, and again once they were judged.
        std, misfit, flags = state["_own"]
        found = Found(
            state["angles"], state["powers"], state["noise"], flags, std=std, misfit=misfit
        )
        Estimate.__init__(self, found, state["_assess"], state["_notes"])
        if judged := state.get("_quality"):
            self._judged = found._replace(**judged._asdict())

    @cached_property
    def _judged(self) -> Found:
        """A subspace estimate is judged by a likelihood fit, which runs only when asked for."""
        return self._found if self._assess is None else self._assess(self._found)

    @property
    def std(self) -> Array:
        """Each angle's standard error in degrees; infinite if only a covariance was given."""
        return self._judged.filled("std")

    @property
    def elevation_std(self) -> Array | None:
        """Each elevation's standard error in degrees, or None as for `elevations`."""
        return None if self.elevations is None else self._judged.filled("elevation_std")

    @property
    def port_powers(self) -> Array | None:
        """(paths, 2): the power on each of two polarisations, whose mean is `powers`.

        It is None for a plan of one polarisation, and from a subspace method.
        """
        if self._plan is None or self._plan.polarizations == 1 or self._found.balances is None:
            return None
        return np.asarray(self.powers[:, None] * (1 + np.outer(self._found.balances, (1, -1))))

    @property
    def spreads(self) -> Array:
        """Each path's rms width in degrees; 0 for a point."""
        return self._found.filled("spreads")

    @property
    def distances(self) -> Array:
        """In wavelengths from the array's centre; infinite for a far source."""
        return self._found.filled("distances")

    @property
    def signals(self) -> Array:
        """A label for each path. Paths of one signal, such as reflections, share theirs."""
        return self._found.filled("signals")

    @property
    def misfit(self) -> float:
        """Near 1 where the model explains the sweep; 0 if only a covariance was given."""
        return self._judged.misfit

    @property
    def effects(self) -> tuple[str, ...]:
        """What the fit needed besides steady points, such as ``"echoes"``. They are no faults."""
        return tuple(name for name, bit in _core.EFFECTS.items() if self._judged.effects & bit)

    @property
    def work(self) -> int:
        """What the likelihood fit spent, in the unit of `estimate`'s budget."""
        return self._judged.work

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each reason why an angle may be wrong or missing."""
        mistakes = () if self._diagnose is None else self._diagnose(self._judged)
        doubts = sentences(self._judged.flags, bool(mistakes), self._limit)
        return (*mistakes, *doubts, *self._notes)

    def covariance(self) -> Array:
        """Return the (antennas, antennas) covariance of the scene that the likelihood fitted.

        It holds the noise and every path, with its width, curvature and coherence, as an array
        without errors would hear them. Each call takes about the time of the fit.

        >>> import hscm
        >>> plan = hscm.Plan(antennas=16, chains=4)
        >>> found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, [20], 0, seed=1)))
        >>> scm = found.covariance()
        >>> scm.shape, round(scm[0, 0].real.item())
        ((16, 16), 2)
        """
        if self._covariance is not None:
            return self._covariance()
        if self.ids is not None and self._correlations is None:
            raise ValueError(
                "a few chosen beams give no covariance; ask the result of a whole sweep"
            )
        raise ValueError(
            'this result holds no likelihood fit of a sweep; estimate it with method="ml", or '
            "rebuild the covariance with hscm.reconstruct"
        )

    def _columns(self) -> dict[str, Array]:
        """Those that this kind of result has, by their names in `rows`."""
        ports = self.port_powers
        columns = {
            "id": self.ids,
            "angle_deg": self.angles,
            "std_deg": self.std,
            "elevation_deg": self.elevations,
            "elevation_std_deg": self.elevation_std,
            "power_db": decibels(self.powers),
            "port0_db": None if ports is None else decibels(_above_rounding(ports)[:, 0]),
            "port1_db": None if ports is None else decibels(_above_rounding(ports)[:, 1]),
            "spread_deg": self.spreads,
            "distance_wavelengths": self.distances,
            "signal": self.signals,
            "rate_deg_per_sweep": self.rates,
            "elevation_rate_deg_per_sweep": self.elevation_rates,
        }
        return {name: values for name, values in columns.items() if values is not None}

    def _place(self) -> dict[str, float]:
        place = {"sweep": self.sweep, "time_s": self.time}
        return {name: value for name, value in place.items() if value is not None}

    def rows(self) -> list[dict[str, Any]]:
        """Return a dictionary for each path, as ``pandas.DataFrame`` takes them."""
        words = {"effects": ", ".join(self.effects), "warnings": "; ".join(self.warnings)}
        columns = self._columns()
        return [
            self._place() | dict(zip(columns, path, strict=True)) | {"misfit": self.misfit} | words
            for path in zip(*(column.tolist() for column in columns.values()), strict=True)
        ]

    def plot(self, ax: Any = None, *, reconstruction: str | None = None) -> Any:
        """Draw the paths on Matplotlib axes, and return those.

        The picture is of power against angle or, where the array measures both, of azimuth and
        elevation. Paths that lie close together get an inset, and warnings stand below the axes.
        Behind the paths is the beam scan, which is delay and sum over the whole array, and on a
        line the MUSIC spectrum. Both come from the covariance, by that method of `reconstruct`.

        >>> import hscm
        >>> plan = hscm.Plan.panel((4, 4), (2, 2))
        >>> sweep = hscm.correlate(hscm.simulate(plan, [20], elevations=[-5], seed=1))
        >>> hscm.estimate(plan, sweep).plot().get_ylabel()
        'elevation / degrees'
        """
        return draw_estimate(self, ax, reconstruction)

    def __repr__(self) -> str:
        lines, remarks = table.TextTable().lines({}, self._columns(), self.effects)
        return "\n".join([*(f"Warning: {warning}" for warning in self.warnings), *lines, *remarks])

    def _repr_html_(self) -> str:
        return table.as_html(self._columns(), self.effects, self.warnings)
