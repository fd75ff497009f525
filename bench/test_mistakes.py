"""How often a mistake in the plan is named, and how often a correct receiver is blamed."""

import numpy as np
import pytest

import hscm
from hscm.study.field import FIELD_SCENES, MISTAKES, field_scene

TRIALS = 300
PLANS = {"line": hscm.Plan(64, 4), "panel": hscm.Plan.panel((8, 16), (4, 4))}
NAMES = {
    "conjugation": "(conjugate=True)",
    "shifter-sign": "plan.weights.conj()",
    "chain-order": "chain_order=",
    "reversed": "plan.weights[..., ::-1]",
    "rotated": "rotated by",
    "chain-phases": "(gains=",
    "dc-offset": "remove_dc=True",
}


def warnings_of(scene, plan, seed, mistake=None):
    draw = field_scene(scene, plan, np.random.default_rng(seed), mistake=mistake)
    return " ".join(hscm.estimate(draw.plan, draw.sweep).warnings)


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize("kind", PLANS)
def test_a_mistake_is_named(report, kind, mistake):
    texts = (warnings_of("plain", PLANS[kind], seed, mistake) for seed in range(TRIALS))
    named = sum(NAMES[mistake] in text for text in texts)
    report(f"{kind}, {mistake}: named in {named} of {TRIALS}")
    assert named >= 0.9 * TRIALS


@pytest.mark.parametrize("kind", PLANS)
def test_a_correct_receiver_is_not_blamed(report, kind):
    """The trials take the field scenes in turn."""
    scenes = list(FIELD_SCENES)
    texts = (warnings_of(scenes[seed % len(scenes)], PLANS[kind], seed) for seed in range(TRIALS))
    blamed = sum("does not match" in text or "DC offset" in text for text in texts)
    report(f"{kind}, correct: blamed in {blamed} of {TRIALS}")
    assert blamed <= 0.01 * TRIALS
