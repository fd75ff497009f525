"""Write starting inputs for hil_server.c, whole sessions, to a folder: hil_seeds.py FOLDER."""

import struct
import sys
from pathlib import Path

import numpy as np

from hscm.hil.link import Command


def raw(command, data):
    return bytes([32 + command, len(data)]) + data


def small(command, *arguments):
    return bytes([64 + command, len(arguments), *arguments])


def load(words):
    return small(Command.RESERVE, words.itemsize, words.size) + raw(Command.WRITE, words.tobytes())


def session(fixed):
    values = np.random.default_rng(1).standard_normal(60).astype("<f4")
    steps = [small(Command.SETUP, 1 if fixed else 2, 4, 2, 3, 0)]
    steps += [load((values * 3000).astype("<i2") if fixed else values)]
    steps += [small(Command.ACCUMULATE, beam, 9 + beam, 15, 1) for beam in range(3)]
    steps += [small(Command.MEANS), small(Command.READ, 0), load(values)]
    for method in (1, 2, 3):
        steps += [small(Command.RECONSTRUCT, method, 3, 2)]
        steps += [raw(Command.SUBSPACE, struct.pack("<d2I", 0.5, 2, method))]
    steps += [raw(Command.ML, struct.pack("<d3I", 0.5, 1, 2, 3)), small(Command.READ, 1)]
    return b"".join(steps)


def panel_session(fixed, ports=1):
    """Four antennas on two chains: blocks with a format, given means, a tracker and a beam."""
    values = np.random.default_rng(1).standard_normal(60).astype("<f4")
    samples = load((values * 3000).astype("<i2") if fixed else values)
    present = 2 + 16 * (ports - 1)
    array = struct.pack("<7d7I", 0.5, 0.5, -60, 60, -40, 40, 0, 2 // ports, 2, 1, 2, 1, 3, present)
    steps = [small(Command.SETUP, 1 if fixed else 2, 4, 2, 3, 0), load(values[:8])]
    steps += [raw(Command.ARRAY, array), small(Command.FORMAT, 2, 33, 0, 0, 0), samples]
    steps += [small(Command.ADD, beam, 15, beam) for beam in range(3)]
    steps += [small(Command.MEANS), small(Command.RECONSTRUCT, 2, 0, 0)]
    steps += [load(np.ones(13)), small(Command.LOCATE, 0, 1, 1, 0, 9, 1)]
    steps += [small(Command.LEARN, 0, 0, 0, 0, 1)] * fixed
    steps += [load(np.array([1, 0], "<u2")), small(Command.TRACK, 1, 9, 2, 9, 0, 1, 1, *[0] * 5)]
    steps += [samples, *(small(Command.FEED, beam, 15) for beam in range(3))]
    means = np.array([2, 0, 1, 2] * 3, "<f4").view("<u4")
    steps += [small(Command.UPDATE, 0), load(np.append(means, [9] * 3).astype("<u4"))]
    steps += [
        small(Command.GIVE),
        small(Command.UPDATE, 2),
        *[small(Command.LEARNT)] * fixed,
        small(Command.READ, 0),
    ]
    beam = np.concatenate([np.ones(13), [0, 1, 0], np.ones(8), [2, 0, 1, 2], [0.5] * (ports - 1)])
    steps += [load(beam), *(small(Command.STEER, 1, 1, 3, 9, 0, 1, count) for count in (0, 9))]
    return b"".join(steps)


if __name__ == "__main__":
    for name in ("q15", "f32"):
        Path(sys.argv[1], name).write_bytes(session(name == "q15"))
        Path(sys.argv[1], f"{name}-panel").write_bytes(panel_session(name == "q15"))
        Path(sys.argv[1], f"{name}-ports").write_bytes(panel_session(name == "q15", 2))
