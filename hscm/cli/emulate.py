"""Turn a fully digital recording into a hybrid sweep."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping

from ..files import read_plan, write_recording
from ..files.formats import ARRAYS
from ..files.writers import recording_files
from ..receiver.plan import Plan
from ..receiver.simulation import emulate
from .input import add_input_flags, open_input
from .plan_flags import build_plan
from .simulate import add_receiver_flags


def configure(parser: ArgumentParser) -> None:
    add_input_flags(parser, sweeps=False)
    parser.add_argument("--split", action="store_true", help="give each beam its own snapshots")
    add_receiver_flags(parser)


def run(args: Namespace) -> None:
    antennas = args.antennas or (read_plan(args.plan).antennas if args.plan else None)
    if antennas is None and args.axes is None and args.input[0].suffix.lower() in ARRAYS:
        args.axes = "chains,snapshots"

    def fully_digital(own: Plan | None, sizes: Mapping[str, int]) -> Plan:
        channels = antennas or sizes.get("chains")
        if channels is None:
            raise ValueError("give --antennas")
        plain = Plan(channels, channels, beam_angles=[0])
        if own is not None and own.replace(spacing=plain.spacing) != plain:
            raise ValueError("its plan is not that of bare antennas, each on a channel of its own")
        return plain

    recording = open_input(args, [*recording_files(args.output)], fully_digital)
    if recording.sweeps > 1:
        raise ValueError(f"{args.input[0]} is in {recording.sweeps} parts; emulate takes one")
    digital = recording._first_sweep()[0]
    if digital.ndim == 3:
        digital = digital @ [1, 1j] / 32768
    plan = build_plan(args, defaults={"antennas": len(digital)})
    sweep = emulate(
        plan, digital, split=args.split, adc_bits=args.adc_bits, backoff_db=args.backoff_db
    )
    write_recording(args.output, plan, sweep, sample_rate=recording._sample_rate)
