/* The requests that find directions. Their results are read out as doubles. */
#include "stages.h"

typedef struct {
    double noise;
    double misfit;
    hscm_source sources[];
} found;

static found *take_found(hil_arena *memory, uint32_t capacity) {
    return hil_take(memory, sizeof(found) + (uint64_t)capacity * sizeof(hscm_source));
}

static void give_found(hil_state *state, found *output, const hscm_result *result) {
    output->noise = result->noise;
    output->misfit = result->misfit;
    state->output = (hil_words){output, 8, 2 + 3 * result->count};
    state->detail = (int32_t)result->flags;
}

uint32_t hil_subspace(hil_state *state, const uint32_t *arguments) {
    const uint32_t antennas = state->array.plan.antennas;
    const uint32_t sources = arguments[2];
    if (arguments[3] < HSCM_MUSIC || arguments[3] > HSCM_ESPRIT ||
        state->array.panel.antennas.rows > 1) {
        return HIL_ERROR_REQUEST;
    }
    if (!state->covariance.start) {
        return HIL_ERROR_ORDER;
    }
    hil_arena memory = hil_free_memory(state);
    const hscm_covariance covariance = {
        hil_as_float(&memory, state->covariance, state->fixed_covariance,
                     state->covariance_exponent),
        state->covariance.count == 2 * antennas ? HSCM_LAGS_F32 : HSCM_MATRIX_F32, antennas,
        hil_double(arguments)};
    const size_t size = hscm_subspace_size(covariance.layout, antennas, sources);
    found *output = take_found(&memory, sources);
    void *work = hil_take(&memory, size);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    hscm_result result = {.sources = output->sources, .capacity = sources};
    hscm_status status;
    HIL_MEASURE(
        state, status,
        hscm_subspace((hscm_method)arguments[3], &covariance, sources, &result, work, size));
    give_found(state, output, &result);
    return status;
}

/* Takes the rest of its memory, so that the stage's record has all of it. */
static uint32_t run_ml(hil_arena *memory, const hscm_receiver *receiver, uint32_t sources,
                       hscm_result *result) {
    hil_state *state = memory->state;
    const float *means = hil_float_means(memory);
    const size_t size = hscm_ml_size(&receiver->plan, result->capacity);
    void *work = hil_take(memory, size);
    if (memory->full) {
        return HIL_ERROR_FULL;
    }
    const hscm_result *start = result->count ? result : NULL;
    hscm_status status;
    HIL_MEASURE(state, status,
                hscm_ml(receiver, means, state->snapshots, sources, start, result, work, size));
    return status;
}

uint32_t hil_ml(hil_state *state, const uint32_t *arguments) {
    const hscm_plan plan = state->array.plan;
    const size_t weights = arguments[4] & HIL_WEIGHTS ? 2 * (size_t)plan.beams * plan.antennas : 0;
    const size_t gains = arguments[4] & HIL_GAINS ? 2 * (size_t)plan.antennas : 0;
    if (!state->means.start) {
        return HIL_ERROR_ORDER;
    }
    if (!hil_has_input(state, 4, weights + gains)) {
        return HIL_ERROR_REQUEST;
    }
    const float *tables = state->input.start;
    const hscm_receiver receiver = {plan, hil_double(arguments), weights ? tables : NULL,
                                    gains ? tables + weights : NULL};
    hil_arena memory = hil_free_memory(state);
    found *output = take_found(&memory, arguments[3]);
    if (!output) {
        return HIL_ERROR_FULL;
    }
    hscm_result result = {.sources = output->sources, .capacity = arguments[3]};
    const uint32_t status = run_ml(&memory, &receiver, arguments[2], &result);
    give_found(state, output, &result);
    return status;
}

/* ---- hscm_locate() ---- */

enum { ANGLE, ELEVATION, STD, ELEVATION_STD, POWER, SPREAD, DISTANCE, SIGNAL };

uint32_t hil_as_bits(double word) {
    return word >= 0 && word <= UINT32_MAX ? (uint32_t)word : 0;
}

void hil_read_scene(const double *words, hscm_scene *scene) {
    scene->noise = words[HIL_NOISE];
    scene->misfit = words[HIL_MISFIT];
    scene->flags = hil_as_bits(words[HIL_FLAGS]);
    scene->effects = hil_as_bits(words[HIL_EFFECTS]);
    for (size_t i = 0; i < scene->count; i++) {
        const double *path = words + HIL_SCENE_WORDS + i * HIL_PATH_WORDS;
        scene->paths[i] = (hscm_path){path[ANGLE],
                                      path[ELEVATION],
                                      path[STD],
                                      path[ELEVATION_STD],
                                      path[POWER],
                                      path[SPREAD],
                                      path[DISTANCE],
                                      hil_as_bits(path[SIGNAL]),
                                      0};
    }
}

void hil_write_path(const hscm_path *path, double *words) {
    words[ANGLE] = path->angle;
    words[ELEVATION] = path->elevation;
    words[STD] = path->std;
    words[ELEVATION_STD] = path->elevation_std;
    words[POWER] = path->power;
    words[SPREAD] = path->spread;
    words[DISTANCE] = path->distance;
    words[SIGNAL] = path->signal;
}

static void write_scene(const hscm_scene *scene, double *words) {
    words[HIL_NOISE] = scene->noise;
    words[HIL_MISFIT] = scene->misfit;
    words[HIL_FLAGS] = scene->flags;
    words[HIL_EFFECTS] = scene->effects;
    words[HIL_WORK] = scene->work;
    for (size_t i = 0; i < scene->count; i++) {
        hil_write_path(&scene->paths[i], words + HIL_SCENE_WORDS + i * HIL_PATH_WORDS);
    }
}

static uint32_t run_locate(hil_arena *memory, const hscm_search *search, hscm_scene *scene) {
    hil_state *state = memory->state;
    const float *means = hil_float_means(memory);
    const size_t size = hscm_locate_size(&state->array, scene->capacity);
    void *work = hil_take(memory, size);
    if (memory->full) {
        return HIL_ERROR_FULL;
    }
    hscm_status status;
    HIL_MEASURE(state, status,
                hscm_locate(&state->array, means, state->snapshots, search, scene, work, size));
    return status;
}

/* hscm_ml(), from a scene and to one. */
static uint32_t run_ml_on_scene(hil_arena *memory, uint32_t count, hscm_scene *scene) {
    const hscm_array *array = &memory->state->array;
    const hscm_receiver receiver = {array->plan, array->spacing, array->weights, array->gains};
    hscm_source *sources = hil_take(memory, (uint64_t)scene->capacity * sizeof *sources);
    if (!sources) {
        return HIL_ERROR_FULL;
    }
    hscm_path *paths = scene->paths;
    for (size_t i = 0; i < scene->count; i++) {
        sources[i] = (hscm_source){paths[i].angle, paths[i].power, paths[i].std};
    }
    hscm_result result = {sources,      scene->capacity, scene->count,
                          scene->flags, scene->noise,    scene->misfit};
    const uint32_t status = run_ml(memory, &receiver, count, &result);
    *scene = (hscm_scene){.paths = paths,
                          .count = result.count,
                          .flags = result.flags,
                          .noise = result.noise,
                          .misfit = result.misfit};
    for (size_t i = 0; i < result.count; i++) {
        paths[i] = (hscm_path){
            .angle = sources[i].angle, .power = sources[i].power, .std = sources[i].std};
    }
    return status;
}

uint32_t hil_locate(hil_state *state, const uint32_t *arguments) {
    const uint32_t call = arguments[0];
    const uint32_t capacity = arguments[2];
    const uint32_t starts = arguments[5];
    if (!state->means.start) {
        return HIL_ERROR_ORDER;
    }
    if (call > HIL_CALL_ML || capacity > HSCM_MAX_ANTENNAS || starts > capacity ||
        (starts && !hil_has_input(state, 8, HIL_SCENE_WORDS + starts * HIL_PATH_WORDS))) {
        return HIL_ERROR_REQUEST;
    }
    hil_arena memory = hil_free_memory(state);
    hil_words output = hil_take_words(&memory, 8, HIL_SCENE_WORDS + capacity * HIL_PATH_WORDS);
    state->memory = 0; /* a program would not need that copy */
    hscm_scene scene = {.paths = hil_take(&memory, capacity * sizeof(hscm_path)),
                        .capacity = capacity,
                        .count = starts};
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    if (starts) {
        hil_read_scene(state->input.start, &scene);
    }
    const hscm_search search = {.paths = arguments[1],
                                .options = arguments[3],
                                .budget = arguments[4],
                                .start = starts ? &scene : NULL};
    const uint32_t status = call == HIL_CALL_ML ? run_ml_on_scene(&memory, search.paths, &scene)
                                                : run_locate(&memory, &search, &scene);
    write_scene(&scene, output.start);
    output.count = HIL_SCENE_WORDS + scene.count * HIL_PATH_WORDS;
    state->output = output;
    state->detail = (int32_t)scene.flags;
    return status;
}
