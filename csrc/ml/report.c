/* From the best model to the caller's result. */
#include "search.h"
#include "thresholds.h"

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

static hscm_path describe_path(const hscm_searcher *searcher, size_t index,
                               const hscm_placement *placement) {
    const hscm_model *model = &searcher->best;
    const hscm_geometry *geometry = model->geometry;
    const model_path *path = &model->paths[index];
    /* Misfit moves a lone source a little, and may go wholly into a close pair. */
    const real excess = hscm_excess(searcher, model) > 0 ? model->misfit - 1 : 0;
    const real widening =
        excess > 0 ? 1 + excess * (LONE_LEVERAGE + model->freedom * hscm_crowding(model, index, 0))
                   : 1;
    const real variances[AXES] = {path->along[0].variance * widening,
                                  path->along[1].variance * widening};
    real errors[AXES];
    hscm_angular_scatter(geometry, placement, variances, path->covariance * widening, errors);
    if (may_be_its_twin(geometry, path, placement, widening)) {
        errors[0] = real_max(MATH(fabs)(placement->angles[0]), errors[0]);
    }
    real spreads[AXES] = {0, 0};
    if (path_is_spread(path)) {
        const real across = path->widths[0].value * path->widths[0].value;
        const real squares[AXES] = {across, path->widths[1].value * path->widths[1].value +
                                                path->shear * path->shear * across};
        hscm_angular_scatter(geometry, placement, squares, path->shear * across, spreads);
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
        .power = (double)hscm_path_power(model, index),
        .spread = to_degrees(MATH(sqrt)(cx_norm((cx){spreads[0], spreads[1]}))),
        .distance = (double)(path->curvature.value > 0 ? 1 / path->curvature.value : REAL_INFINITY),
        .signal = (uint32_t)hscm_leader(model, index)};
}

/* A full list gives up its weakest path. */
static void list_by_angle(hscm_scene *scene, size_t limit, hscm_path path) {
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
    }
    for (at = scene->count++; at > 0 && scene->paths[at - 1].angle > path.angle; at--) {
        scene->paths[at] = scene->paths[at - 1];
    }
    scene->paths[at] = path;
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
    real gain = 1;
    real noise = 1;
    if (model->effects & HSCM_UNEQUAL_CHAINS) {
        gain = noise = 0;
        for (const model_chain *c = model->chains; c < model->chains + model->room->chains; c++) {
            gain += MATH(exp)(2 * c->gain.value) / (real)model->room->chains;
            noise += MATH(exp)(2 * c->gain.value + c->noise.value) / (real)model->room->chains;
        }
    }
    const double unit = (double)searcher->fit.likelihood.sweep.unit;
    for (size_t i = 0; i < scene->count; i++) {
        scene->paths[i].power *= unit * (double)gain;
    }
    scene->noise = unit * (double)(noise * model->noise.power.value);
}

/* With enough faint signals, a model fits an array's errors too, and better than chance allows. */
static bool is_overfitted(const hscm_model *model) {
    if (model->misfit > OVERFITTED_MISFIT || model->freedom < LEAST_FREEDOM) {
        return false;
    }
    size_t faint = 0;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        faint += hscm_is_faint(model, signal);
    }
    return 2 * faint > model->signal_count;
}

static bool fits_poorly(hscm_searcher *searcher) {
    hscm_model *model = &searcher->best;
    if (hscm_excess(searcher, model) == 0) {
        return is_overfitted(model);
    }
    bool wild = false;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        wild |=
            (model->effects & HSCM_UNSTEADY) && model->signals[signal].steadiness < WILD_STEADINESS;
    }
    const real most =
        model->misfit < WILD_OVERSAMPLING ? UNEXPLAINED_SHARE : WILD_UNEXPLAINED_SHARE;
    return (wild && model->misfit > WILD_MISFIT) ||
           hscm_unexplained_share(&searcher->fit.likelihood, model) > most;
}

/* Of a steady source on its own. A caller who asks for faint echoes expects such paths. */
static bool is_marginal(const hscm_searcher *searcher, size_t path) {
    const hscm_model *model = &searcher->best;
    bool marginal = false;
    for (const model_signal *own = model->signals; own < model->signals + model->signal_count;
         own++) {
        marginal |= own->anchor == path &&
                    MARGINAL_THRESHOLDS * searcher->threshold * own->power.variance > 1;
    }
    return marginal && !(searcher->options & HSCM_FAINT_ECHOES) &&
           !(model->effects & HSCM_UNSTEADY) && !path_is_shared(model, path) &&
           hscm_crowding(model, path, 0) < LONE_CROWDING;
}

void hscm_report(hscm_searcher *searcher, hscm_scene *scene) {
    const hscm_model *model = &searcher->best;
    const hscm_likelihood *likelihood = &searcher->fit.likelihood;
    scene->count = 0;
    scene->flags = model->doubts | (fits_poorly(searcher) ? HSCM_POOR_FIT : 0);
    scene->flags &= hscm_excess(searcher, model) > 0 ? UINT32_MAX : ~HSCM_FAINT_SOURCE;
    scene->effects = model->effects & (HSCM_UNSTEADY | HSCM_UNEQUAL_CHAINS | HSCM_UNEQUAL_ANTENNAS);
    scene->effects |= model->link_count > model->signal_count ? HSCM_ECHOES : 0;
    for (size_t index = 0; index < model->path_count; index++) {
        const model_path *path = &model->paths[index];
        if (hscm_is_hidden_echo(searcher, model, index)) {
            continue;
        }
        const hscm_placement placement = hscm_place(model->geometry, path_direction(path));
        if (!placement.inside) {
            scene->flags |= HSCM_OUTSIDE;
            continue;
        }
        scene->flags |= (placement.aliased ? HSCM_ALIASED : 0) |
                        (is_marginal(searcher, index) ? HSCM_MARGINAL : 0);
        scene->effects |=
            (path_is_spread(path) ? HSCM_SPREAD : 0) | (path->curved ? HSCM_NEAR_FIELD : 0);
        list_by_angle(scene, searcher->limit, describe_path(searcher, index, &placement));
    }
    renumber_signals(scene, searcher->marks);
    scale_powers(searcher, scene);
    scene->misfit = (double)model->misfit;
    scene->flags |= (scene->flags & HSCM_FULL ? HSCM_POOR_FIT : 0) |
                    (model->effects & CHAIN_PHASES_FREE ? HSCM_CHAIN_PHASES : 0) |
                    (model->converged ? 0 : HSCM_NOT_CONVERGED) |
                    (likelihood->sweep.dead_chain ? HSCM_DEAD_CHAIN : 0) |
                    (likelihood->refused ? HSCM_OUT_OF_BUDGET : 0) |
                    (!searcher->counting && scene->count < searcher->limit ? HSCM_UNRESOLVED : 0);
    scene->work =
        (uint32_t)(likelihood->spent / 1000 < UINT32_MAX ? likelihood->spent / 1000 : UINT32_MAX);
}
