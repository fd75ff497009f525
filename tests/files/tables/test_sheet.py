"""Every kind of table finds its header, units and data alike."""

import numpy as np
import pytest

import hscm
from hscm.files.tables.named import read_network, read_paths, read_positions
from hscm.files.weights import read_phases

ROWS = "0,10,-2\n0,30,7\n0,-5,9\n"
NUMBERS = np.array([[0, 10, -2], [0, 30, 7], [0, -5, 9]])


def samples(path):
    recording = hscm.files.open_recording(path, hscm.Plan(1, 1))
    return recording.average().matrices.real.sum() * 32768**2


def powers(path):
    recording = hscm.files.open_recording(path, hscm.Plan(2, 1), holds="powers-db", snapshots=9)
    return [10 * np.log10(sweep.matrices.real.ravel()) for sweep in recording.correlations()]


# A reader, a header, its units, and the right result for ROWS.
KINDS = {
    "positions": (lambda path: read_positions(path, True), "x,y,z", "m,m,m", NUMBERS),
    "paths": (
        lambda path: [*read_paths(path).values()],
        "user,azimuth,power",
        "-,\N{DEGREE SIGN},dBm",
        NUMBERS.T,
    ),
    "phases": (
        lambda path: np.angle(read_phases(path, 3), deg=True),
        "a0,a1,a2",
        "[deg],[deg],[deg]",
        NUMBERS,
    ),
    "powers": (powers, "beam0,beam1,beam2", "dB,dB,dB", NUMBERS),
    "samples": (samples, "beam,I,Q", ",LSB,LSB", (NUMBERS**2).sum() / 3),
}
FORMS = {
    "a row of units": "{header}\n{units}\n{rows}",
    "commented units": "# {header}\n# {units}\n{rows}",
    "a commented row first": "{header}\n# 0,40,-80\n{rows}",
    "commented rows last": "{header}\n{rows}#0,40,-80\n% 0,1,1\n// 0,2,2\n",
    "a comment with a quote": '# 3" apart\n{header}\n# "old\n{rows}',
    "an earlier header, commented": "# {header}\n# 0,1,1\n{header}\n{rows}",
    "settings above": "Rate,1000\nDate,2024-05-01,12:00\n5,6\n\n{header}\n{rows}",
    "a rule": "{header}\n---,---,---\n{rows}",
    "a code fence": "```csv\n{header}\n{rows}```\n",
    "a summary": "{header}\n{rows}Mean,11.7,4.7\n",
    "a copy of the header": "{header}\n{units}\n{rows}{header}\n{units}\n",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_only_the_data_are_read(tmp_path, kind, form):
    read, header, units, expected = KINDS[kind]
    text = FORMS[form].format(header=header, units=units, rows=ROWS)
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    np.testing.assert_allclose(read(path), expected, atol=1e-4)


@pytest.mark.parametrize(
    "row", ["0,n/a,3", "#N/A,#N/A,#N/A", "#####,1,2", "0,,", "O,1,2", "(1),(2),3-"]
)
@pytest.mark.parametrize("kind", ["positions", "phases"])
@pytest.mark.parametrize("headed", [True, False])
def test_a_damaged_first_row_is_never_passed_over(tmp_path, kind, row, headed):
    read, header, _, _ = KINDS[kind]
    (path := tmp_path / "a.csv").write_text(f"{header * headed}\n{row}\n{ROWS}")
    with pytest.raises(ValueError, match="line 2"):
        read(path)


@pytest.mark.parametrize(
    "text",
    [
        "x (mm) y (mm) z (cm)\n0 10 -0.2\n0 30 0.7 # the middle one\n0 -5 0.9\n",
        "y_mm z_mm\n# x y z\n10 -2\n30 7\n-5 9\n",
        "#,x,y,z\n,mm,mm,millimetres\n#1,0,10,-2\n#2,0,30,7\n#3,0,-5,9\n",
    ],
)
def test_units_scale_the_positions(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text)
    np.testing.assert_allclose(read_positions(path, True), NUMBERS / 1000)


@pytest.mark.parametrize(
    ("kind", "head", "cause"),
    [
        ("positions", "x,y,z (cm)", "states no unit for y"),
        ("positions", "Positions in mm\nx,y,z", "speaks of mm"),
        ("positions", "# units: cm", "speaks of cm"),
        ("positions", "x (mm),y (mm),z (mm)\ncm,cm,cm", "in cm and in mm"),
        ("positions", "x,y,z\nyd,yd,yd", "'x_yd' is in no unit"),
        ("positions", "x (\ufffdm),y,z", "in no unit"),
        ("paths", "user,azimuth,power\n-,rad,dB", "'azimuth_rad' is in no unit"),
        ("phases", "a0 (rad),a1 (rad),a2 (rad)", "values in rad"),
        ("powers", "p0,p1,p2\nmW,mW,mW", 'holds="powers"'),
        ("samples", "beam,I (V),Q (mV)", "in mv and v"),
    ],
)
def test_a_unit_that_leaves_a_doubt_is_refused(tmp_path, kind, head, cause):
    (path := tmp_path / "a.csv").write_text(f"{head}\n{ROWS}", "utf-8")
    with pytest.raises(ValueError, match=cause):
        KINDS[kind][0](path)


def test_a_network_takes_its_units_from_a_row(tmp_path):
    text = "Beam,Chain,Antenna,Amplitude,Phase\n-,-,-,linear,deg\n0,0,1,2,90\n"
    (path := tmp_path / "a.csv").write_text(text)
    np.testing.assert_allclose(read_network(path, 2), [[[0, 2j]]], atol=1e-12)
    np.testing.assert_allclose(read_phases(path, 2), [[0, 2j]], atol=1e-12)
