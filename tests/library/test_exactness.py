"""The C kernels against the bit-exact NumPy models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hscm
from hscm import _core
from hscm.covariance.operators import operator_table
from hscm.reference import exact, paper

backends = pytest.mark.parametrize("backend", hscm.backends())
seeds = st.integers(0, 2**32)
lengths = st.integers(1, 40) | st.sampled_from([255, 256, 257, 511, 512, 513, 1031])
q15_kinds = st.sampled_from(["uniform", "corners", "lowest", "few-lsb", "one-clip", "mid"])
f32_scales = st.sampled_from([1.0, 32768.0, 1e-12, 1e12, 1e-21])
layouts = st.sampled_from(["planar", "interleaved", "padded", "shifted"])


def q15_samples(seed, shape, kind):
    random = np.random.default_rng(seed)
    shape = (*shape, 2)
    if kind == "corners":
        return random.choice(np.array([-32768, -32767, 32767], np.int16), shape)
    if kind == "lowest":
        return np.full(shape, -32768, np.int16)
    if kind == "mid":  # alike in every chain, about where a lane's sum outgrows an int32
        return np.full(shape, random.integers(3000, 9000), np.int16)
    size = 32768 if kind == "uniform" else 4
    samples = random.integers(-size, size, shape, np.int16)
    if kind == "one-clip":
        samples.flat[random.integers(samples.size)] = -32768
    return samples


def f32_samples(seed, shape, scale):
    parts = np.random.default_rng(seed).standard_normal((*shape, 2)) * scale
    return parts.astype(np.float32).view(np.complex64)[..., 0]


def laid_out(samples, layout):
    if layout == "interleaved":
        return samples.swapaxes(1, 2).copy().swapaxes(1, 2)
    if layout == "padded":
        return samples.repeat(2, 1).repeat(3, 2)[:, ::2, ::3]
    if layout == "shifted":  # aligned to one real element only
        shift = samples.real.itemsize
        return np.frombuffer(bytes(shift) + samples.tobytes(), samples.dtype, offset=shift).reshape(
            samples.shape
        )
    return samples


def assert_same_bits(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)
    assert actual.tobytes() == expected.tobytes()


@st.composite
def plans(draw):
    chains, subarray = draw(st.integers(1, 6)), draw(st.integers(1, 9))
    return hscm.Plan(chains * subarray, chains, 2 * subarray - 1 + draw(st.integers(0, 20)))


@backends
@given(seeds, st.integers(1, 25), lengths, q15_kinds, layouts)
def test_q15_correlation_has_the_models_bits(backend, seed, chains, snapshots, kind, layout):
    samples = q15_samples(seed, (2, chains, snapshots), kind)
    sweep = hscm.correlate(laid_out(samples, layout), backend=backend)
    sums = exact.accumulate_q15(samples)
    mantissas, exponent = exact.means_q15(sums, [snapshots] * 2)
    assert_same_bits(sweep._sums, sums)
    assert_same_bits(sweep._fixed[0], mantissas)
    assert sweep._fixed[1] == exponent
    assert_same_bits(sweep._means, exact.to_float(mantissas, exponent))


@backends
@pytest.mark.parametrize("terms", [8, 16, 32, 64])
def test_q15_sums_are_exact_where_a_run_just_outgrows_an_int32(backend, terms):
    edge = int(np.sqrt(2**30 / terms))
    levels = edge + np.arange(-6, 7).repeat(8)[:, None, None, None]
    jitter = np.random.default_rng(1).integers(-1, 2, (len(levels), 1, 512, 2))
    samples = (levels + jitter).astype(np.int16).repeat(2, 1)
    assert_same_bits(hscm.correlate(samples, backend=backend)._sums, exact.accumulate_q15(samples))


@backends
@pytest.mark.parametrize("quadrature", [0, 32767, -32768])
def test_one_loud_chain_is_exact_wherever_it_lies(backend, quadrature):
    """The x86 kernels choose for each band of chains how long a run may be."""
    samples = np.full((11, 11, 512, 2), 3000, np.int16)
    samples[..., 1] = -3000
    samples[range(11), range(11)] = 32767, quadrature
    assert_same_bits(hscm.correlate(samples, backend=backend)._sums, exact.accumulate_q15(samples))


@backends
@pytest.mark.parametrize("chains", [*range(10, 22), 33, 34, 48])
def test_many_chains_have_the_models_bits(backend, chains):
    """The x86 kernels split these into several bands of tiles, the last of any height."""
    random = np.random.default_rng(chains)
    codes = random.integers(-32768, 32768, (4, chains, 130 + chains, 2), np.int16)
    codes[0] //= 64
    codes[1] //= 3
    codes[2, ::3, 5] = -32768
    assert_same_bits(hscm.correlate(codes, backend=backend)._sums, exact.accumulate_q15(codes))
    samples = f32_samples(chains, (1, chains, 30 + chains), 1.0)
    assert_same_bits(hscm.correlate(samples, backend=backend)._sums, exact.accumulate_f32(samples))


@backends
def test_one_lowest_q15_value_is_exact_at_every_place_of_a_silent_block(backend):
    samples = np.zeros((2 * 19, 2, 19, 2), np.int16)
    samples[:, 1] = 3
    samples[:, 0] = np.eye(2 * 19, dtype=np.int16).reshape(-1, 19, 2) * np.int16(-32768)
    assert_same_bits(hscm.correlate(samples, backend=backend)._sums, exact.accumulate_q15(samples))


@backends
@given(seeds, st.integers(1, 25), lengths, f32_scales, layouts)
def test_f32_correlation_has_the_models_bits(backend, seed, chains, snapshots, scale, layout):
    samples = f32_samples(seed, (2, chains, snapshots), scale)
    sweep = hscm.correlate(laid_out(samples, layout), backend=backend)
    sums = exact.accumulate_f32(samples)
    assert_same_bits(sweep._sums, sums)
    assert_same_bits(sweep._means, exact.means_f32(sums, [snapshots] * 2))


@backends
@given(seeds, q15_kinds, st.lists(st.tuples(st.integers(0, 2), st.integers(0, 700)), max_size=8))
def test_q15_does_not_depend_on_how_the_stream_is_cut(backend, seed, kind, cuts):
    samples = q15_samples(seed, (3, 4, 1500), kind)
    sweep = hscm.Accumulator(hscm.Plan(8, 4), "q15", backend=backend)
    for beam, length in [*cuts, (2, 1500), (0, 1500), (1, 1500)]:
        done = sweep.snapshots[beam]
        sweep.add(beam, samples[beam, :, done : done + length])
    assert_same_bits(sweep.correlations().matrices, hscm.correlate(samples).matrices)


@backends
@given(seeds, st.lists(lengths, min_size=1, max_size=4))
def test_f32_stream_has_the_models_bits(backend, seed, blocks):
    sweep, sums = hscm.Accumulator(hscm.Plan(3, 3), backend=backend), None
    for index, length in enumerate(blocks):
        block = f32_samples(seed + index, (3, length), 1.0)
        sweep.add(0, block)
        sums = exact.accumulate_f32(block, sums)
    assert_same_bits(sweep.correlations()._sums[0], sums)


@given(seeds, plans(), q15_kinds)
def test_q15_reconstruction_has_the_models_bits(seed, plan, kind):
    sweep = hscm.Accumulator(plan, "q15")
    for beam in range(plan.beams):
        sweep.add(beam, q15_samples(seed + beam, (plan.chains, 1 + (seed + beam) % 9), kind))
    sweep = sweep.correlations()
    means = exact.means_q15(sweep._sums, sweep.snapshots)
    for method, model in ("diagonal", exact.diagonal_q15), ("toeplitz", exact.toeplitz_q15):
        mantissas, exponent = model(*means, plan.antennas)
        expected = mantissas @ [1, 1j] * 2.0**exponent
        actual = hscm.reconstruct(plan, sweep, method)
        np.testing.assert_array_equal(actual[:, 0] if method == "toeplitz" else actual, expected)


def test_the_rounding_of_q15_products_shows_behind_one_loud_beam():
    """Only a result that is small beside the largest mean keeps the products' last bits."""
    means = np.random.default_rng(1).integers(-1000, 1000, (1024, 4, 4), np.int32)
    means[5, 0, 0] = 2**29
    for toeplitz, model in (False, exact.diagonal_q15), (True, exact.toeplitz_q15):
        actual = _core.reconstruct_q15((16, 4, 1024), means, 0, toeplitz)
        assert_same_bits(actual[0], model(means, 0, 16)[0])


@given(seeds, plans(), st.booleans())
def test_q15_reconstruction_cannot_overflow_on_any_mantissas(seed, plan, toeplitz):
    extremes = np.array([-(2**31), 2**31 - 1], np.int32)
    means = np.random.default_rng(seed).choice(extremes, (plan.beams, plan.chains, plan.chains))
    mantissas, exponent = _core.reconstruct_q15(plan.model.sizes, means, 0, toeplitz)
    truth = (paper.toeplitz if toeplitz else paper.diagonal)(
        plan.weights, exact.unpack(1.0 * means)
    )
    error = mantissas @ [1, 1j] * 2.0**exponent - (truth[:, 0] if toeplitz else truth)
    assert abs(error).max() < 16


@given(seeds, plans(), f32_scales)
def test_f32_reconstruction_has_the_models_bits(seed, plan, scale):
    sweep = hscm.correlate(f32_samples(seed, (plan.beams, plan.chains, 5), scale))
    matrix = exact.diagonal_f32(sweep._means, plan.antennas)
    lags = exact.toeplitz_f32(sweep._means, plan.antennas)
    assert_same_bits(hscm.reconstruct(plan, sweep, "diagonal"), matrix)
    assert_same_bits(hscm.reconstruct(plan, sweep, "toeplitz")[:, 0], lags)


@given(seeds, plans(), st.sampled_from(["basic", "least-squares"]), st.booleans())
def test_the_operator_kernel_has_the_models_bits(seed, plan, method, own_weights):
    if own_weights:
        weights = f32_samples(seed, plan.weights.shape, 1.0)
        plan = hscm.Plan(plan.antennas, plan.chains, weights=weights)
    sweep = hscm.correlate(f32_samples(seed, (plan.beams, plan.chains, 5), 1.0))
    expected = exact.apply_operator_f32(operator_table(plan, method), sweep._means, plan.antennas)
    assert_same_bits(hscm.reconstruct(plan, sweep, method), expected)


@pytest.mark.parametrize("period", [1, 2, 3, 8, 31, 127, 1000, 16384])
def test_twiddles_are_within_one_unit_of_the_circle(period):
    phases = 2 * np.pi * np.arange(period) / period
    truth = np.stack([np.cos(phases), np.sin(phases)], -1) * 2**30
    assert abs(exact.twiddles(period) - truth).max() <= 1


@pytest.mark.parametrize("method", ["diagonal", "toeplitz"])
@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize("backoff_db", [0, 84], ids=["full-scale", "few-lsb"])
def test_rounding_leaves_an_nse_below_1e_9(method, fixed, backoff_db):
    plan = hscm.Plan(64, 4)
    codes = hscm.simulate(plan, [-31.3, 7.7, 42.1], 0, 500, 1, adc_bits=16, backoff_db=backoff_db)
    assert codes.min() == -32768 if backoff_db == 0 else abs(codes).max() < 12
    samples = codes @ [1, 1j] / 32768
    truth = getattr(paper, method)(paper.sweep_weights(64, 4, 31), paper.correlate(samples))
    scm = hscm.reconstruct(plan, hscm.correlate(codes if fixed else samples), method)
    assert paper.nse(scm, truth) < 1e-9


def test_the_float_sum_holds_1e_5_over_1e8_snapshots():
    block = f32_samples(1, (2, 10**6), 0.01) + np.complex64(0.7 + 0.3j)  # an offset is the worst
    sweep = hscm.Accumulator(hscm.Plan(2, 2))
    for _ in range(100):
        sweep.add(0, block)
    truth = paper.correlate(block)
    assert abs(sweep.correlations().matrices[0] - truth).max() < 1e-5 * truth[0, 0].real
