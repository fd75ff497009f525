import pytest

import hscm
from hscm import files


@pytest.mark.parametrize("datatype", ["ci16", "cf32"])
@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf", ".npy", ".npz", ".mat", ".csv", "raw"])
def test_what_we_write_reads_back(same, codes, values, datatype, suffix):
    name = "rec" + suffix.replace("raw", f".{datatype}")
    files.write_recording(name, hscm.Plan(16, 4), codes if datatype == "ci16" else values)
    same(name if "sigmf" in suffix else f"{name} --antennas 16 --chains 4")
