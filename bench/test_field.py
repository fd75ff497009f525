"""The field scenes, the city and small arrays. docs/accuracy.md gives the line's rows."""

import itertools

import pytest

from bench.field_scenes import FIELD_SCENES
from bench.field_trials import LINE, PANEL, SMALL, city_trials, field_trials, share_counted_as_one

TRIALS = 300
PANEL_TRIALS = 100  # which take far longer
PAIR_TRIALS = 40
HARD_PAIRS = (
    *("spread+close-reflection", "squint+close-reflection", "near-field+close-reflection"),
    *("spread+weak", "bursty+weak", "weak+fading", "weak+close-reflection", "weak+reflections"),
    *("spread+bursty", "near-field+bursty", "bursty+fading"),
    *("bursty+close-reflection", "bursty+reflections"),
)


def row(name, shares):
    return f"| {name} | " + " | ".join(f"{share:.1%}" for share in shares) + " |"


@pytest.mark.parametrize("name", FIELD_SCENES)
def test_a_line(report, name):
    shares = field_trials(name, LINE, TRIALS)
    report(row(f"line, 10 dB, {name}", shares))
    assert shares.right >= 0.9
    assert shares.warned <= 0.15
    assert shares.silently_wrong <= 0.01
    assert shares.covered >= 0.9
    assert shares.size_error <= 0.2


@pytest.mark.parametrize("name", FIELD_SCENES)
@pytest.mark.parametrize(("plan", "snr_db"), [(LINE, -5), (PANEL, 10)], ids=["faint", "panel"])
def test_harder_settings_have_honest_errors_where_the_count_is_right(report, plan, snr_db, name):
    shares = field_trials(name, plan, PANEL_TRIALS if plan is PANEL else TRIALS, snr_db)
    report(row(f"{plan.kind}, {snr_db} dB, {name}", shares))
    assert shares.covered >= 0.8


@pytest.mark.parametrize("name", [*map("+".join, itertools.combinations(FIELD_SCENES, 2))])
def test_a_pair_of_effects(request, report, name):
    shares = field_trials(name, LINE, PAIR_TRIALS)
    if shares.right < 0.9:
        report(row(f"pair, {name}", shares[:3]))
    if name in HARD_PAIRS:
        request.applymarker(pytest.mark.xfail(reason="docs/accuracy.md gives the reason"))
    assert shares.right >= 0.8


@pytest.mark.parametrize("bandwidth_mhz", [0, 20, 100])
def test_the_city_before_a_line(report, data_file, bandwidth_mhz):
    shares = city_trials(data_file("munich_paths.csv"), LINE, TRIALS, bandwidth_mhz)
    report(row(f"city, line, {bandwidth_mhz} MHz", shares))
    assert shares.strongest >= 0.97
    assert shares.echoes >= 0.9
    assert shares.labelled >= 0.9 or bandwidth_mhz > 0
    assert shares.stray <= 0.02
    assert shares.warned <= 0.15


@pytest.mark.parametrize("bandwidth_mhz", [0, 20, 100])
def test_the_city_before_a_panel(report, data_file, bandwidth_mhz):
    shares = city_trials(data_file("munich_paths.csv"), PANEL, PANEL_TRIALS, bandwidth_mhz)
    report(row(f"city, panel, {bandwidth_mhz} MHz", shares))
    assert shares.strongest >= 0.9


@pytest.mark.parametrize("unequal", ["chains", "antennas"])
def test_small_arrays(report, unequal):
    shares = {size: share_counted_as_one(*size, unequal, TRIALS) for size in SMALL}
    report(f"unequal {unequal}: " + ", ".join(f"{m}/{n} {s:.1%}" for (m, n), s in shares.items()))
    assert min(shares.values()) >= 0.95
