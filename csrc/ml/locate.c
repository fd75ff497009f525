/* The public calls: checks, the start, the search and the report. */
#include "tuning.h"
#include "workspace.h"

size_t hscm_locate_size(const hscm_array *array, uint32_t capacity) {
    if (!array || hscm_check_search(&array->plan, capacity) != HSCM_OK) {
        return 0;
    }
    const uint64_t antennas = array->plan.antennas;
    const uint64_t chains = array->plan.chains;
    const uint64_t beams = array->plan.beams;
    const uint64_t size = HSCM_LOCATE_SIZE(antennas, chains, beams, (uint64_t)capacity) +
                          (array->network ? HSCM_NETWORK_SIZE(antennas, chains, beams) : 0);
    return size == (size_t)size ? (size_t)size : 0;
}

static hscm_status check_start(const hscm_scene *start) {
    if (start->count && !start->paths) {
        return HSCM_ERROR_NULL;
    }
    bool valid = start->count == 0 || (start->noise >= 0 && start->noise <= DBL_MAX);
    for (size_t i = 0; i < start->count; i++) {
        const hscm_path *path = &start->paths[i];
        const real spread = (real)path->spread;
        valid &= MATH(fabs)((real)path->angle) <= 360 && MATH(fabs)((real)path->elevation) <= 90 &&
                 path->power >= 0 && path->power <= DBL_MAX && spread >= 0 && spread <= 180;
    }
    return valid ? HSCM_OK : HSCM_ERROR_NOT_FINITE;
}

hscm_status hscm_locate(const hscm_array *array, const float *means, const uint32_t *snapshots,
                        const hscm_search *search, hscm_scene *scene, void *work, size_t size) {
    if (!array || !means || !snapshots || !search || !scene || !scene->paths) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_search(&array->plan, scene->capacity));
    const size_t needed = hscm_locate_size(array, scene->capacity);
    HSCM_TRY(hscm_check_memory(work, size, needed ? needed : SIZE_MAX));
    return hscm_run_search(array, means, snapshots, search, scene, work, size);
}

hscm_status hscm_run_search(const hscm_array *array, const float *means, const uint32_t *snapshots,
                            const hscm_search *search, hscm_scene *scene, void *work, size_t size) {
    const hscm_scene *start = search->start ? search->start : &(const hscm_scene){0};
    hscm_searcher *searcher = work;
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    HSCM_TRY(check_start(start));
    HSCM_TRY(hscm_open_search(array, scene->capacity, search, work, size));
    HSCM_TRY(hscm_take_sweep(searcher, means, snapshots, NULL, 0, search->budget));
    hscm_start_search(searcher, start);
    /* A warm start is likely to be the answer, so it is fitted in full at once. */
    if (!hscm_fit_best(searcher, start->count ? TOLERANCE : SEARCH_TOLERANCE, REAL_INFINITY) &&
        !likelihood->refused) {
        hscm_start_search(searcher, &(const hscm_scene){0}); /* the data rule the start out */
        if (!hscm_fit_best(searcher, SEARCH_TOLERANCE, REAL_INFINITY) && !likelihood->refused) {
            return HSCM_ERROR_NOT_FINITE;
        }
    }
    if (hscm_play_moves(searcher) && searcher->best.unseen >= TOLERANCE) {
        hscm_copy_model(&searcher->trial, &searcher->best);
        if (hscm_refine(&searcher->fit, &searcher->trial, TOLERANCE)) {
            hscm_copy_model(&searcher->best, &searcher->trial);
        }
    }
    searcher->warnings |= hscm_fits_poorly(searcher) ? HSCM_POOR_FIT : 0;
    searcher->warnings |= likelihood->refused        ? HSCM_OUT_OF_BUDGET
                          : searcher->best.converged ? 0
                                                     : HSCM_NOT_CONVERGED;
    hscm_take_stock(searcher);
    hscm_report(searcher, hscm_widening(&likelihood->sweep, &searcher->best), scene);
    searcher->solved = work;
    return HSCM_OK;
}
