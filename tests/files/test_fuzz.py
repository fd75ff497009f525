import random
import runpy

import pytest

RUNS = {"capture": 600, "matlab": 3, "plan": 300, "calibration": 300}
RUNS |= dict.fromkeys(("csv", "matrices", "segments", "wav", "kraken", "raw", "table"), 200)


@pytest.mark.parametrize(("name", "runs"), RUNS.items())
def test_a_damaged_file_is_read_or_refused(root, tmp_path, name, runs):
    fuzzer = runpy.run_path(str(root / "tests" / "fuzz" / "readers.py"))
    target, chance = fuzzer["Target"](name, tmp_path), random.Random(1)
    assert name == "raw" or all(map(target.accepts, target.seeds))  # raw draws its options
    outcomes = [
        target.accepts(fuzzer["mutate"](chance.choice(target.seeds), chance)) for _ in range(runs)
    ]
    assert not all(outcomes)
    assert name == "matlab" or any(outcomes)
