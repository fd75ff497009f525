/* The requests that describe a sweep and its array, and make room for an input. */
#include <string.h>

#include "stages.h"

uint32_t hil_setup(hil_state *state, const uint32_t *arguments) {
    *state = (hil_state){.board = state->board};
    const hscm_plan plan = {arguments[1], arguments[2], arguments[3]};
    const char *backend = hscm_backend_name(arguments[4]);
    if ((arguments[0] != HSCM_Q15 && arguments[0] != HSCM_F32) || !backend) {
        return HIL_ERROR_REQUEST;
    }
    const hscm_arithmetic arithmetic = (hscm_arithmetic)arguments[0];
    const size_t size = hscm_correlator_size(arithmetic, plan.chains, plan.beams);
    if (size == 0 || plan.antennas < plan.chains || plan.antennas > HSCM_MAX_ANTENNAS) {
        return HIL_ERROR_REQUEST;
    }
    void *sums = hil_keep(state, size);
    if (!sums) {
        return HIL_ERROR_FULL;
    }
    hscm_correlator *correlator = &state->stream.correlator;
    state->array.plan = plan;
    state->memory += (uint32_t)sizeof *correlator;
    hscm_status status;
    HIL_MEASURE(state, status,
                hscm_correlator_init(correlator, arithmetic, plan.chains, plan.beams, sums, size));
    return status != HSCM_OK ? status : hscm_select_backend(correlator, backend);
}

/* The input ends where the memory does, so that a kernel which reads past it can be caught. */
uint32_t hil_reserve(hil_state *state, const uint32_t *arguments) {
    const uint32_t width = arguments[0];
    const uint64_t size = (uint64_t)width * arguments[1];
    const size_t end = state->board->memory_size / 8 * 8;
    state->input = (hil_words){0};
    state->loaded = 0;
    if (width != 1 && width != 2 && width != 4 && width != 8) {
        return HIL_ERROR_REQUEST;
    }
    if (hil_free_memory(state).next + size > end) {
        return HIL_ERROR_FULL;
    }
    char *start = (char *)state->board->memory + (end - (size_t)size);
    state->input = (hil_words){start, width, arguments[1]};
    return HSCM_OK;
}

static bool describes(const hscm_panel *panel, const hscm_plan *plan, uint32_t ports) {
    const uint64_t places = (uint64_t)panel->antennas.rows * panel->antennas.columns;
    const uint64_t subarray = (uint64_t)panel->subarray.rows * panel->subarray.columns;
    return places == plan->antennas / ports && subarray <= places &&
           subarray * plan->chains == plan->antennas;
}

/* The tables move out of the input, which the samples will replace. */
uint32_t hil_array(hil_state *state, const uint32_t *arguments) {
    const hscm_plan plan = state->array.plan;
    if (plan.antennas == 0 || state->tracking.array) {
        return HIL_ERROR_ORDER;
    }
    hscm_array array = {
        .plan = plan,
        .spacing = hil_double(arguments),
        .row_spacing = hil_double(arguments + 2),
        .azimuths = {hil_double(arguments + 4), hil_double(arguments + 6)},
        .elevations = {hil_double(arguments + 8), hil_double(arguments + 10)},
        .bandwidth = hil_double(arguments + 12),
        .panel = {{arguments[14], arguments[15]},
                  {arguments[16], arguments[17]},
                  {arguments[18], arguments[19]}},
    };
    const uint32_t present = arguments[20];
    array.polarizations = present & HIL_TWO_PORTS ? 2 : 1;
    const uint64_t antennas = plan.antennas;
    const uint64_t places = antennas / array.polarizations;
    const uint64_t weights = present & HIL_WEIGHTS ? 2 * antennas * plan.beams : 0;
    const uint64_t gains = present & HIL_GAINS ? 2 * antennas : 0;
    const uint64_t positions = present & HIL_POSITIONS ? 3 * places : 0;
    const uint64_t network = present & HIL_NETWORK ? 2 * places * plan.beams * plan.chains : 0;
    const uint64_t count = weights + gains + positions + network;
    if (!hil_has_input(state, 4, count) ||
        (array.panel.antennas.rows && !describes(&array.panel, &plan, array.polarizations))) {
        return HIL_ERROR_REQUEST;
    }
    float *tables = hil_keep(state, count * sizeof *tables);
    if (!tables) {
        return HIL_ERROR_FULL;
    }
    if (count) {
        memcpy(tables, state->input.start, (size_t)count * sizeof *tables);
    }
    array.weights = weights ? tables : NULL;
    array.gains = gains ? tables + weights : NULL;
    array.positions = positions ? tables + weights + gains : NULL;
    array.network = network ? tables + weights + gains + positions : NULL;
    state->array = array;
    return HSCM_OK;
}
