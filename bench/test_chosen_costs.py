"""The instructions of a line's update on four chosen beams, on the emulated Cortex-M4."""

from pathlib import Path

import numpy as np
import pytest

from bench.mixed_trials import LINE
from bench.site_costs import correlation_cost
from bench.site_trials import ROWS, SETTLED, is_right, moving_sites, row_site
from hscm.hil import boot, toolchains
from hscm.hil.process import launch
from tests.firmware.programs import link

BEAMS, UPDATES, RUNS = 4, 60, 3


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    """The port to chosen_beams.c, and what it takes to correlate one beam."""
    if advice := toolchains.missing_tools("cortex-m4"):
        pytest.skip(advice)
    with boot("cortex-m4", cflags="-Werror") as target:
        correlation = correlation_cost(target, LINE) / LINE.beams
    root, folder = Path(__file__).parents[1], tmp_path_factory.mktemp("chosen")
    program = link(root, "cortex-m4", "bench/chosen_beams.c", folder)
    with launch(toolchains.command("cortex-m4", program), 1) as port:
        port.timeout = 60
        read_list(port)
        yield port, correlation


def read_list(port, dtype="<u4"):
    def read(size):
        data = b""
        while len(data) < size:
            data += port.read(size - len(data)) or pytest.fail("the target does not answer")
        return data

    return np.frombuffer(read(4 * int.from_bytes(read(4), "little")), dtype)


def updates(core, sites, reach, random):
    """For each settled one: its beams, its millions of instructions, and whether it is right."""
    (port, correlation), rows = core, []
    port.write(np.array([BEAMS, len(sites)], "<u4"))
    for site in sites:
        beams = read_list(port)
        port.write(site.sweep(random, beams)._means.astype("<f4"))
        (count, status), angles = read_list(port), read_list(port, "<f4")
        assert status == 0
        right = is_right(site, reach, np.outer(angles, [1, 0]))
        rows.append((len(beams), (count + correlation * len(beams)) / 1e6, right))
    return rows[SETTLED:]


@pytest.mark.parametrize("name", ["moving", *ROWS])
def test_an_update_on_chosen_beams(report, core, name):
    rows = []
    for run in range(RUNS):
        random = np.random.default_rng([37, run])
        if name == "moving":
            rows += updates(core, moving_sites(LINE, random, UPDATES), np.full(3, 0.25), random)
        else:
            site, reach = row_site(name, LINE, random)
            rows += updates(core, [site] * UPDATES, reach, random)
    beams, costs, right = np.transpose(rows)
    few = costs[beams == BEAMS]
    report(
        f"{name}, M4: {few.mean():.2f} million instructions on {BEAMS} beams, {few.max():.2f} at "
        f"most; {1 - len(few) / len(rows):.0%} whole sweeps, {costs.mean():.2f} million with "
        f"those; {right.mean():.0%} right"
    )
    assert few.max() <= 1
    if name == "moving":
        assert costs.mean() <= 1
        assert right.all()
