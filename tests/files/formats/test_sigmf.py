"""One sweep, saved as SigMF by any program, gives the same correlations and angles."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf

import hscm
from hscm import files

PLAN = hscm.Plan(16, 4)
FLAGS = "--antennas 16 --chains 4"
CODES = hscm.simulate(PLAN, [-20, 33], 5, 50, seed=1, adc_bits=8, backoff_db=12)  # fit every type
VALUES = CODES @ [1, 1j] / 32768
FRAMES = CODES.swapaxes(1, 2).reshape(-1, 4, 2)
DATATYPES = {
    "ci8": (FRAMES >> 8).astype("i1"),
    "cu8": ((FRAMES >> 8) + 128).astype("u1"),
    **{
        f"c{name}_{order}": values.astype(mark + code)
        for order, mark in (("le", "<"), ("be", ">"))
        for name, code, values in [
            ("i16", "i2", FRAMES),
            ("u16", "u2", FRAMES.astype(int) + 2**15),
            ("i32", "i4", FRAMES.astype(int) << 16),
            ("u32", "u4", (FRAMES.astype(int) << 16) + 2**31),
            ("f32", "f4", FRAMES / 32768),
            ("f64", "f8", FRAMES / 32768),
        ]
    },
}


def library_recording(name, frames, datatype, starts=(0,)):
    frames.tofile(f"{name}.sigmf-data")
    fields = {"core:datatype": datatype, "core:num_channels": frames.shape[1]}
    recording = sigmf.SigMFFile(data_file=f"{name}.sigmf-data", global_info=fields)
    for start in starts:
        recording.add_capture(start)
    recording.tofile(name)
    return recording


@pytest.mark.parametrize("samples", [CODES, VALUES], ids=["ci16", "cf32"])
@pytest.mark.parametrize("name", ["rec.sigmf-meta", "rec.sigmf"])
def test_our_sigmf_is_valid_and_reads_back_in_the_library(cli, samples, name):
    plan = hscm.Plan(16, 4, spacing_m=0.014, carrier_hz=1e10, gains=np.arange(1, 17))
    files.write_recording(name, plan, np.stack([samples] * 2), sample_rate=1e6)
    theirs = sigmf.fromfile(name)  # checks the hash too
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples()[350:], FRAMES @ [1, 1j] / 32768)
    assert theirs.get_captures() == [
        {"core:sample_start": 50 * index, "hscm:beam": index % 7, "core:frequency": 1e10}
        for index in range(14)
    ]
    extension = {"name": "hscm", "version": "1.0.0", "optional": True}
    assert theirs.get_global_field("core:extensions") == [extension]
    ours = files.open_recording(name)
    assert (ours.plan, ours.sweeps, ours.times.tolist()) == (plan, 2, [0, 350e-6])


@pytest.mark.parametrize("datatype", DATATYPES)
def test_every_datatype_as_sigmf_and_raw(same, datatype):
    library_recording("rec", DATATYPES[datatype], datatype)
    same(f"rec.sigmf-meta {FLAGS}")
    DATATYPES[datatype].tofile("rec.bin")
    same(f"rec.bin {FLAGS} --datatype {datatype}")


@pytest.mark.parametrize("datatype", ["ci16_le", "ci16_be", "cu8"])
def test_integers_reach_the_q15_kernels(cli, datatype):
    library_recording("rec", DATATYPES[datatype], datatype)
    ours = hscm.reconstruct(PLAN, files.open_recording("rec.sigmf-meta", PLAN).average())
    assert ours.dtype == np.complex128
    np.testing.assert_array_equal(ours, hscm.reconstruct(PLAN, hscm.correlate(CODES)))


@pytest.mark.parametrize("name", ["rec", "rec.sigmf-data", "a.sigmf", "a.sigmf.gz", "a.sigmf.xz"])
def test_the_librarys_recordings_and_archives(same, name):
    recording = library_recording("rec", FRAMES, "ci16_le", range(0, 350, 50))
    recording.archive("a.sigmf")
    with tarfile.open("a.sigmf.gz", "w:gz") as gz, tarfile.open("a.sigmf.xz", "w:xz") as xz:
        for path in Path().glob("rec.*"):
            gz.add(path, f"./deep/er/{path}")
            xz.add(path)
    same(f"{name} --antennas 16")


def test_a_collection_on_disk_and_in_archives(same, cli):
    Path("set").mkdir()
    names = [f"chain-{letter}" for letter in "dcba"]
    for chain, name in enumerate(names):
        library_recording(f"set/{name}", FRAMES[:, [chain]], "ci16_le")
    metas = [f"{name}.sigmf-meta" for name in names]
    sigmf.SigMFCollection(metas, base_path="set").tofile("set/all")
    same("set/all.sigmf-collection --antennas 16")
    same(" ".join(f"set/{meta}" for meta in metas) + " --antennas 16")
    for kind, name in ("tar", "all.sigmf"), ("zip", "all.sigmf.zip"):
        Path(shutil.make_archive("packed", kind, "set")).rename(name)
        same(f"{name} --antennas 16")

    with Path("set", metas[2]).open("a") as meta:
        meta.write(" ")
    cli.fails("estimate set/all.sigmf-collection --antennas 16", "chain-b.*checksum")
    Path("set/all.sigmf-collection").unlink()
    Path(shutil.make_archive("packed", "tar", "set")).rename("loose.sigmf")
    cli.fails("estimate loose.sigmf --antennas 16", "choose one with --variable")
    assert cli.json("estimate loose.sigmf --antennas 4 --variable chain-d")["angles"]


@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize("flags", ["", "--snapshots 50"])
def test_a_dataset_with_headers_and_a_trailer(same, offset, flags):
    blocks = (b"HDR" + block.tobytes() for block in np.split(FRAMES, 7))
    Path("dump.dat").write_bytes(b"".join(blocks) + b"trailer")
    fields = {"core:datatype": "ci16_le", "core:version": "1.2.0", "core:num_channels": 4}
    fields |= {"core:dataset": "dump.dat", "core:trailing_bytes": 7, "core:offset": offset}
    captures = [{"core:sample_start": offset + 50.0 * q, "core:header_bytes": 3} for q in range(7)]
    Path("rec.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    same(f"rec.sigmf-meta {FLAGS} {flags}")
