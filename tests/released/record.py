"""Wrote interface.json and files/, with the release's own code.

Run it with a built checkout of the release first on PYTHONPATH. A failing test is never a reason
to run it again: it records what users already have.
"""

import contextlib
import importlib
import io
import json
import pkgutil
import shlex
from pathlib import Path

import numpy as np
import surface

import hscm
from hscm.cli import main
from hscm.hil import corners, golden

HERE = Path(__file__).parent.absolute()
ARRAY = "--antennas 8 --chains 2"
SCENE = "--angles -20 25 --snr-db 15 --snapshots 40 --seed 1"
ERRORS = "--gain-error-db 1 --phase-error-deg 20"
WRITING = [
    f"plan {ARRAY} -o plain.json",
    f"plan {ARRAY} --spacing 0.45 --phase-bits 5 --settle 3 --chain-order 1 0 --conjugate "
    "--restart-phase -o wired.json",
    f"plan {ARRAY} --beam-angles -50 -35 -20 -5 10 25 40 55 -o steered.json",
    *(
        f"simulate {ARRAY} {SCENE} --adc-bits 12 -o sweep.{suffix}"
        for suffix in ("npy", "npz", "mat", "csv", "ci16")
    ),
    f"simulate {ARRAY} {SCENE} -o sweep.cf32",
    f"simulate {ARRAY} {SCENE} --adc-bits 12 --sweeps 2 --sample-rate 1e6 -o sweeps.sigmf-meta",
    f"simulate --plan steered.json {SCENE} -o steered.sigmf",
    f"simulate --plan wired.json {SCENE} {ERRORS} --adc-bits 12 -o wired.sigmf-meta",
    f"simulate --plan wired.json --calibration-sweep --angles 0 --snr-db 30 --snapshots 40 "
    f"--seed 2 {ERRORS} --adc-bits 12 -o known.sigmf-meta",
    "calibrate known.sigmf-meta --angle 0 -o gains.json",
    "plan --plan wired.json --calibration gains.json -o calibrated.json",
    "plan --plan calibrated.json --operator least-squares --header sweep.h",
    "hil sweeps.sigmf-meta --sources 2 --export golden",
]
READING = [
    *(f"estimate sweep.{suffix} {ARRAY}" for suffix in ("npy", "npz", "mat", "csv")),
    *(f"estimate sweep.{raw} --plan plain.json --snapshots 40" for raw in ("ci16", "cf32")),
    "estimate sweeps.sigmf-meta",
    *(
        f"estimate sweeps.sigmf-meta --average --sources 2 --method {method}"
        for method in ("music", "root-music", "esprit")
    ),
    "estimate steered.sigmf --sources 2",
    "estimate wired.sigmf-meta --calibration gains.json",
    "estimate wired.sigmf-meta --plan calibrated.json",
]


def run(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(shlex.split(line)) == 0, line
    return printed.getvalue()


def write_files():
    for line in WRITING:
        run(line)
    vectors = [vector for vector in corners.corner_vectors() if "calibrated" in vector.name]
    golden.write_vectors(Path("golden"), vectors[:1])
    plans = {name: hscm.files.read_plan(f"{name}.json") for name in ("wired", "steered")}
    plans["calibrated"] = hscm.files.read_plan("calibrated.json")
    np.savez(HERE / "weights.npz", **{name: plan.weights for name, plan in plans.items()})


def describe():
    found = pkgutil.walk_packages(hscm.__path__, "hscm.")
    modules = ["hscm", *(module.name for module in found if "._" not in module.name)]
    promised = [*surface.PACKAGES, *(name for name in modules if ".reference." in name)]
    paths, calls = set(modules), {}
    for module in map(importlib.import_module, promised):
        calls |= surface.calls(module)
        for name in surface.public_names(module):
            home = getattr(getattr(module, name), "__module__", "")
            paths |= {f"{place}:{name}" for place in {module.__name__, home} if place in modules}
    return {
        "paths": dict.fromkeys(sorted(paths | {"hscm.cli:main", "hscm:__version__"})),
        "calls": calls,
        "attributes": surface.attributes("sweeps.sigmf-meta"),
        "flags": surface.flags(),
        "results": {
            line: [json.loads(row) for row in run(f"{line} --json").splitlines()]
            for line in READING
        },
        "columns": {
            line: run(f"{line} --csv").splitlines()[0] for line in (READING[0], READING[6])
        },
    }


def as_text(sections):
    """JSON with a line for each entry."""

    def lines(entries):
        return ",\n".join(f"  {json.dumps(key)}: {json.dumps(entries[key])}" for key in entries)

    parts = (f' "{name}": {{\n{lines(entries)}\n }}' for name, entries in sections.items())
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    with contextlib.chdir(HERE / "files"):
        write_files()
        (HERE / "interface.json").write_text(as_text(describe()))
