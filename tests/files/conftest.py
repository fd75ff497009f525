import json
import tempfile

import numpy as np
import pytest

import hscm
from hscm.files.arrays import isolated
from hscm.files.storage import mapped


@pytest.fixture(scope="session")
def codes():
    """One sweep of Plan(16, 4), with sources at -20 and 33 degrees. It fits every sample type."""
    return hscm.simulate(hscm.Plan(16, 4), [-20, 33], 5, 50, seed=1, adc_bits=8, backoff_db=12)


@pytest.fixture(scope="session")
def values(codes):
    return codes @ [1, 1j] / 32768


@pytest.fixture
def same(cli, codes):
    """same(arguments): `hscm estimate` finds in a file what the library finds in `codes`."""
    expected = hscm.estimate(hscm.Plan(16, 4), hscm.correlate(codes))

    def check(arguments):
        found = cli.json(f"estimate {arguments}")
        np.testing.assert_allclose(found["angles"], [-20, 33], atol=0.3)
        np.testing.assert_allclose(found["angles"], expected.angles, atol=1e-5)
        np.testing.assert_allclose(found["powers"], expected.powers, rtol=1e-5)

    return check


@pytest.fixture
def in_this_process(monkeypatch):
    """For MATLAB and HDF5 files that are sound, since a process for each takes a second."""

    def read(path, variable, hdf5):
        with tempfile.TemporaryFile() as copies:
            places = json.loads(json.dumps(isolated.copy(str(path), variable, hdf5, copies)))
            return isolated.placed(places, mapped.map_file(path), mapped.region_of(copies))

    monkeypatch.setattr("hscm.files.formats.choice.read_isolated", read)
