import tracemalloc

import numpy as np
import pytest

import hscm
from hscm.reference import paper

GOOD = np.ones((3, 2, 5), np.complex64)


def test_both_arithmetics_give_the_sample_average_in_one_unit():
    codes = np.random.default_rng(1).integers(-32768, 32768, (3, 5, 777, 2), np.int16)
    samples = codes @ [1, 1j] / 32768
    expected = paper.correlate(samples)
    np.testing.assert_allclose(hscm.correlate(codes).matrices, expected, atol=1e-14)
    np.testing.assert_allclose(hscm.correlate(codes.astype(">i2")).matrices, expected, atol=1e-14)
    np.testing.assert_allclose(hscm.correlate(samples).matrices, expected, atol=1e-6)
    np.testing.assert_allclose(hscm.correlate(samples[..., ::-1]).matrices, expected, atol=1e-6)


@pytest.mark.parametrize("interleaved", [False, True])
def test_contiguous_input_is_not_copied(interleaved):
    samples = np.ones((2, 10**5, 4) if interleaved else (2, 4, 10**5), np.complex64)
    tracemalloc.start()
    hscm.correlate(samples.swapaxes(1, 2) if interleaved else samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 50


@pytest.mark.parametrize("backend", hscm.backends())
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_a_refused_block_leaves_the_accumulator_as_it_was(backend, value):
    sweep = hscm.Accumulator(hscm.Plan(2, 2), backend=backend)
    sweep.add(0, GOOD[0])
    block = np.full((2, 1000), 7, np.complex64)
    block[1, -1] = value
    with pytest.raises(ValueError, match="NaN or infinity"):
        sweep.add(0, block)
    assert sweep.snapshots.tolist() == [5]
    np.testing.assert_array_equal(sweep.correlations().matrices, np.ones((1, 2, 2)))


def test_an_accumulator_names_its_empty_beam_and_can_be_reset():
    sweep = hscm.Accumulator(hscm.Plan(4, 2))
    for beam in (2, 0):
        sweep.add(beam, GOOD[0])
    with pytest.raises(ValueError, match="beam 1 has no samples"):
        sweep.correlations()
    with pytest.raises(TypeError, match="takes complex"):
        sweep.add(1, np.ones((2, 5, 2), np.int16))
    with pytest.raises(ValueError, match="beam must be from 0 to 2"):
        sweep.add(3, GOOD[0])
    sweep.reset()
    assert sweep.snapshots.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: hscm.correlate(GOOD.real), TypeError, "float32"),
        (lambda: hscm.correlate(GOOD[0]), ValueError, "beams, chains, snapshots"),
        (lambda: hscm.correlate(np.ones((3, 2, 5), np.int16)), ValueError, "snapshots, 2"),
        (lambda: hscm.correlate(GOOD[..., :0]), ValueError, "no samples"),
        (lambda: hscm.correlate(GOOD[:0]), ValueError, "beams must be"),
        (lambda: hscm.correlate(GOOD, backend="gpu"), ValueError, "portable"),
        (lambda: hscm.correlate(GOOD.astype(complex) * 1e300), ValueError, "float32 overflows"),
        (lambda: hscm.correlate(np.ones((5, 4096, 1), complex)), ValueError, "2\\^26"),
        (lambda: hscm.Correlations(np.tri(2)[None], 9), ValueError, "Hermitian"),
        (lambda: hscm.Correlations(-np.eye(2)[None], 9), ValueError, "negative"),
        (lambda: hscm.Correlations(np.eye(2)[None], 0), ValueError, "snapshots"),
        (lambda: hscm.Correlations(np.eye(2)[None] * 1e50, 9), ValueError, "rescale"),
        (lambda: hscm.reconstruct(hscm.Plan(4, 2), GOOD), TypeError, "correlate"),
        (lambda: hscm.reconstruct(hscm.Plan(8, 2), hscm.correlate(GOOD)), ValueError, "7 beams"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_sliding_windows_of_one_signal_are_chains_like_any_other():
    signal = np.exp(0.3j * np.arange(20) ** 2).astype(np.complex64)
    windows = np.lib.stride_tricks.sliding_window_view(signal, 17)[None]
    np.testing.assert_array_equal(
        hscm.correlate(windows).matrices, hscm.correlate(windows.copy()).matrices
    )
