"""Every remedy that an error offers exists, and following it gives the right result."""

import ast
import inspect
import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile

import hscm
from hscm import files
from hscm.cli import main
from hscm.files import header

PLAN = hscm.Plan(16, 4)
FLAGS = "--antennas 16 --chains 4"
CODES = hscm.simulate(PLAN, [20], 10, 100, seed=1, adc_bits=12)
VALUES = (CODES @ [1, 1j] / 32768).astype("c8")
FRAMES = CODES.swapaxes(1, 2).reshape(-1, 4, 2)
DIGITAL = hscm.simulate(hscm.Plan(5, 5, beam_angles=[0]), [20], 10, 256, seed=1)[0]
ANALOG = hscm.Plan(16, 1)
POWERS = hscm.correlate(hscm.simulate(ANALOG, [20], 10, 1000, seed=1)).matrices.real.ravel()


def write(name, *parts):
    Path(name).write_bytes(b"".join(p if isinstance(p, bytes) else p.tobytes() for p in parts))
    return name


def table(rows, header="", form="%.8g"):
    np.savetxt("a.csv", rows, form, ",", header=header, comments="")
    return "a.csv"


def array(values):
    np.save("a.npy", values)
    return "a.npy"


def two_variables():
    np.savez("a.npz", x=VALUES, window=np.ones(9))
    return "a.npz"


def changed_sigmf():
    files.write_recording("a.sigmf-meta", PLAN, CODES)
    write("a.sigmf-data", FRAMES + np.int16(16))
    return "a.sigmf-meta"


def unequal_files():
    return " ".join(write(f"{n}.ci16", FRAMES[:, n], bytes(40 * n)) for n in range(4))


def one_header():
    return write("a.iq", struct.pack("<I1020x", 0x2BF7B95A), DIGITAL.T)


# The input, a pattern whose group is the remedy that the error must offer, and any value for it.
CASES = {
    "no datatype": (lambda: f"{write('a.bin', FRAMES)} {FLAGS}", "(--datatype)", "ci16"),
    "a header": (lambda: f"{write('a.ci16', bytes(10), FRAMES)} {FLAGS}", "(--header-bytes)", "10"),
    "cut in a sample": (lambda: f"{write('a.ci16', FRAMES, b'?')} {FLAGS}", "(--snapshots)", "100"),
    "cut in a sweep": (
        lambda: f"{write('a.ci16', FRAMES, FRAMES[:9])} {FLAGS}",
        "(--snapshots)",
        "100",
    ),
    "unequal files": (lambda: f"{unequal_files()} {FLAGS}", "(--snapshots)", "100"),
    "frames of no length": (
        lambda: f"{write('a.ci16', b'?', FRAMES)} {FLAGS} --frame-header-bytes 1",
        "(--frame-samples)",
        "700",
    ),
    "one header of a KrakenSDR": (
        lambda: f"{one_header()} --antennas 5 --chains 5 --beam-angles 0 --datatype cf32",
        "give (--.*)",
        "",
    ),
    "fully digital": (lambda: f"{array(DIGITAL)} --antennas 5", r"(--beam-angles \S+)\.", ""),
    "fully digital sweeps": (
        lambda: f"{array([DIGITAL] * 3)} --antennas 5 --chains 5 --axes sweeps,chains,snapshots",
        r"(--beam-angles \S+)\.",
        "",
    ),
    "a square shape": (
        lambda: f"{array(VALUES[..., :7])} {FLAGS} --sources 1",
        r"(--axes \S+)",
        "",
    ),
    "iq first": (lambda: f"{array(FRAMES.T)} {FLAGS}", "(--axes)", "iq,chains,snapshots"),
    "two variables": (lambda: f"{two_variables()} {FLAGS}", "(--variable)", "x"),
    "a checksum": (changed_sigmf, "(--no-checksum)", ""),
    "offset binary": (
        lambda: f"{table(FRAMES.reshape(-1, 8) // 16 % 4096)} {FLAGS}",
        r"(--datatype \w+)",
        "",
    ),
    "unnamed columns": (
        lambda: f"{table(FRAMES.reshape(-1, 8), 'a,b,c,d,e,f,g,h')} {FLAGS}",
        "(--columns)",
        "a,b,c,d,e,f,g,h",
    ),
    "powers for samples": (
        lambda: f"{table([POWERS])} --antennas 16 --chains 1 --snapshots 1000",
        "(--holds)",
        "powers",
    ),
    "decibels": (
        lambda: (
            f"{table(10 * np.log10(POWERS) - 60)} --antennas 16 --snapshots 1000 --holds powers"
        ),
        r"(--holds \S+)",
        "",
    ),
    "no snapshots": (
        lambda: f"{array(POWERS)} --antennas 16 --holds powers",
        "(--snapshots)",
        "1000",
    ),
    "hertz": (lambda: f"{array(VALUES)} {FLAGS} --band -2e5 3e5", "(--sample-rate)", "1e6"),
    "too few beams": (
        lambda: (
            f"{array(hscm.simulate(hscm.Plan(16, 4, 4), [20], 10, seed=1))} {FLAGS} "
            "--axes beams,chains,snapshots --method music --sources 1"
        ),
        r"(--reconstruction \S+?)\.?$",
        "",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_finds_the_source(cli, capsys, case):
    make, pattern, value = CASES[case]
    command = f"estimate {make()}"
    assert main(command.split()) == 1
    remedy = re.search(pattern, capsys.readouterr().err)[1]
    for line in cli(f"{command} {remedy} {value} --json").splitlines():
        found = json.loads(line)
        assert found["angles"][np.argmax(found["powers"])] == pytest.approx(20, abs=1)


def test_in_python_the_advice_names_arguments(cli):
    with pytest.raises(ValueError, match="KrakenSDR") as refusal:
        files.open_recording(one_header(), plan := hscm.Plan(5, 5, beam_angles=[0]))
    call = ast.parse(f"f({str(refusal.value).partition('give ')[2]})", mode="eval").body
    advice = {keyword.arg: keyword.value.value for keyword in call.keywords}
    [found] = files.open_recording("a.iq", plan, datatype="cf32", **advice).estimates()
    np.testing.assert_allclose(found.angles, [20], atol=0.3)


def test_every_option_that_a_reader_names_is_a_flag_and_an_argument(capsys):
    with pytest.raises(SystemExit):
        main(["estimate", "--help"])
    flags = {*re.findall(r"--(?:no-)?([\w-]+)", capsys.readouterr().out.replace("-\n", "-"))}
    takers = files.open_recording, files.Recording.correlations, hscm.Plan
    arguments = {name for taker in takers for name in inspect.signature(taker).parameters}
    readers = {*Path(files.__file__).parent.rglob("*.py")} - {Path(header.__file__)}
    code = "".join(path.read_text() for path in readers)
    named = {*re.findall(r"option\(['\"](\w+)", code)}
    assert len(named) > 10
    assert named - arguments == {"beam_phases"}  # whose reader only the commands call
    assert {name for name in named if name.replace("_", "-") not in flags} == {"skip_bad"}


def test_emulate_takes_files_that_stop_apart(cli):
    names = [write(f"{n}.cf32", DIGITAL[n, : 256 - 16 * (n == 2)]) for n in range(4)]
    cli(f"emulate {' '.join(names)} --chains 2 -o sweep.sigmf")
    assert "from 240 to 256 samples" in cli.warnings
    np.testing.assert_allclose(cli.json("estimate sweep.sigmf")["angles"], [20], atol=0.5)


def test_a_known_format_is_never_read_as_raw_samples(cli):
    scipy.io.wavfile.write("a.bin", 48000, FRAMES.reshape(-1, 8))
    cli.fails(f"estimate a.bin {FLAGS} --datatype ci16", "does not apply to a WAV file")
    write("a.mat", b"# Created by Octave 8.4.0\n# name: rx\n# type: complex matrix\n")
    cli.fails(f"estimate a.mat {FLAGS}", "Octave.*save -v7")


def test_the_first_screen_of_help_serves_a_first_use(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        main(["estimate", "--help"])
    screen = capsys.readouterr().out.splitlines()[:24]
    flags = re.findall(r"^  (?:-o.*?)?(--[\w-]+)", "\n".join(screen), re.M)
    assert {"--antennas", "--chains", "--plan", "--snapshots", "--output", "--plot"} <= {*flags}
    assert any(line.startswith("  hscm estimate rec") for line in screen)


def test_each_command_offers_a_reconstruction_by_its_own_flag(cli):
    few = f"plan {FLAGS} --beams 3 --header sweep.h"
    cli.fails(f"{few} --operator least-squares", "or use --operator basic")
    cli(f"{few} --operator basic")
    cli(f"simulate {FLAGS} --restart-phase --angles 20 --snapshots 8 -o rec.sigmf")
    cli.fails("hil rec.sigmf --export out --stages toeplitz", r"Use --stages least-squares\.")
    cli("hil rec.sigmf --export out --stages least-squares")


def test_a_plot_offers_a_reconstruction_by_its_own_argument():
    plan = PLAN.replace(beams=4)
    found = hscm.estimate(plan, hscm.correlate(hscm.simulate(plan, [20], seed=1)))
    with pytest.raises(ValueError, match='use reconstruction="basic"'):
        found.plot(reconstruction="toeplitz")


@pytest.mark.parametrize("array", ["--positions a.csv", "--antennas 4x4 --subarray 2x2"])
def test_only_a_line_takes_an_operator(cli, array):
    table(np.eye(3), "x,y,z")
    cli.fails(f"plan {array} --operator basic", "drop --operator")


def test_a_full_tracker_names_the_argument_that_makes_room(cli):
    sweeps = [hscm.simulate(PLAN, [-30, 20], 10, 200, seed) for seed in range(3)]
    tracker = hscm.Tracker(PLAN, capacity=1)
    *_, found = (tracker.update(hscm.correlate(samples)) for samples in sweeps)
    assert "raise capacity=" in " ".join(found.warnings)
    cli(f"estimate {array(sweeps)} {FLAGS} --track --sources 1")
    assert "raise --sources" in cli.warnings


def test_emulate_offers_only_its_own_flags(cli):
    samples = hscm.simulate(hscm.Plan(8, 8, beam_angles=[0]), [20], 10, 500, seed=1)[0].T
    Path("cut.cf32").write_bytes(samples.tobytes()[:-24])
    np.savetxt("odd.csv", samples.real[:, :7], delimiter=",")
    np.save("real.npy", samples.real.T)
    flags = "--antennas 8 --chains 2 -o sweep.sigmf"
    cli.fails(f"emulate odd.csv {flags}", "with --columns$")
    cli.fails(f"emulate real.npy {flags}", "can list I and Q$")
    cli.fails(f"emulate cut.cf32 {flags}", "--frame-samples 1 keeps")
    cli(f"emulate cut.cf32 --frame-samples 1 {flags}")
    assert cli.json("estimate sweep.sigmf")["angles"] == pytest.approx([20], abs=0.5)
