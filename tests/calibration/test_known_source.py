import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm import Plan, files
from hscm.receiver.simulation import gain_errors
from hscm.study.scenes import SCENES


def sweep_of(plan, angles, gains, seed=1, snr_db=20, snapshots=1000):
    samples = hscm.simulate(plan, angles, snr_db, snapshots, seed, gains=gains)
    return hscm.correlate(samples, settle=plan.settle)


def largest_error(found, gains):
    return abs(found.gains - gains / np.vdot(found.gains, gains) * len(gains)).max()


def scattered(chains, beams):
    """Eight antennas in a cube, fully connected."""
    random = np.random.default_rng(2)
    network = np.exp(2j * np.pi * random.random((beams, chains, 8)))
    return Plan.custom(random.uniform(-1, 1, (8, 3)), network)


CUBE = scattered(1, 1).positions
SWITCH = Plan.custom(CUBE, [np.eye(8)[[0, antenna]] for antenna in range(1, 8)])


@pytest.mark.parametrize(
    "plan",
    [
        Plan.panel((4, 6), (2, 3), spacing=(0.7, 0.5), phase_bits=5, chain_order=[1, 0, 3, 2]),
        Plan.custom(CUBE),
        scattered(3, 2),
        scattered(2, 12),
        SWITCH,
        Plan(2, 2, beam_angles=[0]),
    ],
    ids=repr,
)
def test_any_array_is_calibrated_as_well_as_it_says(plan, tmp_path):
    gains = gain_errors(np.random.default_rng(1), plan.antennas, 2, 60)
    extended = hscm.calibration_plan(plan)
    samples = hscm.simulate(extended, [25], 20, 4000, 1, elevations=-15, gains=gains)
    found = hscm.calibrate(extended, hscm.correlate(samples), 25, elevation=-15)
    assert largest_error(found, gains) < 3 * found.std < 0.05
    files.write_calibration(tmp_path / "gains.json", extended, found)
    assert (files.apply_calibration(tmp_path / "gains.json", plan).gains == found.gains).all()
    with pytest.raises(ValueError, match="it was made"):
        files.apply_calibration(tmp_path / "gains.json", Plan.custom(CUBE * 1.1))


def test_a_panels_chain_offsets_reach_the_antennas_of_each_subarray():
    panel = Plan.panel((4, 4), (2, 2))
    gains = np.kron(np.exp(1j * np.array([[0, 1], [2, -2]])), np.ones((2, 2))).ravel()
    for plan in panel, Plan.custom(panel.positions, panel.network):
        found = hscm.calibrate(plan, sweep_of(plan, [10], gains), 10, chains_only=True)
        assert largest_error(found, gains) < 0.01
    with pytest.raises(ValueError, match=r"share antennas.*drop chains_only=True"):
        hscm.calibrate(scattered(2, 4), sweep_of(scattered(2, 4), [10], None), 10, chains_only=True)


def test_calibration_brings_ml_near_the_bound():
    """bench/test_calibration.py has many more trials."""
    plan, scene = Plan(64, 4, phase_bits=6), SCENES["three"]
    extended, before, after = hscm.calibration_plan(plan), [], []
    for random in map(np.random.default_rng, range(12)):
        gains, angle = gain_errors(random, 64, 1, 20), random.uniform(-40, 40)
        found = hscm.calibrate(extended, sweep_of(extended, [angle], gains, random, 20, 200), angle)
        sweep = hscm.correlate(hscm.simulate(plan, *scene, random, gains=gains))
        before.append(hscm.estimate(plan, sweep, 3).angles - scene.angles)
        after.append(hscm.estimate(plan.replace(gains=found.gains), sweep).angles - scene.angles)
    bound = hscm.crb(plan, *scene).diagonal().mean()
    assert np.mean(np.square(after)) < 1.5**2 * bound < np.mean(np.square(before)) / 10


@pytest.mark.parametrize(
    "plan",
    [
        Plan(8, 1),
        Plan(8, 8),
        Plan(16, 4, restart_phase=True),
        Plan(16, 4, phase_bits=1),
        Plan(8, 2, beam_angles=[-30, 30], chain_order=[1, 0], conjugate=True, settle=20),
    ],
)
def test_gains_of_any_phase_are_found_within_their_standard_error(plan):
    extended = hscm.calibration_plan(plan)
    assert hscm.calibration_plan(extended) == extended
    gains = gain_errors(np.random.default_rng(1), plan.antennas, 2, 200)
    found = hscm.calibrate(extended, sweep_of(extended, [-17], gains), -17)
    assert largest_error(found, gains) < 3 * found.std < 0.1


def test_beams_are_added_only_where_they_are_needed():
    assert hscm.calibration_plan(Plan(8, 8)) == Plan(8, 8)
    extended = hscm.calibration_plan(Plan(16, 4, phase_bits=2))
    np.testing.assert_allclose(extended.weights[:8], Plan(16, 4, phase_bits=2).weights)
    assert extended.beams == 24


def test_the_extra_beams_never_change():
    """Firmware holds them, and a raw recording of them does not."""
    codes = np.angle(hscm.calibration_plan(Plan(8, 2)).weights[7]) / (np.pi / 4)
    expected = [byte >> 5 for byte in hashlib.shake_128(b"hscm").digest(8)]
    assert (codes.round() % 8).ravel().tolist() == expected


GAINS = gain_errors(np.random.default_rng(2), 16, 1, 20)
PLAIN = Plan(16, 4)
EXTENDED = hscm.calibration_plan(PLAIN)


def test_the_chains_offsets_come_from_the_ordinary_sweep():
    restarted = GAINS * np.repeat([1, 0.8j, -1.2, -1j], 4)
    plan = PLAIN.replace(gains=GAINS)
    found = hscm.calibrate(plan, sweep_of(plan, [12], restarted), 12, chains_only=True)
    assert largest_error(found, restarted) < 0.01


@pytest.mark.parametrize(
    ("plan", "believed", "angles", "snr_db", "cause"),
    [
        (PLAIN, PLAIN, [0], 20, "extra beams"),
        (EXTENDED, EXTENDED, [0, 30], 20, "does not explain"),
        (EXTENDED.replace(conjugate=True), EXTENDED, [0], 20, "does not explain"),
        (EXTENDED.replace(chain_order=[3, 2, 1, 0]), EXTENDED, [0], 20, "does not explain"),
        (EXTENDED, EXTENDED, [0], -25, "too weak"),
    ],
)
def test_a_sweep_that_cannot_calibrate_is_refused(plan, believed, angles, snr_db, cause):
    with pytest.raises(ValueError, match=cause):
        hscm.calibrate(believed, sweep_of(plan, angles, GAINS, snr_db=snr_db), 0)


def test_the_commands_calibrate_and_then_follow_a_power_up(cli):
    board = "simulate --antennas 16 --gain-error-db 1 --phase-error-deg 20 --seed 1 --snr-db 20"
    cli(f"{board} --angles 5 --calibration-sweep -o cal.sigmf")
    assert len(cli("calibrate cal.sigmf --angle 5 -o gains.json").splitlines()) == 18
    board += " --chain-phases 0 90 -120 45"
    cli(f"{board} --angles 5 -o boot.sigmf")
    cli.fails("calibrate boot.sigmf --angle 5 -o no.json", "--calibration-sweep")
    cli("calibrate boot.sigmf --angle 5 --chains-only --calibration gains.json -o today.json")
    cli(f"{board} --angles -20 33 -o scene.sigmf")
    assert cli.json("estimate scene.sigmf --calibration gains.json")["warnings"]
    found = cli.json("estimate scene.sigmf --calibration today.json")
    np.testing.assert_allclose(found["angles"], [-20, 33], atol=0.03)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("gains", {"version": 4}, "version 4 of the calibration format.*upgrade"),
        ("gains", {"format": "hscm-plan"}, "not a calibration file"),
        ("gains", {"gains": [[1, 0]]}, r"shape \(16\)"),
        ("gains", {"receiver": {"antennas": 16, "chains": 2}}, "made with chains = 2"),
        ("plan", {"version": 4}, "version 4 of the plan format.*upgrade"),
        ("plan", {"plan": {"antennas": 16, "chains": 4, "conjugated": True}}, "not 'conjugated'"),
        ("plan", {"phases": [[0]]}, "phases"),
    ],
)
def test_a_faulty_plan_or_calibration_file_gives_one_line(cli, name, change, cause):
    files.write_plan("plan.json", PLAIN)
    files.write_calibration("gains.json", PLAIN, hscm.Calibration(GAINS, 0.01, 0.0))
    path = Path(f"{name}.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change), "utf-16")
    cli.fails("plan --plan plan.json --calibration gains.json", f"{path}: .*{cause}")


def test_calibrate_suspects_channels_that_start_apart():
    plan = hscm.Plan(5, 5, beam_angles=[0])
    samples = hscm.simulate(plan, [30], 20, seed=1)
    for chain in range(5):
        samples[0, chain] = np.roll(samples[0, chain], 3 * chain)
    with pytest.raises(ValueError, match="aligned in time"):
        hscm.calibrate(plan, hscm.correlate(samples), 30)
