"""`estimate` and the tracker on measured data, and on a few draws of the benchmarks' sites."""

import pytest

import hscm
from bench.measured_trials import SETS, load, measured_counts, sky_errors
from bench.mixed_trials import LINE, PANEL, mixed_trials
from bench.site_trials import ROWS, fan_identities, newcomer_run, row_trials
from hscm.study.scenes import PAPER


@pytest.mark.parametrize("name", SETS)
def test_measured_sets_give_their_one_source(data_file, name):
    counts = measured_counts(load(name, data_file))
    assert counts.wrong <= counts.scan_wrong
    assert counts.unlisted <= 0.01 * counts.sweeps
    assert counts.second_unwarned <= 0.05 * counts.sweeps


def test_the_sky(data_file):
    assert sky_errors(data_file).max() <= 1.5


@pytest.mark.parametrize(("plan", "trials", "right"), [(LINE, 60, 0.8), (PANEL, 15, 0.9)])
def test_every_effect_at_once(plan, trials, right):
    assert mixed_trials(plan, trials).right >= right


@pytest.mark.parametrize("name", ROWS)
def test_a_tracker_settles_within_its_budget(name):
    shares = row_trials(name, LINE, runs=6, budget=1000)
    assert shares.right >= 0.9
    assert shares.most_work <= 1000


@pytest.mark.parametrize("louder_db", [0, 10])
def test_a_newcomer_costs_no_track(louder_db):
    sweeps, kept = newcomer_run("errors", LINE, 0, louder_db, budget=1000)
    assert sweeps <= 20
    assert kept


def test_a_source_keeps_its_identity_before_a_poor_analog_array():
    assert fan_identities(0) == 1


def test_a_crowd_is_not_taken_for_noise():
    sweep = hscm.correlate(hscm.simulate(LINE, PAPER.angles, PAPER.snr_db, 300, seed=1))
    found = hscm.estimate(LINE, sweep)
    inner = [angle for angle in PAPER.angles if abs(angle) < 60]
    assert all(abs(found.angles - angle).min() < 0.5 for angle in inner)


@pytest.mark.parametrize(
    ("plan", "snr_db", "snapshots"),
    [(hscm.Plan(4, 1), 5, 50), (hscm.Plan(4, 4, beam_angles=[0]), 15, 32)],
    ids=["analog", "digital"],
)
def test_two_sources_do_not_hide_each_other_on_a_small_array(plan, snr_db, snapshots):
    samples = hscm.simulate(plan, [-20, 33], snr_db, snapshots, seed=1)
    assert hscm.estimate(plan, hscm.correlate(samples)).angles == pytest.approx([-20, 33], abs=4)
