import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile

FLAGS = "--antennas 16 --chains 4"
MICROPHONES = "--beam-angles 0 --antennas {0} --chains {0}"


def wav(data, order="<", width=2, stated=None, tail=b""):
    body = b"WAVEfmt " + struct.pack(f"{order}IHHIIHH", 16, 1, 8, 8000, 0, 8 * width, 8 * width)
    size = len(data) if stated is None else stated
    body += b"data" + struct.pack(f"{order}I", size)
    head = (b"RIFF" if order == "<" else b"RIFX") + struct.pack(f"{order}I", len(body) + size)
    Path("a.wav").write_bytes(head + body + data + tail)
    return f"a.wav {FLAGS}"


@pytest.mark.parametrize("width", [2, 3, 4])
def test_big_endian_samples_are_read(same, codes, width):
    words = (codes.swapaxes(1, 2).astype(int) << 16).astype(">i4", "C")
    same(wav(words.view("u1").reshape(-1, 4)[:, :width].tobytes(), ">", width))


@pytest.mark.parametrize("stated", [0, 16, 800, 2**31])
def test_a_file_that_was_never_closed_is_read_to_its_end(same, cli, codes, stated):
    same(wav(codes.swapaxes(1, 2).tobytes(), stated=stated))
    assert "never closed" in cli.warnings


@pytest.mark.parametrize("tail", [b"LIST\x18\0\0\0" + b"x" * 24, b"TAG" + b" " * 125, bytes(64)])
def test_what_follows_the_samples_is_not_read_as_samples(same, cli, codes, tail):
    same(wav(codes.swapaxes(1, 2).tobytes(), tail=tail))
    assert "never closed" not in cli.warnings


def test_another_format_under_the_suffix_is_not_called_cut_short(cli):
    Path("a.wav").write_bytes(b"fLaC" + bytes(99))
    cli.fails(f"estimate a.wav {FLAGS}", "starts with b'fLaC'")


@pytest.mark.parametrize(("count", "files", "kind"), [(4, 1, "i2"), (3, 1, "u1"), (4, 4, "f4")])
def test_real_channels_give_the_angle_within_a_band(cli, count, files, kind):
    turns = np.arange(count) * np.sin(np.radians(-25)) / 2 + np.arange(4000)[:, None] * 0.11
    sound = 50 * np.cos(2 * np.pi * turns) + np.random.default_rng(1).normal(0, 3, turns.shape)
    for number, part in enumerate(np.split(sound + 128 * (kind == "u1"), files, axis=1)):
        scipy.io.wavfile.write(f"{number}.wav", 10_000, part.astype(kind))
    command = f"estimate {' '.join(f'{n}.wav' for n in range(files))} {MICROPHONES.format(count)}"
    for band in "", "--band -1200 1200":
        cli.fails(f"{command} {band}", "not I and Q.*give --band above 0 Hz")
    assert cli.json(f"{command} --band 1000 1200")["angles"] == pytest.approx([-25], abs=0.2)
    assert "one real signal" in cli.warnings
