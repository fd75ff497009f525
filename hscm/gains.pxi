# The binding of gains.h, a part of _core.pyx.

cdef extern from "hscm/gains.h" nogil:
    enum: HSCM_CHAINS_ONLY
    ctypedef struct hscm_calibration:
        float *gains
        double std, residual, misfit
    size_t hscm_calibrate_size(const hscm_array *, uint32_t)
    hscm_status hscm_calibrate(
        const hscm_array *, const float *, const uint32_t *, const hscm_known_source *, uint32_t,
        hscm_calibration *, void *, size_t)


def calibrate(Receiver receiver not None, cnp.ndarray means, cnp.ndarray snapshots,
              cnp.ndarray earlier not None, double angle, double elevation, bint chains_only):
    """(gains, std, residual, misfit), from the `earlier` gains in place of the receiver's."""
    cdef hscm_array array = receiver.array
    array.gains = table_or_null(earlier, cnp.NPY_COMPLEX64, array.plan.antennas)
    cdef const float *measured = <float *>data(means, cnp.NPY_FLOAT32, values(&array.plan))
    cdef const uint32_t *counts = <uint32_t *>data(snapshots, cnp.NPY_UINT32, array.plan.beams)
    cdef hscm_known_source source = hscm_known_source(angle, elevation)
    cdef uint32_t options = HSCM_CHAINS_ONLY if chains_only else 0
    cdef size_t size = hscm_calibrate_size(&array, options)
    work, gains = memory(size), empty(cnp.NPY_COMPLEX64, 1, array.plan.antennas)
    cdef void *room = start(work)
    cdef hscm_calibration found = hscm_calibration(<float *>start(gains), 0, 0, 0)
    cdef hscm_status status
    with nogil:
        status = hscm_calibrate(&array, measured, counts, &source, options, &found, room, size)
    check(status)
    return gains, found.std, found.residual, found.misfit
