import numpy as np
import pytest

import hscm
from hscm import Plan

ANGLES = [-31.3, 7.7, 42.1]
RANDOM = np.random.default_rng(5)
HARDWARE = {
    "3-bit shifters": {"phase_bits": 3},
    "beam angles": {"beam_angles": np.degrees(np.arcsin(np.linspace(-0.95, 0.95, 12)))},
    "own weights": {
        "weights": RANDOM.normal(size=(20, 4, 4)) + 1j * RANDOM.normal(size=(20, 4, 4))
    },
    "restarted phase": {"restart_phase": True},
    "gains": {"gains": np.exp(RANDOM.normal(0, 0.1, 16) + 1j * RANDOM.normal(0, 1, 16))},
    "settling": {"settle": 300},
    "chain order": {"chain_order": [2, 0, 3, 1]},
    "conjugate": {"conjugate": True},
    "metres": {"spacing_m": 0.014, "carrier_hz": 8e9},
    "all at once": {
        "phase_bits": 5,
        "restart_phase": True,
        "settle": 50,
        "chain_order": [1, 2, 3, 0],
        "conjugate": True,
    },
}


def test_the_standard_sweep_counts_its_phase_over_the_whole_array():
    frequencies = -0.5 + np.arange(7) / 7
    expected = np.exp(2j * np.pi * np.outer(frequencies, np.arange(12)))
    np.testing.assert_allclose(Plan(12, 3).weights.reshape(7, 12), expected, atol=1e-12)
    restarted = Plan(12, 3, restart_phase=True).weights
    np.testing.assert_allclose(restarted, np.stack([expected[:, :4]] * 3, 1), atol=1e-12)


def test_shifters_round_to_the_nearest_step_and_set_an_even_sweep_exactly():
    exact = Plan(64, 4, phase_bits=5)
    assert exact.beams == 32
    np.testing.assert_allclose(exact.weights, Plan(64, 4, 32).weights, atol=1e-12)
    rounded = Plan(64, 4, 31, phase_bits=5).weights
    np.testing.assert_allclose(rounded**32, 1, atol=1e-12)
    assert 0.9 < abs(np.angle(rounded / Plan(64, 4).weights)).max() / (np.pi / 32) <= 1


def test_a_beam_is_loudest_for_a_source_at_its_angle():
    plan = Plan(16, 2, spacing=0.4, beam_angles=[-40, 0, 25])
    powers = hscm.correlate(hscm.simulate(plan, [25], np.inf, 4000, 1)).matrices[:, 0, 0].real
    assert powers[2] == pytest.approx(8**2, rel=0.05)
    assert powers[:2].max() < 4


@pytest.mark.parametrize("adc_bits", [None, 12])
@pytest.mark.parametrize("method", ["ml", "root-music"])
@pytest.mark.parametrize("hardware", HARDWARE)
def test_the_estimators_honour_the_hardware(hardware, method, adc_bits):
    plan = Plan(16, 4, **HARDWARE[hardware])
    samples = hscm.simulate(plan, ANGLES, 5, 2000, seed=1, adc_bits=adc_bits)
    found = hscm.estimate(plan, hscm.correlate(samples, settle=plan.settle), method=method)
    np.testing.assert_allclose(found.angles, ANGLES, atol=0.15)


@pytest.mark.parametrize("dtype", [np.int16, np.complex64])
def test_rewired_chains_give_the_same_bits_as_straight_ones(dtype):
    straight = np.random.default_rng(1).integers(-9000, 9000, (7, 3, 50, 2), np.int16)
    recorded = straight[:, [1, 2, 0]] * np.array([1, -1], np.int16)  # subarray 0 is on channel 2
    if dtype is np.complex64:
        straight, recorded = (straight >> 6) @ [1, 1j], (straight >> 6)[:, [1, 2, 0]] @ [1, -1j]
    plan = Plan(12, 3, chain_order=[2, 0, 1], conjugate=True)
    for method in ("diagonal", "toeplitz", "weighted"):
        np.testing.assert_array_equal(
            hscm.reconstruct(plan, hscm.correlate(recorded), method),
            hscm.reconstruct(Plan(12, 3), hscm.correlate(straight), method),
        )


def test_an_accumulator_drops_settling_samples_however_the_blocks_are_cut():
    plan = Plan(4, 2, settle=10)
    samples = hscm.simulate(plan, [20], snapshots=30, seed=1, adc_bits=12)
    sweep = hscm.Accumulator(plan, "q15")
    for beam, block in enumerate(samples):
        for piece in np.split(block, [3, 9, 14], axis=1):
            sweep.add(beam, piece)
    expected = hscm.correlate(samples[:, :, 10:]).matrices
    np.testing.assert_array_equal(sweep.correlations().matrices, expected)


def test_settling_samples_cannot_be_left_in_by_accident():
    plan = Plan(4, 2, settle=10)
    with pytest.raises(ValueError, match="settle=plan"):
        hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, [20], seed=1)))


@pytest.mark.parametrize("method", ["diagonal", "toeplitz"])
def test_a_method_that_cannot_honour_the_plan_says_so(method):
    plan = Plan(16, 4, restart_phase=True)
    with pytest.raises(ValueError, match=r"standard sweep.*least-squares"):
        hscm.reconstruct(plan, hscm.correlate(hscm.simulate(plan, [3], seed=1)), method)


@pytest.mark.parametrize("method", ["ml", "music", "root-music", "esprit", "mvdr"])
def test_a_wide_spacing_reports_its_ambiguity_until_a_sector_settles_it(method):
    plan = Plan(16, 4, spacing=1.0)
    sweep = hscm.correlate(hscm.simulate(plan, [50], 10, seed=1))
    found = hscm.estimate(plan, sweep, method=method)
    alias = np.degrees(np.arcsin(np.sin(np.radians(50)) - 1))
    np.testing.assert_allclose(found.angles, [alias], atol=0.05)
    assert "has an alias" in found.warnings[0]
    assert ("beyond +-30.0 degrees" in found.warnings[-1]) == (method != "ml")
    found = hscm.estimate(plan.replace(sector=(10, 70)), sweep, method=method)
    np.testing.assert_allclose(found.angles, [50], atol=0.1)
    assert found.warnings == ()


def test_ml_is_silent_on_a_wide_spacing_where_no_alias_is_a_real_direction():
    plan = Plan(16, 4, spacing=0.7)
    assert hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, [10], 10, seed=1))).warnings == ()


def test_plans_are_values():
    plan = Plan(8, 2, gains=np.arange(1, 9))
    assert {plan: 1}[Plan(8, 2).replace(gains=np.arange(1.0, 9))]
    assert plan != Plan(8, 2)
    assert plan.replace(gains=None) == Plan(8, 2)
    assert plan.replace(spacing_m=0.1, carrier_hz=299_792_458).spacing == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"chains": 3}, "divisible"),
        ({"phase_bits": 0}, "phase_bits must be from 1 to 16"),
        ({"spacing_m": 0.01}, "both spacing_m and carrier_hz"),
        ({"spacing": 0.5, "spacing_m": 0.01, "carrier_hz": 1e9}, "either spacing"),
        ({"beam_angles": [100]}, "-90 to 90"),
        ({"beam_angles": [1, 2], "beams": 3}, "list 2"),
        ({"weights": np.ones((3, 8))}, r"\(beams, 2, 4\)"),
        ({"weights": np.ones((3, 2, 4)), "restart_phase": True}, "state every phase"),
        ({"weights": np.zeros((3, 2, 4))}, "largest of the weights"),
        ({"gains": [np.nan] * 8}, "NaN"),
        ({"chain_order": [1, 2]}, "from 0 to 1 once"),
        ({"settle": -1}, "settle must be"),
        ({"conjugate": "no"}, "true or false"),
    ],
)
def test_a_bad_plan_names_its_cause(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        Plan(**{"antennas": 8, "chains": 2} | arguments)
