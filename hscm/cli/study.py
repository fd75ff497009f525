"""Reproduce the paper's figures, or compare methods on your own plan and scene."""

import csv
import io
import itertools
import json
import math
import multiprocessing
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import checks
from ..extras import import_extra
from ..files.atomic import check_outputs, write_text
from ..options import from_flags
from ..study import Case
from ..study.experiments import EXPERIMENTS, Panel, Record
from ..study.figures import save_figure
from ..study.trials import COVARIANCES
from .input import given_flags, progress
from .plan_flags import add_plan_flags, build_plan, one_or_pair, plan_inputs
from .report import warn

_VARIABLES = ("antennas", "chains", "beams", "phase-bits", "adc-bits", "snapshots", "snr-db")
_PAIRS = ("antennas", "subarray", "beams")  # on a panel
_SUBSPACE = {
    "line": "root-music/least-squares",
    "panel": "esprit/least-squares",
    "custom": "music/basic",
}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("study"), metavar="FOLDER", help="default: study")
    add("--only", nargs="+", choices=EXPERIMENTS, metavar="NAME", help=", ".join(EXPERIMENTS))
    add("--quick", action="store_true", help="2 trials, on fewer of the paper's points")
    add("--trials", type=int, metavar="N", help="for each point")
    add("--seed", type=int, default=0)
    add("--workers", type=int, metavar="N", help="processes; one for each core by default")
    add("--scheduler", metavar="ADDRESS", help="run the trials on this Dask cluster instead")
    add("--plot", action=BooleanOptionalAction, default=True, help="draw each experiment")
    add("--json", action="store_true", help="print every row")
    _add_own_flags(parser)


def _add_own_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("your own scene").add_argument
    add("--angles", type=float, nargs="+", metavar="DEG")
    add("--elevations", type=float, nargs="+", metavar="DEG", help="one, or one each; 0")
    add("--snr-db", type=float, nargs="+", metavar="DB", help="for all sources or each; default 0")
    add("--snapshots", type=int, metavar="N", help="for each beam; default 1000")
    add("--adc-bits", type=int, metavar="N")
    add("--methods", nargs="+", metavar="NAME", help="default: ml, and a subspace method")
    add(
        "--vary",
        nargs="+",
        action="append",
        metavar=("NAME", "VALUE"),
        help=f"one of {', '.join(_VARIABLES)}, subarray, and its values; "
        "repeat it for every combination",
    )
    add_plan_flags(parser)


def _variables(lists: Sequence[Sequence[str]]) -> dict[str, list[Any]]:
    variables = {}
    for name, *words in lists:
        checks.choice("--vary's name", name, (*_VARIABLES, "subarray"))
        parse = float if name == "snr-db" else one_or_pair(int) if name in _PAIRS else int
        try:
            values = [parse(word) for word in words]
        except (ValueError, ArgumentTypeError):
            values = []
        if not values or name.replace("-", "_") in variables:
            raise ValueError(f"give --vary {name} once, with a list of its values")
        variables[name.replace("-", "_")] = values
    return variables


def _own_case(args: Namespace) -> Case:
    plan = build_plan(args, defaults={"antennas": 64, "chains": 4})
    snapshots = 1000 if args.snapshots is None else args.snapshots
    methods = args.methods or ("ml", _SUBSPACE[plan.kind])
    with from_flags(vars(args)):
        return Case(
            plan, args.angles, args.snr_db or 0, snapshots, args.adc_bits, methods, args.elevations
        )


def _own_panels(args: Namespace) -> Iterator[Panel]:
    """The last variable runs along the axis, and each combination of the others is a panel."""
    variables = _variables(args.vary or [])
    x, values = variables.popitem() if variables else ("snapshots", [args.snapshots])
    for combination in itertools.product(*variables.values()):
        fixed = dict(zip(variables, combination, strict=True))
        cases = [_own_case(Namespace(**vars(args) | fixed | {x: value})) for value in values]
        title = ", ".join(f"{name} = {value}" for name, value in fixed.items())
        y = "nse" if set(cases[0].methods) <= set(COVARIANCES) else "rmse"
        yield Panel(title, "chains" if x == "subarray" else x, y, cases, 100)


def _choose(args: Namespace) -> dict[str, list[Panel]]:
    if args.angles is not None:
        if args.only:
            raise ValueError("--only chooses among the built-in experiments; drop it or --angles")
        chosen = {"own": list(_own_panels(args))}
    else:
        if given_flags(args, _add_own_flags):
            raise ValueError("a study of your own plan or scene needs its sources: give --angles")
        thin = Panel.thinned if args.quick else Panel._replace
        chosen = {name: list(map(thin, EXPERIMENTS[name]())) for name in args.only or EXPERIMENTS}
    trials = 2 if args.quick and args.trials is None else args.trials
    if trials is None:
        return chosen
    trials = checks.integer("trials", trials, 1, 10**6)
    return {name: [p._replace(trials=trials) for p in panels] for name, panels in chosen.items()}


def _line(panel: Panel, values: Record) -> Record:
    """NaN is left empty, since JSON has no such number."""
    blank = {k: None for k, v in values.items() if isinstance(v, float) and math.isnan(v)}
    return {"panel": panel.title, "trials": panel.trials} | values | blank


def _write_csv(path: Path, lines: Sequence[Record]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(lines[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(lines)
    write_text(path, text.getvalue())


def _print_table(lines: Sequence[Record]) -> None:
    settings = [name.replace("-", "_") for name in _VARIABLES]
    varied = [name for name in settings if len({line[name] for line in lines}) > 1]
    names = [*varied, "method", "rmse", "bound", "resolved", "nse"]
    rows = [names] + [
        [f"{v:.3g}" if isinstance(v := line[name], float) else str(v or "-") for name in names]
        for line in lines
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.rjust, row, widths)))
    warn(*dict.fromkeys(f"{line['method']}: {line['note']}" for line in lines if line["note"]))


@contextmanager
def _executor(args: Namespace) -> Iterator[Executor]:
    if args.scheduler is None:
        pool = ProcessPoolExecutor(args.workers, multiprocessing.get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
        return
    with import_extra("distributed").Client(args.scheduler, set_as_default=False) as client:
        if not client.nthreads():
            warn(f"the cluster at {args.scheduler} has no worker yet; waiting for one")
        try:
            yield client.get_executor(pure=False)
        except CancelledError as error:
            raise OSError(f"the cluster at {args.scheduler} was lost during the study") from error


def run(args: Namespace) -> None:
    chosen = _choose(args)
    if args.workers is not None:
        checks.integer("--workers", args.workers, 1, 1024)
        if args.scheduler is not None:
            raise ValueError("the cluster of --scheduler has its own workers; drop --workers")
    suffixes = [".csv", ".png"][: 1 + args.plot]
    if args.plot:
        import_extra("matplotlib")
    args.output.mkdir(parents=True, exist_ok=True)
    paths = {name: [args.output / f"{name}{suffix}" for suffix in suffixes] for name in chosen}
    check_outputs(itertools.chain(*paths.values()), plan_inputs(args))
    total = sum(len(p.cases) * p.trials for p in itertools.chain(*chosen.values()))
    tables = {}
    with _executor(args) as pool, progress(total, unit="trial") as advance:
        for name, panels in chosen.items():
            results = [(p, p.measure(args.seed, pool, lambda: advance(1))) for p in panels]
            tables[name] = [_line(p, values) for p, records in results for values in records]
            _write_csv(paths[name][0], tables[name])
            if args.plot:
                save_figure(paths[name][1], results)
    if args.json:
        print(json.dumps(tables))
        return
    if args.angles is not None:
        _print_table(tables["own"])
    for written in paths.values():
        print("wrote", " and ".join(map(str, written)))
