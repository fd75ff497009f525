"""The C library and the HIL server link for macOS, with Zig's Clang and its copy of the headers.

Nothing here can run them.
"""

import struct
import sys

import pytest

pytestmark = pytest.mark.platforms

MACH_O, EXECUTABLE = 0xFEEDFACF, 2


@pytest.mark.parametrize(
    ("cpu", "code", "kernel"), [("aarch64", 0x100000C, b"neon"), ("x86_64", 0x1000007, b"avx2")]
)
def test_the_server_links_with_its_vector_kernels(root, tool, tmp_path, cpu, code, kernel):
    cc = [sys.executable, "-m", "ziglang", "cc", "-target", f"{cpu}-macos", "-O2", "-std=c99"]
    flags = ["-Wall", "-Wextra", "-Werror", "-Icsrc/include", "-Ifirmware/boards"]
    sources = [*root.glob("csrc/**/*.c"), *root.glob("firmware/hil/*.c"), "firmware/boards/posix.c"]
    tool(*cc, *flags, *sources, "-o", tmp_path / "hil", cwd=root)
    program = (tmp_path / "hil").read_bytes()
    magic, processor, _, kind = struct.unpack_from("<4I", program)
    assert (magic, processor, kind) == (MACH_O, code, EXECUTABLE)
    assert b"_hscm_" + kernel + b"_q15" in program
