# cython: language_level=3, boundscheck=False, wraparound=False, binding=False
"""The binding: arrays in, one C call without the GIL, arrays out.

The API above it words the errors. The checks here only keep C inside its buffers.
"""

cimport numpy as cnp
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy

from ._c cimport *  # no-cython-lint

import numpy as np

cnp.import_array()

VERSION = HSCM_VERSION.decode()
MAX_ANTENNAS = HSCM_MAX_ANTENNAS
MAX_BEAMS = HSCM_MAX_BEAMS
MAX_VALUES = HSCM_MAX_VALUES
MAX_SNAPSHOTS = HSCM_MAX_SNAPSHOTS
UNRESOLVED = HSCM_UNRESOLVED
POOR_FIT = HSCM_POOR_FIT
NOT_CONVERGED = HSCM_NOT_CONVERGED
FULL = HSCM_FULL
DEAD_CHAIN = HSCM_DEAD_CHAIN
AMBIGUOUS = HSCM_AMBIGUOUS
SUBSPACE_METHODS = {"music": HSCM_MUSIC, "root-music": HSCM_ROOT_MUSIC, "esprit": HSCM_ESPRIT}


cdef int check(hscm_status status) except -1:
    if status != HSCM_OK:
        raise ValueError(hscm_status_text(status).decode())
    return 0


cdef cnp.ndarray empty(int kind, int ndim, size_t first, size_t second=0, size_t third=0):
    cdef cnp.npy_intp[3] shape = [first, second, third]
    return cnp.PyArray_EMPTY(ndim, shape, kind, 0)


cdef cnp.ndarray memory(size_t size):
    return empty(cnp.NPY_UINT64, 1, size // 8 + 1)


cdef void *data(cnp.ndarray array, int kind, size_t count) except NULL:
    if (array is None or cnp.PyArray_TYPE(array) != kind or not cnp.PyArray_ISCARRAY_RO(array)
            or <size_t>cnp.PyArray_SIZE(array) != count):
        raise TypeError("the binding got an array of the wrong type, size or layout")
    return cnp.PyArray_DATA(array)


cdef void *start(cnp.ndarray array) noexcept:
    return cnp.PyArray_DATA(array)


cdef size_t values(const hscm_plan *plan) noexcept:
    return <size_t>plan.beams * plan.chains * plan.chains


def backends():
    names = []
    while hscm_backend_name(len(names)):
        names.append(hscm_backend_name(len(names)).decode())
    return tuple(names)


cdef class Correlator:
    cdef hscm_stream stream
    cdef hscm_format coding  # without what each block's array tells
    cdef cnp.ndarray buffer
    cdef bint fixed
    cdef uint32_t chains, beams

    def __cinit__(self, bint fixed, uint32_t chains, uint32_t beams, str backend,
                  bint remove_dc=False, format=None):
        cdef hscm_arithmetic arithmetic = HSCM_Q15 if fixed else HSCM_F32
        cdef size_t size = hscm_stream_size(arithmetic, chains, beams)
        self.fixed, self.chains, self.beams = fixed, chains, beams
        self.coding.flags = HSCM_REMOVE_DC * remove_dc
        if format is not None:
            self.coding.bits, self.coding.shift = format.bits, format.shift
            self.coding.flags |= HSCM_OFFSET_BINARY if format.offset_binary else 0
            self.coding.flags |= HSCM_Q_FIRST if format.q_first else 0
        self.buffer = memory(size)
        check(hscm_stream_init(
            &self.stream, arithmetic, chains, beams, &self.coding, start(self.buffer), size))
        if backend is not None:
            check(hscm_select_backend(&self.stream.correlator, backend.encode()))

    def reset(self):
        check(hscm_stream_reset(&self.stream))

    cdef int describe(self, cnp.ndarray blocks) except -1:
        """Set the format from an array's strides. What fits no layout gets a pointer a row."""
        cdef cnp.npy_intp *strides = cnp.PyArray_STRIDES(blocks)
        cdef cnp.npy_intp sample = 4 if self.fixed else 8, snapshots = blocks.shape[2]
        cdef cnp.npy_intp step = strides[2] if snapshots > 1 else sample
        cdef cnp.npy_intp gap = strides[1] if self.chains > 1 else sample
        cdef bint paired = not self.fixed or strides[3] == 2
        cdef hscm_format format = self.coding
        if not cnp.PyArray_ISNOTSWAPPED(blocks):
            format.flags |= HSCM_BIG_ENDIAN if np.little_endian else HSCM_LITTLE_ENDIAN
        if paired and step == sample and gap >= snapshots * sample:
            format.layout, format.stride = HSCM_PLANAR, gap
        elif paired and gap == sample and step >= self.chains * sample:
            format.layout, format.stride = HSCM_INTERLEAVED, step
        else:
            format.layout, format.stride = HSCM_POINTERS, step
            format.flags |= HSCM_SPLIT_IQ
        return check(hscm_stream_set_format(&self.stream, &format))

    def add(self, uint32_t first_beam, cnp.ndarray blocks not None):
        """Add blocks[i], with any strides and either byte order, to beam first_beam + i."""
        cdef int kind = cnp.PyArray_TYPE(blocks)
        if (not (kind in (cnp.NPY_INT16, cnp.NPY_UINT16) if self.fixed
                 else kind == cnp.NPY_COMPLEX64)
                or blocks.ndim != 3 + self.fixed or blocks.shape[1] != self.chains
                or (self.fixed and blocks.shape[3] != 2)):
            raise TypeError("the binding got samples of the wrong type or shape")
        if cnp.PyArray_SIZE(blocks) == 0:
            return
        if not cnp.PyArray_ISALIGNED(blocks) or blocks.strides[2] <= 0:
            blocks = blocks.copy()
        self.describe(blocks)
        cdef cnp.npy_intp *shape = cnp.PyArray_DIMS(blocks)
        cdef cnp.npy_intp *strides = cnp.PyArray_STRIDES(blocks)
        cdef cnp.npy_intp chain, part_gap = strides[3] if self.fixed else 4
        cdef cnp.ndarray table = memory(2 * self.chains * sizeof(void *))
        cdef const void **rows = <const void **>start(table)
        cdef const char *samples = <const char *>start(blocks)
        cdef const void *block
        cdef hscm_status status = HSCM_OK
        cdef uint32_t beam = first_beam
        with nogil:
            while status == HSCM_OK and beam - first_beam < shape[0]:
                block = samples
                if self.stream.format.layout == HSCM_POINTERS:
                    block = rows
                    for chain in range(shape[1]):
                        rows[2 * chain] = samples + chain * strides[1]
                        rows[2 * chain + 1] = samples + chain * strides[1] + part_gap
                if self.fixed:
                    status = hscm_stream_add_q15(&self.stream, beam, block, shape[2], 0)
                else:
                    status = hscm_stream_add_f32(&self.stream, beam, block, shape[2], 0)
                samples += strides[0]
                beam += 1
        if status != HSCM_OK:
            raise ValueError(f"beam {beam - 1}: {hscm_status_text(status).decode()}")

    cdef cnp.ndarray copied(self, const void *source, size_t columns):
        out = empty(cnp.NPY_INT64 if self.fixed else cnp.NPY_FLOAT64, 3,
                    self.beams, self.chains, columns)
        memcpy(start(out), source, cnp.PyArray_NBYTES(out))
        return out

    def snapshots(self):
        counts = empty(cnp.NPY_UINT32, 1, self.beams)
        memcpy(start(counts), self.stream.correlator.snapshots, 4 * self.beams)
        return counts

    def sums(self):
        return self.copied(self.stream.correlator.sums, self.chains)

    def totals(self):
        """Each chain's sums of I and of Q, or None unless DC is removed."""
        return self.copied(self.stream.totals, 2) if self.coding.flags & HSCM_REMOVE_DC else None

    def means(self):
        """The float32 means, and for Q15 the (mantissas, exponent) that they come from."""
        cdef int32_t exponent
        means = empty(cnp.NPY_INT32 if self.fixed else cnp.NPY_FLOAT32, 3,
                      self.beams, self.chains, self.chains)
        if not self.fixed:
            check(hscm_stream_means_f32(&self.stream, <float *>start(means)))
            return means, None
        check(hscm_stream_means_q15(&self.stream, <int32_t *>start(means), &exponent))
        return to_float(means, exponent), (means, exponent)


def to_float(cnp.ndarray mantissas not None, int32_t exponent):
    cdef size_t count = cnp.PyArray_SIZE(mantissas)
    out = cnp.PyArray_EMPTY(mantissas.ndim, cnp.PyArray_DIMS(mantissas), cnp.NPY_FLOAT32, 0)
    check(hscm_to_float(<int32_t *>data(mantissas, cnp.NPY_INT32, count), exponent, count,
                        <float *>start(out)))
    return out


cdef hscm_plan as_plan(tuple shape) except *:
    cdef hscm_plan plan
    plan.antennas, plan.chains, plan.beams = shape
    return plan


def reconstruct_f32(tuple shape, cnp.ndarray means, bint toeplitz):
    """The `toeplitz` lags or the `diagonal` matrix."""
    cdef hscm_plan plan = as_plan(shape)
    cdef const float *source = <float *>data(means, cnp.NPY_FLOAT32, values(&plan))
    cdef size_t size = hscm_reconstruct_size(&plan)
    work = memory(size)
    out = empty(cnp.NPY_COMPLEX64, 1 if toeplitz else 2, plan.antennas, plan.antennas)
    cdef void *scratch = start(work)
    cdef float *target = <float *>start(out)
    cdef hscm_status status
    with nogil:
        if toeplitz:
            status = hscm_toeplitz_f32(&plan, source, target, scratch, size)
        else:
            status = hscm_diagonal_f32(&plan, source, target, scratch, size)
    check(status)
    return out


def reconstruct_q15(tuple shape, cnp.ndarray means, int32_t exponent, bint toeplitz):
    """Likewise, as (mantissas with a last axis of 2, exponent)."""
    cdef hscm_plan plan = as_plan(shape)
    cdef const int32_t *source = <int32_t *>data(means, cnp.NPY_INT32, values(&plan))
    cdef size_t size = hscm_reconstruct_size(&plan)
    work = memory(size)
    out = (empty(cnp.NPY_INT32, 2, plan.antennas, 2) if toeplitz
           else empty(cnp.NPY_INT32, 3, plan.antennas, plan.antennas, 2))
    cdef void *scratch = start(work)
    cdef int32_t *target = <int32_t *>start(out)
    cdef hscm_status status
    with nogil:
        if toeplitz:
            status = hscm_toeplitz_q15(&plan, source, &exponent, target, scratch, size)
        else:
            status = hscm_diagonal_q15(&plan, source, &exponent, target, scratch, size)
    check(status)
    return out, exponent


cdef hscm_panel tiling_as_panel(tiling) except *:
    cdef hscm_panel panel
    panel.antennas.rows, panel.antennas.columns = tiling[0]
    panel.subarray.rows, panel.subarray.columns = tiling[1]
    panel.beams.rows, panel.beams.columns = tiling[2]
    return panel


def reconstruct_panel(tiling, cnp.ndarray means, exponent, bint toeplitz):
    """As `reconstruct_q15`, or with an exponent of None as `reconstruct_f32`."""
    cdef hscm_panel panel = tiling_as_panel(tiling)
    cdef size_t size = hscm_panel_reconstruct_size(&panel)
    if size == 0:
        raise ValueError("the binding got a panel that has no reconstruction")
    cdef size_t antennas = panel.antennas.rows * panel.antennas.columns
    cdef size_t chains = antennas // (panel.subarray.rows * panel.subarray.columns)
    cdef bint fixed = exponent is not None
    cdef int32_t scale = exponent if fixed else 0
    cdef const void *source = data(means, cnp.NPY_INT32 if fixed else cnp.NPY_FLOAT32,
                                   chains * chains * panel.beams.rows * panel.beams.columns)
    lags = HSCM_PANEL_LAGS(panel.antennas.rows, panel.antennas.columns)
    shape = [lags] if toeplitz else [antennas, antennas]
    out = np.empty((*shape, 2), np.int32) if fixed else np.empty(shape, np.complex64)
    work = memory(size)
    cdef void *scratch = start(work)
    cdef void *target = start(out)
    cdef hscm_status status
    with nogil:
        if fixed and toeplitz:
            status = hscm_panel_toeplitz_q15(
                &panel, <const int32_t *>source, &scale, <int32_t *>target, scratch, size)
        elif fixed:
            status = hscm_panel_diagonal_q15(
                &panel, <const int32_t *>source, &scale, <int32_t *>target, scratch, size)
        elif toeplitz:
            status = hscm_panel_toeplitz_f32(
                &panel, <const float *>source, <float *>target, scratch, size)
        else:
            status = hscm_panel_diagonal_f32(
                &panel, <const float *>source, <float *>target, scratch, size)
    check(status)
    return (out, scale) if fixed else out


def apply_operator(tuple shape, cnp.ndarray table, cnp.ndarray means):
    cdef hscm_plan plan = as_plan(shape)
    cdef hscm_operator linear
    linear.blocks, linear.unknowns, _ = (<object>table).shape
    linear.table = <float *>data(
        table, cnp.NPY_COMPLEX64, <size_t>linear.blocks * linear.unknowns * plan.beams)
    cdef const float *source = <float *>data(means, cnp.NPY_FLOAT32, values(&plan))
    out = empty(cnp.NPY_COMPLEX64, 2, plan.antennas, plan.antennas)
    cdef float *target = <float *>start(out)
    cdef hscm_status status
    with nogil:
        status = hscm_apply_operator_f32(&plan, &linear, source, target)
    check(status)
    return out


cdef hscm_covariance as_covariance(cnp.ndarray array, double spacing) except *:
    """Lags are a complex64 vector, and a matrix is complex64 or complex128."""
    cdef hscm_covariance covariance
    covariance.antennas = len(array)
    covariance.spacing = spacing
    cdef size_t count = covariance.antennas
    if array.ndim == 1:
        covariance.layout = HSCM_LAGS_F32
        covariance.values = data(array, cnp.NPY_COMPLEX64, count)
    elif cnp.PyArray_TYPE(array) == cnp.NPY_COMPLEX64:
        covariance.layout = HSCM_MATRIX_F32
        covariance.values = data(array, cnp.NPY_COMPLEX64, count * count)
    else:
        covariance.layout = HSCM_MATRIX_F64
        covariance.values = data(array, cnp.NPY_COMPLEX128, count * count)
    return covariance


cdef hscm_result result_in(cnp.ndarray table) noexcept:
    return hscm_result(<hscm_source *>start(table), cnp.PyArray_DIM(table, 0), 0, 0, 0, 0)


cdef tuple unpack(const hscm_result *result, cnp.ndarray table):
    return table[:result.count].T.copy(), result.noise, result.misfit, result.flags


def subspace(hscm_method method, cnp.ndarray array not None, uint32_t sources, double spacing):
    """(rows of angles, powers and standard errors; noise; misfit; flags)."""
    cdef hscm_covariance covariance = as_covariance(array, spacing)
    cdef size_t size = hscm_subspace_size(covariance.layout, covariance.antennas, sources)
    work = memory(size)
    table = empty(cnp.NPY_FLOAT64, 2, sources, 3)
    cdef hscm_result result = result_in(table)
    cdef void *scratch = start(work)
    cdef hscm_status status
    with nogil:
        status = hscm_subspace(method, &covariance, sources, &result, scratch, size)
    check(status)
    return unpack(&result, table)


def eigenvectors(cnp.ndarray array not None, uint32_t sources):
    """(the largest eigenvectors as columns; their values; noise; flags)."""
    cdef hscm_covariance covariance = as_covariance(array, 0.5)
    cdef size_t size = hscm_subspace_size(covariance.layout, covariance.antennas, sources)
    work = memory(size)
    vectors = empty(cnp.NPY_COMPLEX128, 2, sources, covariance.antennas)
    levels = empty(cnp.NPY_FLOAT64, 1, sources)
    cdef hscm_eigenpairs pairs = hscm_eigenpairs(
        <double *>start(vectors), <double *>start(levels), 0, 0, 0)
    cdef void *scratch = start(work)
    cdef hscm_status status
    with nogil:
        status = hscm_eigenvectors(&covariance, sources, &pairs, scratch, size)
    check(status)
    return vectors[:pairs.count].T, levels[:pairs.count], pairs.noise, pairs.flags


def music_spectrum(cnp.ndarray array not None, uint32_t sources, double spacing,
                   cnp.ndarray angles not None):
    cdef hscm_covariance covariance = as_covariance(array, spacing)
    cdef size_t size = hscm_subspace_size(covariance.layout, covariance.antennas, sources)
    cdef size_t count = cnp.PyArray_SIZE(angles)
    cdef const double *grid = <double *>data(angles, cnp.NPY_FLOAT64, count)
    work = memory(size)
    out = np.empty_like(angles)
    cdef void *scratch = start(work)
    cdef double *target = <double *>start(out)
    cdef hscm_status status
    with nogil:
        status = hscm_music_spectrum(&covariance, sources, grid, count, target, scratch, size)
    check(status)
    return out


include "locate.pxi"
include "sizes.pxi"
include "steer.pxi"
include "gains.pxi"
include "geometry.pxi"
