"""Find the sources of a simulated scene."""

from argparse import ArgumentParser, Namespace

from .. import Plan, correlate, estimate, simulate
from .report import format_estimate, warn

_ANGLES = [-31.3, 10.0, 10.8]


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="in place of a table")


def run(args: Namespace) -> None:
    plan = Plan(antennas=64, chains=4)
    samples = simulate(plan, _ANGLES, snr_db=0, snapshots=1000, seed=1, adc_bits=12)
    found = estimate(plan, correlate(samples))
    if not args.json:
        print(f"{plan.antennas} antennas on {plan.chains} chains, {plan.beams} beams, 12-bit ADC")
        print(f"Simulated sources at {_ANGLES} degrees, each as strong as the noise")
        print(f"Without being told how many, hscm finds {len(found.angles)}:\n")
    print(format_estimate(found, "json" if args.json else "table"), end="")
    warn(*found.warnings)
