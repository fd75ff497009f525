"""Files of one channel each, which start at different counts of one receiver."""

import json
from pathlib import Path

import numpy as np
import pytest

import hscm

PLAN = hscm.Plan(4, 4, beam_angles=[0])
STREAM = hscm.simulate(PLAN, [20], 10, 600, seed=1)[0].astype("<c8")
FIRSTS = (3, 0, 40, 7)


def channels(key="core:global_index", firsts=FIRSTS):
    for number, first in enumerate(firsts):
        STREAM[number, first : first + 500].tofile(f"{number}.sigmf-data")
        fields = {"core:datatype": "cf32_le", "core:version": "1.2.0"}
        segment = {"core:sample_start": 0}
        (fields if key == "core:offset" else segment)[key] = 5000 + first
        document = {"global": fields, "captures": [segment]}
        Path(f"{number}.sigmf-meta").write_text(json.dumps(document))
    return [f"{number}.sigmf-meta" for number in range(4)]


@pytest.mark.parametrize("key", ["core:global_index", "core:offset"])
def test_the_samples_that_all_files_hold_are_aligned(cli, key):
    names = channels(key=key)
    ours, shared = hscm.files.open_recording(names, PLAN).average(), STREAM[:, 40:500]
    np.testing.assert_allclose(ours.matrices[0], shared @ shared.conj().T / 460, atol=1e-4)
    cli(f"estimate {' '.join(names)} --antennas 4 --beam-angles 0")
    assert "up to 40 samples apart" in cli.warnings
    cli.fails(f"estimate {' '.join(names)} --antennas 8", "40 samples apart.*--snapshots")


@pytest.mark.parametrize("counts", [[0, 10**6, 2 * 10**6, 5], [None, 9, 9, 9]])
def test_counts_that_cannot_be_compared_are_named(cli, counts):
    names = channels(firsts=[0] * 4)
    for name, count in zip(names, counts, strict=True):
        text = Path(name).read_text()
        stated = "" if count is None else f', "core:global_index": {count}'
        Path(name).write_text(text.replace(', "core:global_index": 5000', stated))
    found = cli.json(f"estimate {' '.join(names)} --antennas 4 --beam-angles 0")
    assert found["angles"] == pytest.approx([20], abs=0.5)
    assert "share no sample, or only some state it" in cli.warnings
