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
_ROUNDS = 3  # in alternation; each sweep keeps its best time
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


def seconds(folder: Path, kind: str, sweeps: bytes) -> list[float]:
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [sys.executable, "-c", _TIMER, kind]
        times = subprocess.check_output(command, input=sweeps, env=environment, cwd=elsewhere)
    return [float(each) for each in times.split()]


def main(other: Path) -> None:
    for plan in LINE, PANEL:
        for name, effects in _CASES.items():
            drawn = [(sweep.matrices, SNAPSHOTS) for _, sweep in draws(plan, _TRIALS, effects)]
            folders, sweeps = (Path(__file__).parents[1], other.resolve()), pickle.dumps(drawn)
            rounds = [
                [seconds(each, plan.kind, sweeps) for each in folders] for _ in range(_ROUNDS)
            ]
            ours, theirs = np.median(np.min(rounds, axis=0), axis=1)
            print(f"{plan.kind}, {name}: {1e3 * ours:.2f} ms, {theirs / ours:.1f}x", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
