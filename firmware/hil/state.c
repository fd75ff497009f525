#include "state.h"

#include <string.h>

static uint64_t padded(uint64_t bytes) {
    return (bytes + 7) / 8 * 8;
}

static uint64_t size_of(hil_words words) {
    return (uint64_t)words.width * words.count;
}

hil_arena hil_free_memory(hil_state *state) {
    const uint64_t results = padded(size_of(state->means)) + padded(size_of(state->covariance));
    return (hil_arena){state, state->kept + results, false};
}

void *hil_take(hil_arena *memory, uint64_t bytes) {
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

hil_words hil_take_words(hil_arena *memory, uint32_t width, size_t count) {
    return (hil_words){hil_take(memory, (uint64_t)width * count), width, (uint32_t)count};
}

void *hil_keep(hil_state *state, uint64_t bytes) {
    state->means = state->covariance = (hil_words){0};
    hil_arena memory = hil_free_memory(state);
    void *start = hil_take(&memory, bytes);
    state->kept = start ? (size_t)memory.next : state->kept;
    return start;
}

const float *hil_as_float(hil_arena *memory, hil_words words, bool fixed, int32_t exponent) {
    if (!fixed) {
        return words.start;
    }
    float *values = hil_take(memory, size_of(words));
    return hscm_to_float(words.start, exponent, words.count, values) == HSCM_OK ? values : NULL;
}

const float *hil_float_means(hil_arena *memory) {
    const hil_state *state = memory->state;
    return hil_as_float(memory, state->means, state->fixed_means, state->means_exponent);
}

bool hil_is_fixed(const hil_state *state) {
    return state->stream.correlator.arithmetic == HSCM_Q15;
}

bool hil_has_input(const hil_state *state, uint32_t width, uint64_t count) {
    return count == 0 || (state->input.width == width && count <= state->loaded);
}

double hil_double(const uint32_t *halves) {
    const uint64_t bits = (uint64_t)halves[1] << 32 | halves[0];
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
