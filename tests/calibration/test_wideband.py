"""Gains that vary over the band."""

import numpy as np
import pytest

import hscm

DIGITAL = hscm.Plan(4, 4, beam_angles=[0])
NETWORK = np.exp(2j * np.pi * np.random.default_rng(1).random((12, 3, 6)))
NETWORK[0, 1] = 0  # an idle chain
PLANS = {
    "digital": DIGITAL,
    "hybrid": hscm.calibration_plan(hscm.Plan(8, 4)),
    "connected": hscm.Plan.custom(hscm.Plan(6, 1).positions, NETWORK),
}


def over_the_band(plan, angles, ripple):
    """Return the mean gains, and a sweep whose 16 sub-bands scatter about them."""
    random = np.random.default_rng(1)
    means = np.exp(1j * random.uniform(-1, 1, plan.antennas))
    scatter = ripple * random.normal(size=(8, plan.antennas, 2)) @ [1, 1j]
    parts = [
        hscm.simulate(plan, angles, 40, 300, random, gains=means * (1 + change))
        for change in (*scatter, *-scatter)
    ]
    return means, hscm.correlate(np.concatenate(parts, 2))


@pytest.mark.parametrize("name", PLANS)
def test_the_mean_gains_are_found(name):
    means, sweep = over_the_band(PLANS[name], [10], 0.15)
    found = hscm.calibrate(PLANS[name], sweep, 10, wideband=True)
    ratios = found.gains / means
    assert abs(ratios / ratios.mean() - 1).max() < 0.05
    assert 0.002 < found.residual < 0.1


def test_two_sources_are_refused_either_way_with_no_false_advice():
    _, sweep = over_the_band(DIGITAL, [10, -30], 0.15)
    for wideband in (False, True):
        with pytest.raises(ValueError, match=r"does not explain.*alone and steady$"):
            hscm.calibrate(DIGITAL, sweep, 10, wideband=wideband)


def test_the_refusal_of_measured_wifi_leads_to_a_calibration_that_works(cli, data_file):
    with np.load(data_file("wifi_4x.npz")) as wifi:
        np.save("known.npy", wifi["known"])
        np.save("packets.npy", wifi["packets"][:10])
    flags = "--antennas 4 --chains 4 --beam-angles 0 --axes sweeps,chains,snapshots"
    cli.fails(f"calibrate known.npy {flags} --angle 0", "vary over the band.*--wideband")
    cli(f"calibrate known.npy {flags} --angle 0 --wideband -o gains.json")
    found = cli.json(f"estimate packets.npy {flags} --calibration gains.json --average")
    assert found["angles"][np.argmax(found["powers"])] == pytest.approx(0, abs=0.3)
