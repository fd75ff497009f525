# The binding of csrc/array/geometry.h, a part of _core.pyx. That header is not public, but through
# it the methods in Python look where the likelihood does, and report the same twin.

cdef extern from "../csrc/array/tuning.h":
    const double C_FLAT_SHARE "FLAT_SHARE"

cdef extern from "../csrc/array/geometry.h":
    ctypedef double real  # or float; Cython converts either
    ctypedef struct hscm_direction:
        real along[2]
    ctypedef struct hscm_sector:
        real half[2]
    ctypedef struct hscm_geometry:
        hscm_sector field
    ctypedef struct hscm_placement:
        real angles[2]
        real outside, nearness
        bint visible, inside, aliased
    hscm_status hscm_geometry_init(hscm_geometry *, const hscm_array *)
    hscm_placement hscm_place(const hscm_geometry *, hscm_direction)
    double to_degrees(real)

FLAT_SHARE = C_FLAT_SHARE


cdef class Bearings:
    """An hscm_geometry, and the positions that it points to."""

    cdef hscm_geometry geometry
    cdef cnp.ndarray positions

    def __cinit__(self, described, sector):
        """Takes a `Geometry` and a `Sector`, which a plan has checked."""
        cdef hscm_array array
        memset(&array, 0, sizeof(array))
        array.plan.antennas = len(described.positions)
        if described.shape is None:
            self.positions = np.ascontiguousarray(described.centred, np.float32)
            array.positions = <float *>data(
                self.positions, cnp.NPY_FLOAT32, 3 * array.plan.antennas)
        else:
            array.panel.antennas.rows, array.panel.antennas.columns = described.shape
            array.row_spacing, array.spacing = described.spacings
        array.azimuths.low, array.azimuths.high = sector.azimuths
        array.elevations.low, array.elevations.high = sector.elevations
        # It refuses a lone antenna, and an array too wide for the likelihood's scan, but only
        # after describing them. `locate` raises that error.
        hscm_geometry_init(&self.geometry, &array)

    def field(self):
        """How far it looks to either side by default, in degrees of azimuth and of elevation."""
        cdef const real *half = self.geometry.field.half
        return round(to_degrees(half[0]), 0), round(to_degrees(half[1]), 0)

    def place(self, double first, double second):
        """The fields of a `Placement` for the two coordinates of a direction, or None if unreal."""
        cdef hscm_direction direction
        direction.along[0], direction.along[1] = first, second
        cdef hscm_placement placed = hscm_place(&self.geometry, direction)
        if not placed.visible:
            return None
        return (to_degrees(placed.angles[0]), to_degrees(placed.angles[1]), placed.outside,
                placed.nearness, placed.inside, placed.aliased)
