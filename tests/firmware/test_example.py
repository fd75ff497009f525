"""The example application, built on the header that `hscm plan` writes."""

import re
import subprocess

import numpy as np
import pytest

import hscm
from hscm.calibration import calibration_plan
from hscm.cli import main
from hscm.files import write_calibration
from hscm.hil import footprint, toolchains
from tests.firmware.programs import first_lines, link

SOURCES = "-Ifirmware/example firmware/example/{main,report}.c"
SIMULATED = f"-Wconversion {SOURCES} firmware/example/radio_simulated.c"


def tracks(line):
    """Each track's angles by its identity. A flag or an error does not match."""
    assert re.fullmatch(r"sweep \d+(  #\d+ [-\d./]+)*", line), line
    return {int(id): [*map(float, a.split("/"))] for id, a in re.findall(r"#(\d+) (\S+)", line)}


def angles(line):
    return np.ravel([*tracks(line).values()])


def write_header(folder, flags):
    assert main(["plan", *flags.split(), "--header", str(folder / "sweep.h")]) == 0


def test_from_dma_blocks_to_tracks_is_at_most_15_lines_which_the_manual_shows(root, documented):
    source = (root / "firmware/example/main.c").read_text()
    code = [line for line in source.splitlines() if line and not re.match(r"#include|/\*", line)]
    assert len(code) <= 15
    assert documented("firmware.md", "The example application")[0] in source


def test_the_documented_build_tracks_three_sources_in_64_kib_on_a_cortex_m4(
    need_target, documented, shell, root, tmp_path
):
    need_target("cortex-m4")
    _, commands, shown = documented("firmware.md", "The example application")
    (tmp_path / "hscm").symlink_to(root)
    *build, start = commands.replace("\\\n", "").splitlines()
    shell(
        "\n".join(build).replace("meson setup", "meson setup --werror -Doptimization=1"), tmp_path
    )
    program = tmp_path / start.split()[-1]
    printed = first_lines([*start.split()[:-1], program], 3)
    for sweep, (line, documented_line) in enumerate(zip(printed, shown.splitlines(), strict=True)):
        assert line.startswith(f"sweep {sweep} ")
        assert tracks(line).keys() == tracks(documented_line).keys() == {0, 1, 2}
        assert angles(line) == pytest.approx([-31.3, 7.7 + 0.05 * sweep, 42.1], abs=0.04)
        assert angles(line) == pytest.approx(angles(documented_line), abs=0.0021)
    # Below the stack there is no RAM, so the run shows that it is large enough.
    sections = toolchains.run_tool("arm-none-eabi-size", "-A", program)
    stack = int(re.search(r"\.stack +(\d+)", sections)[1])
    assert footprint.image_size("cortex-m4", program)[1] + stack <= 64 * 1024
    assert "alloc" not in toolchains.run_tool("arm-none-eabi-nm", program)


@pytest.mark.parametrize(
    "name",
    [
        name if name == "cortex-m4" else pytest.param(name, marks=pytest.mark.thorough)
        for name in toolchains.TOOLCHAINS
    ],
)
def test_the_station_programs_a_beam_that_gives_its_users_the_expected_sinr(
    need_target, root, tmp_path, name
):
    need_target(name)
    wiring = "--phase-bits 5 --settle 8 --chain-order 1 3 0 2 --conjugate"
    write_header(tmp_path, f"--antennas 32 --chains 4 {wiring}")
    program = link(root, name, SIMULATED.replace("main", "station"), tmp_path)
    lines = first_lines(toolchains.command(name, program), 40)
    # The middle source moves 0.05 degrees a sweep, and four beams of the 16 keep up with it.
    assert tracks(lines[-2]).keys() == {0, 1, 2}
    assert angles(lines[-2]) == pytest.approx([-31.3, 7.7 + 0.05 * 19, 42.1], abs=0.1)
    plan = hscm.Plan(32, 4, phase_bits=5)
    found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, angles(lines[0]), seed=1)))
    expected = hscm.steer(plan, found, [0, 1, 2]).sinr_db
    for line in lines[1::2]:  # measured through the phases that the radio got
        assert re.fullmatch(r"SINR/dB  #0 \S+  #1 \S+  #2 \S+  next sweep 4 beams", line)
        assert np.mean([*map(float, line.split()[2:7:2])]) == pytest.approx(expected.mean(), abs=1)


@pytest.mark.thorough
def test_the_example_builds_from_a_panels_header_and_finds_both_angles(need_target, root, tmp_path):
    need_target("cortex-m55")
    panel = "--antennas 8x16 --subarray 4x4 --spacing 0.7x0.5 --sector -60 60 -30 10"
    write_header(tmp_path, f"{panel} --settle 8 --chain-order 1 0 2 3 7 6 5 4 --conjugate")
    program = link(root, "cortex-m55", SIMULATED, tmp_path)
    (line,) = first_lines(toolchains.command("cortex-m55", program), 1)
    assert angles(line) == pytest.approx([-31.3, -12.3, 7.7, 4.6, 42.1, -21.8], abs=0.1)


def replay(root, folder, flags, samples):
    """The example's lines on these sweeps, and the phases that it programmed."""
    write_header(folder, flags)
    program = link(root, "host", f"{SOURCES} tests/c/radio_replay.c", folder)
    words = np.swapaxes(samples, -3, -2).tobytes()
    done = subprocess.run(program, input=words, capture_output=True, check=True)
    return done.stdout.decode().splitlines(), np.frombuffer(done.stderr, np.uint16)


def test_the_example_applies_a_calibration_and_drops_the_settling(need_target, root, tmp_path):
    need_target("host")
    wiring = {"settle": 128, "chain_order": [1, 3, 0, 2], "conjugate": True, "phase_bits": 5}
    plan, truth = hscm.Plan(16, 4, **wiring), [-40, 5, 25]
    gains = np.exp(1j * np.random.default_rng(1).uniform(-2, 2, 16))
    bench = calibration_plan(plan)
    known = hscm.correlate(hscm.simulate(bench, [10], 30, gains=gains, seed=1), settle=128)
    write_calibration(tmp_path / "gains.json", bench, hscm.calibrate(bench, known, 10))
    samples = hscm.simulate(plan, truth, 10, 256, seed=2, gains=gains, adc_bits=12)
    samples[:, :, :128] = 32767
    flags = "--antennas 16 --chains 4 --settle 128 --chain-order 1 3 0 2 --conjugate --phase-bits 5"
    calibrated = f"{flags} --calibration {tmp_path}/gains.json"
    (_, second), phases = replay(root, tmp_path, calibrated, [samples] * 2)
    assert angles(second) == pytest.approx(truth, abs=0.2)
    programmed = phases.reshape(-1, plan.antennas)[:-1].reshape(2, *plan.weights.shape)
    assert np.allclose(np.exp(2j * np.pi * programmed / 65536), plan.weights)
    assert replay(root, tmp_path, flags, [samples])[0][0].endswith("(doubtful)")


def test_the_example_prints_an_error_and_goes_on(need_target, root, tmp_path):
    need_target("host")
    samples = hscm.simulate(hscm.Plan(8, 2), [20], 10, 256, seed=1, adc_bits=12)
    (error, line), _ = replay(root, tmp_path, "--antennas 8 --chains 2", [0 * samples, samples])
    assert "power" in error
    assert angles(line.removesuffix("  (overrun)")) == pytest.approx([20], abs=0.2)
