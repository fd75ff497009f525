"""Small tables as spreadsheets leave them: each is read as meant, or refused with the cause."""

from functools import partial

import numpy as np
import pytest

from hscm.files.tables.named import read_paths, read_positions
from hscm.files.weights import read_phases

PHASES = partial(read_phases, antennas=3)


@pytest.mark.parametrize(
    "text",
    [
        "a2,beam,a0,a1\n90,0,0,45\n-90,1,10,20\n",
        "element 3,element 1,element 2\n90,0,45\n-90,10,20\n",
        "at 60 mm,at 30 mm,at 0 mm\n0,45,90\n10,20,-90\n",
        "a,b,note,c\n0,45,checked,90\n10,20,,-90\n",
        "antenna,beam0,beam1\n2,45,20\n1,0,10\n3,90,-90\n",
        "1,2,3\n0,45,90\n10,20,-90\n",
        "Run,3\n0,45,90\n10,20,-90\nTotal,65,0\n",
    ],
)
def test_a_table_of_phases_is_read_as_meant(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text)
    np.testing.assert_allclose(np.angle(PHASES(path), deg=True), [[0, 45, 90], [10, 20, -90]])


def test_an_accent_is_one_letter_however_it_is_encoded(tmp_path):
    (path := tmp_path / "a.csv").write_text("user,azimuth_deg\nZo\xe9,1\nZoe\u0301,2\n", "utf-8")
    assert read_paths(path)["user"].tolist() == ["Zo\xe9"] * 2


def test_a_total_is_no_antenna(tmp_path):
    (path := tmp_path / "a.csv").write_text("name,y\nleft,1\nright,2\nTotal,3\n")
    assert read_positions(path, metres=False)[:, 1].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (PHASES, "#DIV/0!,45,90\n10,20,-90\n0,0,0\n", "line 1: '#DIV/0!'"),
        (PHASES, "beam,a0,a1,a2\n0,45,90,\n1,20,-90,\n", "line 2 has 3 values, not 4"),
        (PHASES, "45,90\n20,-90\n", "2 phases in a row.*3 antennas"),
        (PHASES, "beam,a,b,c\n0,0,45,90\n0,10,20,-90\n", "repeats a number"),
        (partial(read_positions, metres=False), "1,0,0\n2,0,0.5\n3,0.5,0\n", "may number the rows"),
        (read_paths, "user,azimuth_deg\nAnna,1\nanna.,2\n", "line 3: 'anna.' is almost"),
        (read_paths, "user,azimuth_deg\nAnna,1\n,2\n", "line 3 names no user"),
        (read_paths, "user,azimuth_deg\nZo\ufffd,1\n", "line 2: .*save the file as UTF-8"),
        (read_paths, "azimuth_deg,power_db\n,1\n", "line 2: ''"),
        (partial(read_positions, metres=False), "y,antenna\n,1\n", "line 2: ''"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, read, text, cause):
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=cause):
        read(path)
