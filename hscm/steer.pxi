# The binding of steer.h, a part of _core.pyx.

from libc.stdint cimport uint16_t


cdef extern from "hscm/steer.h" nogil:
    ctypedef struct hscm_service:
        const hscm_array *array
        const hscm_scene *scene
        const uint32_t *serve
        uint32_t users, phase_bits, budget, conjugate
        const float *start
        const uint16_t *chain_order
    ctypedef struct hscm_beam:
        float *weights
        float *combiner
        float *sinr_db
        uint32_t flags, work
    size_t hscm_steer_size(const hscm_array *, uint32_t)
    hscm_status hscm_steer(const hscm_service *, hscm_beam *, void *, size_t)
    hscm_status hscm_combine(
        const hscm_service *, const float *, uint32_t, hscm_beam *, void *, size_t)


def steer(Receiver receiver not None, tuple scene, cnp.ndarray serve not None, tuple wiring,
          uint32_t budget, cnp.ndarray earlier, tuple measured):
    """(weights, combiner, SINRs, flags, work).

    `wiring` is the phase bits, the chain order and the conjugation. With `measured`, which is one
    beam's means and snapshots, the `earlier` weights stay and only the combiner is made.
    """
    cdef const hscm_array *array = &receiver.array
    cdef size_t chains = array.plan.chains, i
    cdef size_t shifters = array.plan.antennas * (
        chains // array.polarizations if array.network else 1)
    cdef hscm_scene heard
    memset(&heard, 0, sizeof(heard))
    heard.capacity = len(scene[1])
    cdef const cnp.int64_t *labels = <cnp.int64_t *>data(scene[1], cnp.NPY_INT64, heard.capacity)
    cdef size_t size = hscm_steer_size(array, heard.capacity)
    work = memory(size + heard.capacity * sizeof(hscm_path))
    heard.paths = <hscm_path *>start(work)
    unpack_scene(scene, &heard)
    for i in range(heard.count):
        heard.paths[i].signal = labels[i]

    cdef hscm_service service
    memset(&service, 0, sizeof(service))
    service.array, service.scene, service.budget = array, &heard, budget
    service.users = cnp.PyArray_SIZE(serve)
    service.serve = <uint32_t *>data(serve, cnp.NPY_UINT32, service.users)
    service.phase_bits, order, service.conjugate = wiring
    service.chain_order = <uint16_t *>data(order, cnp.NPY_UINT16, chains)
    service.start = table_or_null(earlier, cnp.NPY_COMPLEX64, shifters)

    weights = np.zeros(shifters, np.complex64) if earlier is None else earlier.copy()
    combiner = empty(cnp.NPY_COMPLEX64, 2, service.users, chains)
    sinrs = empty(cnp.NPY_FLOAT32, 1, service.users)
    cdef hscm_beam beam
    memset(&beam, 0, sizeof(beam))
    beam.weights, beam.combiner = <float *>start(weights), <float *>start(combiner)
    beam.sinr_db = <float *>start(sinrs)
    cdef const float *means = NULL
    cdef uint32_t snapshots = 0
    if measured is not None:
        means = <float *>data(measured[0], cnp.NPY_FLOAT32, chains * chains)
        snapshots = measured[1]
    cdef void *room = heard.paths + heard.capacity
    cdef hscm_status status
    with nogil:
        if means:
            status = hscm_combine(&service, means, snapshots, &beam, room, size)
        else:
            status = hscm_steer(&service, &beam, room, size)
    check(status)
    return weights, combiner, sinrs, beam.flags, beam.work
