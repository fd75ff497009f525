"""A bad line or a bad target ends in recovery or in a clear error, and never in a false pass."""

import os
import struct
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from hscm.hil import TargetError, connect, corners, frames, target
from hscm.hil.link import REPLY, Command

BAUD = 4_000_000  # so that a retry comes soon


class Fault:
    """Spoils the frames of one command at the given turns, counted from 0, or at every turn."""

    def __init__(self, command, spoil, *turns):
        self.command, self.spoil, self.turns = command, spoil, turns
        self.seen = self.spoiled = 0

    def __call__(self, body):
        if body[1] & ~REPLY == self.command:
            self.seen += 1
            if not self.turns or self.seen - 1 in self.turns:
                self.spoiled += 1
                return self.spoil(body)
        return frames.encode(body)


def flip(data, index, bit=0):
    changed = bytearray(data)
    changed[index] ^= 1 << bit
    return bytes(changed)


DAMAGE = {
    "corrupt": lambda body: flip(frames.encode(body), -7),
    "cut": lambda body: frames.encode(body)[:-5],
    "headless": lambda body: frames.encode(body)[4:],
    "lost": lambda body: b"",
    "repeated": lambda body: frames.encode(body) * 3,
    "noisy": lambda body: bytes(range(256)) + b"x" * 3000 + b"\xdb" + frames.encode(body),
}


def check_sums(line, small_sweep):
    """Checks the sums against NumPy's own, so that a block counted twice would show."""
    plan, samples = small_sweep
    with connect(line.port, baud=BAUD, timeout=60) as board:
        sums = board.verify(plan, samples, 1)["correlate"].values
    powers = (samples.astype(np.int64) ** 2).sum((2, 3))
    assert sums.diagonal(axis1=1, axis2=2).tolist() == powers.tolist()


@pytest.mark.parametrize("way", ["outward", "inward"])
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize(
    "command", [Command.HELLO, Command.WRITE, Command.ACCUMULATE, Command.READ]
)
def test_a_damaged_frame_is_made_good(line, small_sweep, way, damage, command):
    setattr(line, way, fault := Fault(command, DAMAGE[damage], 1))
    check_sums(line, small_sweep)
    assert fault.spoiled == 1


@pytest.mark.parametrize("way", ["outward", "inward"])
def test_frames_repeated_long_after_change_nothing(line, small_sweep, way):
    past = []

    def replay(body):
        if body[1] & ~REPLY == Command.ACCUMULATE:
            past.append(frames.encode(body))
        return b"".join(past) + frames.encode(body)

    setattr(line, way, replay)
    check_sums(line, small_sweep)
    check_sums(line, small_sweep)  # a new session, which hears the old one's frames
    assert len(past) >= 6


def test_boot_noise_and_an_echo_are_passed_over(line, small_sweep):
    def echo(body):
        os.write(line.far, b"\xff\0boot loader 1.0\r\n\xc0\xdb" + frames.encode(body))
        return frames.encode(body)

    line.outward = echo
    check_sums(line, small_sweep)


def resetting(line):
    def reset(body):
        line.reset()
        return frames.encode(body)

    return reset


@pytest.mark.parametrize("command", [Command.WRITE, Command.ACCUMULATE, Command.READ])
def test_after_a_reset_the_sweep_starts_again(line, small_sweep, command):
    line.outward = fault = Fault(command, resetting(line), 1)
    check_sums(line, small_sweep)
    assert fault.spoiled == 1


def test_a_target_that_always_resets_is_an_error(line, small_sweep):
    line.outward = Fault(Command.MEANS, resetting(line))
    with pytest.raises(TargetError, match="was reset in each of 3 runs"):
        check_sums(line, small_sweep)


def test_a_silent_target_is_an_error(line, hil, tmp_path):
    line.outward = DAMAGE["lost"]
    junit = tmp_path / "hil.xml"
    status, _, errors = hil("--port", line.port, "--timeout", 0.3, "--junit", junit)
    assert status == 1
    assert "did not answer HELLO in 0.3 s, and sent 0 other bytes" in errors
    assert "HELLO" in ElementTree.parse(junit).find(".//error").get("message")


@pytest.mark.parametrize("damage", ["lost", "corrupt"])
def test_a_target_that_stops_answering_is_an_error(line, small_sweep, damage):
    line.inward = Fault(Command.MEANS, DAMAGE[damage])
    with connect(line.port, baud=BAUD, timeout=60) as board:
        board._link._timeout = 1
        with pytest.raises(TargetError, match="did not answer"):
            board.verify(*small_sweep)


def test_a_port_that_only_echoes_does_not_pass(hil):
    status, _, errors = hil("--port", "loop://", "--timeout", 0.3)
    assert (status, "did not answer HELLO" in errors) == (1, True)


def test_an_emulator_that_dies_is_an_error_with_its_last_words():
    dying = [sys.executable, "-c", "raise SystemExit('no such machine')"]
    with (
        pytest.raises(TargetError, match=r"ended with status 1\. no such machine"),
        target.launch(dying, 60) as port,
    ):
        target.Target(port, 60)


def test_another_version_of_the_protocol_is_an_error(line):
    line.inward = lambda body: frames.encode(b"\4" + body[1:])
    with pytest.raises(TargetError, match="speaks version 4"), connect(line.port):
        pass


def test_the_server_refuses_another_version(line):
    line.outward = lambda body: frames.encode(b"\4" + body[1:])
    with pytest.raises(TargetError, match="status 256"), connect(line.port):
        pass


# The target reads out these stages in turn. A flip behind the CRC is a wrong result.
@pytest.mark.parametrize(
    ("turn", "stage"), list(enumerate(["correlate", "means", "diagonal", "toeplitz"]))
)
@pytest.mark.parametrize("fixed", [True, False])
def test_the_lowest_bit_of_a_result_fails_the_run(
    line, hil, small_sweep, tmp_path, turn, stage, fixed
):
    samples = small_sweep[1]
    np.save(tmp_path / "x.npy", samples if fixed else samples @ [1, 1j])
    place = 10 + 3 * (8 if stage == "correlate" else 4)
    line.inward = Fault(Command.READ, lambda body: frames.encode(flip(body, place)), turn)
    junit = tmp_path / "hil.xml"
    flags = ["--antennas", 4, "--port", line.port, "--baud", 300, "--junit", junit]
    status, printed, _ = hil(tmp_path / "x.npy", *flags)  # at that rate, nothing is sent again
    (failed,) = (row for row in printed.splitlines() if " failed:" in row)
    assert (status, failed.split()[1], "word 3 at" in failed) == (1, stage, True)
    assert printed.endswith("3 passed, 1 failed, 0 skipped\n")
    assert ElementTree.parse(junit).find(".//failure/..").get("name") == stage


def test_a_wrong_exponent_fails(line, small_sweep):
    line.inward = Fault(Command.MEANS, lambda body: frames.encode(flip(body, -4)))
    with connect(line.port) as board, pytest.raises(AssertionError, match=r"means.*exponent is"):
        board.verify(*small_sweep)


@pytest.mark.parametrize("error", [0.0009, -0.0011, 0.0011, np.nan])
def test_an_angle_passes_only_within_a_thousandth_of_a_degree(line, small_sweep, error):
    def shift(body):
        if len(body) != 10 + 5 * 8:  # the noise, the misfit and one source
            return frames.encode(body)
        (angle,) = struct.unpack_from("<d", body, 26)
        return frames.encode(body[:26] + struct.pack("<d", angle + error) + body[34:])

    line.inward = Fault(Command.READ, shift)
    with connect(line.port) as board:
        if abs(error) < 0.001:
            assert board.verify(*small_sweep, 1, stages=["ml"])["ml"].verdict == "passed"
        else:
            with pytest.raises(AssertionError, match="ml failed on posix: angle 0 is"):
                board.verify(*small_sweep, 1, stages=["ml"])


@pytest.mark.parametrize(
    ("name", "stage", "word", "cause"),
    [
        ("q15-panel", "ml", 5, "angle 0 is"),
        ("q15-panel", "ml", 5 + 8 + 1, "elevation 1 is"),
        ("f32-tracker", "track", 5, "the sweep of track 0"),
        ("f32-tracker", "track", 6, "the angle of track 0"),
        ("f32-tracker", "track", 6 + 1, "the elevation of track 0"),
        ("f32-tracker", "track", 6 + 8, "the rate of track 0"),
        ("f32-tracker", "track", 6 + 9, "the elevation_rate of track 0"),
        ("f32-tracker", "track", 6 + 10, "the id of track 0"),
    ],
)
def test_a_wrong_number_of_a_path_or_a_track_fails(line, name, stage, word, cause):
    (vector,) = (vector for vector in corners.corner_vectors() if vector.name == name)
    finding = []

    def shift(body):
        finding.append(body[1] & ~REPLY in (Command.LOCATE, Command.UPDATE))
        if finding[-2:] == [True, False]:
            words = np.frombuffer(body[10:]).copy()
            words[word] += 0.0011
            body = body[:10] + words.tobytes()
        return frames.encode(body)

    line.inward = shift
    with connect(line.port, baud=300) as board:  # at that rate, nothing is sent again
        outcome = board._run(vector)[stage]
    assert (outcome.verdict, cause in outcome.reason) == ("failed", True), outcome.reason


def full(body):
    return frames.encode(body[:6] + struct.pack("<I", 260) + b"too little memory\0")


@pytest.mark.parametrize(
    ("command", "flags", "status", "summary"),
    [
        (Command.ML, [], 1, "0 failed, 4 skipped: some stages did not run"),
        (Command.ML, ["--allow-skips"], 0, "0 failed, 4 skipped\n"),
        (Command.SETUP, ["--allow-skips"], 1, "no stage ran"),
    ],
)
def test_a_stage_that_does_not_fit_is_not_a_pass(line, hil, command, flags, status, summary):
    line.inward = Fault(command, full)
    outcome = hil("--port", line.port, *flags)
    assert (outcome[0], summary in outcome[1]) == (status, True)
