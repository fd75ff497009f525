"""The call of the C library's `hscm_steer`, and its result."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations, align
from ..directions.likelihood import receiver_of
from ..directions.result import Estimate
from ..options import named
from ..receiver.plan import Plan, check_plan
from .drawing import draw_beams
from .scene import joined, path_numbers

_CUT_SHORT = "the budget ran out, so a better beam may exist"


class Beams:
    """A data beam and the combiner behind it, from `steer`. It prints as a table of its users.

    Attributes
    ----------
    weights, network
        The beam to program, shaped and signed as ``plan.weights[q]`` and ``plan.network[q]``.
    combiner
        Complex (users, chains). The users' streams are ``conj(combiner) @ samples``, with the
        channels as they are recorded. A signal comes out with the power that it has at an antenna.
    sinr_db
        What each user should get with a combiner from `adapt`.
    served
        Each user's index among the paths, or in the list of results.
    work, warnings
        As in an `Estimate`.
    """

    def __init__(self, plan: Plan, found: Estimate, served: Array, answer: tuple[Any, ...]) -> None:
        weights, combiner, sinr_db, flags, work = answer
        self._plan, self._found = plan, found
        # The C library's weights are float32. These have the plan's own moduli and phase steps.
        phasors = np.exp(1j * np.angle(weights.astype(complex))).reshape(1, plan.chains, -1)
        exact = plan.model.network.rounded(abs(plan.weights[:1]) * phasors)
        self.weights: Array = checks.frozen(exact[0])
        self.network: Array = checks.frozen(plan.model.network.full(exact)[0])
        self.combiner: Array = checks.frozen(combiner.astype(complex))
        self.sinr_db: Array = checks.frozen(sinr_db.astype(float))
        self.served: Array = checks.frozen(served.astype(np.int64))
        self.work: int = work
        self.warnings: tuple[str, ...] = (_CUT_SHORT,) if flags & _core.OUT_OF_BUDGET else ()

    @cached_property
    def plan(self) -> Plan:
        """The plan with this beam as its only one, to simulate, record or correlate through it."""
        return self._plan.replace(weights=self.weights[None])

    def adapt(self, correlations: Correlations) -> "Beams":
        """Return this beam with a combiner made from correlations that were measured through it.

        That combiner also cancels what the paths do not tell: the array's errors, the phases of
        echoes, and interferers that have come since the sweep.

        >>> import hscm
        >>> plan = hscm.Plan(antennas=64, chains=4)
        >>> scene = {"angles": [-20, 7], "snr_db": [0, 20], "seed": 1}
        >>> found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, **scene)))
        >>> beams = steer(plan, found, serve=[0])
        >>> beams.adapt(hscm.correlate(hscm.simulate(beams.plan, **scene))).sinr_db.round()
        array([18.])
        """
        if isinstance(correlations, Correlations) and len(correlations.snapshots) != 1:
            raise ValueError(
                f"these correlations have {len(correlations.snapshots)} beams; the combiner needs "
                "those of one, measured through the data beam"
            )
        align(self.plan, correlations)  # for its checks: the C library undoes the wiring itself
        measured = correlations._means, int(correlations._counts[0])
        answer = _call(self._plan, self._found, self.served, 0, self.weights, measured)
        return Beams(self._plan, self._found, self.served, answer)

    def plot(self, ax: Any = None) -> Any:
        """Draw each user's pattern over the paths on Matplotlib axes, and return those.

        A pattern is the SNR that a source would have in the user's stream, over that at one
        antenna. Where the array measures elevation, it is a map of the best of the users' patterns.
        """
        return draw_beams(self._plan, self._found, self, ax)

    def __repr__(self) -> str:
        rows = zip(self.served, self._found.angles[self.served], self.sinr_db, strict=True)
        return "\n".join(
            [
                *(f"Warning: {warning}" for warning in self.warnings),
                "path  angle/deg    SINR/dB",
                *(f"{path:4d}  {angle:z9.3f}  {sinr:z9.1f}" for path, angle, sinr in rows),
            ]
        )


def steer(
    plan: Plan,
    found: Estimate | Sequence[Estimate],
    serve: Sequence[int] | Array,
    *,
    start: Beams | None = None,
    budget: int | None = None,
) -> Beams:
    """Choose the beam that gives some of the sources the highest sum rate.

    Each shifter keeps its modulus and the plan's `phase_bits`. A null is as wide as its path's
    `std`, spread and squint, and no deeper than an array's errors allow.

    Parameters
    ----------
    found
        A result of `estimate` or of a `Tracker`. Its plan may differ from this one in the beams
        that it sweeps, its phase bits and its gains. Or a list with a result for each user, as from
        each one's channel estimates. All the paths of a result then count as that user's.
    serve
        The indices of paths in `found`, one for each user, and at most as many as the chains. A
        path brings the other paths of its signal. Every other signal is interference. With a list
        of results, these are indices into the list.
    start
        The last result, from which the search starts. It then takes a fraction of the work.
    budget
        As in `estimate`.

    Examples
    --------
    >>> import hscm
    >>> plan = hscm.Plan(antennas=64, chains=4, phase_bits=5)
    >>> sweep = hscm.correlate(hscm.simulate(plan, [-20, 7, 40], snr_db=[0, 20, 0], seed=1))
    >>> beams = steer(plan, hscm.estimate(plan, sweep), serve=[0, 2])
    >>> beams.weights.shape, beams.combiner.shape, bool(beams.sinr_db.min() > 13)
    ((4, 16), (2, 4), True)
    """
    check_plan(plan)
    listed = isinstance(found, list | tuple) and len(found) > 0
    results: Any = found if listed else [found]
    for result in results:
        if not isinstance(result, Estimate):
            raise TypeError(
                "found must be a result of estimate or a Tracker, or a list with one for each "
                f"user; not {type(result).__name__}"
            )
        _check_receiver("the result", result._plan or plan, plan)
    scene = joined(results) if listed else results[0]
    if start is not None:
        if not isinstance(start, Beams):
            raise TypeError(f"start must be an earlier result of steer, not {type(start).__name__}")
        _check_receiver("the start", start._plan, plan)
    served = _users(serve, scene, plan.chains, len(results) if listed else None)
    work = 0 if budget is None else checks.integer("budget", budget, 1, 2**32 - 1)
    earlier = None if start is None else start.weights
    return Beams(plan, scene, served, _call(plan, scene, served, work, earlier, None))


def strongest_signals(found: Estimate, most: int) -> list[int]:
    """Return the strongest path of each of the strongest signals, by ascending index."""
    paths: dict[int, int] = {}
    for path in np.argsort(-found.powers).tolist():
        paths.setdefault(found.signals[path], path)
    return sorted([*paths.values()][:most])


def _check_receiver(what: str, other: Plan, plan: Plan) -> None:
    """Directions and powers hold for any sweep of the same antennas and chains."""
    alike = {
        "polarisations": other.polarizations == plan.polarizations,
        "antennas": np.array_equal(other.positions, plan.positions),
        "chains": np.array_equal(other.model.network.members, plan.model.network.members),
        "chain order": other.chain_order == plan.chain_order,
        "conjugation": other.conjugate == plan.conjugate,
    }
    for part, same in alike.items():
        if not same:
            raise ValueError(
                f"{what} is of another plan, which differs in its {part}: {other!r}. "
                "Steer with the plan that it was made with"
            )


def _users(serve: Any, found: Estimate, chains: int, results: int | None) -> Array:
    """`results` is their number, if the scene was joined from a list."""
    name, paths = named("serve"), len(found.angles)
    if np.ndim(serve) != 1:
        raise TypeError(f"{name} must be a list of indices of paths, such as [0, 2]; not {serve!r}")
    served = [checks.integer(f"an index in {name}", index, -(2**63), 2**63) for index in serve]
    if not served:
        raise ValueError(f"{name} is empty; name at least one path to serve")
    if len(served) > chains:
        raise ValueError(
            f"{len(served)} users are more than the plan's {chains} chains can serve at once; "
            "serve them in turns"
        )
    first_paths: dict[int, int] = {}
    for index in served:
        if results is not None and (not 0 <= index < results or served.count(index) > 1):
            raise ValueError(
                f"with a list of results, {name} takes indices into that list, from 0 to "
                f"{results - 1} and each once; not {served}"
            )
        if not 0 <= index < paths:
            listed = f"its paths are 0 to {paths - 1}" if paths else "it has none"
            raise ValueError(f"the index {index} is no path of the result: {listed}")
        signal = int(found.signals[index])
        if signal in first_paths:
            raise ValueError(
                f"{name} names one signal twice, by paths {first_paths[signal]} and {index}; "
                "list one, and it brings the other paths of its signal"
            )
        first_paths[signal] = index
    return np.array(served)


def _call(
    plan: Plan,
    found: Estimate,
    served: Array,
    budget: int,
    weights: Array | None,
    measured: tuple[Array, int] | None,
) -> tuple[Any, ...]:
    rows = np.array([*path_numbers(found).values()], float)
    scene = (rows, found.signals.astype(np.int64), found.noise, found.misfit, 0, 0, 0)
    wiring = (plan.phase_bits or 0, np.array(plan.chain_order, np.uint16), plan.conjugate)
    earlier = None if weights is None else np.ascontiguousarray(weights, np.complex64)
    receiver = receiver_of(plan)[0]
    return _core.steer(receiver, scene, served.astype(np.uint32), wiring, budget, earlier, measured)
