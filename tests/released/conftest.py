"""What release 0.1.0 gave its users must keep working. `record.py` wrote what these tests read."""

import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stored():
    """The folder of files that the release wrote."""
    return Path(__file__).parent / "files"


@pytest.fixture(scope="session")
def released():
    return json.loads(Path(__file__).with_name("interface.json").read_text())
