import numpy as np
import scipy.io
import scipy.sparse

FLAGS = "--antennas 16 --chains 4"


def test_matlab_variables_and_fields(same, cli, values):
    content = {"note": "text", "fs": 1e6, "noise": np.ones(9), "run": {"iq": values.T, "n": 1}}
    scipy.io.savemat("rec.mat", content, do_compression=True)
    cli.fails(f"estimate rec.mat {FLAGS}", r"'noise' \(1, 9\), 'run.iq' .*--variable")
    same(f"rec.mat {FLAGS} --variable run.iq")


def test_a_variable_of_another_class_is_refused_as_that(cli, in_this_process):
    sparse = scipy.sparse.eye(9).tocsc()
    scipy.io.savemat("a.mat", {"x": sparse, "run": {"note": "text", "y": sparse}})
    cli.fails(f"estimate a.mat {FLAGS}", "no array of numbers; 'x' is of MATLAB's class sparse")
    cli.fails(f"estimate a.mat {FLAGS} --variable run.y", "'run.y' is of MATLAB's class sparse")
    cli.fails(f"estimate a.mat {FLAGS} --variable run.note", "class char")
