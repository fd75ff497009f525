import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

FLAGS = "--antennas 16 --chains 4"


def test_matlab_v73(same, cli, monkeypatch, values):
    with h5py.File("rec.mat", "w", userblock_size=512) as file:
        pairs = np.rec.fromarrays([values.T.real, values.T.imag], names="real,imag")
        file.create_dataset("x", data=pairs, compression="gzip").attrs["MATLAB_class"] = b"double"
        file.create_dataset("note", data=np.ones((9, 1), "u2")).attrs["MATLAB_class"] = b"char"
    with Path("rec.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    same(f"rec.mat {FLAGS} --axes beams,chains,snapshots")
    monkeypatch.setitem(sys.modules, "h5py", None)
    cli.fails(f"estimate rec.mat {FLAGS}", "pip install h5py")


def virtual(file, name, values, source, dataset):
    layout = h5py.VirtualLayout(values.shape, values.dtype)
    layout[:] = h5py.VirtualSource(source, dataset, values.shape)
    file.create_virtual_dataset(name, layout)


@pytest.fixture
def linked(cli, in_this_process, values):
    with h5py.File("other.h5", "w") as file:
        file["pad"], file["x"] = np.ones(99), values
    with h5py.File("a.h5", "w") as file:
        file["run.1/iq"] = values
        file["second"], file["twin"] = file["run.1/iq"], file["run.1"]
        file["latest"], file["run.1/up"] = h5py.SoftLink("/run.1"), file["/"]
        file["outside"] = h5py.ExternalLink("other.h5", "/x")
        virtual(file, "here", values, ".", "run.1/iq")
        virtual(file, "there", values, "other.h5", "x")
        file["log"] = np.rec.fromarrays([values.real, values.real, values.imag], names="t,a,b")
        file["dangling"], file["loop"] = h5py.SoftLink("/gone"), h5py.SoftLink("/loop")
        file["lost"] = h5py.ExternalLink("gone.h5", "/x")
        virtual(file, "hollow", values, "gone.h5", "x")
        file.create_dataset("raw", (9,), "c8", external="a.bin")
        file.create_dataset("blosc", (9,), "c8", compression=32001, allow_unknown_filter=True)
    return f"a.h5 {FLAGS}"


def test_a_dataset_is_read_by_any_of_its_names(same, linked):
    same(linked)
    for name in [
        "second",
        "twin/iq",
        "/latest/iq",
        "run.1/up/second",
        "outside",
        "here",
        "there",
        "log.a,log.b",
    ]:
        same(f"{linked} --variable {name}")


def test_what_is_not_read_is_refused_for_its_cause(cli, linked):
    for name, cause in {
        "dangling": "a link to '/gone', which is missing",
        "loop": "a link to '/loop'",
        "lost/iq": "a link to '/x' in 'gone.h5'",
        "hollow": "a virtual dataset, whose source 'x' in 'gone.h5' is missing",
        "raw": "stored in 'a.bin'",
        "blosc": "the filter 32001",
    }.items():
        cli.fails(f"estimate {linked} --variable {name}", cause)


def test_matlabs_cells_and_structs_nest_to_any_depth(same, cli, in_this_process, values):
    def classed(item, kind):
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    def references(name, *items):
        return file.create_dataset(name, data=[[item.ref for item in items]], dtype=h5py.ref_dtype)

    with h5py.File("a.mat", "w") as file:
        first, second = (file.create_dataset(f"#refs#/{n}", data=values.T) for n in "ab")
        runs = classed(file.create_group("#refs#/runs"), "struct")
        references("#refs#/runs/iq", first, second)
        inner = classed(references("#refs#/inner", runs), "cell")
        classed(references("c", inner), "cell")
        classed(file.create_dataset("flags", data=np.ones((9, 1), "u1")), "logical")
    cli.fails(f"estimate a.mat {FLAGS}", r"'c\{1\}\{1\}\(1\).iq' \(7, 4, 50\)")
    same(f"a.mat {FLAGS} --variable c{{1}}{{1}}(2).iq")
    cli.fails(f"estimate a.mat {FLAGS} --variable flags", "class logical")
