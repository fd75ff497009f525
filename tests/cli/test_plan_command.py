import csv
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm import files
from hscm.reference import exact
from tests.builds import host_library

PROGRAM = r"""
#include "sweep.h"
#include <stdio.h>

#define TRY(call) if ((call) != HSCM_OK) return __LINE__
#define VALUES HSCM_VALUES(SWEEP_CHAINS, SWEEP_BEAMS)
static HSCM_MEMORY(sums, HSCM_CORRELATOR_SIZE(HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS));
static HSCM_MEMORY(work, HSCM_ML_SIZE(SWEEP_ANTENNAS, SWEEP_CHAINS, 3));
static int16_t block[SWEEP_CHAINS][SWEEP_SETTLE + 200][2];
static int32_t fixed[VALUES];
static float means[VALUES], matrix[2 * SWEEP_ANTENNAS * SWEEP_ANTENNAS];

int main(void) {
    hscm_correlator sweep;
    hscm_source sources[3];
    hscm_result result = {sources, 3, 0, 0, 0, 0};
    int32_t exponent;
    TRY(hscm_correlator_init(&sweep, HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS, sums, sizeof sums));
    for (uint32_t beam = 0; beam < SWEEP_BEAMS && fread(block, sizeof block, 1, stdin); beam++) {
        TRY(hscm_accumulate_q15(&sweep, beam, block[0][SWEEP_SETTLE], 200, SWEEP_SETTLE + 200, 1));
    }
    TRY(hscm_means_q15(&sweep, fixed, &exponent));
    sweep_align_q15(fixed);
    TRY(hscm_to_float(fixed, exponent, VALUES, means));
    TRY(hscm_ml(&sweep_receiver, means, sweep.snapshots, 3, NULL, &result, work, sizeof work));
    TRY(hscm_apply_operator_f32(&sweep_receiver.plan, &sweep_operator, means, matrix));
    printf("%.9f %.9f %.9f\n", sources[0].angle, sources[1].angle, sources[2].angle);
    printf("%.9g %.9g\n", (double)matrix[10], (double)matrix[11]);
    printf("%d\n", sweep_phases[1][5]);
    return 0;
}
"""
ANGLES = [-31.3, 7.7, 42.1]


@pytest.fixture(scope="module")
def library(need_target):
    need_target("host")
    return host_library()


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--calibration gains.json",
        "--phase-bits 4 --restart-phase --settle 7 --chain-order 2 0 3 1 --conjugate --spacing 0.4",
    ],
)
def test_the_header_compiles_and_gives_the_hosts_angles(cli, library, flags):
    gains = np.exp(np.random.default_rng(1).normal(size=(16, 2)) @ [0.1, 0.5j])
    files.write_calibration("gains.json", hscm.Plan(16, 4), hscm.Calibration(gains, 0.0, 0.0))
    cli(
        f"plan --antennas 16 --chains 4 {flags} -o p.json --header sweep.h --operator least-squares"
    )
    plan = files.read_plan("p.json")
    Path("main.c").write_text(PROGRAM)
    strict = ["-Wall", "-Wextra", "-Wconversion", "-Werror", "-pedantic", "-I", hscm.get_include()]
    subprocess.run(["cc", "-std=c99", *strict, "main.c", *library, "-lm"], check=True)
    subprocess.run(["c++", *strict, "-fsyntax-only", "-x", "c++", "main.c"], check=True)

    samples = hscm.simulate(plan, ANGLES, 10, 200, seed=1, adc_bits=12)
    done = subprocess.run("./a.out", input=samples.tobytes(), capture_output=True, check=True)
    angles, entry, phase = ([*map(float, line.split())] for line in done.stdout.splitlines())
    sweep = hscm.correlate(samples, settle=plan.settle)
    np.testing.assert_allclose(angles, ANGLES, atol=0.2)
    np.testing.assert_allclose(angles, hscm.estimate(plan, sweep, 3).angles, atol=1e-4)
    assert complex(*entry) == pytest.approx(hscm.reconstruct(plan, sweep, "least-squares")[0, 5])
    document = json.loads(Path("p.json").read_text())
    assert phase == [document["phases"][1][5]]


@pytest.mark.parametrize(
    ("flags", "stages"),
    [
        (
            "--antennas 64 --chains 4",
            {
                "ml": "HSCM_ML_SIZE(64, 4, 3)",
                "subspace": "HSCM_SUBSPACE_SIZE(HSCM_LAGS_F32, 64, 3)",
            },
        ),
        (
            "--antennas 8x16 --subarray 2x4",
            {
                "reconstruct": "HSCM_PANEL_RECONSTRUCT_SIZE(16, 3, 7)",
                "lags": "8 * HSCM_PANEL_LAGS(8, 16)",
            },
        ),
        ("--positions square.csv", {}),
        ("--antennas 16 --chains 2 --polarizations 2", {}),
    ],
)
def test_the_memory_is_what_a_cortex_m4s_compiler_finds(cli, need, flags, stages):
    need("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    Path("square.csv").write_text("x,y\n0,0\n0,0.4\n0.4,0\n0.4,0.4\n")
    memory = cli.json(f"plan {flags} --header sweep.h")["memory"]["bytes"]
    stages = stages | {
        "tracker": "SWEEP_TRACKER_SIZE(HSCM_Q15, 3)",
        "learn": "HSCM_LEARN_SIZE(SWEEP_ANTENNAS, SWEEP_CHAINS, 3)",
        "locate": "SWEEP_LOCATE_SIZE(3)",
        "steer": "SWEEP_STEER_SIZE(3)",
        "correlator_f32": "HSCM_CORRELATOR_SIZE(HSCM_F32, SWEEP_CHAINS, SWEEP_BEAMS)",
    }
    lines = [
        f'_Static_assert({size} == {memory[name]}, "{name}");' for name, size in stages.items()
    ]
    Path("sizes.c").write_text("\n".join(['#include "sweep.h"', *lines]))
    compiler = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mfloat-abi=hard", "-fsyntax-only"]
    subprocess.run([*compiler, "-I", hscm.get_include(), "sizes.c"], check=True)


LOCATING = r"""
#include "sweep.h"
#include <stdio.h>

static HSCM_MEMORY(work, SWEEP_LOCATE_SIZE(2));
static float means[HSCM_VALUES(SWEEP_CHAINS, SWEEP_BEAMS)];
static uint32_t snapshots[SWEEP_BEAMS];
static hscm_path paths[2];

int main(void) {
    const hscm_search search = {2, 0, 0, NULL};
    hscm_scene scene = {paths, 2, 0, 0, 0, 0, 0, 0};
    if (!fread(means, sizeof means, 1, stdin) || !fread(snapshots, sizeof snapshots, 1, stdin)) {
        return 100;
    }
    sweep_align_f32(means);
    const int status =
        hscm_locate(&sweep_array, means, snapshots, &search, &scene, work, sizeof work);
    printf("%f %f %f %f", paths[0].angle, paths[1].angle, paths[0].elevation, paths[1].elevation);
    return status;
}
"""
GAINS = np.exp(1j * np.arange(24) ** 2)


@pytest.mark.parametrize(
    ("plan", "elevations"),
    [
        (hscm.Plan(24, 4, spacing=1, sector=(10, 60), bandwidth=0.01), [0, 0]),
        (
            hscm.Plan.panel((6, 4), (3, 2), spacing=(0.9, 0.5), sector=((0, 60), (-50, 0))),
            [-45, -9],
        ),
        (hscm.Plan.panel((4, 6), (2, 3), phase_bits=2, gains=GAINS, conjugate=True), [-20, 10]),
        (hscm.Plan.panel((2, 6), (2, 3), gains=GAINS, polarizations=2), [-20, 10]),
        (
            hscm.Plan.custom(
                hscm.Plan.panel((4, 6), (1, 1)).positions,
                np.exp(2j * np.pi * np.random.default_rng(1).random((12, 3, 24))),
                gains=GAINS,
                chain_order=[2, 0, 1],
            ),
            [-20, 10],
        ),
    ],
    ids=repr,
)
def test_the_headers_array_finds_the_sources_of_any_plan(cli, library, plan, elevations):
    files.write_plan("p.json", plan)
    cli("plan --plan p.json --header sweep.h")
    Path("main.c").write_text(LOCATING)
    strict = ["-Wall", "-Wextra", "-Wconversion", "-Werror", "-pedantic", "-I", hscm.get_include()]
    subprocess.run(["cc", "-std=c99", *strict, "main.c", *library, "-lm"], check=True)
    subprocess.run(["c++", *strict, "-fsyntax-only", "-x", "c++", "main.c"], check=True)
    sweep = hscm.correlate(hscm.simulate(plan, [15, 50], 10, seed=1, elevations=elevations))
    data = exact.pack(sweep.matrices).astype(np.float32).tobytes()
    data += sweep.snapshots.astype(np.uint32).tobytes()
    printed = subprocess.run("./a.out", input=data, capture_output=True, check=True).stdout
    np.testing.assert_allclose([*map(float, printed.split())], [15, 50, *elevations], atol=0.2)


def test_the_three_formats_hold_the_same_phases(cli):
    flags = "plan --antennas 8 --chains 2 --phase-bits 7"
    expected = np.outer(np.arange(8) - 4, np.arange(8)) % 8 * 45  # beam q steps by (q - 4) / 8 turn
    table = [line.split()[1:] for line in cli(flags).splitlines()[4:12]]
    rows = list(csv.DictReader(cli(f"{flags} --csv").splitlines()))
    assert np.array(table, float).tolist() == expected.tolist()
    assert [float(row["phase_deg"]) for row in rows] == expected.ravel().tolist()
    assert [int(row["code"]) * 360 / 128 for row in rows] == expected.ravel().tolist()
    assert cli.json(flags)["phases"] == (expected * 65536 / 360).tolist()


def test_a_plan_file_may_spell_whole_numbers_with_a_point(cli):
    fields = '"plan": {"antennas": 8.0, "chains": 2e0, "chain_order": [1.0, 0.0]}'
    Path("plan.json").write_text(f'{{"format": "hscm-plan", "version": 1.0, {fields}}}')
    assert files.read_plan("plan.json") == hscm.Plan(8, 2, chain_order=[1, 0])


def test_flags_change_a_plan_file(cli):
    weights = np.exp(1j * np.arange(24.0)).reshape(3, 8) * np.hanning(10)[1:-1]
    np.save("weights.npy", weights)
    cli("plan --antennas 8 --chains 2 --weights weights.npy --conjugate -o first.json")
    cli("plan --plan first.json --no-conjugate --settle 5 -o second.json")
    assert files.read_plan("second.json") == hscm.Plan(
        8, 2, weights=weights.reshape(3, 2, 4), settle=5
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--antennas 8", "give --chains"),
        ("--antennas 8 --chains 2 -o plan.txt", ".json, .csv"),
        ("--antennas 8 --chains 2 --header s.h --name 'a;b'", "C identifier"),
        ("--antennas 8 --chains 2 --header s.h -o s.h --json", "two outputs"),
        ("--antennas 8 --chains 2 --header no/s.h", "folder does not exist"),
        ("--antennas 8 --chains 2 --beams 3 --header s.h --operator least-squares", "beams"),
    ],
)
def test_a_refused_plan_leaves_no_file(cli, flags, cause):
    cli.fails(f"plan {flags}", cause)
    assert not list(Path().iterdir())


def test_the_table_gives_the_least_budget_that_a_tracker_takes(cli):
    least = int(cli("plan --antennas 64 --chains 4").split("at least ")[1].split()[0])
    hscm.Tracker(hscm.Plan(64, 4), capacity=3, budget=least)
    with pytest.raises(ValueError, match=f"at least {least}"):
        hscm.Tracker(hscm.Plan(64, 4), capacity=3, budget=least - 1)


def test_the_table_gives_the_larger_budget_that_gains_take(cli):
    least = int(cli("plan --antennas 64 --chains 4").split("it needs ")[1].split(".")[0])
    calibrated = hscm.Plan(64, 4, gains=np.exp(0.1j * np.cos(np.arange(64))))
    for plan, learn in (hscm.Plan(64, 4), True), (calibrated, False):
        with pytest.raises(ValueError, match=f"at least {least}$"):
            hscm.Tracker(plan, capacity=3, budget=least - 1, learn=learn)
