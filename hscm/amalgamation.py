"""The C library as two files, hscm.c and hscm.h.

A private header with an include guard is copied once, ahead of the first file that needs it. One
without is a template, and is copied wherever it is included. A private name that a later file would
meet gets the name of its own file added, so the sources need no care for each other's names. Names
that start with ``hscm_`` or ``HSCM_``, and those that a macro pastes together, must be unique.

This needs only the standard library, so that it also runs as a script: ``amalgamation.py FOLDER``.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

_INCLUDE = re.compile(r'^#\s*include "(.+?)".*\n', re.M)
_GUARD = re.compile(r"\s*(?:/\*(?:(?!\*/).)*\*/\s*)*#ifndef (\w+)\n#define \1\n", re.S)
_TOKEN = re.compile(
    r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|#\s*include\s*<.*?>"""
    r"|\.?\d[\w.]*|\w+|->|\\\n|\n|\S",
    re.S,
)
_GLOBAL = re.compile(
    r"hscm_|HSCM_|[\W_]|(static|inline|const|struct|union|enum|void|char|int|float|double|bool"
    r"|unsigned|\w+_t)$"
)
_NOTICE = "/* Generated from hscm's csrc/ by `hscm amalgamate`. Edit the sources, not this. */\n"

# What a source file sets by pragma must end with it.
_PRAGMA_SCOPES = {
    r"pragma GCC (optimize|target)": ("!defined(__clang__)", "push_options", "pop_options"),
    r"pragma (GCC|clang) diagnostic": ("1", "diagnostic push", "diagnostic pop"),
}


@dataclass
class _Part:
    """A source file or a guarded header, with its templates copied in."""

    path: Path
    text: str = ""
    sees: set[Path] = field(default_factory=set)  # the guarded headers, at any depth


def _tokens(text: str) -> list[re.Match[str]]:
    return [token for token in _TOKEN.finditer(text) if token[0][:2] not in ("/*", "//", "\\\n")]


def _file_scope_names(text: str) -> Iterator[str]:
    """Macros, functions, variables, types, tags and enumerators, in every branch of an #if."""
    code: list[str] = []
    for _, line in groupby((token[0] for token in _tokens(text)), "\n".__eq__):
        words = list(line)
        if words[:2] == ["#", "define"]:
            yield words[2]
        elif words[0][0] not in "#\n":
            code += words
    depth, in_value, in_enum = 0, False, False
    for before, word, after, later in zip(
        [";", *code], code, [*code[1:], ""], [*code[2:], "", ""], strict=False
    ):
        depth += (word in ("(", "[", "{")) - (word in (")", "]", "}"))
        if depth == 0:
            in_value = word == "=" or (in_value and word not in (",", ";"))
            in_enum = word == "enum" or (in_enum and word.isidentifier() and after == "{")
            declares = after in ("(", ";", "[", "=", ",", "{", "__attribute__")
            if declares and not in_value and (after, later) != ("(", "*"):
                yield word
        elif depth == 1 and in_enum and before in ("{", ","):
            yield word
        elif (
            depth == 1
            and before in ("*", "const")
            and (after, later) == (")", "(")
            and not in_value
        ):  # a pointer to a function
            yield word


def _uses(text: str) -> Iterator[re.Match[str]]:
    """The identifiers, but for members, which have a name space of their own."""
    tokens = [token for token in _tokens(text) if token[0] != "\n"]
    words = ["", "", *(token[0] for token in tokens), ""]
    in_struct = [False]
    for index, token in enumerate(tokens):
        earlier, before, word, after = words[index : index + 4]
        if word == "{":
            in_struct.append(not {earlier, before}.isdisjoint(("struct", "union")))
        elif word == "}" and len(in_struct) > 1:
            in_struct.pop()
        declared = in_struct[-1] and (
            after in (";", ",", "[", ":") or (earlier, before, after) == ("(", "*", ")")
        )
        if word.isidentifier() and before not in (".", "->") and not declared:
            yield token


def _read(path: Path, parts: dict[Path, _Part]) -> _Part:
    """Add a file to `parts`, after the guarded headers that it needs."""
    part = _Part(path)

    def expand(file: Path) -> str:
        def replace(include: re.Match[str]) -> str:
            if include[1].startswith("hscm/"):
                return '#include "hscm.h"\n'
            header = (file.parent / include[1]).resolve()
            if not _GUARD.match(header.read_text("utf-8")):
                return expand(header)
            part.sees |= {header, *(parts.get(header) or _read(header, parts)).sees}
            return ""

        return _INCLUDE.sub(replace, file.read_text("utf-8"))

    part.text = expand(path)
    parts[path] = part
    return part


def _new_names(parts: list[_Part], csrc: Path) -> dict[Path, dict[str, str]]:
    """For each part, the names of its own that a later one uses without including it."""
    used = [{token[0] for token in _uses(part.text)} for part in parts]
    own: dict[Path, set[str]] = {}
    renamed = {}
    for index, part in enumerate(parts):
        names = {name for name in _file_scope_names(part.text) if not _GLOBAL.match(name)}
        own[part.path] = names.difference(*(own[header] for header in part.sees))
        strangers = (n for n in range(index + 1, len(parts)) if part.path not in parts[n].sees)
        met = own[part.path] & set().union(*(used[n] for n in strangers))
        suffix = re.sub(r"\W", "_", part.path.relative_to(csrc).as_posix())
        renamed[part.path] = {name: f"{name}_{suffix}" for name in met}
    return renamed


def _renamed(text: str, names: dict[str, str]) -> str:
    pieces, done = [], 0
    for token in _uses(text):
        if token[0] in names:
            pieces += [text[done : token.start()], names[token[0]]]
            done = token.end()
    return "".join([*pieces, text[done:]])


def _source(csrc: Path) -> str:
    parts: dict[Path, _Part] = {}
    for path in sorted(csrc.rglob("*.c"), key=Path.as_posix):
        _read(path, parts)
    names = _new_names(list(parts.values()), csrc)
    texts = [_NOTICE]
    for path, part in parts.items():
        seen = {old: new for file in (*part.sees, path) for old, new in names[file].items()}
        text = _renamed(part.text, seen)
        for pattern, (condition, *pragmas) in _PRAGMA_SCOPES.items():
            if path.suffix == ".c" and re.search(pattern, text):
                guard = f"#if defined(__GNUC__) && {condition}\n"
                push, pop = (f"{guard}#pragma GCC {pragma}\n#endif\n" for pragma in pragmas)
                text = push + text + pop
        texts.append(f"/* ==== {path.relative_to(csrc).as_posix()} ==== */\n\n{text}")
    return "\n".join(texts)


def _header(public: Path) -> str:
    done = set()

    def expand(name: str) -> str:
        if name in done:
            return ""
        done.add(name)
        return _INCLUDE.sub(lambda include: expand(include[1]), (public / name).read_text("utf-8"))

    return _NOTICE + expand("hscm/hscm.h")


def amalgamate(csrc: Path) -> dict[str, str]:
    """Return the texts of the two files, by name.

    >>> import hscm
    >>> sorted(amalgamate(Path(hscm.get_include()).parent))
    ['hscm.c', 'hscm.h']
    """
    return {"hscm.c": _source(csrc.resolve()), "hscm.h": _header(csrc / "include")}


if __name__ == "__main__":
    for _name, _text in amalgamate(Path(__file__).parents[1] / "csrc").items():
        Path(sys.argv[1], _name).write_bytes(_text.encode())
