/* From the best model to the caller's result. */
#include "../tuning.h"
#include "search.h"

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

void hscm_report(hscm_searcher *searcher, real widening, hscm_scene *scene) {
    const hscm_model *model = &searcher->best;
    const hscm_likelihood *likelihood = &searcher->fit.likelihood;
    /* A caller who asks for faint echoes expects faint paths. */
    const uint32_t expected =
        searcher->options & HSCM_FAINT_ECHOES ? HSCM_MARGINAL | HSCM_FAINT_SOURCE : 0;
    scene->count = 0;
    scene->flags = searcher->warnings | (hscm_rests_on_misfit(searcher) ? HSCM_MARGINAL : 0);
    scene->effects =
        hscm_model_effects(model) |
        (hscm_may_be_disguise(&likelihood->sweep, model) ? searcher->options & HSCM_DISGUISE_ : 0);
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
        scene->flags |= (placement.aliased ? HSCM_ALIASED : 0) | path->warnings;
        list_by_angle(searcher, scene, hscm_describe_path(searcher, index, &placement, widening),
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
