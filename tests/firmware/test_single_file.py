"""hscm.c and hscm.h, under the checks that the sources get."""

import subprocess

import pytest

import hscm
from hscm.cli import main
from hscm.hil import corners, toolchains
from hscm.hil.target import Target, launch
from tests.builds import STRICT
from tests.firmware.programs import cross_command
from tests.firmware.test_targets import failures, small_vectors
from tests.library.test_c_library import vectors  # noqa: F401  (a fixture)

pytestmark = pytest.mark.xdist_group("single file")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds hscm/hscm.c and hscm/hscm.h, so programs include the header as they always do."""
    path = tmp_path_factory.mktemp("single")
    assert main(["amalgamate", str(path / "hscm")]) == 0
    return path


@pytest.fixture(scope="module")
def compiled(folder, shell, need):
    need("gcc", "gcc")
    # The symbols are then those of the source: tables of pointers are constant, and sincos is
    # not made of sin and cos.
    shell(f"gcc -O1 -fno-pic -fno-builtin-sin {STRICT} -c hscm/hscm.c", folder)
    return folder / "hscm.o"


@pytest.mark.usefixtures("compiled")
def test_it_gives_the_references_bits_and_keeps_the_contract(folder, root, shell, vectors):  # noqa: F811
    for program in ("bits", "contract", "locate_contract", "guards"):
        shell(f"gcc -no-pie -I. {root}/tests/c/{program}.c hscm.o -lm -o {program}", folder)
    assert subprocess.check_output(folder / "bits", input=vectors[0]) == vectors[1]
    assert shell("./contract; ./locate_contract", folder) == ""
    assert tuple(shell("./guards", folder).split()) == hscm.backends()
    exported = shell("nm -gj --defined-only hscm.o", folder).split()
    assert [name for name in exported if not name.startswith("hscm_")] == []


def test_the_library_has_no_heap_io_or_mutable_state(folder, compiled, shell):
    symbols = [line.split()[-2:] for line in shell(f"nm {compiled}", folder).splitlines()]
    assert [name for kind, name in symbols if kind in "bBdDC"] == []
    outside = {name for kind, name in symbols if kind == "U" and not name.startswith("_")}
    strings = {"memcpy", "memmove", "memset", "strcmp"}
    maths = {"asin", "atan", "atan2", "cos", "sin"}
    maths |= {"copysign", "exp", "floor", "log", "log1p", "sqrt"}
    assert "exp" in outside
    assert outside <= strings | maths


@pytest.mark.thorough
def test_it_passes_the_hil_checks_on_the_core_with_the_most_kernels(
    folder, root, shell, need_target
):
    need_target("cortex-m55")
    compiler, link = cross_command(root, "cortex-m55")
    sources = f"{folder}/hscm/hscm.c firmware/hil/*.c"
    shell(f"{compiler} -O1 -I{folder} {sources} {link} -lm -o {folder}/hil", root)
    with launch(toolchains.command("cortex-m55", folder / "hil"), 60) as port:
        assert failures(Target(port, 60), [*small_vectors(), corners.scene("f32", 16)]) == []


@pytest.mark.parametrize("name", [name for name in toolchains.TOOLCHAINS if name != "host"])
def test_it_compiles_cleanly_for_every_target(folder, root, shell, need_target, name):
    need_target(name)
    compiler, _ = cross_command(root, name)
    assert shell(f"{compiler} -O2 {STRICT} -fsyntax-only hscm/hscm.c 2>&1", folder) == ""


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_it_compiles_cleanly_as_c99(folder, shell, need, compiler, bits):
    need(compiler, compiler)
    command = f"{compiler} -std=c99 {STRICT} -DHSCM_REAL_BITS={bits} -fsyntax-only hscm/hscm.c 2>&1"
    assert shell(command, folder) == ""


def test_the_manuals_commands_build_its_program(tmp_path, folder, compiled, documented, shell):
    program = documented("firmware.md", "Linking")[0]
    (tmp_path / "main.c").write_text(program)
    (commands,) = documented("firmware.md", "As two files")
    source = "vendor/hscm/hscm.c"  # whose object is at hand
    commands = commands.replace(source, f"-no-pie {compiled}")
    script = f"{commands}cmp {source} {folder}/hscm/hscm.c; ./radio"
    assert shell(script, tmp_path) == "lag 1 is 0.25\n"
