"""What each build of the library shows to the linker."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from hscm import _core

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads ELF files")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def defined(file, table):
    """{name: visibility} of the global symbols that an ELF file or an archive defines."""
    rows = [line.split() for line in run("readelf", "--wide", table, file).splitlines()]
    return {
        row[7]: row[5]
        for row in rows
        if len(row) == 8 and row[4] in ("GLOBAL", "WEAK") and row[6] != "UND"
    }


@pytest.fixture(scope="module")
def public(root, need):
    """The functions that the public headers declare."""
    need("readelf", "binutils")
    text = "".join(header.read_text() for header in root.glob("csrc/include/hscm/*.h"))
    return set(re.findall(r"\b(hscm_\w+)\(", re.sub(r"/\*.*?\*/", "", text, flags=re.S)))


def tool(name):
    return Path(sys.executable).with_name(name)


def check_archive(archive, public):
    """C cannot make a name local to an archive. Hidden, it stays out of a user's own library."""
    symbols = defined(archive, "--syms")
    assert {name for name, shown in symbols.items() if shown == "DEFAULT"} == public
    assert [name for name in symbols if not name.startswith("hscm_")] == []


@pytest.mark.thorough
def test_mesons_libraries_export_the_public_functions_alone(root, tmp_path, public):
    run(tool("meson"), "setup", tmp_path, root, "-Ddefault_library=both", "-Doptimization=0")
    run(tool("ninja"), "-C", tmp_path)
    assert set(defined(tmp_path / "csrc" / "libhscm.so", "--dyn-syms")) == public
    check_archive(tmp_path / "csrc" / "libhscm.a", public)


@pytest.mark.thorough
def test_cmakes_library_exports_the_public_functions_alone(root, tmp_path, public):
    run(
        tool("cmake"),
        "-S",
        root,
        "-B",
        tmp_path,
        "-GNinja",
        f"-DCMAKE_MAKE_PROGRAM={tool('ninja')}",
    )
    run(tool("ninja"), "-C", tmp_path)
    check_archive(tmp_path / "libhscm.a", public)


def test_the_extension_exports_only_its_entry_point(public):
    assert set(defined(_core.__file__, "--dyn-syms")) == {"PyInit__core"}
