"""The product does not lean on its own oracle, or on what a plan keeps to itself."""

import ast
from pathlib import Path

import hscm

PACKAGE = Path(hscm.__file__).parent


def nodes(*skipped):
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        if not name.startswith(skipped):
            yield from ((name, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def test_only_the_hil_checks_import_the_reference():
    importers = {
        name
        for name, node in nodes("reference/")
        if isinstance(node, ast.Import | ast.ImportFrom) and "reference" in ast.unparse(node)
    }
    assert {name.split("/")[0] for name in importers} == {"hil"}


def test_no_module_reads_a_plans_private_fields():
    private = {"_arguments", "_key", "_complete"}
    assert all(hasattr(hscm.Plan(4, 2), name) for name in private)
    readers = [
        name
        for name, node in nodes("receiver/plan.py")
        if isinstance(node, ast.Attribute) and node.attr in private
    ]
    assert readers == []
