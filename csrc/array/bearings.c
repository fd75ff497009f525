/* From an array's coordinates to azimuth and elevation: twins, the sector and standard errors. */
#include "geometry.h"
#include "tuning.h"

hscm_direction hscm_direction_at(const hscm_geometry *geometry, real azimuth, real elevation) {
    elevation = geometry->axes == 2 ? elevation : geometry->field.middle[1];
    if (geometry->free) {
        return (hscm_direction){{azimuth, elevation}};
    }
    real vector[3];
    unit_vector(azimuth, elevation, vector);
    return (hscm_direction){{vector[1], vector[2]}};
}

static real clamped_asin(real sine) {
    return MATH(asin)(real_clamp(sine, -1, 1));
}

/* The best twin so far. */
typedef struct {
    const hscm_geometry *geometry;
    hscm_placement best;
    real unreal;   /* how far it lies beyond endfire, in beam widths */
    size_t inside; /* how many twins lie in the sector */
} twin_choice;

static void consider_twin(twin_choice *choice, hscm_direction twin, const real vector[3],
                          real unreal) {
    const hscm_geometry *geometry = choice->geometry;
    const hscm_sector *sector = &geometry->sector;
    const real angles[AXES] = {MATH(atan2)(vector[1], vector[0]), clamped_asin(vector[2])};
    real outside = unreal;
    const size_t axes = geometry->narrowed || geometry->free ? geometry->axes : 0;
    for (size_t axis = 0; axis < axes && axis < AXES; axis++) {
        const real off = MATH(fabs)(wrap_into(angles[axis] - sector->middle[axis], 2 * REAL_PI));
        outside += real_max(off - sector->half[axis], 0) * geometry->aperture[axis];
    }
    real middle[3] = {1, 0, 0};
    if (geometry->narrowed) {
        unit_vector(sector->middle[0], sector->middle[1], middle);
    }
    const real nearness = dot_3(middle, vector);
    choice->inside += outside == 0;
    hscm_placement *best = &choice->best;
    if (outside < best->outside || (outside == best->outside && nearness > best->nearness)) {
        *best = (hscm_placement){.twin = twin,
                                 .angles = {angles[0], angles[1]},
                                 .outside = outside,
                                 .nearness = nearness};
        choice->unreal = unreal;
    }
}

/* A grid's twins are a period apart, and each has an image behind the grid. */
static void consider_cosines(twin_choice *choice, hscm_direction twin, bool must) {
    const hscm_geometry *geometry = choice->geometry;
    const real sine = MATH(sqrt)(cx_norm((cx){twin.along[0], twin.along[1]}));
    const real beyond = real_max(sine - 1, 0) / real_max(sine, 1);
    const real unreal = beyond * MATH(sqrt)(cx_norm((cx){twin.along[0] * geometry->aperture[0],
                                                         twin.along[1] * geometry->aperture[1]}));
    if (unreal > EDGE_MARGIN && !must) {
        return;
    }
    const real scale = 1 / real_max(sine, 1);
    real vector[3] = {MATH(sqrt)(real_max(1 - sine * sine, 0)), twin.along[0] * scale,
                      twin.along[1] * scale};
    /* A real direction outside the sector is still better than one that cannot be. */
    consider_twin(choice, twin, vector, unreal > EDGE_MARGIN ? REAL_MAX / 4 : unreal);
    if (geometry->field.half[0] == REAL_PI && vector[0] > 0) {
        vector[0] = -vector[0];
        consider_twin(choice, twin, vector, unreal);
    }
}

/* On each side of the one nearest to `middle`, as far as the farther endfire. */
static int aliases_in_sight(const hscm_geometry *geometry, hscm_direction middle, size_t axis) {
    const real periods = (1 + MATH(fabs)(middle.along[axis])) * geometry->spacing[axis];
    return (int)real_min(periods + 1, MOST_ALIASES);
}

static void consider_aliases(twin_choice *choice, hscm_direction direction) {
    const hscm_geometry *geometry = choice->geometry;
    hscm_direction middle = {{0, 0}};
    if (geometry->narrowed) {
        middle =
            hscm_direction_at(geometry, geometry->sector.middle[0], geometry->sector.middle[1]);
    }
    const hscm_direction offset = hscm_offset(geometry, middle, direction);
    const int columns = aliases_in_sight(geometry, middle, 0);
    const int rows = geometry->axes == 2 ? aliases_in_sight(geometry, middle, 1) : 0;
    for (int row = -rows; row <= rows; row++) {
        for (int column = -columns; column <= columns; column++) {
            const hscm_direction twin = {
                {middle.along[0] + offset.along[0] + (real)column / geometry->spacing[0],
                 middle.along[1] + offset.along[1] + (real)row / geometry->spacing[1]}};
            consider_cosines(choice, twin, row == 0 && column == 0);
        }
    }
}

static void consider_mirror(twin_choice *choice, hscm_direction direction) {
    const real *normal = choice->geometry->mirror;
    real vector[3];
    unit_vector(direction.along[0], direction.along[1], vector);
    const real height = dot_3(vector, normal);
    for (int side = 0; side < (height != 0 ? 2 : 1); side++) {
        const hscm_direction twin = {{MATH(atan2)(vector[1], vector[0]), clamped_asin(vector[2])}};
        consider_twin(choice, twin, vector, 0);
        for (size_t i = 0; i < 3; i++) {
            vector[i] -= 2 * height * normal[i];
        }
    }
}

hscm_placement hscm_place(const hscm_geometry *geometry, hscm_direction direction) {
    twin_choice choice = {.geometry = geometry, .best = {.outside = REAL_MAX}, .unreal = REAL_MAX};
    (geometry->free ? consider_mirror : consider_aliases)(&choice, direction);
    choice.best.visible = choice.unreal <= EDGE_MARGIN;
    choice.best.inside = choice.best.outside <= EDGE_MARGIN || !geometry->narrowed;
    choice.best.aliased = choice.inside > 1;
    return choice.best;
}

/* Through the arcsine by differences, which stay finite where the sine reaches 1. */
static real arcsine_scatter(real sine, real scatter) {
    const real inside = real_min(MATH(fabs)(sine), 1);
    if (scatter < LINEAR_SCATTER * (1 - inside)) {
        return scatter / MATH(sqrt)(1 - inside * inside);
    }
    return (clamped_asin(inside + scatter) - clamped_asin(inside - scatter)) /
           (inside + scatter < 1 ? 2 : 1);
}

void hscm_angular_scatter(const hscm_geometry *geometry, const hscm_placement *placement,
                          const real variances[AXES], real covariance, real rms[AXES]) {
    rms[1] = geometry->axes == 2 ? MATH(sqrt)(variances[1]) : 0;
    if (geometry->free) {
        rms[0] = real_min(MATH(sqrt)(variances[0]), REAL_PI);
        rms[1] = real_min(rms[1], REAL_PI);
        return;
    }
    /* The sine of the azimuth is the first cosine over that of the elevation. */
    const real *cosines = placement->twin.along;
    const real square = real_max(1 - cosines[1] * cosines[1], REAL_EPSILON);
    const real lean = cosines[0] * cosines[1] / square;
    const real mixed = geometry->axes == 2 ? lean * (2 * covariance + lean * variances[1]) : 0;
    const real scatter = MATH(sqrt)(real_max(0, variances[0] + mixed) / square);
    rms[0] = arcsine_scatter(cosines[0] / MATH(sqrt)(square), scatter);
    rms[1] = arcsine_scatter(cosines[1], rms[1]);
}

real hscm_coordinate_rate(const hscm_geometry *geometry, const real angles[AXES], size_t axis) {
    return geometry->free ? 1
                          : MATH(fabs)(MATH(cos)(angles[1]) * (axis ? 1 : MATH(cos)(angles[0])));
}

real hscm_squint(const hscm_geometry *geometry, hscm_direction direction, size_t axis) {
    const hscm_placement placement = hscm_place(geometry, direction);
    if (!geometry->free) {
        return MATH(fabs)(placement.twin.along[axis]);
    }
    /* Each antenna's phase grows with the frequency; this is the turn that moves them as much. */
    real vector[3];
    real tangent[3];
    const real *angles = placement.angles;
    unit_vector(angles[0], angles[1], vector);
    unit_vector(angles[0] + (axis ? 0 : REAL_PI / 2), axis ? angles[1] + REAL_PI / 2 : 0, tangent);
    real radial = 0;
    real across = 0;
    for (size_t i = 0; i < 3; i++) {
        radial += vector[i] * dot_3(geometry->moments[i], vector);
        across += tangent[i] * dot_3(geometry->moments[i], tangent);
    }
    return across > 0 ? MATH(sqrt)(real_max(radial, 0) / across) : 0;
}
