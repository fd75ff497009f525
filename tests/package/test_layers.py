"""Imports run one way, and the product leans neither on its oracle nor on a plan's secrets."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hscm

PACKAGE = Path(hscm.__file__).parent


def nodes(*skipped):
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        if not name.startswith(skipped):
            yield from ((name, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def imported(node, package):
    """The names that run-time imports ask for, also within functions."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        origin = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{origin}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child, package)


def import_order(folder):
    """The modules of a package, each after those it imports. A circle raises CycleError."""
    needs = {}
    for path in folder.rglob("*.py"):
        parts = path.relative_to(folder.parent).with_suffix("").parts
        tree = ast.parse(path.read_text("utf-8"))
        needs[".".join(parts).removesuffix(".__init__")] = {*imported(tree, ".".join(parts[:-1]))}
    modules = {*needs, "hscm._core"}
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in names} & modules
        for module, names in needs.items()
    }
    return list(TopologicalSorter(graph).static_order())


def test_no_modules_import_each_other_in_a_circle():
    order = import_order(PACKAGE)
    assert order.index("hscm.checks") < order.index("hscm.files") < order.index("hscm.cli.input")


def test_a_circle_through_a_function_is_found(tmp_path):
    (tmp_path / "a.py").write_text("from . import b")
    (tmp_path / "b.py").write_text("def late():\n    from .a import name")
    with pytest.raises(CycleError):
        import_order(tmp_path)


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
