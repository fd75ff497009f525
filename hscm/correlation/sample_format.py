"""How a converter's 16-bit words hold its codes."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..checks import Array


@dataclass(frozen=True, kw_only=True)
class SampleFormat:
    """How int16 or uint16 samples are coded, for `correlate` and `Accumulator`.

    The array itself gives the byte order and the layout, so a raw buffer needs no copy. For
    separate I and Q, (beams, chains, 2, snapshots), pass ``buffer.swapaxes(2, 3)``.

    Parameters
    ----------
    bits
        The width of a code. Full scale counts as 1, and the word's other bits may hold anything.
    shift
        How many bits lie below the code in its word.
    offset_binary
        Code 0 is the most negative. Otherwise codes are in two's complement.
    q_first
        The last axis is (Q, I).

    Examples
    --------
    >>> import hscm
    >>> words = np.array([[[[3072, 2048]]]], ">u2")  # half of full scale, and zero
    >>> sweep = hscm.correlate(words, format=SampleFormat(bits=12, offset_binary=True))
    >>> sweep.matrices.real.item()
    0.25
    """

    bits: int = 16
    shift: int = 0
    offset_binary: bool = False
    q_first: bool = False

    def __post_init__(self) -> None:
        bits = checks.integer("bits", self.bits, 1, 16)
        checks.integer(f"the shift of {bits} bits in a word of 16", self.shift, 0, 16 - bits)
        for name in ("offset_binary", "q_first"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {getattr(self, name)!r}")

    def _full_scale(self, words: Array) -> Array:
        """The codes as int16, with their sign in the highest bit, and I before Q."""
        unused = 16 - int(self.bits)
        words = words[..., ::-1] if self.q_first else words
        codes = words.astype(np.uint16) >> int(self.shift) << unused
        return np.asarray(codes ^ np.uint16(0x8000 if self.offset_binary else 0)).view(np.int16)
