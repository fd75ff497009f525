import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hscm
from hscm.cli import main
from hscm.hil import toolchains


@pytest.fixture(scope="session")
def need_target():
    """need_target(name): skips without the target's tools, or fails under CI."""

    def check(name):
        if advice := toolchains.missing_tools(name):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)

    return check


@pytest.fixture(scope="session")
def shell():
    """shell(script, folder): what the script prints. It must succeed."""

    def run(script, folder):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        done = subprocess.run(
            ["bash", "-ec", script],
            cwd=folder,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
        return done.stdout

    return run


@pytest.fixture(scope="session")
def documented(root):
    """documented(page, heading): the code blocks under a heading of a page in docs/."""

    def blocks(page, heading):
        sections = re.split(r"^##+ ", (root / "docs" / page).read_text(), flags=re.M)
        (section,) = (text for text in sections if text.startswith(f"{heading}\n"))
        return re.findall(r"^```\w*\n(.*?)^```$", section, re.M | re.S)

    return blocks


@pytest.fixture
def hil(capsys):
    """hil(*arguments): the exit status of `hscm hil`, its output and its errors."""
    return lambda *arguments: (main(["hil", *map(str, arguments)]), *capsys.readouterr())


@pytest.fixture(scope="session")
def small_sweep():
    """A plan, and Q15 samples of a source at 20 degrees."""
    plan = hscm.Plan(4, 2)
    return plan, hscm.simulate(plan, [20], 10, 150, seed=1, adc_bits=12)
