"""The likelihood on two ports. bench/test_ports.py has the full trials."""

import numpy as np
import pytest

import hscm
from bench.port_trials import PLAN, STATES, accuracy, false_alarms, mixed_scenes


def estimate(angles, snr_db, **scene):
    samples = hscm.simulate(PLAN, angles, snr_db, 100, seed=1, **scene)
    return hscm.estimate(PLAN, hscm.correlate(samples))


@pytest.mark.parametrize("state", STATES)
def test_users_are_near_the_bound(state):
    counted, over_bound, _ = accuracy(state, 0, 8)
    assert counted == 1
    assert over_bound < 1.35  # 1.15, and twice the scatter of 48 errors


def test_mixed_scenes_give_every_user_and_no_ghost():
    assert mixed_scenes("any", 5).right == 1


def test_noise_alone_gives_no_source():
    assert false_alarms(10) == 0


@pytest.mark.parametrize("jones", [[[1, 0]] * 2, [[0, 1]] * 2, [[1, 0], [0, 1]]])
def test_strong_sources_on_one_port_alone_are_found(jones):
    found = estimate([-20, 31], [30, 20], jones=jones)
    assert found.angles == pytest.approx([-20, 31], abs=0.02)
    shares = found.port_powers / [[2000], [200]]
    np.testing.assert_allclose(shares, jones, atol=0.05)
    assert found.warnings == found.effects == ()


@pytest.mark.parametrize(("apart", "snr_db"), [(0.7, 0), (2, 20), (4.3, 0)])
def test_close_sources_on_different_ports_stay_two(apart, snr_db):
    found = estimate([10, 10 + apart], snr_db, jones=np.eye(2))
    assert found.angles == pytest.approx([10, 10 + apart], abs=0.1)
    assert found.warnings == found.effects == ()


@pytest.mark.parametrize(
    ("jones", "signals"),
    [([[1, 0], [1, 1]], [0, 0]), ([[1, 0.1], [0.1, 1]], [0, 0]), ([[1, 0], [0, 1]], [0, 1])],
)
def test_an_echo_is_linked_to_its_signal_if_they_share_a_port(jones, signals):
    found = estimate([-20, 31], [15, 10], jones=jones, coherent=[0, 0])
    assert found.angles == pytest.approx([-20, 31], abs=0.05)
    assert found.signals.tolist() == signals


def test_a_port_that_gives_nothing_is_reported_and_the_other_serves():
    samples = hscm.simulate(PLAN, [-20, 31], 10, 100, seed=1)
    samples[:, :8] = 0
    found = hscm.estimate(PLAN, hscm.correlate(samples))
    assert found.angles == pytest.approx([-20, 31], abs=0.05)
    assert "dead" in found.warnings[0]


def test_a_tracker_learns_each_ports_own_gains():
    plan, random = hscm.Plan(16, 4, polarizations=2), np.random.default_rng(1)
    errors = np.exp(random.normal(0, 0.1, (32, 2)) @ [1, 1j])
    tracker = hscm.Tracker(plan, learn=True)
    for step in range(20):
        angles = np.array([-35, 4, 38]) + 0.5 * step
        tracker.update(hscm.correlate(hscm.simulate(plan, angles, 10, 200, random, gains=errors)))

    def scatter(ratios):  # about each port's own mean, in nepers
        return np.log(ratios).reshape(2, -1).std(1)

    assert (scatter(tracker.gains / errors) < scatter(errors) / 2).all()
