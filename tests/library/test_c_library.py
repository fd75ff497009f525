"""The C library on its own: sanitizers, compilers, flags and what it links."""

import re
import subprocess

import numpy as np
import pytest

import hscm
from hscm.reference import exact
from tests.builds import EXACT, FINDERS, INCLUDE, STRICT, objects, run

# Unoptimised, so that every access in the source is checked. Guard pages check the optimised code.
SANITIZE = "-O0 -gline-tables-only -fno-sanitize-recover=all -fsanitize=address,undefined"
FUZZED = f"clang {SANITIZE},fuzzer-no-link -fno-sanitize-coverage=trace-cmp"

# Contraction is GCC's default. It is spelt out for the test of loose flags, which shares the build.
NATIVE = "gcc -O3 -march=native -ffp-contract=fast"


def strictly(command, bits):
    return f"{command} -std=c99 {STRICT} -DHSCM_REAL_BITS={bits}"


@pytest.fixture(scope="module")
def compiled(need):
    """compiled(command, parts): the objects of those parts of the library."""

    def with_compiler(command, parts):
        compiler = command.split()[0]
        need(compiler, compiler + " libclang-rt-dev" * (compiler == "clang"))
        return objects(command, parts)

    return with_compiler


@pytest.fixture
def build(root, tmp_path, compiled):
    """build(command, program, more): links a program to the exact stages and more objects."""

    def link(command, program, more=()):
        inputs = [INCLUDE, root / "tests" / program, *compiled(command, EXACT)]
        run(*command.split(), *inputs, *more, "-lm", "-o", tmp_path / "program")
        return tmp_path / "program"

    return link


@pytest.fixture
def sanitized(build, compiled):
    """sanitized(program, bits): a program on the whole library, with reals of that many bits."""

    def link(program, bits=64):
        real = f"-DHSCM_REAL_BITS={bits}"
        main = ["-fsanitize=fuzzer"] * program.startswith("fuzz/")
        return build(FUZZED, program, [real, *main, *compiled(strictly(FUZZED, bits), FINDERS)])

    return link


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


def thorough(*commands):
    return [pytest.param(command, marks=pytest.mark.thorough) for command in commands]


@pytest.mark.parametrize(
    "command",
    [
        NATIVE,
        *thorough(
            "gcc -O0 -std=c99",
            "gcc -Os",
            "clang -O0 -std=c99",
            "clang -Os",
            "clang -O3 -march=native",
        ),
    ],
)
def test_every_build_is_clean_and_gives_the_references_bits(build, vectors, command):
    assert run(build(f"{command} {STRICT}", "c/bits.c"), input=vectors[0]) == vectors[1]


# Clang's warnings do not depend on the optimiser. tests/firmware has GCC's at -O2 and -O3.
@pytest.mark.parametrize(
    ("command", "bits"),
    [
        pytest.param(FUZZED, 64, id="clang-64"),  # the sanitizers' objects
        pytest.param("clang -fsyntax-only", 32, id="clang-32"),
        *(pytest.param("gcc -Os", bits, marks=pytest.mark.thorough) for bits in (32, 64)),
    ],
)
def test_the_direction_finders_build_cleanly(compiled, command, bits):
    assert compiled(strictly(command, bits), FINDERS)


@pytest.mark.parametrize(
    "command",
    [
        f"{NATIVE} {STRICT}",
        "clang -O2 -ffp-contract=fast",  # which has FMA only within the AVX-512 kernels
        *thorough(
            "clang -O2 -ffp-contract=fast -march=native",
            "clang -O2 -fassociative-math -freciprocal-math -fno-signed-zeros -march=native",
        ),
    ],
)
def test_loose_flags_give_the_same_bits_or_an_error(build, vectors, command):
    program = build(command, "c/bits.c")
    done = subprocess.run(program, input=vectors[0], capture_output=True, check=False)
    assert done.stdout == vectors[1] or b"-ffp-contract=off" in done.stderr


@pytest.mark.parametrize(
    "command", ["gcc -Ofast", "gcc -funsafe-math-optimizations", "clang -ffast-math"]
)
def test_fast_math_does_not_compile(compiled, command):
    with pytest.raises(AssertionError, match="-fno-fast-math"):
        compiled(command, EXACT)


def test_single_precision_constants_do_not_compile(compiled):
    with pytest.raises(AssertionError, match="single_precision_constant"):
        compiled("gcc -fsingle-precision-constant", EXACT)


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


@pytest.mark.parametrize(
    ("program", "bits"),
    [
        ("contract", 64),
        ("locate_contract", 64),
        pytest.param("locate_contract", 32, marks=pytest.mark.thorough),
        ("steer_contract", 64),
        pytest.param("steer_contract", 32, marks=pytest.mark.thorough),
    ],
)
def test_buffers_and_errors_hold_under_the_sanitizers(sanitized, program, bits):
    assert run(sanitized(f"c/{program}.c", bits)) == b""


@pytest.mark.parametrize(
    ("fuzzer", "bits", "runs"),
    [
        ("api", 64, 500),
        ("formats", 64, 250),
        ("scenes", 64, 110),
        pytest.param("scenes", 32, 110, marks=pytest.mark.thorough),
        ("beams", 64, 150),
        pytest.param("beams", 32, 150, marks=pytest.mark.thorough),
    ],
)
def test_a_short_fuzz_finds_nothing(sanitized, tmp_path, fuzzer, bits, runs):
    random = np.random.default_rng(bits)
    (seeds := tmp_path / "seeds").mkdir()
    for index in range(100):
        (seeds / str(index)).write_bytes(random.bytes(96))
    # Each second libFuzzer would read the seeds again, so that the clock would choose the inputs.
    flags = ["-seed=1", "-reload=0", f"-runs={runs}", "-max_len=128"]
    done = subprocess.run(
        [sanitized(f"fuzz/{fuzzer}.c", bits), *flags, seeds],
        capture_output=True,
        check=False,
        cwd=tmp_path,
    )
    printed = done.stderr.decode(errors="replace")
    assert done.returncode == 0, printed[-4000:]
    assert int(re.search(r"Done (\d+) runs", printed)[1]) >= runs


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize(
    ("target", "compiler", "emulator"),
    [
        ("host", "gcc", []),
        ("aarch64", "aarch64-linux-gnu-gcc -static", ["qemu-aarch64"]),
        ("powerpc", "powerpc-linux-gnu-gcc -static", ["qemu-ppc"]),  # for a size_t of 32 bits
    ],
)
def test_the_size_macros_hold_the_likelihoods_buffers(
    root, tmp_path, need_target, target, compiler, emulator, bits
):
    need_target(target)
    files = "tests/c/layouts.c", "csrc/base.c", "csrc/ml/locate.c", "csrc/ml/workspace.c"
    sources = [*(root / file for file in files), f"-I{root}/csrc/include"]
    flags = [f"-DHSCM_REAL_BITS={bits}", "-ffunction-sections", "-Wl,--gc-sections"]
    run(*compiler.split(), *flags, *sources, "-o", tmp_path / "layouts")
    assert run(*emulator, tmp_path / "layouts") == b""


def test_the_headers_compile_as_cpp(root, need):
    need("g++", "g++")
    program = b"""
        #include "hscm/hscm.h"
        static_assert(HSCM_ML_SIZE(64, 4, 3) > 0 && HSCM_SUBSPACE_SIZE(HSCM_LAGS_F32, 64, 3) > 0);
        static_assert(HSCM_TRACKER_SIZE(HSCM_Q15, 64, 4, 31, 3) + HSCM_NETWORK_SIZE(8, 2, 9) > 0);
        const char *text = hscm_status_text(HSCM_OK);
    """
    command = ["g++", *STRICT.split(), f"-I{root}/csrc/include", "-S", "-o-", "-xc++", "-"]
    assert b"\thscm_status_text" in run(*command, input=program)  # by its C name
