"""Panels and custom arrays: their plans, their signs and their bound."""

import pickle

import numpy as np
import pytest

import hscm
from hscm import Plan
from hscm.reference import general, paper

TURNS = 2 * np.pi * np.arange(5) / 5
CIRCLE = 0.4 * np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS])
PANEL = Plan.panel((4, 6), (2, 3), spacing=(0.7, 0.5))


def connected(beams=6, chains=3):
    """A small panel, every antenna of which feeds every chain. One chain idles in one beam."""
    network = np.exp(2j * np.pi * np.random.default_rng(0).random((beams, chains, 8)))
    network[1, 2] = 0
    return Plan.custom(Plan.panel((2, 4), (1, 1)).positions, network)


def response(plan, azimuth, elevation):
    """What the antennas of a digital plan hear of one source, against the first antenna."""
    samples = hscm.simulate(plan, [azimuth], np.inf, 1, seed=0, elevations=[elevation])[0, :, 0]
    return samples / samples[0]


def test_a_panel_counts_along_a_row_first_from_the_bottom():
    np.testing.assert_allclose(
        PANEL.positions[[1, 6, 23]], [[0, 0.5, 0], [0, 0, 0.7], [0, 2.5, 2.1]]
    )
    wiring = [np.flatnonzero(chain).tolist() for chain in PANEL.network[0]]
    assert wiring[:3] == [[0, 1, 2, 6, 7, 8], [3, 4, 5, 9, 10, 11], [12, 13, 14, 18, 19, 20]]
    assert (PANEL.network[:, 1, wiring[1]] == PANEL.weights[:, 1]).all()


def test_a_panels_sweep_is_the_product_of_two_of_the_papers():
    up, along = paper.sweep_weights(4, 1, 3)[:, 0], paper.sweep_weights(6, 1, 5)[:, 0]
    np.testing.assert_allclose(PANEL.network.sum(1), np.kron(up, along), atol=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"phase_bits": 3, "restart_phase": True, "settle": 2},
        {"beam_angles": [-20, 5, 40], "spacing": 0.4, "conjugate": True, "chain_order": [1, 0]},
        {"beams": 9, "gains": np.exp(1j * np.arange(8))},
    ],
)
def test_a_one_row_panel_is_the_line(options):
    line, row = Plan(8, 2, **options), Plan.panel((1, 8), (1, 4), **options)
    assert row.weights.tobytes() == line.weights.tobytes()
    assert (hscm.simulate(row, [9], seed=1) == hscm.simulate(line, [9], seed=1)).all()
    assert (hscm.crb(row, [9]) == hscm.crb(line, [9])).all()


def test_a_panels_beam_points_where_it_is_steered():
    plan = PANEL.replace(beam_angles=[(20, -10), (-35, 15)])
    ideal = general.steering(plan.positions, [20, -35], [-10, 15])
    np.testing.assert_allclose(plan.network.sum(1), ideal.T, atol=1e-12)
    restarted = plan.replace(restart_phase=True).weights
    np.testing.assert_allclose(restarted, np.repeat(plan.weights[:, :1], 4, axis=1))


def test_phase_bits_give_beams_that_the_shifters_set_exactly():
    plan = Plan.panel((8, 8), (4, 1), phase_bits=3)
    assert plan.arguments["beams"] == (8, 1)
    assert plan.model.network.standard


def test_the_signs_are_those_of_pyargus_in_the_horizontal_plane():
    finder = pytest.importorskip("pyargus.directionEstimation")
    theirs = finder.gen_scanning_vectors(5, CIRCLE[:, 0], CIRCLE[:, 1], np.array([130.0]))[:, 0]
    np.testing.assert_allclose(response(Plan.custom(CIRCLE), 130, 0), theirs / theirs[0], atol=1e-5)


def test_the_signs_are_the_conjugate_of_doa_pys_in_space():
    """doa_py has the same axes and angles, and writes the phase as a delay: exp(-j ...)."""
    arrays = pytest.importorskip("doa_py.arrays")
    positions = np.random.default_rng(0).uniform(-1, 1, (6, 3))
    angles = np.array([[-50.0, 0], [25.0, 0]])  # it would take a single pair for two azimuths
    theirs = arrays.Array(*positions.T).steering_vector(arrays.C, angles)[:, 0]
    ours = response(Plan.custom(positions), -50, 25)
    np.testing.assert_allclose(ours, (theirs / theirs[0]).conj(), atol=1e-5)


@pytest.mark.parametrize("plan", [PANEL, connected(), Plan.custom(CIRCLE)], ids=repr)
def test_a_sweep_has_the_covariance_of_the_model_with_its_correlated_noise(plan):
    scm = general.covariance(plan.positions, [-40, 25], [10, -20], [0.1, 1], 1)
    expected = general.expected_correlations(plan.network, scm)
    samples = hscm.simulate(plan, [-40, 25], [-10, 0], 20_000, 1, elevations=[10, -20])
    levels = np.sqrt(abs(expected.diagonal(axis1=1, axis2=2)))
    errors = abs(hscm.correlate(samples).matrices - expected)
    assert (errors <= 0.03 * levels[:, :, None] * levels[:, None]).all()
    np.testing.assert_allclose(plan.model.network.expected(scm), expected, atol=1e-9)


@pytest.mark.parametrize("plan", [PANEL, connected(), Plan(8, 2)], ids=repr)
def test_emulate_puts_out_the_conjugate_network_times_the_signal(plan):
    digital = np.random.default_rng(0).normal(size=(plan.antennas, 5, 2)) @ [1, 1j]
    gains = 1 + 0.1j * np.arange(plan.antennas)
    sweep = hscm.emulate(plan.replace(gains=gains), digital)
    np.testing.assert_allclose(sweep, plan.network.conj() @ (gains[:, None] * digital), atol=1e-5)


@pytest.mark.parametrize(
    ("plan", "angles"),
    [
        (PANEL, 4),
        (connected(), 4),
        (Plan.custom(CIRCLE), 2),
        (Plan.custom(CIRCLE, sector=((-180, 180), (0, 90))), 4),
        (Plan(8, 2), 2),
    ],
    ids=repr,
)
def test_the_bound_is_the_inverse_curvature_of_the_likelihood(plan, angles):
    truth = np.array([-40, 25, 30, 20, 2, 0.5, 1.0])  # azimuths, elevations, powers, noise
    counts = 100 + 10 * np.arange(plan.beams)

    def scm(x):
        return general.covariance(plan.positions, x[:2], x[2:4], x[4:6], x[6])

    measured = general.expected_correlations(plan.network, scm(truth))

    def cost(step):
        return general.cost(plan.network, measured, counts, scm(truth + step))

    steps = 1e-3 * np.eye(7)[[*range(angles), 4, 5, 6]]
    curvature = [
        [cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b) for a in steps] for b in steps
    ]
    expected = np.linalg.inv(np.array(curvature) / 4e-6)[:angles, :angles]
    bound = hscm.crb(plan, truth[:2], 10 * np.log10(truth[4:6]), counts, elevations=truth[2:4])
    np.testing.assert_allclose(bound, expected, rtol=1e-3, atol=1e-4 * expected.max())


@pytest.mark.parametrize(
    ("plan", "view"),
    [
        (Plan(4, 2), ((-90, 90), (0, 0))),
        (Plan(4, 2, sector=(10, 40)), ((10, 40), (0, 0))),
        (PANEL, ((-90, 90), (-90, 90))),
        (PANEL.replace(sector=(-60, 60)), ((-60, 60), (-90, 90))),
        (Plan.custom(CIRCLE), ((-180, 180), (0, 0))),
        (Plan.custom(CIRCLE, sector=((120, 240), (0, 60))), ((120, 240), (0, 60))),
    ],
    ids=repr,
)
def test_each_array_has_its_own_view(plan, view):
    assert plan.model.geometry.view(plan.model.sector) == view


@pytest.mark.parametrize("plan", [PANEL, connected(), Plan.custom(CIRCLE), Plan(8, 2)], ids=repr)
def test_a_plan_survives_replace_and_pickle(plan):
    changed = plan.replace(sector=(-50, 60), bandwidth=0.03)
    assert (changed.sector, changed.bandwidth) == ((-50, 60), 0.03)
    assert changed != plan == changed.replace(sector=None, bandwidth=0)
    assert hash(pickle.loads(pickle.dumps(changed))) == hash(changed)
    assert (plan.replace(weights=plan.weights.conj()).network == plan.network.conj()).all()


def test_positions_may_be_in_metres():
    plan = Plan.custom(positions_m=CIRCLE * 2, carrier_hz=299_792_458 / 2)
    np.testing.assert_allclose(plan.positions, CIRCLE)
    np.testing.assert_allclose(plan.replace(carrier_hz=299_792_458).positions, 2 * CIRCLE)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Plan.panel((8, 16), (3, 4)), "3x4 do not tile a panel of 8x16"),
        (lambda: Plan.panel(128, (4, 4)), "antennas must be a pair"),
        (lambda: Plan.panel((128, 128), (4, 4)), "limit is 4096"),
        (lambda: Plan.panel((8, 8), (4, 4), beams=49), "beams must be a pair"),
        (lambda: Plan.panel((8, 8), (4, 4), spacing=(1, 2, 3)), "one number or a pair"),
        (lambda: Plan.custom(CIRCLE[[1, 1, 1]]), "all the antennas coincide"),
        (lambda: Plan.custom(CIRCLE * [1, 1, np.nan]), "positions must not hold NaN"),
        (lambda: Plan.custom(CIRCLE[:, :2]), r"\(antennas, 3\)"),
        (lambda: Plan.custom(CIRCLE * 1e6), "check their unit"),
        (lambda: Plan.custom(positions_m=CIRCLE), "both positions_m and carrier_hz"),
        (lambda: Plan.custom(CIRCLE, np.ones((2, 3, 4))), r"shape \(beams, chains, 5\)"),
        (lambda: Plan.custom(CIRCLE, [np.eye(5)[:3], np.eye(5)[[0, 1, 0]]]), "beam 1, chains 0, 2"),
        (lambda: Plan.custom(CIRCLE, np.ones((1, 6, 5))), "depend linearly"),
        (lambda: Plan.custom(CIRCLE, np.broadcast_to(1, (2**20, 4, 5))), r"limited to 2\^24"),
        (lambda: Plan(8, 2, sector=(30, 30)), "sector is empty"),
        (lambda: Plan(8, 2, sector=(0, 120)), "from -90 to 90"),
        (lambda: Plan(8, 2, sector=((0, 30), (0, 10))), "measure no elevation"),
        (lambda: Plan(8, 2, sector=(0, np.nan)), r"sector must be \(low, high\)"),
        (lambda: Plan.custom(CIRCLE, sector=(170, -170)), "from 120 to 240"),
        (lambda: PANEL.replace(sector=((0, 30), (10, -10))), "empty: its elevations"),
        (lambda: PANEL.replace(bandwidth=20e6), "bandwidth must be .* from 0 to 1"),
        (lambda: hscm.crb(PANEL, [0, 9], elevations=[1, 2, 3]), "one for each of the 2 sources"),
        (lambda: hscm.crb(PANEL, [10], elevations=[90]), "moves no phase"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()
