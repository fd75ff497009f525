"""The wheel of the last commit, tagged by auditwheel and tested as cibuildwheel is told to."""

import shlex
import sys
import tomllib

import pytest

import hscm

pytestmark = pytest.mark.platforms


def test_a_manylinux_wheel_passes_its_tests(root, tool, tmp_path):
    clone, empty = tmp_path / "clone", tmp_path / "empty"
    tool("git", "clone", "--quiet", root, clone)
    tool(sys.executable, "-m", "build", cwd=clone)
    tool("auditwheel", "repair", *clone.glob("dist/*.whl"), "--wheel-dir", tmp_path)
    (wheel,) = tmp_path.glob(f"hscm-{hscm.__version__}-*manylinux*.whl")
    settings = tomllib.loads((clone / "pyproject.toml").read_text())["tool"]["cibuildwheel"]
    tool(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python"]
    tool(*pip, "install", "--no-compile", wheel, *settings["test-requires"])
    empty.mkdir()
    for name in settings["test-sources"]:
        (clone / name).rename(empty / name)
    program, *arguments = shlex.split(settings["test-command"])
    printed = tool(tmp_path / "env/bin" / program, *arguments, cwd=empty)
    (root / "dist").mkdir(exist_ok=True)
    (root / "dist" / wheel.name).write_bytes(wheel.read_bytes())
    print(wheel.name, printed.splitlines()[-1])


@pytest.mark.parametrize(
    ("system", "wanted"),
    [("linux", "manylinux_x86_64"), ("windows", "win_amd64"), ("macos", "macosx_arm64")],
)
def test_cibuildwheel_accepts_its_configuration(root, tool, system, wanted):
    processor = {"windows": "AMD64", "macos": "arm64", "linux": "x86_64"}[system]
    flags = ["--print-build-identifiers", "--platform", system, "--archs", processor]
    builds = tool("cibuildwheel", *flags, cwd=root).split()
    assert f"cp311-{wanted}" in builds
    assert not [name for name in builds if name.startswith("cp310") or "musl" in name]
