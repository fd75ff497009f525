"""From the stretches of a capture to correlations, a block at a time."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ...checks import Array
from ...correlation import Correlations
from ...correlation.band import BandCorrelator, as_complex
from ...correlation.clipping import ClipMeter
from ...correlation.dc import DcMeter
from ...correlation.unused import has_unused, used_by_beam
from ...options import option
from ...receiver.plan import Plan
from ..capture import Capture, Progress
from ..storage.mapped import BLOCK_BYTES
from .schedule import Run, Schedule


class Summer(NamedTuple):
    """How a capture is correlated."""

    capture: Capture
    plan: Plan
    progress: Progress
    remove_dc: bool
    band: ArrayLike | None
    shortest: int  # snapshots in a beam
    snapshots: int | None  # behind each matrix of a capture that is ready
    dc: DcMeter  # serves all the sweeps

    def band_correlator(self, beams: int) -> BandCorrelator | None:
        if self.band is None:
            return None
        shape = beams, self.plan.chains, self.shortest
        return BandCorrelator(self.band, self.capture.sample_rate, shape, self.remove_dc)

    def check(self, schedule: Schedule, pooled: bool) -> None:
        """Refuse what must fail or mislead, before a sample is read. `pooled` sweeps are one."""
        if self.capture.real and (self.band is None or np.min(np.asarray(self.band)) <= 0):
            raise ValueError(
                "it has one channel for each of the plan's chains, and not I and Q. If they are "
                f"real signals, give {option('band')} above 0 Hz, to shut out their mirror images"
            )
        ready = self.capture.ready
        each, settle = (self.snapshots or 1, 0) if ready else (1, self.plan.settle)
        if self.capture.pipe or self.band is not None:  # neither tells its snapshots ahead
            return
        if schedule.samples * each <= _core.MAX_SNAPSHOTS:
            return
        counts = np.zeros(self.plan.beams)
        for runs in schedule.runs():
            counts *= pooled
            for run in runs:
                counts[run.beam : run.beam + run.beams] += (run.dwell - settle) * each
            if counts.max() > _core.MAX_SNAPSHOTS:
                raise ValueError(
                    f"a beam is limited to {_core.MAX_SNAPSHOTS} snapshots in one result, and has "
                    "more; cut the recording into shorter sweeps, and take the sweeps one by one"
                )

    def correlate(self, runs: Iterable[Run], chosen: list[int] | None = None) -> Correlations:
        """Give a matrix for each of the plan's beams, or for each of the `chosen` ones."""
        if self.capture.ready:
            return self._ready(runs)
        capture, plan, meter = self.capture, self.plan, ClipMeter()
        beams = plan.beams if chosen is None else len(chosen)
        band = self.band_correlator(beams)
        fixed = capture.fixed and getattr(capture.segments, "phases", None) is None
        correlator = band or _core.Correlator(fixed, plan.chains, beams, None, self.remove_dc)
        keeps_dc = not self.remove_dc if band is None else band.keeps_dc
        for beam, start, block, unsettled in self._blocks(runs, band):
            for index, part in _parts(block[:, :, unsettled:], band):
                meter.add(part)  # first: its plain pass fills the cache faster
                if keeps_dc:
                    self.dc.add(beam + index, part)
            row = beam if chosen is None else chosen.index(beam)
            for index, part in _parts(aligned(capture, start, block)[:, :, unsettled:], band):
                correlator.add(row + index, part if band is None else as_complex(part))
        if isinstance(correlator, BandCorrelator):
            sweep = Correlations(*correlator.result())
        else:
            sweep = Correlations._from_correlator(correlator)
        sweep._warnings = meter.warnings + self.dc.warnings
        return sweep

    def _blocks(
        self, runs: Iterable[Run], band: BandCorrelator | None
    ) -> Iterator[tuple[int, int, Array, int]]:
        """Give several short beams, or a piece of a long one.

        With each come its first beam, its first sample, and how many samples have yet to settle.
        """
        read, settle = self.capture.read, self.plan.settle
        most = max(BLOCK_BYTES // sample_bytes(self.capture), 1)
        for start, dwell, beam, beams in runs:
            step = max(most // dwell, 1)
            pieces = [(0, dwell)]
            if dwell > most:
                even = band and band.pieces(settle, dwell)
                pieces = even or [*pairwise([*range(0, dwell, most), dwell])]
            for done in range(0, beams, step):
                for first, end in pieces:
                    place = start + done * dwell + first
                    block = read(place, min(step, beams - done), end - first)
                    self.progress(block.nbytes)
                    yield beam + done, place, block, max(settle - first, 0)

    def _ready(self, runs: Iterable[Run]) -> Correlations:
        chains = self.plan.chains
        sums = np.zeros((self.plan.beams, chains**2), complex)
        counts = np.zeros(self.plan.beams, np.int64)
        with np.errstate(all="ignore"):
            for start, dwell, beam, beams in runs:
                sums[beam : beam + beams] += self.capture.read(start, beams, dwell).sum(2)
                counts[beam : beam + beams] += dwell
            means = (sums / counts[:, None]).reshape(-1, chains, chains)
        if (bad := ~np.isfinite(means).all((1, 2))).any():
            raise ValueError(
                f"a value of beam {bad.argmax()}, counted from 0, is empty, NaN or infinite; "
                "measure it again, or leave that beam out of the file and the plan"
            )
        return Correlations(means, counts * (self.snapshots or 1))


def _parts(block: Array, band: BandCorrelator | None) -> Iterable[tuple[int, Array]]:
    """Give the block whole, or beam by beam without its unused snapshots. A band needs them all."""
    if band is None and has_unused(block):
        return enumerate(kept[None] for kept in used_by_beam(block))
    return [(0, block)]


def sample_bytes(capture: Capture) -> int:
    """The size of one sample of every channel, as the kernels take it."""
    return capture.channels * (4 if capture.fixed else 8)


def aligned(capture: Capture, start: int, block: Array) -> Array:
    """Take out the phase offsets that the segments state."""
    segments = capture.segments
    if segments is None or segments.phases is None:
        return block
    blocks, _, count = block.shape[:3]
    places = np.arange(start, start + blocks * count).reshape(blocks, count)
    within = np.maximum(np.searchsorted(segments.starts, places, "right") - 1, 0)
    first, last = within[0, 0], within[-1, -1]
    turns = np.exp(-1j * np.radians(segments.phases[first : last + 1])).astype(np.complex64)
    with np.errstate(over="ignore", invalid="ignore"):  # the kernels report what is not finite
        return np.asarray(as_complex(block) * turns[within - first].swapaxes(1, 2))


def pool(sweeps: Iterable[Correlations]) -> Correlations:
    """Join sweeps, weighting each beam by its snapshots."""
    sums, counts, warnings = np.zeros(1), np.zeros(1, np.int64), dict[str, None]()
    for sweep in sweeps:
        sums = sums + sweep.matrices * sweep.snapshots[:, None, None]
        counts = counts + sweep.snapshots
        warnings |= dict.fromkeys(sweep._warnings)
    pooled = Correlations(sums / counts[:, None, None], counts)
    pooled._warnings = tuple(warnings)
    return pooled
