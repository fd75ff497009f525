"""Programs for the targets, built by the compiler alone."""

import configparser
import hashlib
import re
import shlex
import subprocess
from ast import literal_eval
from unittest import mock

from hscm.hil import toolchains
from hscm.hil.process import launch
from hscm.hil.toolchains import command as uart_command
from tests.builds import ROOT, once

START_UP = {
    "cortex-m4": "cortex_m mps",
    "cortex-m55": "cortex_m mps",
    "cortex-a9": "zynq",
    "rv32imac": "virt",
}
SEMIHOSTED = ("cortex-m4", "cortex-m55", "rv32imac")


def cross_command(root, name):
    """A target's compiler, and what links a program for it from the checkout's folder."""
    cross = configparser.ConfigParser()
    cross.read(root / "firmware" / "cross" / f"{name}.ini")
    link = literal_eval(cross["built-in options"].get("c_link_args", "[]"))
    if name in START_UP:
        link += [f"firmware/boards/{file}.c" for file in ("bare", *START_UP[name].split())]
        link += ["-nostartfiles", "-Wl,--gc-sections", "-Lfirmware/boards"]
        link += [f"-T{literal_eval(cross['properties']['board'])}.ld"]
    compiler = [*literal_eval(cross["binaries"]["c"]), "-Ifirmware/boards"]
    return shlex.join(compiler), shlex.join(link)


def link(root, name, sources, folder):
    """A program of these sources and flags. The rest comes from the build that all tests share."""
    compiler, linking = ("cc -Ifirmware/boards", "firmware/boards/posix.c")
    if name != "host":
        compiler, linking = cross_command(root, name)
        linking += " firmware/boards/posix.c" * (name not in START_UP)
        linking += " firmware/boards/qemu_ppc.c" * (name == "powerpc")
    library = toolchains.build(name, "" if name == "host" else "-Werror") / "libcore.a"
    program = folder / f"{name}.elf"
    flags = f"-std=c99 -O1 -Wall -Wextra -Werror -Icsrc/include -I{folder} -Wa,-I{folder}"
    command = f"{compiler} {flags} {sources} {linking} {library} -lm -o {program}"
    subprocess.run(["bash", "-c", command], cwd=root, check=True)
    return program


def _semihosted_command(name, server):
    if name not in SEMIHOSTED:
        return uart_command(name, server)
    compiler, linking = cross_command(ROOT, name)
    line, wrap = "tests/c/semihosting.c", "-Wl,--wrap=board_read,--wrap=board_write"
    words = shlex.split(f"{compiler} -O2 -Wall -Wextra -Werror {line} {wrap} {linking}")
    archives = server.with_name("libhil.a"), server.with_name("libcore.a")
    digest = hashlib.sha256((ROOT / line).read_bytes()).hexdigest()[:16]
    program = once(server.with_name(f"semihosted-{digest}.elf"), [*words, *archives, "-lm"])
    emulator = re.sub(
        r"-chardev .* chardev:uart", "-semihosting", toolchains.TOOLCHAINS[name].emulator
    )
    return [*emulator.split(), program]


def semihosted():
    """Within this context, `boot` runs a server's objects on the quick line of c/semihosting.c."""
    return mock.patch.object(toolchains, "command", _semihosted_command)


def first_lines(command, count):
    """What a program that never ends prints first."""
    with launch(command, 1) as port:
        port.timeout = 300
        return [port.read_until(b"\n").decode().strip() for _ in range(count)]
