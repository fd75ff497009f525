# The binding of locate.h and tracker.h, a part of _core.pyx.

from libc.string cimport memset

OUT_OF_BUDGET = HSCM_OUT_OF_BUDGET
ALIASED = HSCM_ALIASED
OUTSIDE = HSCM_OUTSIDE
CHAIN_PHASES = HSCM_CHAIN_PHASES
FAINT_SOURCE = HSCM_FAINT_SOURCE
MARGINAL = HSCM_MARGINAL
FAINT_ECHOES = HSCM_FAINT_ECHOES
PLAIN = HSCM_PLAIN
DISGUISE = HSCM_DISGUISE_
NO_DOUBT = HSCM_NO_DOUBT_
EFFECTS = {
    "echoes": HSCM_ECHOES,
    "spread": HSCM_SPREAD,
    "near field": HSCM_NEAR_FIELD,
    "unsteady": HSCM_UNSTEADY,
    "unequal chains": HSCM_UNEQUAL_CHAINS,
    "unequal antennas": HSCM_UNEQUAL_ANTENNAS,
}

cdef enum:
    PATH_NUMBERS = 7  # the doubles that an hscm_path starts with; its port_balance is one more row


cdef const float *table_or_null(cnp.ndarray array, int kind, size_t count) except? NULL:
    return NULL if array is None else <float *>data(array, kind, count)


cdef tuple pack_scene(const hscm_scene *scene):
    """(a row for each number of a path, labels, noise, misfit, flags, effects, work)."""
    rows = empty(cnp.NPY_FLOAT64, 2, PATH_NUMBERS + 1, scene.count)
    labels = empty(cnp.NPY_INT64, 1, scene.count)
    cdef size_t path, number
    for path in range(scene.count):
        (<cnp.int64_t *>start(labels))[path] = scene.paths[path].signal
        (<double *>start(rows))[PATH_NUMBERS * scene.count + path] = scene.paths[path].port_balance
        for number in range(PATH_NUMBERS):
            (<double *>start(rows))[number * scene.count + path] = (
                <double *>&scene.paths[path])[number]
    return rows, labels, scene.noise, scene.misfit, scene.flags, scene.effects, scene.work


cdef int unpack_scene(tuple packed, hscm_scene *scene) except -1:
    """As much of it as the scene has the capacity for. A start needs no labels."""
    rows, _, scene.noise, scene.misfit, scene.flags, scene.effects, _ = packed
    cdef size_t count = cnp.PyArray_SIZE(<cnp.ndarray?>rows) // len(rows), path, number
    cdef bint balanced = len(rows) > PATH_NUMBERS
    cdef const double *numbers = <double *>data(
        rows, cnp.NPY_FLOAT64, (PATH_NUMBERS + balanced) * count)
    scene.count = min(count, scene.capacity)
    for path in range(scene.count):
        scene.paths[path].port_balance = numbers[PATH_NUMBERS * count + path] if balanced else 0
        for number in range(PATH_NUMBERS):
            (<double *>&scene.paths[path])[number] = numbers[number * count + path]
    return 0


cdef class Receiver:
    """An hscm_array, and the tables that it points to."""

    cdef hscm_array array
    cdef dict tables

    def __cinit__(self, described):
        """`described` is a `CArray`."""
        cdef hscm_array *array = &self.array
        memset(array, 0, sizeof(hscm_array))
        self.tables = tables = dict(described.tables)
        array.plan = as_plan(described.plan)
        array.panel = tiling_as_panel(described.panel)
        array.spacing, array.row_spacing = described.spacing, described.row_spacing
        cdef size_t antennas = array.plan.antennas, count = array.plan.beams * antennas
        array.polarizations = described.polarizations
        cdef size_t places = antennas // array.polarizations
        array.positions = table_or_null(tables.get("positions"), cnp.NPY_FLOAT32, 3 * places)
        array.weights = table_or_null(tables.get("weights"), cnp.NPY_COMPLEX64, count)
        array.network = table_or_null(
            tables.get("network"), cnp.NPY_COMPLEX64, array.plan.beams * array.plan.chains * places)
        array.gains = table_or_null(tables.get("gains"), cnp.NPY_COMPLEX64, antennas)
        array.azimuths.low, array.azimuths.high = described.sector.azimuths
        array.elevations.low, array.elevations.high = described.sector.elevations
        array.bandwidth = described.bandwidth

    def locate(self, cnp.ndarray means, cnp.ndarray snapshots, uint32_t capacity, bint counting,
               uint32_t options, uint32_t budget, tuple earlier, cnp.ndarray covariance=None):
        """A packed scene. `earlier` is None, or one to start from. `covariance` is written to."""
        cdef const float *source = <float *>data(means, cnp.NPY_FLOAT32, values(&self.array.plan))
        cdef const uint32_t *counts = <uint32_t *>data(
            snapshots, cnp.NPY_UINT32, self.array.plan.beams)
        cdef size_t size = hscm_locate_size(&self.array, capacity)
        work = memory(size + capacity * sizeof(hscm_path))
        cdef hscm_scene scene = hscm_scene(<hscm_path *>start(work), capacity, 0, 0, 0, 0, 0, 0)
        if earlier is not None:
            unpack_scene(earlier, &scene)
        cdef hscm_search search = hscm_search(
            HSCM_COUNT_SOURCES if counting else capacity, options, budget, &scene)
        cdef hscm_status status
        with nogil:
            status = hscm_locate(
                &self.array, source, counts, &search, &scene, scene.paths + capacity, size)
        check(status)
        if covariance is not None:
            check(hscm_scene_covariance(scene.paths + capacity, <float *>data(
                covariance, cnp.NPY_COMPLEX64, <size_t>self.array.plan.antennas ** 2)))
        return pack_scene(&scene)


cdef class Tracker:
    cdef hscm_tracker state
    cdef Receiver receiver
    cdef cnp.ndarray buffer

    def __cinit__(self, Receiver receiver not None, uint32_t capacity, uint32_t options,
                  uint32_t budget, bint learn=False, tuple known=None, uint32_t beams=0):
        cdef hscm_known_source source
        cdef hscm_tracker_setup setup
        memset(&setup, 0, sizeof(setup))
        self.receiver = receiver
        setup.array = &receiver.array
        setup.capacity, setup.options, setup.budget = capacity, options, budget
        setup.beams = beams
        setup.learn = learn
        if known is not None:
            source.angle, source.elevation = known
            setup.known = &source
        cdef size_t size = hscm_tracker_size(&setup)
        self.buffer = memory(size)
        check(hscm_tracker_init(&self.state, &setup, start(self.buffer), size))

    def gains(self, bint with_std):
        """The learnt gains, and their largest standard error or else 0."""
        gains = empty(cnp.NPY_COMPLEX64, 1, self.receiver.array.plan.antennas)
        cdef double std = 0
        check(hscm_tracker_gains(&self.state, <float *>start(gains), &std if with_std else NULL))
        return gains, std

    def least_budget(self):
        return hscm_tracker_least_budget(&self.state)

    def next_beams(self):
        beams = empty(cnp.NPY_UINT32, 1, hscm_tracker_next_beams(&self.state, NULL))
        hscm_tracker_next_beams(&self.state, <uint32_t *>start(beams))
        return beams

    def update(self, cnp.ndarray beams, cnp.ndarray means, cnp.ndarray snapshots, uint32_t elapsed):
        """The tracks' paths as a packed scene, and a row of (id, rate, elevation rate) for each."""
        cdef hscm_plan taken = self.receiver.array.plan
        taken.beams = cnp.PyArray_SIZE(beams)
        cdef const uint32_t *chosen = <uint32_t *>data(beams, cnp.NPY_UINT32, taken.beams)
        cdef const float *source = <float *>data(means, cnp.NPY_FLOAT32, values(&taken))
        cdef const uint32_t *counts = <uint32_t *>data(snapshots, cnp.NPY_UINT32, taken.beams)
        cdef hscm_tracks found
        cdef hscm_status status
        with nogil:
            status = hscm_tracker_update_beams(
                &self.state, chosen, taken.beams, source, counts, elapsed, &found)
        check(status)
        paths = memory(found.count * sizeof(hscm_path))
        motion = empty(cnp.NPY_FLOAT64, 2, found.count, 3)
        cdef hscm_scene scene = hscm_scene(
            <hscm_path *>start(paths), found.count, found.count, found.flags, found.effects,
            found.work, found.noise, found.misfit)
        cdef double *row = <double *>start(motion)
        cdef size_t i
        for i in range(found.count):
            scene.paths[i] = found.tracks[i].path
            row[3 * i] = found.tracks[i].id
            row[3 * i + 1] = found.tracks[i].rate
            row[3 * i + 2] = found.tracks[i].elevation_rate
        return pack_scene(&scene), motion
