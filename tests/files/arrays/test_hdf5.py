import sys
from pathlib import Path

import h5py
import numpy as np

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
