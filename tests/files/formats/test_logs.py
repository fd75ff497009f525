"""An analog array's log of powers, with its table of phases."""

import json
from pathlib import Path

import numpy as np
import pytest

import hscm

STEERED = np.arange(-60, 61, 5)
PLAN = hscm.Plan(8, 1, beam_angles=STEERED)
SWEEPS = [hscm.correlate(hscm.simulate(PLAN, [angle], 10, seed=1)) for angle in (20, -7)]
EXPECTED = [hscm.estimate(PLAN, sweep) for sweep in SWEEPS]
POWERS = np.array([sweep.matrices.real.ravel() for sweep in SWEEPS])
DECIBELS = 10 * np.log10(POWERS)
DEGREES = np.angle(PLAN.weights[:, 0], deg=True)
BEAMS = np.arange(len(STEERED))
MIXED = np.random.default_rng(1).permutation(BEAMS)
THERE_AND_BACK, RETRACED = np.r_[BEAMS, BEAMS[::-1]], np.r_[DECIBELS[0], DECIBELS[1, ::-1]]


def rows(values, header="", lead=""):
    lines = [lead + ",".join(map(str, np.atleast_1d(row))) for row in np.asarray(values).tolist()]
    return "\n".join([header, *lines])


LOGS = {
    "a row for each sweep": rows(DECIBELS),
    "a column for each sweep": rows(DECIBELS.T),
    "one column": rows(DECIBELS.ravel(), "RSSI (dBm)"),
    "angles for names": rows(
        DECIBELS, f"time,{','.join(map(str, STEERED))}", "2024-05-01 12:00:00,"
    ),
    "pandas' names": rows(np.c_[[0, 1], DECIBELS], f",{','.join(map(str, BEAMS))}"),
    "beams backwards": rows(
        np.c_[np.tile(BEAMS[::-1] + 1, 2), DECIBELS[:, ::-1].ravel(), np.ones(50)],
        "Log 3\nBeam index,Power [dB],Temperature\n-,dB,C",
    ),
    "angle and power": rows(np.c_[np.tile(STEERED, 2), DECIBELS.ravel()], "angle,gain"),
    "only angles for names": rows(DECIBELS, ",".join(map(str, STEERED))),
    "those in a comment": rows(DECIBELS, "# " + ",".join(map(str, STEERED))),
    "those again": rows([STEERED, DECIBELS[0], STEERED, DECIBELS[1]]),
    "angles in another order": rows(DECIBELS[:, MIXED], ",".join(map(str, STEERED[MIXED]))),
    "angles with their unit": rows(DECIBELS[:, ::-1], ",".join(f"{a} deg" for a in STEERED[::-1])),
    "numbers from 1 for names": rows(DECIBELS, ",".join(map(str, BEAMS + 1))),
    "a first column of angles": rows(np.c_[STEERED, DECIBELS.T][::-1]),
    "angle and power, unnamed": rows(np.c_[np.tile(STEERED, 2), DECIBELS.ravel()]),
    "beam and power, unnamed": rows(np.c_[np.tile(BEAMS, 2), DECIBELS.ravel()]),
    "a first column of times": rows(np.c_[np.arange(50) * 20, DECIBELS.ravel()]),
    "back and forth": rows(np.c_[STEERED[THERE_AND_BACK], RETRACED], "Azimuth (deg),RSSI"),
    "back and forth by beam": rows(np.c_[THERE_AND_BACK, RETRACED], "beam,RSSI"),
    "forth and back in radians": rows(
        np.c_[np.radians(STEERED[24 - THERE_AND_BACK]), np.r_[DECIBELS[0, ::-1], DECIBELS[1]]],
        "theta,power\nrad,dB",
    ),
    "units in the cells": "angle,rssi\n"
    + "".join(f"{a} deg,{p} dBm\n" for a, p in zip(STEERED[THERE_AND_BACK], RETRACED, strict=True)),
    "angles under any name": rows(np.c_[STEERED[THERE_AND_BACK], RETRACED], "Winkel,RSSI"),
    "beside a column of directions": rows(
        np.c_[np.repeat([1, -1], 25), STEERED[THERE_AND_BACK], RETRACED], "direction,angle,rssi"
    ),
    "measured angles": rows(
        np.c_[STEERED[THERE_AND_BACK] + np.repeat([0.1, -0.2], 25), RETRACED], "angle,rssi"
    ),
    "a turntable's angle for each sweep": rows(
        np.c_[[20, -7], DECIBELS], "angle," + ",".join(f"b{beam}" for beam in BEAMS)
    ),
    "angles after a word": rows(np.c_[[0.1, 0.2], DECIBELS], f"Zeit,{','.join(map(str, STEERED))}"),
    "sorted by beam": rows(
        np.c_[np.tile([1, 2], 25), BEAMS.repeat(2), DECIBELS.T.ravel()], "sweep,beam,power"
    ),
}
PHASES = {
    "plain": rows(DEGREES),
    "beams backwards": rows(np.c_[BEAMS, DEGREES % 360][::-1], "beam," + ",".join("abcdefgh")),
    "a row for each weight": rows(
        np.c_[np.indices((25, 1, 8)).reshape(3, -1).T, DEGREES.ravel()],
        "beam,chain,antenna,phase_deg",
    ),
}


def check(cli, arguments):
    printed = cli(f"estimate {arguments} --antennas 8 --snapshots 1000 --json").splitlines()
    for line, expected, angle in zip(printed, EXPECTED, (20, -7), strict=True):
        np.testing.assert_allclose(json.loads(line)["angles"], [angle], atol=0.3)
        np.testing.assert_allclose(json.loads(line)["powers"], expected.powers, rtol=1e-3)


@pytest.mark.parametrize(
    ("log", "phases"),
    [*((log, "plain") for log in LOGS), *(("one column", name) for name in PHASES)],
)
def test_a_log_of_decibels_gives_what_the_samples_gave(cli, log, phases):
    Path("log.csv").write_text(LOGS[log])
    Path("phases.csv").write_text(PHASES[phases])
    check(cli, "log.csv --holds powers-db --beam-phases phases.csv")


@pytest.mark.parametrize("log", ["angles for names", "angle and power"])
def test_the_angles_that_a_log_states_are_checked_against_the_plan(cli, log):
    Path("log.csv").write_text(LOGS[log])
    command = "estimate log.csv --antennas 8 --chains 1 --holds powers-db --snapshots 1000"
    for steered, doubted in (STEERED, False), (-STEERED, True):
        cli(f"{command} --beam-angles {' '.join(map(str, steered))}")
        assert ("from -60 to 60 degrees" in cli.warnings) == doubted


@pytest.mark.parametrize(
    "log",
    [
        "angle and power",
        "back and forth",
        "forth and back in radians",
        "beside a column of directions",
    ],
)
def test_a_column_of_angles_sets_the_beams_that_no_flag_states(cli, log):
    Path("log.csv").write_text(LOGS[log])
    check(cli, "log.csv --holds powers-db")
    assert "table" not in cli.warnings


def one_sweep(plan, angles, source=20):
    powers = hscm.correlate(hscm.simulate(plan, [source], 10, seed=1)).matrices.real.ravel()
    return np.c_[np.broadcast_to(angles, plan.beams), powers]


def found_in(cli, table, flags=""):
    Path("log.csv").write_text(rows(table, "angle,power"))
    printed = cli(f"estimate log.csv --antennas 8 --holds powers --snapshots 1000 --json {flags}")
    return [json.loads(line)["angles"] for line in printed.splitlines()]


@pytest.mark.parametrize(
    "steered",
    [np.arange(-70, 71, 10), np.r_[0, STEERED], np.r_[STEERED, 15:26]],
    ids=["as many as the standard sweep's", "from rest", "back over the peak"],
)
def test_any_run_of_angles_is_a_sweep(cli, steered):
    table = one_sweep(hscm.Plan(8, 1, beam_angles=steered), steered)
    np.testing.assert_allclose(found_in(cli, table), [[20]], atol=0.3)


def test_a_turntables_angles_set_no_beams(cli):
    table = np.vstack([one_sweep(hscm.Plan(8, 1), angle, angle) for angle in (-7, 5, 20)])
    np.testing.assert_allclose(found_in(cli, table), [[-7], [5], [20]], atol=0.3)


@pytest.mark.parametrize("flags", ["--beams 15", "--plan plan.json"])
def test_stated_beams_hold_against_a_logs_angles_with_a_warning(cli, flags):
    cli("plan --antennas 8 --chains 1 -o plan.json")
    found_in(cli, one_sweep(PLAN, STEERED), flags)
    assert "25 angles from -60 to 60 degrees, and the plan's look elsewhere" in cli.warnings


def test_a_log_read_as_samples_or_with_an_empty_cell_is_told_the_way_out(cli):
    Path("log.csv").write_text("angle,rssi\n-20,-31\n0,-25\n20,\n40,-38")
    cli.fails("estimate log.csv --antennas 8", "in decibels --holds powers-db")
    cli.fails("estimate log.csv --antennas 8 --holds powers-db --snapshots 9", "beam 2, .* empty")


def test_an_array_of_powers_is_a_sweep_on_one_chain():
    found = hscm.estimate(PLAN, hscm.Correlations(POWERS[0], snapshots=1000))
    np.testing.assert_allclose(found.angles, [20], atol=0.3)
    with pytest.raises(ValueError, match="for decibels"):
        hscm.Correlations(DECIBELS[0] - 60, snapshots=1000)
    with pytest.raises(TypeError, match=r"Correlations\(powers, snapshots\)"):
        hscm.estimate(PLAN, POWERS[0])


def test_linear_powers_and_a_table_of_complex_weights(cli):
    np.save("log.npy", POWERS)
    np.savetxt("weights.csv", PLAN.weights[:, 0], delimiter=",")
    check(cli, "log.npy --holds powers --weights weights.csv")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--beam-phases radians.csv", "seems to hold radians"),
        ("", r"15 beams, which the shape \(2, 25\) does not"),
        ("--chains 2", "powers serve an array on one chain"),
        ("--beams 25 --band 0 0.1", "--band needs samples"),
    ],
)
def test_a_log_that_the_plan_cannot_use_is_refused(cli, flags, cause):
    np.save("log.npy", POWERS)
    Path("radians.csv").write_text(rows(np.radians(DEGREES)))
    cli.fails(f"estimate log.npy --holds powers --antennas 8 --snapshots 9 {flags}", cause)


def read(cli, text, plan=PLAN):
    Path("log.csv").write_text(text)
    recording = hscm.files.open_recording("log.csv", plan, holds="powers-db", snapshots=9)
    return [10 * np.log10(sweep.matrices.real.ravel()) for sweep in recording.correlations()]


def test_a_scan_that_turns_on_one_reading_gives_it_to_both_sweeps(cli):
    beams = np.r_[BEAMS, BEAMS[-2::-1], BEAMS[1:]]
    text = rows(np.c_[STEERED[beams], DECIBELS[0, beams]], "angle,rssi")
    np.testing.assert_allclose(read(cli, text), [DECIBELS[0]] * 3, atol=1e-4)


def test_a_lost_row_costs_only_its_sweep(cli):
    log = np.c_[np.tile(STEERED, 3), DECIBELS[[0, 0, 1]].ravel()]
    text = rows(np.delete(log, 30, 0), "angle,rssi")
    np.testing.assert_allclose(read(cli, text), DECIBELS, atol=1e-4)


@pytest.mark.parametrize("cell", ["", "n/a", "#N/A"])
def test_a_missing_reading_costs_only_its_sweep(cli, cell):
    lines = rows(np.c_[np.tile(STEERED, 3), DECIBELS[[0, 0, 1]].ravel()]).splitlines()
    Path("log.csv").write_text("\n".join(["angle,rssi", f"-60,{cell}", *lines[2:]]))
    check(cli, f"log.csv --holds powers-db --beam-angles {' '.join(map(str, STEERED))}")
    assert "sweep 0 is left out" in cli.warnings


def test_powers_that_happen_to_rise_are_no_header(cli):
    rising = [[-52, -50, -48], [-40, -50, -45]]
    np.testing.assert_allclose(read(cli, rows(rising), hscm.Plan(2, 1)), rising, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows(np.c_[STEERED, DECIBELS.T], "angle,gain,temperature"), "need not all be sweeps"),
        (rows(DECIBELS.T, "rssi,noise_dbm"), "need not all be sweeps"),
        (
            rows(np.c_[np.arange(50) > 23, DECIBELS.ravel()], "sweep,rssi"),
            "sweep 0 has 24 rows, and the plan 25 beams",
        ),
    ],
    ids=["temperature", "noise", "a short sweep"],
)
def test_a_log_whose_meaning_is_open_is_refused(cli, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(cli, text)
