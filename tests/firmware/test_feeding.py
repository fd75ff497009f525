"""hscm_tracker_feed() and hscm_tracker_update(), block by block through the HIL server."""

import itertools

import numpy as np
import pytest

import hscm
from hscm.hil import check, remote, tracks
from hscm.hil.blocks import Piece, lay_out
from hscm.hil.link import Command, RefusedError
from hscm.reference import formats

OVERRUN = 1024
PLAN = hscm.Plan(8, 4, settle=6)
SNAPSHOTS = 26  # with the settling, two blocks of 16


def sweep(plan=PLAN, angle=20, seed=1, snapshots=SNAPSHOTS, **effects):
    """The samples before the beam has settled are at the rail."""
    samples = hscm.simulate(plan, [angle], 15, snapshots, seed, **({"adc_bits": 12} | effects))
    samples[:, :, : plan.settle] = 32767
    return samples


class Fed:
    """A tracker on the server."""

    def __init__(self, host, plan=PLAN, snapshots=SNAPSHOTS, dtype=np.int16, **changes):
        samples = sweep(plan, adc_bits=12 if dtype is np.int16 else None)
        vector = tracks.from_blocks("fed", plan, [samples], 2, formats.Format(), 16)
        self.link = host._link
        remote.hello(self.link)
        check._set_up(self.link, vector, 0)
        tracking = vector.tracking._replace(snapshots=snapshots, **changes)
        check._start_tracker(self.link, vector, tracking)

    def feed(self, beam, block):
        """The next beam."""
        remote.upload(self.link, lay_out([Piece(beam, block, format=formats.Format())])[1])
        return remote.run(self.link, Command.FEED, beam, block.shape[1]).detail

    def sweep(self, samples, beams=None, block=16):
        starts = range(0, samples.shape[2], block)
        places = itertools.product(range(len(samples)) if beams is None else beams, starts)
        return [self.feed(beam, samples[beam, :, at : at + block]) for beam, at in places]

    def update(self):
        """The sweep's number, its flags and its one track's angle."""
        reply = remote.run(self.link, Command.UPDATE, 0)
        ((number, _, angle, *_),) = check._read_tracks(self.link, reply)
        return number, reply.detail, angle

    def is_idle(self):
        with pytest.raises(RefusedError, match="sweep"):
            self.update()
        return True


def expected(*sweeps, plan=PLAN):
    """The last angle from the Python tracker, given (samples, sweeps elapsed) in turn."""
    tracker = hscm.Tracker(plan, capacity=2)
    found = [tracker.update(hscm.correlate(x, settle=plan.settle), gap) for x, gap in sweeps]
    return pytest.approx(found[-1].angles[0], abs=1e-7)


@pytest.mark.parametrize("block", [1, 4, 6, 16, 32])
def test_settling_is_dropped_wherever_the_blocks_end(host, block):
    tracker = Fed(host)
    tracker.sweep(sweep(), block=block)
    assert tracker.update() == (0, 0, expected((sweep(), 1)))


def test_the_next_beam_comes_once_this_one_has_its_snapshots(host):
    tracker = Fed(host)
    assert tracker.sweep(sweep(), [0, 1]) == [0, 1, 1, 2]
    assert tracker.is_idle()
    assert tracker.sweep(sweep(), [2]) == [2, 0]
    assert tracker.update()[2] == pytest.approx(20, abs=1)
    assert tracker.is_idle()


def test_a_block_that_was_under_way_at_the_switch_joins_no_other_sweep(host):
    tracker, first, second = Fed(host), sweep(snapshots=42), sweep(seed=2)
    assert tracker.sweep(first) == [0, 1, 1, 1, 2, 2, 2, 0, 0]
    assert tracker.update() == (0, 0, pytest.approx(20, abs=1))
    tracker.feed(2, np.full((4, 16, 2), 32767, np.int16))
    tracker.sweep(second)
    assert tracker.update() == (1, 0, pytest.approx(20, abs=1))


def test_a_sweep_on_the_radios_own_schedule_ends_when_the_beams_start_again(host):
    tracker = Fed(host, snapshots=2**32 - 1)
    tracker.sweep(sweep())
    assert tracker.is_idle()
    tracker.sweep(sweep(seed=2), [0])
    assert tracker.update() == (0, 0, expected((sweep(), 1)))


def test_a_late_update_gets_a_whole_sweep_and_the_next_reports_the_gap(host):
    tracker, sweeps = Fed(host), [sweep(angle=20 + n / 5, seed=n) for n in range(5)]
    for samples in sweeps[:3]:
        tracker.sweep(samples)
    assert tracker.update() == (0, 0, expected((sweeps[0], 1)))
    assert tracker.is_idle()
    tracker.sweep(sweeps[3])
    assert tracker.update() == (3, OVERRUN, expected((sweeps[0], 1), (sweeps[3], 3)))
    tracker.sweep(sweeps[4])
    assert tracker.update()[:2] == (4, 0)


@pytest.mark.parametrize("beams", [[1, 2], [0, 2], [0, 1]])
def test_a_sweep_with_a_beam_missing_is_dropped_whole(host, beams):
    tracker = Fed(host)
    tracker.sweep(sweep(angle=-40), beams)
    assert tracker.is_idle()
    tracker.sweep(sweep())
    assert tracker.update() == (1, OVERRUN, expected((sweep(), 1)))


def test_a_beam_that_never_settled_counts_as_missing(host):
    tracker, samples = Fed(host), sweep()
    tracker.sweep(samples, [0])
    tracker.feed(1, samples[1, :, : PLAN.settle])
    tracker.sweep(samples, [2])
    assert tracker.is_idle()


def test_a_single_beam_settles_once(host):
    plan = hscm.Plan(4, 4, settle=6)
    tracker, first, second = Fed(host, plan), sweep(plan), sweep(plan, seed=2)
    tracker.sweep(first)
    tracker.update()
    tracker.sweep(second[:, :, 6:])
    assert tracker.update() == (1, 0, expected((first, 1), (second, 1), plan=plan))


def test_a_refused_block_changes_nothing(host):
    tracker, samples = Fed(host, dtype=np.float32), sweep(adc_bits=None)
    tracker.sweep(samples, [0])
    with pytest.raises(RefusedError, match="beam"):
        tracker.feed(3, samples[0])
    with pytest.raises(RefusedError, match=r"NaN|finite"):
        tracker.feed(1, samples[1] * np.nan)
    tracker.sweep(samples, [1, 2])
    assert tracker.update() == (0, 0, expected((samples, 1)))


@pytest.mark.parametrize("order", [(0, 1, 1, 2), (0, 1, 2, 4)])
def test_a_chain_order_must_name_each_channel_once(host, order):
    with pytest.raises(RefusedError, match="order"):
        Fed(host, chain_order=order)


@pytest.mark.parametrize("conjugate", [False, True])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 2, 3, 0), (3, 0, 2, 1)])
@pytest.mark.parametrize(
    ("bits", "form"),
    [
        (12, formats.Format(formats.POINTERS, formats.SPLIT_IQ | formats.BIG_ENDIAN, 12)),
        (12, formats.Format(flags=formats.Q_FIRST | formats.OFFSET_BINARY | formats.REMOVE_DC)),
        (None, formats.Format(formats.PLANAR, formats.REMOVE_DC)),
    ],
)
def test_any_wiring_and_format_gives_the_true_angle(host, bits, form, order, conjugate):
    plan = hscm.Plan(8, 4, settle=6, chain_order=order, conjugate=conjugate)
    offset = 9 if form.flags & formats.REMOVE_DC else None
    sweeps = [sweep(plan, seed=n, adc_bits=bits, dc_offset=offset) for n in range(2)]
    outcome = host._run(tracks.from_blocks("wired", plan, sweeps, 2, form, 16))["track"]
    assert (outcome.verdict, outcome.reason) == ("passed", "")
    assert outcome.values[:, 2] == pytest.approx([20, 20], abs=0.5)
