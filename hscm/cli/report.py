"""Printing results."""

import json
import math
import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from .. import _core, checks
from ..checks import Array
from ..directions.result import Estimate
from ..directions.table import TextTable
from ..files.atomic import atomic_path

_MOST_LEFT_OUT = 5  # sweeps to name
_FIRST_COLUMNS = ("angle_deg", "std_deg", "power_db", "misfit")  # of a CSV, for any array


def add_format_flags(parser: ArgumentParser) -> _ArgumentGroup:
    """Add --json, --csv and --output, in a group that takes a command's other outputs too."""
    group = parser.add_argument_group("output")
    formats = group.add_mutually_exclusive_group()
    for name in ("json", "csv"):
        formats.add_argument(
            f"--{name}", dest="format", action="store_const", const=name, help="in place of a table"
        )
    group.add_argument("-o", "--output", type=Path, metavar="FILE", help="write a .json or .csv")
    return group


def format_of(args: Namespace) -> str:
    """Return "json", "csv" or "table", by the flags or else by the output's suffix."""
    if args.format is not None or args.output is None:
        return args.format or "table"
    suffix = args.output.suffix.lower()
    checks.choice("the output's suffix", suffix, (".json", ".csv", ".jsonl"))
    return "csv" if suffix == ".csv" else "json"


def warn(*warnings: str) -> None:
    for warning in warnings:
        print(f"hscm: warning: {warning}", file=sys.stderr)


class Tally:
    """Counts the sweeps' warnings, to say each once: at the end, or if `live` as it first comes."""

    def __init__(self, live: bool) -> None:
        self.sweeps = 0
        self._live, self._counts, self._left_out = live, Counter[str](), 0
        self._first_left_out: list[str] = []

    def add(self, warnings: Sequence[str]) -> None:
        self.sweeps += 1
        if self._live:
            warn(*(text for text in warnings if text not in self._counts))
        self._counts.update(warnings)

    def leave_out(self, reason: str) -> None:
        self._left_out += 1
        if self._live:
            warn(reason)
        if self._left_out <= _MOST_LEFT_OUT:
            self._first_left_out.append(reason)

    def summary(self) -> list[str]:
        said = [
            text if often == self.sweeps else f"in {often} of {self.sweeps} sweeps, {text}"
            for text, often in self._counts.items()
        ]
        many = [f"{self._left_out} sweeps in all are left out"] * (self._left_out > _MOST_LEFT_OUT)
        return [*said, *self._first_left_out, *many]

    def finish(self) -> None:
        if not self._live:
            warn(*self.summary())


@contextmanager
def destination(output: Path | None) -> Iterator[TextIO]:
    """Give standard output, or a file that appears only if the block succeeds."""
    if output is None:
        yield sys.stdout
    else:
        with atomic_path(output) as draft, draft.open("w", encoding="utf-8") as file:
            yield file


class Printer:
    """Prints one result after another, as "table", "csv" or "json"."""

    def __init__(self, style: str) -> None:
        self._style, self._table, self._first = style, TextTable(), True

    def __call__(self, found: Estimate, output: TextIO) -> None:
        """A table's remarks go to standard error, so that a script reads only heading and rows."""
        remarks: list[str] = []
        if self._style == "json":
            lines = [json.dumps(as_record(found))]
        elif self._style == "csv":
            lines = _csv_lines(found)[0 if self._first else 1 :]
        else:
            lines, remarks = self._table.lines(found._place(), found._columns(), found.effects)
        self._first = False
        output.write("\n".join(lines) + "\n")
        if remarks:
            from tqdm import tqdm

            output.flush()
            tqdm.write("\n".join(remarks), file=sys.stderr)  # above any progress bar


def as_record(found: Estimate) -> dict[str, Any]:
    """Return a result as JSON holds it, which has null for infinity."""
    record = found._place() | {
        "angles": _listed(found.angles),
        "powers": _listed(found.powers),
        "std": _listed(found.std),
        "noise": _finite(found.noise),
        "misfit": _finite(found.misfit),
        "resolved": found.resolved,
        "warnings": found.warnings,
    }
    names = ["elevations", "elevation_std", "spreads", "distances", "signals"]
    names += ["ids", "rates", "elevation_rates"] * (found.ids is not None)
    record |= {name: _listed(getattr(found, name)) for name in names}
    if found.port_powers is not None:
        record |= {"port_powers": found.port_powers.tolist()}
    return record | {"effects": found.effects, "work": found.work}


def _csv_lines(found: Estimate) -> list[str]:
    """The heading, and a row of numbers for each path. A sweep with none keeps one row."""
    columns = {name: values.tolist() or [""] for name, values in found._columns().items()}
    effects = {
        f"effect_{name.replace(' ', '_')}": int(name in found.effects) for name in _core.EFFECTS
    }
    shared = found._place() | {"misfit": found.misfit} | effects
    names = list(dict.fromkeys([*found._place(), *_FIRST_COLUMNS, *columns, *effects]))
    paths = zip(*columns.values(), strict=True)
    rows = (shared | dict(zip(columns, path, strict=True)) for path in paths)
    return [",".join(names), *(",".join(str(row[name]) for name in names) for row in rows)]


def _listed(values: Array | None) -> list[float | None] | None:
    return None if values is None else [*map(_finite, values.tolist())]


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
