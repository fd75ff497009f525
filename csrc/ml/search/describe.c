/* One path as the caller gets it: in degrees, with its standard errors. */
#include "../tuning.h"
#include "search.h"

/* Near endfire, noise can carry a source to its twin at the far end. */
static bool may_be_its_twin(const hscm_geometry *geometry, const model_path *path,
                            const hscm_placement *placement, real widening) {
    bool may = false;
    for (int side = -1; side <= 1 && !geometry->free; side += 2) {
        hscm_direction moved = placement->twin;
        const real error = 2 * MATH(sqrt)(path->along[0].variance * widening);
        if (MATH(fabs)(moved.along[0]) + error < REAL(0.5) / geometry->spacing[0]) {
            return false;
        }
        moved.along[0] += (real)side * real_min(error, 1);
        const hscm_placement other = hscm_place(geometry, moved);
        may |= other.inside &&
               MATH(fabs)(other.twin.along[0] - moved.along[0]) > REAL(0.5) / geometry->spacing[0];
    }
    return may;
}

/* The share of the beams in which a path's signal is on, so that its power is the sweep's mean. */
static real duty_of(const hscm_model *model, size_t path) {
    const size_t signal = hscm_signal_at(model, hscm_leader(model, path));
    return signal < model->signal_count ? 1 - model->signals[signal].law.off : 1;
}

static float port_balance(const hscm_model *model, size_t path) {
    real powers[PORTS] = {0, 0};
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        for (size_t port = 0; port < PORTS && model->room->ports == PORTS; port++) {
            const real power = model->signals[link->signal].power[port].value;
            powers[port] += link->path == path ? power * cx_norm(link_amplitude(link, port)) : 0;
        }
    }
    const real total = powers[0] + powers[1];
    return total >= REAL_MIN ? (float)((powers[0] - powers[1]) / total) : 0;
}

/* A tilt of the antennas' phases turns a path, and leaves no residual. Errors that are smooth along
 * the array, as coupling's are, also tilt the wave's amplitude, taper it and bend it. The survey
 * measures those three, and the unseen one is taken to be half as large as they are together. */
static real smooth_widening(const hscm_searcher *searcher, size_t path, size_t axis) {
    const path_cues *cues = &searcher->cues.paths[path];
    return searcher->surveyed && hscm_is_misfit(searcher)
               ? (cues->tilts[axis].fall + cues->tapers[axis] + cues->bend) / 2
               : 0;
}

/* Gains and hidden paths take the antennas' errors out of the misfit. Their tilt is then taken to
 * be that of an ordinary array, half of whose errors are of phase. */
static real tilt_variance(const hscm_searcher *searcher, size_t axis) {
    const hscm_geometry *geometry = &searcher->geometry;
    const bool digital = searcher->network.reach == 1 || searcher->network.direct;
    bool absorbed = searcher->best.freed & (digital ? 1U << CHAIN_GAIN : ANTENNAS_FREED);
    for (size_t path = 0; path < searcher->best.path_count; path++) {
        absorbed |= searcher->hidden[path];
    }
    const real phase = 2 * REAL_PI * geometry->aperture[axis];
    return absorbed && has_extent(geometry, axis)
               ? USUAL_ERRORS / 2 / ((real)geometry->antennas * phase * phase / 12)
               : 0;
}

hscm_path hscm_describe_path(const hscm_searcher *searcher, size_t index,
                             const hscm_placement *placement, real widening) {
    const hscm_model *model = &searcher->best;
    const hscm_geometry *geometry = model->geometry;
    const model_path *path = &model->paths[index];
    real variances[AXES];
    for (size_t axis = 0; axis < AXES; axis++) {
        const real widest = real_max(widening, smooth_widening(searcher, index, axis));
        variances[axis] =
            real_max(path->along[axis].variance * widest, tilt_variance(searcher, axis));
    }
    real errors[AXES];
    hscm_angular_scatter(geometry, placement, variances, path->covariance * widening, errors);
    if (may_be_its_twin(geometry, path, placement, widening)) {
        errors[0] = real_max(MATH(fabs)(placement->angles[0]), errors[0]);
    }
    real spreads[AXES] = {0, 0};
    if (path_is_spread(path)) {
        real squares[AXES];
        const real covariance = hscm_spread_moments(path, squares);
        hscm_angular_scatter(geometry, placement, squares, covariance, spreads);
        const real shift = SHAPE_ERROR * MATH(sqrt)(cx_norm((cx){spreads[0], spreads[1]}));
        for (size_t axis = 0; axis < geometry->axes; axis++) {
            errors[axis] = MATH(sqrt)(cx_norm((cx){errors[axis], shift}));
        }
    }
    return (hscm_path){
        .angle = to_degrees(placement->angles[0]),
        .elevation = to_degrees(placement->angles[1]),
        .std = to_degrees(errors[0]),
        .elevation_std = to_degrees(errors[1]),
        .power = (double)(hscm_path_power(model, index) * duty_of(model, index)),
        .spread = to_degrees(MATH(sqrt)(cx_norm((cx){spreads[0], spreads[1]}))),
        .distance = (double)(path->curvature.value > 0 ? 1 / path->curvature.value : REAL_INFINITY),
        .signal = (uint32_t)hscm_leader(model, index),
        .port_balance = port_balance(model, index)};
}
