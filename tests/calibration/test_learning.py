"""A tracker that learns the gains. bench/test_learning.py has many more trials."""

import json

import numpy as np
import pytest

import hscm
from bench.learning_trials import (
    LINE,
    Users,
    error_db,
    faulty_gains,
    ghosts_of_newcomer,
    good_array_run,
    learning_run,
)
from hscm import Plan, _core, files
from hscm.directions.likelihood import receiver_of
from hscm.receiver.simulation import gain_errors

SMALL = Plan(16, 4)


@pytest.mark.parametrize("seed", [0, 6])
def test_any_phase_on_the_chains_is_learnt_with_the_antennas_errors(seed):
    """With the second seed, the chains' phases lie on a slope that moves every source."""
    assert learning_run(LINE, seed, 12)[-1] < -30


NETWORK = np.exp(2j * np.pi * np.random.default_rng(1).random((16, 3, 12)))


@pytest.mark.parametrize(
    "plan",
    [
        Plan.panel((4, 8), (2, 4)),
        Plan(16, 4, phase_bits=3, chain_order=[2, 0, 3, 1], conjugate=True),
        Plan(12, 12, beam_angles=[0]),
        Plan.custom(Plan(12, 1).positions, NETWORK),
        Plan(16, 2, polarizations=2),
    ],
    ids=["panel", "table", "digital", "connected", "two ports"],
)
def test_any_array_learns_as_well_as_it_says(plan):
    random = np.random.default_rng(1)
    gains, users = gain_errors(random, plan.antennas, 1, 10), Users(plan, random)
    tracker = hscm.Tracker(plan, learn=True)
    for _ in range(15):
        tracker.update(users.sweep(gains))
    left = error_db(plan, tracker.gains, gains)
    assert left < 20 * np.log10(tracker._gains(with_std=True)[1]) + 3
    assert left < -30


def test_a_drift_is_followed():
    """By the end the phases have walked by -21 dB."""
    assert learning_run(SMALL, 1, 100, drift_deg=0.5)[-20:].max() < -30


def test_a_budget_for_some_of_the_beams_is_kept_and_still_teaches():
    assert learning_run(LINE, 0, 40, budget=3000)[-1] < -30


@pytest.mark.parametrize("faulty", [False, True])
def test_a_still_sources_echo_gives_a_newcomer_no_ghost(faulty):
    """This echo is too faint to be listed."""
    assert ghosts_of_newcomer(4, 20, faulty) == 0


def test_one_still_source_teaches_nothing():
    """Its faint echo would pass for errors of the antennas."""
    tracker = hscm.Tracker(SMALL, learn=True)
    for seed in range(5):
        samples = hscm.simulate(SMALL, [-30, 20], [20, 0], seed=seed, coherent=[[1, 1], [1, 1]])
        tracker.update(hscm.correlate(samples))
    assert (tracker.gains == 1).all()


def test_a_good_array_stays_good():
    assert good_array_run(0, 12).error_db < -50


def test_stored_gains_are_a_start_that_needs_no_learning():
    random = np.random.default_rng(3)
    gains, users = faulty_gains(SMALL, random), Users(SMALL, random)
    tracker = hscm.Tracker(SMALL, learn=True)
    assert tracker.update(users.sweep(gains)).misfit > 5
    for _ in range(15):
        tracker.update(users.sweep(gains))
    stored = SMALL.replace(gains=tracker.gains)
    assert (hscm.Tracker(stored).gains == stored.gains).all()
    assert hscm.Tracker(stored, learn=True).update(users.sweep(gains)).misfit < 1.5


def test_a_known_source_fixes_the_tilt():
    tilted = np.exp(0.1j * np.arange(16))
    angles = {}
    for known in None, (-20.0, 0.0):
        tracker = hscm.Tracker(SMALL, learn=True)
        tracker._tracker = _core.Tracker(receiver_of(SMALL)[0], 3, 0, 0, True, known)
        for seed in range(20):
            samples = hscm.simulate(SMALL, [-20, 30], 10, seed=seed, gains=tilted)
            angles[known] = tracker.update(hscm.correlate(samples)).angles
    assert abs(angles[None] - [-20, 30]).min() > 1.5
    np.testing.assert_allclose(angles[-20.0, 0.0], [-20, 30], atol=0.1)


def test_the_commands_learn_from_a_recording(cli):
    random = np.random.default_rng(1)
    gains = faulty_gains(SMALL, random)
    for name, angles in ("users", [-30, 5, 40]), ("one", [5]):
        np.save(
            name, [hscm.simulate(SMALL, angles, 10, 256, random, gains=gains) for _ in range(12)]
        )
    flags = "--antennas 16 --chains 4"
    cli(f"calibrate users.npy {flags} -o gains.json")
    assert error_db(SMALL, files.apply_calibration("gains.json", SMALL).gains, gains) < -35
    cli.fails(f"calibrate one.npy {flags}", "several directions.*--angle")
    cli.fails(f"calibrate users.npy {flags} --wideband", "--wideband is for a known source")
    cli.fails(f"estimate users.npy {flags} --learn", "give --track too")
    last = cli(f"estimate users.npy {flags} --track --learn --json").splitlines()[-1]
    assert json.loads(last)["misfit"] < 1.5


def test_a_bend_of_the_phases_is_not_left_to_pass_for_near_sources():
    random = np.random.default_rng(1)
    gains, users = np.exp(2j * np.linspace(-1, 1, SMALL.antennas) ** 2), Users(SMALL, random)
    tracker = hscm.Tracker(SMALL, learn=True)
    for _ in range(20):
        found = tracker.update(users.sweep(gains))
    assert "near field" not in found.effects
    assert error_db(SMALL, tracker.gains, gains) < -30
