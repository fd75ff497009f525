"""Printing results."""

import json
import sys
from argparse import ArgumentParser, Namespace, _ArgumentGroup
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np

from .. import checks
from ..directions.result import Estimate
from ..files.atomic import atomic_path

_MOST_LEFT_OUT = 5  # sweeps to name
_TITLES = {"sweep": "sweep", "time_s": "time/s"}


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


def format_estimate(
    found: Estimate, style: str, place: dict[str, float] | None = None, first: bool = True
) -> str:
    """Return one sweep's lines. `place` holds its number and time, in a recording of several."""
    place = place or {}
    if style == "json":
        record = {
            "angles": found.angles.tolist(),
            "powers": found.powers.tolist(),
            "std": [_finite(std) for std in found.std.tolist()],
            "noise": _finite(found.noise),
            "misfit": _finite(found.misfit),
            "resolved": found.resolved,
            "warnings": found.warnings,
        }
        return json.dumps(place | record) + "\n"
    levels = 10 * np.log10(np.maximum(found.powers, 1e-300))
    sources = list(zip(found.angles.tolist(), found.std.tolist(), levels.tolist(), strict=True))
    if style == "csv":
        rows = [[*place, "angle_deg", "std_deg", "power_db", "misfit"]] if first else []
        for source in sources or [("", "", "")]:  # an empty sweep keeps its row
            rows.append([*map(str, (*place.values(), *source, found.misfit))])
        return "".join(",".join(row) + "\n" for row in rows)
    titles = "".join(f"{_TITLES[name]:>9}  " for name in place)
    lead = "".join(
        f"{value:9{'d' if name == 'sweep' else '.6g'}}  " for name, value in place.items()
    )
    lines = [f"{lead}{angle:9.3f} {std:10.4f} {level:10.1f}" for angle, std, level in sources]
    heading = [f"{titles}angle/deg    std/deg   power/dB"] if first else []
    return "\n".join(heading + (lines or [f"{lead}no source"])) + "\n"


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
