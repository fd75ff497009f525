"""Telling from the samples alone whether a chain has a DC offset."""

import numpy as np

from ..checks import Array
from ..options import option
from ..receiver.plan import Plan
from .band import as_complex
from .sample_format import SampleFormat
from .steady import is_all_the_signal, is_plane_wave

BEAMS_TO_SHOW = 3  # in fewer, the correlations alone do not tell an offset from a source
_PIECES = 16  # of a window. Their means show what chance gives, whatever the signal's spectrum.
_VALUES = 2**18  # looked at in all, over the beams and chains
_AT_ONCE = _VALUES // _PIECES  # values that are converted together, which bounds the memory
_EXCERPT_VALUES = 12_000  # over the beams and chains: under 100 KB, and microseconds to copy
_LEAST_EXCERPT = 256  # samples of a chain
_MOST_WINDOWS = 64  # of a beam
_FALSE_ALARMS = 1e-7
_LEAST_POWER = 1e-6  # of a chain's; less may be rounding
_STEADY = 0.25  # of the mean's power, by which it may vary from beam to beam


class DcMeter:
    """Looks in the first samples of each beam for a mean that chance does not explain.

    An offset is the same in every beam, and a source at 0 Hz is not. In a beam or two, only
    the pattern over the chains can tell which.
    """

    def __init__(self, plan: Plan) -> None:
        beams, chains = plan.beams, plan.chains
        self._plan = plan
        self._start: Array | None = None  # of the samples, where there are few beams
        self._sums = np.zeros((beams, chains, _PIECES), complex)
        self._energy = np.zeros(chains)  # of the first pieces
        self._counts = np.zeros(beams, int)  # the samples in each piece
        self._windows = np.zeros(beams, int)
        self._wanted = max(_VALUES // self._sums.size, 4)
        self._warnings: tuple[str, ...] | None = None

    def add(self, beam: int, block: Array, format: SampleFormat | None = None) -> None:
        """Take (beams, chains, samples) as the kernels do, from `beam` on."""
        length = min(self._wanted - self._counts[beam], block.shape[2] // _PIECES)
        if length <= 0 or self._windows[beam] >= _MOST_WINDOWS:
            return
        beams = slice(beam, beam + len(block))
        self._windows[beams] += 1
        window = block[:, :, : length * _PIECES]
        pieces = window.reshape(*window.shape[:2], _PIECES, length, *window.shape[3:])

        def values(start: int, count: int) -> Array:
            some = pieces[:, :, start : start + count]
            return as_complex(some if format is None else format._full_scale(some))

        step = max(_AT_ONCE // (len(block) * block.shape[1] * length), 1)
        with np.errstate(all="ignore"):  # the kernels report what is not finite
            sums = np.concatenate([values(n, step).sum(3) for n in range(0, _PIECES, step)], 2)
            first = values(0, 1)
            energy = sum(np.einsum("qnpk,qnpk->n", part, part) for part in (first.real, first.imag))
        if np.isfinite(sums).all():
            self._sums[beams] += sums
            self._energy += energy
            self._counts[beams] += length
            self._warnings = None
            if self._start is None and self._plan.beams < BEAMS_TO_SHOW:
                start = window[0, :, :_LEAST_EXCERPT]
                start = as_complex(start if format is None else format._full_scale(start))
                self._start = start.astype(complex)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self._warnings is None:
            self._warnings = self._judge()
        return self._warnings

    def _judge(self) -> tuple[str, ...]:
        if not self._counts.all():
            return ()
        means = self._sums / self._counts[:, None, None]
        if not self._has_offset(means) or is_plane_wave(self._plan, means.mean(2)):
            return ()
        if self._start is not None and is_all_the_signal(self._start):
            return (
                "the samples hold only a steady mean and noise. That is right for repeated channel "
                "estimates or a carrier at 0 Hz; otherwise it is a DC offset, and no source",
            )
        return (
            "a chain's samples have a steady mean. Unless that is your signal, at 0 Hz, it is a DC "
            f"offset, which can make a false source; remove it with {option('remove_dc', True)}",
        )

    def _has_offset(self, means: Array) -> bool:
        chains = len(self._energy)
        by_piece = means.sum(0) / len(means)
        power = abs(by_piece.sum(1) / _PIECES) ** 2
        variance = (abs(by_piece) ** 2).sum(1) / _PIECES - power
        # Under chance, the power over its variance has Fisher's F(2, 2 (pieces - 1)) distribution.
        odds = (chains / _FALSE_ALARMS) ** (1 / (_PIECES - 1)) - 1
        significant = power > odds * variance
        if not significant.any():
            return False
        large = power > _LEAST_POWER * self._energy / self._counts.sum()
        between_beams = means.mean(2).var(0) - means.var(2, ddof=1).mean(0) / _PIECES
        return bool((significant & large & (between_beams < _STEADY * power)).any())


class Excerpt:
    """A copy of each beam's first samples, so that `correlate` need not wait for a `DcMeter`."""

    def __init__(self, beams: int, chains: int, format: SampleFormat | None) -> None:
        self._blocks: list[list[Array]] = [[] for _ in range(beams)]
        self._room = [max(_EXCERPT_VALUES // (beams * chains), _LEAST_EXCERPT)] * beams
        self._format = format

    def add(self, beam: int, block: Array) -> None:
        """Take (chains, samples) as the kernels do."""
        if count := min(self._room[beam], block.shape[1]):
            self._blocks[beam].append(block[:, :count].copy())
            self._room[beam] -= count

    def warnings(self, plan: Plan) -> tuple[str, ...]:
        meter = DcMeter(plan)
        for beam, blocks in enumerate(self._blocks):
            meter.add(beam, np.concatenate(blocks, 1)[None], self._format)
        return meter.warnings
