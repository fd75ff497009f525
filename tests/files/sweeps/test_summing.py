from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm import files


@pytest.mark.parametrize("flags", ["", "--snapshots 2147483648 --average"])
def test_too_many_snapshots_are_refused_before_a_sample_is_read(cli, monkeypatch, flags):
    with Path("a.ci8").open("wb") as file:
        file.truncate(2 * 2**32)  # a hole, which takes no room
    monkeypatch.setattr("hscm.files.capture.in_blocks", lambda *_: pytest.fail("it was read"))
    cli.fails(f"estimate a.ci8 --antennas 4 --chains 1 --beams 1 {flags}", "4294967295 snapshots")


def test_the_limit_is_on_one_result_and_not_on_the_file(tmp_path):
    np.save(path := tmp_path / "a.npy", np.ones((3, 7)))
    recording = files.open_recording(path, hscm.Plan(4, 1), holds="powers", snapshots=2**31)
    assert [sweep.snapshots[0] for sweep in recording.correlations()] == [2**31] * 3
    with pytest.raises(ValueError, match="take the sweeps one by one"):
        recording.average()
