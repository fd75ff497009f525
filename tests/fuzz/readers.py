"""Fuzzes the readers. Any file must be read, or be refused with a ValueError.

    pip install atheris
    python tests/fuzz/readers.py capture -max_total_time=600

The targets are capture, matlab, plan and calibration; libFuzzer takes the other arguments. An
input is a byte that chooses the file's kind, then the file. test_fuzz_readers.py makes a short
seeded run without atheris.
"""

import contextlib
import copy
import hashlib
import json
import random
import sys
import tarfile
import tempfile
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import scipy.io

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports(["hscm"]) if __name__ == "__main__" else contextlib.nullcontext():
    import hscm
    from hscm import files

PLAN = hscm.Plan(4, 2)
RICH = PLAN.replace(
    weights=PLAN.weights, gains=[1, 1j, 2, 1], settle=1, chain_order=[1, 0], phase_bits=6
).replace(spacing_m=0.01, carrier_hz=1e10)
KINDS = {  # a file's name, and the hints to read it with
    "capture": [
        ("a.sigmf-meta", {"plan": None}),
        ("b.sigmf-meta", {}),
        ("b.sigmf-meta", {"snapshots": 2}),
        ("c.sigmf-collection", {}),
        ("a.sigmf", {"plan": None}),
        ("a.sigmf.gz", {"plan": None}),
        ("a.sigmf.zip", {"plan": None}),
        ("a.npy", {}),
        ("b.npy", {"axes": "snapshots,chains,beams"}),
        ("a.npz", {}),
        ("a.csv", {}),
        ("b.csv", {"datatype": "ci16"}),
        ("c.csv", {"columns": "1,2,3,4"}),
        ("a.cf32", {"snapshots": 2}),
    ],
    "matlab": [("a.mat", {}), ("b.mat", {}), ("c.mat", {})],
    "plan": [("plan.json", {}), ("angles.json", {})],
    "calibration": [("gains.json", {})],
}
ODD_VALUES = [
    *(None, True, "", "1", "2.0.0", "..", "a\0", "\ud800", [], {}, [[]], [1, [2]], [[1, 0]]),
    *(-1, 0, 1, 2, 3, 0.5, 2**31, 2**63 - 1, -(2**63), 10**400, 1e308, 1e-320, np.nan, np.inf),
]


def write_samples(folder):
    codes = hscm.simulate(PLAN, [20], 10, 4, seed=1, adc_bits=12)
    values = codes @ [1, 1j]
    for name in ("a.sigmf-meta", "a.sigmf", "a.npy", "a.npz", "a.mat", "a.csv"):
        files.write_recording(folder / name, RICH, codes, sample_rate=1e6)
    files.write_recording(folder / "a.cf32", PLAN, values)
    np.save(folder / "b.npy", values.T)
    scipy.io.savemat(folder / "b.mat", {"run": {"iq": values, "note": "text"}})
    with h5py.File(folder / "c.mat", "w") as file:
        file["x"] = values.T
    with tarfile.open(folder / "a.sigmf.gz", "w:gz") as archive:
        for path in folder.glob("a.sigmf-*"):
            archive.add(path, path.name)
    with zipfile.ZipFile(folder / "a.sigmf.zip", "w") as archive:
        for path in folder.glob("a.sigmf-*"):
            archive.write(path, path.name)

    fields = {"core:datatype": "cu8", "core:version": "1.0.0", "core:num_channels": 2}
    fields |= {"core:dataset": "a.sigmf-data", "core:trailing_bytes": 4, "core:offset": 0}
    segment = {"core:header_bytes": 4, "core:frequency": 1e9}
    captures = [segment | {"core:sample_start": n, "core:global_index": n} for n in (0, 6, 12)]
    (folder / "b.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    digest = hashlib.sha512((folder / "b.sigmf-meta").read_bytes()).hexdigest()
    collection = {"core:version": "1.0.0", "core:streams": [{"name": "b", "hash": digest}]}
    (folder / "c.sigmf-collection").write_text(json.dumps({"collection": collection}))

    rows = "".join(f"{row % 2};{row:02X}A;0x{row:03X}\r\n" for row in range(12))
    (folder / "b.csv").write_text(f"Title\r\nchain;I[15:0];Q[15:0]\r\nRadix - ;HEX;HEX\r\n{rows}")
    (folder / "c.csv").write_text('1,5\t"-2"\t3e1\t0,25\n' * 6, "utf-16")
    files.write_plan(folder / "plan.json", RICH)
    steered = {"antennas": 4, "chains": 2, "beam_angles": [-30, 30], "restart_phase": True}
    document = {"format": "hscm-plan", "version": 1, "plan": steered}
    (folder / "angles.json").write_text(json.dumps(document))
    files.write_calibration(folder / "gains.json", PLAN, hscm.Calibration(RICH.gains, 0.1, 0.0))


class Target:
    def __init__(self, name, folder):
        write_samples(folder)
        self.name, self.folder, self.kinds = name, folder, KINDS[name]
        self.seeds = [
            bytes([index]) + (folder / file).read_bytes()
            for index, (file, _) in enumerate(self.kinds)
        ]

    def accepts(self, data):
        kind = data[0] % len(self.kinds) if data else 0
        name, hints = self.kinds[kind]
        path = self.folder / name
        path.write_bytes(data[1:])
        try:
            self._use(path, hints)
        except ValueError as error:
            if name not in str(error):  # a refusal names the file
                raise
            return False
        finally:
            path.write_bytes(self.seeds[kind][1:])
        return True

    def _use(self, path, hints):
        if self.name == "calibration":
            assert np.isfinite(files.apply_calibration(path, PLAN).model.network.effective).all()
        elif self.name == "plan":
            plan = files.read_plan(path)
            if plan.beams * plan.antennas < 10_000:
                assert np.isfinite(plan.model.network.effective).all()
                files.write_plan(self.folder / "again.json", plan)
                assert files.read_plan(self.folder / "again.json") == plan
        else:
            recording = files.open_recording(path, **{"plan": PLAN} | hints)
            sweeps = list(recording.correlations())
            assert len(sweeps) == recording.sweeps > 0
            assert recording.times is None or np.isfinite(recording.times).all()
            matrices = recording.average(remove_dc=True).matrices
            assert matrices.shape[:2] == (recording.plan.beams, recording.plan.chains)
            assert np.isfinite(matrices).all()


def places(node):
    """Every (container, key) of a JSON document."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


def mutate(data, chance):
    """Change a value where the file is JSON, and otherwise its bytes."""
    with contextlib.suppress(ValueError, IndexError, RecursionError):
        document = json.loads(data[1:])
        found = list(places(document))
        (node, key), (other, name) = chance.choice(found), chance.choice(found)
        if chance.random() < 0.2:
            del node[key]
        else:
            node[key] = copy.deepcopy(chance.choice([*ODD_VALUES, other[name], other[name]]))
        return data[:1] + json.dumps(document).encode()
    start = chance.randint(1, max(len(data), 1))
    end = start + chance.choice([0, 1, 1, 1, 1, 4, len(data)])
    return data[:start] + chance.randbytes(chance.choice([0, 1, 1, 1, 4])) + data[end:]


def main():
    def either_mutator(data, limit, seed):
        if seed % 2:
            return atheris.Mutate(data, limit)
        return mutate(data, random.Random(seed))[:limit]

    with tempfile.TemporaryDirectory() as folder:
        target = Target(sys.argv[1], Path(folder))
        corpus = Path(folder, "corpus")
        corpus.mkdir()
        for index, seed in enumerate(target.seeds):
            (corpus / str(index)).write_bytes(seed)
        warnings.simplefilter("error")
        arguments = [sys.argv[0], str(corpus), *sys.argv[2:]]
        check = atheris.instrument_func(lambda data: target.accepts(data) and None)
        atheris.Setup(arguments, check, custom_mutator=either_mutator)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
