"""Maximum likelihood. bench/test_accuracy.py repeats the statistics on many more trials."""

import pickle

import numpy as np
import pytest

import hscm
from bench.draws import array_errors, random_scene
from hscm.covariance.reconstruction import METHODS as RECONSTRUCTIONS
from hscm.directions.estimation import METHODS
from hscm.reference import search
from hscm.reference.likelihood import Sweep
from hscm.study.scenes import SCENES

PLAN = hscm.Plan(64, 4)
THREE = SCENES["three"]


def sweep_of(scene, seed, plan=PLAN, **options):
    return hscm.correlate(hscm.simulate(plan, *scene, seed, **options))


@pytest.mark.parametrize("chains", [4, 8])
@pytest.mark.parametrize("name", [*SCENES, "random"])
def test_errors_are_at_the_bound_and_the_count_is_right(name, chains):
    plan, random = hscm.Plan(64, chains), np.random.default_rng(1)
    errors, right, trials = [], 0, 5 if name == "crowd" else 100
    bound = None
    for _ in range(trials):
        scene = random_scene(random) if name == "random" else SCENES[name]
        found = hscm.estimate(plan, sweep_of(scene, random, plan))
        if len(found.angles) == len(scene.angles):
            right += 1
            if bound is None or name == "random":
                bound = np.sqrt(hscm.crb(plan, *scene).diagonal())
            fitted = (found.angles, 10 * np.log10(found.powers / found.noise), scene.snapshots)
            np.testing.assert_allclose(found.std**2, hscm.crb(plan, *fitted).diagonal(), rtol=0.01)
            errors.extend((found.angles - scene.angles) / bound)
    assert right >= 0.98 * trials
    assert 0.85 < np.sqrt(np.mean(np.square(errors))) <= 1.15


def test_noise_alone_gives_no_source():
    counts = [len(hscm.estimate(PLAN, sweep_of(([], 0, 200), seed)).angles) for seed in range(200)]
    assert counts.count(0) >= 198


@pytest.mark.parametrize("name", ["three", "strong"])
def test_array_errors_are_not_counted_as_sources(name):
    random, scene = np.random.default_rng(1), SCENES[name]
    results = [
        hscm.estimate(PLAN, sweep_of(scene, random, gains=array_errors(random, 64)))
        for _ in range(20)
    ]
    right = [found for found in results if len(found.angles) == 3]
    assert len(right) >= 18
    if name == "strong":
        assert all(found.misfit > 10 and not found.warnings for found in right)
        assert np.mean([abs(found.angles - scene.angles) < 2 * found.std for found in right]) > 0.9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("adc_bits", [None, 16])
@pytest.mark.parametrize(
    ("name", "chains", "angles"),
    [("cascade_radar_64x23.npy", 4, [0, 7]), ("fmcw_radar_8x128.npy", 2, [2.4])],
)
def test_measured_recordings_are_counted_and_found(
    measured, name, chains, angles, adc_bits, method
):
    digital = measured(name)[1]
    plan = hscm.Plan(len(digital), chains)
    sweep = hscm.correlate(hscm.emulate(plan, digital, adc_bits=adc_bits))
    assert hscm.estimate(plan, sweep, method=method).angles.tolist() == pytest.approx(
        angles, abs=0.1
    )


@pytest.mark.parametrize("chains", [1, 2, 8, 16, 32, pytest.param(64, marks=pytest.mark.thorough)])
def test_the_cascade_recording_is_counted_or_doubted_on_other_chains(measured, chains):
    plan = hscm.Plan(64, chains)
    digital = measured("cascade_radar_64x23.npy")[1]
    found = hscm.estimate(plan, hscm.correlate(hscm.emulate(plan, digital)))
    if chains < digital.shape[1] * 2:
        assert found.angles.tolist() == pytest.approx([0, 7], abs=0.1)
        assert not any("poorly" in text for text in found.warnings)
    else:  # with far fewer snapshots than chains, it may list faint ghosts, and then warns
        strongest = np.sort(found.angles[np.argsort(found.powers)[-2:]])
        assert strongest.tolist() == pytest.approx([0, 7], abs=0.1)
        assert np.sum(found.powers > 0.01 * found.powers.max()) == 2
        assert len(found.angles) == 2 or found.warnings


def test_the_reference_search_finds_what_c_does_in_a_plain_scene():
    sweep = sweep_of(THREE, 1)
    found, twin = (
        hscm.estimate(PLAN, sweep),
        search.ml(PLAN.weights, sweep.matrices, sweep.snapshots),
    )
    np.testing.assert_allclose(found.angles, twin.angles, atol=1e-3)
    for field in ("powers", "std", "noise", "misfit"):
        np.testing.assert_allclose(getattr(found, field), getattr(twin, field), rtol=0.01)


def test_the_score_and_the_fisher_matrix_are_the_costs_derivatives():
    model = np.array([0.3, -1.1, 2.0, 0.7, 0.9])
    plan = hscm.Plan(12, 3)
    blank = Sweep.normalised(plan.weights, np.zeros((7, 3, 3)), np.arange(1, 8))
    exact = Sweep(blank.weights, blank.model(model), blank.snapshots, blank.live)
    steps = 1e-5 * np.eye(5)
    slope = [(blank.cost(model - h) - blank.cost(model + h)) / 2e-5 for h in steps]
    np.testing.assert_allclose(blank.score_and_fisher(model)[0], slope, rtol=1e-5)
    bend = [
        (exact.score_and_fisher(model - h)[0] - exact.score_and_fisher(model + h)[0]) / 2e-5
        for h in steps
    ]
    np.testing.assert_allclose(exact.score_and_fisher(model)[1], bend, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(("antennas", "snr_db", "angle"), [(8, -10, 0), (64, 10, 40)])
def test_the_bound_is_the_closed_form_on_a_digital_array(antennas, snr_db, angle):
    snr, snapshots = 10 ** (snr_db / 10), 100
    phase = 6 * (1 + antennas * snr) / (snapshots * antennas**2 * (antennas**2 - 1) * snr**2)
    expected = phase * (180 / np.pi**2 / np.cos(np.radians(angle))) ** 2
    bound = hscm.crb(hscm.Plan(antennas, antennas), [angle], snr_db, snapshots)
    np.testing.assert_allclose(bound, [[expected]], rtol=1e-9)


def test_the_bound_refuses_sources_that_coincide():
    with pytest.raises(ValueError, match="cannot tell"):
        hscm.crb(PLAN, [10, 10])


def test_fewer_beams_than_a_reconstruction_needs_are_enough():
    plan = hscm.Plan(64, 4, 16)
    found = hscm.estimate(plan, sweep_of(THREE, 1, plan))
    np.testing.assert_allclose(found.angles, THREE.angles, atol=0.05)


@pytest.mark.parametrize("chains", [2, 4])
def test_one_bit_shifters_give_the_source_and_not_its_mirror_image(chains):
    plan = hscm.Plan(64, chains, phase_bits=1)
    for seed in range(10):
        found = hscm.estimate(plan, sweep_of(([-20, 7], 0, 200), seed, plan))
        assert found.angles.tolist() == pytest.approx([-20, 7], abs=0.05)
        assert not found.warnings


@pytest.mark.parametrize("plan", [hscm.Plan(16, 1, phase_bits=1), hscm.Plan(64, 4, 1)], ids=repr)
def test_beams_that_cannot_tell_two_directions_apart_are_named(plan):
    found = hscm.estimate(plan, sweep_of(([-20], 10, 200), 1, plan), 1)
    assert "another direction" in found.warnings[0]


def test_a_sweep_with_blind_spots_says_so():
    for plan in hscm.Plan(64, 4, 8), hscm.Plan(64, 4, beam_angles=range(-20, 21, 4)):
        assert "15 dB down" in hscm.estimate(plan, sweep_of(([2], 0, 200), 1, plan)).warnings[-1]


@pytest.mark.parametrize("count", [None, 2])
def test_a_start_from_the_last_sweep_follows_sources_that_move_come_and_go(count):
    earlier = hscm.estimate(PLAN, sweep_of(THREE, 1, adc_bits=12))
    sweep = sweep_of(([-31.0, 60.0], 0, 200), 2)
    found = hscm.estimate(PLAN, sweep, count, start=earlier)
    np.testing.assert_allclose(found.angles, hscm.estimate(PLAN, sweep).angles, atol=1e-3)


def test_a_count_that_is_too_high_is_not_padded_and_one_too_low_is_flagged():
    sweep = sweep_of(THREE, 1)
    found = hscm.estimate(PLAN, sweep, 5)
    assert (len(found.angles), found.resolved) == (3, False)
    assert "poorly" in hscm.estimate(PLAN, sweep, 2).warnings[0]


def test_subspace_errors_show_in_std_and_survive_pickling():
    scene = SCENES["strong"]
    found = pickle.loads(pickle.dumps(hscm.estimate(PLAN, sweep_of(scene, 1), 3, "root-music")))
    assert (abs(found.angles - scene.angles) < 3 * found.std).all()
    assert found.std.max() < 0.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("angles", [[10, 11], [10, 13], [-20, 25]])
def test_coherent_paths_give_no_confident_wrong_angle(method, angles):
    for seed in range(5):
        sweep = sweep_of((angles, 10, 200), seed, coherent=[0, 0])
        found = hscm.estimate(PLAN, sweep, method=method)
        errors = abs(found.angles[:, None] - angles).min(1)
        assert found.warnings or (errors < 4 * found.std).all()


def test_weak_coherent_paths_are_noticed_and_uncorrelated_sources_are_not():
    for seed in range(20):
        scene = ([-20, 25], -5, 200)
        for labels in [0, 0], [0, 1]:
            found = hscm.estimate(PLAN, sweep_of(scene, seed, coherent=labels))
            assert (found.signals.tolist(), found.warnings) == (labels, ())


def awkward(name):
    scene = {"noise-free": (THREE.angles, np.inf, 200), "few-snapshots": (THREE.angles, 10, 2)}
    samples = hscm.simulate(PLAN, *scene.get(name, THREE), 1)
    if name == "dead-chain":
        samples[:, 2] = 0
    return hscm.correlate(samples * {"tiny": 1e-12, "huge": 1e12}.get(name, 1))


@pytest.mark.parametrize("name", ["noise-free", "few-snapshots", "dead-chain", "tiny", "huge"])
def test_awkward_input_gets_an_answer(name):
    sweep = awkward(name)
    for method in METHODS:
        found = hscm.estimate(PLAN, sweep, method=method)
        assert found.angles.tolist() == pytest.approx(
            THREE.angles, abs=0.05 if method == "ml" else 1
        )
        assert np.isfinite([found.powers, found.std]).all()
        assert any("dead" in text for text in found.warnings) == (name == "dead-chain")
    for method in RECONSTRUCTIONS:
        scm = hscm.reconstruct(PLAN, sweep, method, positive=True)
        assert len(hscm.mvdr(scm, 3).angles) > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [None, 2])
def test_silence_is_named(method, count):
    with pytest.raises(ValueError, match="all zeros"):
        hscm.estimate(PLAN, hscm.correlate(np.zeros((31, 4, 9), complex)), count, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("spacing", [0.5, 0.4])
@pytest.mark.parametrize("seed", range(4))
def test_a_source_at_endfire_is_within_its_error(method, spacing, seed):
    plan = hscm.Plan(64, 4, spacing=spacing)
    found = hscm.estimate(plan, sweep_of(([90], 0, 200), seed, plan), method=method)
    assert abs(found.angles[0]) > 87
    assert abs(found.angles[0] - 90) <= 3 * found.std[0]


def test_matrices_that_no_samples_could_give_are_refused():
    with pytest.raises(ValueError, match="not a covariance"):
        hscm.estimate(hscm.Plan(2, 2), hscm.Correlations([[[1, 5], [5, 1]]], 100))
