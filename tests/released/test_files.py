"""Files that a release wrote open whole, and its command lines give its results."""

import json
import re
import shutil

import numpy as np
import pytest

import hscm


@pytest.fixture
def command(cli, stored, tmp_path):
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    return cli


def test_each_command_line_gives_the_released_fields_and_sources(command, release, released):
    for line, sweeps in released["results"].items():
        printed = command(f"{line} --json").splitlines()
        for today, then in zip(map(json.loads, printed), sweeps, strict=True):
            assert today.keys() >= then.keys(), line
            for field, errors in [("angles", "std"), ("elevations", "elevation_std")]:
                margin = release.leeway * min(then.get(errors) or [0])
                assert today[field] == pytest.approx(then.get(field), abs=margin), line
            assert today["powers"] == pytest.approx(then["powers"], rel=0.05), line
            for field in then.keys() & {"sweep", "time_s", "resolved", "warnings", "ids"}:
                assert today[field] == then[field], line


def layout(row):
    """Where each number of a row ends, and how many decimals it has."""
    return [(cell.end(), len(cell[0].partition(".")[2])) for cell in re.finditer(r"\S+", row)]


def test_tables_keep_their_heading_and_the_layout_of_their_rows(command, released):
    for line, (heading, *rows) in released["tables"].items():
        today = command(line).splitlines()
        assert today[0] == heading, line
        assert [*map(layout, today[1:])] == [*map(layout, rows)], line


def test_a_table_holds_only_its_heading_and_rows_whatever_the_scene(cli):
    plan = hscm.Plan(32, 4)
    scenes = [{}, {"coherent": [0, 0]}, {"spreads": [3, 0]}, {}]
    sweeps = [hscm.simulate(plan, [-20, 25], 10, 200, seed=1, **scene) for scene in scenes]
    hscm.files.write_recording("rec.sigmf", plan, sweeps)
    heading, *rows = cli("estimate rec.sigmf").splitlines()
    assert heading.split() == ["sweep", "angle/deg", "std/deg", "power/dB"]
    table = np.array([row.split()[:4] for row in rows], float)
    np.testing.assert_allclose(table[:, 1], [-20, 25] * 4, atol=0.5)
    assert "echoes" in cli.warnings


def test_csv_results_start_with_the_released_columns(command, released):
    for line, columns in released["columns"].items():
        assert f"{command(f'{line} --csv').splitlines()[0]},".startswith(f"{columns},")


@pytest.mark.parametrize(
    "name", ["sweep.npy", "sweep.npz", "sweep.mat", "sweep.csv", "sweep.ci16", "sweeps.sigmf-meta"]
)
def test_a_recording_gives_every_sample(stored, name):
    samples = np.load(stored / "sweep.npy") @ [1, 1j] / 32768
    plan = None if "sigmf" in name else hscm.files.open_recording(stored / "sweeps.sigmf-meta").plan
    snapshots = 40 if "ci16" in name else None
    sweep = next(hscm.files.open_recording(stored / name, plan, snapshots=snapshots).correlations())
    assert np.all(sweep.snapshots == 40)
    np.testing.assert_allclose(
        sweep.matrices, samples @ samples.conj().swapaxes(1, 2) / 40, rtol=1e-6
    )


def test_plans_and_calibrations_keep_every_field(release, stored):
    read, weights = hscm.files.read_plan, np.load(release.folder / "weights.npz")
    wired = read(stored / "wired.json")
    pairs = json.loads((stored / "gains.json").read_text())["gains"]
    for plan in (
        read(stored / "calibrated.json"),
        hscm.files.apply_calibration(stored / "gains.json", wired),
    ):
        np.testing.assert_allclose(plan.gains, np.array(pairs) @ [1, 1j])
    for plan in (wired, hscm.files.open_recording(stored / "wired.sigmf-meta").plan):
        assert (plan.spacing, plan.phase_bits, plan.settle, plan.conjugate) == (0.45, 5, 3, True)
        assert plan.chain_order == (1, 0, 3, 2)[: plan.chains]
        assert plan.sector == (((-60, 60), (-40, 40)) if plan.kind == "panel" else None)
        np.testing.assert_allclose(plan.weights, weights["wired"], atol=1e-12)
    with weights:
        for name in weights:
            plan = read(stored / f"{name}.json")
            stated = json.loads((stored / f"{name}.json").read_text())["plan"]
            for field in stated.keys() & {"sector", "bandwidth", "positions"}:
                np.testing.assert_array_equal(getattr(plan, field), stated[field])
            np.testing.assert_allclose(plan.weights, weights[name], atol=1e-12)


def test_a_stored_sweep_of_a_known_source_gives_the_stored_calibration(command, stored):
    today = command.json("calibrate known.sigmf-meta --angle 0")
    then = json.loads((stored / "gains.json").read_text())
    np.testing.assert_allclose(today["gains"], then["gains"], atol=then["std"] / 4)
    assert (today["version"], today["receiver"]) == (then["version"], then["receiver"])


def test_what_the_release_could_hold_is_written_so_that_it_can_read_it(
    command, release, stored, tmp_path
):
    def read(path):
        return json.loads(path.read_text())

    command("plan --plan calibrated.json -o again.json")
    today, then = read(tmp_path / "again.json"), read(stored / "calibrated.json")
    assert (today["version"], today["plan"].keys()) == (release.format, then["plan"].keys())
    command("simulate --plan wired.json --angles 5 --snapshots 9 -o again.sigmf-meta")
    today, then = read(tmp_path / "again.sigmf-meta"), read(stored / "wired.sigmf-meta")
    for field in then["global"]:
        if field.startswith(("hscm:", "core:extensions")):
            assert today["global"][field] == then["global"][field]
    command("hil sweeps.sigmf-meta --stages diagonal toeplitz --export again")
    assert read(tmp_path / "again/sweeps.json")["version"] == release.format
    for path in stored.glob("golden/sweeps.*.hex"):
        assert (tmp_path / "again" / path.name).read_text() == path.read_text()
