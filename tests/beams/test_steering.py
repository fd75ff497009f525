"""Data beams, scored on channels that the tests build themselves."""

import numpy as np
import pytest
from scipy.optimize import minimize

import hscm
from bench.serve_trials import LINE, PANEL, estimated, serve_trials, stated
from hscm.directions.result import Found
from hscm.study.serving import random_cell, sum_rate, true_sinrs

RANDOM = np.random.default_rng(1)
GAINS = RANDOM.uniform(0.7, 1.3, 16) * np.exp(2j * np.pi * RANDOM.random(16))
CONNECTED = hscm.Plan.custom(
    hscm.Plan(16, 1).positions, np.exp(2j * np.pi * RANDOM.random((12, 3, 16)))
)
PLANS = {
    "line": hscm.Plan(32, 4),
    "wired": hscm.Plan(16, 4, phase_bits=4, gains=GAINS, chain_order=[2, 0, 3, 1], conjugate=True),
    "tapered": hscm.Plan(16, 4, weights=hscm.Plan(16, 4).weights * [0.5, 1, 1, 0.5]),
    "panel": hscm.Plan.panel((4, 6), (2, 3), phase_bits=3, chain_order=[1, 2, 3, 0]),
    "connected": CONNECTED.replace(phase_bits=5, gains=GAINS),
    "digital": hscm.Plan(6, 6),
}


def paths(plan, angles, snr_db, **fields):
    count = len(angles)
    fields = {"std": 0.0} | fields
    arrays = {name: np.broadcast_to(value, count) for name, value in fields.items()}
    powers = np.broadcast_to(10 ** (np.array(snr_db) / 10), count)
    found = hscm.Estimate(Found(np.array(angles, float), powers, 1.0, **arrays))
    found._plan = plan
    return found


def channels(plan, angles, snr_db):
    phases = 2 * np.pi * np.outer(plan.positions[:, 1], np.sin(np.radians(angles)))
    return np.exp(1j * phases) * 10 ** (np.array(snr_db) / 20)


def decibels(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("plan", [hscm.Plan(64, 4), CONNECTED], ids=["line", "connected"])
def test_a_lone_user_gets_the_whole_arrays_gain(plan):
    beams = hscm.steer(plan, paths(plan, [23], 5), [0])
    (sinr,) = true_sinrs(beams.network, channels(plan, [23], 5), beams.combiner)
    assert decibels(sinr) == pytest.approx(5 + decibels(plan.antennas), abs=0.02)
    assert beams.sinr_db == pytest.approx(5 + decibels(plan.antennas), abs=0.02)


@pytest.mark.parametrize("name", PLANS)
def test_the_hardware_can_set_the_beam_and_its_streams_have_the_expected_sinr(name):
    plan, angles, snr_db = PLANS[name], [-35, 4, 31], np.array([3, 10, 0])
    found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, angles, snr_db, seed=1)), 3)
    beams = hscm.steer(plan, found, serve=[2, 0])
    assert abs(beams.weights) == pytest.approx(abs(plan.weights[0]))
    assert beams.network == pytest.approx(beams.plan.network[0], abs=1e-12)
    if plan.phase_bits:
        assert np.exp(1j * 2**plan.phase_bits * np.angle(beams.weights)) == pytest.approx(1)
    through = hscm.correlate(hscm.simulate(beams.plan, angles, snr_db, 4000, seed=2))
    for result in beams, beams.adapt(through):
        for row, user, expected in zip(result.combiner, [2, 0], result.sinr_db, strict=True):
            alone = hscm.simulate(beams.plan, angles[user], np.inf, 4000, seed=3)[0]
            rest = hscm.simulate(
                beams.plan, np.delete(angles, user), np.delete(snr_db, user), 4000, 4
            )
            gain, others = (np.mean(abs(row.conj() @ part) ** 2) for part in (alone, rest[0]))
            assert gain == pytest.approx(1, abs=0.15)
            assert snr_db[user] + decibels(gain / others) == pytest.approx(expected, abs=1)
            assert expected > snr_db[user] + decibels(plan.antennas) - 6


@pytest.mark.parametrize("plan", [hscm.Plan(16, 2), CONNECTED], ids=["line", "connected"])
def test_scipy_finds_no_better_phases_nearby(plan):
    angles, snr_db = (
        [-20, -11, 9, 40],
        [-10, -5, 0, -3],
    )  # too faint for the array's errors to count
    beams = hscm.steer(plan, paths(plan, angles, snr_db), [0, 3])
    truth = channels(plan, angles, snr_db)

    def loss(turns):
        network = beams.network * np.exp(1j * turns.reshape(beams.network.shape))
        return -sum_rate(true_sinrs(network, truth)[[0, 3]])

    origin = np.zeros(beams.network.size)
    assert loss(origin) < 0.99 * minimize(loss, origin, options={"maxiter": 15}).fun


@pytest.mark.parametrize("doubt", ["std", "spreads", "squint"])
def test_a_null_is_as_wide_as_what_is_known(doubt):
    plan = hscm.Plan(64, 4)
    squinting = plan.replace(bandwidth=np.radians(0.8) * 12**0.5 / np.tan(np.radians(45)))
    doubted = (squinting, {}) if doubt == "squint" else (plan, {doubt: [0, 0.8]})
    around, leaks = channels(plan, np.linspace(44, 46, 21), 0), []
    for told, fields in (plan, {}), doubted:
        beams = hscm.steer(told, paths(told, [39, 45], [0, 20], **fields), [0])
        leaks.append(np.mean(abs(beams.combiner.conj() @ beams.network.conj() @ around) ** 2))
    assert decibels(leaks[1]) < min(decibels(leaks[0]) - 10, -35)


def test_wide_paths_that_outgrow_the_pool_of_modes_are_still_kept_out():
    plan, angles = hscm.Plan(64, 4), [0, -50, -25, 25, 50]
    beams = hscm.steer(plan, paths(plan, angles, 10, spreads=[0, 5, 5, 5, 5]), [0])
    rays = np.add.outer(angles[1:], np.random.default_rng(1).normal(0, 5, 100)).ravel()
    truth = np.hstack([channels(plan, [0], 10), channels(plan, rays, -10)])
    assert decibels(true_sinrs(beams.network, truth, beams.combiner)[0]) > 24  # 28 with no others


def test_a_served_path_brings_its_signal_and_a_near_source_is_focused():
    plan = hscm.Plan(64, 4)
    one, two = (paths(plan, [-20, 30], [0, -1], signals=labels) for labels in ([4, 4], [0, 1]))
    assert hscm.steer(plan, one, [1]).sinr_db == hscm.steer(plan, one, [0]).sinr_db
    assert hscm.steer(plan, one, [1]).sinr_db > hscm.steer(plan, two, [1]).sinr_db + 0.9
    beams = hscm.steer(plan, paths(plan, [10], 0, distances=100.0), [0])
    source = 100 * np.array([np.cos(np.radians(10)), np.sin(np.radians(10)), 0])
    ranges = np.linalg.norm(plan.positions - plan.positions.mean(0) - source, axis=1)
    assert true_sinrs(beams.network, np.exp(-2j * np.pi * ranges)[:, None]) > 63.5


def test_a_warm_start_saves_work_loses_nothing_and_follows_a_change_of_users():
    found = paths(LINE, [-40, -10, 15, 35], [3, 20, 0, 6], std=0.02)
    cold = hscm.steer(LINE, found, [0, 2, 3])
    warm = hscm.steer(LINE, found, [0, 2, 3], start=cold)
    assert warm.work < cold.work / 2
    assert warm.sinr_db.sum() >= cold.sinr_db.sum() - 0.1
    elsewhere = hscm.steer(LINE, found, [1])
    assert (
        hscm.steer(LINE, found, [0, 2, 3], start=elsewhere).sinr_db.sum() > cold.sinr_db.sum() - 3
    )


@pytest.mark.parametrize("budget", [1, 100, 300])
def test_a_budget_bounds_the_work_and_leaves_a_usable_beam(budget):
    found = paths(LINE, [-40, 15, 35], 0)
    least, beams = (hscm.steer(LINE, found, [0, 1, 2], budget=n) for n in (1, budget))
    assert beams.work <= max(budget, least.work)
    assert "budget ran out" in repr(beams)
    sinrs = true_sinrs(beams.network, channels(LINE, [-40, 15, 35], 0), beams.combiner)
    assert (sinrs > 12).all()  # a subarray alone gives 16


def test_a_measured_combiner_cancels_the_arrays_errors_and_a_newcomer():
    plan, random = hscm.Plan(64, 8), np.random.default_rng(1)
    beams = hscm.steer(plan, paths(plan, [-20, 7], [0, 30]), [0])
    errors = np.exp(1j * np.radians(random.normal(0, 5, 64)))
    for angles, snr_db in ([-20, 7], [0, 30]), ([-20, 7, -28], [0, 30, 25]):
        samples = hscm.simulate(beams.plan, angles, snr_db, 2000, random, gains=errors)
        adapted = beams.adapt(hscm.correlate(samples))
        truth = errors[:, None] * channels(plan, angles, snr_db)
        best, before, after = (
            decibels(true_sinrs(beams.network, truth, combiner)[0])
            for combiner in (None, beams.combiner, adapted.combiner)
        )
        assert before + 5 < best < after + 1.5
        assert adapted.sinr_db == pytest.approx(after, abs=1.5)
        assert np.array_equal(adapted.weights, beams.weights)


@pytest.mark.parametrize(
    ("plan", "users", "find", "over_best"),
    [(LINE, 3, stated, 1.2), (PANEL, 4, stated, 1.1), (LINE, 1, estimated, 1)],
    ids=["line", "panel", "one sweep"],
)
def test_the_sum_rate_is_near_that_from_the_true_channel(plan, users, find, over_best):
    def draw(random):
        cell = random_cell(plan, random, users)
        return (
            cell
            if users > 1
            else cell._replace(amplitudes=cell.amplitudes / (1 + 2 * cell.signals))
        )

    service = serve_trials(plan, draw, find, 40 if users == 3 else 12)
    assert service.steered >= max(0.95 * service.optimised, over_best * service.best_beams)
    assert service.adapted > service.unadapted
    assert service.foreseen >= 0.9


def test_a_signal_takes_one_null_of_a_measured_combiner_however_many_echoes_it_has():
    plan, angles, snr_db = hscm.Plan(8, 2), [0, -12, 10, 24, -30], [0, 20, 20, 20, 20]
    beams = hscm.steer(plan, paths(plan, angles, snr_db, signals=[0, 1, 1, 1, 1]), [0])
    user, *echoes = channels(plan, angles, snr_db).T
    turns = np.exp(2j * np.pi * np.random.default_rng(1).random((200, 4)))
    sinrs = [true_sinrs(beams.network, np.transpose([user, sum]))[0] for sum in turns @ echoes]
    assert np.mean(decibels(sinrs)) > 4  # 9 with no interferer
    assert beams.sinr_db == pytest.approx(np.mean(decibels(sinrs)), abs=1.5)


def test_a_measured_combiner_allows_for_an_echo_that_the_scatter_hid_from_the_sweep():
    rates = []
    for seed in range(8):
        random = np.random.default_rng(seed)
        cell = random_cell(PANEL, random, 4)
        listed = hscm.Estimate(
            Found(
                *(cell.azimuths[:5], abs(cell.amplitudes[:5]) ** 2, 1.0),
                elevations=cell.elevations[:5],
            )
        )
        scatter = 0.01 * listed.powers.sum()
        rates.append([])
        for fit in {}, {"noise": 1 + scatter, "misfit": 30.0}:
            beams = hscm.steer(PANEL, hscm.Estimate(listed._found._replace(**fit)), range(4))
            combiner = beams.adapt(cell.sweep(beams.plan, random, 1024)).combiner
            rates[-1].append(sum_rate(true_sinrs(beams.network, cell.channels(PANEL), combiner)))
    unwarned, warned = np.mean(rates, 0)
    assert warned > unwarned + 0.4


def test_beside_a_very_strong_interferer_each_user_keeps_its_share_and_is_told_so():
    angles, snr_db = [-40, -10, 15, 35], [0, 45, 3, 6]
    beams = hscm.steer(LINE, paths(LINE, angles, snr_db), [0, 2, 3])
    errors = np.exp(1j * np.radians(np.random.default_rng(1).normal(0, 5, (64, 1))))
    sinr_db = decibels(true_sinrs(beams.network, errors * channels(LINE, angles, snr_db)))[
        [0, 2, 3]
    ]
    assert sinr_db.min() > 10
    assert beams.sinr_db == pytest.approx(sinr_db, abs=3)


@pytest.mark.parametrize(("noise", "misfit", "true_noise"), [(2, 1, 2), (2, 6, 1), (50, 99, 49)])
def test_scatter_that_a_fit_took_for_noise_is_not_counted_twice(noise, misfit, true_noise):
    found = hscm.Estimate(Found(np.array([10.0]), np.array([100.0]), noise, misfit=misfit))
    sinr_db = hscm.steer(hscm.Plan(16, 4), found, [0]).sinr_db
    assert sinr_db == pytest.approx(decibels(16 * 100 / true_noise), abs=0.02)


def test_tracks_and_subspace_results_are_served():
    plan = hscm.Plan(32, 4)
    sweep = hscm.correlate(hscm.simulate(plan, [-20, 7], [0, 10], seed=1))
    results = [
        hscm.Tracker(plan).update(sweep),
        hscm.estimate(plan, sweep, 2, "esprit"),
        hscm.esprit(hscm.reconstruct(plan, sweep), 2),
    ]
    for found in results:
        assert hscm.steer(plan.replace(phase_bits=6), found, [0]).sinr_db == pytest.approx(
            15, abs=1
        )


@pytest.mark.parametrize(
    ("serve", "error", "cause"),
    [
        ([0, 1, 2], ValueError, "3 users are more than the plan's 2 chains"),
        ([3], ValueError, "index 3 is no path of the result: its paths are 0 to 2"),
        ([-1], ValueError, "index -1 is no path"),
        ([0, 0], ValueError, "one signal twice"),
        ([1, 2], ValueError, "one signal twice, by paths 1 and 2"),
        ([], ValueError, "at least one"),
        (0, TypeError, "a list of indices"),
        ([0.5], TypeError, "an index in serve must be an integer"),
        ([True], TypeError, "must be an integer"),
    ],
)
def test_bad_users_are_named(serve, error, cause):
    plan = hscm.Plan(8, 2)
    with pytest.raises(error, match=cause):
        hscm.steer(plan, paths(plan, [-30, 0, 30], 0, signals=[0, 1, 1]), serve)


def test_other_bad_input_is_named():
    plan = hscm.Plan(8, 2)
    found = paths(plan, [10], 0)
    beams = hscm.steer(plan, found, [0])
    others = hscm.Plan(16, 2), hscm.Plan(8, 4), hscm.Plan(8, 2, spacing=0.4)
    for other in *others, plan.replace(conjugate=True), plan.replace(chain_order=[1, 0]):
        with pytest.raises(ValueError, match="the result is of another plan"):
            hscm.steer(other, found, [0])
        with pytest.raises(ValueError, match="the start is of another plan"):
            hscm.steer(other, paths(other, [10], 0), [0], start=beams)
    switches = hscm.Plan.custom(plan.positions, np.eye(8).reshape(4, 2, 8))
    with pytest.raises(ValueError, match="cannot be steered: a weight's modulus changes"):
        hscm.steer(switches, paths(switches, [10], 0), [0])
    with pytest.raises(ValueError, match="have 7 beams; the combiner needs those of one"):
        beams.adapt(hscm.correlate(hscm.simulate(plan, [10], seed=1)))
    with pytest.raises(ValueError, match="on 3 chains"):
        beams.adapt(hscm.Correlations(np.eye(3)[None], 9))
    with pytest.raises(TypeError, match="or a list with one for each user; not int"):
        hscm.steer(plan, [10], [0])


def test_the_plot_shows_the_gain_towards_a_user_and_the_null():
    from matplotlib.figure import Figure

    plan = PLANS["wired"]
    beams = hscm.steer(plan, paths(plan, [-20, 30], [0, 20]), [0])
    ax = beams.plot(Figure().add_subplot())
    towards = np.interp([-20, 30], *ax.lines[0].get_data())
    assert towards[0] == pytest.approx(decibels(16), abs=1)
    assert towards[1] < -25
    assert [line.get_xdata().tolist() for line in ax.lines[1:]] == [[-20], [30]]
    plan = PLANS["panel"]
    found = paths(plan, [25], 0, elevations=-15.0, elevation_std=0.0)
    (mesh,) = hscm.steer(plan, found, [0]).plot(Figure().add_subplot()).collections
    peak = mesh.get_coordinates().reshape(-1, 2)[mesh.get_array().argmax()]
    assert peak.tolist() == pytest.approx([25, -15], abs=2)
