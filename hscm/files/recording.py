"""A recording of any format and length, as the correlations of its sweeps."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Array
from ..correlation import Correlations
from ..correlation.dc import DcMeter
from ..directions.result import Estimate
from ..directions.series import Sweep, finder, whole
from ..options import option
from ..receiver.plan import Plan, check_plan
from .atomic import PathLike
from .capture import Capture, Hints, Planner, Progress, Request
from .formats.choice import name_of, read_capture
from .formats.sigmf import verify
from .storage.text import about
from .sweeps.geometry import compare_geometry
from .sweeps.schedule import schedule
from .sweeps.summing import Summer, aligned, pool, sample_bytes

Report: TypeAlias = Callable[[str], None]  # takes a sentence about a sweep that is left out
_LONGEST_GAP = 2**31  # in sweeps, as a tracker takes it


def _warn(text: str) -> None:
    warnings.warn(text, RuntimeWarning, stacklevel=4)


class Recording:
    """What `open_recording` returns. The samples stay in the file until they are needed.

    Attributes
    ----------
    plan
        The plan to give to `hscm.estimate`.
    sweeps
        The number of whole sweeps; 0 for a pipe, whose length is unknown.
    """

    def __init__(
        self,
        paths: list[Path],
        planner: Planner,
        hints: Hints,
        snapshots: int | None,
        sample_rate: float | None,
        checksum: bool,
        progress: Progress = lambda _: None,
    ) -> None:
        if snapshots is not None:
            snapshots = checks.integer("snapshots", snapshots, 1, _core.MAX_SNAPSHOTS)
        if sample_rate is not None:
            sample_rate = checks.real("sample_rate", sample_rate, 1e-9)
        request = Request(hints, planner, len(paths), snapshots, progress)
        self._capture = capture = read_capture(paths, request)
        self._name, self._snapshots = name_of(paths[0]), snapshots
        self._sample_rate = capture.sample_rate = sample_rate or capture.sample_rate
        with about(self._name):
            self.plan: Plan = _choose_plan(capture, planner)
            self._schedule = schedule(capture, self.plan, snapshots)
        beams, dwell = capture.beams or 0, capture.dwell or 0
        if hints.axes and not capture.ready and beams > max(dwell, 8 * self.plan.subarray):
            capture.warnings.append(
                f"{option('axes')} gives {beams} beams of only {dwell} snapshots"
            )
        geometry = compare_geometry(capture, self.plan)
        if capture.real:
            capture.warnings.append("each channel is taken as one real signal, and not as I or Q")
        self._warnings = (*capture.warnings, *geometry, *self._schedule.warnings)
        self._piped, self._drained = capture.pipe is not None, False
        self.sweeps: int = 0 if self._piped else self._schedule.sweeps
        self._unverified = capture.checksums if checksum else []
        self._progress: Progress = lambda _: None

    @property
    def times(self) -> Array | None:
        """Each sweep's start, in seconds after the first; None if the file does not tell."""
        starts = (runs[0].start for runs in self._schedule.runs())
        return None if self._piped else self._seconds(np.fromiter(starts, np.int64))

    @property
    def chosen_beams(self) -> list[list[int]] | None:
        """Each sweep's beams, where a tracker chose them; None if every sweep has the plan's."""
        if not self._schedule.chosen:
            return None
        return [[run.beam for run in runs] for runs in self._schedule.runs()]

    def correlations(
        self, *, remove_dc: bool = False, band: ArrayLike | None = None, skip_bad: bool = False
    ) -> Iterator[Correlations]:
        """Correlate each sweep in turn. `remove_dc` and `band` are as in `hscm.correlate`.

        A bad sweep, such as one with NaN, is an error, so that the results match `times` one for
        one. With `skip_bad` it is left out with a `RuntimeWarning`.
        """
        for sweep in self._sweeps(remove_dc, band, _warn if skip_bad else None):
            yield sweep.correlations

    def average(self, *, remove_dc: bool = False, band: ArrayLike | None = None) -> Correlations:
        """Correlate all the good sweeps as one, for a scene that holds still."""
        summer = self._summer(remove_dc, band, pooled=True)
        if not self._piped:
            with suppress(ValueError):  # a bad sweep, which the slower way below leaves out
                sweep = summer.correlate(run for runs in self._schedule.runs() for run in runs)
                sweep._warnings = (*self._warnings, *sweep._warnings)
                return sweep
        left_out: list[str] = []
        good = self._sweeps(remove_dc, band, left_out.append)
        sweep = pool(whole(self.plan, sweep) for sweep in good)
        more = [f"{len(left_out) - 3} more sweeps are left out"] * (len(left_out) > 4)
        sweep._warnings += (*left_out[: 4 - len(more)], *more)
        return sweep

    def estimates(
        self,
        sources: int | None = None,
        method: str = "ml",
        *,
        track: bool = False,
        remove_dc: bool = False,
        band: ArrayLike | None = None,
        **options: Any,
    ) -> Iterator[Estimate]:
        """Find the sources of each sweep in turn. A bad one is left out with a `RuntimeWarning`.

        Each result has the number of its `sweep`, and its `time`. With `track` the results come
        from one `hscm.Tracker`, and `sources` is its capacity. `remove_dc` and `band` are as in
        `hscm.correlate`, and the rest as in `hscm.estimate`. `open_recording` has an example.
        """
        find = finder(self.plan, sources, method, track, **options)
        for sweep in self._sweeps(remove_dc, band, _warn):
            yield find(sweep)

    def __repr__(self) -> str:
        return f"<Recording of {'piped' if self._piped else self.sweeps} sweeps, {self.plan}>"

    def _work(self) -> int | None:
        """The total that `_progress` reaches over one pass."""
        hashed = sum(checksum.data.size for checksum in self._unverified)
        return (
            None if self._piped else hashed + self._schedule.samples * sample_bytes(self._capture)
        )

    def _verify(self) -> None:
        for checksum in self._unverified:
            with about(self._name):
                verify(checksum, self._progress)
        self._unverified = []

    def _seconds(self, starts: Array) -> Array | None:
        """The times of these samples, by the receiver's count or else by the time stamps."""
        rate, segments = self._sample_rate, self._capture.segments
        if segments is None:
            return None if rate is None else (starts - starts[0]) / rate
        within = np.searchsorted(segments.starts, starts, "right") - 1
        since = (starts - segments.starts[within]).astype(float)
        if rate and segments.clock is not None:
            times = (segments.clock[within] - segments.clock[0] + since) / rate
        elif segments.stamps is not None and len(segments.stamps) > 1 and (rate or not since.any()):
            times = (segments.stamps[within] - segments.stamps[0]).round(6) + since / (rate or 1)
        else:
            return None if rate is None else (starts - starts[0]) / rate
        return np.asarray(times - times[0])

    def _summer(self, remove_dc: bool, band: ArrayLike | None, pooled: bool = False) -> Summer:
        """Refuse options that no sweep could take, and verify the file."""
        if self._capture.ready and (remove_dc or band is not None):
            name = option("remove_dc" if remove_dc else "band")
            raise ValueError(
                f"{name} needs samples, which {self._name} does not hold; leave it out"
            )
        shortest = self._schedule.shortest - self.plan.settle
        dc = DcMeter(self.plan)
        summer = Summer(
            self._capture, self.plan, self._progress, remove_dc, band, shortest, self._snapshots, dc
        )
        summer.band_correlator(self.plan.beams)
        with about(self._name):
            summer.check(self._schedule, pooled)
        self._verify()
        return summer

    def _sweeps(
        self, remove_dc: bool, band: ArrayLike | None, report: Report | None
    ) -> Iterator[Sweep]:
        """Without `report` a bad sweep is an error. So it is where no sweep is good."""
        if self._drained:
            raise ValueError(f"{self._name} is a pipe, and can be read only once")
        summer, times, rate = self._summer(remove_dc, band), self.times, self._sample_rate
        self._drained, good, fault = self._piped, False, None
        # Sweeps of chosen beams differ in length, so their times do not show a lost one.
        turns, previous = None if self._schedule.chosen else _turns(times), -1
        for number, runs in enumerate(self._schedule.runs()):
            chosen = [run.beam for run in runs] if self._schedule.chosen else None
            try:
                sweep = summer.correlate(runs, chosen)
                if report is not None and self.sweeps != 1 and not sweep._means.any():
                    raise ValueError("it is all zeros")
            except ValueError as error:
                fault = f"{self._name}, sweep {number}: {error}"
                if self.sweeps == 1:
                    raise ValueError(f"{self._name}: {error}") from error
                if report is None:
                    remedy = option("skip_bad", True)
                    raise ValueError(f"{fault}; {remedy} leaves it out") from error
                report(f"sweep {number} is left out: {error}")
                continue
            except EOFError:
                if good and self._capture.arrived() > runs[0].start:
                    (report or _warn)(f"sweep {number} is left out: the pipe ends within it")
                break
            sweep._warnings, good = (*self._warnings, *sweep._warnings), True
            piped_time = runs[0].start / rate if self._piped and rate else None
            time = piped_time if times is None else float(times[number])
            turn = number if turns is None else int(turns[number])
            yield Sweep(number, time, sweep, min(turn - previous, _LONGEST_GAP), chosen)
            previous = turn
        if not good:
            raise ValueError(fault or f"{self._name}: it ends before one whole sweep")

    def _first_sweep(self) -> Array:
        """The samples as `hscm.correlate` takes them, settling included."""
        runs = sorted(next(self._schedule.runs()), key=lambda run: run.beam)
        if self._capture.ready:
            raise ValueError(f"{self._name}: this needs samples; leave out {option('holds')}")
        if self._capture.real:
            raise ValueError(f"{self._name}: this needs I and Q, and it has one channel a chain")
        if len({run.dwell for run in runs}) > 1 or sum(run.beams for run in runs) > self.plan.beams:
            raise ValueError(f"{self._name}: this needs one stretch of one length for each beam")
        self._summer(False, None)
        capture = self._capture
        return np.concatenate(
            [
                aligned(capture, start, capture.read(start, beams, dwell))
                for start, dwell, _, beams in runs
            ]
        )


def _turns(times: Array | None) -> Array | None:
    """Number the sweeps as the receiver ran them, so that those it lost are counted too."""
    if times is None or len(times) < 2:
        return None
    steps = np.diff(times)
    if (usual := np.quantile(steps, 0.5, method="lower")) <= 0:
        return None
    return np.append(0, np.rint(np.clip(steps / usual, 1, _LONGEST_GAP)).cumsum())


def _same_weights(first: Plan, second: Plan) -> bool:
    if np.array_equal(first.model.network.members, second.model.network.members):
        return np.allclose(first.weights, second.weights, atol=0)
    return np.allclose(first.network, second.network, atol=0)


def _choose_plan(capture: Capture, planner: Planner) -> Plan:
    sizes: dict[str, Any] = {"chains": capture.channels}
    if capture.beams is not None:
        sizes["beams"] = capture.beams
    if capture.beam_angles is not None:
        sizes["beam_angles"] = capture.beam_angles
    own, plan = capture.plan, planner(capture.plan, sizes)
    if own is not None and own.model.sizes != plan.model.sizes:
        sizes_of = "{} antennas, {} chains and {} beams".format
        theirs, ours = sizes_of(*own.model.sizes), sizes_of(*plan.model.sizes)
        raise ValueError(f"it was recorded with {theirs}; the plan has {ours}")
    if own is not None and own != plan and not _same_weights(own, plan):
        raise ValueError("it was recorded with other weights than the plan's; use its own plan")
    listed = plan.kind == "custom" or plan.arguments.keys() & {"beam_angles", "weights"}
    if plan.antennas == plan.chains > 1 and not (
        own or (capture.beams and not capture.ready) or listed
    ):
        raise ValueError(
            f"for a fully digital array give the plan {option('beam_angles', [0])}. The standard "
            "sweep would take every other channel as inverted; if that is so, give "
            f"{option('beam_angles', [-90])}"
        )
    return plan


def open_recording(
    path: PathLike | Sequence[PathLike],
    plan: Plan | None = None,
    *,
    snapshots: int | None = None,
    sample_rate: float | None = None,
    datatype: str | None = None,
    axes: str | None = None,
    variable: str | None = None,
    columns: str | None = None,
    header_bytes: int | None = None,
    frame_samples: int | None = None,
    frame_header_bytes: int | None = None,
    iq_pairs: bool = False,
    holds: str | None = None,
    checksum: bool = True,
) -> Recording:
    """Open SigMF, NumPy, MATLAB, HDF5, WAV, CSV or raw samples, as the content or suffix tells.

    Parameters
    ----------
    path
        One file, or one for each chain. ``"-"`` is raw samples on standard input.
    plan
        Needed unless the file is SigMF that holds its plan.
    snapshots
        In each beam, after the plan's `settle`. Without it, a file that does not mark its beams is
        one sweep.
    sample_rate
        In hertz, for `Recording.times` and for a band.
    datatype
        Of raw samples, by SigMF's name, such as ``"ci16_be"``; or of the ADC codes in a CSV file.
    axes
        Of an array or of raw samples, the slowest first, such as ``"snapshots,chains,beams"``.
    variable
        The array of a .npz, .mat or HDF5 file, or the recording of a SigMF archive. A list such as
        ``"I,Q"`` or ``"rx1,rx2"`` gives the parts or the chains.
    columns
        Each chain's I and Q in a CSV file, by name or by number from 1, such as ``"3,4,5,6"``.
    header_bytes
        To pass over at the start of raw samples.
    frame_samples, frame_header_bytes
        Raw samples come in frames, each with this many samples of a chain after such a header.
    iq_pairs
        Raw samples come as two of I and then two of Q, as TI's DCA1000 writes them.
    holds
        ``"powers"``, ``"powers-db"`` or ``"correlations"``, where the file has those for each beam
        in place of samples. `snapshots` then says how many samples are behind each.
    checksum
        Check SigMF's hashes before the first correlation.

    Examples
    --------
    >>> import hscm
    >>> plan = hscm.Plan(antennas=16, chains=4)
    >>> hscm.files.write_recording("rec.sigmf-meta", plan, hscm.simulate(plan, [20], 10, seed=1))
    >>> recording = open_recording("rec.sigmf-meta")
    >>> hscm.estimate(recording.plan, recording.average()).angles.round(1).tolist()
    [20.0]
    >>> list(recording.correlations())
    [<Correlations of 4 chains in 7 beams>]
    >>> [(found.sweep, found.angles.round().tolist()) for found in recording.estimates()]
    [(0, [20.0])]
    """
    if plan is not None:
        check_plan(plan)

    def planner(own: Plan | None, _sizes: object) -> Plan:
        chosen = plan or own
        if chosen is None:
            raise ValueError("it does not hold its plan; give one")
        return chosen

    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [*map(Path, path)]
    layout = header_bytes, frame_samples, frame_header_bytes, iq_pairs or None
    hints = Hints(datatype, axes, variable, columns, *layout, holds)
    return Recording(paths, planner, hints, snapshots, sample_rate, checksum)
