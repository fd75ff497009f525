"""Where the search ends, what it may spend, and what it says of the sector."""

import numpy as np
import pytest

import hscm
from bench.array_trials import PLANS, draw_sweep
from bench.draws import random_scene
from bench.field_scenes import field_scene
from hscm.reference import general
from hscm.study.scenes import SCENES

LINE = hscm.Plan(64, 4)
THREE = SCENES["three"]


def newton_steps(plan, sweep, found):
    """For each parameter, the step to the least reference cost, in its own standard errors."""
    count = len(found.angles)
    elevations = np.zeros(count) if found.elevations is None else found.elevations
    point = np.r_[found.angles, elevations, np.log(found.powers), np.log(found.noise)]

    def cost(values):
        azimuths, rises, powers = values[:-1].reshape(3, count)
        scm = general.covariance(plan.positions, azimuths, rises, *np.exp([powers]), 0)
        scm += np.exp(values[-1]) * np.eye(plan.antennas)
        return general.cost(plan.network, sweep.matrices.astype(complex), sweep.snapshots, scm)

    middle, steps = cost(point), []
    for index, step in enumerate(1e-3 * np.eye(len(point))):
        if found.elevations is not None or not count <= index < 2 * count:
            before, after = cost(point - step), cost(point + step)
            steps.append((before - after) / 2 / np.sqrt(before + after - 2 * middle))
    return np.abs(steps)


@pytest.mark.parametrize("seed", range(8))
def test_a_line_ends_at_a_stationary_point_of_the_reference_likelihood(seed):
    random = np.random.default_rng(seed)
    scene = random_scene(random)
    plan = [LINE, hscm.Plan(60, 6, 25, 0.4), hscm.Plan(24, 24)][seed % 3]
    if seed % 4 == 3:
        weights = random.normal(size=(*plan.weights.shape, 2)) @ [1, 1j]
        plan = hscm.Plan(plan.antennas, plan.chains, spacing=plan.spacing, weights=weights)
    sweep = hscm.correlate(hscm.simulate(plan, *scene, random))
    found = hscm.estimate(plan, sweep, len(scene.angles) if seed % 2 else None)
    assert newton_steps(plan, sweep, found).max() < 0.1


@pytest.mark.parametrize("name", ["8x16 in 4x4", "4x8, fully connected", "digital circle of 5"])
def test_so_does_any_other_array(name):
    sweep = draw_sweep(PLANS[name], 0)[2]
    assert newton_steps(PLANS[name], sweep, hscm.estimate(PLANS[name], sweep)).max() < 0.1


@pytest.mark.parametrize("name", ["8x16 in 4x4", "4x8, fully connected"])
def test_both_standard_errors_are_the_bound_at_the_fit(name):
    found = hscm.estimate(PLANS[name], draw_sweep(PLANS[name], 0)[2])
    snr_db = 10 * np.log10(found.powers / found.noise)
    bound = hscm.crb(PLANS[name], found.angles, snr_db, 200, elevations=found.elevations)
    np.testing.assert_allclose(np.r_[found.std, found.elevation_std] ** 2, bound.diagonal(), 0.02)


@pytest.mark.parametrize("budget", [1, 300, 1000, 5000])
def test_a_budget_is_never_overrun_and_is_flagged(budget):
    sweep = field_scene("spread", LINE, np.random.default_rng(1)).sweep
    found = hscm.estimate(LINE, sweep, budget=budget)
    assert budget - 1000 <= found.work <= budget < hscm.estimate(LINE, sweep).work
    assert any("budget" in text for text in found.warnings)


def test_the_best_result_so_far_comes_back_when_the_budget_runs_out():
    sweep = hscm.correlate(hscm.simulate(LINE, *THREE, 1))
    whole = hscm.estimate(LINE, sweep)
    assert not hscm.estimate(LINE, sweep, budget=whole.work + 1).warnings
    cut = hscm.estimate(LINE, sweep, budget=whole.work * 2 // 3)
    assert cut.angles.tolist() == pytest.approx(THREE.angles, abs=0.1)
    assert "budget" in cut.warnings[0]


def test_a_warm_start_does_less_work_for_the_same_answer():
    earlier = hscm.estimate(LINE, hscm.correlate(hscm.simulate(LINE, *THREE, 1)))
    sweep = hscm.correlate(hscm.simulate(LINE, np.add(THREE.angles, 0.05), 0, 200, 2))
    cold, warm = (hscm.estimate(LINE, sweep, 3, start=start) for start in (None, earlier))
    np.testing.assert_allclose(warm.angles, cold.angles, atol=1e-3)
    assert warm.work < 0.6 * cold.work


def test_a_sector_chooses_among_aliases_and_their_doubt_is_named_without_one():
    plan = hscm.Plan.panel((12, 8), (3, 1), spacing=(0.9, 0.5))
    sweep = hscm.correlate(hscm.simulate(plan, [10], 0, 200, 1, elevations=[-42]))
    assert "alias" in hscm.estimate(plan, sweep).warnings[0]
    found = hscm.estimate(plan.replace(sector=((-60, 60), (-50, 0))), sweep)
    assert [*found.angles, *found.elevations] == pytest.approx([10, -42], abs=0.2)
    assert not found.warnings


def test_a_far_alias_of_a_sparse_panel_is_found_within_the_sector():
    sector = ((15, 37), (-59, 74))
    plan = hscm.Plan.panel((4, 4), (1, 1), spacing=(4, 1), beam_angles=[0], sector=sector)
    samples = hscm.simulate(plan, [18], 10, 200, 1, elevations=[-58.3])
    found = hscm.estimate(plan, hscm.correlate(samples))
    assert 15 <= found.angles[0] <= 37
    assert "ambiguous" in found.warnings[0]


def test_a_source_outside_the_sector_is_fitted_and_not_listed():
    sweep = hscm.correlate(hscm.simulate(LINE, [-50, 10], [20, 0], 200, 1))
    found = hscm.estimate(LINE.replace(sector=(-30, 30)), sweep)
    assert found.angles.tolist() == pytest.approx([10], abs=0.05)
    assert "outside the sector" in found.warnings[0]


def test_an_upright_line_gives_the_elevation_and_says_that_it_has_no_azimuth():
    plan = hscm.Plan.panel((8, 1), (2, 1))
    found = hscm.estimate(
        plan, hscm.correlate(hscm.simulate(plan, [20], 10, 200, 1, elevations=[-10]))
    )
    assert found.elevations.tolist() == pytest.approx([-10], abs=0.2)
    assert "no azimuth" in found.warnings[0]


def test_with_the_count_given_a_stronger_newcomer_takes_the_place_of_a_weak_source():
    earlier = hscm.estimate(LINE, hscm.correlate(hscm.simulate(LINE, [-20, 10], 0, 200, 1)))
    sweep = hscm.correlate(hscm.simulate(LINE, [-20, 10, 43], [10, 0, 10], 200, 2))
    found = hscm.estimate(LINE, sweep, 2, start=earlier)
    assert found.angles.tolist() == pytest.approx([-20, 43], abs=0.1)
    assert "limit" in found.warnings[0]
