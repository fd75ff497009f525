#include "modes.h"
#include "tuning.h"

/* A standard error may be infinite, and so may a distance. */
static bool is_a_path(const hscm_path *path) {
    return MATH(fabs)((real)path->angle) <= 360 && MATH(fabs)((real)path->elevation) <= 90 &&
           path->power >= 0 && path->power <= DBL_MAX && (real)path->std >= 0 &&
           (real)path->elevation_std >= 0 && (real)path->spread >= 0 && (real)path->distance >= 0;
}

/* The caller's path of which a lobe is one port's share. */
static const hscm_path *path_of_lobe(const hscm_service *service, size_t lobe) {
    return path_to_steer(service, lobe / ports_of(service->array));
}

/* Over the path's mean power. */
static real port_share(const hscm_service *service, size_t lobe) {
    if (ports_of(service->array) == 1) {
        return 1;
    }
    const real balance = (real)path_of_lobe(service, lobe)->port_balance;
    return lobe % PORTS ? 1 - balance : 1 + balance;
}

static hscm_status weigh_paths(hscm_modes *modes, const hscm_service *service) {
    const double noise = service->scene ? service->scene->noise : service->tracks->noise;
    bool valid = noise >= 0 && noise <= DBL_MAX;
    modes->unit = 0;
    for (size_t i = 0; i < modes->paths; i++) {
        const hscm_path *path = path_of_lobe(service, i);
        valid &= is_a_path(path) && port_share(service, i) >= 0;
        modes->unit = path->power > modes->unit ? path->power : modes->unit;
    }
    if (!valid || modes->unit == 0) {
        return valid ? HSCM_ERROR_NO_POWER : HSCM_ERROR_NOT_FINITE;
    }
    modes->noise = real_clamp((real)(noise / modes->unit), LEAST_NOISE, 1 / LEAST_NOISE);
    for (size_t i = 0; i < modes->paths; i++) {
        const hscm_path *path = path_of_lobe(service, i);
        const real power = (real)(path->power / modes->unit) * port_share(service, i);
        modes->lobes[i] = (hscm_lobe){.power = real_max(power, FAINTEST_PATH)};
    }
    return HSCM_OK;
}

/* A fit's noise includes what the array's errors scatter, which the paths' diffuse power would then
 * count again. The scatter is no more than those errors can give, and it shows as misfit. */
static void take_scatter_off_noise(hscm_modes *modes, const hscm_service *service) {
    const real misfit = (real)(service->scene ? service->scene->misfit : service->tracks->misfit);
    real scatter = 0;
    for (size_t path = 0; path < modes->paths; path++) {
        scatter += GAIN_VARIANCE * modes->lobes[path].power;
    }
    const real inflation = real_min(MATH(sqrt)(real_max(misfit, 1)), MOST_NOISE_INFLATION);
    const real noise = real_max(modes->noise - scatter, modes->noise / inflation);
    modes->hidden = modes->noise - noise;
    modes->noise = noise;
}

static void label_signals(hscm_modes *modes, const hscm_service *service) {
    for (size_t path = 0; path < modes->paths; path++) {
        const uint32_t label = path_of_lobe(service, path)->signal;
        real strongest = 0;
        for (uint32_t other = 0; other < modes->paths; other++) {
            const real power = modes->lobes[other].power;
            if (path_of_lobe(service, other)->signal == label && power > strongest) {
                modes->lobes[path].signal = other;
                strongest = power;
            }
        }
    }
}

/* Writes the path's arrivals, and the rms width of each of its coordinates. Returns its
 * `spread_share`, on the axis where that is largest. */
static real place_path(const hscm_geometry *geometry, const hscm_path *path, real bandwidth,
                       hscm_arrival *arrivals, real widths[AXES]) {
    const real angles[AXES] = {(real)path->angle * RADIANS_A_DEGREE,
                               (real)path->elevation * RADIANS_A_DEGREE};
    const real errors[AXES] = {(real)path->std, (real)path->elevation_std};
    const hscm_direction direction = hscm_direction_at(geometry, angles[0], angles[1]);
    const real distance = (real)path->distance;
    hscm_arrive(geometry, direction, distance > geometry->radius ? 1 / distance : 0, arrivals);
    real share = 0;
    for (size_t axis = 0; axis < geometry->axes && axis < AXES; axis++) {
        const real degrees = MATH(sqrt)(cx_norm((cx){errors[axis], (real)path->spread}));
        const real scatter = real_min(degrees * RADIANS_A_DEGREE, 1);
        /* Towards endfire the rate vanishes, and the second order takes over. */
        const real moved =
            scatter * real_max(hscm_coordinate_rate(geometry, angles, axis), scatter / 2);
        const real band = bandwidth > 0 ? bandwidth * hscm_squint(geometry, direction, axis) : 0;
        widths[axis] = MATH(sqrt)(moved * moved + band * band / 12);
        const real spread =
            path->spread > 0 ? moved * real_min((real)path->spread / degrees, 1) : 0;
        share = real_max((spread * spread + band * band / 12) /
                             real_max(widths[axis] * widths[axis], REAL_MIN),
                         share);
    }
    return real_min(share, 1);
}

/* The kernel between an antenna and another, or the array's centre. */
static real coherence(const hscm_arrival *antenna, const hscm_arrival *other,
                      const real widths[AXES]) {
    const cx phases = {widths[0] * (antenna->slopes[0] - other->slopes[0]),
                       widths[1] * (antenna->slopes[1] - other->slopes[1])};
    return MATH(exp)(-real_min(cx_norm(phases) / 2, 20)); /* its products stay normal numbers */
}

/* Adds the lobe's next mode: the first from the centre, and each later one from `pivot`. Returns
 * the slot at which most of the path is still omitted. */
static size_t add_mode(hscm_modes *modes, const hscm_shifters *shifters, hscm_lobe *lobe,
                       const real widths[AXES], size_t pivot) {
    const size_t slots = shifters->slots;
    const bool first = lobe->end == lobe->first;
    const hscm_arrival from =
        first ? (hscm_arrival){{1, 0}, {0, 0, 0}} : modes->arrivals[shifters->antennas[pivot]];
    const real scale = first ? 1 : 1 / MATH(sqrt)(modes->omitted[pivot]);
    real *taper = modes->tapers + lobe->end++ * slots;
    real total = 0;
    size_t next = 0;
    for (size_t slot = 0; slot < slots; slot++) {
        real rest = coherence(&modes->arrivals[shifters->antennas[slot]], &from, widths);
        for (const real *earlier = modes->tapers + lobe->first * slots; earlier < taper;
             earlier += slots) {
            rest -= earlier[slot] * earlier[pivot];
        }
        taper[slot] = real_clamp(scale * rest, -1, 1);
        const real before = first ? 1 : modes->omitted[slot];
        total += modes->omitted[slot] = real_max(before - taper[slot] * taper[slot], 0);
        next = modes->omitted[slot] > modes->omitted[next] ? slot : next;
    }
    lobe->diffuse = lobe->power * total / (real)slots;
    return next;
}

/* Gives each path modes until it omits no more than the tolerance. Returns false if the pool is
 * too small for that. */
static bool expand_paths(hscm_modes *modes, const hscm_service *service,
                         const hscm_geometry *geometry, const hscm_shifters *shifters,
                         real tolerance) {
    modes->count = 0;
    for (size_t index = 0; index < modes->paths; index++) {
        hscm_lobe *lobe = &modes->lobes[index];
        real widths[AXES] = {0, 0};
        lobe->spread_share = place_path(geometry, path_of_lobe(service, index),
                                        (real)service->array->bandwidth, modes->arrivals, widths);
        const real amplitude = MATH(sqrt)(lobe->power);
        for (size_t slot = 0; slot < shifters->slots; slot++) {
            const bool reached = slot / geometry->antennas == index % shifters->ports;
            modes->responses[index * shifters->slots + slot] =
                cx_scale(modes->arrivals[shifters->antennas[slot]].value, reached ? amplitude : 0);
        }
        lobe->first = lobe->end = (uint32_t)modes->count;
        size_t pivot = 0;
        real widened = 0; /* the power beyond the first mode */
        do {
            if (modes->count++ == HSCM_MODES_(modes->paths)) {
                return false;
            }
            pivot = add_mode(modes, shifters, lobe, widths, pivot);
            widened = real_max(widened, lobe->diffuse);
        } while (lobe->diffuse > real_max(tolerance, 64 * REAL_EPSILON * lobe->power));
        /* These count as noise on every chain, so two ports have half each. */
        lobe->smeared =
            lobe->spread_share * (lobe->diffuse + GAIN_VARIANCE * widened) / (real)shifters->ports;
        lobe->diffuse = (lobe->diffuse + GAIN_VARIANCE * lobe->power) / (real)shifters->ports;
    }
    return true;
}

hscm_status hscm_modes_init(hscm_modes *modes, const hscm_service *service,
                            const hscm_geometry *geometry, const hscm_shifters *shifters) {
    HSCM_TRY(weigh_paths(modes, service));
    take_scatter_off_noise(modes, service);
    label_signals(modes, service);
    /* This ends: no path has more power than 2, and at that tolerance each takes one mode. */
    real tolerance = MODE_TOLERANCE * (modes->noise + GAIN_VARIANCE) / (real)shifters->slots;
    while (!expand_paths(modes, service, geometry, shifters, tolerance)) {
        tolerance *= 8;
    }
    return HSCM_OK;
}
