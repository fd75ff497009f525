/* The request that reconstructs the covariance of a line or a panel. */
#include "stages.h"

static bool is_panel(const hil_state *state) {
    return state->array.panel.antennas.rows > 0;
}

static hscm_status transform_line(hil_state *state, bool toeplitz, void *covariance, void *work,
                                  size_t size) {
    const hscm_plan *plan = &state->array.plan;
    const void *means = state->means.start;
    if (state->fixed_means) {
        return (toeplitz ? hscm_toeplitz_q15 : hscm_diagonal_q15)(plan, means, &state->detail,
                                                                  covariance, work, size);
    }
    return (toeplitz ? hscm_toeplitz_f32 : hscm_diagonal_f32)(plan, means, covariance, work, size);
}

static hscm_status transform_panel(hil_state *state, bool toeplitz, void *covariance, void *work,
                                   size_t size) {
    const hscm_panel *panel = &state->array.panel;
    const void *means = state->means.start;
    if (state->fixed_means) {
        return (toeplitz ? hscm_panel_toeplitz_q15 : hscm_panel_diagonal_q15)(
            panel, means, &state->detail, covariance, work, size);
    }
    return (toeplitz ? hscm_panel_toeplitz_f32 : hscm_panel_diagonal_f32)(panel, means, covariance,
                                                                          work, size);
}

static uint32_t transform(hil_arena *memory, bool toeplitz, void *covariance) {
    hil_state *state = memory->state;
    const hscm_array *array = &state->array;
    const hscm_shape beams = array->panel.beams;
    if (is_panel(state) && (uint64_t)beams.rows * beams.columns != array->plan.beams) {
        return HIL_ERROR_REQUEST;
    }
    const size_t size = is_panel(state) ? hscm_panel_reconstruct_size(&array->panel)
                                        : hscm_reconstruct_size(&array->plan);
    void *work = hil_take(memory, size);
    if (memory->full) {
        return HIL_ERROR_FULL;
    }
    state->detail = state->means_exponent;
    hscm_status status;
    HIL_MEASURE(state, status,
                (is_panel(state) ? transform_panel : transform_line)(state, toeplitz, covariance,
                                                                     work, size));
    return status;
}

static uint32_t apply_operator(hil_arena *memory, uint32_t unknowns, uint32_t blocks,
                               float *matrix) {
    hil_state *state = memory->state;
    const hscm_plan *plan = &state->array.plan;
    const uint64_t rows = (uint64_t)unknowns * blocks;
    if (rows > state->loaded || !hil_has_input(state, 4, 2 * rows * plan->beams)) {
        return HIL_ERROR_REQUEST;
    }
    const hscm_operator map = {state->input.start, unknowns, blocks};
    const float *means = hil_float_means(memory);
    if (memory->full) {
        return HIL_ERROR_FULL;
    }
    hscm_status status;
    HIL_MEASURE(state, status, hscm_apply_operator_f32(plan, &map, means, matrix));
    return status;
}

static size_t complex_values(const hil_state *state, uint32_t method) {
    const size_t antennas = state->array.plan.antennas;
    const hscm_shape grid = state->array.panel.antennas;
    if (method != HIL_TOEPLITZ) {
        return antennas * antennas;
    }
    return is_panel(state) ? HSCM_PANEL_LAGS(grid.rows, (size_t)grid.columns) : antennas;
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
    hil_arena memory = hil_free_memory(state);
    const hil_words covariance = hil_take_words(&memory, 4, 2 * complex_values(state, method));
    const uint32_t status =
        method == HIL_OPERATOR
            ? apply_operator(&memory, arguments[1], arguments[2], covariance.start)
            : transform(&memory, method == HIL_TOEPLITZ, covariance.start);
    if (status == HSCM_OK) {
        state->output = state->covariance = covariance;
        state->covariance_exponent = state->detail;
        state->fixed_covariance = state->fixed_means && method != HIL_OPERATOR;
    }
    return status;
}
