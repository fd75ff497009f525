"""Raw samples from standard input, and files that are larger than the address space."""

import io
import json
import os
import select
import signal
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import hscm

PLAN = hscm.Plan(16, 4, settle=3)
FLAGS = (
    "--antennas 16 --chains 4 --settle 3 --snapshots 97 --datatype ci16 --sample-rate 700 --json"
)
SWEEPS = np.stack([hscm.simulate(PLAN, [a], 10, 97, seed=1, adc_bits=12) for a in (-10, 0, 10)])
PLAIN = SWEEPS.swapaxes(2, 3).tobytes()
COMMAND = [sys.executable, "-m", "hscm", "estimate"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and limits")


class Trickle(io.BytesIO):
    def readinto(self, buffer):
        return super().readinto(buffer[:999])


def pipe(monkeypatch, content):
    stdin = types.SimpleNamespace(buffer=Trickle(content), isatty=lambda: False)
    monkeypatch.setattr(sys, "stdin", stdin)


def framed(samples):
    frames = np.frombuffer(PLAIN, "i2").reshape(-1, samples, 4, 2).swapaxes(1, 2)
    return b"file" + b"".join(b"frame" + frame.tobytes() for frame in frames)


LAYOUT = "--axes chains,snapshots --header-bytes 4 --frame-header-bytes 5 --frame-samples"


@pytest.mark.parametrize("more", ["", "--band -70 140"])
@pytest.mark.parametrize(
    ("content", "flags"),
    [(PLAIN, ""), (framed(30), f"{LAYOUT} 30"), (framed(1050), f"{LAYOUT} 1050")],
    ids=["plain", "short frames", "long frames"],
)
def test_a_pipe_gives_what_the_file_gives(cli, monkeypatch, content, flags, more):
    Path("rec.bin").write_bytes(content)
    pipe(monkeypatch, content)
    printed = cli(f"estimate - {FLAGS} {flags} {more}")
    assert cli.warnings == ""
    assert printed == cli(f"estimate rec.bin {FLAGS} {flags} {more}")
    results = [*map(json.loads, printed.splitlines())]
    assert [(r["time_s"], round(r["angles"][0])) for r in results] == [(0, -10), (1, 0), (2, 10)]


def test_a_pipe_that_ends_within_a_sweep_keeps_the_whole_ones(cli, monkeypatch):
    pipe(monkeypatch, PLAIN[:-5])
    averaged = json.loads(cli(f"estimate - {FLAGS} --average"))
    assert np.round(averaged["angles"]).tolist() == [-10, 0]
    assert "sweep 2 is left out: the pipe ends within it" in cli.warnings


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [
        (f"estimate - {FLAGS}", b"", "standard input: it holds no samples"),
        (f"estimate - {FLAGS}", PLAIN[:999], "ends before one whole sweep"),
        (f"estimate - {FLAGS}", b"RIFF....WAVE" + PLAIN, "carries a WAV file"),
        ("estimate - --antennas 16 --chains 4 --datatype ci16", PLAIN, "give --snapshots"),
        ("emulate - --antennas 4 --chains 2 -o a.npy", PLAIN, "cannot read a pipe"),
    ],
    ids=lambda value: value[:12],
)
def test_a_pipe_that_cannot_be_read_says_why(cli, monkeypatch, command, content, cause):
    pipe(monkeypatch, content)
    cli.fails(command, cause)


@linux
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_each_sweep_is_printed_as_it_ends_and_a_signal_keeps_the_outputs(tmp_path, ending):
    command = [*COMMAND, "-", *FLAGS.split(), "--covariance", tmp_path / "scm.npy"]
    quiet = os.environ | {"PYTHONUNBUFFERED": ""}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=quiet) as run:
        for number, sweep in enumerate(SWEEPS):
            run.stdin.write(sweep.swapaxes(1, 2).tobytes())
            run.stdin.flush()
            assert select.select([run.stdout], [], [], 60)[0]
            assert json.loads(run.stdout.readline())["sweep"] == number
        run.send_signal(ending)
        assert run.wait(60) == 0
    assert np.load(tmp_path / "scm.npy").shape == (3, 16, 16)


@linux
@pytest.mark.parametrize("axes", ["snapshots,chains", "chains,snapshots"])
def test_only_a_window_of_a_file_is_mapped(tmp_path, axes):
    def mapped():
        return int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")

    path = tmp_path / "sparse.ci16"
    path.touch()
    os.truncate(path, 2**33)
    before = mapped()
    recording = hscm.files.open_recording(path, PLAN, snapshots=10_000, axes=axes)
    assert next(recording.correlations()).snapshots.tolist() == [10_000] * 7
    assert mapped() - before < 2**27


def test_one_raw_file_for_each_chain(same, cli, values):
    for chain in range(4):
        values[:, chain].astype("<c8").tofile(f"rx{chain}.cfile")
    names = "rx0.cfile rx1.cfile rx2.cfile rx3.cfile --antennas 16"
    same(names)
    assert "one sweep of 50 snapshots" in cli.warnings
    with Path("rx2.cfile").open("ab") as file:
        file.write(bytes(80))
    cli.fails(f"estimate {names}", "350 to 360 samples")
    same(f"{names} --snapshots 50")
