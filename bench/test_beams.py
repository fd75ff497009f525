"""The tables of docs/beams.md."""

from functools import partial

import numpy as np
import pytest

from bench.serve_trials import LINE, PANEL, city_cell, estimated, serve_trials, stated
from hscm.hil import boot, toolchains, workloads
from hscm.study.serving import random_cell

ARRAYS = {"line": (LINE, 3, 300, 1.2), "panel": (PANEL, 4, 100, 1.1)}
finders = pytest.mark.parametrize("find", [estimated, stated], ids=["estimated", "stated"])


def row(name, find, service):
    cells = [*(f"{rate:.1f}" for rate in service[:6]), *(f"{share:.0%}" for share in service[6:])]
    ratios = service.steered / service.optimised, service.steered / service.best_beams
    return f"| {name}, {find.__name__} | {' | '.join(cells)} | {ratios[0]:.1%} | {ratios[1]:.2f} |"


@finders
@pytest.mark.parametrize("name", ARRAYS)
def test_users_beside_an_interferer(report, name, find):
    plan, users, trials, over_best = ARRAYS[name]
    service = serve_trials(plan, partial(random_cell, plan, users=users), find, trials)
    report(row(name, find, service))
    assert service.steered >= 0.9 * service.optimised
    assert service.steered >= over_best * service.best_beams
    assert service.foreseen >= 0.9


@finders
@pytest.mark.parametrize("name", ARRAYS)
def test_the_city(report, data_file, name, find):
    table = np.genfromtxt(data_file("munich_paths.csv"), delimiter=",", names=True)
    plan = ARRAYS[name][0]
    service = serve_trials(plan, partial(city_cell, table, plan, users=3), find, 100)
    report(row(f"city, {name}", find, service))
    assert service.steered >= 0.9 * service.optimised


def test_a_warm_beam_on_an_emulated_cortex_m4(report):
    if advice := toolchains.missing_tools("cortex-m4"):
        pytest.skip(advice)
    with boot("cortex-m4", cflags="-Werror") as target:
        outcomes = [target._run(workloads.warm_beam(seed))["steer"] for seed in range(40)]
    counts = [outcome.counter for outcome in outcomes]
    report(f"warm steer, M4: median {np.median(counts):,.0f}, most {max(counts):,} instructions")
    assert [outcome.reason for outcome in outcomes if outcome.verdict != "passed"] == []
    assert max(counts) <= 2e6
