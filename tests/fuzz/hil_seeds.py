"""Write starting inputs for hil_server.c, whole sessions, to a folder: hil_seeds.py FOLDER."""

import struct
import sys
from pathlib import Path

import numpy as np

from hscm.hil.link import Command


def raw(command, data):
    return bytes([16 + command, len(data)]) + data


def small(command, *arguments):
    return bytes([32 + command, len(arguments), *arguments])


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


if __name__ == "__main__":
    for name in ("q15", "f32"):
        Path(sys.argv[1], name).write_bytes(session(name == "q15"))
