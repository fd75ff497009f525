"""Panels, custom arrays and scenes on the command line, and in the files that hold them."""

import json
from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm import Plan, files
from hscm.files.tables.named import read_paths, read_positions

PLACES = np.array([[0, 0, 0], [0.25, 0.5, 0], [-0.125, 0.375, 0.5]])
TABLE = "x,y,z\n0,0,0\n0.25,0.5,0\n-0.125,0.375,0.5\n"
NETWORK = np.array([[[1, 1j, 0], [0, -1, 0.5]], [[1, 0, 0], [0, 0, -1j]]])


def planned(cli, flags):
    cli(f"plan {flags} -o plan.json")
    return files.read_plan("plan.json")


@pytest.mark.parametrize(
    ("flags", "plan", "version"),
    [
        ("--antennas 8 --chains 2", Plan(8, 2), 1),
        ("--antennas 8 --chains 2 --sector -10 60", Plan(8, 2, sector=(-10, 60)), 2),
        ("--antennas 8 --chains 2 --bandwidth 0.03", Plan(8, 2, bandwidth=0.03), 2),
        ("--antennas 8x16 --subarray 4x4 --chains 8", Plan.panel((8, 16), (4, 4)), 2),
        (
            "--antennas 6x2 --subarray 3x1 --spacing 0.7x0.5 --beams 6x1 --sector -60 60 -30 10",
            Plan.panel((6, 2), (3, 1), (6, 1), (0.7, 0.5), sector=((-60, 60), (-30, 10))),
            2,
        ),
        (
            "--antennas 2x2 --subarray 2x1 --beam-angles 0 20 --beam-elevations -10",
            Plan.panel((2, 2), (2, 1), beam_angles=[(0, -10), (20, -10)]),
            2,
        ),
        ("--positions places.csv --conjugate", Plan.custom(PLACES, conjugate=True), 2),
        (
            "--positions-m places.csv --carrier-hz 1e9 --network network.npy",
            Plan.custom(positions_m=PLACES, carrier_hz=1e9, network=NETWORK),
            2,
        ),
    ],
)
def test_flags_files_and_sigmf_hold_the_plan_in_the_oldest_version(cli, flags, plan, version):
    Path("places.csv").write_text(TABLE)
    np.save("network.npy", NETWORK)
    assert planned(cli, flags) == plan
    assert json.loads(Path("plan.json").read_text())["version"] == version
    cli("simulate --plan plan.json --angles 10 --snapshots 10 -o rec.sigmf-meta")
    assert files.open_recording("rec.sigmf-meta").plan == plan
    declared = json.loads(Path("rec.sigmf-meta").read_text())["global"]["core:extensions"]
    assert declared[0]["version"] == f"{version}.0.0"


def test_a_panels_tables_go_by_antenna(cli):
    phases = np.arange(16.0).reshape(2, 8) * 22.5
    np.save("weights.npy", np.exp(1j * np.radians(phases)))
    flags = "plan --antennas 2x4 --subarray 2x2 --weights weights.npy"
    assert cli.json(flags)["phases"] == (phases * 65536 / 360).tolist()
    assert cli(flags).splitlines()[4].split()[1:4] == ["0.0", "22.5", "45.0"]
    rows = np.loadtxt(cli(f"{flags} --csv").splitlines()[1:9], delimiter=",")
    assert rows[:, 2].tolist() == [0, 0, 1, 1, 0, 0, 1, 1]
    assert rows[:, 4].tolist() == phases[0].tolist()


def test_a_network_comes_back_from_the_table_that_plan_prints(cli):
    Path("places.csv").write_text(TABLE)
    np.save("network.npy", NETWORK)
    cli("plan --positions places.csv --network network.npy -o network.csv")
    again = planned(cli, "--positions places.csv --network network.csv")
    np.testing.assert_allclose(again.network, NETWORK, atol=1e-12)
    Path("sparse.csv").write_text("beam;chain;antenna;real;imag\n0;0;2;0,5;-1\n")
    Path("plan.json").rename("old.json")
    sparse = planned(cli, "--plan old.json --network sparse.csv")
    assert sparse.network.tolist() == [[[0, 0, 0.5 - 1j]]]


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("0 0 0\n0.25 0.5 0\n-0.125 0.375 0.5\n", False),
        ("My array\n\nZ;Name;X;Y\n0;a;0;0\n0;b;0,25;0,5\n0,5;c;\u22120,125;0,375\n", False),
        ("antenna,x (mm),y (cm),z [m]\n1,0,0,0\n2,250,50,0\n3,-125,37.5,0.5\n", True),
    ],
)
def test_positions_are_read_as_people_write_them(tmp_path, text, metres):
    (tmp_path / "places.csv").write_text(text, "utf-16")
    np.testing.assert_allclose(read_positions(tmp_path / "places.csv", metres), PLACES)


@pytest.mark.parametrize(
    ("flags", "text", "cause"),
    [
        ("--antennas 8x16", "", "needs --subarray"),
        ("--antennas 8x16 --subarray 3x4", "", "do not tile"),
        ("--antennas 128 --subarray 4x4", "", "--antennas must be a pair such as"),
        ("--antennas 8x16 --subarray 4x4 --chains 4", "", "has 8 chains; drop --chains"),
        ("--antennas 8 --chains 2 --phase-bits 40", "", "--phase-bits must be from 1"),
        ("--antennas 8 --chains 2 --spacing-m 0.1", "", "--spacing-m and --carrier-hz"),
        ("--antennas 8 --chains 2 --sector 10 20 30", "", "--sector takes LOW HIGH"),
        ("--antennas 8 --chains 2 --sector 10 0", "", "sector is empty"),
        ("--antennas 8 --chains 2 --network t.csv", "", "--network does not apply to a line"),
        ("--positions t.csv --spacing 0.4", TABLE, "--spacing does not apply"),
        ("--positions t.csv", "0,0\n0,1\n", "line 1 has 2 values, not 3"),
        ("--positions t.csv", "x_m,y_m\n0,0\n0,1\n", "give it as --positions-m"),
        ("--positions t.csv", "x,y_ft\n0,0\n1,1\n", "'y_ft' is in no unit"),
        ("--positions t.csv", "x,y,height\n0,0,0\n", "'height' may be a coordinate"),
        ("--positions t.csv", "east,north,up\n0,0,0\n", "no row names its columns"),
        ("--positions t.csv", "x,y\n0,0\n0,nan\n", "line 3: 'nan' is not a finite"),
        ("--positions t.csv", "x,y\n1,2\n1,2\n", "all the antennas coincide"),
        ("--positions t.csv", "antenna,y\n1,0\n0,2\n", "ascending order"),
        ("--positions p.csv --network t.csv", "beam,chain,antenna,real\n0,0,3,1\n", "line 2"),
        (
            "--positions p.csv --network t.csv",
            "beam,chain,antenna,amplitude,phase\n0,0,0,1,2",
            "phase_deg",
        ),
        ("--positions p.csv --network t.csv", "beam,chain,antenna,real\n1,0,0,1\n", "beam 0"),
        (
            "--positions p.csv --network t.csv",
            "beam,chain,antenna,real\n" + "0,0,0,1\n" * 2,
            "second",
        ),
    ],
)
def test_a_bad_array_gets_one_line_that_speaks_of_flags(cli, flags, text, cause):
    Path("t.csv").write_text(text)
    Path("p.csv").write_text(TABLE)
    cli.fails(f"plan {flags} -o plan.json", cause)
    assert not Path("plan.json").exists()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--elevations 5 -9 --spreads 2 0", {"elevations": [5, -9], "spreads": [2, 0]}),
        ("--distances 9 inf --coupling 0.1j", {"distances": [9, np.inf], "coupling": 0.1j}),
        ("--bandwidth 0.1 --oversampling 4", {"bandwidth": 0.1, "oversampling": 4}),
    ],
)
def test_the_simulate_command_passes_its_flags_on(cli, flags, options):
    cli(f"simulate --antennas 4x4 --subarray 2x2 --angles 10 -30 --seed 1 {flags} -o s.npy")
    expected = hscm.simulate(Plan.panel((4, 4), (2, 2)), [10, -30], seed=1, **options)
    np.testing.assert_allclose(np.load("s.npy"), expected, atol=1e-5)


def test_the_simulate_command_draws_bursts_and_unequal_chains(cli):
    def levels(flags):
        """In dB, for each of 200 beams that look at broadside, and each of 100 antennas."""
        np.save("ones.npy", np.ones((200, 100)))
        plan = "--antennas 100 --chains 100 --weights ones.npy"
        cli(f"simulate {plan} --snapshots 200 --seed 1 {flags} -o s.npy")
        return 10 * np.log10(np.mean(abs(np.load("s.npy")) ** 2, axis=2))

    assert (levels("--angles 0 0 --coherent 1 1 --snr-db 30 20 --duty 0.25")[:, 0] > 9).sum() == 50
    assert levels("--angles 0 --snr-db 60 --fading")[:, 0].std() == pytest.approx(5.57, rel=0.2)
    assert levels("--angles 0 --snr-db 40 --drift-db 2")[:, 0].std() == pytest.approx(2, rel=0.2)
    both = levels("--angles --gain-drift-db 2 --chain-noise-db 3")
    assert (both.mean(1).std(), both.mean(0).std()) == pytest.approx((2, 3), rel=0.2)
    assert levels("--angles 0 --snr-db 30 --chain-gain-db 3")[0].std() == pytest.approx(3, rel=0.2)


def test_a_csv_of_paths_is_simulated(cli):
    Path("paths.csv").write_text(
        "user,azimuth_deg,elevation_deg,power_db,phase_deg,delay_ns,direct\n"
        "0,49.3,-17,-82,-116,289,1\n0,23.7,-8,-95,-81,304,0\n7,-5,0,-70,0,0,1\n"
    )
    table = np.genfromtxt("paths.csv", delimiter=",", names=True)
    assert read_paths(Path("paths.csv"))["delay_ns"].tolist() == [289, 304, 0]
    cli("simulate --paths paths.csv --signals 0 --bandwidth-hz 2e7 --snr-db 9 --seed 1 -o s.npy")
    expected = hscm.simulate(Plan(64, 4), None, 9, seed=1, paths=table[:2], bandwidth_hz=2e7)
    np.testing.assert_allclose(np.load("s.npy"), expected, atol=1e-4)
    cli.fails("simulate --paths paths.csv --signals 3 -o s.npy", "no signal or user 3")
    cli.fails(
        "simulate --paths paths.csv --angles 3 -o s.npy", "--paths takes the place of --angles"
    )
    cli.fails("simulate --paths paths.csv -o paths.csv", "input")


@pytest.mark.parametrize(
    "fault", ["--conjugate", "--chain-order 1 0 3 2 7 6 5 4", "--calibration gains.json"]
)
def test_a_flag_that_mends_a_recording_in_estimate_mends_it_in_emulate(cli, fault):
    gains = np.exp(1j * np.random.default_rng(1).uniform(-3, 3, 8))
    files.write_calibration("gains.json", Plan(8, 8), hscm.Calibration(gains, 0.0, 0.0))
    digital = f"--antennas 8 --chains 8 --beam-angles 0 {fault}"
    for name in "digital.npy", "digital.sigmf":
        cli(f"simulate {digital} --angles 20 --snr-db 20 --seed 1 -o {name}")
    for source in f"digital.npy --antennas 8 {fault}", "digital.sigmf":
        cli(f"emulate {source} --chains 2 -o sweep.sigmf")
        assert cli.json("estimate sweep.sigmf --sources 1")["angles"] == pytest.approx(
            [20], abs=0.1
        )


def test_emulate_keeps_the_array_that_a_recording_states(cli):
    cli("simulate --antennas 4x2 --subarray 1x1 --spacing 0.7x0.4 --angles 20 -o digital.sigmf")
    cli("emulate digital.sigmf --subarray 2x2 -o sweep.sigmf")
    assert files.open_recording("sweep.sigmf").plan == Plan.panel(
        (4, 2), (2, 2), spacing=(0.7, 0.4)
    )
    cli("emulate digital.sigmf --subarray 2x2 --spacing 0.5 -o sweep.sigmf")
    assert "other positions" in cli.warnings


def test_a_plan_is_drawn_on_the_axes_given(cli):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax, plan = figure.add_subplot(), Plan(8, 2, beam_angles=[-30, 40], chain_order=[1, 0])
    assert plan.plot(ax) is ax
    assert (ax.collections[-1].get_offsets() == plan.positions[:, 1:]).all()
    assert [text.get_text() for text in ax.texts] == ["1", "0"]
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in figure.axes[1].lines[:2]]
    assert peaks == [-30, 40]
    cli("plan --antennas 4x4 --subarray 2x2 --plot panel.png")
    assert Path("panel.png").read_bytes().startswith(b"\x89PNG")
