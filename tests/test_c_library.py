"""The C library on its own: sanitizers, compilers, flags and what it links."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hscm
from hscm.reference import exact

STRICT = "-Wall -Wextra -Wconversion -Wvla -Wshadow -pedantic -Werror"
SANITIZE = "-O1 -g -fno-sanitize-recover=all -fsanitize=address,undefined"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, check=False, **options)
    assert done.returncode == 0, done.stderr.decode()[-4000:]
    return done.stdout


@pytest.fixture
def build(root, tmp_path, need):
    """build(command, program): compiles the library's objects, and links the program if any."""

    def compile_and_link(command, program=None):
        words = [*command.split(), f"-I{root}/csrc/include"]
        need(words[0], words[0] + " libclang-rt-dev" * (words[0] == "clang"))
        sources = sorted(root.glob("csrc/**/*.c"))
        objects = [tmp_path / f"{source.stem}.o" for source in sources]
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda c, o: run(*words, "-c", c, "-o", o), sources, objects))
        if program is None:
            return objects
        run(*words, root / "tests" / program, *objects, "-lm", "-o", tmp_path / "program")
        return tmp_path / "program"

    return compile_and_link


@pytest.fixture(scope="module")
def vectors():
    """The input of tests/c/bits.c, and the output that the reference gives."""
    random = np.random.default_rng(1)
    fixed = random.integers(-32768, 32768, (7, 5, 601, 2), np.int16)
    fixed[0, :, :9] = -32768
    fixed[1] //= 4
    real, table = (
        random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]
        for shape in [(7, 5, 601), (5, 5, 7)]
    )
    q15 = exact.means_q15(exact.accumulate_q15(fixed), [601] * 7)
    means = exact.means_f32(exact.accumulate_f32(real), [601] * 7)
    outputs = [q15[0], exact.diagonal_q15(*q15, 15)[0], exact.toeplitz_q15(*q15, 15)[0], means]
    outputs += [exact.diagonal_f32(means, 15), exact.toeplitz_f32(means, 15)]
    outputs += [exact.apply_operator_f32(table, means, 15)]
    return (
        b"".join(array.tobytes() for array in (fixed, real, table)),
        b"".join(array.tobytes() for array in outputs) * len(hscm.backends()),
    )


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("flags", ["-O0 -std=c99", "-Os", "-O3 -march=native"])
def test_every_build_is_clean_and_gives_the_references_bits(build, vectors, compiler, flags):
    assert run(build(f"{compiler} {flags} {STRICT}", "c/bits.c"), input=vectors[0]) == vectors[1]


@pytest.mark.parametrize(
    "command",
    [
        "gcc -ffp-contract=fast",
        "clang -ffp-contract=fast",
        "clang -fassociative-math -freciprocal-math -fno-signed-zeros",
    ],
)
def test_loose_flags_give_the_same_bits_or_an_error(build, vectors, command):
    program = build(f"{command} -O2 -march=native", "c/bits.c")
    done = subprocess.run(program, input=vectors[0], capture_output=True, check=False)
    assert done.stdout == vectors[1] or b"-ffp-contract=off" in done.stderr


@pytest.mark.parametrize(
    "command", ["gcc -Ofast", "gcc -funsafe-math-optimizations", "clang -ffast-math"]
)
def test_fast_math_does_not_compile(build, command):
    with pytest.raises(AssertionError, match="-fno-fast-math"):
        build(command)


def test_single_precision_constants_do_not_compile(build):
    with pytest.raises(AssertionError, match="single_precision_constant"):
        build("gcc -fsingle-precision-constant")


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--target=msp430", "size_t of at least 32 bits"),
        ("--target=msp430 -U__SIZE_MAX__ -D__SIZE_MAX__=0xffffffff", "int of at least 32 bits"),
        ("--target=avr", "doubles of 64"),
        ("-U__CHAR_BIT__ -D__CHAR_BIT__=16", "bytes of 8 bits"),
        ("-D__FLOAT_WORD_ORDER__=4321", "a double's words"),
        ("--target=i386 -mno-sse", "float evaluated as float"),
    ],
)
def test_a_platform_that_cannot_work_is_refused_with_the_reason(root, need, flags, reason):
    need("clang", "clang")
    command = ["clang", *flags.split(), "-ffreestanding", "-fsyntax-only", f"-I{root}/csrc/include"]
    with pytest.raises(AssertionError, match=f"hscm needs.*{reason}"):
        run(*command, "-fno-caret-diagnostics", root / "csrc" / "internal.h")


def test_buffers_and_errors_hold_under_the_sanitizers(build):
    assert run(build(f"gcc {SANITIZE}", "c/contract.c")) == b""


def test_a_short_fuzz_of_call_sequences_finds_nothing(build, tmp_path):
    fuzzer = build(f"clang {SANITIZE},fuzzer", "fuzz/api.c")
    done = subprocess.run(
        [fuzzer, "-seed=1", "-runs=4000", "-len_control=0", "-max_len=128"],
        capture_output=True,
        check=False,
        cwd=tmp_path,
    )
    assert b"Done 4000 runs" in done.stderr, done.stderr.decode()[-4000:]


def test_the_library_has_no_heap_io_or_mutable_state(build):
    symbols = [
        line.split()[-2:] for line in run("nm", "-A", *build("gcc -O0 -fno-pic")).splitlines()
    ]
    assert [name for kind, name in symbols if kind in b"bBdDC"] == []
    outside = {name.decode() for kind, name in symbols if kind == b"U" and b"hscm_" not in name}
    strings = {"memcpy", "memmove", "memset", "strcmp"}
    maths = {
        "asin",
        "atan2",
        "copysign",
        "cos",
        "exp",
        "floor",
        "fmax",
        "fmin",
        "log",
        "sin",
        "sqrt",
    }
    assert {name for name in outside if not name.startswith("_")} <= strings | maths


def test_the_headers_compile_as_cpp(root, need):
    need("g++", "g++")
    program = b"""
        #include "hscm/hscm.h"
        static_assert(HSCM_ML_SIZE(64, 4, 3) > 0 && HSCM_SUBSPACE_SIZE(HSCM_LAGS_F32, 64, 3) > 0);
        const char *text = hscm_status_text(HSCM_OK);
    """
    command = ["g++", *STRICT.split(), f"-I{root}/csrc/include", "-S", "-o-", "-xc++", "-"]
    assert b"\thscm_status_text" in run(*command, input=program)  # by its C name
