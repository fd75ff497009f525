"""Steering from a list with a result for each user."""

import numpy as np
import pytest

import hscm
from hscm.directions.result import Found

PLAN = hscm.Plan(32, 4)
CROSSED = hscm.Plan.panel((4, 8), (2, 4), polarizations=2)


def alone(plan, angles, snr_db, **scene):
    samples = hscm.simulate(plan, angles, snr_db, 2000, seed=1, **scene)
    return hscm.estimate(plan, hscm.correlate(samples))


def stream_powers(beams, angle, **scene):
    samples = hscm.simulate(beams.plan, [angle], np.inf, seed=2, **scene)
    return (abs(beams.combiner.conj() @ samples[0]) ** 2).mean(1)


def test_the_beam_is_that_of_one_result_with_all_the_users():
    angles, powers = np.array([-30.0, 5, 40]), np.array([1.0, 10, 2])
    results = [hscm.Estimate(Found(angles[[i]], powers[[i]], 1.0)) for i in range(3)]
    beams = hscm.steer(PLAN, results, [2, 0])
    together = hscm.steer(PLAN, hscm.Estimate(Found(angles, powers, 1.0)), [2, 0])
    assert beams.served.tolist() == [2, 0]
    assert np.array_equal(beams.weights, together.weights)
    assert np.array_equal(beams.sinr_db, together.sinr_db)
    assert (stream_powers(beams, 5) < 0.01).all()  # the result that is not served


def test_a_users_uncorrelated_echo_is_no_interference():
    user = alone(PLAN, [-3, 0], [7, 10])
    assert len(set(user.signals)) == 2
    beams = hscm.steer(PLAN, [user], [0])
    assert beams.sinr_db[0] == pytest.approx(10 * np.log10(32 * (10**0.7 + 10)), abs=0.5)
    assert float(repr(beams).split()[-2]) == pytest.approx(0, abs=0.1)  # its strongest path


def test_users_in_one_direction_are_separated_by_their_ports():
    scenes = [{"elevations": [-10], "jones": [jones]} for jones in ([1, 0], [0, 1])]
    beams = hscm.steer(CROSSED, [alone(CROSSED, [20], 10, **scene) for scene in scenes], [0, 1])
    powers = np.array([stream_powers(beams, 20, **scene) for scene in scenes])
    assert powers.diagonal().min() > 100 * powers[::-1].diagonal().max()
    assert (beams.sinr_db > 20).all()


def test_a_bad_list_is_refused():
    user = alone(PLAN, [-20, 30], 0)
    with pytest.raises(ValueError, match="result 1 of the list has no path"):
        hscm.steer(PLAN, [user, alone(PLAN, [], 0)], [0])
    for serve in [2], [0, 0]:
        with pytest.raises(ValueError, match="indices into that list, from 0 to 1 and each once"):
            hscm.steer(PLAN, [user, user], serve)
    with pytest.raises(ValueError, match="another plan"):
        hscm.steer(PLAN, [user, alone(hscm.Plan(16, 4), [0], 0)], [0])
