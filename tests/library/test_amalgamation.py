"""The generator of hscm.c and hscm.h, on small libraries whose names collide on purpose."""

import subprocess

import pytest

from hscm.amalgamation import amalgamate

PUBLIC = """#ifndef HSCM_H
#define HSCM_H
typedef struct { int scale, total; } hscm_pair;
int hscm_first(void);
int hscm_second(void);
#endif
"""
MAIN = '#include "hscm.h"\nint main(void) { return 10 * hscm_first() + hscm_second(); }\n'
TEMPLATE = "static int twice(void) { return 2 * LEVEL; }\n"
SHARED = """/* A guarded header. */
#ifndef SHARED_H
#define SHARED_H
#include "hscm/hscm.h"
#define LIMIT 1
static inline int shared(void) { return LIMIT; }
#endif
"""

# Each is the start of a file, and an expression that gives its number N.
CASES = {
    "function": ("static __attribute__((noinline)) int get(void) { return N; }", "get()"),
    "macro": ("#define GET(x) \\\n    (x + N)", "GET(0)"),
    "table": ('static const char text[] = "}) N", table[2] = {0, N};', "table[*text == '}']"),
    "enum": ("typedef enum kind { ZERO, GOT = N } kind;", "(kind)GOT"),
    "struct": ("struct box { int box; };\ntypedef struct box box;", "((box){.box = N}).box"),
    "pointer": ("static int n(void) { return N; }\nstatic int (*const get)(void) = n;", "get()"),
    "member": ("static int scale(void) { return N; }", "(&(hscm_pair){.scale = scale()})->scale"),
    "template": ('#define LEVEL N\n#include "../template.h"', "twice() / 2"),
    "branch": (
        '#if N == 2\n#include "../shared.h"\n#endif\n#include "../shared.h"',
        "N * shared()",
    ),
}


def status_of(folder, first, second):
    files = {"include/hscm/hscm.h": PUBLIC, "template.h": TEMPLATE, "shared.h": SHARED}
    for name, (start, result) in {"first": first, "second": second}.items():
        body = f"int hscm_{name}(void) {{ return {result}; }}"
        files[f"{name}/same.c"] = f'#include "hscm/hscm.h"\n{start}\n{body}\n'
    for name, text in files.items():
        (folder / "csrc" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "csrc" / name).write_text(text)
    for name, text in {**amalgamate(folder / "csrc"), "main.c": MAIN}.items():
        (folder / name).write_text(text)
    command = "gcc -std=c99 -Wall -Wshadow -Werror hscm.c main.c"
    done = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True)
    return done.stderr or subprocess.run(folder / "a.out").returncode


@pytest.mark.parametrize("case", CASES)
def test_two_files_may_define_the_same_names(tmp_path, case):
    first, second = ([text.replace("N", number) for text in CASES[case]] for number in "12")
    assert status_of(tmp_path, first, second) == 12


def test_a_private_headers_names_do_not_reach_a_file_without_it(tmp_path):
    second = "static int get(int shared, int LIMIT) { return shared + LIMIT; }", "get(1, 1)"
    assert status_of(tmp_path, ('#include "../shared.h"', "shared()"), second) == 12


def test_a_files_pragmas_end_with_it(tmp_path):
    first = '#pragma GCC diagnostic ignored "-Wunused-variable"\nstatic int idle;', "1"
    errors = status_of(tmp_path, first, ("static int spare;", "2"))
    assert "spare" in errors
    assert "idle" not in errors


def test_the_command_and_make_write_the_same_files(cli, root, tmp_path, need):
    need("make", "make")
    cli("amalgamate new/folder")
    subprocess.run(["make", "-sC", root, "amalgamation", f"TO={tmp_path}/made"], check=True)
    for name in ("hscm.c", "hscm.h"):
        assert (tmp_path / "new/folder" / name).read_bytes() == (
            tmp_path / "made" / name
        ).read_bytes()
    cli.fails("amalgamate made/hscm.c", "exists")
