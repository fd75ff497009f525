"""What each release gave its users must keep working. `record.py` wrote what these tests read."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import pytest

HERE = Path(__file__).parent


class Release(NamedTuple):
    version: str
    commit: str
    format: int  # the newest version of its files and of its HIL protocol
    stages: int  # in its default HIL check
    leeway: float  # standard errors by which a better estimator may move its angles

    @property
    def folder(self):
        return HERE / self.version


RELEASES = [Release("0.1.0", "00eaac4", 1, 92, 0.25), Release("0.2.0", "210139d", 2, 142, 1)]


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.version)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def stored(release):
    """The folder of files that the release wrote."""
    return release.folder / "files"


@pytest.fixture(scope="session")
def released(release):
    return json.loads((release.folder / "interface.json").read_text())


@pytest.fixture(scope="session")
def surface():
    return SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))
