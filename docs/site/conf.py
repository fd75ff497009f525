"""Sphinx's settings for `make docs`, which copies README.md and docs/ beside this file."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import hscm

project = "hscm"
version = release = hscm.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "breathe"]
exclude_patterns = ["README.md", "docs/site"]

html_theme = "furo"
html_title = f"hscm {version}"
html_show_copyright = False
myst_heading_anchors = 4

default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say what each argument is
napoleon_custom_sections = [("Attributes", "params_style")]  # which allows "powers, noise"

breathe_projects = {"hscm": "../doxygen/xml"}
breathe_default_project = "hscm"
breathe_domain_by_extension = {"h": "c"}
breathe_show_define_initializer = True
breathe_show_include = False

_HERE = Path(__file__).parent
_RETURNED = ("Estimate", "Recording", "Target")  # classes that a user never constructs
_INCLUDE = Path(hscm.get_include(), "hscm")
_PAGE_LINK = re.compile(r"\]\((docs/[\w.-]+\.md|CHANGELOG\.md)\)")
_HEADER_LINK = re.compile(r"\]\((?:\.\./)?csrc/include/hscm[\w./]*\)")
_SOURCE_LINK = re.compile(r"\[([^]]+)\]\((?:\.\./)?(?:bench|csrc|firmware|hscm|tests)/[^)]*\)")


def _contents() -> str:
    """The pages as the README's last section groups them. Any others join the reference."""
    manual = (_HERE / "README.md").read_text().rpartition("\n## ")[2]
    groups = (group.partition("\n") for group in manual.split("\n### ")[1:])
    parts = {caption: _PAGE_LINK.findall(table) for caption, _, table in groups}
    pages = {page.relative_to(_HERE).as_posix() for page in _HERE.glob("docs/*.md")}
    parts["Reference"] += [*sorted(pages.difference(*parts.values())), "python", "c"]
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n" + "\n".join(entries) + "\n```\n"
        for caption, entries in parts.items()
    )


def _header_section(name: str) -> str:
    """Left to itself, Breathe lists a header's structs under "Functions"."""
    structs = re.findall(
        r"typedef struct \{.*?^\} (\w+);", (_INCLUDE / name).read_text(), re.S | re.M
    )
    parts = [
        f"{name}\n{'-' * len(name)}",
        f".. doxygenfile:: {name}\n   :sections: briefdescription detaileddescription define enum",
        ".. rubric:: Structs\n   :class: breathe-sectiondef-title" if structs else "",
        *(f".. doxygenstruct:: {struct}\n   :members:\n   :undoc-members:" for struct in structs),
        f".. doxygenfile:: {name}\n   :sections: func",
    ]
    return "".join(f"\n{part}\n" for part in parts)


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    """The pages are plain Markdown for a clone. What only the site needs is added here."""
    text = source[0]
    if name == "index":
        text = (_HERE / "README.md").read_text() + _contents()
    if name == "c":
        headers = re.findall(r'#include "hscm/(\w+\.h)"', (_INCLUDE / "hscm.h").read_text())
        text += "".join(map(_header_section, headers))
    text = _HEADER_LINK.sub("](/c.rst)", text)
    text = re.sub(r"\]\(\.\./README\.md", "](../index.md", text)
    source[0] = _SOURCE_LINK.sub(r"\1", text)  # the site holds no source files


def _hide_constructor(app: Sphinx, kind: str, name: str, *_: object) -> tuple[str, None] | None:
    return ("", None) if name.rpartition(".")[2] in _RETURNED else None


def _skip_field(app: Sphinx, kind: str, name: str, member: object, *_: object) -> bool | None:
    """A named tuple's docstring describes its fields."""
    return str(member.__doc__).startswith("Alias for field number") or None


def setup(app: Sphinx) -> None:
    app.connect("source-read", _adapt)
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("autodoc-skip-member", _skip_field)
