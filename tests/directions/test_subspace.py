import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hscm
from bench.draws import random_scene
from hscm.reference import paper, subspace
from hscm.study.scenes import SCENES

NAMES = ["music", "root_music", "esprit"]
each_method = pytest.mark.parametrize("name", NAMES)


def sweep_of(plan, scene, seed):
    return hscm.correlate(hscm.simulate(plan, *scene, seed))


@each_method
@pytest.mark.parametrize("reconstruction", ["toeplitz", "diagonal"])
@pytest.mark.parametrize(("scene", "seeds"), [("three", 4), ("close", 4), ("crowd", 1)])
def test_angles_agree_with_lapack(name, reconstruction, scene, seeds):
    plan, count = hscm.Plan(64, 4), len(SCENES[scene].angles)
    for seed in range(seeds):
        sweep = sweep_of(plan, SCENES[scene], seed)
        scm = hscm.reconstruct(plan, sweep, reconstruction)
        expected = getattr(subspace, name)(scm.astype(complex), count)
        method = name.replace("_", "-")
        found = hscm.estimate(plan, sweep, count, method, reconstruction=reconstruction)
        np.testing.assert_allclose(found.angles, expected, atol=1e-3)
        np.testing.assert_allclose(getattr(hscm, name)(scm, count).angles, expected, atol=1e-3)


@pytest.mark.parametrize("antennas", [195, 200, 256, 515])
def test_lags_agree_with_lapack_on_both_sides_of_the_switch_to_ffts(antennas):
    plan = hscm.Plan(antennas, 5 if antennas % 5 == 0 else 8)
    sweep = sweep_of(plan, SCENES["three"], 1)
    expected = subspace.esprit(hscm.reconstruct(plan, sweep, "toeplitz").astype(complex), 3)
    np.testing.assert_allclose(hscm.estimate(plan, sweep, 3, "esprit").angles, expected, atol=1e-5)


@pytest.mark.parametrize("name", ["root_music", "esprit"])
@given(st.integers(0, 2**32), st.integers(12, 40))
def test_every_reported_angle_is_one_of_lapacks(name, seed, antennas):
    random = np.random.default_rng(seed)
    angles, snr_db, _ = random_scene(random)
    digital = hscm.simulate(hscm.Plan(antennas, antennas), angles, snr_db, 100, random)
    scm = paper.correlate(digital[0] * (-1) ** np.arange(antennas)[:, None])
    found = getattr(hscm, name)(scm, len(angles))
    expected = getattr(subspace, name)(scm, len(angles))
    assert len(found.angles) > 0
    assert abs(found.angles[:, None] - expected).min(1).max() < 1e-3


@pytest.mark.parametrize("name", [*NAMES, "mvdr"])
@pytest.mark.parametrize("spacing", [0.5, 0.3])
def test_an_exact_covariance_gives_its_angles_powers_and_noise(name, spacing):
    scm = paper.covariance(33, [-50, 3, 21], [1e3, 4e3, 2e3], 0.5, spacing)
    found = getattr(hscm, name)(scm, 3, spacing)
    np.testing.assert_allclose(found.angles, [-50, 3, 21], atol=1e-4)
    np.testing.assert_allclose(found.powers, [1e3, 4e3, 2e3], rtol=1e-3)
    assert found.noise == pytest.approx(0.5)
    assert found.resolved


@each_method
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("antennas", [64, 256])
def test_repeated_eigenvalues_hide_no_source(name, noise, antennas):
    angles = np.degrees(np.arcsin([-0.75, -0.5, -0.25, 0, 0.25, 0.5]))  # orthogonal
    scm = paper.covariance(antennas, angles, [1, 1, 1, 1, 1, 0.1], noise)
    np.testing.assert_allclose(getattr(hscm, name)(scm, 6).angles, angles, atol=1e-4)


@each_method
def test_a_repeated_eigenvalue_is_found_above_a_wide_noise_spectrum(name):
    vectors = paper.steering(128, np.degrees(np.arcsin([-0.5, 0, 0.25]))) / np.sqrt(128)
    outside = np.eye(128) - vectors @ vectors.conj().T
    scm = (vectors * [50, 50, 3]) @ vectors.conj().T + outside * np.linspace(0, 1, 128) @ outside
    np.testing.assert_allclose(getattr(hscm, name)(scm, 2).angles, [-30, 0], atol=1e-4)


@pytest.mark.parametrize("name", [*NAMES, "mvdr"])
def test_the_list_is_not_padded(name):
    found = getattr(hscm, name)(paper.covariance(16, [12], [10], 1), 3)
    np.testing.assert_allclose(found.angles, [12], atol=1e-4)
    assert not found.resolved
    assert "fewer sources" in found.warnings[0]
    assert len(getattr(hscm, name)(np.eye(16), 3).angles) == 0


@pytest.mark.parametrize("name", [*NAMES, "mvdr"])
@pytest.mark.parametrize(("beam_widths", "angles"), [(0.2, [90]), (0.3, [])])
def test_a_wave_counts_up_to_a_quarter_of_a_beam_width_past_endfire(name, beam_widths, angles):
    wave = np.exp(2j * np.pi * np.arange(16) * (0.3 + beam_widths / 16))
    found = getattr(hscm, name)(np.outer(wave, wave.conj()) + np.eye(16), 1, spacing=0.3)
    assert found.angles.tolist() == pytest.approx(angles)


def test_root_music_separates_a_pair_that_music_sees_as_one_peak():
    plan = hscm.Plan(64, 4)
    scm = hscm.reconstruct(plan, sweep_of(plan, ([10, 10.6], 0, 200), 0)).astype(complex)
    assert not hscm.music(scm, 2).resolved
    np.testing.assert_allclose(
        hscm.root_music(scm, 2).angles, subspace.root_music(scm, 2), atol=1e-3
    )


def test_the_spectrum_is_the_papers():
    plan, grid = hscm.Plan(64, 4), np.linspace(-90, 90, 361)
    scm = hscm.reconstruct(plan, sweep_of(plan, SCENES["three"], 0)).astype(complex)
    expected = paper.music_spectrum(scm, 3, grid)
    np.testing.assert_allclose(hscm.music_spectrum(scm, 3, grid), expected, rtol=1e-4)


def test_mvdr_needs_the_positive_repair_and_works_with_it():
    plan = hscm.Plan(64, 4)
    sweep = sweep_of(plan, SCENES["three"], 0)
    with pytest.raises(ValueError, match="positive=True"):
        hscm.mvdr(hscm.reconstruct(plan, sweep), 3)
    scm = hscm.reconstruct(plan, sweep, positive=True)
    assert np.linalg.eigvalsh(scm)[0] > 0
    np.testing.assert_allclose(hscm.mvdr(scm, 3).angles, SCENES["three"].angles, atol=0.1)


@pytest.mark.parametrize("name", [*NAMES, "mvdr"])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.eye(4), 4), "at most 3 sources"),
        ((np.eye(4), 0), "sources must be"),
        ((np.eye(4), 1.5), "integer"),
        ((np.eye(4), 1, 0), "spacing"),
        ((np.ones((4, 3)), 1), "antennas, antennas"),
        ((np.full((4, 4), np.nan), 1), "NaN"),
        ((np.tri(4), 1), "Hermitian"),
        ((np.zeros((4, 4)), 1), "no power|positive"),
        ((-np.eye(4), 1), "negative|positive"),
        (([["a", "b"], ["c", "d"]], 1), "numbers"),
    ],
)
def test_bad_input_names_its_cause(name, arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        getattr(hscm, name)(*arguments)
