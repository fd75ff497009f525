"""The claims of docs/ofdm.md on data from outside. bench/test_ofdm.py has many more draws."""

import re

import numpy as np

import hscm
from bench.ofdm_trials import errors_deg


def test_four_users_of_the_city_on_one_symbol_are_placed_within_a_degree(data_file):
    assert errors_deg(data_file("munich_paths.csv"), 3, 10).max() < 1


def test_the_guides_gain_for_each_subcarrier_calibrates_measured_wifi(root, data_file):
    guide = (root / "docs/ofdm.md").read_text()
    names = {"np": np}
    exec(re.search(r"^def gains_by_subcarrier.*?\n\n", guide, re.M | re.S)[0], names)
    with np.load(data_file("wifi_4x.npz")) as wifi:
        packets = wifi["packets"][:5] / names["gains_by_subcarrier"](wifi["known"])
    for packet in packets:
        found = hscm.estimate(hscm.Plan(4, 4, beam_angles=[0]), hscm.correlate(packet[None]))
        assert abs(found.angles[found.powers.argmax()]) < 0.3
