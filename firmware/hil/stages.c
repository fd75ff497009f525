#include "stages.h"

#include <string.h>

#define MEASURE(state, status, call)                                                               \
    do {                                                                                           \
        hil_start_meter((state)->board);                                                           \
        (status) = (call);                                                                         \
        (state)->cost = hil_stop_meter((state)->board);                                            \
    } while (0)

/* Hands out the memory between what is kept and the input. */
typedef struct {
    hil_state *state;
    uint64_t next;
    bool full;
} arena;

static uint64_t padded(uint64_t bytes) {
    return (bytes + 7) / 8 * 8;
}

static uint64_t size_of(hil_words words) {
    return (uint64_t)words.width * words.count;
}

static arena free_memory(hil_state *state) {
    const uint64_t kept = padded(size_of(state->means)) + padded(size_of(state->covariance));
    return (arena){state, state->sweep_end + kept, false};
}

static void *take(arena *memory, uint64_t bytes) {
    hil_state *state = memory->state;
    const uint64_t start = memory->next;
    memory->next += padded(bytes);
    memory->full |= memory->next + size_of(state->input) > state->board->memory_size / 8 * 8;
    state->memory += (uint32_t)bytes;
    if (memory->full) {
        return NULL;
    }
    /* A stage that writes nothing must not pass on what an earlier run left here. */
    return memset((char *)state->board->memory + (size_t)start, 0xa5, (size_t)bytes);
}

static hil_words take_words(arena *memory, uint32_t width, size_t count) {
    return (hil_words){take(memory, (uint64_t)width * count), width, (uint32_t)count};
}

static bool is_fixed(const hil_state *state) {
    return state->correlator.arithmetic == HSCM_Q15;
}

static bool has_input(const hil_state *state, uint32_t width, uint64_t count) {
    return count == 0 || (state->input.width == width && count <= state->loaded);
}

/* Returns the words as float, converting them if they are block floating point. */
static const float *as_float(arena *memory, hil_words words, bool fixed, int32_t exponent) {
    if (!fixed) {
        return words.start;
    }
    float *values = take(memory, size_of(words));
    return hscm_to_float(words.start, exponent, words.count, values) == HSCM_OK ? values : NULL;
}

uint32_t hil_setup(hil_state *state, const uint32_t *arguments) {
    *state = (hil_state){.board = state->board};
    const hscm_plan plan = {arguments[1], arguments[2], arguments[3]};
    const char *backend = hscm_backend_name(arguments[4]);
    if ((arguments[0] != HSCM_Q15 && arguments[0] != HSCM_F32) || !backend ||
        hscm_reconstruct_size(&plan) == 0) {
        return HIL_ERROR_REQUEST;
    }
    const hscm_arithmetic arithmetic = (hscm_arithmetic)arguments[0];
    const size_t size = hscm_correlator_size(arithmetic, plan.chains, plan.beams);
    arena memory = free_memory(state);
    void *sums = take(&memory, size);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    state->plan = plan;
    state->sweep_end = (size_t)memory.next;
    state->memory += (uint32_t)sizeof state->correlator;
    hscm_status status;
    MEASURE(
        state, status,
        hscm_correlator_init(&state->correlator, arithmetic, plan.chains, plan.beams, sums, size));
    return status != HSCM_OK ? status : hscm_select_backend(&state->correlator, backend);
}

/* The input ends where the memory does, so that a kernel which reads past it can be caught. */
uint32_t hil_reserve(hil_state *state, const uint32_t *arguments) {
    const hil_words input = {NULL, arguments[0], arguments[1]};
    const size_t end = state->board->memory_size / 8 * 8;
    state->input = (hil_words){0};
    state->loaded = 0;
    if (input.width != 2 && input.width != 4) {
        return HIL_ERROR_REQUEST;
    }
    if (free_memory(state).next + size_of(input) > end) {
        return HIL_ERROR_FULL;
    }
    state->input = input;
    state->input.start = (char *)state->board->memory + (end - (size_t)size_of(input));
    return HSCM_OK;
}

uint32_t hil_accumulate(hil_state *state, const uint32_t *arguments) {
    hscm_correlator *correlator = &state->correlator;
    const uint32_t beam = arguments[0];
    const uint32_t snapshots = arguments[1];
    const uint32_t chain_stride = arguments[2];
    const uint32_t snapshot_stride = arguments[3];
    if (!correlator->sums) {
        return HIL_ERROR_ORDER;
    }
    const uint64_t last = (uint64_t)(correlator->chains - 1) * chain_stride +
                          (uint64_t)(snapshots - 1) * snapshot_stride;
    if (snapshots > state->loaded ||
        (snapshots > 0 &&
         (last >= state->loaded || !has_input(state, is_fixed(state) ? 2 : 4, 2 * last + 2)))) {
        return HIL_ERROR_REQUEST;
    }
    const void *samples = state->input.start;
    hscm_status status;
    MEASURE(state, status,
            is_fixed(state) ? hscm_accumulate_q15(correlator, beam, samples, snapshots,
                                                  chain_stride, snapshot_stride)
                            : hscm_accumulate_f32(correlator, beam, samples, snapshots,
                                                  chain_stride, snapshot_stride));
    const size_t values = HSCM_VALUES(correlator->chains, correlator->beams);
    state->output = (hil_words){correlator->sums, 8, (uint32_t)values};
    state->means = state->covariance = (hil_words){0};
    return status;
}

uint32_t hil_means(hil_state *state, const uint32_t *arguments) {
    (void)arguments;
    const hscm_correlator *correlator = &state->correlator;
    if (!correlator->sums) {
        return HIL_ERROR_ORDER;
    }
    state->means = state->covariance = (hil_words){0};
    arena memory = free_memory(state);
    const hil_words means =
        take_words(&memory, 4, HSCM_VALUES(correlator->chains, correlator->beams));
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    hscm_status status;
    MEASURE(state, status,
            is_fixed(state) ? hscm_means_q15(correlator, means.start, &state->detail)
                            : hscm_means_f32(correlator, means.start));
    if (status == HSCM_OK) {
        state->output = state->means = means;
        state->means_exponent = state->detail;
    }
    return status;
}

static uint32_t transform(arena *memory, bool toeplitz, void *covariance) {
    hil_state *state = memory->state;
    const hscm_plan *plan = &state->plan;
    const size_t size = hscm_reconstruct_size(plan);
    void *work = take(memory, size);
    if (memory->full) {
        return HIL_ERROR_FULL;
    }
    const void *means = state->means.start;
    state->detail = state->means_exponent;
    hscm_status status;
    MEASURE(state, status,
            is_fixed(state) ? (toeplitz ? hscm_toeplitz_q15 : hscm_diagonal_q15)(
                                  plan, means, &state->detail, covariance, work, size)
                            : (toeplitz ? hscm_toeplitz_f32
                                        : hscm_diagonal_f32)(plan, means, covariance, work, size));
    return status;
}

static uint32_t apply_operator(arena *memory, uint32_t unknowns, uint32_t blocks, float *matrix) {
    hil_state *state = memory->state;
    const uint64_t rows = (uint64_t)unknowns * blocks;
    if (rows > state->loaded || !has_input(state, 4, 2 * rows * state->plan.beams)) {
        return HIL_ERROR_REQUEST;
    }
    const hscm_operator map = {state->input.start, unknowns, blocks};
    const float *means = as_float(memory, state->means, is_fixed(state), state->means_exponent);
    if (memory->full) {
        return HIL_ERROR_FULL;
    }
    hscm_status status;
    MEASURE(state, status, hscm_apply_operator_f32(&state->plan, &map, means, matrix));
    return status;
}

uint32_t hil_reconstruct(hil_state *state, const uint32_t *arguments) {
    const uint32_t method = arguments[0];
    if (method != HIL_DIAGONAL && method != HIL_TOEPLITZ && method != HIL_OPERATOR) {
        return HIL_ERROR_REQUEST;
    }
    if (!state->means.start) {
        return HIL_ERROR_ORDER;
    }
    state->covariance = (hil_words){0};
    arena memory = free_memory(state);
    const size_t antennas = state->plan.antennas;
    const hil_words covariance =
        take_words(&memory, 4, 2 * antennas * (method == HIL_TOEPLITZ ? 1 : antennas));
    const uint32_t status =
        method == HIL_OPERATOR
            ? apply_operator(&memory, arguments[1], arguments[2], covariance.start)
            : transform(&memory, method == HIL_TOEPLITZ, covariance.start);
    if (status == HSCM_OK) {
        state->output = state->covariance = covariance;
        state->covariance_exponent = state->detail;
        state->fixed_covariance = is_fixed(state) && method != HIL_OPERATOR;
    }
    return status;
}

static double get_double(const uint32_t *halves) {
    const uint64_t bits = (uint64_t)halves[1] << 32 | halves[0];
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Read out as doubles. */
typedef struct {
    double noise;
    double misfit;
    hscm_source sources[];
} found;

static found *take_found(arena *memory, uint32_t capacity) {
    return take(memory, sizeof(found) + (uint64_t)capacity * sizeof(hscm_source));
}

static void give_found(hil_state *state, found *output, const hscm_result *result) {
    output->noise = result->noise;
    output->misfit = result->misfit;
    state->output = (hil_words){output, 8, 2 + 3 * result->count};
    state->detail = (int32_t)result->flags;
}

uint32_t hil_subspace(hil_state *state, const uint32_t *arguments) {
    const uint32_t antennas = state->plan.antennas;
    const uint32_t sources = arguments[2];
    if (arguments[3] < HSCM_MUSIC || arguments[3] > HSCM_ESPRIT) {
        return HIL_ERROR_REQUEST;
    }
    if (!state->covariance.start) {
        return HIL_ERROR_ORDER;
    }
    arena memory = free_memory(state);
    const hscm_covariance covariance = {
        as_float(&memory, state->covariance, state->fixed_covariance, state->covariance_exponent),
        state->covariance.count == 2 * antennas ? HSCM_LAGS_F32 : HSCM_MATRIX_F32, antennas,
        get_double(arguments)};
    const size_t size = hscm_subspace_size(covariance.layout, antennas, sources);
    found *output = take_found(&memory, sources);
    void *work = take(&memory, size);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    hscm_result result = {.sources = output->sources, .capacity = sources};
    hscm_status status;
    MEASURE(state, status,
            hscm_subspace((hscm_method)arguments[3], &covariance, sources, &result, work, size));
    give_found(state, output, &result);
    return status;
}

uint32_t hil_ml(hil_state *state, const uint32_t *arguments) {
    const hscm_plan plan = state->plan;
    const uint32_t capacity = arguments[3];
    const size_t weights = arguments[4] & HIL_WEIGHTS ? 2 * (size_t)plan.beams * plan.antennas : 0;
    const size_t gains = arguments[4] & HIL_GAINS ? 2 * (size_t)plan.antennas : 0;
    if (!state->means.start) {
        return HIL_ERROR_ORDER;
    }
    if (!has_input(state, 4, weights + gains)) {
        return HIL_ERROR_REQUEST;
    }
    const float *tables = state->input.start;
    const hscm_receiver receiver = {plan, get_double(arguments), weights ? tables : NULL,
                                    gains ? tables + weights : NULL};
    arena memory = free_memory(state);
    const float *means = as_float(&memory, state->means, is_fixed(state), state->means_exponent);
    const size_t size = hscm_ml_size(&plan, capacity);
    found *output = take_found(&memory, capacity);
    void *work = take(&memory, size);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    hscm_result result = {.sources = output->sources, .capacity = capacity};
    hscm_status status;
    MEASURE(state, status,
            hscm_ml(&receiver, means, state->correlator.snapshots, arguments[2], NULL, &result,
                    work, size));
    give_found(state, output, &result);
    return status;
}
