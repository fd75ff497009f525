"""Either end of the HIL protocol may be a release's, which comes from the git history."""

import json
import os
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import hscm
from hscm.cli import main
from hscm.hil import Target, corners, golden, target, toolchains

HOST = Path(__file__).with_name("hil_host.py")
verdicts = runpy.run_path(str(HOST))["verdicts"]

pytestmark = pytest.mark.xdist_group("released HIL")


@pytest.fixture(scope="module")
def checkout(root, release, released, need, tmp_path_factory):
    need("git", "git")
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", release.commit, "csrc", "firmware", "hscm"]
    archive = subprocess.run(command, cwd=root, capture_output=True, check=False)
    if archive.returncode:
        stop = pytest.fail if os.environ.get("CI") and (root / ".git").exists() else pytest.skip
        stop(f"this copy lacks commit {release.commit}: use a clone with the whole history")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    # To run stored vectors, the release's host needs only the constants of its compiled module.
    (folder / "hscm/_core.py").write_text(
        f"globals().update({released['constants']})\n"
        "backends = lambda: ('portable',)\n"
        "Correlator = Receiver = object\n"
    )
    return folder


@pytest.fixture(scope="module")
def released_server(root, release, checkout):
    """Built once for a clone, since a release does not change."""
    server = root / "build" / "released" / release.commit / "hil.elf"
    if not server.exists():
        sources = [*checkout.glob("csrc/**/*.c"), *checkout.glob("firmware/hil/*.c")]
        cc = ["cc", "-Wno-psabi", "-Icsrc/include", "-Ifirmware/boards", "firmware/boards/posix.c"]
        server.parent.mkdir(parents=True, exist_ok=True)
        draft = server.with_suffix(f".{os.getpid()}")
        subprocess.run([*cc, *sources, "-lm", "-o", draft], cwd=checkout, check=True)
        draft.replace(server)
    return server


@pytest.fixture
def todays_server(need_target):
    need_target("host")
    return toolchains.build("host") / "hil.elf"


def todays_vectors(release):
    return [vector for vector in corners.corner_vectors() if vector.version <= release.format]


def passes(vectors):
    assert vectors
    return ["passed" for vector in vectors for _ in vector.expected]


def test_the_default_check_sends_what_the_released_server_offers(
    release, released_server, monkeypatch, capsys
):
    monkeypatch.setattr(toolchains, "build", lambda *_: released_server.parent)
    monkeypatch.setattr(toolchains, "command", lambda *_: [str(released_server)])
    main(["hil", "--target", "host", "--json"])
    stages = json.loads(capsys.readouterr().out)["stages"]
    assert len(stages) == len(passes(todays_vectors(release))) >= release.stages
    assert [row for row in stages if row["verdict"] != "passed"] == []


def test_todays_and_stored_vectors_pass_on_the_released_server(release, released_server, stored):
    vectors = [v for v in todays_vectors(release) if {"ml", "track"} & v.expected.keys()]
    vectors += golden.read_vectors(stored / "golden")
    assert verdicts(released_server, vectors) == passes(vectors)


def test_a_sweep_passes_on_the_released_server_or_it_is_named_as_too_old(release, released_server):
    line, panel = hscm.Plan(16, 4), hscm.Plan.panel((2, 4), (1, 2))
    samples = hscm.simulate(line, [-20, 7], snr_db=10, snapshots=200, seed=1, adc_bits=12)
    on_panel = hscm.simulate(panel, [7], snapshots=9, seed=1, elevations=[3])
    with target.launch([str(released_server)], 60) as port:
        board = Target(port, 60)
        assert board.verify(line, samples, 2)["ml"].values == pytest.approx([-20, 7], abs=0.3)
        if release.format > 1:
            assert board.verify(panel, on_panel)["toeplitz"].verdict == "passed"
        else:
            with pytest.raises(AssertionError, match="needs protocol 2; build the server from"):
                board.verify(panel, on_panel)


def test_stored_vectors_pass_on_todays_server(todays_server, stored):
    vectors = golden.read_vectors(stored / "golden")
    assert verdicts(todays_server, vectors) == passes(vectors)


def test_stored_vectors_pass_the_command(todays_server, stored, capsys):
    status = main(["hil", "--target", "host", "--vectors", str(stored / "golden")])
    assert status == 0, capsys.readouterr().out


@pytest.mark.parametrize(("estimator", "verdict"), [(1, "passed"), (2, "failed")])
def test_only_another_estimators_angles_may_differ_by_more_than_rounding(
    todays_server, estimator, verdict
):
    (vector,) = (v for v in corners.corner_vectors() if v.name == "q15-warm-locate")
    fit = vector.expected["ml"]
    with target.launch([str(todays_server)], 60) as port:
        board = Target(port, 60)
        for shift, wanted in (0.05, verdict), (0.15, "failed"):
            expected = vector.expected | {"ml": fit._replace(values=fit.values + shift)}
            moved = replace(vector, expected=expected, estimator=estimator)
            assert board._run(moved)["ml"].verdict == wanted


@pytest.mark.parametrize("name", ["host", "cortex-m4"])
def test_the_first_releases_vectors_pass_the_command(need_target, capsys, name):
    need_target(name)
    shared = [] if name == "host" else ["--cflags=-Werror"]  # the builds of tests/firmware
    folder = HOST.parent / "0.1.0/files/golden"
    status = main(["hil", "--target", name, *shared, "--vectors", str(folder)])
    printed = capsys.readouterr().out
    assert (status, printed.splitlines()[-1]) == (0, "16 passed, 0 failed, 0 skipped"), printed


@pytest.mark.parametrize("written", ["then", "today"])
def test_the_released_host_passes_todays_server(
    release, checkout, todays_server, stored, tmp_path, written
):
    folder = stored / "golden" if written == "then" else tmp_path
    if written == "today":
        golden.write_vectors(folder, todays_vectors(release))
    command = [sys.executable, "-c", HOST.read_text(), todays_server, folder]
    done = subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=False)
    assert done.stdout.splitlines() == passes(golden.read_vectors(folder)), done.stderr
