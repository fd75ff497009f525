"""What the stages cost on the emulated microcontrollers."""

import contextlib
import functools
import io
import json
import re

import pytest

from hscm.cli import main
from hscm.hil import Target, boot, footprint, toolchains, workloads
from hscm.hil.process import launch
from tests.firmware.programs import link, semihosted

KIB = 1024

pytestmark = pytest.mark.xdist_group("footprint")


@pytest.fixture(scope="module")
def measured(need_target):
    @functools.cache
    def measure(name):
        need_target(name)
        with semihosted(), contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main(["hil", "--footprint", name, "--cflags=-Werror", "--json"]) == 0
        return json.loads(printed.getvalue())[name]

    return measure


# The least is one multiply-add instruction for each part of the cross terms, so that a counter
# which runs slow cannot pass.
@pytest.mark.parametrize(
    ("name", "kernel", "least", "most"),
    [
        ("cortex-m4", "q15 planar", 2 * 28 / 36, 4.0),
        ("cortex-m4", "q15 short", 2 * 6 / 10, 4.3),
        ("cortex-m55", "q15 planar", 2 * 28 / 36 / 4, 1.0),
        ("cortex-m55", "q15 short", 2 * 6 / 10 / 4, 1.5),
        ("cortex-m4", "f32 planar", 4 * 28 / 36, 8.0),
        ("cortex-m55", "f32 planar", 4 * 28 / 36 / 4, 3.5),
    ],
)
def test_instructions_for_a_pair_and_snapshot(measured, name, kernel, least, most):
    assert least < measured(name)["kernels"][kernel] <= most


@pytest.mark.thorough
def test_neon_takes_few_instructions_on_a_cortex_a9(need_target):
    need_target("cortex-a9")
    with boot("cortex-a9", cflags="-Werror") as target:
        assert 4 * 28 / 36 / 4 < footprint._kernel_cost(target, "q15", "planar") <= 2.2


def test_a_build_without_unaligned_access_still_loads_whole_samples(need_target, root, tmp_path):
    need_target("cortex-m4")
    sources = "-mno-unaligned-access csrc/kernels/dsp.c firmware/hil/*.c"
    program = link(root, "cortex-m4", sources, tmp_path)
    with launch(toolchains.command("cortex-m4", program), 60) as port:
        assert 2 * 28 / 36 < footprint._kernel_cost(Target(port, 60), "q15", "planar") <= 7.1


@pytest.mark.parametrize(
    ("name", "stage", "millions"),
    [
        ("cortex-m4", "ml, warm", 1.2),
        ("cortex-m4", "ml", 15),
        ("cortex-m4", "esprit", 0.9),
        ("cortex-m55", "ml, warm", 0.5),
        ("cortex-m55", "ml", 6),
        ("cortex-m55", "esprit", 0.7),
        ("cortex-m55", "locate, warm, 8x16", 10),
    ],
)
def test_instructions_for_three_directions(measured, name, stage, millions):
    assert 50_000 < measured(name)["stages"][stage]["instructions"] <= millions * 1e6


def test_a_warm_beam_for_three_users_takes_two_million_instructions_on_a_cortex_m4(measured):
    stages = measured("cortex-m4")["stages"]
    assert 200_000 < stages["steer, warm"]["instructions"] <= 2e6 < stages["steer"]["instructions"]


def test_a_tracked_sweep_takes_two_million_instructions_and_64_kib_on_a_cortex_m4(measured):
    stages = measured("cortex-m4")["stages"]
    fit, whole = stages["tracker, from means"], stages["tracker, from DMA blocks"]
    assert 500_000 < fit["instructions"] + stages["q15 means"]["instructions"] <= 2e6
    products = 31 * 256 * 10  # of beams, snapshots and pairs
    assert 1.2 < (whole["instructions"] - fit["instructions"]) / products < 6
    dma_blocks, example_stack, interrupt = 2 * 64 * 4 * 4, 6 * KIB, KIB
    assert 16 * KIB < whole["ram"] + dma_blocks + example_stack <= 64 * KIB
    assert KIB < whole["stack"] + interrupt <= example_stack


# As docs/firmware.md has it: so many instructions for each unit of the budget, and some to finish.
@pytest.mark.parametrize(
    ("name", "each", "more"), [("cortex-m4", 5000, 1.5e6), ("cortex-m55", 2000, 0.5e6)]
)
def test_a_budget_bounds_the_worst_case(measured, name, each, more):
    for budget in workloads.BUDGETS:
        worst = measured(name)["stages"][f"locate, worst in budget {budget}"]
        assert each * budget / 2 < worst["instructions"] <= each * budget + more


def test_q15_from_samples_to_lags_fits_a_small_cortex_m4(measured):
    cost = measured("cortex-m4")["stages"]["q15 samples to lags"]
    assert 2 * KIB < cost["flash"] <= 8 * KIB
    assert 31 * 16 * (8 + 4) < cost["ram"] <= 8 * KIB  # more than the sums and the means
    assert 100 < cost["stack"] <= 512


def linked(image):
    """The members of the toolchain's libraries that an image's link map keeps."""
    text = (toolchains.build("cortex-m4", "-Werror") / f"{image}.map").read_text()
    kept = text.partition("Linker script and memory map")[2]
    return set(re.findall(r"^ (?:\.text\S*)?\s+0x\w+\s+0x\w+ /\S+/(lib\w+\.a\(\S+\))$", kept, re.M))


def test_q15_from_samples_to_lags_links_no_heap_libm_or_soft_float(need_target):
    need_target("cortex-m4")
    integer = re.compile(r".*(memset|memcpy|_aeabi_uldivmod|_udivmoddi4|_dvmd_tls).*")
    assert [member for member in linked("q15-lags") if not integer.fullmatch(member)] == []
    others = " ".join(linked("ml"))  # where the same reading does find them
    assert "libm.a" in others
    assert "df" in others
    assert "alloc" not in others


@pytest.mark.thorough
@pytest.mark.parametrize("name", footprint.TARGETS)
def test_the_counter_repeats_and_grows_with_the_work(need_target, small_sweep, name):
    need_target(name)
    plan, samples = small_sweep
    with boot(name, cflags="-Werror") as target:
        target.backend = "portable"
        short, again, middle, long = (
            target.verify(plan, samples[:, :, :count], stages=["correlate"])["correlate"].counter
            for count in (50, 50, 100, 150)
        )
    slack = 4 * plan.beams  # a tick or two at each end of a call
    assert abs(again - short) <= slack
    assert abs((long - middle) - (middle - short)) <= 2 * slack
    assert middle - short > 50 * plan.beams * 3 * 4  # four products for each of three pairs


def test_the_tables_hold_each_target_and_stage():
    stage = "tracker, from DMA blocks"
    cost = footprint.Cost(flash=7000, ram=8000, stack=400, instructions=2_500_000)
    text = footprint.as_tables({"m4": footprint.Footprint({stage: cost}, {"q15 planar": 3.875})})
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    assert rows[0] == ["Instructions", "m4"]
    assert rows[2:4] == [[stage, "2,500,000"], ["tracked sweeps a second at 100 MHz", "40.0"]]
    assert [stage, "7,000 / 8,000 / 400"] in rows
    assert ["q15 planar", "3.88"] in rows
