"""What `simulate` adds to steady points, and the scenes that are built on it."""

import numpy as np
import pytest

import hscm
from bench.field_scenes import FIELD_SCENES, city_scene, field_scene
from hscm import Plan
from hscm.reference import general, paper

DIGITAL = Plan(12, 12, beam_angles=[0])
HYBRID = Plan(8, 2)


def covariance(*arguments, plan=DIGITAL, **options):
    """Over 40,000 snapshots, so that an entry is good to half a percent of the power."""
    samples = hscm.simulate(plan, *arguments, snapshots=40_000, seed=1, **options)
    return hscm.correlate(samples).matrices[0]


def test_a_spread_source_has_that_rms_width():
    """For a small width w in phase, neighbours correlate as 1 - w^2 / 2."""
    width = np.pi * np.radians(2) * np.cos(np.radians(30))
    scm = covariance([30], np.inf, spreads=2)
    assert np.sqrt(2 * (1 - abs(scm[1, 0]) / scm[0, 0].real)) == pytest.approx(width, rel=0.02)
    assert np.angle(scm[1, 0]) == pytest.approx(np.pi / 2, abs=0.005)


def test_a_flat_band_tapers_the_lags_by_a_sinc():
    delays = 0.5 * np.arange(12) * np.sin(np.radians(50))
    expected = np.exp(2j * np.pi * delays) * np.sinc(0.4 * delays)
    np.testing.assert_allclose(covariance([50], np.inf, bandwidth=0.4)[:, 0], expected, atol=0.02)
    stated = covariance([50], np.inf, plan=DIGITAL.replace(bandwidth=0.4))
    np.testing.assert_allclose(stated[:, 0], expected, atol=0.02)


def test_a_near_source_has_the_phases_of_its_exact_distances():
    plan = Plan.panel((3, 4), (1, 1), beam_angles=[0])
    turn, rise = np.radians([35, -20])
    towards = np.array([np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)])
    ranges = np.linalg.norm(plan.positions.mean(0) + 3 * towards - plan.positions, axis=1)
    heard = hscm.simulate(plan, [35], np.inf, 1, 1, elevations=-20, distances=3)[0, :, 0]
    np.testing.assert_allclose(
        heard / heard[0], np.exp(-2j * np.pi * (ranges - ranges[0])), atol=1e-5
    )
    far = hscm.simulate(plan, [35, 5], seed=1, distances=[np.inf, 1e12])
    np.testing.assert_allclose(far, hscm.simulate(plan, [35, 5], seed=1), atol=1e-5)


def test_a_correlation_matrix_gives_partial_coherence():
    matrix = np.array([[1, 0.6j], [-0.6j, 1]])
    expected = general.covariance(DIGITAL.positions, [-20, 30], 0, matrix, 0)
    np.testing.assert_allclose(covariance([-20, 30], np.inf, coherent=matrix), expected, atol=0.05)


def test_a_table_of_paths_sets_powers_phases_and_the_coherence_of_delays():
    table = {
        "user": ["a", "a", "b"],
        "azimuth_deg": [-20, 30, 55],
        "elevation_deg": [0, -40, 0],
        "power_db": [-80, -86, -90],
        "phase_deg": [10, 100, 0],
        "delay_ns": [100, 125, 100],
    }
    sources = np.eye(3, dtype=complex)
    sources[1, 0] = 1j * 2 / np.pi  # sinc(20 MHz * 25 ns), a quarter turn ahead
    sources[0, 1] = sources[1, 0].conj()
    for snr_db, levels in (10, [10, 4, 0]), ([10, 7], [10, 4, 7]):
        amplitudes = 10 ** (np.array(levels) / 20)
        powers = sources * np.outer(amplitudes, amplitudes)
        expected = general.covariance(DIGITAL.positions, [-20, 30, 55], [0, -40, 0], powers, 1)
        measured = covariance(paths=table, snr_db=snr_db, bandwidth_hz=20e6)
        np.testing.assert_allclose(measured, expected, atol=0.4)


def test_a_line_hears_a_tabled_path_from_behind_as_its_mirror_image():
    behind, front = (covariance(paths={"Azimuth": [angle]}) for angle in (150, 30))
    np.testing.assert_allclose(behind, front, atol=1e-5)


def test_envelopes_scale_each_source_in_each_beam():
    envelopes = np.arange(14).reshape(7, 2) % 3 * [1, 0]
    steady = hscm.simulate(HYBRID, [20, -40], np.inf, 10, 1, envelopes=[1, 0])
    varied = hscm.simulate(HYBRID, [20, -40], np.inf, 10, 1, envelopes=envelopes)
    np.testing.assert_allclose(varied, steady * envelopes[:, :1, None], atol=1e-5)
    masked = hscm.simulate(HYBRID, [20, -40], np.inf, 10, 1, envelopes=envelopes > 0)
    np.testing.assert_allclose(masked, steady * (envelopes[:, :1, None] > 0), atol=1e-5)
    np.testing.assert_allclose(steady[0, 1] / steady[0, 0], np.exp(4j * np.pi * 0.34202), atol=1e-3)


def test_chain_gains_scale_signal_and_noise_and_chain_noise_only_the_noise():
    gains = np.arange(1, 15).reshape(7, 2) * 1j
    plain = hscm.simulate(HYBRID, [20], 0, 10, 1)
    scaled = hscm.simulate(HYBRID, [20], 0, 10, 1, chain_gains=gains)
    np.testing.assert_allclose(scaled, plain * gains[..., None], rtol=1e-4)
    powers = covariance([20], 0, chain_noise_db=[0, 10] * 6).diagonal().real
    np.testing.assert_allclose(powers, [2, 11] * 6, rtol=0.02)


def test_coupling_reaches_the_neighbours_in_a_row_and_a_column():
    plan = Plan.panel((3, 3), (1, 1), spacing=(0.7, 0.5), beam_angles=[0])
    coupled, plain = (hscm.simulate(plan, [0], np.inf, 1, 1, coupling=c) for c in (0.1j, None))
    neighbours = np.array([2, 3, 2, 3, 4, 3, 2, 3, 2])
    np.testing.assert_allclose((coupled / plain).ravel(), 1 + 0.1j * neighbours, atol=1e-6)
    matrix = np.triu(np.ones((12, 12)))
    heard = hscm.simulate(DIGITAL, [20], np.inf, 1, 1, coupling=matrix).ravel()
    expected = matrix @ paper.steering(12, [20])[:, 0]
    np.testing.assert_allclose(heard / heard[0], expected / expected[0], atol=1e-5)


def test_oversampling_keeps_the_power_in_a_part_of_the_band():
    samples = hscm.simulate(DIGITAL, [20], 0, 4000, 1, oversampling=4)[0]
    assert np.mean(abs(samples) ** 2) == pytest.approx(2, rel=0.05)
    spectrum = (abs(np.fft.fft(samples)) ** 2).mean(0)
    assert np.ptp(np.fft.fftfreq(4000)[spectrum > 1]) == pytest.approx(0.25, abs=0.001)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spreads": -1}, "spreads must be"),
        ({"distances": [5, np.nan]}, "distances must not hold NaN"),
        ({"distances": 0}, "distances must be"),
        ({"coherent": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"envelopes": np.ones(7)}, r"\(7 beams, 2 sources\)"),
        ({"chain_gains": np.ones(3)}, r"\(7 beams, 2 chains\)"),
        ({"coupling": np.eye(3)}, r"shape \(8, 8\)"),
        ({"oversampling": 0.25}, "oversampling must be"),
        ({"bandwidth_hz": 1e6}, "for squint, give bandwidth"),
        ({"paths": {"azimuth_deg": [1]}}, "takes the place of angles"),
        ({"angles": None, "paths": {"azimuth": [1], "delay_us": [1]}}, "'delay_us' is in no unit"),
        ({"angles": None, "paths": [[1, 2]]}, "named columns"),
        ({"angles": None, "paths": {"azimuth_deg": [1], "power_db": [1, 2]}}, "each of the 1"),
        ({"angles": None, "paths": {"azimuth_deg": [1]}, "bandwidth_hz": 1e6}, "no delay_ns"),
    ],
)
def test_a_bad_effect_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        hscm.simulate(HYBRID, **{"angles": [5, 20]} | options)


def misfit(draw):
    """Pearson's statistic over its mean, for steady and uncorrelated points at the truth."""
    powers = 10 ** (draw.snr_db / 10)
    scm = general.covariance(draw.plan.positions, draw.angles, draw.elevations, powers, 1)
    model = general.expected_correlations(draw.plan.network, scm)
    residual = np.linalg.solve(model, draw.sweep.matrices - model)
    return 256 * np.einsum("qab,qba->", residual, residual).real / model.size


@pytest.mark.parametrize("plan", [Plan(64, 4), Plan.panel((8, 16), (4, 4))], ids=repr)
def test_only_the_plain_scene_fits_steady_points(plan):
    random = np.random.default_rng(1)
    assert misfit(field_scene("plain", plan, random, 20)) == pytest.approx(1, abs=0.2)
    misfits = {name: misfit(field_scene(name, plan, random, 20)) for name in FIELD_SCENES}
    assert len(misfits) == 12
    assert min(misfits.values()) > 1.3, misfits


def test_the_city_scene_tells_clear_echoes_from_faint_and_crowded_ones():
    paths = {
        "user": [1, 1, 1, 1, 2, 2],
        "azimuth_deg": [-50, -30, -10, 11, 12, 90],
        "elevation_deg": [0, 0, 0, 0, 0, 60],
        "power_db": [-70, -89, -91, -75, -100, -103],
    }
    draw = city_scene(paths, Plan(64, 4), np.random.default_rng(1), users=2)
    np.testing.assert_allclose(draw.angles, [-50, -30, -10, 11, 12, 30])
    assert draw.snr_db.tolist() == [10, -9, -11, 5, 10, 7]
    assert np.flatnonzero(draw.strongest).tolist() == [0, 4]
    assert np.flatnonzero(draw.clear_echoes).tolist() == [1, 5]
