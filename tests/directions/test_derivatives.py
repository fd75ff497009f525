"""The likelihood's derivatives, and the order of the calls among the estimator's files."""

import graphlib
import re

import pytest

from tests.builds import INCLUDE, host_library, run

INLINE = re.compile(r"^HSCM_INLINE [\w *]*?(\w+)\((.*?)^}", re.MULTILINE | re.DOTALL)
EXPORTED = re.compile(
    r"^(?:LANE_KERNEL\((hscm_\w+)"
    r"|(?!static|HSCM_INLINE|typedef)\w[\w *]*?\b(hscm_\w+)(?: =|\([^;{]*\{))",
    re.MULTILINE,
)


def test_every_block_and_prior_agrees_with_finite_differences(root, tmp_path, need_target):
    need_target("host")
    source, program = root / "tests/c/derivatives.c", tmp_path / "derivatives"
    run("gcc", "-Wno-psabi", INCLUDE, source, *host_library(), "-lm", "-o", program)
    run(program)


def uses_among(sources):
    """For each C file and each inline function of a header, the others that it names."""
    code, homes = {}, {}
    for name, commented in sources.items():
        text = re.sub(r"/\*.*?\*/", "", commented, flags=re.DOTALL)
        if name.endswith(".h"):
            code |= dict(INLINE.findall(text))
            homes |= {function: function for function, _ in INLINE.findall(text)}
        else:
            code[name] = text
            homes |= {kernel or other: name for kernel, other in EXPORTED.findall(text)}
    return {
        name: {homes[word] for word in re.findall(r"\w+", text) if word in homes} - {name}
        for name, text in code.items()
    }


def test_the_estimators_files_call_each_other_in_no_circle(root):
    folder = root / "csrc" / "ml"
    uses = uses_among(
        {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*.[ch]")}
    )
    assert "likelihood/likelihood.c" in uses["likelihood/fit.c"]
    assert "blocks/link.c" in uses["blocks/blocks.c"]
    graphlib.TopologicalSorter(uses).prepare()


def test_a_circle_would_be_seen():
    uses = uses_among(
        {
            "a.c": "void hscm_a(void) {\n    wrapped();\n}",
            "b.h": "HSCM_INLINE void wrapped(void) {\n    hscm_b();\n}",
            "b.c": "LANE_KERNEL(hscm_b, (void), ()) {\n    hscm_c.run();\n}",
            "c.c": "const hscm_block hscm_c = {hscm_a};",
        }
    )
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(uses).prepare()
