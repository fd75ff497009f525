"""The figures of docs/tracking.md."""

import tracemalloc

import numpy as np

import hscm
from bench.tracker_trials import crossing_run


def test_crossing_sources(report):
    held, picked_up, dropped, sigmas = zip(
        *(crossing_run(seed) for seed in range(300)), strict=True
    )
    error = np.sqrt(np.mean(np.square(np.concatenate(sigmas))))
    report(
        f"crossing: identities hold in {np.mean(held):.1%}; picked up within {max(picked_up)} "
        f"sweeps and dropped within {max(dropped)}; error {error:.2f} of one sweep's bound"
    )
    assert np.mean(held) >= 0.95
    assert max(picked_up) <= 5
    assert max(dropped) <= 10
    assert error <= 0.8


def test_a_million_sweeps_neither_drift_nor_grow(report):
    """The sweeps are drawn at random from a pool, whose mean error is what the tracks may keep."""
    plan, angles = hscm.Plan(16, 4), np.array([-31.3, 7.7, 42.1])
    random, tracker = np.random.default_rng(1), hscm.Tracker(plan, capacity=4)
    pool = [hscm.correlate(hscm.simulate(plan, angles, 0, 200, random)) for _ in range(2000)]
    bound = np.sqrt(hscm.crb(plan, angles, 0, 200).diagonal())
    errors, memory = [], []
    for _ in range(10):
        for index in random.integers(len(pool), size=98_000):
            tracker.update(pool[index])
        tracemalloc.start()
        total = np.zeros((2, 3))
        for index in random.integers(len(pool), size=2000):
            found = tracker.update(pool[index])
            error = (found.angles[np.isin(found.ids, [0, 1, 2])] - angles) / bound
            total += [error, error**2]
        memory.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        errors.append(total / 2000)
    means, squares = np.swapaxes(errors, 0, 1)
    first, last = np.sqrt(squares.mean(1))[[0, -1]]
    report(
        f"a million sweeps: error {first:.2f} of the bound in the first tenth, {last:.2f} in the "
        f"last; bias at most {abs(means).max():.2f}; {max(memory)} bytes held after 2000 sweeps"
    )
    assert last <= min(0.8, 1.1 * first)
    assert abs(means).max() < 0.15
    assert max(memory) < 32_000  # 16 bytes lost in each sweep would pass that
