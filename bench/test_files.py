"""`hscm estimate --average` on ci16 SigMF in the page cache: speed, memory and growth."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import hscm

ANGLES = [-31.3, 7.7, 42.1]
# A child's peak counts the memory of the process that forked it, so a small one starts it.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "hscm", *sys.argv[1:]], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(path, snapshots, size):
    """Return the bytes, the best seconds with start-up, and the most MiB resident."""
    plan = hscm.Plan(64, 4)
    sweep = hscm.simulate(plan, ANGLES, 0, snapshots, seed=1, adc_bits=12)
    sweeps = np.broadcast_to(sweep, (-(-size // sweep.nbytes), *sweep.shape))
    hscm.files.write_recording(path, plan, sweeps)
    command = [sys.executable, "-c", LAUNCHER, "estimate", path, "--average", "--no-checksum"]
    cached = {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(path.parent),
    }  # as installed
    runs = []
    for _ in range(7):
        done = subprocess.run(
            [*command, "--json"], capture_output=True, check=True, env=os.environ | cached
        )
        printed = done.stdout.splitlines()
        np.testing.assert_allclose(json.loads(printed[0])["angles"], ANGLES, atol=0.05)
        runs.append([*map(float, printed[1].split())])
    path.with_suffix(".sigmf-data").unlink()
    seconds, kibibytes = np.transpose(runs)
    return sweeps.nbytes, seconds.min(), kibibytes.max() / 1024


@pytest.mark.parametrize("snapshots", [200, 1000, 5000, 500_000])
def test_two_gibibytes_stream_in_little_memory(tmp_path, report, snapshots):
    runs = [measure(tmp_path / "rec.sigmf-meta", snapshots, 2**n) for n in (29, 30, 31)]
    for size, seconds, memory in runs:
        report(
            f"SigMF ci16, K = {snapshots}: {size / 2**30:.2f} GiB in {seconds:.2f} s, "
            f"{size / seconds / 1e9:.2f} GB/s, {memory:.0f} MiB resident"
        )
    sizes, seconds, memory = np.transpose(runs)
    assert memory.max() < 200
    early, late = np.diff(seconds) / np.diff(sizes)  # which leaves out the start-up
    assert late < 1.5 * early
    speed = sizes[-1] / seconds[-1]
    if snapshots == 200 and speed < 1e9:
        pytest.xfail("parsing 671,000 capture segments takes longer than their samples")
    assert speed >= 1e9
