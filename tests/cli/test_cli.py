import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import hscm

SCENE = "simulate --antennas 16 --chains 4 --angles -20 33 --snr-db 10 --seed 1"
REC = "rec.sigmf-meta"


def test_the_demo_counts_its_sources(cli):
    found = cli.json("demo")
    np.testing.assert_allclose(found["angles"], [-31.3, 10.0, 10.8], atol=0.05)
    np.testing.assert_allclose(found["panel"]["elevations"], [-8, 5, -20], atol=0.3)
    assert (found["panel"]["signals"], found["tracks"]["ids"]) == ([0, 1, 1], [1, 0])
    assert np.mean(found["loop"]["steered"]) > 1.5 * np.mean(found["loop"]["best_beams"])
    assert found["loop"]["swept"][-1] == 4
    printed = cli("demo --plot loop.svg")
    assert "finds 3" in printed
    assert "tracked and steered" in printed
    assert "sum rate" in Path("loop.svg").read_text("utf-8")


@pytest.mark.parametrize("quantised", ["", "--adc-bits 16"])
@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize(
    ("name", "chains", "angles"),
    [("cascade_radar_64x23.npy", 4, [0, 7]), ("fmcw_radar_8x128.npy", 2, [2.4])],
)
def test_measured_data_gives_the_known_angles(
    cli, measured, name, chains, angles, counted, quantised
):
    path, digital = measured(name)
    cli(f"emulate {path} --chains {chains} -o sweep.npy {quantised}")
    count = "" if counted else f"--sources {len(angles)}"
    found = cli.json(f"estimate sweep.npy --antennas {len(digital)} {count}")
    np.testing.assert_allclose(found["angles"], angles, atol=0.1)


def test_emulate_takes_any_format_with_a_channel_for_each_antenna(cli):
    digital = "simulate --antennas 8 --chains 8 --beam-angles 0 --angles 25 --seed 1"
    cli(f"{digital} --adc-bits 12 -o digital.sigmf")
    cli(f"{digital} -o digital.npy")
    np.save("turned.npy", np.load("digital.npy")[0].T)
    for source in ("digital.sigmf", "turned.npy --antennas 8"):
        cli(f"emulate {source} --chains 2 --phase-bits 3 --settle 2 --split -o {REC}")
        np.testing.assert_allclose(cli.json(f"estimate {REC}")["angles"], [25], atol=0.3)


def test_a_fully_digital_recording_is_not_mistaken_for_a_sweep(cli):
    cli("simulate --antennas 8 --chains 8 --beam-angles 0 --angles 25 --seed 1 -o rec.cf32")
    command = "estimate rec.cf32 --antennas 8 --chains 8"
    cli.fails(command, "--beam-angles 0")
    np.testing.assert_allclose(cli.json(f"{command} --beam-angles 0")["angles"], [25], atol=0.3)


def test_the_table_json_and_csv_agree(cli):
    cli(f"{SCENE} -o {REC}")
    found = cli.json(f"estimate {REC}")
    assert (found["warnings"], cli.warnings) == ([], "")
    np.testing.assert_allclose(found["angles"], [-20, 33], atol=0.1)
    table = np.loadtxt(cli(f"estimate {REC}").splitlines()[1:])
    np.testing.assert_allclose(table[:, :2].T, [found["angles"], found["std"]], atol=5e-4)
    np.testing.assert_allclose(table[:, 2], 10, atol=0.3)
    assert cli(f"estimate {REC} -o found.csv") == ""
    assert Path("found.csv").read_text() == cli(f"estimate {REC} --csv")
    assert np.loadtxt("found.csv", delimiter=",", skiprows=1)[:, 0].tolist() == found["angles"]


def test_each_sweep_gets_a_result_and_a_time(cli):
    cli(f"{SCENE} --end-angles -10 33 --sweeps 3 --sample-rate 7000 -o {REC}")
    results = [*map(json.loads, cli(f"estimate {REC} --json").splitlines())]
    assert [(result["sweep"], result["time_s"]) for result in results] == [(0, 0), (1, 1), (2, 2)]
    angles = [result["angles"] for result in results]
    np.testing.assert_allclose(angles, [[-20, 33], [-15, 33], [-10, 33]], atol=0.1)
    rows = csv.DictReader(cli(f"estimate {REC} --csv").splitlines())
    assert [float(row["angle_deg"]) for row in rows] == np.ravel(angles).tolist()
    assert np.loadtxt(cli(f"estimate {REC}").splitlines()[1:])[:, 1].tolist() == [0, 0, 1, 1, 2, 2]


def test_averaging_sixteen_sweeps_quarters_the_error(cli):
    cli(f"{SCENE} --sweeps 16 --snapshots 100 -o {REC}")
    one = json.loads(cli(f"estimate {REC} --json").splitlines()[0])
    ratio = np.divide(one["std"], cli.json(f"estimate {REC} --average")["std"])
    np.testing.assert_allclose(ratio, 4, rtol=0.15)


def test_noise_alone_prints_no_source(cli):
    cli(f"simulate --antennas 16 --angles --seed 1 -o {REC}")
    assert cli(f"estimate {REC} --plot empty.svg").splitlines()[1:] == ["no source"]
    assert cli(f"estimate {REC} --csv").splitlines()[1].startswith(",,,")


def test_the_covariance_goes_to_numpy_or_matlab(cli):
    cli(f"{SCENE} --snapshots 5000 --sweeps 2 -o {REC}")
    cli(f"estimate {REC} --covariance each.npy")
    cli(f"estimate {REC} --average --reconstruction weighted --covariance all.mat")
    arrivals = np.exp(1j * np.pi * np.outer(range(16), np.sin(np.radians([-20, 33]))))
    expected = 10 * arrivals @ arrivals.conj().T + np.eye(16)
    np.testing.assert_allclose(np.load("each.npy"), [expected] * 2, atol=1)
    np.testing.assert_allclose(scipy.io.loadmat("all.mat")["scm"], expected, atol=1)


def test_plots_are_labelled_and_a_files_name_stays_text(cli):
    cli(f"{SCENE} --sweeps 2 --sample-rate 1e6 -o '$\\oops{{$.sigmf'")
    cli("estimate '$\\oops{$.sigmf' --average --plot spectrum.svg")
    cli("estimate '$\\oops{$.sigmf' --plot track.svg")
    for label in ("beam scan", "MUSIC", "estimates", "33.0", "oops{$.sigmf"):
        assert label in Path("spectrum.svg").read_text()
    assert "time / s" in Path("track.svg").read_text()


@pytest.mark.parametrize("sweeps", [1, 2])
def test_a_wrong_sign_is_named_in_the_warning_and_on_the_plot(cli, sweeps):
    cli(f"{SCENE} --sweeps {sweeps} -o {REC}")
    cli(f"estimate {REC} --conjugate --plot wrong.svg")
    assert "--no-conjugate" in cli.warnings
    assert "Warning: the plan does not match the receiver" in Path("wrong.svg").read_text()


def test_axes_that_swap_beams_and_snapshots_are_questioned(cli):
    np.save("turned.npy", hscm.simulate(hscm.Plan(16, 4), [20], snapshots=100, seed=1).T)
    cli("estimate turned.npy --antennas 16 --axes beams,chains,snapshots")
    assert "100 beams of only 7 snapshots" in cli.warnings


def test_a_table_of_phases_is_not_taken_for_weights(cli):
    np.save("degrees.npy", np.full((7, 16), 90.0))
    np.savez("two.npz", a=np.ones((7, 16)), b=np.ones((7, 16)))
    causes = {"degrees.npy": "hold phases.*--beam-phases", "two.npz": "file of its own"}
    for name, cause in causes.items():
        cli.fails(f"plan --antennas 16 --chains 4 --weights {name}", cause)


def test_too_few_beams_serve_ml_and_its_plot_but_not_a_subspace_method(cli):
    cli(f"{SCENE} --beams 5 -o {REC}")
    found = cli.json(f"estimate {REC} --plot few.svg")
    np.testing.assert_allclose(found["angles"], [-20, 33], atol=0.1)
    cli.fails(f"estimate {REC} --method music", "at least 7 beams.*--reconstruction basic")


def test_a_plot_without_matplotlib_names_the_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    cli.fails(f"estimate {REC} --plot a.png", "pip install matplotlib")


def test_dc_can_be_removed(cli):
    cli(f"{SCENE} --dc-offset 9 5j 3+4j 8 --adc-bits 12 -o {REC}")
    assert cli.json(f"estimate {REC}")["warnings"]
    found = cli.json(f"estimate {REC} --remove-dc")
    np.testing.assert_allclose(found["angles"], [-20, 33], atol=0.1)
    assert not found["warnings"]


@pytest.mark.parametrize(("bits", "backoff_db"), [(12, 6), (8, 6), (12, 15), (8, 15), (12, 55)])
@pytest.mark.parametrize("form", ["left", "right", "float"])
def test_clipping_is_reported_however_the_codes_are_scaled(cli, form, bits, backoff_db):
    plan = hscm.Plan(16, 4)
    codes = hscm.simulate(plan, [10], 10, seed=1, adc_bits=bits, backoff_db=backoff_db)
    forms = {"left": codes, "right": codes >> (16 - bits), "float": codes @ [1, 1j] / 32768}
    np.save("rec.npy", forms[form])
    cli("estimate rec.npy --antennas 16")
    assert ("clip" in cli.warnings) == (backoff_db == 6)
    in_python = hscm.estimate(plan, hscm.correlate(codes)).warnings
    assert ("clip" in "".join(in_python)) == (backoff_db == 6)


@pytest.mark.parametrize("method", ["ml", "esprit"])
def test_a_dead_chain_is_reported(cli, method):
    sweep = hscm.simulate(hscm.Plan(16, 4), [10], 10, seed=1)
    np.save("rec.npy", [sweep, sweep * [[1], [1], [0], [1]]])
    cli(f"estimate rec.npy --antennas 16 --method {method}")
    assert "in 1 of 2 sweeps, a chain is 20 dB or more below" in cli.warnings


@pytest.mark.parametrize(
    "command",
    [
        "estimate rec.npy --antennas 16 --covariance rec.npy",
        "estimate rec.npy --antennas 16 --covariance link.npy",
        "estimate rec.npy --plan plan.json -o plan.json",
        f"estimate {REC} --json -o rec.sigmf-data",
        f"calibrate rec.sigmf-data --angle 0 -o {REC}",
        "emulate digital.npy --chains 2 -o digital.npy",
        "plan --plan plan.json -o plan.json",
    ],
)
def test_no_output_replaces_an_input(cli, command):
    for line in (
        f"{SCENE} -o rec.npy",
        f"{SCENE} -o {REC}",
        "plan --antennas 16 --chains 4 -o plan.json",
    ):
        cli(line)
    np.save("digital.npy", np.ones((4, 9), complex))
    os.link("rec.npy", "link.npy")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli.fails(command, "is an input")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("estimate rec.npy", "give --antennas"),
        ("estimate rec.npy --antennas 32", r"15 beams on 4 chains.*\(7, 4, 1000\)"),
        ("estimate rec.npy --antennas 16 --sources 16", "at most 15 sources"),
        ("estimate rec.npy --antennas 16 --plot a.doc", ".png, .svg, .pdf"),
        ("estimate rec.npy --antennas 16 --reconstruction basic", "ml needs no reconstruction"),
        ("estimate rec.npy --antennas 16 --sample-rate 0", "--sample-rate must"),
        ("estimate rec.npy --antennas 16 --header-bytes -1", "--header-bytes must"),
        ("estimate rec.npy --antennas 16 --band nan 1", "--band must"),
        ("estimate rec.npy --antennas 16 --track --average", "give one of them"),
        ("calibrate rec.npy --antennas 16 --angle 100", "--angle must"),
        ("estimate . --antennas 16", "not a regular file"),
        ("estimate '\033[2J.npy' --antennas 16", r"\\x1b\[2J.npy: No such file"),
        (f"{SCENE} -o rec.wav", ".sigmf-meta, "),
        (f"{SCENE} -o rec.ci16", "these samples are cf32"),
        (f"{SCENE} --sweeps 999999 -o many.npy", r"2\^31 samples"),
        (f"{SCENE} --end-angles 1 -o moving.npy", "each of the 2 sources"),
    ],
)
def test_a_mistake_gives_one_line(cli, command, cause):
    cli(f"{SCENE} -o rec.npy")
    cli.fails(command, cause)


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_shows_on_a_terminal_only(cli, monkeypatch, terminal):
    cli(f"{SCENE} -o {REC}")
    monkeypatch.setattr("hscm.cli.input._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert cli.json(f"estimate {REC}")["angles"]
    assert ("B/s" in cli.warnings) == terminal


def test_a_closed_pipe_ends_the_command_quietly():
    command = [sys.executable, "-m", "hscm", "plan", "--antennas", "256", "--chains", "4", "--csv"]
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run(command, stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr) == (141, b"")
