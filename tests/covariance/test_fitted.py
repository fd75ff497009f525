"""The covariance of the scene that the likelihood fitted."""

import pickle

import numpy as np
import pytest

import hscm
from hscm.study import Case, compare

LINE = hscm.Plan(32, 4)
WIRED = hscm.Plan(32, 4, chain_order=[2, 0, 1, 3], conjugate=True)
CALIBRATED = hscm.Plan(32, 4, gains=np.exp(1j * np.arange(32) ** 2))
PANEL = hscm.Plan.panel((4, 8), (2, 4))


def sweep_of(plan, seed=1):
    return hscm.correlate(hscm.simulate(plan, [-20, 7], 0, seed=seed))


def error(plan, matrix):
    arrivals = plan.model.geometry.steering([-20, 7])
    truth = arrivals @ arrivals.conj().T + np.eye(plan.antennas)
    return np.linalg.norm(matrix - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("plan", [LINE, WIRED, CALIBRATED, PANEL])
def test_it_is_that_of_the_array_without_errors_and_survives_a_pickle(plan):
    found = pickle.loads(pickle.dumps(hscm.estimate(plan, sweep_of(plan))))
    assert error(plan, found.covariance()) < 0.05
    assert np.linalg.eigvalsh(found.covariance()).min() > 0.9


def test_an_echo_is_coherent_with_its_signal():
    paths = {"azimuth_deg": [-20, 7], "signal": [0, 0], "power_db": [0, -3]}
    found = hscm.estimate(LINE, hscm.correlate(hscm.simulate(LINE, paths=paths, seed=1)))
    second, first = np.linalg.eigvalsh(found.covariance())[-2:]
    assert len(found.angles) == 2
    assert second < 0.05 * first


def test_a_tracker_gives_it_for_whole_sweeps_only():
    tracker = hscm.Tracker(LINE, beams=4)
    assert error(LINE, tracker.update(sweep_of(LINE)).covariance()) < 0.05
    few = hscm.Correlations(sweep_of(LINE, 2).matrices[:4], 1000)
    with pytest.raises(ValueError, match="whole sweep"):
        tracker.update(few, beams=[0, 1, 2, 3]).covariance()


def test_a_subspace_result_has_none():
    scm = hscm.reconstruct(LINE, sweep_of(LINE))
    for found in hscm.estimate(LINE, sweep_of(LINE), 2, "music"), hscm.music(scm, 2):
        with pytest.raises(ValueError, match='method="ml"'):
            found.covariance()


def test_the_study_finds_it_nearer_than_a_reconstruction():
    fitted, toeplitz = compare([Case(LINE, [-20, 7], -10, 100, methods=["fitted", "toeplitz"])], 5)
    assert fitted.nse < toeplitz.nse / 2
