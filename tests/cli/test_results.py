"""What the commands print of a result, and a recording's results in Python."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import hscm

PANEL = "simulate --antennas 4x8 --subarray 2x2 --snr-db 10 --snapshots 200 --seed 1"
LINE = hscm.Plan(16, 4)


def columns(text):
    rows = list(csv.DictReader(text.splitlines()))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def records(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def test_a_panels_elevations_and_echoes_are_in_every_format(cli):
    cli(f"{PANEL} --angles -30 5 40 --elevations 12 -20 3 --coherent 0 1 1 -o rec.sigmf")
    (found,) = records(cli("estimate rec.sigmf --json"))
    np.testing.assert_allclose(found["elevations"], [12, -20, 3], atol=0.5)
    assert (found["signals"], found["effects"]) == ([0, 1, 1], ["echoes"])
    assert (found["spreads"], found["distances"]) == ([0] * 3, [None] * 3)
    table = columns(cli("estimate rec.sigmf --csv"))
    assert list(table)[:4] == ["angle_deg", "std_deg", "power_db", "misfit"]
    assert table["elevation_deg"] == found["elevations"]
    assert table["elevation_std_deg"] == found["elevation_std"]
    assert (table["effect_echoes"], table["effect_spread"]) == ([1] * 3, [0] * 3)
    heading, *rows = cli("estimate rec.sigmf").splitlines()
    assert heading.split()[2:] == ["elevation/deg", "std/deg", "power/dB", "signal"]
    np.testing.assert_allclose(np.loadtxt(rows)[:, 2], found["elevations"], atol=1e-3)
    assert cli.warnings == "Effects: echoes\n"


def test_a_column_appears_with_the_first_sweep_that_needs_it(cli):
    plan = hscm.Plan(32, 4)
    scenes = {}, {"spreads": 3}, {"distances": 60}, {}
    sweeps = [hscm.simulate(plan, [10], 10, 200, seed=1, **scene) for scene in scenes]
    hscm.files.write_recording("rec.sigmf", plan, sweeps)
    lines = [line.split() for line in cli("estimate rec.sigmf").splitlines()]
    assert [len(line) for line in lines] == [4, 4, 5, 6, 6]
    assert cli.warnings.splitlines() == [
        "New column from sweep 1: spread/deg",
        "Effects from sweep 1: spread",
        "New column from sweep 2: distance/wavelengths",
        "Effects from sweep 2: near field",
        "Effects from sweep 3: none",
    ]
    assert lines[-1][4:] == ["0.00", "inf"]
    table = columns(cli("estimate rec.sigmf --csv"))
    np.testing.assert_allclose(table["spread_deg"], [0, 3, 0, 0], atol=0.5)
    np.testing.assert_allclose(table["distance_wavelengths"], [np.inf, np.inf, 60, np.inf], 0.1)


def test_faint_echoes_are_listed_on_request(cli):
    scene = "--antennas 32 --angles -10 28 --snr-db 20 0 --coherent 0 0"
    cli(f"simulate {scene} --seed 1 -o rec.sigmf")
    np.testing.assert_allclose(cli.json("estimate rec.sigmf")["angles"], [-10], atol=0.3)
    listed = cli.json("estimate rec.sigmf --echoes")
    np.testing.assert_allclose(listed["angles"], [-10, 28], atol=0.3)


def test_a_budget_bounds_the_work(cli):
    cli(f"{PANEL} --angles -30 5 40 -o rec.sigmf")
    work = cli.json("estimate rec.sigmf")["work"]
    assert cli.json(f"estimate rec.sigmf --budget {work // 3}")["work"] < work / 2
    assert "budget ran out" in cli.warnings


def test_tracks_keep_their_ids_and_have_rates(cli):
    moving = "--angles -3 3 --end-angles 3 -3 --elevations 20 -20 --end-elevations 23 -20"
    cli(f"{PANEL} {moving} --sweeps 13 -o rec.sigmf")
    first, *_, last = records(cli("estimate rec.sigmf --track --json --plot tracks.svg"))
    assert last["ids"] == first["ids"][::-1]
    np.testing.assert_allclose(last["rates"], [-0.5, 0.5], atol=0.05)
    np.testing.assert_allclose(last["elevation_rates"], [0, 0.25], atol=0.05)
    assert columns(cli("estimate rec.sigmf --track --csv"))["id"][-2:] == last["ids"]
    assert all(text in Path("tracks.svg").read_text() for text in ("id 1", "elevation / degrees"))
    *_, found = hscm.files.open_recording("rec.sigmf").estimates(track=True)
    assert (found.sweep, found.angles.tolist()) == (12, last["angles"])


@pytest.mark.parametrize("cause", ["bad", "lost"])
def test_a_track_moves_on_through_sweeps_that_are_missing(cli, cause):
    sweeps = np.array([hscm.simulate(LINE, [step / 2], 20, 200, seed=step) for step in range(16)])
    if cause == "bad":
        sweeps[9:15] = np.nan
        np.save("rec.npy", sweeps)
        command = "estimate rec.npy --antennas 16"
    else:
        hscm.files.write_recording("rec.sigmf-meta", LINE, sweeps[[*range(9), 15]], sample_rate=1)
        meta = json.loads(Path("rec.sigmf-meta").read_text())
        for index, segment in enumerate(meta["captures"]):
            segment["core:global_index"] = 200 * (index + 6 * 7 * (index >= 9 * 7))
        Path("rec.sigmf-meta").write_text(json.dumps(meta))
        command = "estimate rec.sigmf-meta"
    last = records(cli(f"{command} --track --json"))[-1]
    assert last["ids"] == [0]
    np.testing.assert_allclose([last["angles"], last["rates"]], [[7.5], [0.5]], atol=0.05)


@pytest.mark.parametrize(
    ("flags", "options", "as_flag", "as_argument"),
    [
        ("--track --method music", {"track": True, "method": "music"}, "drop --method", "method="),
        ("--budget 0", {"budget": 0}, ": --budget must", "^budget must"),
        ("--track --sources 0", {"track": True, "sources": 0}, "--sources must", "^sources must"),
        ("--reconstruction basic", {"reconstruction": "basic"}, "--recons", "reconstruction="),
    ],
)
def test_commands_name_flags_and_python_names_arguments(cli, flags, options, as_flag, as_argument):
    hscm.files.write_recording("rec.sigmf", LINE, hscm.simulate(LINE, [5], snapshots=20, seed=1))
    cli.fails(f"estimate rec.sigmf {flags}", as_flag)
    with pytest.raises(ValueError, match=as_argument):
        next(hscm.files.open_recording("rec.sigmf").estimates(**options))


def test_a_files_name_is_not_rewritten_in_an_error(cli):
    cli.fails("estimate 'method=\"x\".npy' --antennas 16", 'method="x".npy')


def test_a_recordings_results_are_rows_of_plain_values(cli):
    sweeps = [hscm.simulate(LINE, angles, 10, 100, seed=1) for angles in ([5], [], [-20, 30])]
    hscm.files.write_recording("rec.sigmf", LINE, sweeps, sample_rate=700)
    results = hscm.files.open_recording("rec.sigmf").estimates()
    rows = [row for found in results for row in found.rows()]
    places = [(row["sweep"], row["time_s"], round(row["angle_deg"])) for row in rows]
    assert places == [(0, 0, 5), (2, 2, -20), (2, 2, 30)]
    assert {type(value) for row in rows for value in row.values()} == {int, float, str}


def test_a_result_prints_its_warnings_first_and_as_text():
    sweep = hscm.correlate(hscm.simulate(LINE, [20], 10, seed=1))
    sweep._warnings = ("<b>.npy is odd",)
    found = hscm.estimate(LINE, sweep)
    warning, heading, row = repr(found).splitlines()
    assert (warning, heading.split()[0]) == ("Warning: <b>.npy is odd", "angle/deg")
    assert float(row.split()[0]) == pytest.approx(20, abs=0.05)
    assert "&lt;b&gt;.npy" in found._repr_html_()
    assert f"<td>{row.split()[0]}</td>" in found._repr_html_()
