"""Users move, a tracker follows them, and their beam follows the tracks."""

import pytest
from matplotlib.figure import Figure

import hscm
from hscm.study.loop import closed_loop


def test_the_loop_keeps_its_rate_and_counts_the_sweeps_time():
    plan = hscm.Plan(64, 4, phase_bits=5)
    loop = closed_loop(plan, hscm.Tracker(plan), frames=20)
    # Sweeps take half of each frame. With the whole array each, the users would get 21 bit/s/Hz.
    assert loop.steered[2:].min() > 0.7 * 21 / 2
    assert loop.steered.max() < 21 / 2
    assert loop.steered.mean() > loop.best_beams.mean()
    steered, usual = loop.plot(Figure().add_subplot()).lines
    assert steered.get_ydata() == pytest.approx(loop.steered)
    assert usual.get_ydata() == pytest.approx(loop.best_beams)
