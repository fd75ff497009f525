"""Samples in another shape than the plan's are refused with the way out."""

import re
from itertools import permutations

import numpy as np
import pytest

import hscm

PLAN = hscm.Plan(16, 4)
SAMPLES = hscm.simulate(PLAN, [20], 10, 30, seed=1)


@pytest.mark.parametrize("axes", [*permutations(range(3))][1:])
def test_the_transposition_that_is_named_mends_the_axes(axes):
    wrong = SAMPLES.transpose(axes)
    with pytest.raises(ValueError, match="transpose") as refusal:
        hscm.estimate(PLAN, hscm.correlate(wrong))
    named = re.findall(r"\d", str(refusal.value).split("transpose")[1])
    assert np.array_equal(wrong.transpose([*map(int, named)]), SAMPLES)


def test_unused_subcarriers_along_another_axis_point_to_the_axes():
    samples = np.where(np.arange(30) == 15, np.nan, SAMPLES).swapaxes(1, 2)
    with pytest.raises(ValueError, match=r"\(7, 30, 4\), are \(beams, chains, snapshots\)"):
        hscm.correlate(samples)


def test_twice_the_chains_point_to_two_polarisations():
    samples = hscm.simulate(PLAN.replace(polarizations=2), [20], seed=1)
    with pytest.raises(ValueError, match="polarizations=2"):
        hscm.estimate(PLAN, hscm.correlate(samples))
