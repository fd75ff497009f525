"""The table of docs/ofdm.md."""

import numpy as np
import pytest

from bench.ofdm_trials import errors_deg

DRAWS = 200


@pytest.mark.parametrize("snr_db", [10, 0])
def test_four_users_on_one_symbol_are_each_placed_within_a_degree(report, data_file, snr_db):
    errors = errors_deg(data_file("munich_paths.csv"), DRAWS, snr_db)
    placed = errors < 1
    shares = f"{placed.all(1).mean():.1%} | {placed.mean():.1%}"
    report(f"| OFDM, {snr_db} dB | {shares} | {np.median(errors):.2f} |")
    assert placed.all(1).mean() >= 0.9
