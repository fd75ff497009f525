"""Fuzz the host's side with atheris: the frame decoder, and the handling of a target's replies."""

import contextlib
import sys

import atheris
import numpy as np

import hscm

with atheris.instrument_imports(include=["hscm.hil"]):
    from hscm.hil import frames, link, tracks, vectors
    from hscm.hil.target import Target

PLAN = hscm.Plan(2, 1)
SAMPLES = hscm.simulate(PLAN, [10], 10, 4, 1, adc_bits=12)
VECTORS = [
    vectors.from_sweep("plain", PLAN, SAMPLES, 1),
    vectors.from_sweep("sector", PLAN.replace(sector=(-60, 60)), SAMPLES, 1, ["ml"]),
    tracks.from_means("tracked", PLAN, [hscm.correlate(SAMPLES)], 1),
]


class Port:
    """Answers each request with an intact frame, of which the fuzzer chooses some."""

    baudrate = 115200
    in_waiting = 0

    def __init__(self, source):
        self.source = source
        self.pending = b""
        self.size = 0

    def usual(self, command):
        if command == link.Command.HELLO:
            return bytes(4) + b"0\0board\0ns\0portable\0"
        if command == link.Command.READ:
            return self.source.ConsumeBytes(self.size).ljust(self.size, b"\0")
        self.size = 4 * self.source.ConsumeIntInRange(0, 36)
        return bytes(16) + self.size.to_bytes(4, "little") + bytes(4)

    def write(self, frame):
        (request,) = frames.Decoder().feed(frame)
        reply = bytearray([link.VERSION, request[1] | link.REPLY, *request[2:6], 0, 0, 0, 0])
        reply += self.usual(request[1])
        while self.source.ConsumeIntInRange(0, 15) == 15:
            start = self.source.ConsumeIntInRange(0, len(reply))
            end = start + self.source.ConsumeIntInRange(0, 30)
            reply[start:end] = self.source.ConsumeBytes(self.source.ConsumeIntInRange(0, 30))
        self.pending = frames.encode(bytes(reply))

    def read(self, count):
        data, self.pending = self.pending, b""
        if not data:
            raise OSError("unplugged")  # in place of waiting for the time-out
        return data


def check_decoder(data):
    cut = len(data) // 3
    decoder = frames.Decoder()
    bodies = decoder.feed(data[:cut]) + decoder.feed(data[cut:])
    assert bodies == frames.Decoder().feed(data)
    assert all(frames.encode(body)[1:] in data for body in bodies)
    if 0 < len(data) <= frames.MAX_BODY:
        assert decoder.feed(frames.encode(data))[-1] == data


def check_replies(data):
    source = atheris.FuzzedDataProvider(data)
    vector = source.PickValueInList(VECTORS)
    with contextlib.suppress(link.TargetError):
        for stage, outcome in Target(Port(source), 1)._run(vector).items():
            assert outcome.reason.isprintable()
            if outcome.verdict == "passed":
                wanted, *_, tolerances = vector.expected[stage]
                atol = 0.001 if tolerances is None else tolerances
                assert np.allclose(outcome.values, wanted, rtol=0, atol=atol)


def run(data):
    check_decoder(data)
    check_replies(data)


if __name__ == "__main__":
    atheris.Setup(sys.argv, run)
    atheris.Fuzz()
