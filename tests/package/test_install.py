"""Installs the last commit in new environments, outside the checkout: `make test-install`."""

import json
import subprocess
import sys
import tomllib
import zipfile

import pytest

pytestmark = pytest.mark.install


def run(*command, cwd, status=0):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == status, (done.stdout + done.stderr)[-6000:]
    return done.stderr if status else done.stdout


@pytest.fixture(scope="module")
def clone(root, tmp_path_factory):
    """With the sdist in dist/, and the wheel that was built from it."""
    folder = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", root, ".", cwd=folder)
    run(sys.executable, "-m", "build", cwd=folder)
    return folder


def install(folder, *requirements):
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=folder)
    pip = [sys.executable, "-m", "pip", "--python", "env/bin/python"]
    run(*pip, "install", "--no-compile", *requirements, cwd=folder)
    return folder / "env" / "bin"


def check_commands(tools, folder):
    assert json.loads(run(tools / "hscm", "demo", "--json", cwd=folder))["angles"]
    flags = "--antennas 16 --chains 2 --angles -20 7 --seed 1 -o sweep.sigmf-meta"
    run(tools / "hscm", "simulate", *flags.split(), cwd=folder)
    found = json.loads(run(tools / "hscm", "estimate", "sweep.sigmf-meta", "--json", cwd=folder))
    assert found["angles"] == pytest.approx([-20, 7], abs=0.2)


@pytest.mark.parametrize("source", ["sdist", "git"])
def test_a_source_install_runs_and_names_a_missing_extra(clone, source, tmp_path):
    url = f"git+{clone.as_uri()}" if source == "git" else next(clone.glob("dist/*.tar.gz"))
    tools = install(tmp_path, url)
    check_commands(tools, tmp_path)
    command = [tools / "hscm", "estimate", "sweep.sigmf-meta", "--plot", "a.png"]
    assert "pip install matplotlib" in run(*command, cwd=tmp_path, status=1)


def test_the_wheel_carries_types_and_c_sources_and_nothing_stray(clone):
    names = set(zipfile.ZipFile(next(clone.glob("dist/*.whl"))).namelist())
    tracked = run("git", "ls-files", "hscm/*.py", "hscm/*.pyi", "hscm/py.typed", cwd=clone).split()
    sources = run("git", "ls-files", "csrc", cwd=clone).split()
    assert names >= {*tracked, *(f"hscm/{name}" for name in sources)}
    assert not [name for name in names if name.endswith((".pyc", ".pyx", ".a"))]


def test_the_wheel_passes_the_tests_on_the_oldest_libraries(clone, tmp_path):
    project = tomllib.loads((clone / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["plot"], *extras["mat"]]
    oldest = [f"{requirement.replace('>=', '==')}.*" for requirement in declared]
    tools = install(tmp_path, next(clone.glob("dist/*.whl")), *oldest, "pytest", "hypothesis")
    check_commands(tools, tmp_path)
    include = run(tools / "python", "-c", "import hscm; print(hscm.get_include())", cwd=tmp_path)
    assert include.startswith(str(tmp_path))
    run("cc", "-fsyntax-only", f"-I{include.strip()}", f"{include.strip()}/../base.c", cwd=tmp_path)
    names = [
        "correlation/test_correlator.py",
        "covariance/test_reconstruction.py",
        "directions/test_subspace.py",
        "cli/test_cli.py",
        "files/formats/test_choice.py",
    ]
    tests = [clone / "tests" / name for name in names]
    # Any other way of importing puts the clone, which has no built core, ahead of the wheel.
    options = ["-c", "/dev/null", f"--rootdir={clone}", "--import-mode=importlib", "-q"]
    (tmp_path / "helpers").mkdir()
    (tmp_path / "helpers" / "bench").symlink_to(clone / "bench")  # the tests draw its scenes
    options += ["-o", f"pythonpath={tmp_path / 'helpers'}"]
    run(tools / "pytest", *options, *tests, cwd=tmp_path)
