"""`hscm estimate --steer`."""

import json
from pathlib import Path

import numpy as np
import pytest

import hscm

PLAN = hscm.Plan.panel((2, 8), (2, 4), phase_bits=4)


def record(angles_by_sweep):
    sweeps = [
        hscm.simulate(PLAN, angles, [0, 10, 5][: len(angles)], seed=1) for angles in angles_by_sweep
    ]
    hscm.files.write_recording("rec.sigmf", PLAN, np.stack(sweeps))
    return sweeps


def written():
    return [json.loads(line) for line in Path("beam.json").read_text().splitlines()]


def test_the_file_holds_what_python_gives_and_the_table_stays(cli):
    (sweep,) = record([[-30, 5, 40]])
    assert cli("estimate rec.sigmf --steer beam.json --serve 2 0") == cli("estimate rec.sigmf")
    (settings,) = written()
    beams = hscm.steer(PLAN, hscm.estimate(PLAN, hscm.correlate(sweep)), [2, 0])
    assert settings["sinr_db"] == pytest.approx(beams.sinr_db)
    assert np.array(settings["weights"]) @ [1, 1j] == pytest.approx(beams.weights)
    assert np.array(settings["combiner"]) @ [1, 1j] == pytest.approx(beams.combiner)
    by_antenna = np.exp(2j * np.pi * np.array(settings["phases"]) / 65536)
    assert by_antenna == pytest.approx(beams.network.sum(0))
    cli("estimate rec.sigmf --steer beam.json")
    assert written()[0]["served"] == [1, 2]  # the strongest that two chains can serve


def test_tracks_are_served_by_their_ids_while_they_are_there(cli):
    record([[20], [20, -30], [20, -30]])
    cli("estimate rec.sigmf --track --steer beam.json --serve 1")
    assert [(s["sweep"], s["served"], s["ids"]) for s in written()][::2] == [
        (0, [], []),
        (2, [0], [1]),
    ]
    assert "of 3 sweeps, no beam is steered" in cli.warnings


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--serve 0", "give --steer FILE"),
        ("--steer beam.txt", "the suffix of --steer"),
        ("--steer beam.json --serve 5", "index 5 is no path"),
        ("--steer beam.json --serve -1", "-1 is no path"),
        ("--steer beam.json --serve 0 0", "--serve names one signal twice"),
        ("--steer beam.json --serve 0 1 2", "3 users, and 2 chains"),
        ("--steer beam.json -o beam.json", "beam.json"),
    ],
)
def test_bad_flags_are_named_and_leave_no_file(cli, flags, cause):
    record([[-30, 5]])
    cli.fails(f"estimate rec.sigmf {flags}", cause)
    assert not list(Path().glob("*beam*"))
