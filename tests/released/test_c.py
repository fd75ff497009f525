"""C programs written against a release compile without a warning, and give its results."""

import subprocess

import pytest

from tests.builds import host_library

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
# The structs that came with 0.2.0 may gain fields at their ends, where 0 keeps the old behaviour.
ALLOWED = {"0.2.0": ["-Wno-missing-field-initializers"]}

WIRED = "estimate wired.sigmf-meta"
# For each program that reads wired.sigmf-data, the command whose last result it must print.
SAME_AS = {
    "0.1.0": {"header": f"{WIRED} --plan calibrated.json"},
    "0.2.0": {
        "header": f"{WIRED} --average --plan calibrated.json",
        "tracker": f"{WIRED} --plan calibrated.json --track",
    },
}


@pytest.fixture(params=[64, 32], ids=["double", "float"])
def run(request, root, release, stored, tmp_path, need_target):
    """run(name, input): what a program of c/ prints, with the direction finders in either type."""
    need_target("host")
    library = host_library(request.param)
    flags = [*STRICT, f"-DHSCM_REAL_BITS={request.param}"]
    cc = ["cc", *flags, *ALLOWED.get(release.version, []), f"-I{root}/csrc/include", f"-I{stored}"]

    def compile_and_run(name, data=b""):
        source, program = release.folder / "c" / f"{name}.c", tmp_path / name
        subprocess.run([*cc, source, *library, "-lm", "-o", program], check=True)
        return subprocess.run(program, input=data, capture_output=True, check=True).stdout

    return compile_and_run


def test_names_types_and_positional_initialisers_hold(run):
    assert run("interface") == b""


def test_the_releases_programs_give_its_angles(run, release, stored, released):
    if (release.folder / "c/example.c").exists():
        angles = [float(line.split()[0]) for line in run("example").splitlines()]
        assert angles == pytest.approx([20, 20], abs=0.1)
    for name, line in SAME_AS[release.version].items():
        then = released["results"][line][-1]
        printed = run(name, (stored / "wired.sigmf-data").read_bytes()).split()
        margin = 0.001 if release.format == 1 else release.leeway * min(then["std"])
        angles = then["angles"] + then.get("elevations", [])
        assert [*map(float, printed)] == pytest.approx(angles, abs=margin), name
