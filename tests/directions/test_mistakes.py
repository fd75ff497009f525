"""A wrong plan is named, with a setting that mends it. bench/test_mistakes.py has the rates."""

import pickle
import re

import numpy as np
import pytest

import hscm
from bench.field_scenes import MISTAKES, field_scene
from hscm import Plan
from hscm.receiver.simulation import gain_errors

LINE = Plan(32, 4)
PANEL = Plan.panel((4, 8), (2, 2))
SOURCES = {"angles": [-27, 12], "snr_db": 10, "snapshots": 256, "seed": 1}
NAMES = {
    "conjugation": "conjugate=True",
    "shifter-sign": "plan.weights.conj()",
    "chain-order": "chain_order=",
    "reversed": "plan.weights[..., ::-1]",
    "rotated": "rotated by",
    "chain-phases": "chains_only=True",
    "dc-offset": "remove_dc=True",
}


def diagnosis(plan, sweep, **options):
    warnings = hscm.estimate(plan, sweep, **options).warnings
    return "".join(text for text in warnings if re.search("does not match|DC offset", text))


def sweep_of(receiver, **changes):
    elevations = [-12, 5] if receiver.model.measures_elevation else None
    return hscm.correlate(hscm.simulate(receiver, elevations=elevations, **SOURCES | changes))


@pytest.mark.parametrize("plan", [LINE, PANEL], ids=["line", "panel"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_is_named(mistake, plan):
    draw = field_scene("plain", plan, np.random.default_rng(1), mistake=mistake)
    assert NAMES[mistake] in diagnosis(plan, draw.sweep)


@pytest.mark.parametrize("scene", ["bursty", "fading", "drift", "weak", "chain-noise", "coupling"])
def test_a_correct_receiver_is_not_blamed_for_its_scene(scene):
    for seed in range(5):
        draw = field_scene(scene, LINE, np.random.default_rng(seed))
        assert diagnosis(draw.plan, draw.sweep) == ""


@pytest.mark.parametrize("plan", [Plan(4, 4, beam_angles=[0]), Plan(8, 1)], ids=repr)
def test_a_small_array_is_seldom_blamed_for_its_errors(plan):
    """It measures so few numbers that a wrong plan has a fair chance to fit them."""
    blamed = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        angles, snr_db = random.uniform(-50, 50, 1 + seed % 2), random.uniform(0, 25)
        errors = gain_errors(random, plan.antennas, 2, 8)
        blamed += bool(diagnosis(plan, sweep_of(plan, angles=angles, snr_db=snr_db, gains=errors)))
    assert blamed <= 1


REORDERED = LINE.replace(chain_order=[1, 0, 2, 3], conjugate=True)
CALIBRATED = Plan(16, 4, gains=np.exp(1j * np.arange(16) ** 2), phase_bits=3)
SHIFTERS = np.exp(2j * np.pi * np.random.default_rng(1).random((12, 3, 8)))
CONNECTED = Plan.custom(Plan(8, 8).positions, SHIFTERS)
DIGITAL = Plan(5, 5, beam_angles=[0])
OBLONG = Plan.panel((4, 8), (2, 4))


@pytest.mark.parametrize(
    ("plan", "changes"),
    [
        (REORDERED, {"chain_order": [2, 0, 3, 1]}),
        (REORDERED, {"conjugate": False}),
        (LINE, {"weights": np.roll(LINE.weights, 3, -1)}),
        (PANEL, {"weights": PANEL.weights[..., [1, 0, 3, 2]]}),
        (PANEL, {"weights": PANEL.weights[[0, 3, 6, 1, 4, 7, 2, 5, 8]]}),
        (OBLONG, {"weights": np.concatenate([OBLONG.weights[column::7] for column in range(7)])}),
        (PANEL, {"chain_order": [3, 6, 0, 7, 1, 4, 2, 5]}),
        (CALIBRATED, {"weights": CALIBRATED.weights.conj()}),
        (CONNECTED, {"chain_order": [1, 2, 0]}),
        (CONNECTED, {"weights": SHIFTERS.conj()}),
        (DIGITAL, {"chain_order": [0, 2, 1, 3, 4]}),
        (Plan(8, 1), {"weights": np.roll(Plan(8, 1).weights, 2, -1)}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else value.kind,
)
def test_every_setting_that_is_named_mends_the_fit_and_one_is_the_truth(plan, changes):
    receiver = plan.replace(**changes)
    sweep = sweep_of(receiver)
    settings = re.findall(r" \((.*?)\)(?=\. |, or if|$)", diagnosis(plan, sweep))
    calls = [s if s.startswith("plan") else f"plan.replace({s})" for s in settings]
    mended = [eval(call, {"plan": plan, "np": np}) for call in calls]
    assert receiver in mended
    for each in mended:
        found = hscm.estimate(each, sweep)
        assert (len(found.angles), found.effects) == (2, ())
        assert found.misfit < 2


def test_the_plan_is_not_changed_in_silence_and_the_symptoms_give_way_to_the_cause():
    sweep = sweep_of(LINE.replace(conjugate=True))
    found = pickle.loads(pickle.dumps(hscm.estimate(LINE, sweep)))
    assert len(found.warnings) == 1
    assert found.misfit > 2 or "unsteady" in found.effects


def test_a_sector_tells_conjugation_from_the_shifters_sign():
    plan = LINE.replace(sector=(0, 60))
    conjugated, negated = (
        diagnosis(plan, sweep_of(plan.replace(**change), angles=[12, 40]))
        for change in ({"conjugate": True}, {"weights": plan.weights.conj()})
    )
    assert ("conjugate=True" in conjugated, "conj()" in conjugated) == (True, False)
    assert ("conjugate=True" in negated, "conj()" in negated) == (False, True)


def test_conjugation_is_named_before_the_chains_are_calibrated():
    sweep = sweep_of(LINE.replace(conjugate=True), chain_gains=np.exp([0, 2j, 1j, -2j]))
    assert "conjugate=True, and then gains=" in diagnosis(LINE, sweep)


def test_a_mistake_is_named_among_more_sources_than_the_quick_fit_takes():
    angles, levels = [-50, -31, -12, 5, 24, 47], [15, 12, 10, 8, 5, 0]
    sweep = sweep_of(LINE.replace(chain_order=[0, 2, 1, 3]), angles=angles, snr_db=levels)
    assert "chain_order=[0, 2, 1, 3]" in diagnosis(LINE, sweep)


@pytest.mark.parametrize("options", [{"sources": 2}, {"method": "esprit"}], ids=str)
def test_a_given_count_and_a_subspace_method_get_the_diagnosis_too(options):
    assert "conjugate=True" in diagnosis(LINE, sweep_of(LINE.replace(conjugate=True)), **options)


@pytest.mark.parametrize(
    ("name", "chains"), [("cascade_radar_64x23.npy", 4), ("fmcw_radar_8x128.npy", 2)]
)
def test_a_measured_array_is_blamed_only_when_it_is_conjugated(measured, name, chains):
    digital = measured(name)[1]
    plan = Plan(len(digital), chains)
    right, wrong = (
        diagnosis(plan, hscm.correlate(hscm.emulate(plan.replace(conjugate=flipped), digital)))
        for flipped in (False, True)
    )
    assert right == ""
    assert "conjugate=True" in wrong


def test_a_tracker_names_the_mistake_in_a_sweep_that_fits_poorly():
    found = hscm.Tracker(LINE).update(sweep_of(LINE.replace(chain_order=[1, 0, 2, 3])))
    assert "chain_order=[1, 0, 2, 3]" in found.warnings[0]


def test_a_strong_source_that_looks_the_same_in_every_beam_is_no_offset():
    plan = LINE.replace(restart_phase=True)
    envelopes = np.random.default_rng(1).rayleigh(size=(plan.beams, 1))
    sweep = sweep_of(plan, angles=[20], snr_db=30, envelopes=envelopes)
    assert diagnosis(plan, sweep) == ""


def test_the_commands_name_flags(cli):
    cli("simulate --antennas 32 --chains 4 --angles -27 12 --snr-db 10 --seed 1 -o a.sigmf")
    cli("estimate a.sigmf --chain-order 1 0 2 3")
    assert "(--chain-order 0 1 2 3)" in cli.warnings
    cli("estimate a.sigmf --conjugate")
    assert "not conjugated (--no-conjugate)" in cli.warnings
    assert "plan." not in cli.warnings
    cli("estimate a.sigmf --no-conjugate")
    assert cli.warnings == ""


@pytest.mark.parametrize("seed", range(2))
def test_the_other_sign_is_named_where_one_source_passes_for_a_fading_one(seed):
    """On an imperfect panel, the stated plan then fits as well as the right one."""
    plan = hscm.Plan.panel((8, 16), (4, 4), phase_bits=5)
    wired = hscm.Plan.panel((8, 16), (4, 4), weights=plan.weights.conj())
    gains = gain_errors(np.random.default_rng(seed), plan.antennas, 0.5, 5)
    samples = hscm.simulate(wired, [24], 10, 256, seed, elevations=[-15], gains=gains)
    assert "weights.conj()" in " ".join(hscm.estimate(plan, hscm.correlate(samples)).warnings)
