/* An array's description, checked; and the response of its antennas. */
#include "geometry.h"
#include "tuning.h"

static hscm_status describe_grid(hscm_geometry *geometry, const hscm_array *array) {
    const hscm_shape shape = array->panel.antennas;
    const bool line = shape.rows == 0 && shape.columns == 0;
    geometry->size[0] = line ? geometry->antennas : shape.columns;
    geometry->size[1] = line ? 1 : shape.rows;
    if ((uint64_t)geometry->size[0] * geometry->size[1] != geometry->antennas) {
        return HSCM_ERROR_ARRAY;
    }
    geometry->axes = geometry->size[1] > 1 ? 2 : 1;
    if (!is_spacing((real)array->spacing) ||
        (geometry->axes == 2 && !is_spacing((real)array->row_spacing))) {
        return HSCM_ERROR_SPACING;
    }
    geometry->spacing[0] = (real)array->spacing;
    geometry->spacing[1] = geometry->axes == 2 ? (real)array->row_spacing : 1;
    real square = 0;
    for (size_t axis = 0; axis < geometry->axes; axis++) {
        const real half = geometry->spacing[axis] * (real)(geometry->size[axis] - 1) / 2;
        geometry->aperture[axis] = geometry->spacing[axis] * (real)geometry->size[axis];
        geometry->field.half[axis] = REAL_PI / 2;
        square += half * half;
    }
    geometry->radius = MATH(sqrt)(square);
    return HSCM_OK;
}

static void free_position(const hscm_geometry *geometry, size_t antenna, real position[3]) {
    for (size_t i = 0; i < 3; i++) {
        position[i] = (real)geometry->free[3 * antenna + i] - geometry->centre[i];
    }
}

static void measure_positions(hscm_geometry *geometry) {
    const real share = 1 / (real)geometry->antennas;
    real mean[3] = {0, 0, 0}; /* from the first antenna, so that a shared height stays exact */
    for (size_t i = 0; i < 3 * geometry->antennas; i++) {
        mean[i % 3] += share * ((real)geometry->free[i] - (real)geometry->free[i % 3]);
    }
    for (size_t i = 0; i < 3; i++) {
        geometry->centre[i] = (real)geometry->free[i] + mean[i];
    }
    for (size_t antenna = 0; antenna < geometry->antennas; antenna++) {
        real position[3];
        free_position(geometry, antenna, position);
        for (size_t i = 0; i < 9; i++) {
            geometry->moments[i / 3][i % 3] += share * position[i / 3] * position[i % 3];
        }
        geometry->radius = real_max(MATH(sqrt)(dot_3(position, position)), geometry->radius);
    }
}

/* If the rows of the moments span only a plane, the longest cross product of two is its normal.
 * An array that measures no elevation is judged as if it were drawn out along z. */
static void find_mirror(hscm_geometry *geometry, real flat) {
    real rows[3][3];
    for (size_t i = 0; i < 9; i++) {
        const bool drawn_out = geometry->axes == 1 && (i / 3 == 2 || i % 3 == 2);
        rows[i / 3][i % 3] = drawn_out ? (real)(i == 8) : geometry->moments[i / 3][i % 3];
    }
    real normal[3] = {0, 0, 0};
    for (size_t i = 0; i < 3; i++) {
        const real *a = rows[i];
        const real *b = rows[(i + 1) % 3];
        const real cross[3] = {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2],
                               a[0] * b[1] - a[1] * b[0]};
        const bool longer = dot_3(cross, cross) > dot_3(normal, normal);
        for (size_t k = 0; longer && k < 3; k++) {
            normal[k] = cross[k];
        }
    }
    const real square = dot_3(normal, normal);
    const real moved[3] = {dot_3(rows[0], normal), dot_3(rows[1], normal), dot_3(rows[2], normal)};
    for (size_t k = 0; k < 3 && square > 0 && dot_3(moved, normal) <= flat * square; k++) {
        geometry->mirror[k] = normal[k] / MATH(sqrt)(square);
    }
}

static hscm_status describe_free(hscm_geometry *geometry, const hscm_array *array) {
    geometry->free = array->positions;
    if (!hscm_all_finite(array->positions, 3 * geometry->antennas)) {
        return HSCM_ERROR_ARRAY;
    }
    measure_positions(geometry);
    real(*moments)[3] = geometry->moments;
    const real flat = FLAT_SHARE * (moments[0][0] + moments[1][1] + moments[2][2]);
    const hscm_range elevations = array->elevations;
    const bool given = elevations.low != 0 || elevations.high != 0;
    geometry->axes = (given ? elevations.low < elevations.high : moments[2][2] > flat) ? 2 : 1;
    find_mirror(geometry, flat);

    /* A line of length l has the variance l^2 / 12. This is the largest in the horizontal. */
    const cx oval = {(moments[0][0] - moments[1][1]) / 2, moments[0][1]};
    const real widest = (moments[0][0] + moments[1][1]) / 2 + MATH(sqrt)(cx_norm(oval));
    geometry->aperture[0] = real_max(MATH(sqrt)(12 * widest), 1);
    geometry->aperture[1] = real_max(MATH(sqrt)(12 * moments[2][2]), geometry->aperture[0]);
    const bool faces_forward = MATH(fabs)(geometry->mirror[0]) > FORWARD_COSINE;
    geometry->field.half[0] = faces_forward ? REAL_PI / 2 : REAL_PI;
    geometry->field.half[1] = geometry->axes == 2 ? REAL_PI / 2 : 0;
    return geometry->radius > 0 ? HSCM_OK : HSCM_ERROR_ARRAY;
}

static hscm_status set_sector(hscm_geometry *geometry, size_t axis, hscm_range range) {
    hscm_sector *sector = &geometry->sector;
    sector->half[axis] = geometry->field.half[axis];
    if (range.low == 0 && range.high == 0) {
        return HSCM_OK;
    }
    const double edge = axis == 0 ? 360 : 90;
    if (!(range.low >= -edge && range.high <= edge && range.high - range.low <= 360 &&
          (axis == 0 ? range.low < range.high : range.low <= range.high))) {
        return HSCM_ERROR_SECTOR;
    }
    if (axis < geometry->axes || geometry->free) {
        sector->middle[axis] = ((real)range.low + (real)range.high) / 2 * RADIANS_A_DEGREE;
        sector->half[axis] = ((real)range.high - (real)range.low) / 2 * RADIANS_A_DEGREE;
        geometry->narrowed = true;
    }
    if (axis >= geometry->axes) {
        geometry->field.middle[axis] = sector->middle[axis];
    } else if (axis == 0 && MATH(fabs)(sector->middle[0]) + sector->half[0] > RIGHT_ANGLE) {
        geometry->field.half[0] = REAL_PI; /* it reaches behind the array */
    }
    return HSCM_OK;
}

hscm_status hscm_geometry_init(hscm_geometry *geometry, const hscm_array *array) {
    const size_t ports = ports_of(array);
    if (array->polarizations > PORTS || array->plan.antennas % ports ||
        array->plan.chains % ports) {
        return HSCM_ERROR_ARRAY;
    }
    *geometry = (hscm_geometry){.antennas = array->plan.antennas / ports};
    HSCM_TRY(array->positions ? describe_free(geometry, array) : describe_grid(geometry, array));
    HSCM_TRY(set_sector(geometry, 0, array->azimuths));
    HSCM_TRY(set_sector(geometry, 1, array->elevations));
    return !geometry->free || beam_widths_in(geometry, &geometry->sector) <= MOST_FREE_BEAM_WIDTHS
               ? HSCM_OK
               : HSCM_ERROR_ARRAY;
}

/* A wave from the distance r = 1 / curvature leads at p by r - |r k - p|. That is written here so
 * that it stays exact as r grows: `lead` is k . p, `rates` are its derivatives by the coordinates,
 * and `square` is |p|^2. */
static hscm_arrival arrive(real lead, const real rates[AXES], real square, real curvature) {
    const real turn = 2 * REAL_PI;
    const real ratio = MATH(sqrt)(real_max(1 - curvature * (2 * lead - curvature * square),
                                           REAL_EPSILON)); /* the antenna's distance over r */
    const real path = (2 * lead - curvature * square) / (1 + ratio);
    const real by_curvature = (path * (lead - curvature * square) / ratio - square) / (1 + ratio);
    return (hscm_arrival){cx_phasor(turn * wrap_into(path, 1)),
                          {turn * rates[0] / ratio, turn * rates[1] / ratio, turn * by_curvature}};
}

static void steer_free(const hscm_geometry *geometry, hscm_direction direction, real curvature,
                       hscm_arrival *arrivals) {
    const cx round = cx_phasor(direction.along[0]);
    const cx up = cx_phasor(direction.along[1]);
    for (size_t antenna = 0; antenna < geometry->antennas; antenna++) {
        real p[3];
        free_position(geometry, antenna, p);
        const cx turned = cx_mul_conj((cx){p[0], p[1]}, round);
        const cx tilted = cx_mul_conj((cx){turned.re, p[2]}, up);
        const real rates[AXES] = {up.re * turned.im, tilted.im};
        arrivals[antenna] = arrive(tilted.re, rates, dot_3(p, p), curvature);
    }
}

static void steer_grid(const hscm_geometry *geometry, hscm_direction direction, real curvature,
                       hscm_arrival *arrivals) {
    const cx step = cx_phasor(2 * REAL_PI * geometry->spacing[0] * direction.along[0]);
    real p[AXES];
    for (size_t row = 0; row < geometry->size[1]; row++) {
        p[1] = geometry->spacing[1] * ((real)row - (real)(geometry->size[1] - 1) / 2);
        for (size_t column = 0; column < geometry->size[0]; column++, arrivals++) {
            p[0] = geometry->spacing[0] * ((real)column - (real)(geometry->size[0] - 1) / 2);
            const real lead = p[0] * direction.along[0] + p[1] * direction.along[1];
            const real square = p[0] * p[0] + p[1] * p[1];
            if (curvature != 0 || column % STEPS_BETWEEN_SINES == 0) {
                *arrivals = arrive(lead, p, square, curvature);
            } else {
                *arrivals = (hscm_arrival){
                    cx_mul(arrivals[-1].value, step),
                    {2 * REAL_PI * p[0], 2 * REAL_PI * p[1], REAL_PI * (lead * lead - square)}};
            }
        }
    }
}

void hscm_arrive(const hscm_geometry *geometry, hscm_direction direction, real curvature,
                 hscm_arrival *arrivals) {
    (geometry->free ? steer_free : steer_grid)(geometry, direction, curvature, arrivals);
}

hscm_direction hscm_offset(const hscm_geometry *geometry, hscm_direction from, hscm_direction to) {
    for (size_t axis = 0; axis < AXES; axis++) {
        const real period = geometry->free ? 2 * REAL_PI : 1 / geometry->spacing[axis];
        to.along[axis] = wrap_into(to.along[axis] - from.along[axis], period);
    }
    return to;
}

real hscm_widths_apart(const hscm_geometry *geometry, hscm_direction a, hscm_direction b) {
    if (!geometry->free) {
        const hscm_direction offset = hscm_offset(geometry, a, b);
        return MATH(sqrt)(cx_norm((cx){offset.along[0] * geometry->aperture[0],
                                       offset.along[1] * geometry->aperture[1]}));
    }
    real from[3];
    real to[3];
    unit_vector(a.along[0], a.along[1], from);
    unit_vector(b.along[0], b.along[1], to);
    const real chord[3] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
    real square = 0;
    for (size_t i = 0; i < 3; i++) {
        square += chord[i] * dot_3(geometry->moments[i], chord);
    }
    return MATH(sqrt)(12 * real_max(square, 0));
}
