/* The curvature move: every path gets a distance, and those that show none lose it again. */
#include "search.h"
#include "thresholds.h"

bool hscm_move_curvature(hscm_searcher *searcher, hscm_model *model) {
    bool freed = false;
    model->effects |= HSCM_NEAR_FIELD;
    for (size_t path = 0; path < model->path_count; path++) {
        freed |= !model->paths[path].curved;
        model->paths[path].curved = true;
    }
    if (!freed || !hscm_is_promising(searcher, model, EFFECT_SHARE) ||
        !hscm_restart(searcher, model)) {
        return false;
    }
    /* A wave that converges on the array has no source; something else is bending it. */
    const real least = CURVED_GAIN * (1 + hscm_excess(searcher, model));
    size_t near = 0;
    for (model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        const real curvature = path->curvature.value;
        path->curved = curvature > 0 && curvature * curvature > least * path->curvature.variance;
        path->curvature.value = path->curved ? curvature : 0;
        near += path->curved;
    }
    return near > 0 && (near == model->path_count || hscm_polish(searcher, model));
}
