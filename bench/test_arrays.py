"""Panels and custom arrays: their accuracy, and their speed beside an eigendecomposition."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

import hscm
from bench.array_trials import PLANS, bound_trials, draw_sweep


@pytest.mark.parametrize("name", PLANS)
def test_ml_is_at_the_bound(report, name):
    counted, ratios = bound_trials(PLANS[name], 300)
    report(f"{name}: count right {counted:.1%}; RMSE over the bound {ratios.round(2).tolist()}")
    assert counted >= 0.98
    assert ratios.max() <= 1.15


def test_a_panel_is_counted_before_a_peer_has_its_eigenvectors(race, report):
    plan = PLANS["8x16 in 4x4"]
    sweep = draw_sweep(plan, 0)[2]
    scm = hscm.reconstruct(plan, sweep)
    peers = {str(kind): partial(np.linalg.eigh, scm.astype(kind)) for kind in ("F", "D")}
    seconds = race({"hscm": partial(hscm.estimate, plan, sweep), **peers})
    ours = seconds.pop("hscm")
    report(f"8x16 counted in {ours * 1e3:.2f} ms; eigh takes {min(seconds.values()) / ours:.1f}x")
    assert ours < min(seconds.values())


def test_a_large_panel(race, report):
    plan = hscm.Plan.panel((32, 32), (8, 8))
    count = partial(hscm.estimate, plan, draw_sweep(plan, 0)[2])
    tracemalloc.start()
    assert len(count().angles) == 3
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    seconds = race({"hscm": count}, rounds=3)["hscm"]
    report(f"32x32 in 8x8 counted in {seconds * 1e3:.0f} ms and {peak / 2**20:.1f} MiB")
    assert seconds < 1
    assert peak < 64 * 2**20
