"""The figures of docs/tracking.md on real sites and on chosen beams."""

import numpy as np
import pytest

from bench.mixed_trials import LINE, PANEL
from bench.site_trials import (
    ROWS,
    fan_identities,
    kept_on_chosen_beams,
    moving_run,
    newcomer_run,
    row_trials,
    still_trials,
)

BUDGETS = {"line": 1000, "panel": 8500}
arrays = pytest.mark.parametrize("plan", [LINE, PANEL], ids=["line", "panel"])


@arrays
@pytest.mark.parametrize("name", ROWS)
def test_a_site_under_a_budget(report, plan, name):
    shares = row_trials(name, plan, 20 if plan is LINE else 8, BUDGETS[plan.kind])
    report(f"{plan.kind}, {name}: {shares}")
    assert shares.most_work <= BUDGETS[plan.kind]
    assert shares.right >= (0.85 if name == "combined" else 0.95)


@pytest.mark.parametrize("louder_db", [0, 10])
def test_a_newcomer(report, louder_db):
    runs = [newcomer_run("errors", LINE, run, louder_db, budget=1000) for run in range(20)]
    sweeps, kept = zip(*runs, strict=True)
    report(
        f"newcomer, +{louder_db} dB: listed within {max(sweeps)}; tracks kept {np.mean(kept):.0%}"
    )
    assert max(sweeps) <= 20
    assert all(kept)


def test_mixed_sites_held_still(report):
    shares = still_trials(LINE, 100)
    report(f"held still: {shares.users:.1%} of users, {shares.ghosts:.1%} ghosts")
    assert shares.users >= 0.97
    assert shares.ghosts < 0.01


def test_an_analog_fan(report):
    share = np.mean([fan_identities(run) == 1 for run in range(20)])
    report(f"fan: one identity in {share:.0%} of runs")
    assert share >= 0.95


@arrays
def test_chosen_beams(report, plan):
    beams = 4 if plan is LINE else 6
    runs = [moving_run(plan, run, beams) for run in range(10)]
    error = np.sqrt(np.mean(np.concatenate([run.sigmas for run in runs]) ** 2))
    held = np.mean([moving_run(plan, run, beams, crossing=True).held for run in range(10)])
    waits = [newcomer_run("ideal", plan, run, 0, beams=beams)[0] for run in range(20)]
    kept, mean_beams = kept_on_chosen_beams(plan, 10, beams)
    report(
        f"{plan.kind}, {beams} beams: error {error:.2f} of a whole sweep's bound; {held:.0%} of "
        f"crossings held; newcomer within {max(waits)}; {kept:.0%} kept, on {mean_beams:.1f} beams"
    )
    assert error <= 1
    assert held == 1
    assert np.mean(np.less_equal(waits, 40)) >= 0.95
    assert kept >= 0.9
