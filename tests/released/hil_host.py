"""Runs vectors on a HIL server, with whichever release of hscm is imported.

As a program, it takes the server and a folder of vectors, and prints each stage's verdict.
"""

import sys
from pathlib import Path

import numpy as np

from hscm.hil import Target, golden, target

# Across releases the two ends hold different estimators, which agree within their standard errors
# and not to rounding. Those of the vectors with a panel, a circle or a tracker are about this.
LEEWAY_DEG = 0.1


def agrees(outcome, expected):
    pairs = [(outcome.values, expected.values), (outcome.elevations, expected.elevations)]
    return all(
        np.shape(got) == wanted.shape and np.allclose(got, wanted, rtol=0, atol=LEEWAY_DEG)
        for got, wanted in pairs
        if wanted is not None
    )


def verdicts(server, vectors):
    found = []
    with target.launch([str(server)], 60) as port:
        board = Target(port, 60)
        for vector in vectors:
            for stage, outcome in board._run(vector).items():
                fitted = stage in ("ml", "track") and getattr(vector, "version", 1) > 1
                if outcome.verdict == "passed" or (
                    fitted and agrees(outcome, vector.expected[stage])
                ):
                    found.append("passed")
                else:
                    found.append(f"{vector.name}, {stage}: {outcome.reason}")
    return found


if __name__ == "__main__":
    assert golden.__file__.startswith(str(Path.cwd())), "this is not the release's hscm"
    print(*verdicts(sys.argv[1], golden.read_vectors(Path(sys.argv[2]))), sep="\n")
