"""The results of a run, as text, JSON or JUnit XML."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..files.atomic import atomic_path
from ..printable import printable
from .check import Outcome
from .link import VERSION
from .target import Target

_VERDICTS = ("passed", "failed", "skipped")
_FIELDS = ("verdict", "reason", "counter", "stack", "memory")


def _element(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    texts = {name: printable(str(value)) for name, value in attributes.items()}
    return ElementTree.SubElement(parent, tag, texts)


class Report:
    """Collects the outcomes. `start`, `add` and `summary` return the lines to print."""

    def __init__(self, name: str, allow_skips: bool) -> None:
        self.error = ""  # what ended the run early
        self._name = name
        self._allow_skips = allow_skips
        self._about: dict[str, str] = {}
        self._protocol = VERSION
        self._rows: list[tuple[str, str, Outcome]] = []

    def start(self, target: Target) -> str:
        self._about = {"board": target.board, "backend": target.backend, "unit": target.unit}
        self._protocol = target.protocol
        older = f", protocol {target.protocol}: checking only what that offers"
        return (
            f"{target.board}, {target.backend} kernels{older * (target.protocol < VERSION)}\n"
            f"{'vector':24}{'stage':14}{target.unit:>13}  verdict"
        )

    def add(self, vector: str, outcomes: dict[str, Outcome]) -> str:
        self._rows += [(vector, *item) for item in outcomes.items()]
        return "\n".join(
            f"{printable(vector):23} {stage:14}{outcome.counter:13}  "
            + ": ".join(filter(None, [outcome.verdict, outcome.reason]))
            for stage, outcome in outcomes.items()
        )

    def _count(self, verdict: str) -> int:
        return sum(outcome.verdict == verdict for _, _, outcome in self._rows)

    def _objection(self) -> str:
        """Why the run fails even if no stage did."""
        if self.error:
            return self.error
        if self._count("skipped") and not self._allow_skips:
            return "some stages did not run; --allow-skips accepts that"
        return "no stage ran" if self._count("skipped") == len(self._rows) else ""

    @property
    def passed(self) -> bool:
        return not (self._count("failed") or self._objection())

    def summary(self) -> str:
        counts = ", ".join(f"{self._count(verdict)} {verdict}" for verdict in _VERDICTS)
        return ": ".join(filter(None, [counts, self._objection()]))

    def record(self) -> dict[str, Any]:
        stages = [
            {"vector": vector, "stage": stage} | {name: getattr(outcome, name) for name in _FIELDS}
            for vector, stage, outcome in self._rows
        ]
        return self._about | {"protocol": self._protocol, "passed": self.passed, "stages": stages}

    def write_junit(self, path: Path) -> None:
        """Write a test case for each stage, and one more for an objection to the whole run."""
        root, objection = ElementTree.Element("testsuites"), self._objection()
        suite = _element(
            root,
            "testsuite",
            name=self._name,
            tests=len(self._rows) + bool(objection),
            failures=self._count("failed"),
            skipped=self._count("skipped"),
            errors=int(bool(objection)),
        )
        for vector, stage, outcome in self._rows:
            case = _element(suite, "testcase", classname=vector, name=stage)
            counter = {"name": self._about["unit"], "value": outcome.counter}
            _element(_element(case, "properties"), "property", **counter)
            if outcome.verdict != "passed":
                tag = "failure" if outcome.verdict == "failed" else "skipped"
                _element(case, tag, message=outcome.reason)
        if objection:
            case = _element(suite, "testcase", classname="hil", name="run")
            _element(case, "error", message=objection)
        ElementTree.indent(root)
        with atomic_path(path) as draft:
            ElementTree.ElementTree(root).write(draft, "utf-8", xml_declaration=True)
