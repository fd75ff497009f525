"""The C library as Windows programs, run under Wine."""

import shutil
import subprocess

import pytest

from hscm.cli import main
from hscm.hil import toolchains

pytestmark = pytest.mark.platforms

MINGW = "x86_64-w64-mingw32"
# Microsoft's headers are not to be had on Linux, so those of MinGW stand in.
MSVC_MODE = ["clang", "--driver-mode=cl", "--target=x86_64-pc-windows-msvc", "/c"]
MSVC_MODE += [f"/imsvc/usr/{MINGW}/include"]


@pytest.fixture(scope="module", autouse=True)
def _wine(need, root):
    need(f"{MINGW}-gcc", "gcc-mingw-w64-x86-64-win32")
    need("wine", "wine wine64")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WINEPREFIX", str(root / "build" / "wine"))
        patch.setenv("WINEDEBUG", "-all")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(["wine", "wineboot"], check=True, **quiet)
        yield
        subprocess.run(["wineserver", "--wait"], check=True)


@pytest.fixture
def check_server(monkeypatch, capsys):
    """check_server(program, backend): all of `hscm hil` must pass on a Windows program."""

    def check(program, backend):
        exe = shutil.copy(program, program.with_name("server.exe"))
        monkeypatch.setattr(toolchains, "build", lambda *_: program.parent)
        monkeypatch.setattr(toolchains, "command", lambda *_: ["wine", str(exe)])
        status = main(["hil", "--target", "host", "--backend", backend])
        printed = capsys.readouterr().out
        assert (status, printed.split(",")[0]) == (0, "windows"), printed
        return printed.splitlines()[-1]

    return check


def test_mingw_gives_the_references_bits(cross_build, check_server, tmp_path):
    binaries = {"c": f"{MINGW}-gcc", "ar": f"{MINGW}-ar"}
    out = cross_build(tmp_path, "windows", "x86_64", binaries, "-Dfirmware=true", "--werror")
    print([check_server(out / "firmware" / "hil.elf", name) for name in ("portable", "avx2")])


def test_cmake_and_mingw_build_the_released_example(root, tool, tmp_path):
    cross = ["-DCMAKE_SYSTEM_NAME=Windows", f"-DCMAKE_C_COMPILER={MINGW}-gcc"]
    tool("cmake", "-S", root, "-B", tmp_path, "-GNinja", "-DCMAKE_BUILD_TYPE=Release", *cross)
    tool("cmake", "--build", tmp_path)
    example = [root / "tests/released/0.1.0/c/example.c", f"-I{root}/csrc/include", "libhscm.a"]
    tool(f"{MINGW}-gcc", *example, "-o", "example.exe", cwd=tmp_path)
    assert tool("wine", "example.exe", cwd=tmp_path).count("degrees") == 2


def test_clang_in_msvc_mode_gives_the_references_bits(root, tool, need, check_server, tmp_path):
    need("clang", "clang")
    include = [f"-I{root}/csrc/include", f"-I{root}/firmware/boards"]
    # Stack cookies and probes are in Microsoft's runtime, which is not there to link.
    flags = ["/std:c11", "/O2", "/W4", "/WX", "/GS-", "/Gs999999", *include]
    tool(*MSVC_MODE, *flags, "--", *root.glob("csrc/**/*.c"), cwd=tmp_path)
    server = [*root.glob("firmware/hil/*.c"), root / "firmware/boards/windows.c"]
    link = [*tmp_path.glob("*.obj"), "-Wl,--defsym=_fltused=0", "-o", "hil.exe"]
    tool(f"{MINGW}-gcc", "-O2", *include, *server, *link, cwd=tmp_path)
    print(check_server(tmp_path / "hil.exe", "portable"))


def test_fast_floating_point_does_not_compile_in_msvc_mode(root, tool, tmp_path):
    source = [f"-I{root}/csrc/include", "--", root / "csrc/correlation/correlate.c"]
    with pytest.raises(AssertionError, match="hscm needs IEEE arithmetic"):
        tool(*MSVC_MODE, "/std:c11", "/fp:fast", *source, cwd=tmp_path)
