"""Each kernel and sample format between guard pages, in optimised builds with no sanitizer."""

import pytest

import hscm
from hscm.hil import toolchains
from tests.firmware.programs import cross_command

SOURCES = "-O3 csrc/base.c csrc/correlation/*.c csrc/kernels/*.c"
EXTENSIONS_LIBRARY = "build/python/csrc/libhscm.a"


def build(shell, root, folder, compiler, library):
    program = folder / "guards"
    compiler += " -std=c99 -Icsrc/include"
    shell(f"{compiler} -O1 -c tests/c/guards.c -o {program}.o", root)
    shell(f"{compiler} {program}.o {library} -o {program}", root)
    return program


@pytest.mark.parametrize(
    ("compiler", "library"),
    [("gcc", EXTENSIONS_LIBRARY), pytest.param("clang", SOURCES, marks=pytest.mark.thorough)],
    ids=["gcc", "clang"],
)
def test_the_host_reads_nothing_outside_a_block(need, shell, root, tmp_path, compiler, library):
    need(compiler, compiler)
    program = build(shell, root, tmp_path, compiler, library)
    assert tuple(shell(str(program), tmp_path).split()) == hscm.backends()


@pytest.mark.parametrize(
    ("name", "flags", "backends"),
    [
        ("cortex-m4", "-mno-unaligned-access", "portable dsp"),
        ("cortex-m55", "", "portable dsp helium"),
        ("cortex-a9", "", "portable dsp neon"),
        ("aarch64", "", "portable neon"),
        ("powerpc", "", "portable"),
    ],
)
def test_a_target_reads_nothing_outside_a_block(
    need_target, shell, root, tmp_path, name, flags, backends
):
    need_target(name)
    compiler, link = cross_command(root, name)
    at_hand = name == "cortex-m55"  # the others' shared builds have other flags
    library = toolchains.build(name, "-Werror") / "libcore.a" if at_hand else SOURCES
    program = build(shell, root, tmp_path, f"{compiler} {flags}", f"{link} {library}")
    emulator = toolchains.TOOLCHAINS[name].emulator.replace("-icount shift=5", "-no-reboot")
    printed = shell(f"timeout 200 {emulator} {program} </dev/null", tmp_path)
    assert printed.split() == backends.split()
