"""What the stages cost on the emulated microcontrollers."""

import contextlib
import functools
import io
import json
import re

import pytest

from hscm.cli import main
from hscm.hil import boot, footprint, toolchains

KIB = 1024


@pytest.fixture(scope="module")
def measured(need_target):
    @functools.cache
    def measure(name):
        need_target(name)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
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
        ("cortex-a9", "q15 planar", 4 * 28 / 36 / 4, 2.2),
        ("cortex-m4", "f32 planar", 4 * 28 / 36, 8.0),
        ("cortex-m55", "f32 planar", 4 * 28 / 36 / 4, 3.5),
    ],
)
def test_instructions_for_a_pair_and_snapshot(measured, name, kernel, least, most):
    assert least < measured(name)["kernels"][kernel] <= most


def test_a_build_without_unaligned_access_still_loads_whole_samples(need_target):
    need_target("cortex-m4")
    with boot("cortex-m4", cflags="-O1 -mno-unaligned-access") as target:
        assert 2 * 28 / 36 < footprint._kernel_cost(target, "q15", "planar") <= 7.1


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
    assert "df3" in others
    assert "alloc" not in others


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
    cost = footprint.Cost(flash=7000, ram=8000, stack=400, instructions=1234567)
    text = footprint.as_tables({"m4": footprint.Footprint({"ml": cost}, {"q15 planar": 3.875})})
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    assert ["m4", "ml", "7,000", "8,000", "400", "1,234,567"] in rows
    assert ["m4", "3.88"] in rows
