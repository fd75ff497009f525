"""The command, the Python interface, the pytest fixture and the golden vectors."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

import hscm
from hscm.hil import boot, corners, frames, golden, remote
from hscm.hil.vectors import from_sweep
from tests.builds import HOST_FLAGS


@pytest.fixture
def capture(small_sweep, tmp_path):
    np.save(tmp_path / "capture.npy", small_sweep[1])
    return tmp_path / "capture.npy"


@pytest.fixture
def exported(hil, capture, tmp_path):
    assert hil(capture, "--antennas", 4, "--sources", 1, "--export", tmp_path / "out")[0] == 0
    return tmp_path / "out"


def test_a_frame_is_slip_around_the_standard_crc_32():
    assert frames.encode(b"123456789") == b"\xc0123456789\x26\x39\xf4\xcb\xc0"  # its check value
    assert frames.encode(b"\xc0\xdb").startswith(b"\xc0\xdb\xdc\xdb\xdd")


@pytest.mark.parametrize("bits", [12, None])
def test_a_real_receivers_plan_gives_the_true_angles_on_the_target(host, bits):
    gains = np.exp(1j * np.random.default_rng(1).uniform(-2, 2, 12))
    plan = hscm.Plan(12, 3, gains=gains, settle=9, chain_order=[2, 0, 1], conjugate=True)
    samples = hscm.simulate(plan, [-20, 35], 10, 2100, seed=1, adc_bits=bits)
    outcomes = host.verify(plan, samples, 2)
    assert list(outcomes)[:3] == ["correlate", "means", "least-squares"]
    for method in ("music", "root-music", "esprit", "ml"):
        assert outcomes[method].values == pytest.approx([-20, 35], abs=0.3)


@pytest.mark.parametrize("bits", [12, None])
def test_a_wired_panel_gives_both_true_angles_on_the_target(host, bits):
    plan = hscm.Plan.panel((4, 6), (2, 3), settle=9, chain_order=[2, 0, 3, 1], conjugate=True)
    samples = hscm.simulate(plan, [-20, 35], 10, 200, seed=1, elevations=[9, -30], adc_bits=bits)
    outcomes = host.verify(plan, samples, 2)
    assert list(outcomes) == ["correlate", "means", "diagonal", "toeplitz", "ml"]
    assert outcomes["ml"].values == pytest.approx([-20, 35], abs=0.3)
    assert outcomes["ml"].elevations == pytest.approx([9, -30], abs=0.3)
    with pytest.raises(ValueError, match="esprit serves only lines; for this array, use ml"):
        host.verify(plan, samples, 2, stages=["esprit"])


def test_only_a_vague_angle_gets_more_than_a_thousandth_of_a_degree():
    plan = hscm.Plan(16, 4)
    samples = hscm.simulate(plan, [-20, 70], [10, -8], 100, seed=1)
    std = hscm.estimate(plan, hscm.correlate(samples), 2).std
    expected = from_sweep("vague", plan, samples, 2).expected
    assert std[0] < 0.2 < std[1]
    assert expected["ml"].tolerances == pytest.approx([0.001, std[1] / 200])
    assert expected["esprit"].tolerances is None


def test_a_sweep_larger_than_the_targets_memory_fails_to_verify(host):
    plan = hscm.Plan(256, 256, beams=129)
    with pytest.raises(AssertionError, match=r"correlate skipped.*too little memory"):
        host.verify(plan, np.ones((129, 256, 1, 2), np.int16), stages=["correlate"])


def test_junit_has_a_case_for_each_stage_and_keeps_a_files_name_as_text(hil, host, capture):
    odd = capture.rename(capture.with_name('<a href="x">&\x01.npy'))
    junit = capture.with_name("hil.xml")
    flags = ["--antennas", 4, "--sources", 1, "--stages", "ml", "--junit", junit]
    status, printed, _ = hil(odd, "--target", "host", "--backend", "portable", *flags)
    assert (status, printed.splitlines()[0]) == (0, "posix, portable kernels")
    suite = ElementTree.parse(junit).find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("3", "0", "0")
    assert [(case.get("classname"), case.get("name")) for case in suite] == [
        (r'<a href="x">&\x01', stage) for stage in ("correlate", "means", "ml")
    ]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--port {folder}/none", "cannot be opened as a serial port"),
        ("--port {capture}", "cannot be opened as a serial port"),
        ("--port loop:// --baud 0", "baud must be from"),
        ("--port loop:// --cflags=-Os", "--cflags is for a build"),
        ("--target host --timeout 0", "the time-out must be"),
        ("--target host --backend helium", "must be one of portable"),
        ("--target host --cflags=-fno-such-flag", "meson failed"),
        ("--target host --sources 2", "name its file"),
        ("--target host --phase-bits 2", "name its file"),
        ("--target host --vectors {folder}", "holds no vectors"),
        ("--target host {capture}", "--antennas"),
        ("--target host {capture} --antennas 4 --stages ml", "need the number of sources"),
        ("--target host {capture} --antennas 4 --junit {capture}", "is an input"),
        ("--export {folder} --junit {folder}/hil.xml", "give --target or --port"),
        ("--footprint aarch64", "must be one of cortex-m4"),
    ],
)
def test_a_mistake_gets_an_error_that_names_it(hil, host, capture, flags, cause):
    before = capture.read_bytes()
    status, _, errors = hil(*flags.format(folder=capture.parent, capture=capture).split())
    assert status == 1
    assert cause in errors
    assert capture.read_bytes() == before


def test_a_test_bench_can_read_a_vector_without_hscm(exported, small_sweep):
    record = json.loads((exported / "capture.json").read_text())
    assert (record["format"], record["version"]) == ("hscm-vector", 1)

    def words(array, bits):
        lines = (exported / f"capture.{array}.hex").read_text().split()
        return [(int(line, 16) + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1) for line in lines]

    samples, sums, start = words("samples", 16), np.zeros((3, 2, 2), np.int64), 0
    for block in record["blocks"]:
        for k in range(block["snapshots"]):
            places = [n * block["chain_stride"] + k * block["snapshot_stride"] for n in (0, 1)]
            b, a = (complex(*samples[start + 2 * place :][:2]) for place in places)
            cross = a * b.conjugate()
            term = [[(b * b.conjugate()).real, cross.imag], [cross.real, (a * a.conjugate()).real]]
            sums[block["beam"]] += np.array(term, np.int64)
        start += block["words"]
    assert samples == small_sweep[1].ravel().tolist()
    assert words("correlate", 64) == sums.ravel().tolist()
    assert record["stages"]["ml"]["angles"] == pytest.approx([20], abs=1)


def test_the_exported_corner_vectors_pass_when_read_back(hil, host, tmp_path):
    assert hil("--export", tmp_path)[0] == 0
    stages = sum(len(vector.expected) for vector in corners.corner_vectors())
    status, printed, _ = hil("--target", "host", "--vectors", tmp_path)
    assert (status, printed.splitlines()[-1]) == (0, f"{stages} passed, 0 failed, 0 skipped")
    versions = {p.stem: json.loads(p.read_text())["version"] for p in tmp_path.glob("q15*.json")}
    plain, newer = ["tails", "scene", "calibrated"], ["planar", "panel", "circle", "tracker"]
    assert [versions[f"q15-{name}"] for name in plain + newer] == [1] * 3 + [2] * 4


@pytest.mark.parametrize(
    ("part", "change", "cause"),
    [
        (0, lambda weights: weights * 1.001, "not one that its shifter can set"),
        (0, lambda weights: weights[::-1], "the rate is"),
        (1, lambda combiner: np.roll(combiner, 2), "the rate is"),
        (2, lambda sinr_db: sinr_db + 1, "the stated rate is"),
        (2, lambda sinr_db: sinr_db * np.nan, "the stated rate is nan"),
    ],
)
def test_a_wrong_beam_fails(host, monkeypatch, part, change, cause):
    (vector,) = [vector for vector in corners.corner_vectors() if vector.name == "beam-line"]
    download = remote.download

    def damaged(*arguments):
        parts = np.split(download(*arguments), [2 * 24, 2 * 24 + 2 * 2 * 4])
        parts[part] = change(parts[part])
        return np.concatenate(parts)

    monkeypatch.setattr(remote, "download", damaged)
    outcome = host._run(vector)["steer"]
    assert (outcome.verdict, cause in outcome.reason) == ("failed", True)


def test_a_changed_word_in_a_vector_fails_the_run(hil, host, exported):
    path = exported / "capture.toeplitz.hex"
    words = path.read_text().split()
    words[5] = f"{int(words[5], 16) ^ 1:08x}"
    path.write_text("\n".join(words))
    status, printed, _ = hil("--target", "host", "--vectors", exported)
    assert (status, "word 5 at [2, 1]" in printed) == (1, True)


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("json", lambda text: text.replace('"version": 1', '"version": 4'), "of version 4"),
        ("json", lambda text: text[:200], "not a usable vector"),
        ("json", lambda text: text.replace('"beam": 2', '"beam": 3'), "reaches past"),
        ("samples.hex", lambda text: text[:-5], "must hold 1800 words of 4 hex digits"),
        ("means.hex", lambda text: "g" + text[1:], "must hold 12 words of 8 hex digits"),
    ],
)
def test_a_damaged_vector_is_refused(exported, file, change, cause):
    path = exported / f"capture.{file}"
    path.write_text(change(path.read_text()))
    with pytest.raises(ValueError, match=cause):
        golden.read_vectors(exported)


def test_an_export_replaces_a_vector_but_no_other_file(hil, capture, exported):
    assert hil(capture, "--antennas", 4, "--export", exported)[0] == 0
    (exported / "capture.json").write_text("{}")
    status, _, errors = hil(capture, "--antennas", 4, "--export", exported)
    assert (status, "will not be replaced" in errors) == (1, True)
    assert (exported / "capture.json").read_text() == "{}"


def test_the_documented_test_runs_in_another_project(documented, shell, line, tmp_path):
    (tmp_path / "test_radio.py").write_text(documented("hil.md", "In your own tests")[0])
    pytest_there = "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python -m pytest -p hscm.hil.plugin -q -rs"
    places = f"--hscm-target host --hscm-cflags={HOST_FLAGS} --hscm-port {line.port}"
    assert "2 passed" in shell(f"{pytest_there} {places}", tmp_path)
    assert "name a target with --hscm-target" in shell(pytest_there, tmp_path)
    asked_for_a_board = shell(f"! {pytest_there} --hscm-port=host", tmp_path)
    assert "host cannot be opened as a serial port: No such file" in asked_for_a_board


@pytest.mark.thorough
def test_an_edited_source_is_built_again(host, root, tmp_path, monkeypatch):
    for name in ("csrc", "firmware"):
        shutil.copytree(root / name, tmp_path / name)
    for name in ("meson.build", "meson.options"):
        shutil.copy(root / name, tmp_path)
    kernel = tmp_path / "csrc" / "kernels" / "portable.c"
    kernel.write_text(kernel.read_text().replace("] += im;", "] -= im;"))
    monkeypatch.setattr("hscm.hil.toolchains.get_include", lambda: f"{tmp_path}/csrc/include")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with boot("host", cflags="-O0") as broken:
        broken.backend = "portable"
        assert broken._run(corners.corner_vectors()[0])["correlate"].verdict == "failed"
