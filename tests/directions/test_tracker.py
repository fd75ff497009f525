"""The tracker's filter, from Python. tests/firmware runs its blocks and its interrupts."""

import numpy as np
import pytest

import hscm
from bench.tracker_trials import PLAN, crossing_run, sweep_at


def follow(courses, seed=1, **options):
    random, tracker = np.random.default_rng(seed), hscm.Tracker(PLAN, **options)
    return [tracker.update(sweep_at(angles, random)) for angles in courses]


@pytest.mark.parametrize("seed", range(3))
def test_crossing_sources_keep_their_identities_while_a_third_comes_and_goes(seed):
    run = crossing_run(seed)
    assert run.held
    assert run.picked_up <= 5
    assert run.dropped <= 10
    assert np.sqrt(np.mean(run.sigmas**2)) <= 0.8


@pytest.mark.parametrize("rate", [0.05, 0.3])
def test_a_sudden_turn_does_not_lose_the_track(rate):
    course = 10 + rate * (20 - abs(np.arange(40) - 20))
    results = follow([[-30, angle] for angle in course])
    assert all(found.ids.tolist() == [0, 1] for found in results)
    np.testing.assert_allclose([found.angles[1] for found in results], course, atol=0.06)
    assert [results[19].rates[1], results[-1].rates[1]] == pytest.approx([rate, -rate], abs=0.005)


def test_the_filters_errors_are_honest():
    results = follow([[-30, 10 + 0.02 * sweep] for sweep in range(120)])[20:]
    errors = [found.angles - [-30, 10.4 + 0.02 * sweep] for sweep, found in enumerate(results)]
    sigmas = np.divide(errors, [found.std for found in results])
    assert 0.6 < np.sqrt(np.mean(sigmas**2)) < 1.2


def test_a_source_seen_once_is_not_listed_and_one_that_returns_is_new():
    results = follow([[10]] * 3 + [[10, 40]] + [[10]] * 2 + [[]] * 6 + [[10]] * 2)
    assert [found.ids.tolist() for found in results] == [[0]] * 10 + [[]] * 3 + [[1]]


def test_a_gap_is_bridged_by_the_rate():
    random, tracker = np.random.default_rng(1), hscm.Tracker(PLAN)
    for sweep in range(10):
        tracker.update(sweep_at([0.2 * sweep], random))
    found = tracker.update(sweep_at([0.2 * 39], random), elapsed=30)
    assert found.ids.tolist() == [0]
    assert [*found.angles, *found.rates] == pytest.approx([7.8, 0.2], abs=0.02)


def test_a_panel_is_tracked_in_both_angles():
    plan, random = hscm.Plan.panel((8, 16), (4, 4)), np.random.default_rng(1)
    tracker = hscm.Tracker(plan)
    for sweep in range(15):
        samples = hscm.simulate(plan, [0.2 * sweep], 10, 200, random, elevations=[-0.1 * sweep])
        found = tracker.update(hscm.correlate(samples))
    assert [*found.rates, *found.elevation_rates] == pytest.approx([0.2, -0.1], abs=0.01)


def test_a_circle_is_tracked_through_the_back():
    places = 0.38 * np.exp(2j * np.pi * np.arange(5) / 5)
    plan = hscm.Plan.custom(np.c_[places.real, places.imag, np.zeros(5)], np.eye(5)[None])
    random, tracker = np.random.default_rng(1), hscm.Tracker(plan)
    for angle in (np.arange(170, 191, 2) + 180) % 360 - 180:
        found = tracker.update(hscm.correlate(hscm.simulate(plan, [angle], 20, 200, random)))
    assert found.ids.tolist() == [0]
    assert [*found.angles, *found.rates] == pytest.approx([-170, 2], abs=0.3)


def test_a_bad_sweep_is_refused_and_leaves_the_tracks_as_they_were():
    sweeps = [sweep_at([0.1 * step], np.random.default_rng(step)) for step in range(4)]
    plain, disturbed = hscm.Tracker(PLAN), hscm.Tracker(PLAN)
    for sweep in sweeps:
        with pytest.raises(ValueError, match="all zeros"):
            disturbed.update(hscm.correlate(np.zeros((31, 4, 9), complex)))
        assert disturbed.update(sweep).rows() == plain.update(sweep).rows()


def test_a_small_budget_finds_the_sources_over_several_sweeps():
    results = follow([[-31, 8, 42]] * 12, budget=400)
    assert any("budget" in text for text in results[0].warnings)
    assert results[-1].angles.tolist() == pytest.approx([-31, 8, 42], abs=0.05)


def test_two_sources_that_cross_slowly_keep_both_tracks_while_they_show_as_one():
    results = follow([[10 + 0.004 * step, 10 - 0.004 * step] for step in range(-120, 121)])
    assert all(sorted(found.ids) == [0, 1] for found in results)


def follow_scenes(scenes, plan=PLAN):
    """Each scene is the angles, the SNR and any further options of `simulate`."""
    tracker = hscm.Tracker(plan)
    return [
        tracker.update(hscm.correlate(hscm.simulate(plan, angles, snr_db, 256, seed, **options)))
        for seed, (angles, snr_db, options) in enumerate(scenes)
    ]


@pytest.mark.parametrize("start", [10.6, 12], ids=["always close", "came close"])
def test_a_source_that_goes_is_dropped_though_its_neighbour_grows_louder(start):
    pairs = [([10, max(start - 0.1 * step, 10.6)], 10, {}) for step in range(30)]
    results = follow_scenes(pairs + [([10], 13, {})] * 8)
    assert results[-1].angles.tolist() == pytest.approx([10], abs=0.02)
    for found in results[30:]:
        assert abs(found.angles[0] - 10) < 4 * found.std[0] + 0.01


@pytest.mark.parametrize("later", [[10], [10, 10.8], [8, 13]])
def test_a_spread_source_that_becomes_points_loses_its_width(later):
    results = follow_scenes([([10.4], 10, {"spreads": [1]})] * 3 + [(later, 10, {})] * 8)
    assert results[2].effects == ("spread",)
    assert results[-1].effects == ()
    assert results[-1].angles.tolist() == pytest.approx(later, abs=0.03)


def test_a_spread_source_keeps_one_track():
    results = follow_scenes([([10], 10, {"spreads": [2]})] * 15)
    assert all(found.ids.tolist() == [0] for found in results)
    assert results[-1].spreads[0] == pytest.approx(2, rel=0.1)


def test_squinted_sources_are_two_tracks_again_after_they_cross():
    scenes = [([37 + 0.1 * step, 43 - 0.1 * step], 0, {}) for step in range(61)]
    last = follow_scenes(scenes + scenes[-1:] * 50, hscm.Plan(64, 4, bandwidth=0.03))[-1]
    assert last.angles.tolist() == pytest.approx([37, 43], abs=0.1)


def test_a_source_that_creeps_into_the_near_field_gets_its_distance_beside_one_that_is_there():
    distances = np.geomspace(1e5, 2000, 120)
    last = follow_scenes([([-20, 20], 10, {"distances": [400, far]}) for far in distances])[-1]
    assert last.distances.tolist() == pytest.approx([400, 2000], rel=0.1)


def test_a_track_does_not_coast_past_endfire():
    scenes = [([0, angle], 20, {}) for angle in range(80, 88)] + [([0], 20, {})] * 4
    assert follow_scenes(scenes, hscm.Plan(64, 4, spacing=0.4))[-1].angles[1] == pytest.approx(90)
