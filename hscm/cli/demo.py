"""Find the sources of a simulated scene."""

from argparse import ArgumentParser, Namespace

from .. import Plan, correlate, estimate, simulate
from ._report import print_estimate

_ANGLES = [-31.3, 10.0, 10.8]


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: Namespace) -> None:
    plan = Plan(antennas=64, chains=4)
    samples = simulate(plan, _ANGLES, snr_db=0, snapshots=1000, seed=1, adc_bits=12)
    if not args.json:
        print(f"{plan.antennas} antennas on {plan.chains} chains, {plan.beams} beams, 12-bit ADC")
        print(f"Simulated sources at {_ANGLES} degrees, each as strong as the noise\n")
    print_estimate(estimate(plan, correlate(samples), len(_ANGLES)), args.json)
