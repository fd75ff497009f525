"""From correlations to angles: beside doa_py, pyArgus and NumPy, and as the array grows."""

import tracemalloc
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from doa_py import algorithm as doa_py
from doa_py.arrays import UniformLinearArray
from pyargus import directionEstimation as pyargus
from scipy.signal import find_peaks

import hscm
from bench.field_scenes import FIELD_SCENES, city_scene, field_scene
from bench.numpy_baseline import Baseline
from hscm.study.scenes import SCENES

METHODS = ("ml", "music", "root-music", "esprit")  # those that run in C
THREE = SCENES["three"]
GRID = np.arange(-900, 900) / 10
CARRIER = 3e8  # doa_py's wavelength is then 1 m


def sweep_of(plan):
    return hscm.correlate(hscm.simulate(plan, *THREE, seed=1))


def highest_peaks(spectrum):
    peaks = find_peaks(spectrum)[0]
    return np.sort(GRID[peaks[np.argsort(spectrum[peaks])[-3:]]])


@pytest.fixture(autouse=True)
def _pyargus_on_new_numpy(monkeypatch):
    """pyArgus stores a 1 x 1 matrix as a number, which NumPy no longer allows."""
    shim = SimpleNamespace(**vars(np) | {"abs": lambda x: abs(np.asarray(x).squeeze())})
    monkeypatch.setattr(pyargus, "np", shim)


def library_calls(method):
    """For each peer, the call to time and what turns its result into our angles, untimed."""
    digital = hscm.simulate(hscm.Plan(64, 64, weights=np.ones((1, 64, 1))), THREE.angles, 0, 64, 1)
    digital = digital[0].astype(complex)
    arguments = (digital.conj(), 3, UniformLinearArray(m=64, dd=0.5), CARRIER)  # its sign is ours'
    if method == "root-music":
        return {"doa_py": (lambda: doa_py.root_music(*arguments), np.sort)}
    if method != "music":
        return {"doa_py": (lambda: doa_py.esprit(*arguments), np.sort)}
    scanning = pyargus.gen_ula_scanning_vectors(np.arange(64) / 2, 90 - GRID)

    def argus():
        scm = pyargus.corr_matrix_estimate(digital.T, imp="fast")
        return pyargus.DOA_MUSIC(scm, scanning, signal_dimension=3)

    return {
        "doa_py": (lambda: doa_py.music(*arguments, GRID), highest_peaks),
        "pyArgus": (argus, lambda spectrum: highest_peaks(abs(spectrum))),
    }


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("method", "count"), [*((method, 3) for method in METHODS), ("ml", None)], ids=str
)
def test_angles(race, report, method, count):
    plan = hscm.Plan(64, 4)
    sweep = sweep_of(plan)
    contenders = {"hscm": lambda: hscm.estimate(plan, sweep, count, method).angles}
    np.testing.assert_allclose(contenders["hscm"](), THREE.angles, atol=0.1)
    for name, (call, to_angles) in library_calls(method).items():
        np.testing.assert_allclose(to_angles(call()), THREE.angles, atol=0.2)
        contenders[name] = call
    if method != "ml":
        finder = getattr(Baseline(64, 4, plan.beams), method.replace("-", "_"))
        contenders["NumPy"] = partial(finder, sweep.matrices.astype(np.complex64), 3)
        np.testing.assert_allclose(contenders["NumPy"](), contenders["hscm"](), atol=2e-3)
    seconds = race(contenders)
    ours = seconds.pop("hscm")
    report(
        f"{method:10} {'counting' if count is None else '3 given':8} {ours * 1e3:.3f} ms; "
        + ", ".join(f"{name} {t * 1e3:.2f} ms, {t / ours:.1f}x" for name, t in seconds.items())
    )


def test_diagonal(race, report):
    plan = hscm.Plan(64, 4)
    sweep = sweep_of(plan)
    ours = partial(hscm.reconstruct, plan, sweep, "diagonal")
    theirs = partial(Baseline(64, 4, plan.beams).diagonal, sweep.matrices.astype(np.complex64))
    np.testing.assert_allclose(ours(), theirs(), atol=1e-5)
    seconds = race({"hscm": ours, "NumPy": theirs})
    report(
        f"diagonal {seconds['hscm'] * 1e6:.1f} us; NumPy FFT {seconds['NumPy'] * 1e6:.1f} us, "
        f"{seconds['NumPy'] / seconds['hscm']:.1f}x"
    )


def peak_bytes(call):
    """The C library's memory is NumPy's, so this sees it."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def stages_of(plan):
    samples = hscm.simulate(plan, *THREE, seed=1)
    sweep = hscm.correlate(samples)
    stages = {"correlate": partial(hscm.correlate, samples)}
    for method in ("diagonal", "toeplitz"):
        stages[method] = partial(hscm.reconstruct, plan, sweep, method)
    for method in METHODS:
        stages[method] = partial(hscm.estimate, plan, sweep, 3, method)
        np.testing.assert_allclose(stages[method]().angles, THREE.angles, atol=10 / plan.antennas)
    return stages


def test_scaling(race, report):
    sizes = [(16, 4), (32, 4), (64, 4), (128, 8), (256, 8), (512, 16), (1024, 16)]
    stages = {size: stages_of(hscm.Plan(*size)) for size in sizes}
    calls = {f"{size} {name}": call for size in sizes for name, call in stages[size].items()}
    seconds = race(calls, rounds=5)
    report(f"| M | N | {' | '.join(stages[sizes[0]])} |  (ms / KiB)")
    for size, row in stages.items():
        cells = (
            f"{seconds[f'{size} {name}'] * 1e3:.3g} / {peak_bytes(call) / 1024:.0f}"
            for name, call in row.items()
        )
        report(f"| {size[0]} | {size[1]} | {' | '.join(cells)} |")
    fastest = [min(seconds[f"{size} {method}"] for method in METHODS) for size in sizes]
    slopes = np.diff(np.log2(fastest))
    report(f"the fastest method's exponent of M, for each doubling: {slopes.round(2).tolist()}")


@pytest.mark.parametrize("name", [*FIELD_SCENES, "city"])
def test_in_the_field(race, report, data_file, name):
    """The median of 15 sweeps, beside a plain scene in the same run."""
    plan, randoms = hscm.Plan(64, 4), (np.random.default_rng([1, trial]) for trial in range(15))
    if name == "city":
        table = np.genfromtxt(data_file("munich_paths.csv"), delimiter=",", names=True)
        draws = [city_scene(table, plan, random, 20e6) for random in randoms]
    else:
        draws = [field_scene(name, plan, random, 10) for random in randoms]
    fits = {
        str(trial): partial(hscm.estimate, draw.plan, draw.sweep, echoes=name == "city")
        for trial, draw in enumerate(draws)
    }
    plain = hscm.correlate(hscm.simulate(plan, *THREE, 1))
    seconds = race({"plain": partial(hscm.estimate, plan, plain), **fits}, rounds=2)
    median = np.median([seconds[trial] for trial in fits])
    report(f"ml, {name}: {median * 1e3:.1f} ms, {median / seconds['plain']:.0f}x a plain scene")
