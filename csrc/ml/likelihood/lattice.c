#include "lattice.h"
#include "../tuning.h"

hscm_lattice hscm_lattice_of(const hscm_network *network, bool narrow, cx *roots) {
    const hscm_geometry *geometry = network->geometry;
    const hscm_sector *sector = narrow ? &geometry->sector : &geometry->field;
    hscm_lattice lattice = {.geometry = geometry, .ports = network->ports};
    for (size_t axis = 0; axis < AXES; axis++) {
        const size_t density = geometry->axes == 1 ? LINE_SCAN_DENSITY
                               : geometry->free    ? FREE_SCAN_DENSITY
                                                   : PLANE_SCAN_DENSITY;
        if (geometry->free) {
            const real span = axis < geometry->axes ? 2 * sector->half[axis] : 0;
            lattice.points[axis] = 1 + (size_t)(span * geometry->aperture[axis] * (real)density);
            lattice.step[axis] = span / (real)lattice.points[axis];
            lattice.origin[axis] = sector->middle[axis] - (span - lattice.step[axis]) / 2;
            continue;
        }
        lattice.density[axis] = geometry->size[axis] > 1 ? density : 1;
        lattice.points[axis] = lattice.density[axis] * geometry->size[axis];
        lattice.cells[axis] = lattice.density[axis] * network->subarray[axis];
        lattice.phases[axis] = lattice.density[axis] * network->chains_along[axis];
        lattice.step[axis] = 1 / (geometry->spacing[axis] * (real)lattice.points[axis]);
        for (size_t i = 0; roots && i < lattice.phases[axis]; i++) {
            *roots++ = cx_phasor(2 * REAL_PI * (real)i / (real)lattice.phases[axis]);
        }
    }
    return lattice;
}

/* Once the lanes are added up, the first of each sum holds these. */
#define HEIGHT_AT(sums, index) LANE((sums)[POINT_SUMS * (index) + POINT_SCORE_RE], 0)
#define POWER_AT(sums, index) LANE((sums)[POINT_SUMS * (index) + POINT_SCORE_IM], 0)
#define INFORMATION_AT(sums, index) LANE((sums)[POINT_SUMS * (index) + POINT_INFORMATION], 0)

/* A height is the score in standard deviations. Where the beams have a common null, that is
 * rounding over rounding, and is set to 0. */
static void find_heights(lanes *sums, size_t count, bool echo) {
    real blind = REAL_MIN;
    for (size_t i = 0; i < count; i++) {
        INFORMATION_AT(sums, i) = lanes_total(&sums[POINT_SUMS * i + POINT_INFORMATION]);
        blind = real_max(INFORMATION_AT(sums, i) * BLIND_SHARE, blind);
    }
    for (size_t i = 0; i < count; i++) {
        const real scale = INFORMATION_AT(sums, i) > blind ? 1 / INFORMATION_AT(sums, i) : 0;
        const real first = lanes_total(&sums[POINT_SUMS * i + POINT_SCORE_RE]) * scale;
        const real second = echo ? lanes_total(&sums[POINT_SUMS * i + POINT_SCORE_IM]) * scale : 0;
        const real power = echo ? first * first + second * second : first;
        POWER_AT(sums, i) = power;
        HEIGHT_AT(sums, i) = echo ? MATH(sqrt)(2 * power * INFORMATION_AT(sums, i))
                                  : power * MATH(sqrt)(INFORMATION_AT(sums, i));
    }
}

/* A path has a power of its own on each port, so their falls in cost add. A port that seems to hear
 * nothing gets one standard error, from which the fit can go either way. The first port's sums take
 * the joint height. */
static void join_ports(lanes *sums, size_t count) {
    for (size_t i = 0; i < count; i++) {
        real fall = 0;
        for (size_t at = i; at < PORTS * count; at += count) {
            const real height = real_max(HEIGHT_AT(sums, at), 0);
            fall += height * height;
            if (HEIGHT_AT(sums, at) != 0) {
                POWER_AT(sums, at) =
                    real_max(POWER_AT(sums, at), 1 / MATH(sqrt)(INFORMATION_AT(sums, at)));
            }
        }
        HEIGHT_AT(sums, i) = MATH(sqrt)(fall);
    }
}

static hscm_peak peak_at(const hscm_lattice *lattice, const lanes *sums, size_t index) {
    const size_t last = index + (lattice->ports - 1) * (lattice->end - lattice->first);
    const real powers[PORTS] = {POWER_AT(sums, index), POWER_AT(sums, last)};
    const real mean = last == index ? powers[0] : (powers[0] + powers[1]) / 2;
    return (hscm_peak){.power = mean, .shares = {powers[0] / mean, powers[1] / mean}};
}

/* The height one step along an axis, or -REAL_MAX where the part in hand has no such point. */
static real height_beside(const hscm_lattice *lattice, const lanes *sums, size_t point, size_t axis,
                          bool forward) {
    const size_t count = lattice->points[axis];
    const size_t stride = axis ? lattice->points[0] : 1;
    const size_t place = point / stride % count;
    const bool wraps = place == (forward ? count - 1 : 0);
    const size_t next = wraps ? count - 1 - place : forward ? place + 1 : place - 1;
    const size_t other = point - place * stride + next * stride;
    const bool known = count > 1 && !(wraps && lattice->geometry->free) &&
                       other >= lattice->first && other < lattice->end;
    return known ? HEIGHT_AT(sums, other - lattice->first) : -REAL_MAX;
}

/* Keeps the highest in each beam width. */
static void offer_peak(hscm_peaks *found, const hscm_geometry *geometry, hscm_peak peak) {
    size_t at = found->count;
    for (size_t i = 0; i < found->count && at == found->count; i++) {
        at = hscm_widths_apart(geometry, found->peaks[i].direction, peak.direction) < 1 ? i : at;
    }
    at -= at == MOST_PEAKS;
    if (at < found->count && found->peaks[at].fall >= peak.fall) {
        return;
    }
    found->count += at == found->count;
    for (; at > 0 && found->peaks[at - 1].fall < peak.fall; at--) {
        found->peaks[at] = found->peaks[at - 1];
    }
    found->peaks[at] = peak;
}

void hscm_pick_peaks(const hscm_lattice *lattice, lanes *sums, bool echo, hscm_peaks *found) {
    const size_t count = lattice->end - lattice->first;
    for (size_t port = 0; port < lattice->ports; port++) {
        find_heights(sums + port * POINT_SUMS * count, count, echo);
    }
    if (lattice->ports == PORTS) {
        join_ports(sums, count);
    }
    real highest = 0;
    for (size_t i = 0; i < count; i++) {
        highest = real_max(HEIGHT_AT(sums, i), highest);
    }
    for (size_t i = 0; i < count; i++) {
        const real height = HEIGHT_AT(sums, i);
        bool peak = height > GREATER_PART * highest && height * height <= REAL_MAX;
        real top = height;
        real shifts[AXES] = {0, 0}; /* to the top of the parabola through its neighbours */
        for (size_t axis = 0; axis < AXES && peak; axis++) {
            const real before = height_beside(lattice, sums, lattice->first + i, axis, false);
            const real after = height_beside(lattice, sums, lattice->first + i, axis, true);
            peak = height >= before && height >= after;
            if (before > -REAL_MAX && after > -REAL_MAX && before + after < 2 * height) {
                shifts[axis] = (after - before) / (2 * (2 * height - before - after));
                top += shifts[axis] * (after - before) / 4;
            }
        }
        if (!peak) {
            continue;
        }
        hscm_direction direction = lattice_direction(lattice, lattice->first + i);
        for (size_t axis = 0; axis < AXES; axis++) {
            direction.along[axis] += shifts[axis] * lattice->step[axis];
        }
        const hscm_placement placement = hscm_place(lattice->geometry, direction);
        if (placement.visible) {
            hscm_peak offered = peak_at(lattice, sums, i);
            offered.direction = placement.twin;
            offered.fall = top * top * (placement.inside ? 1 : GREATER_PART);
            offered.inside = placement.inside;
            offer_peak(found, lattice->geometry, offered);
        }
    }
}
