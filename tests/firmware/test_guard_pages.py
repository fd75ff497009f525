"""Each kernel and sample format between guard pages, in optimised builds with no sanitizer."""

import pytest

import hscm
from hscm.hil import toolchains
from tests.firmware.programs import cross_command

SOURCES = "csrc/base.c csrc/correlation/*.c csrc/kernels/*.c"


def build(shell, root, folder, compiler, link=""):
    program = folder / "guards"
    compiler += " -std=c99 -Icsrc/include"
    shell(f"{compiler} -O1 -c tests/c/guards.c -o {program}.o", root)
    shell(f"{compiler} {program}.o {SOURCES} {link} -o {program}", root)
    return program


@pytest.mark.parametrize("compiler", ["gcc", pytest.param("clang", marks=pytest.mark.thorough)])
def test_the_host_reads_nothing_outside_a_block(need, shell, root, tmp_path, compiler):
    need(compiler, compiler)
    program = build(shell, root, tmp_path, f"{compiler} -O3")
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
    program = build(shell, root, tmp_path, f"{compiler} -O3 {flags}", link)
    emulator = toolchains.TOOLCHAINS[name].emulator.replace("-icount shift=5", "-no-reboot")
    printed = shell(f"timeout 200 {emulator} {program} </dev/null", tmp_path)
    assert printed.split() == backends.split()
