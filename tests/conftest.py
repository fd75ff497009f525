import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def need():
    """need(program, debian_package): skips without the program, or fails under CI."""

    def check(program, package):
        if not shutil.which(program):
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop(f"{program} is missing: apt-get install {package}")

    return check


@pytest.fixture(scope="session")
def measured(root):
    """measured(name): the path and the contents of a recording that is not in the repository."""

    def load(name):
        path = root.parent / "shared" / "data" / name
        if not path.exists():
            pytest.skip(f"the measured recording {name} is not in ../shared/data")
        return path, np.load(path)

    return load
