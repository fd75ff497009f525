import numpy as np
import pytest
from matplotlib.figure import Figure

import hscm
from hscm.directions.scan import beam_scan

TURNS = 2 * np.pi * np.arange(5) / 5
CIRCLE = 0.4 * np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS])
PANEL = hscm.Plan.panel((4, 8), (2, 2))


def drawn(plan, angles, snr_db=20, **scene):
    sweep = hscm.correlate(hscm.simulate(plan, angles, snr_db, seed=1, **scene))
    ax = Figure().add_subplot()
    assert hscm.estimate(plan, sweep).plot(ax) is ax
    return ax


def markers(ax):
    return ax.containers[0].lines[0].get_xydata()


@pytest.mark.parametrize(
    "plan",
    [
        hscm.Plan(8, 2, spacing=0.4),
        hscm.Plan.panel((3, 4), (1, 2), spacing=(0.7, 0.5)),
        hscm.Plan.custom(CIRCLE),
    ],
    ids=lambda plan: plan.kind,
)
def test_the_beam_scan_is_delay_and_sum(plan):
    turn, rise = np.random.default_rng(1).uniform(-1.5, 1.5, (2, 300))
    towards = [np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise)]
    arrivals = np.exp(2j * np.pi * plan.positions @ towards)
    source = 3 * arrivals[:, 200]
    scan = beam_scan(
        plan.model.geometry, np.outer(source, source.conj()), *np.degrees([turn, rise])
    )
    np.testing.assert_allclose(scan, abs(source @ arrivals.conj() / plan.antennas) ** 2, atol=1e-9)


def test_a_panel_is_drawn_in_azimuth_and_elevation():
    ax = drawn(PANEL, [-30, 25], [20, 10], elevations=[15, -40])
    np.testing.assert_allclose(markers(ax), [[-30, 15], [25, -40]], atol=0.3)
    scan = ax.collections[0]
    peak = scan.get_coordinates().reshape(-1, 2)[scan.get_array().argmax()]
    np.testing.assert_allclose(peak, [-30, 15], atol=1)
    assert not ax.child_axes


@pytest.mark.parametrize("plan", [hscm.Plan(64, 4), PANEL], ids=lambda plan: plan.kind)
def test_close_sources_get_an_inset_that_hides_none(plan):
    ax = drawn(plan, [-40, 10, 13], elevations=[50, 0, 0] if plan is PANEL else None)
    (inset,) = ax.child_axes
    low, high = inset.get_xlim()
    assert 0 < low < 10
    assert 13 < high < 23
    ax.figure.draw_without_rendering()
    assert not any(inset.bbox.contains(*point) for point in ax.transData.transform(markers(ax)))


def test_a_circle_is_drawn_all_round_or_over_its_sector():
    assert drawn(hscm.Plan.custom(CIRCLE), [-150]).get_xlim() == (-180, 180)
    ax = drawn(hscm.Plan.custom(CIRCLE, sector=(120, 240)), [-150])
    assert ax.get_xlim() == (120, 240)
    np.testing.assert_allclose(markers(ax), [[210, 20]], atol=0.5)


def test_a_result_with_no_sweep_or_no_source_is_drawn():
    ax = hscm.esprit([[2, -1j], [1j, 2]], 1).plot(Figure().add_subplot())
    np.testing.assert_allclose(markers(ax), [[30, 0]], atol=1e-3)
    assert not drawn(PANEL, []).containers
