"""A DC offset is named, and what only resembles one is not."""

import numpy as np
import pytest

import hscm

TURNS = 2 * np.pi * np.arange(5) / 5
CIRCLE = hscm.Plan.custom(0.4 * np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS]))
LINE = hscm.Plan(16, 4)


def warns(paths, plan, snapshots=None, **options):
    sweep = hscm.files.open_recording(paths, plan, snapshots=snapshots).average(**options)
    return any("remove_dc=True" in text for text in sweep._warnings)


def warns_of(tmp_path, plan, samples):
    np.save(tmp_path / "rec.npy", samples)
    return warns(tmp_path / "rec.npy", plan)


@pytest.mark.parametrize(
    ("zero", "options", "expected"),
    [
        (127.5, {}, True),
        (127.5, {"snapshots": 200}, True),
        (127.5, {"band": (-0.1, 0.1)}, True),
        (127.5, {"band": (0.1, 0.2)}, False),
        (127.5, {"remove_dc": True}, False),
        (128, {}, False),
    ],
)
def test_half_a_code_of_offset_is_named_unless_it_is_taken_out(tmp_path, zero, options, expected):
    paths = [tmp_path / f"rx{chain}.cu8" for chain in range(5)]
    codes = np.random.default_rng(1).normal(zero, 5, (5, 20_000, 2)).round().astype(np.uint8)
    for path, chain in zip(paths, codes, strict=True):
        chain.tofile(path)
    assert warns(paths, CIRCLE, **options) == expected


def test_an_offset_is_told_from_a_source_at_0_hz_by_the_beams(tmp_path):
    noise = hscm.simulate(LINE, [], seed=1)
    tone = LINE.network.conj() @ np.exp(1j * np.pi * np.arange(16) * np.sin(0.3))
    assert warns_of(tmp_path, LINE, noise + 0.5)
    assert not warns_of(tmp_path, LINE, noise + tone[..., None])


def test_a_narrow_signal_around_0_hz_is_no_offset(tmp_path):
    for seed in range(5):
        white = hscm.simulate(CIRCLE, [20], snapshots=200, seed=seed)
        assert not warns_of(tmp_path, CIRCLE, white.repeat(100, 2))


def is_named(sweep):
    return any("remove_dc=True" in text for text in hscm.estimate(CIRCLE, sweep).warnings)


@pytest.mark.parametrize(
    ("offset", "options", "expected"),
    [
        (1, {}, True),
        (1, {"band": (-0.1, 0.1)}, True),
        (1, {"band": (0.1, 0.2)}, False),
        (1, {"remove_dc": True}, False),
        (0, {}, False),
    ],
)
def test_on_a_digital_array_correlate_names_an_offset(offset, options, expected):
    samples = hscm.simulate(CIRCLE, [20], 5, seed=1, dc_offset=offset)
    assert is_named(hscm.correlate(samples, **options)) == expected


def test_an_accumulator_names_the_offset_of_each_sweep_in_its_format():
    stream = hscm.Accumulator(CIRCLE, "q15", format=hscm.SampleFormat(bits=12, offset_binary=True))
    for offset in 1, 0:
        codes = hscm.simulate(CIRCLE, [20], 5, seed=1, dc_offset=offset, adc_bits=12)[0]
        for block in np.split(codes // 16 + 2048, 10, axis=1):
            stream.add(0, block.astype(np.uint16))
        assert is_named(stream.correlations()) == bool(offset)
        stream.reset()
