"""A snapshot that is NaN on every chain is left out. Any other NaN is refused."""

import numpy as np
import pytest

import hscm
from hscm.hil.vectors import from_sweep

PLAN = hscm.Plan(4, 2, settle=2)


@pytest.fixture
def samples():
    """Each beam lacks other snapshots, and one of the first beam's is still settling."""
    samples = hscm.simulate(PLAN, [20], 10, 40, seed=1)
    samples[0, :, [1, 5, 41]] = np.nan
    samples[2, :, 10:30] = complex(0, np.nan)
    return samples


def accumulated(samples, **options):
    stream = hscm.Accumulator(PLAN, **options)
    for beam, dwell in enumerate(samples):
        for block in np.array_split(dwell, 10, axis=1):  # some hold nothing but NaN
            stream.add(beam, block)
    return stream.correlations()


def recorded(samples, **options):
    np.save("rec.npy", samples)
    return hscm.files.open_recording("rec.npy", PLAN).average(**options)


def at_once(samples, **options):
    return hscm.correlate(samples, settle=2, **options)


ways = pytest.mark.parametrize("way", [at_once, accumulated, recorded])
pytestmark = pytest.mark.usefixtures("cli")  # for its folder


@ways
@pytest.mark.parametrize("remove_dc", [False, True])
def test_the_other_snapshots_give_the_correlations(samples, way, remove_dc):
    sweep = way(samples, remove_dc=remove_dc)
    settled = samples[:, :, 2:].astype(complex)
    centred = settled - remove_dc * np.nanmean(settled, 2, keepdims=True)
    expected = np.nanmean(centred[:, :, None] * centred[:, None].conj(), 3)
    assert sweep.snapshots.tolist() == [38, 40, 20]
    np.testing.assert_allclose(sweep.matrices, expected, rtol=1e-4)


@ways
@pytest.mark.parametrize(
    ("place", "value"), [((1, 0, 7), np.nan), ((1, 1, 7), np.nan), ((1, ..., 7), np.inf)]
)
def test_nan_on_some_chains_and_infinity_are_still_refused(samples, way, place, value):
    samples[place] = value
    with pytest.raises(ValueError, match=r"beam 1: .*NaN"):
        way(samples)


@ways
def test_a_beam_of_nan_alone_is_refused(samples, way):
    samples[1] = np.nan
    with pytest.raises(ValueError, match=r"beam 1(: .*NaN| has no samples)"):
        way(samples)


@pytest.mark.parametrize("way", [at_once, recorded])
def test_a_band_needs_every_sample(samples, way):
    with pytest.raises(ValueError, match="NaN"):
        way(samples, band=(-0.3, 0.3))


def test_no_vector_sends_a_target_what_it_would_refuse(samples):
    with pytest.raises(ValueError, match="beam 0 has snapshots of NaN"):
        from_sweep("sweep", PLAN, samples)
