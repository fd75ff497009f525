/* From the best model to the caller's result. */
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
               ? (cues->tilts[axis].gain + cues->tapers[axis] + cues->bend) / 2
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

static hscm_path describe_path(const hscm_searcher *searcher, size_t index,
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

/* A full list gives up its weakest path. */
static void list_by_angle(hscm_searcher *searcher, hscm_scene *scene, hscm_path path, uint32_t id) {
    const size_t limit = searcher->limit;
    uint32_t *ids = searcher->ids;
    size_t at = scene->count;
    if (scene->count == limit) {
        scene->flags |= HSCM_FULL;
        real least = (real)path.power;
        for (size_t i = 0; i < limit; i++) {
            at = (real)scene->paths[i].power < least ? i : at;
            least = real_min((real)scene->paths[i].power, least);
        }
        if (at == limit) {
            return;
        }
        memmove(&scene->paths[at], &scene->paths[at + 1], (--scene->count - at) * sizeof path);
        memmove(&ids[at], &ids[at + 1], (scene->count - at) * sizeof id);
    }
    for (at = scene->count++; at > 0 && scene->paths[at - 1].angle > path.angle; at--) {
        scene->paths[at] = scene->paths[at - 1];
        ids[at] = ids[at - 1];
    }
    scene->paths[at] = path;
    ids[at] = id;
}

/* Labels count up in the order of the list. */
static void renumber_signals(hscm_scene *scene, bool *done) {
    memset(done, 0, scene->count * sizeof *done);
    uint32_t next = 0;
    for (size_t first = 0; first < scene->count; first++) {
        const uint32_t leader = scene->paths[first].signal;
        const bool fresh = !done[first];
        for (size_t i = first; i < scene->count && fresh; i++) {
            if (!done[i] && scene->paths[i].signal == leader) {
                scene->paths[i].signal = next;
                done[i] = true;
            }
        }
        next += fresh;
    }
}

/* Powers are those of a chain of mean gain, and the noise is the mean too. */
static void scale_powers(const hscm_searcher *searcher, hscm_scene *scene) {
    const hscm_model *model = &searcher->best;
    const chain_levels levels = hscm_chain_levels(model);
    const double unit = (double)searcher->fit.likelihood.sweep.unit;
    for (size_t i = 0; i < scene->count; i++) {
        scene->paths[i].power *= unit * (double)levels.gain;
    }
    scene->noise = unit * (double)(levels.noise * signal_power(model, &model->noise));
}

/* Correlations that needed a loading have no noise in some direction. With enough snapshots, and
 * noise in the others, some chains are copies of each other. */
static bool has_dependent_chains(const hscm_searcher *searcher) {
    const hscm_sweep *sweep = &searcher->fit.likelihood.sweep;
    const real chains = (real)searcher->network.chains;
    return sweep->loading > 0 && sweep->looks > MOST_OVERSAMPLING * chains &&
           signal_power(&searcher->best, &searcher->best.noise) > DIAGONAL_STEP * sweep->loading;
}

bool hscm_fits_poorly(hscm_searcher *searcher) {
    return hscm_is_misfit(searcher) &&
           (has_dependent_chains(searcher) ||
            hscm_unexplained_share(&searcher->fit.likelihood, &searcher->best) > FAINT_SHARE);
}

/* The first signal is weighed on all its snapshots. If the signals are weaker than the noise, and
 * the snapshots are fewer than they seem, chance may be all there is. A misfit shows that, unless
 * the model has too few values left to show it in. */
static bool rests_on_misfit(const hscm_searcher *searcher) {
    const hscm_model *model = &searcher->best;
    const bool saturated =
        model->signal_count > 1 && model->quality.freedom < (real)model->parameters;
    bool faint = model->signal_count > 0 && (saturated || hscm_is_misfit(searcher));
    for (const model_signal *own = model->signals;
         faint && own < model->signals + model->signal_count; own++) {
        faint = signal_power(model, own) * (real)model->geometry->antennas <
                    signal_power(model, &model->noise) &&
                (saturated ||
                 own->power[0].variance * model_misfit(model) * searcher->threshold > FAIR_SHARE);
    }
    return faint;
}

static bool may_be_disguise(const hscm_sweep *sweep, const hscm_model *model) {
    real power = 0;
    real lead = 0;
    for (const model_signal *own = model->signals; own < model->signals + model->signal_count;
         own++) {
        lead += (is_unsteady(own) ? 1 : -1) * MATH(sqrt)(signal_power(model, own));
        power += signal_power(model, own);
    }
    return lead > 0 || hscm_leaked_power(sweep, model, model->quality.pearson, WORST_ERRORS) >
                           FAINT_SHARE * power;
}

void hscm_report(hscm_searcher *searcher, real widening, hscm_scene *scene) {
    const hscm_model *model = &searcher->best;
    const hscm_likelihood *likelihood = &searcher->fit.likelihood;
    /* A caller who asks for faint echoes expects faint paths. */
    const uint32_t expected =
        searcher->options & HSCM_FAINT_ECHOES ? HSCM_MARGINAL | HSCM_FAINT_SOURCE : 0;
    scene->count = 0;
    scene->flags = searcher->doubts | (rests_on_misfit(searcher) ? HSCM_MARGINAL : 0);
    scene->effects =
        hscm_model_effects(model) |
        (may_be_disguise(&likelihood->sweep, model) ? searcher->options & HSCM_DISGUISE_ : 0);
    for (size_t index = 0; index < model->path_count; index++) {
        const model_path *path = &model->paths[index];
        if (searcher->hidden[index]) {
            continue;
        }
        const hscm_placement placement = hscm_place(model->geometry, path_direction(path));
        if (!placement.inside) {
            scene->flags |= HSCM_OUTSIDE;
            continue;
        }
        scene->flags |= (placement.aliased ? HSCM_ALIASED : 0) | path->doubts;
        list_by_angle(searcher, scene, describe_path(searcher, index, &placement, widening),
                      path->id);
    }
    renumber_signals(scene, searcher->marks);
    scale_powers(searcher, scene);
    scene->misfit = (double)hscm_unpadded_misfit(&likelihood->sweep, model);
    scene->flags &= ~expected;
    scene->flags |= (scene->flags & HSCM_FULL ? HSCM_POOR_FIT : 0) |
                    (hscm_phase_scatter(model) > CHAIN_PHASE_RMS ? HSCM_CHAIN_PHASES : 0) |
                    (likelihood->sweep.dead_chain ? HSCM_DEAD_CHAIN : 0) |
                    (!searcher->counting && scene->count < searcher->limit ? HSCM_UNRESOLVED : 0);
    scene->work =
        (uint32_t)(likelihood->spent / 1000 < UINT32_MAX ? likelihood->spent / 1000 : UINT32_MAX);
}
