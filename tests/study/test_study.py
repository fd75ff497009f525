import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hscm
from hscm.cli import main
from hscm.reference import paper
from hscm.study import Case, baselines, compare
from hscm.study.experiments import EXPERIMENTS

PLAN = hscm.Plan(16, 4)


def figures(rows):
    return np.array([row[2:6] for row in rows])


def test_a_row_depends_only_on_its_case_and_the_seed():
    case = Case(PLAN, [30, -10], [0, 5], 50, methods=["ml", "esprit/weighted", "digital"])
    alone = figures(compare([case], 6, executor=ThreadPoolExecutor(1)))
    other = Case(PLAN, [5], methods=["music/digital"])
    np.testing.assert_array_equal(figures(compare([other, case], 6))[1:], alone)
    assert figures(compare([case], 6, seed=1))[0, 1] != alone[0, 1]


def test_the_digital_baselines_have_the_nse_of_a_sample_average():
    """For Gaussian snapshots, the mean square error is (trace R)^2 / snapshots."""
    truth = paper.covariance(16, [20], 1, 1)
    expected = truth.trace().real ** 2 / np.sum(abs(truth) ** 2) / np.array([50, 50 * PLAN.beams])
    rows = compare([Case(PLAN, [20], 0, 50, methods=["digital", "digital-equal-time"])], 200)
    np.testing.assert_allclose([row.nse for row in rows], expected, rtol=0.1)


def test_an_adcs_gain_does_not_count_as_error():
    cases = [Case(PLAN, [20], 0, 2000, bits, ["toeplitz"]) for bits in (None, 12)]
    assert [row.nse < 1e-3 for row in compare(cases, 5)] == [True, True]


def test_a_panel_and_a_circle_are_scored_against_their_bounds():
    """The panel's sources share an azimuth, and the circle's lie across the seam at 180 degrees."""
    turns = 2 * np.pi * np.arange(5) / 5
    circle = hscm.Plan.custom(0.4 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]))
    panel = hscm.Plan.panel((4, 8), (2, 2))
    cases = [
        Case(panel, [10, 10], 0, 200, None, ["ml", "esprit/digital", "h-music"], [20, -25]),
        Case(circle, [180, 300], 0, 200),
    ]
    ml, digital, scan, round_about = compare(cases, 40)
    for row in ml, round_about:
        assert (row.rmse, row.resolved) == (pytest.approx(row.bound, rel=0.25), 1)
    assert digital.resolved == 1
    assert "only a line" in scan.note


def test_the_scans_find_an_exact_scene():
    plan, angles = hscm.Plan(64, 4), np.array([-31.3, 7.7, 42.1])
    matrices = paper.expected_correlations(plan.weights, paper.covariance(64, angles, 1, 1))
    np.testing.assert_allclose(baselines.h_music(plan, matrices, 3), angles, atol=1e-2)
    nearest = np.round((np.sin(np.radians(angles)) + 1) * 31 / 2) * 2 / 31 - 1
    found = baselines.strongest_beams(plan, matrices, 3)
    np.testing.assert_allclose(found, np.degrees(np.arcsin(nearest)), atol=0.03)


def test_a_lost_source_counts_as_error_and_a_refusal_is_noted():
    lost, refused = compare(
        [Case(hscm.Plan(16, 4, 5), [0, 30], [10, -60], methods=["ml", "diagonal"])], 3
    )
    assert (lost.resolved, lost.rmse) == (0, pytest.approx(30 / 2**0.5, rel=0.01))
    assert np.isnan(refused.nse)
    assert "at least 7 beams" in refused.note


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"methods": ["music"]}, "without a slash"),
        ({"methods": ["ml/toeplitz"]}, "before the slash"),
        ({"methods": "ml"}, "list of names"),
        ({"angles": []}, "sources"),
        ({"adc_bits": 1}, "adc_bits"),
        ({"elevations": [10]}, "measures no elevation"),
    ],
)
def test_a_bad_case_is_refused_before_any_trial(change, cause):
    with pytest.raises(ValueError, match=cause):
        Case(**{"plan": PLAN, "angles": [3]} | change)


@pytest.mark.thorough
def test_the_quick_study_writes_every_experiment(tmp_path, capsys):
    assert main(["study", "--quick", "--json", "-o", str(tmp_path)]) == 0
    tables = json.loads(capsys.readouterr().out)
    for name in EXPERIMENTS:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        with (tmp_path / f"{name}.csv").open() as file:
            assert len(list(csv.DictReader(file))) == len(tables[name]) > 0
    nse = {r["method"]: r["nse"] for r in tables["nse-snapshots"] if r["panel"] == "4 chains"}
    assert nse["toeplitz"] < nse["diagonal"] < nse["digital"]


def test_a_panels_subarray_can_be_varied(cli):
    flags = "--antennas 4x4 --angles 10 --elevations -20 --trials 2 --workers 1"
    rows = cli.json(f"study {flags} --vary subarray 2x2 1x2")["own"]
    assert [(row["chains"], row["resolved"]) for row in rows] == [(4, 1), (4, 1), (8, 1), (8, 1)]


@pytest.mark.thorough
def test_a_users_study_is_the_same_on_any_number_of_workers(tmp_path, capsys):
    flags = "--antennas 16 --angles -20 7 --trials 4 --vary chains 2 4 --vary adc-bits 4 12"
    for workers in "13":
        assert (
            main(["study", *flags.split(), "--workers", workers, "-o", f"{tmp_path}/{workers}"])
            == 0
        )
    text = (tmp_path / "1" / "own.csv").read_text()
    assert text == (tmp_path / "3" / "own.csv").read_text()
    assert len(text.splitlines()) == 1 + 2 * 2 * 2
    assert capsys.readouterr().out.split()[:4] == ["chains", "beams", "adc_bits", "method"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--chains 8", "give --angles"),
        ("--angles 3 --vary colour 1", "one of antennas"),
        ("--angles 3 --vary chains two", "list of its values"),
        ("--angles 3 --vary chains 4 5", "divide evenly"),
        ("--quick --workers 0", "workers"),
        ("--quick --workers 2 --scheduler tcp://127.0.0.1:1", "drop --workers"),
    ],
)
def test_bad_flags_write_nothing(flags, cause, tmp_path, capsys):
    assert main(["study", *flags.split(), "-o", str(tmp_path / "out")]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
