#include "phases.h"
#include "tuning.h"

/* Unequal chains scatter a source over the beam of its subarray, into what look like echoes. */
static bool is_chain_scatter(const hscm_network *network, const hscm_model *model,
                             const model_link *link) {
    const hscm_direction offset =
        hscm_offset(model->geometry, path_direction(anchor_of(model, link->signal)),
                    path_direction(&model->paths[link->path]));
    bool near = !link_is_anchor(model, link);
    for (size_t axis = 0; axis < model->geometry->axes; axis++) {
        near &= MATH(fabs)(offset.along[axis]) * model->geometry->aperture[axis] <
                SCATTER_REACH * (real)network->chains_along[axis];
    }
    return near;
}

/* Moves every path by a share of a subarray's beam, and turns the chains back by as much. Only the
 * beams' powers then change. */
static void shift_scene(const hscm_network *network, hscm_model *model, size_t axis, real share) {
    const real width = 1 / (model->geometry->spacing[axis] * (real)network->subarray[axis]);
    for (size_t path = 0; path < model->path_count; path++) {
        model->paths[path].along[axis].value += share * width;
    }
    for (size_t chain = 0; chain < network->ports * network->chains; chain++) {
        const size_t own = chain % network->chains;
        const size_t place = axis ? own / network->chains_along[0] : own % network->chains_along[0];
        real *phase = &model->chains[chain].kinds[CHAIN_PHASE].value;
        *phase = wrap_into(*phase - 2 * REAL_PI * share * (real)place, 2 * REAL_PI);
    }
}

/* A slope of phase across the chains moves every source within its subarray's beam, and the search
 * takes the wrong powers for swings. Finds the shift that fits best with no swings. */
static void find_slope(hscm_searcher *searcher, hscm_model *trial, size_t axis) {
    const real step = REAL(1) / SLOPE_STEPS;
    real least = REAL_MAX;
    int best = SLOPE_STEPS;
    shift_scene(&searcher->network, trial, axis, -REAL(0.5) - step);
    for (int i = 0; i <= SLOPE_STEPS; i++) {
        shift_scene(&searcher->network, trial, axis, step);
        if (hscm_begin_fit(&searcher->fit, trial) && trial->quality.divergence < least) {
            least = trial->quality.divergence;
            best = i;
        }
    }
    shift_scene(&searcher->network, trial, axis, (real)(best - SLOPE_STEPS) * step);
}

void hscm_try_chain_phases(hscm_searcher *searcher) {
    hscm_model *trial = &searcher->trial;
    hscm_copy_model(trial, &searcher->best);
    for (size_t link = trial->link_count; link-- > 0;) {
        if (link < trial->link_count &&
            is_chain_scatter(&searcher->network, trial, &trial->links[link])) {
            hscm_remove_link(trial, link);
        }
    }
    for (size_t signal = 0; signal < trial->signal_count; signal++) {
        hscm_set_law(trial, signal, (swing_law){0, 0});
    }
    trial->freed |= 1U << CHAIN_PHASE;
    hscm_refine(&searcher->fit, trial, SEARCH_TOLERANCE);
    for (size_t axis = 0; axis < searcher->geometry.axes; axis++) {
        if (searcher->network.subarray[axis] > 1) {
            find_slope(searcher, trial, axis);
        }
    }
    if (hscm_refine(&searcher->fit, trial, SEARCH_TOLERANCE) &&
        hscm_advantage(searcher, trial, &searcher->best, 0) > DECISIVE) {
        hscm_copy_model(&searcher->best, trial);
    }
}
