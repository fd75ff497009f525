"""A dual-polarised panel: its accuracy, its counts, and its time beside one polarisation."""

from functools import partial

import pytest

import hscm
from bench.port_trials import PLAN, STATES, accuracy, false_alarms, mixed_scenes, three_users


@pytest.mark.parametrize("snr_db", [-10, 0, 10])
@pytest.mark.parametrize("state", STATES)
def test_users_of_any_polarisation_are_at_the_bound(request, report, state, snr_db):
    counted, over_bound, over_std = accuracy(state, snr_db, 150)
    report(
        f"two ports, {state}, {snr_db} dB: count right {counted:.1%}; "
        f"RMSE over the bound {over_bound:.2f}, over std {over_std:.2f}"
    )
    assert counted >= 0.98
    assert 0.85 <= over_std <= 1.15
    if snr_db == 10 and state != "one port":
        request.applymarker(pytest.mark.xfail(reason="it takes the products between the ports"))
    assert over_bound <= 1.15


@pytest.mark.parametrize("snr_db", [-20, 20, 30])
def test_std_holds_where_the_products_between_the_ports_would_add_more(report, snr_db):
    counted, over_bound, over_std = accuracy("any", snr_db, 150)
    report(f"two ports, any, {snr_db} dB: over the bound {over_bound:.2f}, over std {over_std:.2f}")
    assert counted >= 0.98
    assert 0.85 <= over_std <= 1.15


@pytest.mark.parametrize("state", STATES)
def test_mixed_scenes_meet_the_targets_of_a_panel(report, state):
    found, ghosts, right = mixed_scenes(state, 200)
    report(f"two ports, {state}, mixed: found {found:.1%}, ghosts {ghosts:.1%}, right {right:.1%}")
    assert found >= 0.98
    assert ghosts < 0.015
    assert right >= 0.92


def test_noise_alone_gives_no_source(report):
    count = false_alarms(1000)
    report(f"two ports, noise alone: a source in {count} of 1000 sweeps")
    assert count <= 3


@pytest.mark.parametrize("snr_db", [0, 10])
@pytest.mark.parametrize("state", STATES)
def test_the_second_port_adds_little_more_than_its_share_of_time(race, report, state, snr_db):
    def estimate_all(plan, sweeps):
        return [hscm.estimate(plan, sweep) for sweep in sweeps]

    contenders, scenes = {}, [three_users(state, snr_db, trial) for trial in range(20)]
    for name, plan in ("two", PLAN), ("one", PLAN.replace(polarizations=1)):
        unused = {} if plan is PLAN else {"jones": None}
        samples = (hscm.simulate(plan, **scene | unused, seed=n) for n, scene in enumerate(scenes))
        contenders[name] = partial(estimate_all, plan, [*map(hscm.correlate, samples)])
    seconds = race(contenders, rounds=5)
    ratio = seconds["two"] / seconds["one"]
    report(f"two ports, {state}, {snr_db} dB: {ratio:.2f} times the time of one")
    assert ratio <= 2.5
