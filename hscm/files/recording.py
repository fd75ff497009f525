"""A recording of any format and length, as the correlations of its sweeps."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .. import _core, checks
from ..checks import Array
from ..clipping import ClipMeter
from ..correlation import Correlations
from ..receiver.plan import Plan, check_plan
from .atomic import PathLike
from .capture import Capture, Hints, Planner, Progress
from .formats import read_capture
from .mapped import BLOCK_BYTES
from .sigmf import verify
from .sweeps import Run, schedule
from .text import about


class Recording:
    """What `open_recording` returns. The samples stay in the file until they are needed.

    Attributes
    ----------
    plan
        The plan to give to `hscm.estimate`.
    sweeps
        The number of whole sweeps.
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
        self._capture = capture = read_capture(
            paths, hints, planner, snapshots is not None, progress
        )
        self._name = paths[0]
        with about(self._name):
            self.plan: Plan = _choose_plan(capture, planner)
            self._schedule = schedule(capture, self.plan, snapshots)
        beams, dwell = capture.sweep_shape or (0, 0)
        if hints.axes and beams > max(dwell, 8 * self.plan.subarray):
            capture.warnings.append(f"--axes gives {beams} beams of only {dwell} snapshots")
        self.sweeps: int = self._schedule.sweeps
        self._sample_rate = sample_rate or capture.sample_rate
        self._unverified = capture.checksums if checksum else []
        self._progress: Progress = lambda _: None
        frame = capture.read(capture.samples - 1, 1, 1)
        self._fixed, self._frame_bytes = frame.ndim == 4, frame.nbytes

    @property
    def times(self) -> Array | None:
        """Each sweep's start, in seconds after the first; None without a sample rate."""
        if self._sample_rate is None:
            return None
        starts = np.fromiter((runs[0].start for runs in self._schedule.runs()), float)
        if (segments := self._capture.segments) is not None:
            within = np.searchsorted(segments.starts, starts, "right") - 1
            starts += (segments.clock - segments.starts)[within]
        return np.asarray((starts - starts[0]) / self._sample_rate)

    def correlations(self, *, remove_dc: bool = False) -> Iterator[Correlations]:
        """Correlate each sweep in turn. `remove_dc` is as in `hscm.correlate`."""
        self._verify()
        for index, runs in enumerate(self._schedule.runs()):
            with about(f"{self._name}, sweep {index}"):
                sweep = self._correlate(iter(runs), remove_dc)
            yield sweep

    def average(self, *, remove_dc: bool = False) -> Correlations:
        """Correlate all the sweeps as one, for a scene that holds still."""
        self._verify()
        with about(self._name):
            return self._correlate((r for runs in self._schedule.runs() for r in runs), remove_dc)

    def __repr__(self) -> str:
        return f"<Recording of {self.sweeps} sweeps, {self.plan}>"

    def _work(self) -> int:
        """The total that `_progress` reaches over one pass."""
        hashed = sum(checksum.data.size for checksum in self._unverified)
        return hashed + self._schedule.samples * self._frame_bytes

    def _verify(self) -> None:
        for checksum in self._unverified:
            with about(self._name):
                verify(checksum, self._progress)
        self._unverified = []

    def _blocks(self, runs: Iterator[Run]) -> Iterator[tuple[int, Array]]:
        """Give (first beam, settled samples): several short beams, or a piece of a long one."""
        read, settle = self._capture.read, self.plan.settle
        most = max(BLOCK_BYTES // self._frame_bytes, 1)
        for start, dwell, beam, beams in runs:
            step = max(most // dwell, 1)
            for done in range(0, beams, step):
                for first in range(0, dwell, most):
                    block = read(
                        start + done * dwell + first,
                        min(step, beams - done),
                        min(most, dwell - first),
                    )
                    self._progress(block.nbytes)
                    yield beam + done, block[:, :, max(settle - first, 0) :]

    def _correlate(self, runs: Iterator[Run], remove_dc: bool) -> Correlations:
        correlator = _core.Correlator(
            self._fixed, self.plan.chains, self.plan.beams, None, remove_dc
        )
        meter = ClipMeter()
        for beam, block in self._blocks(runs):
            meter.add(block)  # first, since its plain pass fills the cache faster than a kernel
            correlator.add(beam, block)
        sweep = Correlations._from_correlator(correlator)
        sweep._warnings = (*self._capture.warnings, *self._schedule.warnings, *meter.warnings)
        return sweep

    def _first_sweep(self) -> Array:
        """The samples as `hscm.correlate` takes them, settling included."""
        self._verify()
        runs = sorted(next(self._schedule.runs()), key=lambda run: run.beam)
        if len({run.dwell for run in runs}) > 1 or sum(run.beams for run in runs) > self.plan.beams:
            raise ValueError(f"{self._name}: this needs one stretch of one length for each beam")
        return np.concatenate([self._capture.read(run.start, run.beams, run.dwell) for run in runs])


def _same_weights(first: Plan, second: Plan) -> bool:
    if np.array_equal(first.model.network.members, second.model.network.members):
        return np.allclose(first.weights, second.weights, atol=0)
    return np.allclose(first.network, second.network, atol=0)


def _choose_plan(capture: Capture, planner: Planner) -> Plan:
    sizes = {"chains": capture.channels}
    if capture.sweep_shape is not None:
        sizes["beams"] = capture.sweep_shape[0]
    own, plan = capture.plan, planner(capture.plan, sizes)
    if own is not None and own.model.sizes != plan.model.sizes:
        sizes_of = "{} antennas, {} chains and {} beams".format
        theirs, ours = sizes_of(*own.model.sizes), sizes_of(*plan.model.sizes)
        raise ValueError(f"it was recorded with {theirs}; the plan has {ours}")
    if own is not None and own != plan and not _same_weights(own, plan):
        raise ValueError("it was recorded with other weights than the plan's; use its own plan")
    listed = plan.kind == "custom" or plan.arguments.keys() & {"beam_angles", "weights"}
    if plan.antennas == plan.chains > 1 and not (own or capture.sweep_shape or listed):
        raise ValueError(
            "for a fully digital array give --beam-angles 0. The standard sweep would take every "
            "other channel as inverted; if that is so, give --beam-angles -90"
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
    checksum: bool = True,
) -> Recording:
    """Open SigMF, NumPy, MATLAB, CSV or raw samples, as the file's suffix tells.

    Errors name these arguments as the flags of ``hscm estimate``, such as ``--axes``.

    Parameters
    ----------
    path
        One file, or one for each chain.
    plan
        Needed unless the file is SigMF that holds its plan.
    snapshots
        In each beam, after the plan's `settle`. Without it, a file that does not mark its beams is
        one sweep.
    sample_rate
        In hertz, for `Recording.times`.
    datatype
        Of raw samples, by SigMF's name, such as ``"ci16_be"``; or of the ADC codes in a CSV file.
    axes
        An array's, in order, such as ``"snapshots,chains,beams"``.
    variable
        The array of a .npz or .mat file, or the recording of a SigMF archive.
    columns
        Each chain's I and Q in a CSV file, by name or by number from 1, such as ``"3,4,5,6"``.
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
    """
    if plan is not None:
        check_plan(plan)

    def planner(own: Plan | None, _sizes: object) -> Plan:
        chosen = plan or own
        if chosen is None:
            raise ValueError("it does not hold its plan; give one")
        return chosen

    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [*map(Path, path)]
    hints = Hints(datatype, axes, variable, columns)
    return Recording(paths, planner, hints, snapshots, sample_rate, checksum)
