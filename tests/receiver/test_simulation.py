import numpy as np
import pytest

import hscm
from hscm import Plan


def test_a_simulated_sweep_has_the_covariance_of_the_model():
    plan = Plan(6, 2, spacing=0.4)
    gains = np.array([1, 1j, 0.5, -1, 2, 1 + 1j])
    arrivals = gains[:, None] * np.exp(0.8j * np.pi * np.outer(range(6), np.sin([-0.3, 0.6])))
    scm = arrivals @ np.diag([10, 1]) @ arrivals.conj().T + np.diag(abs(gains) ** 2)
    samples = hscm.simulate(plan, np.degrees([-0.3, 0.6]), [10, 0], 40_000, 1, gains=gains)
    for weights, measured in zip(plan.weights, hscm.correlate(samples).matrices, strict=True):
        combiner = np.kron(np.eye(2), np.ones((3, 1))) * weights.reshape(6, 1)
        expected = combiner.conj().T @ scm @ combiner
        np.testing.assert_allclose(measured, expected, atol=0.02 * abs(expected).max())


def test_a_seed_repeats_a_sweep():
    first, again, other = (hscm.simulate(Plan(4, 2), [5], seed=seed) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()


def test_settling_samples_still_see_the_beam_before():
    plan = Plan(8, 1, beam_angles=[0, 30], settle=100)  # each has a null at the other
    samples = abs(hscm.simulate(plan, [0], np.inf, 100, seed=1)[:, 0])
    assert max(samples[0, :100].max(), samples[1, 100:].max()) < 1e-4
    assert min(samples[0, 100:].mean(), samples[1, :100].mean()) > 5


def test_the_adc_backs_off_quantises_and_clips():
    codes = hscm.simulate(Plan(1, 1), [], snapshots=20_000, seed=1, adc_bits=12, backoff_db=20)
    assert codes.std() == pytest.approx(3277, rel=0.01)
    assert np.gcd.reduce(codes.ravel()) == 16
    codes = hscm.simulate(Plan(1, 1), [], snapshots=20_000, seed=1, adc_bits=12, backoff_db=0)
    assert np.isin(codes, [-32768, 32752]).mean() == pytest.approx(0.317, abs=0.01)  # 1 sigma


@pytest.mark.parametrize("adc_bits", [None, 14])
def test_removing_dc_undoes_an_offset(adc_bits):
    plan = Plan(16, 4)
    samples = hscm.simulate(plan, [20], seed=1, dc_offset=[9, 5j, -3, 4], adc_bits=adc_bits)
    values = samples @ [1, 1j] / 32768 if adc_bits else samples
    cleaned = hscm.correlate(samples, remove_dc=True)
    np.testing.assert_allclose(cleaned.matrices[3], np.cov(values[3], bias=True), rtol=1e-3)
    np.testing.assert_allclose(hscm.estimate(plan, cleaned).angles, [20], atol=0.1)
    assert hscm.estimate(plan, hscm.correlate(samples)).warnings


def test_emulation_applies_the_conjugate_weights_to_each_subarray():
    plan = Plan(4, 2, chain_order=[1, 0], conjugate=True)
    digital = np.random.default_rng(1).normal(size=(4, 10, 2)) @ [1, 1j]
    whole, split = hscm.emulate(plan, digital), hscm.emulate(plan, digital, split=True)
    expected = plan.weights[2, 1].conj() @ digital[2:]
    np.testing.assert_allclose(whole[2, 0].conj(), expected, atol=1e-6)
    np.testing.assert_allclose(split[2, 0].conj(), expected[6:9], atol=1e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda plan: hscm.simulate(plan, [1, 2], [1, 2, 3]), "each of the 2 sources"),
        (lambda plan: hscm.simulate(plan, [1], snapshots=2**30), "fewer snapshots"),
        (lambda plan: hscm.simulate(plan, [1], dc_offset=[1, 2, 3]), "one number, or 2"),
        (lambda plan: hscm.simulate(plan, [1], adc_bits=17), "adc_bits"),
        (lambda plan: hscm.emulate(plan, np.ones((4, 9))), "must be complex"),
        (lambda plan: hscm.emulate(plan, np.ones((9, 4), complex)), "4 antennas, snapshots"),
        (lambda plan: hscm.emulate(plan, np.ones((4, 2), complex), split=True), "needs 3"),
    ],
)
def test_a_bad_scene_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call(Plan(4, 2))
