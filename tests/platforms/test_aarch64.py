"""The Python package on Debian's arm64 Python, under qemu-user.

Its packages are unpacked into build/arm64, and the machine's own are left alone.
"""

import shutil
import sys
import tomllib

import pytest

pytestmark = pytest.mark.platforms

TESTS = ["library/test_exactness.py", "correlation/test_correlator.py", "released/test_files.py"]


def unpack_debian(tool, folder):
    for part in ("lists/partial", "cache/archives/partial"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    (folder / "status").touch()
    apart = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State::lists": folder / "lists",
        "Dir::State::status": folder / "status",
        "Dir::State::extended_states": folder / "extended_states",
        "Dir::Cache": folder / "cache",
    }
    apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in apart.items())]
    tool(*apt, "update")
    wanted = ["python3", "libpython3-dev", "libstdc++6"]
    tool(*apt, "install", "--download-only", "--no-install-recommends", *wanted)
    for package in folder.glob("cache/archives/*.deb"):
        tool("dpkg-deb", "--extract", package, folder / "root")
    for link in (folder / "root").rglob("*"):
        if link.is_symlink() and (target := link.readlink()).is_absolute():
            link.unlink()
            link.symlink_to(folder / "root" / target.relative_to("/"))


@pytest.fixture(scope="module")
def python(root, tool, need_target):
    """A script that starts the emulated Python, with the package's dependencies on its path."""
    need_target("aarch64")
    folder = root / "build" / "arm64"
    script, system = folder / "python", folder / "root"
    if not script.exists():
        unpack_debian(tool, folder)
        start = f'qemu-aarch64 -cpu cortex-a72 -L "{system}" -0 "$0" "{system}/usr/bin/python3"'
        script.write_text(f'#!/bin/sh\nPYTHONHOME="{system}/usr" exec {start} "$@"\n')
        (system / "usr/lib/python3/dist-packages").mkdir(exist_ok=True)
        (system / "usr/lib/python3/dist-packages/wheels.pth").write_text(f"{folder}/site\n")
        script.chmod(0o755)
    version = (system / "usr/bin/python3").resolve().name.removeprefix("python")
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    wheels = [f"--platform=manylinux{tag}_aarch64" for tag in ("2014", "_2_28")]
    wheels += [f"--python-version={version}", "--only-binary=:all:", f"--target={folder}/site"]
    needed = [*project["dependencies"], "pytest", "hypothesis"]
    tool(sys.executable, "-m", "pip", "install", "--upgrade", *wheels, *needed)
    return script


def test_the_package_builds_and_is_exact_on_neon(root, tool, cross_build, python, tmp_path):
    compiler = ["aarch64-linux-gnu-gcc", f"-idirafter{python.parent}/root/usr/include"]
    binaries = {"c": compiler, "ar": "aarch64-linux-gnu-ar", "python": str(python)}
    binaries |= {"cython": "cython"}
    out = cross_build(tmp_path, "linux", "aarch64", binaries, "-Dpython=true")
    copy = tmp_path / "copy"
    for name in ("hscm", "tests", "csrc"):
        shutil.copytree(root / name, copy / name, ignore=shutil.ignore_patterns("*.so"))
    for path in (root / "pyproject.toml", root / "conftest.py"):
        shutil.copy(path, copy)
    shutil.copy(next(out.glob("hscm/_core.*aarch64*.so")), copy / "hscm")
    assert tool(python, "-c", "import hscm; print(*hscm.backends())", cwd=copy) == "portable neon\n"
    printed = tool(python, "-m", "pytest", "-q", *(f"tests/{name}" for name in TESTS), cwd=copy)
    print(printed.splitlines()[-1])
