"""Choosing a signal by its frequency."""

import numpy as np
import pytest

import hscm

PLAN = hscm.Plan(16, 4)


def noise(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / 2**0.5


def tones(length, *sources):
    """A sweep of (angle, amplitude, cycles a sample) in unit noise at each antenna."""
    arriving = noise(np.random.default_rng(1), PLAN.beams, 16, length)
    for angle, amplitude, frequency in sources:
        phases = np.arange(16)[:, None] * np.sin(np.radians(angle)) / 2 + frequency * np.arange(
            length
        )
        arriving += amplitude * np.exp(2j * np.pi * phases)
    return (PLAN.weights.conj()[..., None] * arriving.reshape(7, 4, 4, -1)).sum(2)


@pytest.mark.parametrize("length", [600, 70_001])
def test_a_tone_is_found_beside_one_50_db_stronger(cli, length):
    samples = tones(length, (20, 1, 0.0513), (24, 316, 0.1))
    np.save("rec.npy", samples)
    found = hscm.estimate(PLAN, hscm.correlate(samples, band=(30e3, 70e3), sample_rate=1e6))
    np.testing.assert_allclose(found.angles, [20], atol=0.2)
    np.testing.assert_allclose(found.powers, [1], rtol=0.1)
    assert found.noise == pytest.approx(0.04, rel=0.2)
    printed = cli.json("estimate rec.npy --antennas 16 --band 0.03 0.07")
    np.testing.assert_allclose(printed["angles"], found.angles, atol=1e-3)


@pytest.mark.parametrize(
    ("band", "length"), [((-0.5, 0.5), 300), ((-0.3, -0.1), 1000), ((-0.02, 0.02), 400)]
)
def test_the_snapshots_are_as_many_as_the_variance_shows(band, length):
    """Over K independent snapshots, the power of noise has a relative variance of 1 / K."""
    sweep = hscm.correlate(noise(np.random.default_rng(2), 2000, 1, length), band=band)
    powers = sweep.matrices.real.ravel()
    assert powers.mean() == pytest.approx(band[1] - band[0], rel=0.05)
    assert sweep.snapshots[0] == pytest.approx(powers.mean() ** 2 / powers.var(), rel=0.1)


def test_integers_keep_their_scale_and_dc_can_go_too():
    codes = hscm.simulate(PLAN, [20], 10, seed=1, adc_bits=12)
    plain = hscm.correlate(codes @ [1, 1j] / 32768, band=(-0.1, 0.1), remove_dc=True)
    offset = hscm.correlate(codes + np.int16(999), band=(-0.1, 0.1), remove_dc=True)
    np.testing.assert_allclose(offset.matrices, plain.matrices, atol=1e-6)


def test_a_band_is_the_same_in_any_sample_format():
    codes = hscm.simulate(PLAN, [20], 10, seed=1, adc_bits=12)
    words = (codes[..., ::-1] // 16 + 2048).astype(">u2")
    form = hscm.SampleFormat(bits=12, offset_binary=True, q_first=True)
    coded = hscm.correlate(words, band=(0.05, 0.2), format=form)
    np.testing.assert_array_equal(coded.matrices, hscm.correlate(codes, band=(0.05, 0.2)).matrices)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"band": (0.2, 0.1)}, "the lower first"),
        ({"band": (1e3, 2e3)}, "give sample_rate="),
        ({"band": (2.4e9, 2.41e9), "sample_rate": 2e7}, "from the centre frequency"),
        ({"band": (0.101, 0.102)}, "narrower than the 0.01 that 100 samples"),
    ],
)
def test_a_band_that_cannot_be_had_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        hscm.correlate(tones(100), **options)
