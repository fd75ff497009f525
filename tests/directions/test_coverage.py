"""A plan says what it cannot measure."""

import numpy as np
import pytest

import hscm

PLACES = np.array([[0, 0.4 * k, 0] for k in range(4)])
SWITCHED = hscm.Plan.custom(PLACES, np.eye(4)[:, None])
MIMO = hscm.Plan.custom([[0, 0.5 * (sender + k), 0] for sender in (0, 3) for k in range(4)])


def sweep_of(plan, angles=(25,)):
    return hscm.correlate(hscm.simulate(plan, angles, 20, seed=1))


@pytest.mark.parametrize(
    "plan",
    [
        SWITCHED,
        SWITCHED.replace(gains=[1, 2j, 0.5, -1]),
        hscm.Plan(4, 1, weights=np.eye(4)[:, None]),
        hscm.Plan(8, 1, beam_angles=[10]),
        hscm.Plan(8, 1, beam_angles=[10, 10, 10]),
        hscm.Plan.custom(PLACES[[0, 0, 1, 1]], [np.eye(4)[:2], np.eye(4)[2:]]),
    ],
    ids=["switched", "calibrated", "line", "one beam", "repeated beam", "pairs at one place"],
)
def test_a_plan_that_measures_no_direction_is_refused(plan):
    with pytest.raises(ValueError, match="cannot measure a direction"):
        hscm.estimate(plan, sweep_of(plan))
    with pytest.raises(ValueError, match="cannot measure a direction"):
        hscm.Tracker(plan).update(sweep_of(plan))


def test_one_chain_that_hears_two_antennas_at_once_measures_it():
    pairs = [np.eye(4)[[0]] + turn * np.eye(4)[[k]] for k in (1, 2, 3) for turn in (1, 1j, -1)]
    plan = hscm.Plan.custom(PLACES, pairs)
    assert hscm.estimate(plan, sweep_of(plan), 1).angles == pytest.approx([25], abs=1)


@pytest.mark.parametrize("method", ["ml", "music", "mvdr"])
def test_antennas_may_share_a_place(method):
    found = hscm.estimate(MIMO, sweep_of(MIMO, [-30, 20]), method=method)
    assert (found.angles, found.warnings) == (pytest.approx([-30, 20], abs=0.2), ())


def test_antennas_at_one_place_do_not_share_their_noise():
    wave = np.exp(2j * np.pi * MIMO.positions[:, 1] * np.sin(0.3))
    covariance = np.outer(wave, wave.conj()) + np.eye(8)
    rebuilt = hscm.reconstruct(MIMO, hscm.Correlations([covariance], 100), "least-squares")
    np.testing.assert_allclose(rebuilt, covariance, atol=1e-5)
