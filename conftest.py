"""Fixtures for the tests, the benchmarks and the examples in docstrings."""

import os
from collections.abc import Callable
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_file() -> Callable[[str], Path]:
    """data_file(name): a file of the folder $HSCM_DATA. Skips without it, or fails under CI."""
    root = Path(__file__).parent
    folder = root / (os.environ.get("HSCM_DATA") or root.parent / "shared" / "data")

    def find(name: str) -> Path:
        if not (folder / name).is_file():
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop(f"{name} is not in {folder}: set HSCM_DATA, and see docs/test-data.md")
        return folder / name

    return find


@pytest.fixture(autouse=True)
def _scratch_folder(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    """The examples in docstrings write their files in a temporary folder."""
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
