"""Fuzz the reader of vector files with atheris, by damaging a good vector's text and fields."""

import json
import sys
import tempfile
from pathlib import Path

import atheris

import hscm
from hscm.reference.formats import Format
from tests.builds import HOST_FLAGS

with atheris.instrument_imports(include=["hscm.hil"]):
    from hscm.hil import boot, golden, steering, tracks, vectors

PLAN = hscm.Plan(4, 2, gains=[1, 1j, 1, 2])
PANEL = hscm.Plan.panel((2, 2), (1, 2), chain_order=[1, 0])
STAGES = [*vectors.OPERATORS, "esprit", "ml"]
ODD_VALUES = [None, True, -1, 0, 1, 2, 3, 2**32, 10**400, 0.5, float("nan"), "", "float32", [], {}]


def change_field(source, node):
    while node:
        key = source.PickValueInList(list(node if isinstance(node, dict) else range(len(node))))
        action = source.ConsumeIntInRange(0, 5)
        if action == 5:
            del node[key]
            return
        if action == 4 or not isinstance(node[key], dict | list):
            node[key] = json.loads(json.dumps(source.PickValueInList(ODD_VALUES)))
            return
        node = node[key]


def good_vectors():
    samples = hscm.simulate(PLAN, [10], 10, 4, 1, adc_bits=12)
    yield vectors.from_sweep("v", PLAN, samples, 1, STAGES)
    samples = hscm.simulate(PANEL, [10], 10, 4, 1, elevations=[5], adc_bits=12)
    yield vectors.from_sweep("v", PANEL, samples, 1)
    yield tracks.from_blocks("v", PANEL, [samples] * 2, 1, Format(), 4)
    found = hscm.estimate(PANEL, hscm.correlate(samples), 1)
    yield steering.beam_vector("v", PANEL, found, [0], hscm.steer(PANEL, found, [0]))
    ported = hscm.Plan.custom(PANEL.positions, PANEL.network, polarizations=2)
    samples = hscm.simulate(ported, [10], 10, 4, 1, adc_bits=12)
    yield vectors.from_sweep("v", ported, samples, 1)
    yield steering.beam_vector("v", ported, hscm.estimate(ported, hscm.correlate(samples), 1), [0])


def run(data, stored, target):
    source = atheris.FuzzedDataProvider(data)
    folder, files = source.PickValueInList(stored)
    record = json.loads(files["v.json"])
    for _ in range(source.ConsumeIntInRange(0, 3)):
        change_field(source, record)
    changed = {"v.json": json.dumps(record).encode()}
    name = source.PickValueInList(sorted(files))
    text = (files | changed)[name]
    start = source.ConsumeIntInRange(0, len(text))
    end = start + source.ConsumeIntInRange(0, 9)
    changed[name] = text[:start] + source.ConsumeBytes(20) + text[end:]
    for file, content in changed.items():
        (folder / file).write_bytes(content)
    try:
        vector = golden.read_vector(folder / "v.json")
    except ValueError:
        return
    finally:
        (folder / name).write_bytes(files[name])
    assert list(target._run(vector)) == list(vector.expected)  # whatever is read must run


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, boot("host", cflags=HOST_FLAGS) as host:
        stored = []
        for vector in good_vectors():
            folder = Path(tempfile.mkdtemp(dir=scratch))
            golden.write_vectors(folder, [vector])
            stored.append((folder, {path.name: path.read_bytes() for path in folder.iterdir()}))
        atheris.Setup(sys.argv, lambda data: run(data, stored, host))
        atheris.Fuzz()
