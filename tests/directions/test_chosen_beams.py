"""A tracker that chooses its beams, and the recording of its run."""

import json
from pathlib import Path

import numpy as np
import pytest

import hscm
from hscm.files import open_recording, write_recording

LINE = hscm.Plan(64, 4, settle=2, chain_order=[1, 0, 3, 2])
PANEL = hscm.Plan.panel((8, 16), (4, 4))


def run(plan, count, updates=20, newcomer_at=None, **receiver):
    """The beams, the samples and the tracks of each update."""
    tracker, steps = hscm.Tracker(plan, beams=count), []
    for step in range(updates):
        angles = [-20 + 0.05 * step, 7] + [40] * (newcomer_at is not None and step >= newcomer_at)
        beams = tracker.next_beams
        samples = hscm.simulate(plan, angles, 0, 128, seed=step, **receiver)[beams]
        steps.append((beams, samples, tracker.update(hscm.correlate(samples, settle=plan.settle))))
    return list(zip(*steps, strict=True))


@pytest.mark.parametrize(("plan", "count"), [(LINE, 4), (PANEL, 6)])
def test_a_few_beams_keep_the_tracks_after_a_whole_sweep(plan, count):
    beams, _, results = run(plan, count)
    assert beams[0].tolist() == list(range(plan.beams))
    assert {len(each) for each in beams[5:]} == {count}
    assert len({beam for each in beams[5:] for beam in each}) > 2 * count  # the others in turn
    assert {tuple(found.ids) for found in results[2:]} == {(0, 1)}
    np.testing.assert_allclose(results[-1].angles, [-19.05, 7], atol=0.15)


def test_a_newcomer_is_found():
    *_, results = run(LINE, 4, 50, newcomer_at=10)
    np.testing.assert_allclose(results[-1].angles, [-17.55, 7, 40], atol=0.1)
    assert results[-1].ids[:2].tolist() == [0, 1]


def test_wrong_beams_are_refused_and_the_tracks_stay():
    tracker = hscm.Tracker(PANEL, beams=6)
    samples = hscm.simulate(PANEL, [7], 0, 128, seed=1)
    for _ in range(5):
        tracker.update(hscm.correlate(samples[tracker.next_beams]))
    asked, three = tracker.next_beams, hscm.correlate(samples[:3])
    with pytest.raises(ValueError, match=r"takes 6 of the plan's 49 beams.*has 3"):
        tracker.update(three)
    for beams in [2, 1, 0], [0, 0, 1], [0, 1, 49], [-1, 0, 1]:
        with pytest.raises(ValueError, match="must ascend"):
            tracker.update(three, beams=beams)
    with pytest.raises(ValueError, match="beams"):
        hscm.Tracker(PANEL, beams=50)
    np.testing.assert_array_equal(tracker.next_beams, asked)
    assert tracker.update(hscm.correlate(samples[asked])).ids.tolist() == [0]


@pytest.mark.parametrize(("plan", "count", "bits"), [(LINE, 4, None), (PANEL, 6, 12)])
def test_a_recording_replays_to_the_same_tracks(cli, plan, count, bits):
    beams, samples, live = run(plan, count, 50, newcomer_at=10, adc_bits=bits)
    write_recording("run.sigmf", plan, samples, beams=beams, sample_rate=1e6)
    recording = open_recording("run.sigmf")
    assert recording.chosen_beams == [each.tolist() for each in beams]
    for then, now in zip(live, recording.estimates(track=True), strict=True):
        np.testing.assert_array_equal([now.ids, now.angles], [then.ids, then.angles])
    assert len(recording.average().snapshots) == plan.beams
    assert f"{live[-1].angles[0]:.3f}" in cli("estimate run.sigmf --track")
    with pytest.raises(ValueError, match=r"chosen beams.*track"):
        list(recording.estimates())


def test_only_chosen_beams_need_the_newest_version(cli):
    beams, samples, _ = run(LINE, 4, 6)
    for updates, version in (1, "1.0.0"), (6, "4.0.0"):
        write_recording("run.sigmf-meta", LINE, samples[:updates], beams=beams[:updates])
        fields = json.loads(Path("run.sigmf-meta").read_text())["global"]
        assert fields["core:extensions"][0]["version"] == version


@pytest.mark.parametrize(
    ("sizes", "cause"),
    [([2, 1], "counts 3"), ([3, 1], "must ascend"), ([4, 0], "above 0"), (4, "a list")],
)
def test_sizes_that_do_not_fit_the_segments_are_refused(cli, sizes, cause):
    two = hscm.simulate(LINE, [7], 0, 16, seed=1)[:2]
    write_recording("run.sigmf-meta", LINE, [two, two], beams=[[0, 1], [0, 1]])
    document = json.loads(Path("run.sigmf-meta").read_text())
    document["global"]["hscm:sweep_sizes"] = sizes
    Path("run.sigmf-meta").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=cause):
        open_recording("run.sigmf-meta")


@pytest.mark.parametrize(
    ("name", "beams", "cause"),
    [
        ("run.npy", [[0, 1]], "write .sigmf"),
        ("run.sigmf", [[0, 1, 2]], "3 beams, and samples of 2"),
        ("run.sigmf", [[0, 1], [0, 1]], "2 updates"),
    ],
)
def test_what_would_lose_the_beams_is_not_written(tmp_path, name, beams, cause):
    two = hscm.simulate(LINE, [7], 0, 16, seed=1)[:2]
    with pytest.raises(ValueError, match=cause):
        write_recording(tmp_path / name, LINE, [two], beams=beams)
    assert not list(tmp_path.iterdir())
