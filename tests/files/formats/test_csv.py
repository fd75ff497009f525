from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm import files

PLAN = hscm.Plan(4, 2)
CODES = hscm.simulate(PLAN, [25], 10, 20, seed=1, adc_bits=12)
ROWS = CODES.swapaxes(1, 2).reshape(-1, 4).astype(int)
HEADER = "i0,q0,i1,q1\n"


def table(spell=str, delimiter=",", rows=ROWS):
    return "".join(delimiter.join(map(spell, row)) + "\n" for row in rows.tolist())


def numbered(*columns):
    return table(rows=np.column_stack(columns))


def decimal_comma(code):
    return str(code / 32768).replace(".", ",")


PLAIN = HEADER + table()
INDEX = np.arange(60)
LONG = numbered(*np.indices((3, 2, 20)).reshape(3, -1) + 1, CODES.reshape(-1, 2))
SAME = {
    "plain": PLAIN,
    "no header": table(),
    "BOM": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "decimal commas": HEADER.replace(",", ";") + table(decimal_comma, ";"),
    "decimal commas and no header": table(decimal_comma, ";"),
    "quoted decimal commas": HEADER + table(lambda code: f'"{decimal_comma(code)}"'),
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Meßreihe 3, I, Q data\nRate,1000000\n\n".encode("cp1252") + PLAIN.encode(),
    "title and no header": "Capture 3\n" + table(),
    "numbers above the header": "1,2,3,4\n5,6,7,8\n" + HEADER + "start\n" + table(),
    "blank rows": "\n" + PLAIN.replace("0\n", "0\n\n,,,\n"),
    "spaces": "# i0 q0 i1 q1\n" + table("{:8d}".format, " "),
    "spaces after commas": PLAIN.replace(",", ", "),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "minus signs": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "units": HEADER + "V,V,V,V\n" + table(),
    "repeated header": HEADER + table(rows=ROWS[:30]) + HEADER + table(rows=ROWS[30:]),
    "other columns": "Time [s],Ch A Re,Ch A Im,Ch B Re,Ch B Im\n" + numbered(INDEX, ROWS),
    "shuffled columns": "rx10_Q,rx9_I,rx10_I,rx9_Q\n" + table(rows=ROWS[:, [3, 0, 2, 1]]),
    "beams backwards": "beam," + HEADER + numbered(INDEX[::-1] // 20, ROWS[::-1]),
    "pandas' names": "0,1,2,3\n" + table(),
    "a row for each chain": "Beam,Channel,Sample,I,Q\n" + LONG,
}
HINTED = {
    "columns by name": ("t,a,b,c,d\n" + numbered(INDEX, ROWS), {"columns": "a,b,c,d"}),
    "columns by number": (numbered(INDEX, ROWS), {"columns": "2,3,4,5"}),
    "offset binary": (table(rows=ROWS // 16 + 2048), {"datatype": "cu12"}),
    "unsigned two's complement": (table(rows=ROWS % 65536), {"datatype": "ci16"}),
    "0x": (HEADER + table(hex, rows=ROWS % 65536), {"datatype": "ci16"}),
    "bare hex": (HEADER + table("{:03X}".format, rows=ROWS // 16 % 4096), {"datatype": "ci12"}),
    "a row of radixes": (
        "Sample in Buffer,u/i0[15:0],u/q0[15:0],u/i1[15:0],u/q1[15:0]\n"
        "Radix - UNSIGNED,HEX,HEX,HEX,HEX\n"
        + table("{:x}".format, rows=np.column_stack([INDEX, ROWS % 65536])),
        {"datatype": "ci16"},
    ),
}


def read(folder, content, **hints):
    path = Path(folder, "rec.csv")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return files.open_recording(path, PLAN, **hints).average().matrices


@pytest.mark.parametrize("name", SAME | HINTED)
def test_every_spelling_gives_the_same_correlations(tmp_path, name):
    content, hints = HINTED.get(name) or (SAME[name], {})
    expected = hscm.correlate(CODES).matrices
    np.testing.assert_allclose(read(tmp_path, content, **hints), expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + table(decimal_comma), "line 2 has 8 values, not 4.*commas"),
        (table(decimal_comma), "columns="),
        (HEADER.replace(",", ";") + table("{:,}".format, ";"), "thousands separator"),
        (PLAIN + "1,2", "line 62 has 2 values"),
        (PLAIN + "1,2,NaN,4\n", "line 62: 'NaN'"),
        (HEADER + "NaN,NaN,NaN,NaN\n" + table(), "line 2: 'NaN'"),
        (HEADER + "1,,3,4\n" + table(), "line 2: ''"),
        (HEADER + "n/a,n/a,n/a,1\n" + table(), "line 2: 'n/a'"),
        (HEADER + table(rows=ROWS[:-1]), "59 samples do not divide among 3 beams"),
        ("w,x,y,z\n" + table(), "line 1 does not name I and Q"),
        ("i0,q0,i1,x\n" + table(), "'i1' has no partner"),
        (numbered(INDEX, INDEX, ROWS), "6 values, not an I and a Q for each of 2 chains"),
        (table(rows=ROWS % 65536), "datatype="),
        ("beam," + HEADER + numbered(INDEX // 15, ROWS), "has a beam 3"),
        (HEADER, "no rows of samples"),
        ("", "no columns of I and Q"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_table_names_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=f"rec.csv: .*{cause}"):
        read(tmp_path, content)


def test_a_column_of_steering_angles_places_the_beams(tmp_path):
    plan, back = PLAN.replace(beam_angles=[-40, 0, 40]), ROWS.reshape(3, 20, 4)[::-1].reshape(-1, 4)
    rows = numbered(np.repeat([-40, 0, 40, 40, 0, -40], 20), np.r_[ROWS, back])
    (path := tmp_path / "a.csv").write_text(f"Steering angle,{HEADER}{rows}")
    sweeps = [sweep.matrices for sweep in files.open_recording(path, plan).correlations()]
    np.testing.assert_allclose(sweeps, [hscm.correlate(CODES).matrices] * 2, rtol=1e-6)


def test_a_column_that_counts_the_samples_shows_a_lost_row(tmp_path):
    rows = np.delete(np.c_[np.arange(180), np.tile(ROWS, (3, 1))], 70, 0)
    (path := tmp_path / "a.csv").write_text(f"Sample,{HEADER}{table(rows=rows)}")
    sweeps = [
        sweep.matrices for sweep in files.open_recording(path, PLAN, snapshots=20).correlations()
    ]
    np.testing.assert_allclose(sweeps, [hscm.correlate(CODES).matrices] * 2, rtol=1e-6)
