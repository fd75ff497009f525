"""The tables of docs/accuracy.md on measured data and on sites with every effect at once."""

import numpy as np
import pytest

from bench import single_precision
from bench.measured_trials import SETS, load, measured_counts, sky_errors
from bench.mixed_trials import LINE, PANEL, beam_scan, mixed_trials, trials_of


def row(name, shares):
    return f"| {name} | " + " | ".join(f"{share:.1%}" for share in shares) + " |"


@pytest.mark.parametrize("name", SETS)
def test_measured_sets(report, data_file, name):
    counts = measured_counts(load(name, data_file))
    report(f"{name}: {counts}")
    assert counts.second_unwarned <= 0.05 * counts.sweeps
    assert counts.wrong + counts.unlisted <= counts.scan_wrong


def test_the_sky(report, data_file):
    errors = sky_errors(data_file)
    report(f"sky: errors of {errors.round(2).tolist()} degrees")
    assert errors.max() <= 1.5


@pytest.mark.parametrize(
    ("plan", "trials", "users", "right"),
    [(LINE, 500, 0.93, 0.85), (PANEL, 200, 0.98, 0.92)],
    ids=["line", "panel"],
)
def test_every_effect_at_once(report, plan, trials, users, right):
    shares = mixed_trials(plan, trials)
    scan = trials_of(plan, trials, lambda site, sweep: beam_scan(plan, sweep, len(site.paths)))
    report(row(f"{plan.kind}, ml", shares))
    report(row(f"{plan.kind}, beam scan", scan[:3]))
    assert shares.users >= users
    assert shares.ghosts < 0.015
    assert shares.right >= right
    assert shares.warned <= 0.15
    assert shares.covered >= 0.9


def test_every_effect_in_float32(report, tmp_path):
    find = single_precision.build(tmp_path)
    shares = trials_of(LINE, 500, lambda _, sweep: np.outer(find(LINE, sweep), [1, 0]))
    report(row("line, float32", shares[:3]))
    assert shares.users >= 0.93
    assert shares.ghosts < 0.015
    assert shares.right >= 0.85
