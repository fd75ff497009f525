/* The requests that correlate samples: plain ones, or those of a converter's format. */
#include <string.h>

#include "stages.h"

static void give_sums(hil_state *state) {
    const hscm_correlator *correlator = &state->stream.correlator;
    const size_t values = HSCM_VALUES(correlator->chains, correlator->beams);
    state->output = (hil_words){correlator->sums, 8, (uint32_t)values};
}

uint32_t hil_accumulate(hil_state *state, const uint32_t *arguments) {
    hscm_correlator *correlator = &state->stream.correlator;
    const uint32_t beam = arguments[0];
    const uint32_t snapshots = arguments[1];
    const uint32_t chain_stride = arguments[2];
    const uint32_t snapshot_stride = arguments[3];
    if (!correlator->sums || state->stream.totals) {
        return HIL_ERROR_ORDER;
    }
    const uint64_t last = (uint64_t)(correlator->chains - 1) * chain_stride +
                          (uint64_t)(snapshots - 1) * snapshot_stride;
    const uint32_t width = hil_is_fixed(state) ? 2 : 4;
    if (snapshots > state->loaded ||
        (snapshots > 0 && (last >= state->loaded || !hil_has_input(state, width, 2 * last + 2)))) {
        return HIL_ERROR_REQUEST;
    }
    const void *samples = state->input.start;
    hscm_status status;
    HIL_MEASURE(state, status,
                hil_is_fixed(state) ? hscm_accumulate_q15(correlator, beam, samples, snapshots,
                                                          chain_stride, snapshot_stride)
                                    : hscm_accumulate_f32(correlator, beam, samples, snapshots,
                                                          chain_stride, snapshot_stride));
    state->means = state->covariance = (hil_words){0};
    give_sums(state);
    return status;
}

/* The first format replaces the correlator with an empty stream. */
uint32_t hil_format(hil_state *state, const uint32_t *arguments) {
    const hscm_format format = {arguments[0], arguments[1], arguments[2], arguments[3],
                                arguments[4]};
    const hscm_correlator plain = state->stream.correlator;
    if (!plain.sums) {
        return HIL_ERROR_ORDER;
    }
    if (state->stream.totals) {
        return hscm_stream_set_format(&state->stream, &format);
    }
    const hscm_arithmetic arithmetic = (hscm_arithmetic)plain.arithmetic;
    const size_t size = hscm_stream_size(arithmetic, plain.chains, plain.beams);
    void *memory = hil_keep(state, size);
    if (!memory) {
        return HIL_ERROR_FULL;
    }
    state->memory += (uint32_t)sizeof state->stream;
    const hscm_status status = hscm_stream_init(&state->stream, arithmetic, plain.chains,
                                                plain.beams, &format, memory, size);
    return status != HSCM_OK
               ? status
               : hscm_select_backend(&state->stream.correlator, hscm_backend_name(plain.backend));
}

/* The bytes from a block's first value to the end of its last; or of one pointer's values. */
static uint64_t extent(const hscm_format *format, uint64_t width, uint64_t chains,
                       uint64_t snapshots) {
    const bool split = format->flags & HSCM_SPLIT_IQ;
    const uint64_t sample = split ? width : 2 * width;
    const bool planar = format->layout == HSCM_PLANAR;
    const uint64_t runs = planar ? (split ? 2 : 1) * chains : snapshots;
    const uint64_t run = planar                               ? snapshots * sample
                         : format->layout == HSCM_INTERLEAVED ? 2 * width * chains
                                                              : sample;
    return (runs - 1) * (format->stride ? format->stride : run) + run;
}

const void *hil_as_block(hil_arena *memory, const hscm_format *format, uint32_t snapshots) {
    const hil_state *state = memory->state;
    const uint32_t chains = state->array.plan.chains;
    const uint32_t width = hil_is_fixed(state) ? 2 : 4;
    const bool pointed = format->layout == HSCM_POINTERS;
    const size_t parts = !pointed ? 1 : format->flags & HSCM_SPLIT_IQ ? 2 * chains : chains;
    const size_t bytes = (size_t)state->loaded * state->input.width;
    if (state->loaded < state->input.count || bytes % (parts * width) || snapshots == 0 ||
        snapshots > bytes || extent(format, width, chains, snapshots) > bytes / parts) {
        return NULL;
    }
    if (!pointed) {
        return state->input.start;
    }
    const void **pointers = hil_take(memory, parts * sizeof *pointers);
    for (size_t part = 0; pointers && part < parts; part++) {
        pointers[part] = (const char *)state->input.start + part * (bytes / parts);
    }
    return pointers;
}

uint32_t hil_add(hil_state *state, const uint32_t *arguments) {
    hscm_stream *stream = &state->stream;
    if (!stream->totals) {
        return HIL_ERROR_ORDER;
    }
    state->means = state->covariance = (hil_words){0};
    hil_arena memory = hil_free_memory(state);
    const void *block = hil_as_block(&memory, &stream->format, arguments[1]);
    if (!block) {
        return memory.full ? HIL_ERROR_FULL : HIL_ERROR_REQUEST;
    }
    hscm_status status;
    HIL_MEASURE(state, status,
                (hil_is_fixed(state) ? hscm_stream_add_q15 : hscm_stream_add_f32)(
                    stream, arguments[0], block, arguments[1], arguments[2]));
    give_sums(state);
    return status;
}

static hscm_status write_means(const hscm_stream *stream, void *means, int32_t *exponent) {
    const hscm_correlator *correlator = &stream->correlator;
    if (correlator->arithmetic == HSCM_Q15) {
        return stream->totals ? hscm_stream_means_q15(stream, means, exponent)
                              : hscm_means_q15(correlator, means, exponent);
    }
    return stream->totals ? hscm_stream_means_f32(stream, means)
                          : hscm_means_f32(correlator, means);
}

uint32_t hil_means(hil_state *state, const uint32_t *arguments) {
    (void)arguments;
    const hscm_correlator *correlator = &state->stream.correlator;
    if (!correlator->sums) {
        return HIL_ERROR_ORDER;
    }
    state->means = state->covariance = (hil_words){0};
    hil_arena memory = hil_free_memory(state);
    const hil_words means =
        hil_take_words(&memory, 4, HSCM_VALUES(correlator->chains, correlator->beams));
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    hscm_status status;
    HIL_MEASURE(state, status, write_means(&state->stream, means.start, &state->detail));
    if (status == HSCM_OK) {
        state->output = state->means = means;
        state->means_exponent = state->detail;
        state->fixed_means = hil_is_fixed(state);
        state->snapshots = correlator->snapshots;
    }
    return status;
}

/* The input holds another correlator's means, in float, and then each beam's snapshots. */
uint32_t hil_give(hil_state *state, const uint32_t *arguments) {
    (void)arguments;
    const hscm_plan plan = state->array.plan;
    const size_t values = HSCM_VALUES(plan.chains, plan.beams);
    if (values == 0) {
        return HIL_ERROR_ORDER;
    }
    if (!hil_has_input(state, 4, values + plan.beams)) {
        return HIL_ERROR_REQUEST;
    }
    state->means = state->covariance = (hil_words){0};
    hil_arena memory = hil_free_memory(state);
    const hil_words means = hil_take_words(&memory, 4, values + plan.beams);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    memcpy(means.start, state->input.start, (size_t)means.width * means.count);
    state->means = means;
    state->output = (hil_words){means.start, 4, (uint32_t)values};
    state->fixed_means = false;
    state->snapshots = (const uint32_t *)means.start + values;
    return HSCM_OK;
}
