"""Sweeps within a recording, and what a faulty file gives."""

import json
import os
import pickle
import re
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm import files

PLAN = hscm.Plan(8, 2, settle=3)
FLAGS = "--antennas 8 --chains 2 --settle 3"
SWEEPS = np.stack([hscm.simulate(PLAN, [a], 10, 47, seed=1, adc_bits=12) for a in (-10, 0, 10)])
META, DATA = Path("rec.sigmf-meta"), Path("rec.sigmf-data")
FRAME = 8


@pytest.fixture(autouse=True)
def _recording(cli):
    files.write_recording(META, PLAN, SWEEPS, sample_rate=350)


def edit(change):
    document = json.loads(META.read_text())
    change(document["global"], document["captures"])
    META.write_text(json.dumps(document))


def set_global(name, value):
    edit(lambda fields, _: fields.update({name: value}))


def shorten(path, size):
    os.truncate(path, Path(path).stat().st_size - size)


def tracked(cli, arguments):
    results = map(json.loads, cli(f"estimate {arguments} --json").splitlines())
    return [round(angle) for result in results for angle in result["angles"]]


def test_each_sweep_and_their_average_are_exact():
    recording = files.open_recording(META)
    for ours, samples in zip(recording.correlations(), SWEEPS, strict=True):
        np.testing.assert_array_equal(ours.matrices, hscm.correlate(samples, settle=3).matrices)
    joined = np.concatenate(SWEEPS[:, :, :, 3:], axis=2)
    for remove_dc in (False, True):
        np.testing.assert_array_equal(
            recording.average(remove_dc=remove_dc).matrices,
            hscm.correlate(joined, remove_dc=remove_dc).matrices,
        )


@pytest.mark.parametrize("name", ["long.sigmf-meta", "long.npy"])
@pytest.mark.parametrize("snapshots", [50_000, 300_000])
def test_long_beams_stream_in_blocks(name, snapshots):
    plan = hscm.Plan(4, 2, settle=snapshots // 2)
    samples = np.random.default_rng(1).integers(-999, 999, (3, 2, snapshots, 2), np.int16)
    files.write_recording(name, plan, samples)
    recording = files.open_recording(name, plan)
    tracemalloc.start()
    ours = recording.average()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 4
    expected = hscm.correlate(samples, settle=plan.settle)
    np.testing.assert_array_equal(ours.matrices, expected.matrices)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_pages_that_were_read_do_not_stay_resident():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    Path("big.ci16").write_bytes(b"\1" * 2**26)
    recording = files.open_recording("big.ci16", hscm.Plan(4, 2, 1))
    before = resident()
    assert recording.average().snapshots.tolist() == [2**23]
    assert resident() - before < 2**24


def test_beams_come_in_any_order_and_length():
    order = [3, 3, 1, 0, 6, 5, 4, 2]
    blocks = [SWEEPS[0, beam, :, : 30 + index] for index, beam in enumerate(order)]
    DATA.write_bytes(np.concatenate(blocks, axis=1).swapaxes(0, 1).tobytes())
    starts = np.cumsum([0] + [block.shape[1] for block in blocks]).tolist()
    segments = [{"core:sample_start": starts[i], "hscm:beam": q} for i, q in enumerate(order)]
    edit(lambda _, captures: captures.__setitem__(slice(None), segments))
    expected = hscm.Accumulator(hscm.Plan(8, 2), "q15")
    for beam, block in zip(order, blocks, strict=True):
        expected.add(beam, block[:, 3:])
    ours = files.open_recording(META, checksum=False).average()
    np.testing.assert_array_equal(ours.matrices, expected.correlations().matrices)


def test_a_trailing_partial_sweep_is_reported_and_the_whole_ones_are_kept(cli):
    shorten(DATA, FRAME * 120)
    edit(lambda fields, captures: (fields.pop("core:sha512"), captures.pop(), captures.pop()))
    for arguments in META, f"{DATA} {FLAGS} --datatype ci16 --snapshots 47":
        assert tracked(cli, arguments) == [-10, 0]
        assert "a partial sweep at the end, 230 samples of 350" in cli.warnings


def test_a_sweep_that_lost_a_beam_is_left_out(cli):
    edit(lambda _, captures: captures[9].update({"hscm:beam": 1}))
    assert tracked(cli, META) == [-10, 10]
    assert "partial sweeps, 350 samples in all" in cli.warnings


def test_times_follow_the_receivers_own_count():
    edit(lambda _, captures: captures[14].update({"core:global_index": 3500}))
    assert files.open_recording(META).times.tolist() == [0, 1, 10]


def test_retuning_is_reported(cli):
    edit(lambda _, captures: [captures[n].update({"core:frequency": 1e9 * n}) for n in (1, 2)])
    cli(f"estimate {META}")
    assert "core:frequency changes" in cli.warnings


def extension(name, version, optional=True, **more):
    set_global("core:extensions", [{"name": name, "version": version, "optional": optional} | more])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda: shorten(DATA, 3), "5 bytes into a sample.*cut short"),
        (lambda: shorten(DATA, FRAME * 500), "cut short: it has 550 samples"),
        (lambda: shorten(DATA, FRAME), "does not match its checksum"),
        (lambda: shorten(META, 100), "cut short or is not JSON"),
        (lambda: DATA.write_bytes(DATA.read_bytes()[::-1]), "does not match its checksum"),
        (DATA.unlink, "data file, 'rec.sigmf-data', is missing"),
        (lambda: set_global("core:dataset", "x" * 999), "data file, 'x+', is missing"),
        (META.unlink, "rec.sigmf-meta: No such file"),
        (lambda: set_global("core:version", "2.0.0"), "version 2 of SigMF.*upgrade"),
        (lambda: extension("hscm", "5.0.0"), "version 5 of the hscm extension.*upgrade"),
        (lambda: extension("other", "1.0.0", False), "needs the extension 'other'"),
        (lambda: extension("hscm", "1.0.0", url=""), "core:extensions.*'url'"),
        (lambda: set_global("core:datatype", "ri16_le"), "not one of complex samples"),
        (lambda: set_global("core:num_channels", 0), "core:num_channels"),
        (lambda: set_global("core:num_channels", 1), "2 chains; the recording has 1 channels"),
        (lambda: set_global("core:num_channels", 5000), "from 1 to 4096"),
        (lambda: set_global("hscm:plan", {"antennas": 4, "chains": 2}), "3 beams.*a beam 6"),
        (lambda: set_global("hscm:plan", {"antennas": 16, "chains": 2}), "no whole sweep"),
        (lambda: set_global("hscm:plan", {"antennas": 8192, "chains": 2}), "from 1 to 4096"),
        (lambda: edit(lambda _, c: c[4].pop("hscm:beam")), "segment 4 has no hscm:beam"),
        (lambda: edit(lambda _, c: c.reverse()), "not in the order"),
        (lambda: os.truncate(META, 2**28 + 1), "limited to 256 MiB"),
    ],
)
def test_a_faulty_recording_gives_one_line(cli, damage, cause):
    damage()
    cli.fails(f"estimate {META} -o angles.csv", cause)
    assert not list(Path().glob("*angles*"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--antennas 16", "recorded with 8 antennas.*the plan has 16"),
        ("--beams 8", "7 beams; the plan has .* 8 beams"),
        ("--restart-phase", "other weights"),
        ("--snapshots 50", "53 samples a beam; the recording has 50"),
        ("--settle 50", "drops 50"),
        ("--axes beams,chains,snapshots", "--axes does not apply to SigMF"),
    ],
)
def test_flags_that_disagree_with_the_recording_are_refused(cli, flags, cause):
    cli.fails(f"estimate {META} {flags}", cause)


@pytest.mark.parametrize("suffix", [".sigmf", ".npy", ".npz", ".mat", ".csv", ".ci16"])
def test_a_cut_file_of_any_format_says_so(cli, suffix):
    files.write_recording(f"cut{suffix}", PLAN, SWEEPS[0])
    os.truncate(f"cut{suffix}", 2501)
    cli.fails(f"estimate cut{suffix} {FLAGS}", "cut short")


def test_a_matlab_file_that_crashes_scipy_gives_one_line(cli):
    files.write_recording("rec.mat", PLAN, SWEEPS[0])
    content = bytearray(Path("rec.mat").read_bytes())
    content[content.index(b"samples") + 8] = 0  # the data's type
    Path("rec.mat").write_bytes(content)
    cli.fails(f"estimate rec.mat {FLAGS}", "damaged")


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def test_no_pickle_is_loaded(cli):
    np.save("a.npy", np.array([Trap()] * 2))
    np.savez("b.npz", np.array([Trap()] * 2))
    Path("c.npy").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "b.npz", "c.npy"):
        cli.fails(f"estimate {name} {FLAGS}", "pickled|cannot be read as a .npy")
    assert not Path("unpickled").exists()


def test_sizes_past_the_limits_are_refused(cli, monkeypatch):
    Path("big.csv").touch()
    os.truncate("big.csv", 2**28 + 1)
    cli.fails(f"estimate big.csv {FLAGS}", "limited to 256 MiB; this takes 257 MiB")
    monkeypatch.setattr("hscm.files.storage.mapped.MAX_UNPACKED_BYTES", 2**20)
    np.savez_compressed("big.npz", np.zeros((7, 2, 10**4), complex))
    cli.fails(f"estimate big.npz {FLAGS}", "big.npz: a compressed file's content is limited")


@pytest.mark.parametrize("name", ["rec.npy", "rec.csv"])
@pytest.mark.parametrize(("fault", "cause"), [(np.nan, "beam 0: .*NaN"), (0, "it is all zeros")])
def test_a_bad_sweep_is_reported_and_the_others_are_kept(cli, name, fault, cause):
    values = SWEEPS @ [1, 1j]
    values[1] = fault
    files.write_recording(name, PLAN, values)
    results = [*map(json.loads, cli(f"estimate {name} {FLAGS} --json").splitlines())]
    assert [(r["sweep"], round(r["angles"][0])) for r in results] == [(0, -10), (2, 10)]
    assert re.search(f"sweep 1 is left out: {cause}", cli.warnings)
    with pytest.warns(RuntimeWarning, match="sweep 1 is left out"):
        assert [found.sweep for found in files.open_recording(name, PLAN).estimates()] == [0, 2]


def test_an_average_leaves_out_a_bad_sweep_and_a_list_does_so_on_request():
    values = SWEEPS @ [1, 1j]
    values[1, 5, 1, 20] = np.inf
    np.save("rec.npy", values)
    recording = files.open_recording("rec.npy", PLAN)
    good = hscm.correlate(np.concatenate(values[::2, :, :, 3:], axis=2))
    np.testing.assert_allclose(recording.average().matrices, good.matrices, rtol=1e-5)
    assert "sweep 1 is left out: beam 5" in "".join(
        hscm.estimate(PLAN, recording.average()).warnings
    )
    with pytest.raises(ValueError, match=r"sweep 1: beam 5.*skip_bad=True"):
        list(recording.correlations())
    with pytest.warns(RuntimeWarning, match="sweep 1 is left out"):
        assert len(list(recording.correlations(skip_bad=True))) == 2


def test_a_recording_with_no_good_sweep_is_an_error(cli):
    np.save("rec.npy", np.full((3, 7, 2, 50), np.nan, complex))
    cli.fails(f"estimate rec.npy {FLAGS} -o angles.csv", "sweep 2: beam 0: .*NaN")
    assert not Path("angles.csv").exists()


def test_a_failed_write_leaves_the_old_recording(monkeypatch):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr("hscm.files.writers.MAX_TEXT_BYTES", 10)
    with pytest.raises(ValueError, match="limited"):
        files.write_recording(META, PLAN, SWEEPS[0])
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_sigmf_is_written_under_a_name_in_capitals(tmp_path):
    plan = hscm.Plan(8, 2)
    hscm.files.write_recording(tmp_path / "REC.SIGMF-META", plan, hscm.simulate(plan, [], 0, 8))
    assert hscm.files.open_recording(tmp_path / "REC.SIGMF-META").plan == plan
