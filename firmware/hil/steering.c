/* The request that steers a data beam, or makes its combiner from measured means. */
#include "stages.h"

enum { PATHS, USERS, PHASE_BITS, BUDGET, CONJUGATE, STARTED, SNAPSHOTS };

/* The input holds doubles alone. These two read on in it, into memory of the library's types. */
static float *take_floats(hil_arena *memory, const double **words, size_t count, size_t given) {
    float *values = hil_take(memory, (uint64_t)count * sizeof *values);
    for (size_t i = 0; values && i < given; i++) {
        values[i] = (float)*(*words)++;
    }
    return values;
}

static void take_users(hil_arena *memory, const double **words, hscm_service *service) {
    const size_t chains = service->array->plan.chains;
    uint32_t *serve = hil_take(memory, service->users * sizeof *serve);
    uint16_t *order = hil_take(memory, chains * sizeof *order);
    for (size_t i = 0; order && i < service->users; i++) {
        serve[i] = hil_as_bits(*(*words)++);
    }
    for (size_t i = 0; order && i < chains; i++) {
        order[i] = (uint16_t)hil_as_bits(*(*words)++);
    }
    service->serve = serve;
    service->chain_order = order;
}

uint32_t hil_steer(hil_state *state, const uint32_t *arguments) {
    const hscm_plan plan = state->array.plan;
    const size_t paths = arguments[PATHS];
    const size_t users = arguments[USERS];
    const uint32_t snapshots = arguments[SNAPSHOTS];
    const size_t ports = state->array.polarizations == 2 ? 2 : 1;
    const size_t weights =
        2 * (size_t)plan.antennas * (state->array.network ? plan.chains / ports : 1);
    const size_t balances = ports == 2 ? paths : 0;
    const size_t started = arguments[STARTED] || snapshots ? weights : 0;
    const size_t values = snapshots ? HSCM_VALUES(plan.chains, 1) : 0;
    const size_t scene_words = HIL_SCENE_WORDS + paths * HIL_PATH_WORDS;
    if (plan.antennas == 0) {
        return HIL_ERROR_ORDER;
    }
    if (paths > HSCM_MAX_ANTENNAS || users > HSCM_MAX_ANTENNAS ||
        !hil_has_input(state, 8, scene_words + users + plan.chains + started + values + balances)) {
        return HIL_ERROR_REQUEST;
    }
    hil_arena memory = hil_free_memory(state);
    const double *words = (const double *)state->input.start + scene_words;
    hscm_scene scene = {.paths = hil_take(&memory, paths * sizeof(hscm_path)),
                        .count = arguments[PATHS]};
    hscm_service service = {.array = &state->array,
                            .scene = &scene,
                            .users = arguments[USERS],
                            .phase_bits = arguments[PHASE_BITS],
                            .budget = arguments[BUDGET],
                            .conjugate = arguments[CONJUGATE]};
    take_users(&memory, &words, &service);
    const size_t count = weights + users * (2 * (size_t)plan.chains + 1);
    float *output = take_floats(&memory, &words, count, started);
    const float *means = take_floats(&memory, &words, values, values);
    const size_t size = hscm_steer_size(&state->array, scene.count);
    void *work = hil_take(&memory, size);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    hil_read_scene(state->input.start, &scene);
    for (size_t i = 0; i < balances; i++) {
        scene.paths[i].port_balance = (float)words[i];
    }
    service.start = started ? output : NULL;
    hscm_beam beam = {
        .weights = output, .combiner = output + weights, .sinr_db = output + count - users};
    hscm_status status;
    HIL_MEASURE(state, status,
                snapshots ? hscm_combine(&service, means, snapshots, &beam, work, size)
                          : hscm_steer(&service, &beam, work, size));
    state->output = (hil_words){output, 4, (uint32_t)count};
    state->detail = (int32_t)beam.flags;
    return status;
}
