"""The reconstructions against the paper's literal matrices."""

import numpy as np
import pytest

import hscm
from hscm.reference import paper
from hscm.study.scenes import PAPER

SHAPES = [(12, 2, 11), (12, 4, 9), (7, 1, 13), (6, 6, 1), (6, 6, 4), (15, 3, 40), (1, 1, 1)]


def noisy_sweep(plan):
    return hscm.correlate(hscm.simulate(plan, [-20, 35], 5, 50, 1))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["basic", "least-squares", "diagonal", "toeplitz"])
def test_each_method_solves_the_literal_equations(shape, method):
    plan = hscm.Plan(*shape)
    sweep = noisy_sweep(plan)
    expected = getattr(paper, method.replace("-", "_"))(paper.sweep_weights(*shape), sweep.matrices)
    scm = hscm.reconstruct(plan, sweep, method)
    assert paper.nse(scm, expected) < 1e-11
    np.testing.assert_array_equal(scm, scm.conj().T)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["least-squares", "diagonal", "toeplitz", "weighted"])
def test_exact_correlations_give_back_the_covariance(shape, method):
    plan = hscm.Plan(*shape)
    truth = paper.covariance(plan.antennas, [-20, 35], [3, 1], 0.5)
    sweep = hscm.Correlations(paper.expected_correlations(plan.weights, truth), 100)
    assert paper.nse(hscm.reconstruct(plan, sweep, method), truth) < 1e-11


@pytest.mark.parametrize(("method", "beams"), [("basic", 5), ("basic", 14), ("least-squares", 14)])
def test_the_operators_take_any_beam_set(method, beams):
    weights = np.exp(2j * np.pi * np.random.default_rng(1).random((beams, 3, 4)))
    plan = hscm.Plan(12, 3, weights=weights)
    sweep = noisy_sweep(plan)
    expected = getattr(paper, method.replace("-", "_"))(weights, sweep.matrices)
    assert paper.nse(hscm.reconstruct(plan, sweep, method), expected) < 1e-11


@pytest.mark.parametrize("chains", [4, 8])
def test_our_fits_beat_diagonal_on_the_papers_scene(chains):
    plan = hscm.Plan(64, chains)
    truth = paper.covariance(64, PAPER.angles, 10 ** (PAPER.snr_db / 10), 1)
    sweeps = [hscm.correlate(hscm.simulate(plan, *PAPER, seed)) for seed in range(12)]
    nse = {
        method: np.mean([paper.nse(hscm.reconstruct(plan, x, method), truth) for x in sweeps])
        for method in ("diagonal", "toeplitz", "weighted")
    }
    assert nse["diagonal"] > 4.5 * nse["toeplitz"]
    assert nse["diagonal"] > 8 * nse["weighted"]


@pytest.mark.parametrize(
    ("name", "chains", "angles"),
    [("cascade_radar_64x23.npy", 4, [0, 7]), ("fmcw_radar_8x128.npy", 2, [2.4])],
)
def test_weighted_survives_a_real_array(measured, name, chains, angles):
    digital = measured(name)[1]
    plan = hscm.Plan(len(digital), chains)
    scm = hscm.reconstruct(plan, hscm.correlate(hscm.emulate(plan, digital)), "weighted")
    np.testing.assert_allclose(hscm.root_music(scm, len(angles)).angles, angles, atol=0.1)


@pytest.mark.parametrize("adc_bits", [None, 12])
def test_the_largest_array_works(adc_bits):
    plan = hscm.Plan(4096, 64)
    sweep = hscm.correlate(hscm.simulate(plan, [-20, 7], 0, 20, 1, adc_bits=adc_bits))
    np.testing.assert_allclose(hscm.estimate(plan, sweep, 2, "esprit").angles, [-20, 7], atol=0.01)


@pytest.mark.parametrize(
    ("plan", "method", "cause"),
    [
        (hscm.Plan(64, 4, 16), "diagonal", "at least 31 beams; the capture has 16"),
        (hscm.Plan(64, 4), "fast", "must be one of"),
        (hscm.Plan(8, 2, weights=np.ones((7, 2, 4))), "toeplitz", "standard sweep"),
        (hscm.Plan(8, 2, weights=np.ones((7, 2, 4))), "least-squares", "do not determine"),
        (hscm.Plan(8, 2, weights=np.ones((7, 2, 4))), "weighted", "do not determine"),
        (hscm.Plan(1024, 1), "basic", "GiB"),
    ],
)
def test_a_method_that_cannot_serve_says_why(plan, method, cause):
    with pytest.raises(ValueError, match=cause):
        hscm.reconstruct(
            plan, hscm.correlate(np.ones((plan.beams, plan.chains, 1), complex)), method
        )
