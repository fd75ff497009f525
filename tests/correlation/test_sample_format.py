"""Sample formats and DC removal: the C library against the reference and exact fractions."""

import ctypes
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hscm
from hscm.reference import exact, formats, paper
from hscm.reference.formats import Format
from tests.builds import host_library, run
from tests.library.test_exactness import assert_same_bits, backends, f32_samples, q15_samples, seeds

lengths = st.integers(1, 20) | st.sampled_from([255, 256, 257, 513, 600])


class CFormat(ctypes.Structure):
    _fields_ = [(name, ctypes.c_uint32) for name in Format._fields[:4]] + [
        ("stride", ctypes.c_size_t)
    ]


@pytest.fixture(scope="module")
def library(tmp_path_factory, need_target):
    """The C calls themselves, since no NumPy array has a pointer for each chain."""
    need_target("host")
    path = tmp_path_factory.mktemp("stream") / "stream.so"
    run("gcc", "-shared", "-Wl,-u,hscm_stream_init", *host_library(), "-o", path)
    return ctypes.CDLL(path)


class Stream:
    """An hscm_stream of one beam."""

    def __init__(self, library, fixed, chains, form):
        self.library, self.fixed, self.chains, self.form = library, fixed, chains, form
        self.state = np.zeros(16, np.uint64)
        self.memory = np.full(library.hscm_stream_size(2 - fixed, chains, 1), 255, np.uint8)
        arguments = (ctypes.byref(CFormat(*form)), self.memory.ctypes)
        size = ctypes.c_size_t(self.memory.size)
        assert not library.hscm_stream_init(
            self.state.ctypes, 2 - fixed, chains, 1, *arguments, size
        )

    def field(self, word, dtype, count):
        """What the pointer in that word of the struct points at."""
        return self.memory[int(self.state[word]) - self.memory.ctypes.data :].view(dtype)[:count]

    def add(self, strings, snapshots, skip):
        arrays = [np.frombuffer(string, np.uint8).copy() for string in strings]
        pointers = np.array([array.ctypes.data for array in arrays], np.uintp)
        block = pointers if self.form.layout == formats.POINTERS else arrays[0]
        add = self.library.hscm_stream_add_q15 if self.fixed else self.library.hscm_stream_add_f32
        assert not add(self.state.ctypes, 0, block.ctypes, *map(ctypes.c_size_t, (snapshots, skip)))

    def means(self):
        means = np.empty((1, self.chains, self.chains), np.int32 if self.fixed else np.float32)
        exponent = np.zeros((), np.int32)
        if self.fixed:
            status = self.library.hscm_stream_means_q15(
                self.state.ctypes, means.ctypes, exponent.ctypes
            )
        else:
            status = self.library.hscm_stream_means_f32(self.state.ctypes, means.ctypes)
        assert status == 0
        return means, int(exponent)


@st.composite
def any_format(draw, fixed, chains, snapshots):
    layout = draw(st.integers(0, 2))
    flags = draw(st.sampled_from([0, formats.LITTLE_ENDIAN, formats.BIG_ENDIAN]))
    for flag in (
        formats.SPLIT_IQ,
        formats.Q_FIRST,
        formats.REMOVE_DC,
        formats.OFFSET_BINARY * fixed,
    ):
        flags |= flag * draw(st.booleans())
    bits = draw(st.sampled_from([0, 0, 1, 12, 14, 16])) * fixed
    shift = draw(st.integers(0, 16 - (bits or 16)))
    parts = 1 if flags & formats.SPLIT_IQ else 2
    packed = (2 * chains, parts * snapshots, parts)[layout]
    gap = draw(st.none() | st.integers(0, 4))
    return Format(
        layout, flags, bits, shift, 0 if gap is None else (packed + gap) * (4 - 2 * fixed)
    )


@pytest.mark.parametrize("fixed", [True, False])
@settings(max_examples=200)
@given(st.data(), seeds, st.integers(1, 5), lengths, st.sampled_from([0, 0, 1, 7, 300, 9999]))
def test_every_format_gives_the_bits_of_the_converted_copy(
    library, fixed, data, seed, chains, snapshots, skip
):
    form = data.draw(any_format(fixed, chains, snapshots))
    if fixed:
        unused = 16 - (form.bits or 16)
        samples = q15_samples(seed, (chains, snapshots), "uniform") >> unused << unused
    else:
        samples = f32_samples(seed, (chains, snapshots), 1.0) + np.complex64(3 - 1j)
    block = formats.encode(form, samples)
    assert_same_bits(formats.decode(form, block, fixed, chains, snapshots), samples)

    stream = Stream(library, fixed, chains, form)
    stream.add(block, snapshots, skip)
    stream.add(block, snapshots, 0)
    first, second = samples[None, :, skip:], samples[None]
    counts = [first.shape[2] + snapshots]
    centred = form.flags & formats.REMOVE_DC
    if fixed:
        both = np.concatenate([first, second], 2)
        sums, totals = exact.accumulate_q15(both), formats.totals_q15(both)
        expected = (
            formats.centred_means_q15(sums, totals, counts)
            if centred
            else exact.means_q15(sums, counts)
        )
    else:
        sums = exact.accumulate_f32(second, exact.accumulate_f32(first))
        totals = formats.totals_f32(second, formats.totals_f32(first))
        plain = exact.means_f32(sums, counts)
        expected = formats.centred_means_f32(sums, totals, counts) if centred else plain, 0
    means, exponent = stream.means()
    assert_same_bits(means, expected[0])
    assert exponent == expected[1]


@pytest.mark.parametrize(
    ("form", "block"),
    [
        (Format(), ["0100 0200 0300 0400 0500 0600 0700 0800"]),
        (Format(flags=formats.SPLIT_IQ), ["0100 0300 0200 0400 0500 0700 0600 0800"]),
        (Format(formats.PLANAR, formats.Q_FIRST), ["0200 0100 0600 0500 0400 0300 0800 0700"]),
        (Format(formats.PLANAR, formats.SPLIT_IQ), ["0100 0500 0200 0600 0300 0700 0400 0800"]),
        (
            Format(formats.POINTERS, formats.BIG_ENDIAN | formats.OFFSET_BINARY, stride=6),
            ["8001 8002 ffff 8005 8006", "8003 8004 ffff 8007 8008"],
        ),
        (
            Format(formats.POINTERS, formats.SPLIT_IQ),
            ["0100 0500", "0200 0600", "0300 0700", "0400 0800"],
        ),
    ],
)
def test_the_twin_reads_the_layouts_as_the_header_draws_them(form, block):
    copy = formats.decode(form, list(map(bytes.fromhex, block)), True, 2, 2, "<")
    assert copy.tolist() == [[[1, 2], [5, 6]], [[3, 4], [7, 8]]]


values = st.sampled_from([-32768, -32767, -1, 0, 1, 32767]) | st.integers(-32768, 32767)
repeats = st.sampled_from([1, 2, 2**31 - 1, 2**30]) | st.integers(1, 2**31 - 1)


@settings(max_examples=300)
@given(st.lists(values, min_size=12, max_size=12), repeats, repeats, st.booleans())
def test_q15_dc_removal_is_exact_up_to_the_longest_beam(library, codes, first, second, close):
    """Three snapshots, repeated more often than a test could feed them."""
    snapshots = np.array(codes, object).reshape(2, 3, 2)
    if close:  # a huge offset under a signal of one code
        snapshots = np.minimum(snapshots[:, :1] + snapshots % 2, 32767)
    weights = np.array([first, second, 1], object)
    count = sum(weights)
    totals = (snapshots * weights[:, None]).sum(1)

    def packed_sums(x):
        (a, b), (c, d) = x.swapaxes(1, 2)
        entries = [[a * a + b * b, d * a - c * b], [c * a + d * b, c * c + d * d]]
        return np.array([[[sum(weights * entry) for entry in row] for row in entries]], object)

    sums = packed_sums(snapshots).astype(np.int64)
    stream = Stream(library, True, 2, Format(flags=formats.REMOVE_DC))
    stream.field(0, np.int64, 4)[:] = sums.ravel()
    stream.field(1, np.uint32, 1)[:] = count
    stream.field(8, np.int64, 4)[:] = totals.ravel()
    mantissas, exponent = stream.means()
    twin = formats.centred_means_q15(sums, totals[None], [count])
    assert_same_bits(mantissas, twin[0])
    assert exponent == twin[1]

    truth = packed_sums(snapshots - totals[:, None] * Fraction(1, count)) / count
    assert (abs(truth / Fraction(2) ** (exponent + 30) - mantissas.astype(object)) <= 0.5).all()
    assert not truth.any() or 2**28 <= abs(mantissas).max() <= 2**30


@backends
@given(seeds, st.integers(1, 9), lengths, st.booleans())
def test_python_removes_dc_with_the_twins_bits(backend, seed, chains, snapshots, interleaved):
    codes = q15_samples(seed, (3, chains, snapshots), "uniform") // 4 + np.int16(9000)
    codes[1] //= 64
    samples = (codes @ [1, 1j] / 32768).astype(np.complex64)
    expected = paper.correlate(samples - samples.mean(2, complex, keepdims=True))
    if interleaved:
        codes, samples = (x.swapaxes(1, 2).copy().swapaxes(1, 2) for x in (codes, samples))
    fixed, real = (hscm.correlate(x, remove_dc=True, backend=backend) for x in (codes, samples))
    counts = [snapshots] * 3
    twin = formats.centred_means_q15(exact.accumulate_q15(codes), formats.totals_q15(codes), counts)
    assert_same_bits(fixed._fixed[0], twin[0])
    assert fixed._fixed[1] == twin[1]
    sums, totals = exact.accumulate_f32(samples), formats.totals_f32(samples)
    assert_same_bits(real._means, formats.centred_means_f32(sums, totals, counts))
    for sweep, error in ((fixed, 1e-14), (real, 1e-6)):
        np.testing.assert_allclose(sweep.matrices, expected, atol=error)
        np.testing.assert_allclose(exact.unpack(sweep._means), expected, atol=1e-6)


def test_a_dc_offset_does_not_change_a_bit_in_q15():
    plan = hscm.Plan(64, 4)
    codes = hscm.simulate(plan, [-20, 2], 0, 200, seed=1, adc_bits=16) // 2
    offset = codes + np.random.default_rng(1).integers(-9000, 9000, (4, 1, 2), np.int16)
    clean, moved = (hscm.correlate(x, remove_dc=True) for x in (codes, offset))
    assert_same_bits(moved._means, clean._means)
    angles = hscm.estimate(plan, moved, sources=2, method="esprit").angles
    assert angles == pytest.approx([-20, 2], abs=0.05)


def test_a_constant_float_chain_has_no_negative_power():
    levels = np.random.default_rng(1).standard_normal((50, 1, 1))
    sweep = hscm.correlate(levels * np.full(301, 1 + 1j), remove_dc=True)
    assert sweep._means.min() == sweep.matrices.real.min() == 0


@pytest.mark.parametrize("arithmetic", ["q15", "float32"])
def test_an_accumulator_keeps_its_totals_through_an_error_and_drops_them_on_reset(arithmetic):
    codes = q15_samples(1, (2, 600), "uniform") // 2 + np.int16(5000)
    block = codes if arithmetic == "q15" else (codes @ [1, 1j]).astype(np.complex64)
    sweep = hscm.Accumulator(hscm.Plan(2, 2), arithmetic, remove_dc=True)
    sweep.add(0, block[::-1])
    sweep.reset()
    sweep.add(0, block[:, :256])
    if arithmetic == "float32":
        with pytest.raises(ValueError, match="NaN"):
            sweep.add(0, block * [np.ones(600), np.r_[np.ones(599), np.nan]])
    sweep.add(0, block[:, 256:])
    whole = hscm.correlate(block[None], remove_dc=True)
    assert_same_bits(sweep.correlations()._means, whole._means)


@pytest.mark.parametrize("order", ["0123", "0213", "0132", "0231", "3012"])
@pytest.mark.parametrize("dtype", ["<u2", ">i2"])
def test_python_reads_raw_words_in_any_order_of_axes_without_a_copy(order, dtype):
    codes = np.random.default_rng(1).integers(-2048, 2048, (2, 3, 50_000, 2))
    words = ((codes[..., ::-1] + 2048) << 2 | 0xC001).astype(dtype)
    axes = [int(axis) for axis in order]
    words = words.transpose(axes).copy().transpose(np.argsort(axes))
    form = hscm.SampleFormat(bits=12, shift=2, offset_binary=True, q_first=True)
    tracemalloc.start()
    sweep = hscm.correlate(words, format=form)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < words.nbytes / 4
    assert_same_bits(sweep._sums, exact.accumulate_q15(16 * codes))
    stream = hscm.Accumulator(hscm.Plan(3, 3), "q15", format=form)
    stream.add(0, words[1, ::-1])
    assert_same_bits(stream.correlations()._sums[0], exact.accumulate_q15(16 * codes[1, ::-1]))


def test_big_endian_complex_samples_give_the_same_bits():
    samples = f32_samples(1, (2, 3, 700), 1.0)
    assert_same_bits(hscm.correlate(samples.astype(">c8"))._sums, exact.accumulate_f32(samples))


@pytest.mark.parametrize(("rms", "clips"), [(400, False), (1500, True)])
def test_clipping_is_judged_at_the_formats_full_scale(rms, clips):
    noise = np.random.default_rng(1).normal(2048, rms, (1, 1, 4000, 2))
    form = hscm.SampleFormat(bits=12, offset_binary=True)
    sweep = hscm.correlate(noise.clip(0, 4095).astype(np.uint16), format=form)
    assert bool(sweep._warnings) == clips


WORDS = np.ones((1, 2, 5, 2), np.uint16)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: hscm.SampleFormat(bits=24), ValueError, "bits must be from 1 to 16"),
        (lambda: hscm.SampleFormat(bits=14, shift=4), ValueError, "shift .* from 0 to 2"),
        (lambda: hscm.SampleFormat(q_first="no"), TypeError, "True or False"),
        (lambda: hscm.correlate(WORDS), TypeError, "uint16, which needs a hscm.SampleFormat"),
        (lambda: hscm.correlate(WORDS, format="u12"), TypeError, "must be a hscm.SampleFormat"),
        (lambda: hscm.correlate([[[1j]]], format=hscm.SampleFormat()), TypeError, "16-bit words"),
    ],
)
def test_a_bad_format_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
