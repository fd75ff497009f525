"""Either end of the HIL protocol may be the release's, which comes from the git history."""

import os
import subprocess
import sys

import pytest

import hscm
from hscm.cli import main
from hscm.hil import Target, corners, golden, target, toolchains

RELEASE = "00eaac4"

# To run stored vectors, the release's host needs only these constants of its compiled module.
CONSTANTS = """
VERSION = "0.1.0"
MAX_ANTENNAS, MAX_BEAMS, MAX_VALUES, MAX_SNAPSHOTS = 4096, 16384, 2**26, 2**32 - 1
UNRESOLVED, POOR_FIT, NOT_CONVERGED, FULL, DEAD_CHAIN, AMBIGUOUS = 1, 2, 4, 8, 16, 32
SUBSPACE_METHODS = {"music": 1, "root-music": 2, "esprit": 3}
backends = lambda: ("portable",)
Correlator = None
"""
RELEASED_HOST = """
import pathlib, sys
import hscm
from hscm.hil import Target, corners, golden, target
assert hscm.__file__.startswith(str(pathlib.Path.cwd()))
with target.launch([sys.argv[1]], 60) as port:
    board = Target(port, 60)
    for vector in golden.read_vectors(pathlib.Path(sys.argv[2])):
        print(*(outcome.verdict for outcome in board._run(vector).values()))
"""

pytestmark = pytest.mark.xdist_group("firmware")


@pytest.fixture(scope="module")
def checkout(root, need, tmp_path_factory):
    need("git", "git")
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", RELEASE, "csrc", "firmware", "hscm"]
    archive = subprocess.run(command, cwd=root, capture_output=True, check=False)
    if archive.returncode:
        stop = pytest.fail if os.environ.get("CI") and (root / ".git").exists() else pytest.skip
        stop(f"this copy lacks commit {RELEASE}: use a clone with the whole history")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def released_server(checkout):
    sources = [*checkout.glob("csrc/**/*.c"), *checkout.glob("firmware/hil/*.c")]
    cc = ["cc", "-Icsrc/include", "-Ifirmware/boards", "firmware/boards/posix.c"]
    subprocess.run([*cc, *sources, "-lm", "-o", "server"], cwd=checkout, check=True)
    return checkout / "server"


def test_the_default_check_passes_on_the_released_server(released_server, monkeypatch, capsys):
    monkeypatch.setattr(toolchains, "build", lambda *_: released_server.parent)
    monkeypatch.setattr(toolchains, "command", lambda *_: [str(released_server)])
    status, printed = main(["hil", "--target", "host"]), capsys.readouterr().out
    assert (status, printed.splitlines()[-1]) == (0, "92 passed, 0 failed, 0 skipped"), printed


def test_a_sweep_and_stored_vectors_pass_on_the_released_server(released_server, stored):
    plan = hscm.Plan(16, 4)
    samples = hscm.simulate(plan, [-20, 7], snr_db=10, snapshots=200, seed=1, adc_bits=12)
    with target.launch([str(released_server)], 60) as port:
        board = Target(port, 60)
        assert board.verify(plan, samples, 2)["ml"].values == pytest.approx([-20, 7], abs=0.3)
        for vector in golden.read_vectors(stored / "golden"):
            assert {outcome.verdict for outcome in board._run(vector).values()} == {"passed"}


@pytest.mark.parametrize("name", ["host", "cortex-m4"])
def test_stored_vectors_pass_on_todays_server(need_target, stored, capsys, name):
    need_target(name)
    shared = [] if name == "host" else ["--cflags=-Werror"]  # the builds of tests/firmware
    status = main(["hil", "--target", name, *shared, "--vectors", str(stored / "golden")])
    printed = capsys.readouterr().out
    assert (status, printed.splitlines()[-1]) == (0, "16 passed, 0 failed, 0 skipped"), printed


def test_the_released_server_is_named_as_too_old_for_a_panel(released_server):
    plan = hscm.Plan.panel((2, 4), (1, 2))
    with (
        target.launch([str(released_server)], 60) as port,
        pytest.raises(AssertionError, match="needs protocol 2; build the server from this release"),
    ):
        Target(port, 60).verify(plan, hscm.simulate(plan, [7], snapshots=9, elevations=[3]))


@pytest.mark.parametrize(("written", "stages"), [("then", 16), ("today", 92)])
def test_the_released_host_passes_todays_server(
    need_target, checkout, stored, tmp_path, written, stages
):
    need_target("host")
    folder = stored / "golden" if written == "then" else tmp_path
    if written == "today":
        golden.write_vectors(folder, [v for v in corners.corner_vectors() if v.version == 1])
    (checkout / "hscm" / "_core.py").write_text(CONSTANTS)
    server = toolchains.build("host") / "hil.elf"
    command = [sys.executable, "-c", RELEASED_HOST, server, folder]
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["passed"] * stages, done.stderr
