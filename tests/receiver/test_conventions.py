"""hscm's signs and axes are those of 3GPP TR 38.901, as Sionna's CDL channel implements it.

Optional: it runs where `sionna` is installed, which takes PyTorch.
"""

import warnings

import numpy as np
import pytest

import hscm

CARRIER_HZ, ROWS, COLUMNS = 3.5e9, 4, 8
# Table 7.7.1-4: in CDL-D the direct path leaves the base station at these angles.
AZIMUTH, ZENITH = 0.0, 98.5


def uplink(bearing):
    """(ports, antennas, subcarriers) in Sionna's order, and the antennas' places in metres."""
    with warnings.catch_warnings(action="ignore"):
        phy = pytest.importorskip("sionna.phy")
        torch = pytest.importorskip("torch")
        phy.config.seed = 1
        models = phy.channel.tr38901
        panel = models.PanelArray(ROWS, COLUMNS, "dual", "cross", "38.901", CARRIER_HZ)
        phone = models.PanelArray(1, 1, "single", "V", "omni", CARRIER_HZ)
        turned = torch.tensor([np.radians(bearing), 0.0, 0.0], dtype=torch.float32)
        model = models.CDL("D", 100e-9, CARRIER_HZ, phone, panel, "uplink", bs_orientation=turned)
        frequencies = phy.channel.subcarrier_frequencies(256, 120e3)
        channel = phy.channel.cir_to_ofdm_channel(frequencies, *model(1, 1, 1.0))
    ports = channel.numpy().reshape(2, ROWS * COLUMNS, -1)
    return ports, panel.ant_pos.numpy()[: ROWS * COLUMNS]


def strongest(plan, channel, sources=None):
    noise = hscm.simulate(plan, [], snapshots=channel.shape[1], seed=1)
    found = hscm.estimate(plan, hscm.correlate(plan.network.conj() @ channel + noise), sources)
    return found.angles[found.powers.argmax()], found.elevations[found.powers.argmax()]


@pytest.mark.parametrize("bearing", [-25, 40])
def test_each_port_of_a_cross_polarised_panel_shows_the_direct_path(bearing):
    ports, places = uplink(bearing)
    expected = pytest.approx((AZIMUTH - bearing, 90 - ZENITH), abs=1)
    for channel in ports:
        by_place = hscm.Plan.custom(positions_m=places, carrier_hz=CARRIER_HZ)
        assert strongest(by_place, channel) == expected
        # Sionna counts down each column, and hscm along each row from the bottom.
        by_row = channel.reshape(COLUMNS, ROWS, -1).swapaxes(0, 1)[::-1].reshape(channel.shape)
        assert strongest(hscm.Plan.panel((ROWS, COLUMNS), (2, 2)), by_row) == expected


@pytest.mark.parametrize("bearing", [-25, 40])
def test_both_ports_together_show_the_direct_path(bearing):
    """One path is asked for, since a count may split it with the rays of its own cluster."""
    ports, places = uplink(bearing)
    expected = pytest.approx((AZIMUTH - bearing, 90 - ZENITH), abs=1)
    channel = np.vstack(ports)
    by_place = hscm.Plan.custom(positions_m=places, carrier_hz=CARRIER_HZ, polarizations=2)
    assert strongest(by_place, channel, 1) == expected
    by_row = channel.reshape(2, COLUMNS, ROWS, -1).swapaxes(1, 2)[:, ::-1].reshape(channel.shape)
    panel = hscm.Plan.panel((ROWS, COLUMNS), (2, 2), polarizations=2)
    assert strongest(panel, by_row, 1) == expected
