"""Find simulated sources on a line and on a panel, follow them as they move, and serve them."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import Estimate, Plan, Tracker, correlate, estimate, simulate
from ..study.loop import Loop, closed_loop
from .plots import check_plot, figure_in
from .report import Printer, as_record, warn

_LINE = [-31.3, 10.0, 10.8]
_PANEL = {"azimuth_deg": [-25, 12, 40], "elevation_deg": [-8, 5, -20]}
_SWEEPS = 40
_CHOSEN = 4


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="in place of the tables")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the closed loop's rates")


def _line() -> tuple[str, Estimate]:
    plan = Plan(antennas=64, chains=4)
    samples = simulate(plan, _LINE, snr_db=0, snapshots=1000, seed=1, adc_bits=12)
    found = estimate(plan, correlate(samples))
    return (
        f"A line of {plan.antennas} antennas on {plan.chains} chains: {plan.beams} beams, 12-bit "
        f"ADC.\nSimulated sources at {_LINE} degrees, each as strong as the noise.\n"
        f"Without being told how many, hscm finds {len(found.angles)}:"
    ), found


def _panel() -> tuple[str, Estimate]:
    plan = Plan.panel(antennas=(8, 16), subarray=(4, 4))
    paths = _PANEL | {"signal": [0, 1, 1], "power_db": [0, 0, -6]}
    found = estimate(plan, correlate(simulate(plan, paths=paths, snapshots=200, seed=1)))
    first, second, echo = zip(*_PANEL.values(), strict=True)
    return (
        f"A panel of 8x16 antennas on {plan.chains} chains: {plan.beams} beams.\n"
        f"Sources at (azimuth, elevation) {first} and {second}; the second has an echo at {echo}.\n"
        "Paths of one signal share a label:"
    ), found


def _tracks() -> tuple[str, Estimate]:
    plan = Plan(antennas=64, chains=4)
    tracker = Tracker(plan)
    for step in range(_SWEEPS + 1):
        angles = [-2 + 0.1 * step, 1 - 0.05 * step]
        found = tracker.update(correlate(simulate(plan, angles, snapshots=200, seed=step)))
    return (
        "The line again. Source 0 moves from -2 to 2 degrees, and source 1 from 1 to -1.\n"
        f"They cross, and after {_SWEEPS} sweeps the tracker has:"
    ), found


def _loop() -> tuple[str, Loop]:
    plan = Plan(antennas=64, chains=4, phase_bits=5)
    loop = closed_loop(plan, Tracker(plan, beams=_CHOSEN), _SWEEPS)
    return (
        "A closed loop on the line: three users move beside an interferer. The tracker chooses\n"
        f"{_CHOSEN} of the {plan.beams} beams for a sweep, and a steered beam serves the users.\n"
        f"The sum rate over {_SWEEPS} frames, with the sweeps' time counted as lost:\n\n"
        f"{loop.steered.mean():6.1f} bit/s/Hz  tracked and steered\n"
        f"{loop.best_beams.mean():6.1f} bit/s/Hz  each user's best beam of a whole sweep"
    ), loop


def run(args: Namespace) -> None:
    if args.plot is not None:
        check_plot(args.plot)
    scenes = _line(), _panel(), _tracks()
    summary, loop = _loop()
    if args.plot is not None:
        with figure_in(args.plot) as figure:
            loop.plot(figure.add_subplot())
    if args.json:
        rates = {name: values.tolist() for name, values in loop._asdict().items()}
        line, panel, tracks = (as_record(found) for _, found in scenes)
        print(json.dumps(line | {"panel": panel, "tracks": tracks, "loop": rates}))
    else:
        for number, (text, found) in enumerate(scenes):
            print("\n" * (number > 0) + text + "\n")
            Printer("table")(found, sys.stdout)
        print("\n" + summary)
    warn(*(warning for _, found in scenes for warning in found.warnings))
