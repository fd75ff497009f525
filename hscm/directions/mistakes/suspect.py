"""A mistake that may have been made, and the quick fit that puts it to the test."""

from typing import NamedTuple

import numpy as np

from ... import _core
from ...checks import Array
from ...correlation import Correlations
from ...receiver.plan import Plan
from ..likelihood import fit
from ..result import Found

FEW_SOURCES = 4  # in a quick fit, at first; the strongest show a mistake best


class Suspect(NamedTuple):
    """The plan and the aligned sweep that are right if `cause` holds."""

    cause: str
    remedy: str  # the setting that states it
    plan: Plan
    sweep: Correlations
    expected_flags: int = 0  # that may remain, as the correction is rough


def quick_fit(plan: Plan, sweep: Correlations, most: int = FEW_SOURCES) -> Found:
    """Fit steady points. Any other effect, or doubt, could make a wrong plan pass for right."""
    return fit(plan, sweep, options=_core.PLAIN | _core.NO_DOUBT, most=most)


def beam_scales(sweep: Correlations) -> Array:
    """Return 1 over each beam's power, with which the quiet beams count too: (beams, 1, 1)."""
    powers = sweep.matrices.trace(0, 1, 2).real
    return np.asarray(1 / np.where(powers > 0, powers, np.inf)[:, None, None])
