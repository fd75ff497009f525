import numpy as np
import scipy.io

FLAGS = "--antennas 16 --chains 4"


def test_matlab_variables_and_fields(same, cli, values):
    content = {"note": "text", "fs": 1e6, "noise": np.ones(9), "run": {"iq": values.T, "n": 1}}
    scipy.io.savemat("rec.mat", content, do_compression=True)
    cli.fails(f"estimate rec.mat {FLAGS}", r"'noise' \(1, 9\), 'run.iq' .*--variable")
    same(f"rec.mat {FLAGS} --variable run.iq")
