"""`hscm estimate` on large files in the page cache: speed, memory and growth."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import hscm
from hscm.files.storage.text import MAX_TEXT_BYTES

ANGLES = [-31.3, 7.7, 42.1]
PLAN_FLAGS = ("--antennas", 64, "--chains", 4)
# A child's peak counts the memory of the process that forked it, so a small one starts it.
LAUNCHER = """
import resource, subprocess, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "hscm", *sys.argv[1:]], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def exact_sweep(snapshots):
    """A sweep in int16 whose correlations are the scene's own.

    A large file repeats one sweep. Its noise would not average away, and the fit would chase it.
    """
    plan = hscm.Plan(64, 4)
    samples = hscm.simulate(plan, ANGLES, 0, snapshots, seed=1)
    arrivals = np.exp(2j * np.pi * np.outer(plan.positions[:, 1], np.sin(np.radians(ANGLES))))
    inputs = plan.network.conj() @ np.hstack([arrivals, np.eye(64)])
    wanted = np.linalg.cholesky(inputs @ inputs.conj().swapaxes(1, 2))
    drawn = np.linalg.cholesky(hscm.correlate(samples).matrices)
    samples = (wanted @ np.linalg.inv(drawn) * 300).astype(np.complex64) @ samples
    return np.rint(samples[..., None].view(np.float32)).astype(np.int16)


def launch(*arguments, folder, stdin=None):
    """Check each sweep's angles. Return the sweeps, the seconds and the most MiB resident."""
    cached = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder)}  # as installed
    command = [sys.executable, "-c", LAUNCHER, "estimate", *map(str, arguments), "--json"]
    done = subprocess.run(
        command, stdin=stdin, stdout=subprocess.PIPE, check=True, env=os.environ | cached
    )
    *results, usage = done.stdout.splitlines()
    for result in results:
        np.testing.assert_allclose(json.loads(result)["angles"], ANGLES, atol=0.05)
    seconds, kibibytes = map(float, usage.split())
    return len(results), seconds, kibibytes / 1024


def measure(folder, snapshots, sizes):
    """For each size: the bytes, the best seconds with start-up, and the most MiB resident.

    The sizes run in alternation, so that all meet the same load.
    """
    plan, sweep, files = hscm.Plan(64, 4), exact_sweep(snapshots), {}
    for size in sizes:
        sweeps = np.broadcast_to(sweep, (-(-size // sweep.nbytes), *sweep.shape))
        files[sweeps.nbytes] = folder / f"{size}.sigmf-meta"
        hscm.files.write_recording(files[sweeps.nbytes], plan, sweeps)
    flags = "--average", "--no-checksum"
    runs = [[launch(path, *flags, folder=folder) for path in files.values()] for _ in range(7)]
    for path in files.values():
        path.with_suffix(".sigmf-data").unlink()
    _, seconds, memory = np.transpose(runs)
    return list(zip(files, seconds.min(1), memory.max(1), strict=True))


@pytest.mark.parametrize("snapshots", [200, 1000, 5000, 500_000])
def test_two_gibibytes_stream_in_little_memory(tmp_path, report, snapshots):
    runs = measure(tmp_path, snapshots, [2**29, 2**30, 2**31])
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


def test_eight_gibibytes_stream_from_a_file_and_through_a_pipe(tmp_path, report):
    sweep = hscm.simulate(hscm.Plan(64, 4), ANGLES, 0, 20_000, seed=1, adc_bits=12)
    frames, count = sweep.swapaxes(1, 2).tobytes(), -(-(2**33) // sweep.nbytes)
    path, flags = tmp_path / "rec.ci16", (*PLAN_FLAGS, "--snapshots", 20_000)
    try:
        with path.open("wb") as file:
            file.writelines([frames] * count)
        runs = {"a file": launch(path, *flags, folder=tmp_path)}
        with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as radio:
            piped = "-", "--datatype", "ci16", *flags
            runs["a pipe"] = launch(*piped, folder=tmp_path, stdin=radio.stdout)
    finally:
        path.unlink()
    for name, (sweeps, seconds, memory) in runs.items():
        report(f"8 GiB from {name}: {sweeps} sweeps in {seconds:.1f} s, {memory:.0f} MiB resident")
        assert sweeps == count
        assert memory < 200


@pytest.mark.parametrize("cells", ["digits", "complex"])
def test_a_table_at_the_size_limit_fits_a_gibibyte(tmp_path, report, cells):
    """The shortest cells give the most numbers for the bytes."""
    sweep = hscm.simulate(hscm.Plan(64, 4), ANGLES, 0, 1000, seed=1)
    parts = np.stack([sweep.real, sweep.imag], -1).swapaxes(1, 2).reshape(-1, 8)
    rows = np.rint(1.5 * parts / parts.std()).astype(int).tolist()
    spelling = ",".join(["{},{}" if cells == "digits" else "{}{:+}j"] * 4) + "\n"
    text = "".join(spelling.format(*row) for row in rows)
    path = tmp_path / "rec.csv"
    path.write_text(text * (MAX_TEXT_BYTES // len(text)))
    flags = (*PLAN_FLAGS, "--snapshots", 1000, "--average", "--sources", 3)
    _, seconds, memory = launch(path, *flags, folder=tmp_path)
    path.unlink()
    report(f"256 MiB of CSV, {cells}: {seconds:.0f} s, {memory:.0f} MiB resident")
    assert memory < 1024
