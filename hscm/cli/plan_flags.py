"""The flags that state a plan, which every command shares."""

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration import calibration_plan
from ..checks import Array
from ..files import apply_calibration, read_plan
from ..files.formats.choice import ARRAYS
from ..files.plans import PLAN_FIELDS, kind_of
from ..files.tables.named import read_network, read_positions
from ..files.weights import read_phases, read_weights
from ..options import from_flags
from ..receiver.plan import CONSTRUCTORS, Plan


def one_or_pair(kind: type) -> Callable[[str], Any]:
    """Return a parser of one number, or of ROWSxCOLUMNS."""

    def parse(text: str) -> Any:
        try:
            parts = tuple(map(kind, re.split("[xX\u00d7]", text, maxsplit=1)))
        except ValueError:
            number = "a whole number" if kind is int else "a number"
            raise ArgumentTypeError(
                f"{text!r} is neither {number} nor a pair such as 4x8"
            ) from None
        return parts if len(parts) > 1 else parts[0]

    return parse


_SWITCH = {"action": BooleanOptionalAction}
_FILE = {"type": Path, "metavar": "FILE"}
_COUNT = {"type": int, "metavar": "N"}
_SIZE = {"type": one_or_pair(int), "metavar": "N"}
_DEGREES = {"type": float, "nargs": "+", "metavar": "DEG"}
_FLAGS: dict[str, tuple[dict[str, Any], str]] = {
    "plan": (_FILE, "from `hscm plan -o`; the flags below change it"),
    "antennas": (_SIZE, "a line's number, or ROWSxCOLUMNS such as 8x16"),
    "chains": (_COUNT, "each sums antennas / chains adjacent antennas"),
    "subarray": (_SIZE | {"metavar": "RxC"}, "on each chain of a panel, such as 4x4"),
    "positions": (_FILE, "of any other array: a CSV of x, y and z in wavelengths"),
    "positions-m": (_FILE, "the same in metres, with --carrier-hz"),
    "network": (_FILE, "its complex (beams, chains, antennas) table; digital by default"),
    "beams": (_SIZE, "2 * antennas / chains - 1 by default; one more with --phase-bits"),
    "spacing": (
        {"type": one_or_pair(float), "metavar": "WAVELENGTHS"},
        "0.5 by default; or as 0.7x0.5",
    ),
    "spacing-m": ({"type": one_or_pair(float), "metavar": "METRES"}, "with --carrier-hz"),
    "carrier-hz": ({"type": float, "metavar": "HZ"}, "the frequency at the antennas"),
    "phase-bits": (_COUNT, "the phase shifters' resolution"),
    "beam-angles": (_DEGREES, "steer the beams to these; a power log's own by default"),
    "beam-elevations": (_DEGREES, "and a panel's to these: one, or one for each"),
    "weights": (_FILE, "your own complex (beams, antennas) table"),
    "beam-phases": (
        _FILE,
        "the same as a table of degrees, such as a CSV with a row for each beam",
    ),
    "restart-phase": (_SWITCH, "each subarray starts its phase ramp at zero"),
    "settle": (_COUNT, "samples to drop after each switch of the beam"),
    "chain-order": (_COUNT | {"nargs": "+"}, "each subarray's channel, counted from 0"),
    "conjugate": (_SWITCH, "the baseband is conjugated, or I and Q are swapped"),
    "sector": (_DEGREES, "where sources may lie: LOW HIGH azimuth, and then any elevation"),
    "bandwidth": ({"type": float, "metavar": "RATIO"}, "the signals', over the carrier, at most"),
    "polarizations": (_COUNT, "2 for two ports at each place; the sizes above are one port's"),
    "calibration": (_FILE, "from `hscm calibrate -o`"),
    "calibration-sweep": ({"action": "store_true"}, "add the beams that `hscm calibrate` needs"),
}
_ARGUMENTS = dict.fromkeys(name for names in PLAN_FIELDS.values() for name in names)
_HARDWARE = set.intersection(*map(set, PLAN_FIELDS.values())) - {"carrier_hz"}
_KINDS = {"line": "a line", "panel": "a panel", "custom": "an array given by its positions"}


def add_plan_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the plan")
    for name, (options, text) in _FLAGS.items():
        group.add_argument(f"--{name}", help=text, **options)


def plan_inputs(args: Namespace) -> list[Path | None]:
    """The files that the flags name, which no output may replace."""
    return [
        args.plan,
        args.weights,
        args.beam_phases,
        args.calibration,
        args.positions,
        args.positions_m,
        args.network,
    ]


def build_plan(
    args: Namespace, base: Plan | None = None, defaults: Mapping[str, Any] | None = None
) -> Plan:
    """Apply the flags to the plan file, or else to `base`, or else to `defaults`."""
    changes = _changes(args)
    if args.plan is not None:
        base = read_plan(args.plan)
    kind = kind_of(changes)
    if kind == "line" and base is not None:
        kind = base.kind
    # Totals that this kind of plan works out for itself are only checked.
    derived = changes.keys() & {"antennas", "chains", "beams"} - {*PLAN_FIELDS[kind]}
    totals = {name: changes.pop(name) for name in sorted(derived)}
    _check_flags(args, kind, changes)
    stated = _inherited(kind, base, defaults or {})
    if "weights" in changes or args.beam_angles or args.calibration_sweep:  # these set the beams
        stated.pop("beams", None)
    if changes.keys() & {"weights", "beams"} or args.calibration_sweep:
        stated.pop("beam_angles", None)
    stated |= changes
    needed = {"line": ("antennas", "chains"), "panel": ("antennas",), "custom": ()}[kind]
    if missing := [f"--{name}" for name in needed if name not in stated]:
        custom = " --positions or --positions-m," * ("antennas" not in stated)
        raise ValueError(f"give {' and '.join(missing)},{custom} or a --plan file")
    tables = _read_tables(args, stated, base)
    with from_flags(vars(args)):
        if base is not None and base.kind == kind:
            plan = base.replace(**changes | tables)
        else:
            plan = CONSTRUCTORS[kind](**stated | tables)
    for name, total in totals.items():
        ports = 1 if name == "beams" else plan.polarizations
        if getattr(plan, name) not in (np.prod(total), np.prod(total) * ports):
            raise ValueError(f"this plan has {getattr(plan, name)} {name}; drop --{name}")
    if args.calibration_sweep:
        plan = calibration_plan(plan)
    return plan if args.calibration is None else apply_calibration(args.calibration, plan)


def _check_flags(args: Namespace, kind: str, changes: Mapping[str, Any]) -> None:
    if kind == "line" and isinstance(args.antennas, tuple):
        raise ValueError("a panel needs --subarray, such as 4x4, or 1x1 if it is fully digital")
    foreign = [name for name in changes if name not in PLAN_FIELDS[kind]]
    if args.beam_elevations and kind != "panel":
        foreign.append("beam_elevations")
    if foreign:
        name = "beam_phases" if foreign[0] == "weights" and args.beam_phases else foreign[0]
        raise ValueError(f"--{name.replace('_', '-')} does not apply to {_KINDS[kind]}")


def _changes(args: Namespace) -> dict[str, Any]:
    """The flags that were given, as a plan's arguments. A table is still its file's name."""
    flags = {name: getattr(args, name, None) for name in _ARGUMENTS}
    if args.beam_phases is not None:
        if args.weights is not None:
            raise ValueError("give either --weights or --beam-phases")
        flags["weights"] = args.beam_phases
    if args.sector is not None:
        if len(args.sector) not in (2, 4):
            raise ValueError("--sector takes LOW HIGH in azimuth, and then perhaps in elevation")
        if not np.isfinite(args.sector).all():
            raise ValueError("--sector must not hold NaN or infinity")
        flags["sector"] = np.reshape(args.sector, (-1, 2)).squeeze()
    if args.beam_elevations is not None:
        if args.beam_angles is None or len(args.beam_elevations) not in (1, len(args.beam_angles)):
            raise ValueError("--beam-elevations takes one angle, or one for each of --beam-angles")
        pairs = np.broadcast_arrays(args.beam_angles, args.beam_elevations)
        flags["beam_angles"] = np.column_stack(pairs)
    return {name: value for name, value in flags.items() if value is not None}


def _inherited(kind: str, base: Plan | None, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """What holds where the flags are silent. Another kind of array keeps only the hardware."""
    if base is None:
        return dict(defaults) if kind == "line" else {}
    if base.kind == kind:
        return base.arguments
    kept = {name: value for name, value in base.arguments.items() if name in _HARDWARE}
    return kept | ({"network": base.network} if kind == "custom" else {})


def _read_tables(args: Namespace, stated: Mapping[str, Any], base: Plan | None) -> dict[str, Array]:
    tables, ports = {}, 2 if stated.get("polarizations") == 2 else 1
    for name in "positions", "positions_m":
        if (path := getattr(args, name)) is not None:
            tables[name] = read_positions(path, metres=name == "positions_m")
    if args.network is not None and args.network.suffix.lower() in ARRAYS:
        tables["network"] = read_weights(args.network)
    elif args.network is not None:
        antennas = base.model.places if base and not tables else len(next(iter(tables.values())))
        table = read_network(args.network, antennas * ports)
        tables["network"] = table if table[..., antennas:].any() else table[..., :antennas]
    if args.beam_phases is not None:
        antennas = int(np.prod(stated["antennas"]))
        tables["weights"] = _by_chain(read_phases(args.beam_phases, antennas, ports), stated)
    elif args.weights is not None:
        tables["weights"] = _by_chain(read_weights(args.weights), stated)
    return tables


def _by_chain(table: Array, stated: Mapping[str, Any]) -> Array:
    """Turn (beams, antennas) into (beams, chains, subarray). The plan judges any other shape."""
    names = ("antennas", "subarray" if "subarray" in stated else "chains")
    with from_flags(names):
        bare = CONSTRUCTORS[kind_of(stated)](*(stated[name] for name in names))
    network = bare.model.network
    if stated.get("polarizations") == 2 and table.shape[1:] == (2 * bare.antennas,):
        network = network.on_both_ports()
    return table[:, network.members] if table.shape[1:] == (network.antennas,) else table
