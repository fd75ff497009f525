"""Each emulated target against the reference."""

import json

import numpy as np
import pytest

from hscm.hil import boot, corners, toolchains
from hscm.hil.blocks import Piece
from hscm.hil.vectors import DIRECTIONS, STAGES, make_vector
from hscm.receiver.plan import Plan
from tests.firmware.programs import SEMIHOSTED, semihosted

BACKENDS = {
    "cortex-m4": ("portable", "dsp"),
    "cortex-m55": ("portable", "dsp", "helium"),
    "cortex-a9": ("portable", "dsp", "neon"),
    "rv32imac": ("portable",),
    "aarch64": ("portable", "neon"),
    "powerpc": ("portable",),
}
# test_guard_pages.py runs the Cortex-A9's kernels in every `make test`.
TARGETS = [
    pytest.param(name, marks=[pytest.mark.thorough] * (name == "cortex-a9")) for name in BACKENDS
]
# These are here for their word size, byte order, soft float and NEON, and -O1 compiles sooner.
# test_guard_pages.py runs the kernels of AArch64 and PowerPC at -O3.
AT_O1 = ("rv32imac", "aarch64", "powerpc")


def cflags(name):
    return "-Werror -O1" if name in AT_O1 else "-Werror"


def small_vectors():
    """Those that take little time on an emulated UART."""
    return [v for v in corners.corner_vectors() if v.samples.nbytes < 10_000 and len(v.blocks) < 50]


def kernel_vectors():
    """A format is converted before a kernel sees it, and test_guard_pages.py tries each pair."""
    plain = [v for v in small_vectors() if v.version == 1]
    return [v for v in plain if v.expected.keys().isdisjoint(DIRECTIONS)]


def failures(target, vectors):
    return [
        f"{vector.name} {stage}: {outcome.reason}"
        for vector in vectors
        for stage, outcome in target._run(vector).items()
        if outcome.verdict != "passed"
    ]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        *(pytest.param(*case.values, cflags(*case.values), marks=case.marks) for case in TARGETS),
        *(pytest.param(name, "-Werror", marks=pytest.mark.thorough) for name in AT_O1),
    ],
)
def test_every_stage_gives_the_references_bits_and_the_hosts_angles(need_target, hil, name, flags):
    need_target(name)
    with semihosted():
        status, printed, errors = hil("--target", name, f"--cflags={flags}", "--json")
    assert printed, errors
    record = json.loads(printed)
    assert [row for row in record["stages"] if row["verdict"] != "passed"] == []
    assert (status, record["passed"], record["backend"]) == (0, True, BACKENDS[name][-1])
    ran = {(row["vector"][:3], row["stage"]) for row in record["stages"] if row["counter"] > 0}
    assert ran == {
        (arithmetic, stage) for arithmetic in ("q15", "f32") for stage in (*STAGES, "track")
    } | {("bea", "steer"), ("bea", "combine")}


@pytest.mark.parametrize("name", SEMIHOSTED)
def test_the_server_as_it_is_built_answers_on_its_uart(need_target, name):
    """The other tests here give these boards a quicker line. This one has frames of full length."""
    need_target(name)
    with boot(name, cflags=cflags(name)) as target:
        assert failures(target, [corners.scene("q15", 16)]) == []


@pytest.mark.parametrize("name", [case for case in TARGETS if len(BACKENDS[case.values[0]]) > 1])
def test_the_slower_back_ends_give_the_same_bits(need_target, name):
    need_target(name)
    with semihosted(), boot(name, cflags=cflags(name)) as target:
        assert target.backends == BACKENDS[name]
        for backend in BACKENDS[name][:-1]:
            target.backend = backend
            assert failures(target, kernel_vectors()) == []


@pytest.mark.thorough
@pytest.mark.parametrize("level", ["-O0", "-Os"])
def test_other_optimisation_levels_give_the_same_bits(need_target, level):
    need_target("cortex-m55")  # which has every Cortex-M kernel
    with semihosted(), boot("cortex-m55", cflags=f"-Werror {level}") as target:
        assert failures(target, small_vectors()) == []
        target.backend = "dsp"
        assert failures(target, kernel_vectors()) == []


@pytest.mark.parametrize("stride", [2184, 2185])
def test_helium_takes_strides_on_both_sides_of_a_gathers_reach(need_target, stride):
    need_target("cortex-m55")
    samples = np.random.default_rng(1).integers(-32768, 32768, (2, 17, 2), np.int16)
    vector = make_vector("far", Plan(2, 2), [Piece(0, samples, (1, stride))], stages=["correlate"])
    with semihosted(), boot("cortex-m55", cflags="-Werror") as target:
        assert failures(target, [vector]) == []


@pytest.mark.parametrize(
    "compiler",
    [
        "arm-none-eabi-gcc -Os -mcpu=cortex-m55+nomve.fp -mfloat-abi=hard",
        "arm-none-eabi-gcc -Os -mcpu=cortex-m4 -mfloat-abi=soft",
        "clang -O2 --target=arm-none-eabi -mcpu=cortex-m55 -mfloat-abi=hard -ffreestanding",
        "clang -O2 --target=arm-none-eabi -mcpu=cortex-a9 -mfloat-abi=hard "
        "-isystem /usr/include/newlib",
        "arm-none-eabi-gcc -O2 -mcpu=cortex-m55 -mfloat-abi=hard "
        "-ffixed-r9 -fno-omit-frame-pointer",
        "clang -O2 --target=aarch64-linux-gnu",
    ],
)
def test_the_kernels_compile_cleanly_for_other_builds(need, need_target, shell, root, compiler):
    need_target("aarch64" if "aarch64" in compiler else "cortex-m55")
    need(*[compiler.split()[0]] * 2)
    strict = "-std=c99 -Wall -Wextra -Wconversion -Werror -Icsrc/include"
    kernels = {"aarch64": ["neon"], "a9": ["dsp", "neon"], "m55": ["dsp", "helium"], "m4": ["dsp"]}
    (names,) = (names for core, names in kernels.items() if core in compiler)
    for name in names:
        code = shell(f"{compiler} {strict} -S -o- csrc/kernels/{name}.c", root)
        assert f"hscm_{name}_q15:" in code


def test_missing_tools_are_named_by_their_packages(hil, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, errors = hil("--target", "cortex-m4")
    assert status == 1
    assert "apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm" in errors


def test_ci_installs_every_package_that_a_target_needs(root):
    installed = (root / ".ci" / "run").read_text().split()
    needed = {package for name in BACKENDS for package in toolchains.TOOLCHAINS[name].packages}
    assert needed <= set(installed)
