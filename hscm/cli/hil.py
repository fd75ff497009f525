"""Check a board or an emulated target against the reference, stage by stage."""

import json
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager
from pathlib import Path

from ..files import Recording
from ..files.atomic import check_outputs
from ..hil import Target, boot, connect, corners, footprint, golden, report
from ..hil.toolchains import TOOLCHAINS
from ..hil.vectors import STAGES, Vector, from_sweep
from ..printable import printable
from .input import add_input_flags, given_flags, open_input
from .plan_flags import add_plan_flags


def configure(parser: ArgumentParser) -> None:
    action = parser.add_argument_group("what to do").add_mutually_exclusive_group(required=True)
    action.add_argument("--target", choices=TOOLCHAINS, help="build, emulate and check this")
    action.add_argument("--port", metavar="DEVICE", help="check the board on this serial port")
    action.add_argument("--export", type=Path, metavar="FOLDER", help="write golden vectors")
    action.add_argument(
        "--footprint",
        nargs="*",
        metavar="TARGET",
        help="measure flash, RAM, stack and instructions; on each bare-metal target by default",
    )
    add = parser.add_argument_group("the target").add_argument
    add("--baud", type=int, default=115200, help="of the port; 115200 by default")
    add("--cflags", default="", metavar="FLAGS", help="to add to the build, as in --cflags=-Os")
    add("--backend", help="the kernels to check; the target's fastest by default")
    add("--timeout", type=float, metavar="SECONDS", help="for one request")
    add("--allow-skips", action="store_true", help="pass although some stages do not fit in RAM")
    add = parser.add_argument_group("output").add_argument
    add("--junit", type=Path, metavar="FILE", help="write JUnit XML")
    add("--json", action="store_true", help="in place of a table")
    sent = parser.add_argument_group("what to send", "Corner cases, unless a capture is named.")
    sent.add_argument("--vectors", type=Path, metavar="FOLDER", help="those from --export")
    _add_capture_flags(parser)


def _add_capture_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("a capture's first sweep").add_argument
    add("--snapshots", type=int, metavar="N", help="in each beam, after --settle")
    add("--sources", type=int, metavar="N", help="find this many directions too")
    add("--stages", nargs="+", choices=STAGES, metavar="STAGE", help=f"of {', '.join(STAGES)}")
    add_input_flags(parser, sweeps=False, optional=True)
    add_plan_flags(parser)


def run(args: Namespace) -> int:
    if args.junit and args.target is None and args.port is None:
        raise ValueError("--junit reports a check; give --target or --port")
    if args.cflags and args.target is None and args.footprint is None:
        raise ValueError("--cflags is for a build; give --target or --footprint")
    capture = _open_capture(args)
    if args.footprint is not None:
        _print_footprints(args)
    elif args.export is not None:
        _export(args, _vectors(args, capture))
    else:
        return _check(args, _vectors(args, capture))
    return 0


def _open_capture(args: Namespace) -> Recording | None:
    if not args.input:
        if given := given_flags(args, _add_capture_flags):
            raise ValueError(f"{given[0]} describes a capture; name its file")
        return None
    if args.vectors is not None or args.footprint is not None:
        raise ValueError("a capture goes with neither --vectors nor --footprint")
    return open_input(args, [args.junit])


def _vectors(args: Namespace, capture: Recording | None) -> list[Vector]:
    if capture is not None:
        name, samples = args.input[0].stem, capture._first_sweep()
        return [from_sweep(name, capture.plan, samples, args.sources, args.stages)]
    if args.vectors is not None:
        return golden.read_vectors(args.vectors)
    return list(corners.corner_vectors())


def _export(args: Namespace, vectors: list[Vector]) -> None:
    args.export.mkdir(parents=True, exist_ok=True)
    golden.write_vectors(args.export, vectors)
    names = [vector.name for vector in vectors]
    print(json.dumps({"vectors": names}) if args.json else "\n".join(map(printable, names)))


def _print_footprints(args: Namespace) -> None:
    if args.vectors or args.backend:
        raise ValueError("--footprint has its own scene and takes the fastest back end")
    names = args.footprint or footprint.TARGETS
    footprints = {name: footprint.measure(name, args.cflags) for name in names}
    records = {name: measured.record() for name, measured in footprints.items()}
    print(json.dumps(records) if args.json else footprint.as_tables(footprints))


def _open(args: Namespace) -> AbstractContextManager[Target]:
    patience = {} if args.timeout is None else {"timeout": args.timeout}
    if args.target is None:
        return connect(args.port, baud=args.baud, **patience)
    return boot(args.target, cflags=args.cflags, **patience)


def _check(args: Namespace, vectors: list[Vector]) -> int:
    held = args.vectors.iterdir() if args.vectors else ()
    check_outputs([args.junit], [path for path in held if path.suffix in (".json", ".hex")])
    results = report.Report(args.target or args.port, args.allow_skips)

    def show(text: str) -> None:
        if not args.json:
            print(text, flush=True)

    try:
        with _open(args) as target:
            target.backend = args.backend or target.backend
            show(results.start(target))
            if not args.input and args.vectors is None:  # an older server is checked as it was
                vectors = [vector for vector in vectors if vector.version <= target.protocol]
            for vector in vectors:
                show(results.add(vector.name, target._run(vector)))
    except BaseException as error:  # whatever ended the run, no earlier report may stand for it
        results.error = str(error) or type(error).__name__
        raise
    finally:
        if args.junit is not None:
            results.write_junit(args.junit)
    print(json.dumps(results.record()) if args.json else results.summary())
    return 0 if results.passed else 1
