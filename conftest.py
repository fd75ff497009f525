"""The examples in docstrings write their files in a temporary folder."""

import pytest


@pytest.fixture(autouse=True)
def _scratch_folder(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
