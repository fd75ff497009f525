"""The subspace methods of `estimate`, on every kind of array."""

import numpy as np
import pytest

import hscm
from hscm import Plan

TURNS = 2 * np.pi * np.arange(5) / 5
RING = 0.4 * np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS])
PANEL = Plan.panel((6, 8), (2, 2))
CLOUD = np.random.default_rng(1).uniform(-1, 1, (12, 3))
SHIFTERS = np.exp(2j * np.pi * np.random.default_rng(1).random((24, 4, 32)))
LINE_METHODS = ("music", "root-music", "esprit", "mvdr")
GRID_METHODS = ("music", "esprit", "mvdr")
ANY_METHODS = ("music", "mvdr")


def exact(plan, azimuths, elevations=0, powers=10):
    """The sweep that endless snapshots would give, from the formula in docs/arrays.md."""
    a, e = np.radians(np.broadcast_arrays(azimuths, elevations))
    towards = np.array([np.cos(e) * np.cos(a), np.cos(e) * np.sin(a), np.sin(e)])
    steering = np.exp(2j * np.pi * plan.positions @ towards)
    covariance = (steering * powers) @ steering.conj().T + np.eye(plan.antennas)
    return hscm.Correlations(plan.network.conj() @ covariance @ plan.network.swapaxes(1, 2), 1000)


def cases(*rows):
    return [
        pytest.param(method, *scene, id=f"{name}-{method}")
        for name, methods, *scene in rows
        for method in methods
    ]


@pytest.mark.parametrize(
    ("method", "plan", "azimuths", "elevations"),
    cases(
        ("line", LINE_METHODS, Plan(16, 4), [-40, 3, 21], None),
        ("row", LINE_METHODS, Plan.panel((1, 16), (1, 4)), [-40, 3, 21], None),
        ("panel", GRID_METHODS, PANEL, [-40, 3, 21], [25, -30, 8]),
        ("one elevation", GRID_METHODS, PANEL, [-40, 3, 40], [10, 10, 10]),
        ("one cosine", GRID_METHODS, PANEL, [-1e-3, 0, 1e-3], [-40, 0, 35]),
        ("column", GRID_METHODS, Plan.panel((8, 1), (2, 1)), [0], [-35]),
        ("steered", GRID_METHODS, PANEL.replace(restart_phase=True), [-40, 3], [25, -30]),
        ("circle", ANY_METHODS, Plan.custom(RING), [-179.9, 40], None),
        ("dome", ANY_METHODS, Plan.custom(RING, sector=((0, 360), (0, 90))), [-110], [40]),
        ("cloud", ANY_METHODS, Plan.custom(CLOUD), [-130, 10, 95], [60, -20, -84]),
        (
            "connected",
            ANY_METHODS,
            Plan.custom(Plan.panel((4, 8), (1, 1)).positions, SHIFTERS),
            [-40, 21],
            [25, 8],
        ),
        ("wide line", LINE_METHODS, Plan(16, 4, spacing=1, sector=(15, 70)), [20, 50], None),
        (
            "wide rows",
            GRID_METHODS,
            Plan.panel((12, 8), (3, 1), spacing=(0.9, 0.5), sector=((-60, 60), (-50, 10))),
            [-30, 20],
            [-5, -40],
        ),
        ("behind", GRID_METHODS, PANEL.replace(sector=(120, 240)), [-160, 150], [-20, 10]),
        (
            "sparse",
            ANY_METHODS,
            Plan.custom(Plan(8, 8, spacing=2).positions, sector=(25, 55)),
            [33, 50],
            None,
        ),
    ),
)
def test_exact_correlations_give_back_the_scene(method, plan, azimuths, elevations):
    powers = [300, 100, 200][: len(azimuths)]
    sweep = exact(plan, azimuths, elevations or 0, powers)
    found = hscm.estimate(plan, sweep, len(azimuths), method)
    order = np.argsort(-found.powers)[np.argsort(np.argsort(powers)[::-1])]
    assert (np.diff(found.angles) >= 0).all()
    np.testing.assert_allclose(found.angles[order], azimuths, atol=0.02)
    if elevations is None:
        assert found.elevations is None
    else:
        np.testing.assert_allclose(found.elevations[order], elevations, atol=0.02)
    np.testing.assert_allclose(found.powers[order], powers, rtol=0.02)
    assert found.noise == pytest.approx(1, rel=1e-3)
    assert found.resolved
    assert found._found.flags == 0


@pytest.mark.parametrize("method", GRID_METHODS)
def test_a_noisy_panel_is_counted_and_each_angle_has_an_honest_error(method):
    plan, truth = Plan.panel((8, 16), (4, 4)), [[-20, 7, 35], [-10, 20, 5]]
    samples = hscm.simulate(plan, truth[0], 0, 200, 1, elevations=truth[1])
    found = hscm.estimate(plan, hscm.correlate(samples), method=method)
    errors = abs(np.subtract([found.angles, found.elevations], truth))
    assert found.warnings == ()
    assert errors.max() < 0.3
    assert (errors < 3 * np.array([found.std, found.elevation_std])).all()


def test_music_on_a_circle_peaks_where_a_dense_scan_does():
    plan = Plan.custom(RING)
    sweep = hscm.correlate(hscm.simulate(plan, [-130, 40], 0, 50, 1))
    noise = np.linalg.eigh(sweep.matrices[0])[1][:, :3]
    for angle in hscm.estimate(plan, sweep, 2, "music").angles:
        grid = np.radians(round(angle) + np.linspace(-5, 5, 10_001))
        steering = np.exp(2j * np.pi * RING @ [np.cos(grid), np.sin(grid), 0 * grid])
        nulls = np.linalg.norm(noise.conj().T @ steering, axis=0)
        assert angle == pytest.approx(np.degrees(grid[nulls.argmin()]), abs=1e-3)


def test_two_close_peaks_of_a_leaning_array_stay_two():
    azimuths, elevations = [-10.1, -8.5, 3.1], [2.4, 3.3, -18.2]
    positions = Plan.panel((4, 6), (1, 1)).positions.copy()
    positions[:, 0] = positions[:, 2] / 2
    plan = Plan.custom(positions)
    found = hscm.estimate(plan, exact(plan, azimuths, elevations, 1e4), 3, "music")
    np.testing.assert_allclose([found.angles, found.elevations], [azimuths, elevations], atol=0.02)


@pytest.mark.parametrize("sources", [2, None])
@pytest.mark.parametrize(
    ("method", "plan"),
    cases(
        ("line", LINE_METHODS, Plan(16, 4, sector=(-10, 60))),
        ("panel", GRID_METHODS, PANEL.replace(sector=(-10, 60))),
        ("cloud", ANY_METHODS, Plan.custom(CLOUD, sector=(-10, 60))),
    ),
)
def test_a_stronger_source_outside_the_sector_is_left_out_and_said(method, plan, sources):
    found = hscm.estimate(plan, exact(plan, [-45, 5, 40], 0, [100, 10, 10]), sources, method)
    np.testing.assert_allclose(found.angles, [5, 40], atol=0.02)
    assert any("outside the sector" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("method", "plan"),
    cases(
        ("line", LINE_METHODS, Plan(16, 4, spacing=1, sector=(-60, 60))),
        ("panel", GRID_METHODS, PANEL.replace(spacing=(0.5, 1))),
        ("both sides", GRID_METHODS, PANEL.replace(sector=(-180, 180))),
        ("sparse", ANY_METHODS, Plan.custom(Plan(8, 8, spacing=1).positions)),
        ("mirror", ANY_METHODS, Plan.custom(RING, sector=((-180, 180), (-90, 90)))),
    ),
)
def test_a_twin_in_the_sector_is_flagged_by_the_method_itself(method, plan):
    sweep = exact(plan, [20], 30 * plan.model.measures_elevation)
    found = hscm.estimate(plan, sweep, 1, method)
    assert found.angles == pytest.approx([20], abs=0.02)
    assert found._found.flags == hscm._core.ALIASED


WIDE = Plan.panel((4, 4), (1, 1), spacing=(0.9, 1.3), beam_angles=[0])


@pytest.mark.parametrize(
    ("plan", "sectors"),
    [
        (Plan(8, 8, spacing=1.3, beam_angles=[0]), [None, (10, 50), (-80, 20)]),
        (WIDE, [None, ((0, 40), (-50, 0)), ((120, 250), (-20, 60)), (-180, 180)]),
        (Plan.custom(RING), [((-180, 180), (0, 90)), ((100, 260), (-70, 40))]),
        (Plan.custom(PANEL.positions[::3] * [1, 0.3, 0.9]), [None, (100, 250), (-170, 150)]),
    ],
    ids=["line", "panel", "circle", "flat"],
)
def test_ml_and_the_subspace_methods_choose_the_same_twin(plan, sectors):
    random = np.random.default_rng(1)
    for narrowed in (plan.replace(sector=sector) for sector in sectors):
        lows, highs = np.transpose(narrowed.model.geometry.view(narrowed.model.sector))
        for azimuth, elevation in lows + (highs - lows) * random.uniform(0.1, 0.9, (4, 2)):
            sweep = exact(narrowed, [azimuth], elevation)
            in_c, in_python = (hscm.estimate(narrowed, sweep, 1, m)._found for m in ("ml", "music"))
            assert (len(in_c.angles), in_c.flags) == (1, in_python.flags)
            for name in "angles", "elevations":
                assert in_python.filled(name) == pytest.approx(in_c.filled(name), abs=0.05)


@pytest.mark.parametrize(
    ("method", "plan"),
    cases(("panel", GRID_METHODS, PANEL), ("cloud", ANY_METHODS, Plan.custom(CLOUD))),
)
def test_an_exact_scene_is_not_padded(method, plan):
    found = hscm.estimate(plan, exact(plan, [20], 10), 3, method)
    assert (len(found.angles), found.resolved) == (1, False)
    assert len(hscm.estimate(plan, exact(plan, [20], 10, 0), 2, method).angles) == 0


@pytest.mark.parametrize("method", LINE_METHODS)
def test_a_source_too_many_is_never_added_in_silence(method):
    plan = Plan(4, 4, beam_angles=[0])
    for seed in range(20):
        sweep = hscm.correlate(hscm.simulate(plan, [-20, 25], 20, 1000, seed))
        found = hscm.estimate(plan, sweep, 3, method)
        assert any("fewer sources" in text or "may be false" in text for text in found.warnings)


@pytest.mark.parametrize("method", LINE_METHODS)
def test_a_weak_source_is_never_lost_in_silence(method):
    plan, truth, lost = Plan(64, 4), [-20.4, 25.2], 0
    for seed in range(20):
        sweep = hscm.correlate(hscm.simulate(plan, truth, [35, 0], 100, seed))
        found = hscm.estimate(plan, sweep, method=method)
        if abs(found.angles[:, None] - truth).min(0).max() > 1:
            lost += 1
            assert any('method="ml"' in warning for warning in found.warnings)
    assert lost > 0


@pytest.mark.parametrize(
    ("plan", "sources", "method", "advice"),
    [
        (PANEL, 1, "root-music", 'needs a line.*method="esprit"'),
        (Plan.custom(RING), 1, "esprit", 'needs a line or a panel.*method="music"'),
        (Plan.panel((2, 3), (1, 1)), 4, "esprit", 'at most 3 sources.*method="music"'),
        (Plan(16, 4, 5), 1, "music", 'Sweep more beams, or use reconstruction="basic"'),
        (Plan.custom(RING, np.eye(5)[None, :2]), 1, "mvdr", 'method="ml"'),
        (Plan.custom(900 * CLOUD), 1, "music", 'narrow sector=, or use method="ml"'),
    ],
)
def test_a_method_that_cannot_serve_the_plan_names_one_that_can(plan, sources, method, advice):
    with pytest.raises(ValueError, match=advice):
        hscm.estimate(plan, exact(plan, [20]), sources, method)


def test_a_sector_narrows_a_scan_that_would_be_too_long():
    positions = np.random.default_rng(1).uniform(-400, 400, (40, 3))
    plan = Plan.custom(positions, sector=((19, 21), (9, 11)))
    found = hscm.estimate(plan, exact(plan, [20.3], 9.6), 1, "music")
    np.testing.assert_allclose([found.angles, found.elevations], [[20.3], [9.6]], atol=1e-4)


@pytest.mark.parametrize(
    ("shape", "towards", "degrees", "ambiguous"),
    [((4, 4), 2, 10, False), ((4, 4), 1, 70, True), ((1, 8), 1, 20, False), ((1, 8), 1, 70, True)],
)
def test_a_flat_array_looks_forward_for_every_method_until_it_is_turned_far(
    shape, towards, degrees, ambiguous
):
    positions = hscm.Plan.panel(shape, (1, 1)).positions.copy()
    positions[:, 0] = positions[:, towards] * np.sin(np.radians(degrees))
    positions[:, towards] *= np.cos(np.radians(degrees))
    plan = hscm.Plan.custom(positions)
    sweep = hscm.correlate(hscm.simulate(plan, [-10], 10, 200, 1))
    for method in "ml", "music":
        found = hscm.estimate(plan, sweep, 1, method)
        assert any("mirror image" in warning for warning in found.warnings) == ambiguous
        assert found.angles == pytest.approx([-10], abs=0.5)


@pytest.mark.parametrize("error", [2e-4, 3e-3, 0.3])
@pytest.mark.parametrize("method", ["ml", "music"])
def test_a_surveyed_array_has_elevations_only_where_they_are_measured(method, error):
    positions = CLOUD * [4, 4, error]
    plan = Plan.custom(positions)
    found = hscm.estimate(plan, exact(plan, [20], 2), 1, method)
    assert found.angles == pytest.approx([20], abs=0.02)
    if error < 0.01:
        assert found.elevations is None
    else:
        assert found.elevations == pytest.approx([2], abs=0.02)


@pytest.mark.parametrize("method", ["ml", "music"])
def test_a_surveyed_panel_still_looks_forward(method):
    positions = Plan.panel((4, 4), (1, 1)).positions + np.outer(np.arange(16) % 3, [3e-4, 0, 0])
    plan = Plan.custom(positions)
    found = hscm.estimate(plan, exact(plan, [20], 10), 1, method)
    assert found.angles == pytest.approx([20], abs=0.02)
    assert found.warnings == ()


@pytest.mark.parametrize("method", ["music", "esprit"])
def test_a_panels_noise_is_never_negative_so_its_result_can_start_a_fit(method):
    plan = Plan.panel((2, 2), (2, 2))
    sweep = hscm.correlate(hscm.simulate(plan, [20], 10, 1, seed=1))
    assert np.linalg.eigvalsh(hscm.reconstruct(plan, sweep, "toeplitz"))[:-1].mean() < 0
    rough = hscm.estimate(plan, sweep, 1, method)
    assert rough.noise == 0
    found = hscm.estimate(plan, exact(plan, [20]), start=rough)
    assert found.angles == pytest.approx([20], abs=0.01)
