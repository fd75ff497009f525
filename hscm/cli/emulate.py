"""Turn a fully digital recording into a hybrid sweep."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping

import numpy as np

from ..checks import Array
from ..files import apply_calibration, read_plan, write_recording
from ..files.formats.choice import ARRAYS
from ..files.plans import calibrated_receiver
from ..files.tables.named import read_positions
from ..files.writers import recording_files
from ..options import from_flags
from ..receiver.arguments import ports
from ..receiver.plan import Plan
from ..receiver.simulation import emulate
from .input import add_input_flags, open_input
from .plan_flags import build_plan
from .report import warn
from .simulate import add_receiver_flags

_SAME_PLACE = 0.01  # wavelengths


def configure(parser: ArgumentParser) -> None:
    add_input_flags(parser, sweeps=False)
    parser.add_argument("--split", action="store_true", help="give each beam its own snapshots")
    add_receiver_flags(parser)


def run(args: Namespace) -> None:
    antennas = _stated_antennas(args)
    if antennas is None and args.axes is None and args.input[0].suffix.lower() in ARRAYS:
        args.axes = "chains,snapshots"

    def fully_digital(own: Plan | None, sizes: Mapping[str, int]) -> Plan:
        if own is not None:
            if own.beams > 1 or not np.array_equal(own.network[0] != 0, np.eye(own.antennas)):
                raise ValueError(
                    "its plan is not that of bare antennas, each on a channel of its own"
                )
            return own
        channels = antennas or sizes.get("chains")
        if channels is None:
            raise ValueError("give --antennas")
        return Plan(channels, channels, beam_angles=[0])

    recording = open_input(args, [*recording_files(args.output)], fully_digital)
    if recording.sweeps > 1:
        raise ValueError(f"{args.input[0]} is in {recording.sweeps} parts; emulate takes one")
    channels = recording._first_sweep()[0]
    if channels.ndim == 3:
        channels = channels @ [1, 1j] / 32768
    recorder, plan = _plans(args, recording.plan, recording._capture.plan is not None)
    with from_flags(vars(args)):
        sweep = emulate(
            plan,
            _at_antennas(recorder, channels),
            split=args.split,
            adc_bits=args.adc_bits,
            backoff_db=args.backoff_db,
        )
    write_recording(args.output, plan, sweep, sample_rate=recording._sample_rate)


def _stated_antennas(args: Namespace) -> int | None:
    filed = read_plan(args.plan) if args.plan else None
    with from_flags(["polarizations"]):
        count = ports(args.polarizations or (filed.polarizations if filed else 1))
    if args.antennas is not None:
        return count * int(np.prod(args.antennas))
    if path := args.positions or args.positions_m:
        return count * len(read_positions(path, metres=args.positions is None))
    return count * filed.model.places if filed else None


def _plans(args: Namespace, recorder: Plan, stated: bool) -> tuple[Plan, Plan]:
    """Return the plans of the digital recorder and of the hybrid receiver.

    A flag that would mend the recording in `hscm estimate` does so here too. Where the recording
    has `stated` its array, that is the default.
    """
    flags, count, base = Namespace(**vars(args)), recorder.antennas, None
    if args.conjugate is not None:
        recorder = recorder.replace(conjugate=args.conjugate)
    if args.chain_order is not None and len(args.chain_order) == count:
        with from_flags(["chain_order"]):
            recorder, flags.chain_order = recorder.replace(chain_order=args.chain_order), None
    if args.calibration is not None:
        calibrated = calibrated_receiver(args.calibration)
        if calibrated.chains == calibrated.antennas:
            wiring = {"chain_order": recorder.chain_order, "conjugate": recorder.conjugate}
            gains = apply_calibration(args.calibration, calibrated.replace(**wiring)).gains
            recorder, flags.calibration = recorder.replace(gains=gains), None
        else:
            warn("--calibration is of a hybrid receiver, so its errors are added to the recording")
    if stated and not (args.plan or args.positions or args.positions_m):
        if recorder.kind == "custom":
            base = Plan.custom(recorder.model.geometry.positions) if args.network else None
        elif args.spacing is args.spacing_m is args.carrier_hz is None:
            lengths = ("spacing", "spacing_m", "carrier_hz")
            vars(flags).update({name: recorder.arguments.get(name) for name in lengths})
        if recorder.kind == "panel":
            flags.antennas = args.antennas or recorder.arguments["antennas"]
    if recorder.polarizations > 1 and args.polarizations is None:
        flags.polarizations = recorder.polarizations
    plan = build_plan(flags, base, defaults={"antennas": count // (flags.polarizations or 1)})
    if stated and plan.model.places == recorder.model.places:
        shifts = recorder.model.geometry.centred - plan.model.geometry.centred
        if abs(shifts).max() > _SAME_PLACE:
            warn("the recording states other positions for its antennas than this plan does")
    return recorder, plan


def _at_antennas(recorder: Plan, channels: Array) -> Array:
    """Undo the recorder's channel order, conjugation, weights and gains."""
    signals = channels[list(recorder.chain_order)]
    factors = recorder.model.network.effective[0].sum(1).conj()
    signals = signals.conj() if recorder.conjugate else signals
    return np.asarray(signals / np.where(factors == 0, 1, factors)[:, None])
