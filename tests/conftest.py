import json
import os
import re
import shlex
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import sigmf.schema
from hypothesis import settings

from hscm.cli import main
from hscm.hil import toolchains

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

collect_ignore = ["fuzz", "released/record.py", "released/hil_host.py"]  # programs, and no tests


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session", autouse=True)
def _trusted_schema():
    """With each recording, jsonschema would also check SigMF's schema, which takes far longer."""
    validator = jsonschema.validators.validator_for(sigmf.schema.get_schema())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(validator, "check_schema", lambda schema: None)
        yield


@pytest.fixture(scope="session")
def need():
    """need(program, debian_package): skips without the program, or fails under CI."""

    def check(program, package):
        if not shutil.which(program):
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop(f"{program} is missing: apt-get install {package}")

    return check


@pytest.fixture(scope="session")
def need_target():
    """need_target(name): skips without the target's tools, or fails under CI.

    From then on, firmware comes from the builds that the tests share.
    """
    from tests import builds  # the tests of a wheel run without it, also on Windows

    def check(name):
        if advice := toolchains.missing_tools(name):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(builds.CACHE))
        patch.setattr(toolchains, "build", builds.firmware)
        yield check


@pytest.fixture(scope="session")
def measured(data_file):
    """measured(name): the path and the contents of a recording that is not in the repository."""
    return lambda name: (data_file(name), np.load(data_file(name)))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """cli("plan --antennas 8 ..."): runs a command in a temporary folder; see `Command`."""
    monkeypatch.chdir(tmp_path)
    return Command(capsys)


class Command:
    def __init__(self, capsys):
        self._capsys = capsys
        self.warnings = ""

    def _run(self, line):
        status = main(shlex.split(line))
        return status, *self._capsys.readouterr()

    def __call__(self, line):
        status, printed, self.warnings = self._run(line)
        assert status == 0, self.warnings
        return printed

    def json(self, line):
        return json.loads(self(f"{line} --json"))

    def fails(self, line, cause):
        """The command must give one line that matches `cause`, and a non-zero exit."""
        status, printed, errors = self._run(line)
        assert (status, printed) == (1, "")
        assert re.fullmatch(f"hscm: error: .*({cause}).*\n", errors), errors
