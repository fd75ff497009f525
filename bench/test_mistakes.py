"""How often a mistake in the plan is named, and how often a correct receiver is blamed."""

import itertools

import numpy as np
import pytest

import hscm
from bench.field_scenes import FIELD_SCENES, MISTAKES, field_scene

# The plan, the trials and the count that is given. A wrong panel takes seconds to count.
ARRAYS = {
    "line": (hscm.Plan(64, 4), 300, None),
    "panel": (hscm.Plan.panel((8, 16), (4, 4)), 36, 3),
}
NAMES = {
    "conjugation": "(conjugate=True)",
    "shifter-sign": "plan.weights.conj()",
    "chain-order": "chain_order=",
    "reversed": "plan.weights[..., ::-1]",
    "rotated": "rotated by",
    "chain-phases": "(gains=",
    "dc-offset": "remove_dc=True",
}


def warnings_of(kind, scenes, mistake=None):
    """The trials take the scenes in turn."""
    plan, trials, sources = ARRAYS[kind]
    for seed, scene in zip(range(trials), itertools.cycle(scenes)):
        draw = field_scene(scene, plan, np.random.default_rng(seed), mistake=mistake)
        yield " ".join(hscm.estimate(draw.plan, draw.sweep, sources).warnings)


@pytest.mark.parametrize("kind", ARRAYS)
def test_a_correct_receiver_is_not_blamed(report, kind):
    texts = warnings_of(kind, FIELD_SCENES)
    blamed = ["does not match" in text or "DC offset" in text for text in texts]
    report(f"{kind}, correct: blamed in {sum(blamed)} of {len(blamed)}")
    assert np.mean(blamed) <= 0.01


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize("kind", ARRAYS)
def test_a_mistake_is_named(report, kind, mistake):
    named = [NAMES[mistake] in text for text in warnings_of(kind, ["plain"], mistake)]
    report(f"{kind}, {mistake}: named in {sum(named)} of {len(named)}")
    assert np.mean(named) >= 0.9
