"""Whole sweeps on buffers that start 16 bytes into a cache line, against matmul, cherk, VOLK."""

import ctypes
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg.blas import cherk

import hscm

# chains: (antennas, snapshots). The last two are those of macro cells.
SHAPES = {4: (64, 5000), 8: (64, 5000), 16: (64, 5000), 32: (128, 1024), 64: (256, 1024)}
VECTOR_BYTES = {"avx2": 32, "avx512": 64}


@pytest.fixture(scope="module")
def peers(tmp_path_factory):
    library = tmp_path_factory.mktemp("peers") / "peers.so"
    source = Path(__file__).with_name("peers.c")
    if subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", source, "-lvolk", "-o", library]
    ).returncode:
        pytest.fail("VOLK is missing: apt-get install libvolk2-dev")
    return ctypes.CDLL(library)


def placed(array, offset):
    """A copy that starts `offset` bytes into a cache line. NumPy's large arrays start at 16."""
    raw = np.empty(array.nbytes + 64, np.uint8)
    start = (offset - raw.ctypes.data) % 64
    copy = raw[start:][: array.nbytes].view(array.dtype).reshape(array.shape)
    copy[:] = array
    return copy


def sweep(chains, level):
    antennas, snapshots = SHAPES[chains]
    plan = hscm.Plan(antennas, chains)
    if level == "full-scale":
        shape = (plan.beams, chains, snapshots, 2)
        return placed(np.random.default_rng(1).integers(-32768, 32768, shape, np.int16), 16)
    bits = 16 if level == "-15 dBFS" else None
    return placed(hscm.simulate(plan, [-31.3, 7.7, 42.1], 0, snapshots, 1, adc_bits=bits), 16)


def rivals(peers, samples):
    """Each gives the sums, right at least in the lower triangle."""
    beams, chains, snapshots = samples.shape[:3]
    sums = placed(np.zeros((beams, chains, chains), np.complex64), 0)
    beam = placed(np.zeros((chains, snapshots), np.complex64), 0)
    size = ctypes.c_size_t
    arguments = (samples.ctypes, size(beams), size(chains), snapshots, sums.ctypes, beam.ctypes)
    fixed = samples.dtype == np.int16

    def floats():  # beam by beam, so that the converted samples stay in the cache
        for block in samples:
            if fixed:
                peers.volk_convert(block.ctypes, block.size, beam.ctypes)
            yield beam if fixed else block

    def volk():
        peers.volk_sweep_q15(*arguments) if fixed else peers.volk_sweep_f32(*arguments[:-1])
        return sums

    return {
        "matmul": lambda: [x @ x.conj().T for x in floats()],
        "cherk": lambda: [cherk(1, x.T, trans=2).T for x in floats()],
        "VOLK": volk,
    }


@pytest.mark.parametrize("chains", SHAPES)
@pytest.mark.parametrize("level", ["float32", "-15 dBFS", "full-scale"])
def test_correlation(race, report, peers, level, chains):
    samples = sweep(chains, level)
    snapshots = samples.shape[2]
    interleaved = placed(samples.swapaxes(1, 2), 16).swapaxes(1, 2)
    others = rivals(peers, samples)
    ours = hscm.correlate(samples).matrices
    for rival in others.values():
        assert abs(np.tril(np.array(rival()) / snapshots - ours)).max() < 1e-4 * abs(ours).max()

    # Two real multiply-adds a snapshot for a chain's power, and four for a pair.
    work = 2 * chains**2 * len(samples) * snapshots
    backend = hscm.backends()[-1]
    peak = getattr(peers, f"{backend}_{'f32' if level == 'float32' else 'q15'}")
    width = VECTOR_BYTES[backend] // (4 if level == "float32" else 2)
    seconds = race(
        {
            "planar": lambda: hscm.correlate(samples),
            "interleaved": lambda: hscm.correlate(interleaved),
            "avx2": lambda: hscm.correlate(samples, backend="avx2"),
            "peak": lambda: peak(ctypes.c_size_t(work // (12 * width))),
            **others,
        },
        clock=time.thread_time,
    )
    ratio = {name: spent / seconds["planar"] for name, spent in seconds.items()}
    report(
        f"correlate {level:10} {backend} N={chains:<2} {seconds['planar'] * 1e3:.2f} ms, "
        f"{ratio['peak']:.0%} of peak; "
        + ", ".join(f"{name} {ratio[name]:.2f}x" for name in [*others, "interleaved", "avx2"])
    )


@pytest.mark.parametrize("level", ["float32", "-15 dBFS"])
def test_two_threads(race, report, level):
    sweeps = [sweep(16, level) for _ in range(2)]

    def work(samples):  # long enough for the scheduler to move a thread to the idle core
        return [hscm.correlate(samples).snapshots.sum() for _ in range(100)]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, sweeps)) == list(map(work, sweeps))
        seconds = race(
            {"two": lambda: list(pool.map(work, sweeps)), "one": lambda: list(map(work, sweeps))},
            rounds=15,
        )
    report(f"two threads, {level} N=16: {seconds['one'] / seconds['two']:.2f}x one")
