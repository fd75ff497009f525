"""Each kernel and sample format between guard pages, in optimised builds with no sanitizer."""

import configparser
import shlex
from ast import literal_eval

import pytest

import hscm
from hscm.hil import toolchains

SOURCES = "csrc/base.c csrc/correlate.c csrc/stream*.c csrc/kernels/*.c"
START_UP = {"cortex-m4": "cortex_m mps", "cortex-m55": "cortex_m mps", "cortex-a9": "zynq"}


def cross_command(root, name):
    """A target's compiler, and what links a program for it from the checkout's folder."""
    cross = configparser.ConfigParser()
    cross.read(root / "firmware" / "cross" / f"{name}.ini")
    link = literal_eval(cross["built-in options"].get("c_link_args", "[]"))
    if name in START_UP:
        link += [f"firmware/boards/{file}.c" for file in ("bare", *START_UP[name].split())]
        link += ["-nostartfiles", "-Wl,--gc-sections", "-Lfirmware/boards"]
        link += [f"-T{literal_eval(cross['properties']['board'])}.ld"]
    return shlex.join([*literal_eval(cross["binaries"]["c"]), "-Ifirmware/boards"]), shlex.join(
        link
    )


def build(shell, root, folder, compiler, link=""):
    program = folder / "guards"
    compiler += " -std=c99 -Icsrc/include"
    shell(f"{compiler} -O1 -c tests/c/guards.c -o {program}.o", root)
    shell(f"{compiler} {program}.o {SOURCES} {link} -o {program}", root)
    return program


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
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
