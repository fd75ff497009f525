"""The correlation matrices of a sweep, and their alignment to a plan's wiring."""

import copy
from functools import cached_property, lru_cache
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from ..model.packing import pack, unpack
from ..options import in_command, option
from ..receiver.plan import Plan, check_plan
from ..receiver.ports import port_plans
from .dc import Excerpt

_FLOAT32 = np.finfo(np.float32)


class Correlations:
    """The chains' correlation matrices over one sweep.

    Parameters
    ----------
    matrices
        Hermitian (beams, chains, chains): the mean of ``x[a] * conj(x[b])`` in each beam.
        On one chain, also (beams,): each beam's linear power.
    snapshots
        How many went into each mean: one number, or one for each beam.

    Examples
    --------
    >>> Correlations(np.ones((3, 2, 2)), snapshots=100).snapshots.tolist()
    [100, 100, 100]
    >>> Correlations(10 ** (np.array([-41.0, -23.5, -38.2]) / 10), snapshots=100)  # from decibels
    <Correlations of 1 chains in 3 beams>
    """

    _counts: Array  # uint32
    _means: Array  # packed float32, as the C library takes them
    _fixed: tuple[Array, int] | None = None  # packed mantissas and their exponent, from Q15
    _sums: Array  # packed, from a correlator
    _settled = True  # False where `correlate` was not told how many samples to drop
    _warnings: tuple[str, ...] = ()  # about the samples, for `estimate` to pass on
    _excerpt: Excerpt | None = None

    def __init__(self, matrices: ArrayLike, snapshots: ArrayLike) -> None:
        array = checks.finite_array("matrices", matrices, complex)
        if array.ndim == 1:
            if array.imag.any():
                raise ValueError("powers are real numbers; pass samples through hscm.correlate()")
            if (array.real < 0).any():
                raise ValueError("a power is negative; for decibels give 10 ** (decibels / 10)")
            array = array[:, None, None]
        if array.ndim != 3 or array.shape[1] != array.shape[2]:
            raise ValueError(f"matrices must be (beams, chains, chains), not {array.shape}")
        checks.sweep_size(*array.shape[:2])
        largest = max(abs(array.real).max(), abs(array.imag).max())
        if largest > _FLOAT32.max or 0 < largest < _FLOAT32.tiny:
            raise ValueError(f"matrices of size {largest:.0e} do not fit float32; rescale them")
        if abs(array - array.conj().swapaxes(1, 2)).max() > 1e-4 * largest:
            raise ValueError("matrices must be Hermitian; fill in both triangles")
        if (array.real.diagonal(axis1=1, axis2=2) < 0).any():
            raise ValueError("matrices must not have negative power on the diagonal")
        packed = pack(array)
        self._counts = _snapshot_counts(snapshots, len(array))
        self._means = np.ascontiguousarray(packed, np.float32)
        self.matrices = checks.frozen(unpack(packed))

    @classmethod
    def _from_correlator(cls, correlator: _core.Correlator) -> "Correlations":
        self = cls.__new__(cls)
        self._counts = correlator.snapshots()
        if not self._counts.all():
            raise ValueError(f"beam {self._counts.argmin()} has no samples; every beam needs some")
        sums, totals = correlator.sums(), correlator.totals()
        self._sums = sums if totals is None else _without_dc(sums, totals, self._counts)
        self._means, self._fixed = correlator.means()
        return self

    def _rewire(self, order: tuple[int, ...], conjugate: bool) -> "Correlations":
        """Reorder and conjugate the chains. Values only move and change sign, which is exact."""
        sources, signs = rewiring(order, conjugate)

        def move(packed: Array) -> Array:
            moved = packed.reshape(len(packed), -1).take(sources, axis=1)
            return np.asarray((moved * signs).reshape(packed.shape))

        other = copy.copy(self)
        other._means = move(self._means)
        if self._fixed is not None:
            other._fixed = move(self._fixed[0]), self._fixed[1]
        if "matrices" in vars(self):
            other.matrices = checks.frozen(unpack(move(pack(self.matrices))))
        else:
            other._sums = move(self._sums)
        return other

    def _sample_warnings(self, plan: Plan) -> tuple[str, ...]:
        return self._warnings + (self._excerpt.warnings(plan) if self._excerpt else ())

    @cached_property
    def matrices(self) -> Array:
        """Complex (beams, chains, chains). A Q15 sample s counts as s / 32768."""
        unit = 1.0 if self._fixed is None else 2.0**-30
        return checks.frozen(unpack(self._sums * unit / self._counts[:, None, None]))

    @property
    def snapshots(self) -> Array:
        """The number of snapshots in each beam."""
        return self._counts.astype(np.int64)

    def __repr__(self) -> str:
        beams, chains, _ = self._means.shape
        return f"<Correlations of {chains} chains in {beams} beams>"


def _snapshot_counts(snapshots: ArrayLike, beams: int) -> Array:
    counts = checks.finite_array("snapshots", snapshots, np.float64)
    if counts.shape not in ((), (beams,)):
        raise ValueError(f"snapshots must be one number or {beams}, not of shape {counts.shape}")
    if ((counts < 1) | (counts > _core.MAX_SNAPSHOTS) | (counts % 1 != 0)).any():
        raise ValueError("every beam needs a whole number of snapshots, from 1 to 2^32 - 1")
    return np.full(beams, counts).astype(np.uint32)


@lru_cache(maxsize=4)
def rewiring(order: tuple[int, ...], conjugate: bool) -> tuple[Array, Array]:
    """For each packed value of the aligned chains: its index among the recorded ones, its sign."""
    places = np.arange(1, len(order) ** 2 + 1).reshape(len(order), -1)
    matrix = unpack(places)[np.ix_(order, order)]
    moved = pack(matrix.conj() if conjugate else matrix).ravel()
    return abs(moved).astype(np.intp) - 1, np.sign(moved).astype(np.int8)


def _without_dc(sums: Array, totals: Array, counts: Array) -> Array:
    """Packed sums less each chain's mean, in float64 for `Correlations.matrices`."""
    total = totals.astype(float).view(complex)
    centred = sums - pack(total / counts[:, None, None] * total.conj().swapaxes(1, 2))
    powers = np.einsum("qnn->qn", centred)
    powers[:] = np.maximum(powers, 0)  # rounding can take a constant chain below zero
    return np.asarray(centred)


def by_port(plan: Plan, aligned: Correlations) -> list[tuple[Plan, Correlations]]:
    """Return each port's plan, with the correlations among its own chains."""
    if plan.polarizations == 1:
        return [(plan, aligned)]
    halves = slice(plan.chains // 2), slice(plan.chains // 2, None)
    sweeps = (Correlations(aligned.matrices[:, own, own], aligned.snapshots) for own in halves)
    return list(zip(port_plans(plan), sweeps, strict=True))


def _way_out(plan: Plan, correlations: Correlations) -> str:
    """Name the likely reason why the correlations have another shape than the plan's."""
    shape = (*correlations._means.shape[:2], int(correlations.snapshots.max()))
    if shape[:2] == (plan.beams, 2 * plan.chains) and plan.polarizations == 1:
        return f". If those are of two polarisations, give the plan {option('polarizations', 2)}"
    for axes in permutations(range(3)):
        if (shape[axes[0]], shape[axes[1]]) == (plan.beams, plan.chains) and not in_command():
            return (
                ". The axes must be (beams, chains, snapshots): if yours are in another order, "
                f"correlate samples.transpose{axes}"
            )
    return ""


def align(plan: Plan, correlations: Correlations, chosen: int | None = None) -> Correlations:
    """Return the correlations as the estimators take them, or refuse what the plan cannot give.

    With `chosen`, they are of only so many of the plan's beams.
    """
    check_plan(plan)
    if not isinstance(correlations, Correlations):
        powers = ", or give linear powers as hscm.Correlations(powers, snapshots)"
        raise TypeError(
            f"expected hscm.Correlations, not {type(correlations).__name__}; "
            f"pass samples through hscm.correlate() first{powers * (plan.chains == 1)}"
        )
    beams, chains, _ = correlations._means.shape
    if chosen is not None and chosen != plan.beams and beams != chosen:
        raise ValueError(
            f"this update takes {chosen} of the plan's {plan.beams} beams, as next_beams lists "
            f"them; the capture has {beams}"
        )
    if beams != (chosen or plan.beams) or chains != plan.chains:
        raise ValueError(
            f"the plan has {plan.beams} beams on {plan.chains} chains; "
            f"the capture has {beams} beams on {chains} chains{_way_out(plan, correlations)}"
        )
    if plan.settle and not correlations._settled:
        raise ValueError(
            f"the plan drops {plan.settle} samples after each switch of the beam: call correlate "
            "with settle=plan.settle, or with settle=0 if they are gone already"
        )
    return (
        correlations._rewire(plan.chain_order, plan.conjugate)
        if plan.model.rewired
        else correlations
    )
