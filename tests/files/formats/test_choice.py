"""The same numbers give the same angles and powers in every container, class and layout."""

import json
import shutil
import struct
import wave
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

import hscm
from hscm import files

PLAN = hscm.Plan(16, 4)
CODES = hscm.simulate(PLAN, [-20, 33], 5, 50, seed=1, adc_bits=8, backoff_db=12)  # fit every type
VALUES = CODES @ [1, 1j] / 32768
FRAMES = CODES.swapaxes(1, 2).reshape(-1, 4, 2)  # (samples, chains, iq)
COLUMNS = FRAMES @ [1, 1j] / 32768
PAIRS = np.rec.fromarrays(np.moveaxis(CODES, 3, 0), names="real,imag")
EXPECTED = hscm.estimate(PLAN, hscm.correlate(CODES))
MATRICES = np.einsum("qak,qbk->qab", VALUES, VALUES.conj()) / 50


pytestmark = pytest.mark.usefixtures("in_this_process")


def saved(write):
    """Turn write(name, ...) into a function that also returns the name."""

    def save(name, *arguments, **options):
        write(name, *arguments, **options)
        return name

    return save


npy, npz, mat, text = map(saved, (np.save, np.savez, scipy.io.savemat, np.savetxt))
wav = saved(lambda name, frames: scipy.io.wavfile.write(name, 48000, frames.reshape(350, -1)))
ours = saved(lambda name, samples: files.write_recording(name, PLAN, samples))


@saved
def raw(name, *parts):
    Path(name).write_bytes(b"".join(p if isinstance(p, bytes) else p.tobytes() for p in parts))


def hdf5(name, datasets, classes=None, **options):
    with h5py.File(name, "w", userblock_size=512 if classes else None) as file:
        for key, values in datasets.items():
            dataset = file.create_dataset(key, data=values.T if classes else values, **options)
            if classes:
                dataset.attrs["MATLAB_class"] = np.bytes_(classes[key])
    if classes:
        with Path(name).open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return name


def each_chain(write):
    return " ".join(write(f"rx{chain}", chain) for chain in range(4))


def renamed(name):
    return shutil.move(name, "capture.dat")


def in_pairs(values):
    """I0 I1 Q0 Q1, along the last axis before that of (I, Q)."""
    return values.reshape(-1, 2, 2).swapaxes(1, 2)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(name, matlab_class, shape, *content, complex=False):
    """A variable of a level 5 MAT-file, as its specification lays it out."""
    flags = element(6, struct.pack("<II", matlab_class | 0x800 * complex, 0))
    sizes = element(5, np.array(shape, "<i4").tobytes()) if shape else b""
    return element(14, flags + sizes + element(1, name) + b"".join(content))


def int16_parts(name, matlab_class):
    parts = [element(3, CODES[..., part].tobytes("F")) for part in (0, 1)]
    return matrix(name, matlab_class, CODES.shape[:3], *parts, complex=True)


def in_struct(field):
    names = element(5, struct.pack("<i", 8)) + element(1, b"iq".ljust(8, b"\0"))
    return matrix(b"run", 2, (1, 1), names, field)


MAT = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
INT16 = 10
STRING = matrix(
    b"note",
    17,
    (),
    element(1, b"MCOS"),
    element(1, b"string"),
    matrix(b"", 13, (6, 1), element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))),
)
WORKSPACE = matrix(b"", 9, (1, 64), element(2, bytes(64)))  # where MATLAB keeps such objects


def wav24(name):
    with wave.open(name, "wb") as file:
        file.setparams((8, 3, 48000, 0, "NONE", ""))
        file.writeframes(
            (FRAMES.astype("<i4", "C") << 16).view("u1").reshape(-1, 4)[:, 1:].tobytes()
        )
    return name


def rf64(name):
    sizes = b"ds64" + struct.pack("<IQQQI", 28, 0, FRAMES.nbytes, 350, 0)
    extensible = struct.pack("<IHHIIHHHHIH14x", 40, 0xFFFE, 8, 48000, 0, 16, 16, 22, 16, 0, 1)
    head = b"RF64\xff\xff\xff\xffWAVE" + sizes + b"fmt " + extensible + b"auxi\3\0\0\0abc\0"
    return raw(name, head, b"data\xff\xff\xff\xff", FRAMES, b"LIST\4\0\0\0INFO")


def cells(spell, delimiter=",", header=""):
    rows = [delimiter.join(map(spell, row)) + "\n" for row in COLUMNS.tolist()]
    return raw("a.csv", "".join([header, *rows]).encode())


def cell_array(*arrays):
    holder = np.empty(len(arrays), object)
    holder[:] = arrays
    return holder


PLANAR = FRAMES.swapaxes(0, 1)
CHIRPS = [block.swapaxes(0, 1) for block in np.split(FRAMES, 25)]  # 14 samples, across the beams
BY_CHAIN = "--axes chains,snapshots"
LAYOUTS = {
    **{
        s: lambda s=s: ours(f"a{s}", CODES)
        for s in (".sigmf", ".npy", ".npz", ".mat", ".csv", ".ci16")
    },
    "npy of Python's integers": lambda: npy("a.npy", CODES.astype(np.int64)),
    "npy of records": lambda: npy("a.npy", PAIRS),
    "npy with spare axes": lambda: npy("a.npy", VALUES[None, :, None, ..., None]),
    "npy with spare axes, named": lambda: (
        npy("a.npy", VALUES.T[None]) + " --axes snapshots,chains,beams"
    ),
    "npy without its last axis": lambda: (
        npy("a.npy", VALUES) + " --axes beams,chains,snapshots,sweeps"
    ),
    "npy for each chain": lambda: each_chain(lambda n, c: npy(f"{n}.npy", VALUES[:, c])),
    "npy for two chains": lambda: f"{npy('a.npy', VALUES[:, :2])} {npy('b.npy', VALUES[:, 2:])}",
    "npy by its content": lambda: renamed(npy("a.npy", VALUES)),
    "npz of I and Q": lambda: npz(
        "a.npz", adc_q=CODES[..., 1], adc_i=CODES[..., 0], note=["a", "b"]
    ),
    "npz of chains": lambda: npz("a.npz", *PLANAR) + " --variable arr_0,arr_1,arr_2,arr_3",
    "npz by its content": lambda: renamed(npz("a.npz", VALUES)),
    "mat of I and Q": lambda: (
        mat("a.mat", {"a": VALUES.real, "b": VALUES.imag}) + " --variable a,b"
    ),
    "mat for each chain": lambda: each_chain(lambda n, c: mat(f"{n}.mat", {"x": COLUMNS[:, c]})),
    "mat of cells": lambda: (
        mat("a.mat", {"c": cell_array(*COLUMNS.T)}) + " --variable c{1},c{2},c{3},c{4}"
    ),
    "mat, complex int16": lambda: raw("a.mat", MAT, int16_parts(b"x", INT16)),
    "mat, complex int16 in a struct": lambda: raw("a.mat", MAT, in_struct(int16_parts(b"", INT16))),
    "mat with a string": lambda: raw("a.mat", MAT, STRING, int16_parts(b"x", INT16), WORKSPACE),
    "mat by its content": lambda: renamed(mat("a.mat", {"x": VALUES})),
    "mat v7.3, complex int16": lambda: hdf5(
        "a.mat",
        {"run/x": PAIRS, "day": np.ones((1, 6), "u4")},
        {"run/x": "int16", "day": "datetime"},
    ),
    "HDF5": lambda: hdf5("a.h5", {"iq": VALUES}),
    "HDF5, compressed": lambda: hdf5("a.h5", {"iq": CODES.astype(">i2")}, compression="gzip"),
    "HDF5 of I and Q": lambda: hdf5("a.h5", {"rx/re": COLUMNS.real, "rx/im": COLUMNS.imag}),
    "HDF5 by its path": lambda: (
        hdf5("a.h5", {"rx/iq": PAIRS, "t": np.ones(9)}) + " --variable /rx/iq"
    ),
    "HDF5 for each chain": lambda: each_chain(lambda n, c: hdf5(f"{n}.h5", {"x": CODES[:, c]})),
    "HDF5 by its content": lambda: renamed(hdf5("a.h5", {"iq": VALUES})),
    "WAV": lambda: wav("a.wav", FRAMES),
    "WAV of 8 bits": lambda: wav("a.wav", ((FRAMES >> 8) + 128).astype("u1")),
    "WAV of 24 bits": lambda: wav24("a.wav"),
    "WAV of 32 bits": lambda: wav("a.wav", FRAMES.astype("i4") << 16),
    "WAV of floats": lambda: wav("a.wav", (FRAMES / 32768).astype("f4")),
    "WAV as RF64": lambda: rf64("a.wav"),
    "WAV for each chain": lambda: each_chain(lambda n, c: wav(f"{n}.wav", FRAMES[:, c])),
    "WAV by its content": lambda: renamed(wav("a.wav", FRAMES)),
    "CSV of NumPy's complex cells": lambda: text("a.csv", COLUMNS, delimiter=","),
    "CSV of those with spaces": lambda: text("a.txt", COLUMNS),
    "CSV of MATLAB's": lambda: cells(
        lambda z: f"{z.real} {z.imag:+}i".replace(" +", " + "), ",", "a,b,c,d\n"
    ),
    "CSV of pandas'": lambda: cells(str, ",", "0,1,2,3\n"),
    "CSV of decimal commas": lambda: cells(lambda z: str(z).replace(".", ","), ";"),
    "CSV with a row for each chain": lambda: (
        f"{text('a.csv', COLUMNS.T, delimiter=',')} {BY_CHAIN}"
    ),
    "CSV for each chain": lambda: each_chain(lambda n, c: text(f"{n}.csv", COLUMNS[:, c])),
    "CSV by its content": lambda: renamed(ours("a.csv", CODES)),
    "SigMF by its content": lambda: renamed(ours("a.sigmf", CODES)),
    "raw channels in turn": lambda: f"{raw('a.ci16', PLANAR)} {BY_CHAIN}",
    "raw beams of channels": lambda: raw("a.ci16", CODES) + " --axes beams,chains,snapshots",
    "raw, all I and then all Q": lambda: raw("a.ci16", FRAMES.T) + " --axes iq,chains,snapshots",
    "raw after a header": lambda: raw("a.ci16", b"RIFF1234WAVE!", FRAMES) + " --header-bytes 13",
    "raw frames with headers": lambda: (
        raw("a.ci16", b"file", *(b"frame" + chirp.tobytes() for chirp in CHIRPS))
        + f" {BY_CHAIN} --header-bytes 4 --frame-header-bytes 5 --frame-samples 14"
    ),
    "raw for each chain, with headers": lambda: (
        each_chain(lambda n, c: raw(f"{n}.ci16", *(b"!" + beam.tobytes() for beam in CODES[:, c])))
        + " --frame-header-bytes 1 --frame-samples 50"
    ),
    "DCA1000 on two lanes": lambda: (
        f"{raw('a.ci16', *map(in_pairs, CHIRPS))} {BY_CHAIN} --frame-samples 14 --iq-pairs"
    ),
    "DCA1000 on four lanes": lambda: (
        raw("a.ci16", FRAMES.swapaxes(1, 2)) + " --axes snapshots,iq,chains"
    ),
    "raw pairs of chains": lambda: raw("a.ci16", in_pairs(FRAMES)) + " --iq-pairs",
    "raw pairs for each chain": lambda: (
        each_chain(lambda n, c: raw(f"{n}.ci16", in_pairs(FRAMES[:, c]))) + " --iq-pairs"
    ),
    **{
        f"correlations {how}": lambda write=write: f"{write()} --holds correlations --snapshots 50"
        for how, write in {
            "in npy": lambda: npy("a.npy", MATRICES),
            "in MATLAB's order": lambda: mat("a.mat", {"R": np.moveaxis(MATRICES, 0, 2)}),
            "in CSV": lambda: text("a.csv", MATRICES.reshape(-1, 4), delimiter=","),
        }.items()
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_sweep_gives_the_same_angles_and_powers(cli, layout):
    found = cli.json(f"estimate {LAYOUTS[layout]()} --antennas 16 --chains 4")
    np.testing.assert_allclose(found["angles"], [-20, 33], atol=0.3)
    np.testing.assert_allclose(found["angles"], EXPECTED.angles, atol=1e-4)
    np.testing.assert_allclose(found["powers"], EXPECTED.powers, rtol=1e-4)


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name.startswith(("raw", "HDF5"))])
def test_windows_of_any_size_give_the_same_result(cli, monkeypatch, layout):
    command = f"estimate {LAYOUTS[layout]()} --antennas 16 --chains 4"
    monkeypatch.setattr("hscm.files.storage.strided._REACH_BYTES", 96)
    monkeypatch.setattr("hscm.files.storage.mapped._AHEAD_BYTES", 0)
    monkeypatch.setattr("hscm.files.arrays.hdf5._PIECE_BYTES", 96)
    monkeypatch.setattr("hscm.files.sweeps.summing.BLOCK_BYTES", 16 * 23)
    np.testing.assert_allclose(cli.json(command)["powers"], EXPECTED.powers, rtol=1e-4)


@pytest.mark.parametrize("nest", [lambda field: field, in_struct], ids=["alone", "in a struct"])
def test_whole_doubles_that_matlab_stores_as_int16_stay_doubles(cli, nest):
    doubles = matrix(b"x", 6, CODES.shape, element(3, CODES.tobytes("F")))
    found = cli.json(f"estimate {raw('a.mat', MAT, nest(doubles))} --antennas 16")
    np.testing.assert_allclose(found["powers"], EXPECTED.powers * 32768**2, rtol=1e-4)


def test_one_code_past_int16_does_not_change_a_tables_scale(cli):
    rows = FRAMES.reshape(-1, 8).astype(int)
    powers = []
    for rows[0, 0] in 32767, 32768:
        name = text("a.csv", rows, "%d", ",")
        powers.append(cli.json(f"estimate {name} --antennas 16 --chains 4 --sources 2")["powers"])
    np.testing.assert_allclose(*powers, rtol=1e-4)


@pytest.mark.parametrize(
    ("plan", "flags"),
    [
        (hscm.Plan(4, 4, beam_angles=[0]), "--antennas 4 --chains 4 --beam-angles 0"),
        (hscm.Plan(4, 1), "--antennas 4 --chains 1"),
    ],
    ids=["no beams", "no chains"],
)
def test_an_axis_of_length_one_may_be_absent(cli, plan, flags):
    sweeps = np.squeeze([hscm.simulate(plan, [angle], 20, 99, seed=1) for angle in (10, 20, 30)])
    middle = "chains" if plan.beams == 1 else "beams"
    for arguments in (
        npy("a.npy", sweeps),
        f"{npy('b.npy', sweeps.T)} --axes snapshots,{middle},sweeps",
    ):
        printed = cli(f"estimate {arguments} {flags} --sources 1 --json").splitlines()
        angles = [json.loads(line)["angles"][0] for line in printed]
        np.testing.assert_allclose(angles, [10, 20, 30], atol=1.5)
    cli(f"estimate b.npy {flags} --average")
    assert "99 sweeps of 3 snapshots" in cli.warnings
