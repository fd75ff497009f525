/* hscm_ml(): the same search, for a line, in the plainer types of directions.h. */
#include "workspace.h"

#define LINE_FLAGS                                                                                 \
    (HSCM_UNRESOLVED | HSCM_POOR_FIT | HSCM_NOT_CONVERGED | HSCM_FULL | HSCM_DEAD_CHAIN |          \
     HSCM_AMBIGUOUS)

size_t hscm_ml_size(const hscm_plan *plan, uint32_t capacity) {
    if (hscm_check_plan(plan) != HSCM_OK || capacity >= plan->antennas) {
        return 0;
    }
    const uint64_t size =
        HSCM_ML_SIZE((uint64_t)plan->antennas, (uint64_t)plan->chains, (uint64_t)capacity);
    return size == (size_t)size ? (size_t)size : 0;
}

static hscm_status read_start(const hscm_result *start, hscm_scene *scene) {
    scene->count = start->count < scene->capacity ? start->count : scene->capacity;
    scene->flags = start->flags;
    scene->noise = start->noise;
    scene->misfit = 1; /* its own may have come from effects that it does not state */
    for (size_t i = 0; i < scene->count; i++) {
        const hscm_source *source = &start->sources[i];
        if (!(MATH(fabs)((real)source->angle) <= 90)) {
            return HSCM_ERROR_NOT_FINITE;
        }
        scene->paths[i] = (hscm_path){.angle = source->angle, .power = source->power};
    }
    return HSCM_OK;
}

hscm_status hscm_ml(const hscm_receiver *receiver, const float *means, const uint32_t *snapshots,
                    uint32_t sources, const hscm_result *start, hscm_result *result, void *work,
                    size_t size) {
    if (!receiver || !means || !snapshots || !result || !result->sources ||
        (start && start->count && !start->sources)) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_plan(&receiver->plan));
    if (result->capacity >= receiver->plan.antennas ||
        (sources > result->capacity && sources != HSCM_COUNT_SOURCES)) {
        return HSCM_ERROR_SOURCES;
    }
    const size_t needed = hscm_ml_size(&receiver->plan, result->capacity);
    HSCM_TRY(hscm_check_memory(work, size, needed ? needed : SIZE_MAX));
    const hscm_array array = {.plan = receiver->plan,
                              .spacing = receiver->spacing,
                              .weights = receiver->weights,
                              .gains = receiver->gains};
    hscm_scene scene = {.paths = work, .capacity = result->capacity};
    const size_t taken = result->capacity * sizeof(hscm_path);
    if (start) {
        HSCM_TRY(read_start(start, &scene));
    }
    const hscm_search search = {.paths = sources, .start = &scene};
    HSCM_TRY(hscm_run_search(&array, means, snapshots, &search, &scene, (char *)work + taken,
                             size - taken));
    for (size_t i = 0; i < scene.count; i++) {
        const hscm_path *path = &scene.paths[i];
        result->sources[i] = (hscm_source){path->angle, path->power, path->std};
    }
    result->count = scene.count;
    result->noise = scene.noise;
    result->misfit = scene.misfit;
    result->flags =
        (scene.flags & LINE_FLAGS) | (scene.flags & HSCM_CHAIN_PHASES ? HSCM_POOR_FIT : 0);
    result->flags &= sources == HSCM_COUNT_SOURCES ? LINE_FLAGS : ~HSCM_FULL;
    return HSCM_OK;
}
