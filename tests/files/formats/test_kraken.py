import io
import json
import struct
from pathlib import Path

import numpy as np
import pytest

import hscm

PLAN = hscm.Plan(5, 5, beam_angles=[0])
FLAGS = "--antennas 5 --chains 5 --beam-angles 0"
LAYOUT = "--datatype cf32 --axes chains,snapshots --frame-header-bytes 1024 --frame-samples 200"
SCENE = hscm.simulate(PLAN, [-40], 10, 200, seed=1)[0]
NOISE = hscm.simulate(PLAN, [0], 30, 200, seed=2)[0]


def frame(samples=SCENE, kind=0, number=0, hertz=433_000_000, overdriven=0, synced=1, noise=0):
    """As the firmware's struct iq_header_struct, with a C compiler's padding."""
    fields = [0x2BF7B95A, kind, b"kraken", 0, 5, 0, hertz, 2_400_000, 1000, samples.shape[1], 0, 0]
    fields += [number, 0, 3, 32, overdriven, synced, synced, 0, noise, 7]
    header = struct.pack("<II16sIII4xQQQI4xQIIQIII128xIIII768xI", *fields)
    return header + samples.astype("<c8").tobytes()


def results(cli, content, flags=""):
    Path("a.iq").write_bytes(content)
    printed = cli(f"estimate {flags} {FLAGS} --json")
    found = [*map(json.loads, printed.splitlines())]
    np.testing.assert_allclose([one["angles"] for one in found], [[-40]] * len(found), atol=1)
    return found


@pytest.mark.parametrize("flags", ["", LAYOUT])
def test_only_frames_of_the_scene_are_read(cli, flags):
    content = frame(SCENE[:, :0], 1) + frame() + frame(NOISE, 3) + frame(NOISE, noise=1) + frame()
    assert len(results(cli, content, f"a.iq {flags} --snapshots 80")) == 5
    assert "left out: 1 dummy, 2 calibration" in cli.warnings


def test_times_count_the_frames_that_were_not_saved(cli):
    content = frame(number=5) + frame(NOISE, 3, number=6) + frame(number=9)
    assert [one["time_s"] for one in results(cli, content, "a.iq --snapshots 200")] == [0, 0.8]


def test_a_pipe_leaves_out_the_sweeps_of_a_calibration_frame(cli, monkeypatch):
    Path("piped").write_bytes(frame() + frame(NOISE, 3) + frame())
    with open("piped", "rb") as file:
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(file))
        found = results(cli, b"", f"- {LAYOUT} --snapshots 120")
    assert [one["sweep"] for one in found] == [0, 4]
    assert "it has a calibration frame" in cli.warnings


@pytest.mark.parametrize(
    ("second", "said"),
    [
        (frame(overdriven=4), "overdriven"),
        (frame(synced=0), "not aligned"),
        (frame(hertz=868_000_000), "frequency or sample rate changes"),
        (frame()[:2000], "2000 bytes into a frame"),
    ],
    ids=["overdriven", "unaligned", "retuned", "cut"],
)
def test_what_a_header_doubts_is_named(cli, second, said):
    results(cli, frame() + second, "a.iq")
    assert said in cli.warnings


def test_a_file_that_cannot_be_read_says_why(cli):
    Path("a.iq").write_bytes(frame(NOISE, 3))
    cli.fails(f"estimate a.iq {FLAGS}", "only 1 calibration")
    Path("a.iq").write_bytes(frame() + b"?" + frame())
    cli.fails(f"estimate a.iq {FLAGS}", "no KrakenSDR frame starts at byte 9024")
    Path("a.iq").write_bytes(frame())
    cli.fails(f"estimate a.iq {FLAGS} --frame-samples 100", "have --frame-samples 200")
