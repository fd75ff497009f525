"""A steady source is no DC offset, and no advice erases it."""

import numpy as np
import pytest

import hscm

TURNS = 2 * np.pi * np.arange(5) / 5
RING = 0.4 * np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS])
LINE = hscm.Plan(4, 4, beam_angles=[0])
PLANS = {
    "line": LINE,
    "rewired": hscm.Plan(6, 6, chain_order=[2, 0, 1, 5, 4, 3], conjugate=True),
    "panel": hscm.Plan.panel((4, 4), (1, 1)),
    "ring": hscm.Plan.custom(RING),
    "switched": hscm.Plan.custom(RING, [np.eye(5)[[0, antenna]] for antenna in range(1, 5)]),
}


def readings(plan, angles, amplitudes, seed=1):
    """200 estimates of a channel that holds still, with noise of power 1."""
    towards = np.array([np.cos(np.radians(angles)), np.sin(np.radians(angles)), 0 * angles])
    chains = plan.network.conj() @ np.exp(2j * np.pi * plan.positions @ towards) @ amplitudes
    chains = (chains.conj() if plan.conjugate else chains)[:, np.argsort(plan.chain_order)]
    return chains[..., None] + hscm.simulate(plan, [], snapshots=200, seed=seed)


@pytest.fixture(params=["correlate", "recording"])
def estimate(request, tmp_path):
    def run(plan, samples):
        if request.param == "correlate":
            return hscm.estimate(plan, hscm.correlate(samples))
        np.save(tmp_path / "rec.npy", samples)
        return next(hscm.files.open_recording(tmp_path / "rec.npy", plan).estimates())

    return run


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.parametrize("amplitude", [1, 30])
def test_a_steady_plane_wave_draws_no_word_of_dc(estimate, name, amplitude):
    found = estimate(PLANS[name], readings(PLANS[name], np.array([25]), [amplitude]))
    assert found.angles[found.powers.argmax()] == pytest.approx(25, abs=2)
    assert not any("DC" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("plan", "angles"), [(LINE, [0]), (LINE, [25, -30]), (hscm.Plan(2, 2, beam_angles=[0]), [25])]
)
def test_where_the_mean_is_all_there_is_nothing_advises_removing_it(estimate, plan, angles):
    found = estimate(plan, readings(plan, np.array(angles), [10] * len(angles)))
    assert any("only a steady mean" in text for text in found.warnings)
    assert not any("remove_dc" in text for text in found.warnings)


@pytest.mark.parametrize("plan", [LINE, hscm.Plan(2, 2)], ids=["four", "two"])
@pytest.mark.parametrize("offsets", [[9, 9, 9, 9], [9, -2j, 1, 5 + 5j]])
def test_a_large_offset_beside_a_source_is_still_named(estimate, plan, offsets):
    samples = hscm.simulate(plan, [25], 0, seed=1, dc_offset=offsets[: plan.chains])
    assert any("remove_dc=True" in text for text in estimate(plan, samples).warnings)
