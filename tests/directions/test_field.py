"""Scenes from the field, each of which needs one move. bench/test_field.py runs many more."""

import numpy as np
import pytest

import hscm
from bench.array_trials import PLANS, bound_trials
from bench.field_scenes import FIELD_SCENES, city_scene, field_scene
from bench.field_trials import LINE, PANEL, SMALL, city_trials, field_trials, share_counted_as_one
from bench.site_trials import row_site

EFFECTS = {
    "spread": "spread",
    "squint": "spread",
    "near-field": "near field",
    "bursty": "unsteady",
    "fading": "unsteady",
    "close-reflection": "echoes",
    "reflections": "echoes",
    "drift": "unsteady",
}


def estimate(plan, angles, snr_db, seed=1, echoes=False, **scene):
    samples = hscm.simulate(plan, angles, snr_db, 256, seed, **scene)
    return hscm.estimate(plan, hscm.correlate(samples), echoes=echoes)


@pytest.mark.parametrize("name", FIELD_SCENES)
def test_a_scene_is_right_and_seldom_warns(name):
    shares = field_trials(name, LINE, 10)
    assert shares.right >= 0.9
    assert shares.warned <= 0.15
    assert shares.covered >= 0.8
    assert shares.size_error <= 0.2


@pytest.mark.parametrize("name", ["spread", "squint", "near-field", "bursty", "reflections"])
def test_a_panel_has_the_same_moves(name):
    shares = field_trials(name, PANEL, 3)
    assert (shares.right, shares.warned) == (1, 0)
    assert shares.size_error <= 0.2


@pytest.mark.parametrize("name", ["plain", *EFFECTS])
def test_the_effect_that_explains_a_scene_is_named_and_labels_follow_the_signals(name):
    draw = field_scene(name, LINE, np.random.default_rng(1))
    found = hscm.estimate(draw.plan, draw.sweep)
    assert found.effects == ((EFFECTS[name],) if name in EFFECTS else ())
    assert found.signals.tolist() == draw.signals.tolist()


@pytest.mark.parametrize("bandwidth_mhz", [0, 100])
def test_the_echoes_of_a_city_are_found(data_file, bandwidth_mhz):
    shares = city_trials(data_file("munich_paths.csv"), LINE, 15, bandwidth_mhz)
    assert shares.strongest >= 0.97
    assert shares.echoes >= 0.9
    assert shares.labelled >= 0.9 or bandwidth_mhz > 0
    assert shares.stray <= 0.02


def test_echoes_that_price_each_other_out_are_found_together(data_file):
    table = np.genfromtxt(data_file("munich_paths.csv"), delimiter=",", names=True)
    draw = city_scene(table, LINE, np.random.default_rng([1, 14]))  # 34 paths
    assert hscm.estimate(LINE, draw.sweep, echoes=True).misfit < 1.5


def test_a_panel_finds_each_user_of_a_city(data_file):
    assert city_trials(data_file("munich_paths.csv"), PANEL, 3, 20).strongest == 1


@pytest.mark.parametrize("name", PLANS)
def test_other_arrays_are_near_the_bound(name):
    counted, ratios = bound_trials(PLANS[name], 6 if "connected" in name else 15)
    assert counted == 1
    assert ratios.min() > 0.6  # what so few trials can show
    assert ratios.max() < 1.4


@pytest.mark.parametrize("unequal", ["chains", "antennas"])
def test_unequal_gains_neither_hide_nor_split_a_source_on_a_small_array(unequal):
    assert np.mean([share_counted_as_one(*size, unequal, 8) for size in SMALL]) >= 0.95


def test_two_sources_on_a_small_array_are_not_taken_for_unequal_gains():
    for size in (4, 1), (4, 2), (8, 1), (8, 4):
        found = estimate(hscm.Plan(*size), [-25, 20], [20, 14])
        assert found.angles.tolist() == pytest.approx([-25, 20], abs=1.5)


def test_two_antennas_far_apart_in_gain_still_hear_a_source():
    found = estimate(hscm.Plan(2, 2), [20], 20, chain_gains=[1, 0.2])
    assert found.angles.tolist() == pytest.approx([20], abs=0.5)
    assert found.effects == ("unequal chains",)


def test_chains_that_differ_in_phase_are_named_and_the_sources_found():
    found = estimate(LINE, [-27, 12], 10, chain_gains=np.exp(1j * np.array([0, 2, -1, 3])))
    assert found.angles.tolist() == pytest.approx([-27, 12], abs=0.25)
    assert "phase" in found.warnings[0]


def test_an_echo_too_faint_for_a_scan_of_power_is_listed_on_request():
    scene = {"angles": [-20, 33], "snr_db": [10, -27], "coherent": [0, 0]}
    assert estimate(LINE, **scene).angles.tolist() == pytest.approx([-20], abs=0.05)
    found = estimate(LINE, **scene, echoes=True)
    assert found.angles.tolist() == pytest.approx([-20, 33], abs=0.5)
    assert found.signals.tolist() == [0, 0]


def test_two_bursty_sources_that_are_each_others_alias_are_both_found():
    angles = np.degrees(np.arcsin([0.2, 0.2 + 3 / 8]))
    right = 0
    for seed in range(8):
        envelopes = np.random.default_rng(seed).random((LINE.beams, 2)) < 0.5
        found = estimate(LINE, angles, 10, seed, envelopes=envelopes)
        right += found.angles.tolist() == pytest.approx(angles, abs=0.25)
    assert right >= 6


def test_close_points_are_not_joined_into_a_spread_source():
    for angles in [10, 10.8], [10, 11.8, 13.6]:
        found = estimate(LINE, angles, 10)
        assert found.angles.tolist() == pytest.approx(angles, abs=0.1)
        assert not found.spreads.any()


def test_a_filtered_band_widens_the_errors_and_raises_no_warning():
    plain, filtered = (estimate(LINE, [20], 0, oversampling=factor) for factor in (1, 4))
    assert filtered.misfit == pytest.approx(4, rel=0.3)
    assert filtered.std > 1.7 * plain.std
    assert not filtered.warnings


@pytest.mark.parametrize("phase", [0, 0.8, -1.6])
def test_a_close_coherent_pair_is_not_taken_for_unequal_chains(phase):
    across = np.pi * 31.5 * np.diff(np.sin(np.radians([10, 11])))[0]  # to the array's centre
    amplitudes = np.exp(1j * np.array([0, phase - across]))
    found = estimate(LINE, [10, 11], -5, coherent=np.outer(amplitudes, amplitudes.conj()))
    assert found.angles.tolist() == pytest.approx([10, 11], abs=0.25)
    assert found.effects == ("echoes",)


def test_a_source_that_noise_could_have_made_is_doubted():
    results = [estimate(LINE, [20], -23, seed) for seed in range(40)]
    doubted = [bool(found.warnings) for found in results if len(found.angles)]
    assert 0 < sum(doubted) < len(doubted)


def test_squint_leans_along_a_panels_diagonal():
    plan = PANEL.replace(bandwidth=0.05)
    found = estimate(plan, [40], 15, elevations=[-35])
    assert [*found.angles, *found.elevations] == pytest.approx([40, -35], abs=0.05)
    assert found.misfit < 1.1


def test_the_beat_of_weak_coherent_paths_raises_no_ghost():
    """The chains see these two alike, so their beat looks like a source between them."""
    counts = [
        len(estimate(LINE, [0, 14.5], -10, seed, coherent=[0, 0]).angles) for seed in range(60)
    ]
    assert counts.count(2) >= 59


def test_many_echoes_are_each_given_to_their_own_signal():
    angles = [-53, -44, -35, -23, -20, -6, -3, 5, 19, 28, 38, 48, 57]
    labels = [0, 1, 0, 1, 1, 1, 2, 2, 0, 0, 0, 0, 0]
    snr_db = [-3, -3, -15, -9, 10, -2, 10, -2, -10, 10, -3, -8, -4]
    for seed in range(4):
        found = estimate(LINE, angles, snr_db, seed, echoes=True, coherent=labels)
        assert found.angles.tolist() == pytest.approx(angles, abs=0.25)
        assert found.signals.tolist() == labels


@pytest.mark.parametrize("distance", [20, 30, 60])
def test_a_near_source_on_a_small_array_is_not_taken_for_unequal_chains(distance):
    found = estimate(hscm.Plan(16, 4), [8], 10, distances=distance)
    assert found.angles.tolist() == pytest.approx([8], abs=0.2)
    assert found.distances.tolist() == pytest.approx([distance], rel=0.1)
    assert found.effects == ("near field",)


def test_a_faint_crowd_in_few_snapshots_is_not_taken_for_a_channel_filter():
    angles = np.linspace(-60, 60, 32)
    found = hscm.estimate(LINE, hscm.correlate(hscm.simulate(LINE, angles, -5, 100, 1)))
    assert found.angles.tolist() == pytest.approx(angles, abs=0.25)


@pytest.mark.parametrize("seed", range(10))
def test_two_loud_sources_on_four_antennas_do_not_hide_each_other(seed):
    plan = hscm.Plan(4, 4)
    found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, [-20, 25], 30, 50, seed)))
    assert found.angles.tolist() == pytest.approx([-20, 25], abs=0.5)


def test_std_covers_what_coupling_does_to_a_panel():
    assert field_trials("coupling", PANEL, 25).covered >= 0.8


def test_a_panel_lists_each_cluster_of_rays_once():
    for seed in range(3):
        random = np.random.default_rng(seed)
        site, _ = row_site("spread", PANEL, random)
        assert len(hscm.estimate(PANEL, site.sweep(random)).angles) == len(site.users)


def test_a_faint_burst_that_misses_its_own_beams_is_not_left_at_an_alias():
    draw = field_scene("bursty", LINE, np.random.default_rng([9, 9]), snr_db=-5)
    found = hscm.estimate(LINE, draw.sweep)
    assert found.angles.tolist() == pytest.approx(draw.angles, abs=0.25)
