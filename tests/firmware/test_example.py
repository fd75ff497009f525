"""The example application, built on the header that `hscm plan` writes."""

import subprocess

import numpy as np
import pytest

import hscm
from hscm.calibration import calibration_plan
from hscm.files import write_calibration
from hscm.hil import footprint, target, toolchains

STRICT = "-std=c99 -O1 -Wall -Wextra -Wconversion -Werror"


def reports(text):
    """The angles that each method last printed."""
    rows = (row.removesuffix(" (doubtful)").split() for row in text.splitlines())
    return {method: [float(angle) for angle in angles] for method, *angles in rows}


def test_the_documented_build_finds_three_sources_in_64_kib_on_a_cortex_m4(
    need_target, documented, shell, root, tmp_path
):
    need_target("cortex-m4")
    commands, shown = documented("firmware.md", "The example application")
    (tmp_path / "hscm").symlink_to(root)
    *build, start = commands.replace("\\\n", "").splitlines()
    shell("\n".join(build).replace("meson setup", "meson setup --werror"), tmp_path)
    program = tmp_path / start.split()[-1]
    with target.launch([*start.split()[:-1], program], 1) as port:
        port.timeout = 600
        printed = port.read_until(b"done").decode().replace("\r", "")
    assert "doubtful" not in printed
    for method in ("root-music", "ml"):
        assert reports(printed)[method] == pytest.approx([-31.3, 7.7, 42.1], abs=0.1)
        assert reports(printed)[method] == pytest.approx(reports(shown)[method], abs=0.0011)
    stack = 8192  # of bare.ld, below which there is no RAM
    assert footprint.image_size("cortex-m4", program)[1] + stack <= 64 * 1024
    assert "alloc" not in toolchains.run_tool("arm-none-eabi-nm", program)


def test_the_example_applies_a_calibration_and_drops_the_settling(shell, root, tmp_path):
    wiring = {"settle": 128, "chain_order": [1, 3, 0, 2], "conjugate": True, "phase_bits": 5}
    plan, angles = hscm.Plan(16, 4, **wiring), [-40, 5, 25]
    gains = np.exp(1j * np.random.default_rng(1).uniform(-2, 2, 16))
    bench = calibration_plan(plan)
    known = hscm.correlate(hscm.simulate(bench, [10], 30, gains=gains, seed=1), settle=128)
    write_calibration(tmp_path / "gains.json", bench, hscm.calibrate(bench, known, 10))
    samples = hscm.simulate(plan, angles, 10, 256, seed=2, gains=gains, adc_bits=12)
    samples[:, :, :128] = 32767
    shell(f"cc {STRICT} -I{root}/csrc/include -c $(find {root}/csrc -name '*.c')", tmp_path)

    def run(flags):
        shell(
            f"""hscm plan --antennas 16 --chains 4 --settle 128 --chain-order 1 3 0 2 --conjugate \
                --phase-bits 5 --header sweep.h {flags}
            cc {STRICT} -I. -I{root}/csrc/include -I{root}/firmware/{{boards,example}} \
                {root}/firmware/{{boards/posix.c,example/main.c}} {root}/tests/c/radio_replay.c \
                *.o -lm -o example""",
            tmp_path,
        )
        two_sweeps = samples.swapaxes(1, 2).tobytes() * 2
        done = subprocess.run(
            tmp_path / "example", input=two_sweeps, capture_output=True, check=True
        )
        phases = np.frombuffer(done.stderr, np.uint16).reshape(2, *plan.weights.shape)
        assert np.allclose(np.exp(2j * np.pi * phases / 65536), plan.weights)
        return done.stdout.decode()

    calibrated = run("--calibration gains.json")
    assert reports(calibrated) == {"ml": pytest.approx(angles, abs=0.2), "done": []}
    assert "doubtful" not in calibrated
    assert reports(run(""))["ml"] != pytest.approx(angles, abs=1)


def test_the_example_builds_from_a_panels_header_and_finds_both_angles(
    need_target, shell, root, tmp_path
):
    need_target("cortex-m55")
    shell(
        f"""hscm plan --antennas 8x16 --subarray 4x4 --spacing 0.7x0.5 --sector -60 60 -30 10 \\
            --settle 8 --header sweep.h
        meson setup --werror m55 {root} --cross-file {root}/firmware/cross/cortex-m55.ini \\
            -Dfirmware=true -Dsweep="$PWD/sweep.h"
        ninja -C m55 firmware/example.elf""",
        tmp_path,
    )
    start = ["qemu-system-arm", "-machine", "mps3-an547", "-nographic", "-kernel"]
    with target.launch([*start, tmp_path / "m55/firmware/example.elf"], 1) as port:
        port.timeout = 600
        printed = port.read_until(b"done").decode().replace("\r", "")
    assert "doubtful" not in printed
    expected = [-31.3, -12.3, 7.7, 4.6, 42.1, -21.8]
    assert reports(printed.replace("/", " "))["ml"] == pytest.approx(expected, abs=0.1)
