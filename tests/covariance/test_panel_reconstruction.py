"""Reconstruction for panels and custom plans, against the reference and literal sums."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import hscm
from hscm import _core
from hscm.reference import exact, paper

seeds = st.integers(0, 2**32)
PANELS = [
    ((4, 6), (2, 3), None),
    ((6, 4), (3, 1), None),
    ((3, 6), (1, 2), (2, 4)),
    ((4, 1), (2, 1), None),
    ((3, 2), (3, 2), (8, 3)),
    ((1, 6), (1, 3), (3, 5)),
]


@st.composite
def tilings(draw, most_rows=3):
    height, high, width, wide = (draw(st.integers(1, n)) for n in (most_rows, most_rows, 4, 3))
    more_up, more_across = draw(st.integers(0, 2 * most_rows - 2)), draw(st.integers(0, 9))
    beams = (2 * height - 1 + more_up, 2 * width - 1 + more_across)
    return (height * high, width * wide), (height, width), beams


def random_means(seed, tiling, fixed):
    """Any mantissas at all, or floats with some zeros of each sign."""
    chains = np.prod(tiling[0]) // np.prod(tiling[1])
    random, shape = np.random.default_rng(seed), (np.prod(tiling[2]), chains, chains)
    if not fixed:
        return random.standard_normal(shape, np.float32) * (random.random(shape) < 0.8)
    if seed % 3 == 0:
        return random.choice(np.array([-(2**31), 2**31 - 1], np.int32), shape)
    return random.integers(-(2**31), 2**31, shape, np.int32) >> seed % 31


def bits(result):
    return (result[0].tobytes(), result[1]) if isinstance(result, tuple) else result.tobytes()


def covariance_of(plan):
    """Two sources and noise, from the stated convention."""
    azimuths, elevations = np.radians([[-20, 35], [10, -25]])
    flat = np.cos(elevations)
    towards = [flat * np.cos(azimuths), flat * np.sin(azimuths), np.sin(elevations)]
    vectors = np.exp(2j * np.pi * plan.positions @ towards)
    return (vectors * [3, 1]) @ vectors.conj().T + 0.5 * np.eye(plan.antennas)


def exact_sweep(plan, scm):
    combiners = plan.network.conj() * (1 if plan.gains is None else plan.gains)
    return hscm.Correlations(combiners @ scm @ combiners.conj().swapaxes(1, 2), 100)


def noisy_sweep(plan):
    return hscm.correlate(hscm.simulate(plan, [-20, 35], 5, 50, 1))


def literal_fit(plan, matrices, labels):
    """Least squares over all correlations, with one unknown for the entries that share a label."""
    numbers = np.unique(labels.reshape(plan.antennas**2, -1), axis=0, return_inverse=True)[
        1
    ].ravel()
    system = np.einsum("qai,qbj->qabij", plan.network.conj(), plan.network)
    system = system.reshape(matrices.size, -1) @ np.eye(numbers.max() + 1)[numbers]
    return np.linalg.lstsq(system, matrices.ravel(), rcond=None)[0][numbers].reshape(
        plan.antennas, -1
    )


def displacements(plan):
    return (plan.positions[:, None] - plan.positions).round(6) + 0.0


@given(seeds, tilings(), st.booleans())
@example(3, ((4, 4), (2, 2), (3, 3)), False)
def test_panels_have_the_models_bits(seed, tiling, toeplitz):
    fixed, real = random_means(seed, tiling, True), random_means(seed, tiling, False)
    q15 = exact.toeplitz_q15 if toeplitz else exact.diagonal_q15
    f32 = exact.toeplitz_f32 if toeplitz else exact.diagonal_f32
    assert bits(_core.reconstruct_panel(tiling, fixed, 5, toeplitz)) == bits(q15(fixed, 5, tiling))
    assert bits(_core.reconstruct_panel(tiling, real, None, toeplitz)) == bits(f32(real, tiling))


@given(seeds, tilings(most_rows=1), st.booleans())
def test_a_panel_of_one_row_has_the_bits_of_the_line(seed, tiling, toeplitz):
    fixed, real = random_means(seed, tiling, True), random_means(seed, tiling, False)
    line = (tiling[0][1], fixed.shape[1], len(fixed))
    q15, f32 = (
        _core.reconstruct_q15(line, fixed, 5, toeplitz),
        _core.reconstruct_f32(line, real, toeplitz),
    )
    assert bits(_core.reconstruct_panel(tiling, fixed, 5, toeplitz)) == bits(q15)
    assert bits(_core.reconstruct_panel(tiling, real, None, toeplitz)) == bits(f32)


@given(seeds, tilings(), st.booleans())
def test_q15_cannot_overflow_on_any_mantissas(seed, tiling, toeplitz):
    means = random_means(3 * seed, tiling, True)
    mantissas, exponent = _core.reconstruct_panel(tiling, means, 0, toeplitz)
    truth = _core.reconstruct_panel(tiling, means.astype(np.float32), None, toeplitz)
    assert abs(mantissas @ [1, 1j] * 2.0**exponent - truth).max() < 1e-5 * 2**31


@pytest.mark.parametrize("shape", PANELS)
@pytest.mark.parametrize("method", ["diagonal", "least-squares", "toeplitz"])
@pytest.mark.parametrize("adc_bits", [None, 14])
def test_each_method_solves_the_literal_equations(shape, method, adc_bits):
    plan = hscm.Plan.panel(*shape)
    sweep = hscm.correlate(hscm.simulate(plan, [-20, 35], 5, 50, 1, adc_bits=adc_bits))
    labels = displacements(plan)
    if method != "toeplitz":  # each pair of chains has lags of its own
        chain = abs(plan.network[0]).argmax(0)
        labels = np.dstack([labels, *np.meshgrid(chain, chain)])
    scm = hscm.reconstruct(plan, sweep, method)
    assert paper.nse(scm, literal_fit(plan, sweep.matrices, labels)) < 1e-11
    np.testing.assert_array_equal(scm, scm.conj().T)


def test_basic_on_a_panel_is_the_papers_with_the_antennas_in_the_panels_order():
    plan = hscm.Plan.panel((4, 6), (2, 3), phase_bits=2)
    sweep = noisy_sweep(plan)
    by_chain = np.nonzero(plan.network[0])[1]
    scm = hscm.reconstruct(plan, sweep, "basic")[np.ix_(by_chain, by_chain)]
    assert paper.nse(scm, paper.basic(plan.weights, sweep.matrices)) < 1e-11


def circle(count, radius=0.6):
    turns = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])


def random_network(*shape):
    return np.exp(2j * np.pi * np.random.default_rng(1).random(shape))


GRID = hscm.Plan.panel((4, 8), (2, 2))
SWITCHED = np.eye(5)[np.column_stack(np.triu_indices(5, 1))]
PLANS = {
    "panel": (hscm.Plan.panel((4, 6), (2, 3), spacing=(0.7, 0.5)), "diagonal"),
    "3-bit panel": (hscm.Plan.panel((6, 6), (3, 3), phase_bits=3), "least-squares"),
    "calibrated panel": (GRID.replace(gains=2 * random_network(32)), "least-squares"),
    "3-bit line": (hscm.Plan(12, 2, phase_bits=3), "least-squares"),
    "digital circle": (hscm.Plan.custom(circle(5), gains=2 * random_network(5)), "basic"),
    "Butler matrix": (hscm.Plan.custom(circle(8), np.fft.fft(np.eye(8))[None]), "basic"),
    "switches": (hscm.Plan.custom(circle(5), SWITCHED), "basic"),
    "shared antennas": (hscm.Plan.custom(circle(7), random_network(12, 3, 7)), "basic"),
    "a panel as custom": (hscm.Plan.custom(GRID.positions, GRID.network), "basic"),
    "fully connected": (
        hscm.Plan.custom(GRID.positions, random_network(24, 4, 32)),
        "least-squares",
    ),
}


@pytest.mark.parametrize("name", PLANS)
def test_exact_correlations_give_back_the_covariance(name):
    plan, default = PLANS[name]
    truth = covariance_of(plan)
    sweep = exact_sweep(plan, truth)
    for method in {default, "least-squares", "weighted"}:
        assert paper.nse(hscm.reconstruct(plan, sweep, method), truth) < 1e-10, method


@pytest.mark.parametrize("name", [*PLANS, "too few beams"])
def test_the_default_is_a_method_that_the_plan_allows(name):
    plan, default = PLANS.get(name, (hscm.Plan(16, 2, 9), "basic"))
    sweep = noisy_sweep(plan)
    expected = hscm.reconstruct(plan, sweep, default)
    np.testing.assert_array_equal(hscm.reconstruct(plan, sweep), expected)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_a_digital_array_gives_its_sample_covariance(scale):
    plan = hscm.Plan.custom(circle(5))
    sweep = hscm.correlate(scale * hscm.simulate(plan, [-20, 35], 5, 50, 1))
    assert paper.nse(hscm.reconstruct(plan, sweep), sweep.matrices[0]) < 1e-20


def test_least_squares_behind_switches_solves_the_literal_equations():
    plan = hscm.Plan.custom(np.outer([0, 1, 2, 4, 7], [0, 0.5, 0]), SWITCHED)
    sweep = noisy_sweep(plan)
    expected = literal_fit(plan, sweep.matrices, displacements(plan))
    assert paper.nse(hscm.reconstruct(plan, sweep, "least-squares"), expected) < 1e-14


@pytest.mark.parametrize(
    ("name", "plain"), [("panel", "toeplitz"), ("fully connected", "least-squares")]
)
def test_weighting_lowers_the_error_beside_a_strong_source(name, plain):
    plan = PLANS[name][0]
    vector = np.exp(2j * np.pi * plan.positions[:, 1] * np.sin(np.radians(20)))
    truth = 100 * np.outer(vector, vector.conj()) + np.eye(plan.antennas)
    sweeps = [hscm.correlate(hscm.simulate(plan, [20], 20, 100, seed)) for seed in range(6)]
    errors = [
        np.mean([paper.nse(hscm.reconstruct(plan, sweep, method), truth) for sweep in sweeps])
        for method in ("weighted", plain)
    ]
    assert errors[0] < 0.7 * errors[1]


@pytest.mark.parametrize(
    ("plan", "method", "cause"),
    [
        (hscm.Plan.panel((4, 4), (2, 2), (2, 9)), "toeplitz", "3x3 beams; the capture has 2x9"),
        (PLANS["3-bit panel"][0], "diagonal", 'standard sweep.*"least-squares"'),
        (PLANS["switches"][0], "toeplitz", 'custom. Use method="basic"'),
        (PLANS["fully connected"][0], "diagonal", 'custom. Use method="least-squares"'),
        (PLANS["fully connected"][0], "basic", 'every entry.*"least-squares"'),
        (hscm.Plan.custom(circle(5), SWITCHED[1:]), None, '"ml"'),
        (hscm.Plan.custom(circle(5), SWITCHED[1:]), "weighted", '"ml"'),
        (hscm.Plan.custom(circle(99, 9)), "weighted", 'too long.*"least-squares"'),
    ],
)
def test_a_method_that_cannot_serve_names_one_that_can(plan, method, cause):
    sweep = hscm.correlate(np.ones((plan.beams, plan.chains, 1), complex))
    with pytest.raises(ValueError, match=cause):
        hscm.reconstruct(plan, sweep, method)


@pytest.mark.parametrize("toeplitz", [False, True])
def test_a_float_that_is_not_finite_is_an_error_wherever_it_stands(toeplitz):
    tiling = ((4, 4), (2, 2), (3, 3))
    for place in range(16):
        means = np.ones((9, 4, 4), np.float32)
        means[4].flat[place] = np.inf
        with pytest.raises(ValueError, match="NaN or infinity"):
            _core.reconstruct_panel(tiling, means, None, toeplitz)
