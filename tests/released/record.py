"""Writes the folder of the release that is imported, by that folder's `recipe.py`.

Run it with a built checkout of the release first on PYTHONPATH. It adds only what is missing. A
failing test is never a reason to record again: the folder holds what users already have.
"""

import contextlib
import importlib
import io
import json
import pickle
import pkgutil
import runpy
import shlex
from pathlib import Path

import numpy as np
import surface

import hscm
from hscm.cli import main
from hscm.hil import corners, golden

FOLDER = Path(__file__).parent.absolute() / hscm.__version__
RECIPE = runpy.run_path(str(FOLDER / "recipe.py"))
FIRST = hscm.__version__ == "0.1.0"


def run(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(shlex.split(line)) == 0, line
    return printed.getvalue()


def write_files():
    for name, text in RECIPE.get("INPUTS", {}).items():
        Path(name).write_text(text)
    for line in RECIPE["WRITING"]:
        run(line)
    vectors = [vector for vector in corners.corner_vectors() if vector.name in RECIPE["VECTORS"]]
    golden.write_vectors(Path("golden"), vectors)
    weights = {name: hscm.files.read_plan(f"{name}.json").weights for name in RECIPE["PLANS"]}
    np.savez(FOLDER / "weights.npz", **weights)


def modules():
    found = pkgutil.walk_packages(hscm.__path__, "hscm.")
    return ["hscm", *(module.name for module in found if "._" not in module.name)]


def promised_modules():
    names = [*surface.PACKAGES, *(name for name in modules() if ".reference." in name)]
    return [*map(importlib.import_module, names)]


def paths():
    """Each public name in its package and where it is defined, which is what a pickle names.

    Only in the first release was every module without an underscore public.
    """
    known = modules()
    found = {"hscm.cli:main", "hscm:__version__", *(known if FIRST else ())}
    for module in promised_modules():
        for name in surface.public_names(module):
            home = getattr(getattr(module, name), "__module__", "")
            found |= {f"{place}:{name}" for place in {module.__name__, home} if place in known}
    return dict.fromkeys(sorted(found))


def objects():
    """By name, what a user may have pickled. Results have yet to work out their warnings."""
    plan = hscm.Plan(16, 4)
    sweep = hscm.correlate(hscm.simulate(plan, [-20, 25], 15, 200, seed=1, adc_bits=12))
    yield "plan", hscm.files.read_plan("calibrated.json")
    yield "correlations", sweep
    known = hscm.files.open_recording("known.sigmf-meta")
    yield "calibration", hscm.calibrate(known.plan, known.average(), 0)
    yield "ml", hscm.estimate(plan, sweep)
    yield "music", hscm.estimate(plan, sweep, 2, "music")
    yield "esprit-counted", hscm.estimate(plan, sweep, method="esprit")
    yield "from-covariance", hscm.root_music(hscm.reconstruct(plan, sweep), 2, spacing=0.6)
    samples = hscm.simulate(plan, [-20, 25], 15, 200, seed=1)
    yield "conjugated", hscm.estimate(plan, hscm.correlate(samples.conj()))
    if FIRST:
        return
    digital, words = hscm.Plan(4, 4), hscm.SampleFormat(bits=12, shift=4)
    samples = hscm.simulate(digital, [25], 15, 400, seed=1, adc_bits=12, dc_offset=3)
    yield "dc-offset", hscm.estimate(digital, (offset := hscm.correlate(samples, format=words)))
    yield "correlations-with-excerpt", offset
    yield "ring", next(hscm.files.open_recording("ring.sigmf").estimates())
    wired = hscm.files.open_recording("wired.sigmf-meta", hscm.files.read_plan("calibrated.json"))
    yield "tracked-panel", [*wired.estimates(track=True)][-1]
    tracker = hscm.Tracker(plan)
    for seed in range(3):
        samples = hscm.simulate(plan, [-20, 25], 15, 200, seed=seed).conj()
        tracked = tracker.update(hscm.correlate(samples))
    yield "tracked-conjugated", tracked


def pickles():
    """Each file has an object as it was made, and again after its attributes were read."""
    (FOLDER / "pickles").mkdir(exist_ok=True)
    found = {}
    for name, value in objects():
        unread = pickle.dumps(value)
        found[name] = surface.contents(value)
        (FOLDER / "pickles" / f"{name}.pickle").write_bytes(unread + pickle.dumps(value))
    return found


SECTIONS = {
    "paths": paths,
    "calls": lambda: {k: v for m in promised_modules() for k, v in surface.calls(m).items()},
    "attributes": lambda: surface.attributes("sweeps.sigmf-meta"),
    "flags": surface.flags,
    "results": lambda: {
        line: [json.loads(row) for row in run(f"{line} --json").splitlines()]
        for line in RECIPE["READING"]
    },
    "columns": lambda: {line: run(f"{line} --csv").splitlines()[0] for line in RECIPE["TABLES"]},
    "tables": lambda: {line: run(line).splitlines() for line in RECIPE["TABLES"]},
    "pickles": pickles,
    "constants": lambda: {k: v for k, v in vars(hscm._core).items() if k.isupper()},
}


def as_text(sections):
    """JSON with a line for each entry."""

    def lines(entries):
        return ",\n".join(f"  {json.dumps(key)}: {json.dumps(entries[key])}" for key in entries)

    parts = (f' "{name}": {{\n{lines(entries)}\n }}' for name, entries in sections.items())
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    files, interface = FOLDER / "files", FOLDER / "interface.json"
    files.mkdir(exist_ok=True)
    with contextlib.chdir(files):
        if not any(files.iterdir()):
            write_files()
        kept = json.loads(interface.read_text()) if interface.exists() else {}
        added = {name: record() for name, record in SECTIONS.items() if name not in kept}
        interface.write_text(as_text(kept | added))
