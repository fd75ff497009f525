"""Fuzzes the readers. Any file must be read, or be refused with a ValueError.

    pip install atheris
    python tests/fuzz/readers.py capture -max_total_time=600

The targets are the keys of KINDS, and libFuzzer takes the other arguments. An
input is a byte that chooses the file's kind, then the file. tests/files/test_fuzz.py makes a
short seeded run without atheris.
"""

import contextlib
import copy
import hashlib
import json
import os
import random
import signal
import struct
import sys
import tarfile
import tempfile
import warnings
import wave
import zipfile
from pathlib import Path

import h5py
import numpy as np
import scipy.io
import scipy.io.wavfile

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports(["hscm"]) if __name__ == "__main__" else contextlib.nullcontext():
    import hscm
    from hscm import files
    from hscm.files import weights
    from hscm.files.arrays import isolated
    from hscm.files.formats import choice
    from hscm.files.storage import mapped
    from hscm.files.tables import named

PLAN = hscm.Plan(4, 2)
ANALOG = hscm.Plan(2, 1)
STEERED = hscm.Plan(4, 1, beam_angles=[-40, 0, 40])
RICH = PLAN.replace(
    weights=PLAN.weights, gains=[1, 1j, 2, 1], settle=1, chain_order=[1, 0], phase_bits=6
).replace(spacing_m=0.01, carrier_hz=1e10)
PANEL = hscm.Plan.panel(
    (2, 2), (2, 1), spacing=(0.7, 0.5), beam_angles=[(0, 9)], sector=((0, 9), (0, 9))
)
CUSTOM = hscm.Plan.custom(
    positions_m=PANEL.positions, carrier_hz=1e9, network=PANEL.network, bandwidth=0.1
)
PORTED = hscm.Plan.custom(
    PLAN.positions[:2], np.eye(4)[[1, 2]], gains=RICH.gains, chain_order=[1, 0], polarizations=2
)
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
    "csv": [
        ("a.csv", {}),
        ("complex.csv", {}),
        ("complex.csv", {"snapshots": 2}),
        ("timed.csv", {"snapshots": 2}),
        ("timed.log", {}),
        ("aimed.csv", {"plan": STEERED}),
    ],
    "matrices": [
        ("wide.csv", {"axes": "chains,snapshots"}),
        ("powers.csv", {"plan": ANALOG, "holds": "powers-db", "snapshots": 9}),
        ("log.csv", {"plan": ANALOG, "holds": "powers", "snapshots": 9}),
        ("scan.csv", {"plan": STEERED, "holds": "powers-db", "snapshots": 9}),
        ("headed.csv", {"plan": STEERED, "holds": "powers-db", "snapshots": 9}),
        ("bare.csv", {"plan": STEERED, "holds": "powers-db", "snapshots": 9}),
        ("matrices.csv", {"holds": "correlations", "snapshots": 9}),
        ("matrices.npy", {"holds": "correlations", "snapshots": 9}),
        ("phases.csv", None),
        ("listed.csv", None),
    ],
    "segments": [
        ("spatial.sigmf-meta", {}),
        ("spatial.sigmf-meta", {"snapshots": 2}),
        ("stamped.sigmf-meta", {}),
        ("stamped.sigmf-meta", {"snapshots": 2}),
        ("bare.sigmf-collection", {"checksum": False}),
        ("late.sigmf-meta", {"snapshots": 2, "beside": "early.sigmf-meta"}),
    ],
    "wav": [
        ("a.wav", {}),
        ("b.wav", {"snapshots": 2}),
        ("wav.bin", {}),
        ("big.wav", {"snapshots": 2}),
    ],
    "kraken": [("a.iq", {}), ("a.iq", {"snapshots": 2})],
    "raw": [("frames.ci16", "layout"), ("frames.bin", "layout")],
    "matlab": [
        ("a.mat", {}),
        ("b.mat", {}),
        ("c.mat", {}),
        ("a.h5", {}),
        ("b.h5", {}),
        ("c.h5", {"variable": "soft/x"}),
    ],
    "plan": [
        ("plan.json", {}),
        ("angles.json", {}),
        ("panel.json", {}),
        ("custom.json", {}),
        ("ported.json", {}),
    ],
    "calibration": [
        ("gains.json", {}),
        ("panel-gains.json", {"plan": PANEL}),
        ("custom-gains.json", {"plan": CUSTOM}),
        ("ported-gains.json", {"plan": PORTED}),
    ],
    "table": [("positions.csv", {}), ("network.csv", {}), ("paths.csv", {})],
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
    for name, plan in ("panel", PANEL), ("custom", CUSTOM), ("ported", PORTED):
        files.write_plan(folder / f"{name}.json", plan)
        calibration = hscm.Calibration(RICH.gains, 0.1, 0.0)
        files.write_calibration(folder / f"{name}-gains.json", plan, calibration)
    (folder / "positions.csv").write_text("# in mm\nantenna;x (mm);y\n-;mm;m\n0;0;1,5\n1;2;0\n")
    (folder / "network.csv").write_text("beam,chain,antenna,phase_deg\n0,0,0,90\n1,0,3,-4.5\n")
    (folder / "paths.csv").write_text("user,azimuth_deg,power_db,distance\na,9,-3,inf\na,1,0,7\n")


def write_foreign(folder):
    """The files that hscm reads but does not write."""
    codes = hscm.simulate(PLAN, [20], 10, 4, seed=1, adc_bits=12)
    frames, values = codes.swapaxes(1, 2).reshape(-1, 4), codes @ [1, 1j]
    texts = {
        "complex.csv": "rx1,rx2\n" + "(1+2j),3 - 4.5i\n0,-2e1j\n" * 3,
        "timed.csv": "time,i0,q0,i1,q1\n"
        + "".join(f"{t + t // 6 * 4},1,-2,3,4\n" for t in range(18)),
        "wide.csv": "1+2j,2,3j,4,5,6\n6,5,4,3-1j,2,1\n",
        "powers.csv": "time,-60,0,60\n12:00,-3,-4.5,-20\n12:01,-3,-4,-inf\n",
        "log.csv": "Log\nbeam;RSSI;other\n1;0,5;x\n2;3;x\n3;1;x\n",
        "scan.csv": "sweep,angle,rssi\n-,deg,dBm\n0,40,-3\n0,0,-4\n0,-40,-9\n#\n1,0,-5\n1,40,-2\n",
        "headed.csv": "# -40,0,40\n-3,-4,-9\n-2,-5,-8\n",
        "bare.csv": "-40 -3 -2\n0 -4 -5\n40 -9 -8\n",
        "aimed.csv": "index,angle,I,Q\n,deg,V,V\n"
        + "".join(f"{n},{a},1,-2\n" for n, a in enumerate([-40, 0, 40, 40, 0, -40])),
        "matrices.csv": "2,1j\n-1j,2\n" * 3,
        "phases.csv": "beam,a0,a1\n1,0,90\n0,0,180\n",
        "listed.csv": "beam,chain,antenna,phase_deg\n0,0,0,0\n0,0,1,90\n1,0,0,0\n1,0,1,45\n",
    }
    for name, text in (texts | {"timed.log": texts["timed.csv"]}).items():
        (folder / name).write_text(text)
    np.save(folder / "matrices.npy", hscm.correlate(codes).matrices)
    scipy.io.wavfile.write(folder / "a.wav", 48000, frames)
    scipy.io.wavfile.write(folder / "wav.bin", 48000, frames.astype("f4"))
    with wave.open(str(folder / "b.wav"), "wb") as file:
        file.setparams((4, 3, 48000, 0, "NONE", ""))
        file.writeframes(frames.tobytes() * 3)
    head = struct.pack(">4sI4s4sIHHIIHH", b"RIFX", 44, b"WAVE", b"fmt ", 16, 1, 4, 9, 72, 8, 16)
    (folder / "big.wav").write_bytes(head + b"data\0\0\0\x08" + frames.byteswap().tobytes())
    kraken = [struct.pack("<II20xI32xI956x", 0x2BF7B95A, kind, 2, 6) for kind in (0, 0, 3)]
    payload = values[:, :, :2].astype("<c8").tobytes()
    (folder / "a.iq").write_bytes(b"".join(header + payload for header in kraken))
    with h5py.File(folder / "c.h5", "w") as file:
        layout = h5py.VirtualLayout(values.shape, values.dtype)
        layout[:] = h5py.VirtualSource(".", "iq", values.shape)
        file["iq"], file["soft"] = values, h5py.SoftLink("/run")
        file.create_group("run").create_virtual_dataset("x", layout)
        file["cell"] = np.array([file["run"].ref], h5py.ref_dtype)
    for name in "frames.ci16", "frames.bin":
        (folder / name).write_bytes(frames.tobytes())
    with h5py.File(folder / "a.h5", "w") as file:
        file["run/iq"] = np.rec.fromarrays([codes[..., 0], codes[..., 1]], names="r,i")
    with h5py.File(folder / "b.h5", "w") as file:
        file.create_dataset("I", data=values.real, compression="gzip")
        file["Q"] = values.imag

    fields = {"core:datatype": "cu8", "core:version": "1.0.0", "core:sample_rate": 2}
    fields |= {"core:dataset": "frames.bin", "spatial:channel_index": 0, "core:num_channels": 2}
    points = [{"point": [0, 0.1, 0]}, {"point": [0, -0.1, 0]}]
    segment = {"core:frequency": 1e9, "spatial:phase_offset": 9, "spatial:element_geometry": points}
    spatial = [
        segment | {"core:sample_start": n, "core:global_index": n + n // 8 * 2}
        for n in range(0, 24, 2)
    ]
    stamped = [
        {"core:sample_start": n, "core:datetime": f"2024-01-01T00:00:{n // 2 + n // 8:02}Z"}
        for n in range(0, 24, 2)
    ]
    documents = {"spatial": (fields, spatial), "stamped": (fields, stamped)}
    for n in 0, 1:
        documents[f"ch{n}"] = fields | {"core:num_channels": 1, "spatial:channel_index": n}, stamped
    for name, first in ("early", 0), ("late", 3):
        counted = [{"core:sample_start": 0, "core:global_index": first}]
        counted += [{"core:sample_start": 12 - first, "core:global_index": 18}]
        documents[name] = fields | {"core:num_channels": 1, "core:offset": 0}, counted
    for name, (stated, captures) in documents.items():
        text = json.dumps({"global": stated, "captures": captures})
        (folder / f"{name}.sigmf-meta").write_text(text)
    bare = {"core:version": "1.0.0", "core:streams": [["ch1", ""], ["ch0", ""]]}
    text = json.dumps(bare | {"spatial:element_geometry": points})
    (folder / "bare.sigmf-collection").write_text(text)


def some_layout(content):
    """Raw samples have no structure of their own, so their content chooses the options."""
    chance = random.Random(content)
    axes = chance.sample(
        ["chains", "snapshots", "iq", "beams", "sweeps"][: chance.randint(2, 5)], 2
    )
    axes += chance.sample(
        [*sorted({"iq", "beams", "chains", "snapshots"} - {*axes})], chance.randint(0, 2)
    )
    choices = {
        "axes": [",".join(axes)],
        "datatype": ["ci16", "cu8", "cf32_be", "ci32"],
        "snapshots": [1, 2, 4],
        "header_bytes": [0, 1, 8, 2**40],
        "frame_samples": [1, 2, 3, 6, 2**40],
        "frame_header_bytes": [0, 3, 8],
        "iq_pairs": [True],
    }
    return {
        name: chance.choice(values) for name, values in choices.items() if chance.random() < 0.5
    }


def read_forked(path, variable, hdf5):
    """As `isolated.read_isolated`, without the second that a new interpreter takes to start."""
    with tempfile.TemporaryFile() as copies, tempfile.TemporaryFile() as said:
        if (child := os.fork()) == 0:
            try:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(5)
                for crash in signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE:
                    signal.signal(crash, signal.SIG_DFL)
                warnings.simplefilter("ignore")
                said.write(json.dumps(isolated.copy(str(path), variable, hdf5, copies)).encode())
                said.flush()
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        said.seek(0)  # no JSON there is a ValueError, as a refusal or a crash should be
        return isolated.placed(json.load(said), mapped.map_file(path), mapped.region_of(copies))


class Target:
    def __init__(self, name, folder):
        write_samples(folder)
        write_foreign(folder)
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
            calibrated = files.apply_calibration(path, hints.get("plan", PLAN))
            assert np.isfinite(calibrated.model.network.effective).all()
        elif path.name == "positions.csv":
            assert np.isfinite(named.read_positions(path, metres=True)).all()
        elif path.name == "network.csv":
            assert np.isfinite(named.read_network(path, 4)).all()
        elif path.name == "paths.csv":
            assert len({len(column) for column in named.read_paths(path).values()}) == 1
        elif self.name == "plan":
            plan = files.read_plan(path)
            if plan.beams * plan.antennas < 10_000:
                assert np.isfinite(plan.model.network.effective).all()
                files.write_plan(self.folder / "again.json", plan)
                assert files.read_plan(self.folder / "again.json") == plan
        elif hints is None:
            assert np.isfinite(weights.read_phases(path, 2)).all()
        else:
            hints = some_layout(path.read_bytes()) if hints == "layout" else hints
            hints = {"plan": PLAN} | hints
            beside = [self.folder / hints.pop("beside")] if "beside" in hints else []
            recording = files.open_recording([path, *beside], **hints)
            sweeps = list(recording.correlations())
            assert len(sweeps) == recording.sweeps > 0
            assert recording.times is None or np.isfinite(recording.times).all()
            matrices = recording.average(remove_dc="holds" not in hints).matrices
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
        choice.read_isolated = read_forked
        arguments = [sys.argv[0], str(corpus), *sys.argv[2:]]
        check = atheris.instrument_func(lambda data: target.accepts(data) and None)
        atheris.Setup(arguments, check, custom_mutator=either_mutator)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
