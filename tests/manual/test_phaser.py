"""The Phaser guide and its script, on a simulated board behind the interface of pyadi-iio."""

import re
import shlex
import sys
import types
from collections import deque

import numpy as np
import pytest


class Board:
    """Stands for both adi.CN0566 and adi.ad9361, and shares no code with hscm.simulate."""

    __slots__ = (  # so that a misspelt setting is an error
        *("lo", "elements", "rx_enabled_channels", "sample_rate", "rx_rf_bandwidth", "rx_lo"),
        *("rx_buffer_size", "gain_control_mode_chan0", "gain_control_mode_chan1", "_rxadc"),
        *(f"{way}_hardwaregain_chan{n}" for way in ("rx", "tx") for n in (0, 1)),
        *("angle", "errors", "_hertz", "_sign", "_random", "_latched", "_queue", "_depth"),
        "_rx_buffer_num_blocks",
    )

    def __init__(self, hertz, advance=True, libiio=0):
        self._hertz, self._sign, self._random = (
            hertz,
            1 if advance else -1,
            np.random.default_rng(1),
        )
        level, phase = self._random.normal(0, [[1], [20]], (2, 8))
        self.errors, self.angle = 10 ** (level / 20) * np.exp(1j * np.radians(phase)), 0
        self.elements = {n: types.SimpleNamespace(rx_phase=0.0) for n in range(1, 9)}
        self._rxadc, self._rx_buffer_num_blocks = self if libiio == 0 else object(), 4

    def configure(self, device_mode):
        self._latched, self._queue, self._depth = np.zeros(8), deque(), 4
        self.gain_control_mode_chan0 = self.gain_control_mode_chan1 = "slow_attack"

    def set_chan_gain(self, chan_no, gain_val, apply_cal=True):
        assert 0 <= chan_no < 8
        assert 0 < gain_val < 128

    def set_kernel_buffers_count(self, count):
        assert not self._queue
        self._depth = count

    def latch_rx_settings(self):
        phases = np.array([element.rx_phase for element in self.elements.values()])
        assert ((phases >= 0) & (phases <= 360)).all()
        self._latched = np.rint(phases / 2.8125) * 2.8125

    def rx(self):
        """The queue fills again at once, before the caller can change anything."""
        if self._rxadc is not self and not self._queue:  # libiio 1.x reads this at the start
            self._depth = self._rx_buffer_num_blocks
        while len(self._queue) <= self._depth:
            self._queue.append(self._buffer())
        return list(self._queue.popleft())

    def _buffer(self):
        path = 0.014 * np.arange(8) * np.sin(np.radians(self.angle)) * self._hertz / 299_792_458
        arriving = self.errors * np.exp(2j * np.pi * (path + self._sign * self._latched / 360))
        baseband = self.lo - self._hertz - self.rx_lo  # the oscillator is above the signal
        halves = arriving.reshape(2, 4).sum(1).conj()[::-1] * (
            abs(baseband) < self.rx_rf_bandwidth / 2
        )
        turns = baseband / self.sample_rate * np.arange(self.rx_buffer_size) + self._random.random()
        noise = self._random.normal(0, 28, (2, self.rx_buffer_size, 2)) @ [1, 1j]
        channels = 200 * np.outer(halves, np.exp(2j * np.pi * turns)) + noise
        if {self.gain_control_mode_chan0, self.gain_control_mode_chan1} != {"manual"}:
            channels *= 500 / channels.std(1, keepdims=True)
        return channels.round()[self.rx_enabled_channels]


@pytest.fixture
def follow(root, cli, monkeypatch, capsys):
    """follow(board): run the guide's commands, and return each (true angle, angles found)."""
    monkeypatch.setattr("time.sleep", lambda _: None)
    guide = (root / "docs" / "phaser.md").read_text()

    def run(board, flags=(), change=("", "")):
        adi = types.SimpleNamespace(CN0566=lambda uri: board, ad9361=lambda uri: board)
        monkeypatch.setitem(sys.modules, "adi", adi)
        code, script, results = (root / "examples" / "phaser.py").read_text(), {}, []
        assert change[0] in code
        exec(code.replace(*change), script)
        for line in "".join(re.findall(r"^```sh\n(.*?)^```", guide, re.M | re.S)).splitlines():
            if line.startswith("python examples/phaser.py"):
                board.angle = int(re.search(r"# source at (\S+)", line)[1])
                board.errors[4:] *= np.exp(1.2j * ("after a power-up" in line))
                script["main"]([*shlex.split(line, comments=True)[2:], *flags])
                assert f"{board._hertz / 1e9:.4f} GHz" in capsys.readouterr().out
            elif line.startswith("hscm estimate"):
                results.append((board.angle, cli.json(line.removeprefix("hscm "))["angles"]))
            else:
                cli(line.removeprefix("hscm "))
        names = {}
        exec(re.search(r"^```py\n(.*?)^```", guide, re.M | re.S)[1], names)
        return [*results, (-12, names["found"].angles)]

    return run


def all_right(results):
    assert len(results) == 4
    return all(len(found) == 1 and abs(found[0] - angle) < 0.2 for angle, found in results)


@pytest.mark.parametrize("hertz", [10.0e9, 10.4137e9, 10.7e9])
def test_the_guide_finds_the_source_at_any_frequency(follow, hertz):
    assert all_right(follow(Board(hertz)))


def test_the_queue_is_shortened_with_libiio_1_too(follow):
    assert all_right(follow(Board(10.3e9, libiio=1)))
    with pytest.raises(AssertionError, match=r"hscm: error: broadside|GHz"):
        follow(Board(10.3e9, libiio=1), change=("num_blocks = 1", "num_blocks = 4"))


def test_shifters_that_delay_are_noticed_and_the_remedy_works(follow):
    with pytest.raises(AssertionError, match="does not explain this sweep"):
        follow(Board(10.3e9, advance=False))
    assert all_right(follow(Board(10.3e9, advance=False), ["--shifters-delay"]))


@pytest.mark.parametrize(
    "change",
    [
        ("sdr._rxadc.set_kernel_buffers_count(1)", "pass"),
        ("phaser.latch_rx_settings()", ""),
        ("chain_order=[1, 0],", ""),
        ("conjugate=True,", ""),
        ('"manual"', '"slow_attack"'),
    ],
    ids=lambda change: change[0],
)
def test_the_board_punishes_each_trait_that_is_ignored(follow, change):
    with pytest.raises(AssertionError, match=r"hscm: error: broadside|GHz"):
        follow(Board(10.3e9), change=change)


def test_a_source_that_is_off_is_reported(follow):
    with pytest.raises(SystemExit, match="is the source on"):
        follow(Board(9e9))
