"""On the Cortex-M4, the direction finders use double only to take arguments and give results."""

import re

import pytest

import hscm
from hscm.hil import Target, toolchains, tracks
from hscm.hil.process import launch
from hscm.hil.vectors import Search, make_vector

pytestmark = pytest.mark.xdist_group("soft double")

ROUTINE = r"__aeabi_(?:d(?:add|r?sub|mul|div|cmp\w+|2\w+)|\w+2d)"
# A path has seven doubles to convert, check and sort; a call has the array's and the scene's.
FOR_A_PATH, FOR_A_CALL = 15, 25

LINE, PANEL = hscm.Plan(16, 4), hscm.Plan.panel((4, 4), (2, 2))
SCENES = {
    "points": (LINE, {"angles": [-30, 8]}),
    "echoes": (LINE, {"angles": [-30, 8], "coherent": [0, 0]}),
    "spread": (LINE, {"angles": [8], "spreads": 2}),
    "near field": (LINE, {"angles": [8], "distances": 30}),
    "unsteady": (LINE, {"angles": [8], "envelopes": [[1], [0.1], [2], [1], [3], [0.3], [1]]}),
    "unequal chains": (LINE, {"angles": [8], "chain_gains": [1, 1.5, 0.7, 1]}),
    "a panel": (PANEL, {"angles": [-30, 8], "elevations": [5, -20]}),
}


@pytest.fixture(scope="module")
def calls(need_target, tmp_path_factory):
    """calls(vector): how often its run enters libgcc's double arithmetic, by QEMU's trace."""
    need_target("cortex-m4")
    program = toolchains.build("cortex-m4", "-Werror") / "hil.elf"
    symbols = toolchains.run_tool("arm-none-eabi-nm", program)
    entries = ",".join(f"0x{at}+2" for at in re.findall(rf"^(\w+) T {ROUTINE}$", symbols, re.M))
    log = tmp_path_factory.mktemp("trace") / "log"
    trace = ["-d", "exec,nochain", "-dfilter", entries, "-D", str(log)]
    with launch([*toolchains.command("cortex-m4", program), *trace], 60) as port:
        target = Target(port, 60)

        def count(vector):
            before = log.read_text().count("Trace")
            assert all(o.counter for s, o in target._run(vector).items() if s != "means")
            return log.read_text().count("Trace") - before

        yield count


def sweep(name):
    plan, scene = SCENES[name]
    return plan, hscm.correlate(hscm.simulate(plan, snr_db=10, snapshots=200, seed=1, **scene))


@pytest.mark.parametrize("name", SCENES)
def test_no_move_of_the_search_works_in_double(calls, name):
    assert name in ("points", "a panel", *hscm.estimate(*sweep(name)).effects)
    vector = make_vector(name, *sweep(name), 2, ["ml"], Search(counting=True))
    assert 0 < calls(vector) <= FOR_A_CALL + FOR_A_PATH * len(vector.expected["ml"].values)


@pytest.mark.parametrize("method", ["music", "root-music", "esprit"])
def test_no_subspace_method_works_in_double(calls, method):
    assert 0 < calls(make_vector(method, *sweep("points"), 2, [method])) <= FOR_A_PATH


def test_the_tracker_does_not_work_in_double(calls):
    plan, means = sweep("points")
    once, twice = (calls(tracks.from_means("run", plan, [means] * n, 3)) for n in (1, 2))
    assert 0 < twice - once <= FOR_A_CALL + 2 * 4 * FOR_A_PATH  # to a start, a path and a track
