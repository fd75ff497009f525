/* The public calls: checks, the start, the search and the report. */
#include "thresholds.h"
#include "workspace.h"

hscm_status hscm_check_search(const hscm_plan *plan, uint32_t capacity) {
    HSCM_TRY(hscm_check_sweep(plan->chains, plan->beams));
    if (plan->antennas == 0 || plan->antennas > HSCM_MAX_ANTENNAS) {
        return HSCM_ERROR_SIZE;
    }
    if (plan->chains > plan->antennas) {
        return HSCM_ERROR_DEPENDENT;
    }
    return capacity < plan->antennas ? HSCM_OK : HSCM_ERROR_SOURCES;
}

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

static void start_path(hscm_model *model, const hscm_path *earlier, real power, bool plain) {
    const hscm_geometry *geometry = model->geometry;
    const real angles[AXES] = {(real)earlier->angle * RADIANS_A_DEGREE,
                               (real)earlier->elevation * RADIANS_A_DEGREE};
    const size_t index = hscm_add_path(model, hscm_direction_at(geometry, angles[0], angles[1]));
    model_path *path = &model->paths[index];
    hscm_add_signal(model, index, power);
    path->curved = path->curved && (real)earlier->distance > geometry->radius &&
                   (real)earlier->distance <= REAL_MAX;
    path->curvature.value = path->curved ? 1 / (real)earlier->distance : 0;
    const real spread = plain ? 0 : (real)earlier->spread * RADIANS_A_DEGREE;
    for (size_t axis = 0; axis < geometry->axes && spread > 0; axis++) {
        if (geometry->aperture[axis] > geometry->spacing[axis]) {
            const real width = spread * hscm_coordinate_rate(geometry, angles, axis);
            hscm_set_width(model, path, axis,
                           real_max(width, FIRST_WIDTH / geometry->aperture[axis]));
        }
    }
}

/* The start may be in another unit, or from before a change of gain, so of its powers only the
 * ratios are used. Its echoes start as signals of their own, and are linked again. */
static void start_model(hscm_searcher *searcher, const hscm_scene *start) {
    hscm_model *model = &searcher->best;
    const real level = searcher->fit.likelihood.sweep.level;
    const size_t count = start->count < searcher->limit ? start->count : searcher->limit;
    double total = count ? start->noise : 0;
    for (size_t i = 0; i < count; i++) {
        total += start->paths[i].power;
    }
    const double scale = total > 0 && total <= DBL_MAX ? 1 / total : 0;
    const real noise = scale > 0 ? real_min((real)(start->noise * scale), 1) : 1;
    hscm_clear_model(model, level * (noise + LEAST_START_SHARE));
    const bool plain = searcher->options & HSCM_PLAIN;
    if (count && !plain) {
        model->effects = start->effects & HSCM_NEAR_FIELD;
    }
    for (size_t i = 0; i < count && hscm_has_room(searcher, model); i++) {
        const real share = real_min((real)(start->paths[i].power * scale), 1);
        start_path(model, &start->paths[i], level * (share + LEAST_START_SHARE), plain);
    }
}

static hscm_last_search last_search(const hscm_scene *start) {
    const uint32_t relearnt =
        HSCM_ECHOES | HSCM_UNSTEADY | HSCM_UNEQUAL_CHAINS | HSCM_UNEQUAL_ANTENNAS;
    const real misfit = start->count ? (real)start->misfit : 0;
    return (hscm_last_search){misfit, misfit > 0 && !start->flags && !(start->effects & relearnt)};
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
    hscm_geometry geometry;
    hscm_network network;
    hscm_searcher searcher = {.geometry = &geometry,
                              .counting = search->paths == HSCM_COUNT_SOURCES,
                              .options = search->options,
                              .bandwidth = (real)array->bandwidth};
    searcher.limit = searcher.counting ? scene->capacity : search->paths;
    if (searcher.limit > scene->capacity) {
        return HSCM_ERROR_SOURCES;
    }
    if (search->options & ~(HSCM_FAINT_ECHOES | HSCM_PLAIN) ||
        !(searcher.bandwidth >= 0 && searcher.bandwidth <= 2)) {
        return HSCM_ERROR_OPTION;
    }
    HSCM_TRY(check_start(start));
    HSCM_TRY(hscm_geometry_init(&geometry, array));
    HSCM_TRY(hscm_network_init(&network, &geometry, array));
    if (!hscm_lay_out_searcher(&searcher, &network, scene->capacity, work, size)) {
        return HSCM_ERROR_MEMORY;
    }
    hscm_likelihood *likelihood = &searcher.fit.likelihood;
    likelihood->budget = search->budget ? 1000 * (uint64_t)search->budget : UINT64_MAX;
    likelihood->sweep.means = means;
    likelihood->sweep.snapshots = snapshots;
    HSCM_TRY(hscm_prepare_sweep(&likelihood->sweep));
    while (likelihood->sweep.chain_powers[searcher.room.reference_chain] == 0) {
        searcher.room.reference_chain++;
    }
    searcher.threshold = 2 * MATH(log)(NOISE_ODDS * (real)geometry.antennas);

    start_model(&searcher, start);
    if (!hscm_polish(&searcher, &searcher.best)) { /* a start that the data rule out altogether */
        likelihood->budget += search->budget ? likelihood->spent : 0;
        likelihood->refused = false;
        hscm_clear_model(&searcher.best, likelihood->sweep.level);
        if (!hscm_polish(&searcher, &searcher.best)) {
            return HSCM_ERROR_NOT_FINITE;
        }
    }
    hscm_search_scene(&searcher, last_search(start));
    hscm_report(&searcher, scene);
    return HSCM_OK;
}
