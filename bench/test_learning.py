"""The figures of docs/tracking.md on learning the gains."""

import numpy as np
import pytest

from bench.learning_trials import LINE, PANEL, ghosts_of_newcomer, good_array_run, learning_run


@pytest.mark.parametrize(
    ("name", "plan", "runs", "budget"),
    [("line", LINE, 40, None), ("line, budget 3000", LINE, 20, 3000), ("panel", PANEL, 5, None)],
)
def test_fifty_sweeps_teach_the_gains(report, name, plan, runs, budget):
    errors = np.array([learning_run(plan, seed, 50, budget=budget) for seed in range(runs)])
    medians = np.median(errors[:, [4, 9, 49]], 0).round().tolist()
    report(f"{name}: median dB after 5, 10, 50 sweeps {medians}; worst {errors[:, -1].max():.1f}")
    assert errors[:, -1].max() <= -30


def test_a_drift_is_followed(report):
    errors = learning_run(LINE, 0, 1000, drift_deg=0.1)[50:]
    report(f"drift of 0.1 degrees: median {np.median(errors):.1f} dB, worst {errors.max():.1f}")
    assert errors.max() <= -30


def test_a_still_sources_echo_is_not_learnt(report):
    wrong = [ghosts_of_newcomer(seed, 1000, faulty=seed % 2 == 1) for seed in range(6)]
    report(f"newcomer after 1000 sweeps: wrong sweeps, of 20 in each run, {wrong}")
    assert not any(wrong)


def test_a_good_array_is_not_made_worse(report):
    left, plain, learning = zip(*(good_array_run(seed, 60) for seed in range(10)), strict=True)
    ratio = np.sqrt(np.mean(np.square(learning)) / np.mean(np.square(plain)))
    report(f"good array: gains off by {max(left):.1f} dB at most; {ratio:.3f} times the RMSE")
    assert ratio <= 1.05
