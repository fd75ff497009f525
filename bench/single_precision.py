"""`hscm_ml` as a microcontroller runs it, in float32, built for this machine."""

import ctypes
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np

import hscm
from hscm.study.scenes import Scene

_SOURCES = Path(__file__).parents[1] / "csrc"
_COUNT_SOURCES = 0xFFFFFFFF
_CAPACITY = 8

Finder = Callable[[hscm.Plan, hscm.Correlations], np.ndarray]


class _Receiver(ctypes.Structure):
    _fields_ = (
        ("plan", ctypes.c_uint32 * 3),
        ("spacing", ctypes.c_double),
        ("tables", ctypes.c_void_p * 2),
    )


class Result(ctypes.Structure):
    _fields_ = (
        ("sources", ctypes.c_void_p),
        *((name, ctypes.c_uint32) for name in ("capacity", "count", "flags")),
        *((name, ctypes.c_double) for name in ("noise", "misfit")),
    )


def build(folder: Path) -> Finder:
    """Compile the estimator in `folder`, and `load` it."""
    files = [
        *sorted(_SOURCES.glob("array/*.c")),
        *sorted(_SOURCES.glob("ml/**/*.c")),
        _SOURCES / "base.c",
        _SOURCES / "directions/cholesky.c",
    ]
    command = "gcc -std=c99 -O1 -shared -fPIC -DHSCM_REAL_BITS=32 -Wno-psabi -o all.so"
    subprocess.run(
        [*command.split(), f"-I{_SOURCES}/include", *files, "-lm"], cwd=folder, check=True
    )
    return load(folder / "all.so")


def load(shared_object: Path) -> Finder:
    """Return what counts the sources of a standard sweep and gives their angles."""
    library = ctypes.CDLL(str(shared_object))
    library.hscm_ml_size.restype = ctypes.c_size_t

    def find(plan: hscm.Plan, sweep: hscm.Correlations) -> np.ndarray:
        receiver = _Receiver((plan.antennas, plan.chains, plan.beams), plan.spacing)
        table = np.zeros((_CAPACITY, 3))
        result = Result(table.ctypes.data, _CAPACITY)
        work = np.full(library.hscm_ml_size(receiver.plan, _CAPACITY) // 8 + 1, np.nan)
        status = library.hscm_ml(
            ctypes.byref(receiver), sweep._means.ctypes, sweep._counts.ctypes,
            ctypes.c_uint32(_COUNT_SOURCES), None, ctypes.byref(result),
            work.ctypes, ctypes.c_size_t(work.nbytes),
        )  # fmt: skip
        if status:
            raise ValueError(f"hscm_ml returned {status}")
        return table[: result.count, 0]

    return find


def against_bound(find: Finder, scene: Scene, trials: int) -> tuple[float, float]:
    """Return the share of right counts, and the rms of the errors, each over its bound."""
    plan, random = hscm.Plan(64, 4), np.random.default_rng(1)
    bound = np.sqrt(hscm.crb(plan, *scene).diagonal())
    found = [find(plan, hscm.correlate(hscm.simulate(plan, *scene, random))) for _ in range(trials)]
    right = [(angles - scene.angles) / bound for angles in found if len(angles) == len(bound)]
    return len(right) / trials, np.sqrt(np.mean(np.square(right))) if right else np.inf
