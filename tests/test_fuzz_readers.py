import random
import runpy

import pytest


@pytest.mark.parametrize(
    ("name", "runs"), [("capture", 1000), ("matlab", 3), ("plan", 300), ("calibration", 300)]
)
def test_a_damaged_file_is_read_or_refused(root, tmp_path, name, runs):
    fuzzer = runpy.run_path(str(root / "tests" / "fuzz" / "readers.py"))
    target, chance = fuzzer["Target"](name, tmp_path), random.Random(1)
    assert all(map(target.accepts, target.seeds))
    outcomes = [
        target.accepts(fuzzer["mutate"](chance.choice(target.seeds), chance)) for _ in range(runs)
    ]
    assert not all(outcomes)
