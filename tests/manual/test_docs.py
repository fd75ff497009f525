"""Runs the examples of each page, in order, in a folder of their own.

A `python` block shares its names with the page's later ones. In a `console` block each `$ ` line is
a command, and any lines below it are what it must print, with `...` for any text. A `c` block is
compiled, and if it has a `main`, that must return 0. Other blocks are not run.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from hscm.cli import main
from tests.builds import host_library

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
CC = ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-I", ROOT / "csrc" / "include"]


def examples(page):
    return [
        (language, code)
        for language, code in BLOCK.findall(page.read_text())
        if language in ("python", "console", "c")
    ]


def run(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        shell=isinstance(command, str),
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def run_here(command, capfd):
    """A plain `hscm` command runs in this process, which spares Python's start."""
    if not re.fullmatch(r"hscm [\w .,=/-]*", command):
        return run(command)
    capfd.readouterr()
    status = main(shlex.split(command)[1:])
    printed = "".join(capfd.readouterr())
    assert status == 0, f"{command}\n{printed}"
    return printed


def run_console(code, capfd):
    for step in re.split(r"^\$ ", code.replace("\\\n", ""), flags=re.M)[1:]:
        command, _, shown = step.partition("\n")
        printed = run_here(command, capfd)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        if shown.strip():
            assert doctest.OutputChecker().check_output(shown, printed, flags), printed


def run_c(code):
    Path("example.c").write_text(code)
    if "int main(" not in code:
        run([*CC, "-c", "example.c"])
        return
    run([*CC, "example.c", *host_library(), "-lm", "-o", "example"])
    run(["./example"])


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capfd, need_target):
    need_target("host")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "c":
            run_c(code)
        else:
            run_console(code, capfd)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
