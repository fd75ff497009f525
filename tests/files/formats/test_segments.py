"""What a file states about its beams, clock and array is applied or named, never passed over."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm import files

PLAN, DWELL = hscm.Plan(16, 4), 200
SWEEP = 7 * DWELL
STREAM = np.concatenate(
    [hscm.simulate(PLAN, [20], 10, DWELL, seed).swapaxes(1, 2).reshape(-1, 4) for seed in range(5)]
)
RATE = 1e5


def sigmf(name, frames, captures, **fields):
    frames.astype("<c8").tofile(f"{name}.sigmf-data")
    stated = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:sample_rate": RATE}
    stated |= {"core:num_channels": frames[0].size} | fields
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": stated, "captures": captures}))
    return f"{name}.sigmf-meta"


def segments(starts, clock, witness="core:global_index"):
    def state(count):
        moment = datetime(2024, 5, 1) + timedelta(seconds=count / RATE)
        return f"{moment.isoformat()}Z" if witness == "core:datetime" else count

    return [
        {"core:sample_start": int(start), witness: state(int(count))}
        for start, count in zip(starts, clock, strict=True)
    ]


def sweeps_at_20(cli, arguments):
    """Return each sweep's time, in sweeps."""
    printed = cli(f"estimate {arguments} --antennas 16 --json").splitlines()
    results = [*map(json.loads, printed)]
    for result in results:
        np.testing.assert_allclose(result["angles"], [20], atol=0.2)
    return [round(result.get("time_s", 0) * RATE / SWEEP, 2) for result in results]


@pytest.mark.parametrize("witness", ["core:global_index", "core:datetime"])
@pytest.mark.parametrize("each_beam", [False, True])
@pytest.mark.parametrize(
    ("lost", "kept"),
    [([7], [0, 2, 3, 4]), ([10, 11], [0, 2, 3, 4]), ([7, 15], [0, 3, 4]), ([13, 14], [0, 3, 4])],
)
def test_lost_buffers_cost_only_their_sweeps(cli, witness, each_beam, lost, kept):
    beams = np.delete(np.arange(35), lost)
    first = np.flatnonzero(each_beam | (np.diff(beams, prepend=-9) > 1))
    frames = STREAM.reshape(35, DWELL, 4)[beams].reshape(-1, 4)
    name = sigmf("rec", frames, segments(first * DWELL, beams[first] * DWELL + 777, witness))
    assert sweeps_at_20(cli, f"{name} {'' if each_beam else '--snapshots 200'}") == kept
    assert f"{witness} shows lost samples" in cli.warnings


def test_a_loss_within_a_beam_is_placed_by_the_count(cli):
    name = sigmf("rec", np.delete(STREAM, range(1500, 1529), 0), segments([0, 1500], [0, 1529]))
    assert sweeps_at_20(cli, f"{name} --snapshots 200") == [0, 2, 3, 4]


def test_a_tables_time_column_shows_a_loss(cli):
    rows = np.delete(np.c_[np.arange(len(STREAM)) / RATE, STREAM.view("f4")], range(1500, 1756), 0)
    header = "Time [s]," + ",".join(f"i{n},q{n}" for n in range(4))
    np.savetxt("rec.csv", rows, "%.6f", ",", header=header)
    assert sweeps_at_20(cli, f"rec.csv --snapshots 200 --sample-rate {RATE}") == [0, 2, 3, 4]
    assert "the time column shows lost samples: a gap at sample 1500" in cli.warnings


@pytest.mark.parametrize("witness", ["core:global_index", "core:datetime"])
@pytest.mark.parametrize(("after_beam", "after_sweep"), [(0, 0), (70, 0), (0, 350), (70, 3333)])
def test_regular_pauses_are_no_loss(cli, witness, after_beam, after_sweep):
    beams = np.arange(35)
    clock = beams * (DWELL + after_beam) + beams // 7 * after_sweep
    name = sigmf("rec", STREAM, segments(beams * DWELL, clock, witness))
    assert sweeps_at_20(cli, f"{name} --snapshots 200") == (clock[::7] / SWEEP).round(2).tolist()
    assert cli.warnings == ""


def test_a_loss_among_pauses_costs_its_sweep(cli):
    beams = np.delete(np.arange(35), 10)
    frames = STREAM.reshape(35, DWELL, 4)[beams].reshape(-1, 4)
    name = sigmf("rec", frames, segments(np.arange(34) * DWELL, beams * DWELL + beams // 7 * 350))
    assert sweeps_at_20(cli, name) == [0, 2.5, 3.75, 5]
    assert "shows lost samples" in cli.warnings


def test_an_unsteady_clock_is_named_but_moves_no_beam(cli):
    steps = np.random.default_rng(1).integers(500, 700, 35)
    steps[9] = 2000
    name = sigmf("rec", STREAM, segments(np.arange(35) * DWELL, steps.cumsum(), "core:datetime"))
    assert len(sweeps_at_20(cli, name)) == 5
    assert "core:datetime shows a gap at sample 1800" in cli.warnings


@pytest.mark.parametrize(("step", "said"), [(DWELL, "of 200 samples"), (1, "of 1 to 1394 samples")])
def test_segments_that_are_taken_for_beams_are_named(cli, step, said):
    name = sigmf("rec", STREAM[:SWEEP], [{"core:sample_start": n * step} for n in range(7)])
    cli(f"estimate {name} --antennas 16")
    assert f"each capture segment, {said}, is taken as the next" in cli.warnings
    assert sweeps_at_20(cli, f"{name} --snapshots 200") == [0]


def test_segments_that_contradict_the_snapshots_are_named(cli):
    name = sigmf("rec", STREAM, [{"core:sample_start": n * DWELL} for n in range(35)])
    cli(f"estimate {name} --antennas 16 --snapshots 190")
    assert "segment of 200 samples does not line up with beams of 190" in cli.warnings


@pytest.mark.parametrize("flags", ["", "--snapshots 200"])
def test_an_empty_last_segment_is_passed_over(cli, flags):
    name = sigmf("rec", STREAM[:SWEEP], [{"core:sample_start": n * DWELL} for n in range(8)])
    assert sweeps_at_20(cli, f"{name} {flags}") == [0]


def channels(segment=lambda _: {}, fields=lambda _: {}, frames=STREAM):
    names = [
        sigmf(f"ch{n}", frames[:, n], [{"core:sample_start": 0} | segment(n)], **fields(n))
        for n in range(4)
    ]
    return f"{' '.join(names)} --snapshots 200"


def test_phase_offsets_are_taken_out_segment_by_segment(cli):
    offsets = np.array([[0, 10, 20, 30], [0, -170, 45, 90]])
    turned = STREAM * np.exp(1j * np.radians(offsets.repeat([1500, len(STREAM) - 1500], 0)))
    extension = {"core:extensions": [{"name": "spatial", "version": "1.1.0", "optional": False}]}
    names = []
    for n, (early, late) in enumerate(offsets.T.tolist()):
        captures = [{"core:sample_start": 0}, {"core:sample_start": 1500}]
        if n:
            captures[0]["spatial:phase_offset"], captures[1]["spatial:phase_offset"] = early, late
        names.append(sigmf(f"ch{n}", turned[:, n], captures, **extension))
    ours = files.open_recording(names, PLAN, snapshots=DWELL).average().matrices
    plain = files.open_recording(sigmf("all", STREAM, []), PLAN, snapshots=DWELL).average().matrices
    np.testing.assert_allclose(ours, plain, atol=1e-5 * abs(plain).max())


def test_the_channel_index_orders_the_files(cli):
    order = [2, 0, 3, 1]
    names = channels(fields=lambda n: {"spatial:channel_index": order[n]}, frames=STREAM[:, order])
    assert len(sweeps_at_20(cli, names)) == 5
    assert "order of their spatial:channel_index" in cli.warnings


def test_a_collection_needs_no_wrapper(cli):
    channels()
    streams = [{"name": f"ch{n}", "hash": ""} for n in range(4)]
    Path("a.sigmf-collection").write_text(
        json.dumps({"core:version": "1.2.0", "core:streams": streams})
    )
    assert len(sweeps_at_20(cli, "a.sigmf-collection --no-checksum --snapshots 200")) == 5


def placed(*metres):
    """At a frequency whose wavelength is a metre."""
    return lambda n: {
        "core:frequency": 299_792_458,
        "spatial:element_geometry": [{"point": [0, metres[n], 0]}],
    }


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        ({"segment": placed(3, 1, -1, -3)}, ""),
        ({"segment": placed(0, 1.6, 3.2, 4.8)}, "0.8 times the size.*--spacing 0.4$"),
        ({"segment": placed(0, 4, 2, 6)}, "another shape or order"),
        ({"segment": lambda n: {"core:frequency": 1e9 + 1e4 * n}}, "tuned from 1000000000 to"),
        ({"segment": lambda n: {"core:datetime": f"2024-05-01T00:0{n}:00Z"}}, "180 s apart"),
        ({"segment": lambda _: {"spatial:calibration": {"caltype": "tone"}}}, "calibration signal"),
        ({"fields": lambda n: {"spatial:channel_index": 2 * n}}, "skips or repeats"),
        ({"fields": lambda _: {"spatial:channel_index": 0}}, "in the order given"),
    ],
)
def test_what_may_change_the_answer_is_named(cli, stated, said):
    cli(f"estimate {channels(**stated)} --antennas 16")
    assert re.search(said, cli.warnings) if said else cli.warnings == ""


def test_chains_at_different_rates_are_refused(cli):
    names = channels(fields=lambda n: {"core:sample_rate": 1e6 * (1 + n // 3)})
    cli.fails(f"estimate {names} --antennas 16", r"sample rates differ, from 1e\+06 to 2e\+06")


def test_a_radio_channel_column_does_not_make_chains(cli):
    plan = hscm.Plan(3, 1)
    samples = hscm.simulate(plan, [20], 20, 500, seed=1).reshape(-1, 1)
    hops = np.arange(len(samples)) // 100 % 37
    np.savetxt("log.csv", np.c_[hops, samples.view("f4")], delimiter=",", header="channel,i,q")
    found = cli.json("estimate log.csv --antennas 3 --chains 1 --sources 1")
    np.testing.assert_allclose(found["angles"], [20], atol=1)
    assert "the column 'channel' is taken for the radio's channel" in cli.warnings
