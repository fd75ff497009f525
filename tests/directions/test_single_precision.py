"""The likelihood in float32. bench/test_accuracy.py measures its dynamic range."""

import numpy as np
import pytest

import hscm
from bench import single_precision
from bench.field_scenes import FIELD_SCENES, field_scene
from bench.field_trials import LINE
from hscm.study.scenes import SCENES
from tests.builds import host_library, run


@pytest.fixture(scope="module")
def find(tmp_path_factory, need_target):
    need_target("host")
    path = tmp_path_factory.mktemp("single") / "float.so"
    run("gcc", "-shared", *host_library(32), "-lm", "-o", path)
    return single_precision.load(path)


@pytest.mark.parametrize("name", ["three", "strong", "close", "near-far"])
def test_errors_are_at_the_bound_and_the_count_is_right(find, name):
    counted, ratio = single_precision.against_bound(find, SCENES[name], 100)
    assert counted >= 0.98
    assert 0.85 < ratio <= 1.15


@pytest.mark.parametrize("name", sorted(set(FIELD_SCENES) - {"spread", "squint"}))
def test_the_moves_work_in_it(find, name):
    """The two that are left out need more room, and the bandwidth, than this call has."""
    draw = field_scene(name, LINE, np.random.default_rng(1))
    assert find(LINE, draw.sweep).tolist() == pytest.approx(draw.angles, abs=0.25)


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_the_unit_of_the_samples_does_not_matter(find, scale):
    samples = hscm.simulate(LINE, *SCENES["three"], 1)
    expected = find(LINE, hscm.correlate(samples))
    assert find(LINE, hscm.correlate(samples * scale)).tolist() == pytest.approx(expected, abs=1e-3)
