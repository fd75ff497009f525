"""C programs written against the release compile without a warning, and give its results."""

import subprocess

import pytest

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]


@pytest.fixture(scope="module", params=[64, 32], ids=["double", "float"])
def run(request, root, stored, tmp_path_factory, host_object):
    """run(name, input): what a program of c/ prints, with the direction finders in either type."""
    folder = tmp_path_factory.mktemp("released")
    cc = ["cc", *STRICT, f"-DHSCM_REAL_BITS={request.param}", f"-I{root}/csrc/include"]
    library = host_object(*STRICT, f"-DHSCM_REAL_BITS={request.param}")

    def compile_and_run(name, data=b""):
        source, program = stored.parent / "c" / f"{name}.c", folder / name
        link = [library, "-lm", "-o", program]
        subprocess.run([*cc, f"-I{stored}", source, *link], check=True)
        return subprocess.run(program, input=data, capture_output=True, check=True).stdout

    return compile_and_run


def test_names_types_and_positional_initialisers_hold(run):
    assert run("interface") == b""


def test_the_manuals_example_finds_its_source_both_ways(run):
    angles = [float(line.split()[0]) for line in run("example").splitlines()]
    assert angles == pytest.approx([20, 20], abs=0.1)


def test_a_stored_header_gives_the_released_angles(run, stored, released):
    (then,) = released["results"]["estimate wired.sigmf-meta --plan calibrated.json"]
    printed = run("header", (stored / "wired.sigmf-data").read_bytes())
    assert [*map(float, printed.split())] == pytest.approx(then["angles"], abs=0.001)
