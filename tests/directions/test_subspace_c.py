"""The subspace methods as a microcontroller runs them, in float32, and their C contract."""

import ctypes
import subprocess

import numpy as np
import pytest

import hscm
from bench.single_precision import Result
from hscm import _core
from hscm.reference import paper, subspace
from hscm.study.scenes import SCENES

METHODS = {"music": 1, "root_music": 2, "esprit": 3}
FILES = ["algebra", "cholesky", "eigen", "esprit", "music", "product", "subspace"]
each_method = pytest.mark.parametrize("name", METHODS)


class Covariance(ctypes.Structure):
    _fields_ = (
        ("values", ctypes.c_void_p),
        ("layout", ctypes.c_int),
        ("antennas", ctypes.c_uint32),
        ("spacing", ctypes.c_double),
    )


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-4000:]
    return done.stdout


def compile_sources(root, command, output, *more):
    sources = [root / "csrc" / "directions" / f"{name}.c" for name in FILES]
    words = [*command.split(), "-std=c99", f"-I{root}/csrc/include"]
    run(*words, *sources, root / "csrc" / "base.c", *more, "-o", output)
    return output


@pytest.fixture(scope="module")
def in_float(root, tmp_path_factory, need):
    """in_float(name, lags or matrix, sources): angles, powers and the result, in float32."""
    need("gcc", "gcc")
    command = "gcc -O1 -shared -fPIC -DHSCM_REAL_BITS=32 -Wconversion -Wdouble-promotion -Werror"
    path = compile_sources(root, command, tmp_path_factory.mktemp("float") / "float.so", "-lm")
    library = ctypes.CDLL(str(path))
    library.hscm_subspace_size.restype = ctypes.c_size_t
    library.hscm_status_text.restype = ctypes.c_char_p

    def find(name, values, sources):
        layout = 1 if values.ndim == 1 else 2 if values.dtype == np.complex64 else 3
        values = np.ascontiguousarray(values, np.complex64 if layout < 3 else complex)
        table = np.zeros((sources, 3))
        work = np.full(library.hscm_subspace_size(layout, len(values), sources) // 8 + 1, np.nan)
        covariance = Covariance(values.ctypes.data, layout, len(values), 0.5)
        result = Result(table.ctypes.data, sources)
        memory = ctypes.c_void_p(work.ctypes.data), ctypes.c_size_t(work.nbytes)
        status = library.hscm_subspace(
            METHODS[name], ctypes.byref(covariance), sources, ctypes.byref(result), *memory
        )
        if status:
            raise ValueError(library.hscm_status_text(status).decode())
        return *table[: result.count, :2].T, result

    return find


@each_method
@pytest.mark.parametrize("scene", ["three", "strong", "close", "near-far", "crowd"])
def test_float_gives_the_angles_of_double(in_float, name, scene):
    plan, count = hscm.Plan(64, 4), len(SCENES[scene].angles)
    for seed in range(3):
        sweep = hscm.correlate(hscm.simulate(plan, *SCENES[scene], seed))
        blocks, whole = (hscm.reconstruct(plan, sweep, how) for how in ("diagonal", "toeplitz"))
        for scm, values in (blocks, blocks), (blocks, blocks.astype(complex)), (whole, whole[:, 0]):
            expected = getattr(hscm, name)(scm, count)
            angles, powers, _ = in_float(name, values, count)
            np.testing.assert_allclose(angles, expected.angles, atol=2e-4)
            np.testing.assert_allclose(powers, expected.powers, rtol=1e-3)


@pytest.mark.parametrize("antennas", [7, 199, 515])
def test_float_agrees_with_lapack_at_any_size(in_float, antennas):
    scm = paper.covariance(antennas, [-40, 3, 51], [1, 4, 2], 1).astype(np.complex64)
    expected = subspace.esprit(scm.astype(complex), 3)
    for name in METHODS:
        np.testing.assert_allclose(in_float(name, scm[:, 0], 3)[0], expected, atol=1e-4)


@each_method
@pytest.mark.parametrize(("antennas", "range_db"), [(8, 40), (64, 50)])
def test_float_keeps_the_stated_range_between_sources(in_float, name, antennas, range_db):
    weak = 10 ** (-range_db / 10)
    for truth in np.random.default_rng(1).uniform([-50, 10], [-10, 50], (20, 2)):
        lags = paper.covariance(antennas, truth, [1, weak], weak)[:, 0]
        np.testing.assert_allclose(in_float(name, lags, 2)[0], truth, atol=0.02)


@pytest.mark.parametrize(("name", "beams"), [("music", 0.2), ("root_music", 0.1), ("esprit", 0.1)])
def test_float_separates_sources_a_part_of_a_beam_apart(in_float, name, beams):
    for sine in np.linspace(-0.5, 0.5, 11):
        truth = np.degrees(np.arcsin([sine, sine + beams * 2 / 64]))
        lags = paper.covariance(64, truth, 1, 0.1)[:, 0]
        np.testing.assert_allclose(in_float(name, lags, 2)[0], truth, atol=1e-3)


@each_method
@pytest.mark.parametrize("scale", [1e-29, 1, 1e28])
def test_float_takes_any_unit_in_the_stated_range(in_float, name, scale):
    scm = scale * paper.covariance(33, [-50, 3, 21], [1, 4, 2], 0.5)
    for values in scm, scm[:, 0]:
        angles, powers, result = in_float(name, values, 3)
        np.testing.assert_allclose(angles, [-50, 3, 21], atol=1e-4)
        np.testing.assert_allclose([*powers, result.noise], scale * np.array([1, 4, 2, 0.5]), 1e-3)


@pytest.mark.parametrize(("scale", "cause"), [(1e-31, "too small"), (1e31, "so large")])
def test_float_refuses_a_unit_beyond_that_range(in_float, scale, cause):
    with pytest.raises(ValueError, match=cause):
        in_float("esprit", scale * np.ones(8), 1)


@each_method
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("antennas", [64, 256])
def test_float_neither_loses_repeated_eigenvalues_nor_pads(in_float, name, noise, antennas):
    truth = np.degrees(np.arcsin([-0.75, -0.5, -0.25, 0, 0.25, 0.5]))  # orthogonal
    lags = paper.covariance(antennas, truth, [1, 1, 1, 1, 1, 0.1], noise)[:, 0]
    for asked in 6, 9:
        angles, _, result = in_float(name, lags, asked)
        np.testing.assert_allclose(angles, truth, atol=1e-4)
        assert result.flags == (_core.UNRESOLVED if asked > 6 else 0)


def test_the_eigenvectors_are_lapacks():
    samples = np.random.default_rng(1).standard_normal((12, 80)).view(complex)
    scm = paper.correlate(samples)
    values, vectors = np.linalg.eigh(scm)
    found, levels, noise, flags = _core.eigenvectors(scm, 3)
    np.testing.assert_allclose(abs(found.conj().T @ vectors[:, :-4:-1]), np.eye(3), atol=1e-6)
    np.testing.assert_allclose([*levels, noise], [*values[:-4:-1], values[:-3].mean()])
    assert flags == 0
    assert _core.eigenvectors(np.ones((4, 4), complex), 2)[3] == _core.UNRESOLVED


@pytest.mark.parametrize("bits", [32, pytest.param(64, marks=pytest.mark.thorough)])
def test_sizes_buffers_and_errors_hold_under_the_sanitizers(root, tmp_path, need, bits):
    need("gcc", "gcc")
    command = f"gcc -fsanitize=address,undefined -fno-sanitize-recover=all -DHSCM_REAL_BITS={bits}"
    more = [*root.glob("csrc/reconstruction/*.c"), root / "tests" / "c" / "covariance.c", "-lm"]
    assert run(compile_sources(root, command, tmp_path / "program", *more)) == ""


def test_the_cortex_m4_does_no_arithmetic_in_double(root, tmp_path, need):
    """Doubles are only converted, where the interface has them."""
    need("arm-none-eabi-gcc", "gcc-arm-none-eabi libnewlib-arm-none-eabi")

    def outside(flags):
        command = f"arm-none-eabi-gcc -O1 -mcpu=cortex-m4 -mfloat-abi=hard -r -nostdlib {flags}"
        listed = run("arm-none-eabi-nm", "-uj", compile_sources(root, command, tmp_path / "all.o"))
        return {name for name in listed.split() if not name.startswith("mem") and name[-1] != "f"}

    assert outside("") <= {"__aeabi_f2d", "__aeabi_uldivmod"}
    assert {"__aeabi_dmul", "sin"} <= outside("-DHSCM_REAL_BITS=64")
