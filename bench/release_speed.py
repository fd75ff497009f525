"""Time `estimate` beside another build of hscm, on the same sweeps.

python -m bench.release_speed FOLDER    # a built checkout, such as that of 0.2.0
"""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from bench.mixed_trials import EFFECTS, LINE, PANEL, SNAPSHOTS, draws

_TRIALS = 31
_CASES = {"plain": (), "errors": ("errors",), "every effect": EFFECTS}
_TIMER = """
import pickle, sys, time, hscm
plan = hscm.Plan(64, 4) if sys.argv[1] == "line" else hscm.Plan.panel((8, 16), (4, 4))
for matrices, snapshots in pickle.load(sys.stdin.buffer):
    sweep = hscm.Correlations(matrices, snapshots)
    start = time.process_time()
    hscm.estimate(plan, sweep)
    print(time.process_time() - start)
"""


def median_seconds(folder: Path, kind: str, sweeps: bytes) -> float:
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [sys.executable, "-c", _TIMER, kind]
        times = subprocess.check_output(command, input=sweeps, env=environment, cwd=elsewhere)
    return float(np.median([float(each) for each in times.split()]))


def main(other: Path) -> None:
    for plan in LINE, PANEL:
        for name, effects in _CASES.items():
            drawn = [(sweep.matrices, SNAPSHOTS) for _, sweep in draws(plan, _TRIALS, effects)]
            ours, theirs = (
                median_seconds(folder, plan.kind, pickle.dumps(drawn))
                for folder in (Path(__file__).parents[1], other.resolve())
            )
            print(f"{plan.kind}, {name}: {1e3 * ours:.2f} ms, {theirs / ours:.1f}x", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
