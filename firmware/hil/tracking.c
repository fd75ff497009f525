/* The requests that drive a tracker. */
#include <string.h>

#include "stages.h"

/* Tracks on the wire: a scene's first doubles and the sweep's number; then for each track, those of
 * its path and these. */
enum { SWEEP = HIL_SCENE_WORDS, HEAD_WORDS };
enum { RATE = HIL_PATH_WORDS, ELEVATION_RATE, ID, MISSED, TRACK_WORDS };

uint32_t hil_learn(hil_state *state, const uint32_t *arguments) {
    state->learning = true;
    state->known = (hscm_known_source){hil_double(arguments), hil_double(arguments + 2)};
    state->has_known = arguments[4];
    return HSCM_OK;
}

uint32_t hil_learnt(hil_state *state, const uint32_t *arguments) {
    (void)arguments;
    if (!state->tracking.array) {
        return HIL_ERROR_ORDER;
    }
    hil_arena memory = hil_free_memory(state);
    const size_t parts = 2 * (size_t)state->array.plan.antennas;
    const hil_words output = hil_take_words(&memory, 4, parts + 1);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    double std = 0;
    hscm_status status;
    HIL_MEASURE(state, status, hscm_tracker_gains(&state->tracker, output.start, &std));
    ((float *)output.start)[parts] = (float)std;
    state->output = status == HSCM_OK ? output : state->output;
    return status;
}

/* The chain order, if there is one, moves out of the input. */
uint32_t hil_track(hil_state *state, const uint32_t *arguments) {
    const size_t ordered = arguments[6] ? state->array.plan.chains : 0;
    if (state->array.plan.antennas == 0) {
        return HIL_ERROR_ORDER;
    }
    if (!hil_has_input(state, 2, ordered)) {
        return HIL_ERROR_REQUEST;
    }
    uint16_t *order = hil_keep(state, ordered * sizeof *order);
    const hscm_tracker_setup setup = {
        .array = &state->array,
        .arithmetic = (hscm_arithmetic)state->stream.correlator.arithmetic,
        .capacity = arguments[0],
        .snapshots = arguments[1],
        .settle = arguments[2],
        .budget = arguments[3],
        .options = arguments[4],
        .conjugate = arguments[5],
        .chain_order = ordered ? order : NULL,
        .format = {arguments[7], arguments[8], arguments[9], arguments[10], arguments[11]},
        .learn = state->learning,
        .known = state->has_known ? &state->known : NULL,
    };
    const size_t size = hscm_tracker_size(&setup);
    void *memory = hil_keep(state, size);
    if (!order || !memory) {
        return HIL_ERROR_FULL;
    }
    if (ordered) {
        memcpy(order, state->input.start, ordered * sizeof *order);
    }
    state->memory += (uint32_t)sizeof state->tracker;
    hscm_status status;
    HIL_MEASURE(state, status, hscm_tracker_init(&state->tracker, &setup, memory, size));
    state->tracking = status == HSCM_OK ? setup : (hscm_tracker_setup){0};
    return status;
}

uint32_t hil_feed(hil_state *state, const uint32_t *arguments) {
    if (!state->tracking.array) {
        return HIL_ERROR_ORDER;
    }
    hil_arena memory = hil_free_memory(state);
    const void *block = hil_as_block(&memory, &state->tracking.format, arguments[1]);
    if (!block) {
        return memory.full ? HIL_ERROR_FULL : HIL_ERROR_REQUEST;
    }
    hscm_status status;
    HIL_MEASURE(state, status,
                hscm_tracker_feed(&state->tracker, arguments[0], block, arguments[1]));
    state->detail = (int32_t)state->tracker.next_beam;
    return status;
}

static void write_tracks(const hscm_tracks *tracks, double *words) {
    words[HIL_NOISE] = tracks->noise;
    words[HIL_MISFIT] = tracks->misfit;
    words[HIL_FLAGS] = tracks->flags;
    words[HIL_EFFECTS] = tracks->effects;
    words[HIL_WORK] = tracks->work;
    words[SWEEP] = tracks->sweep;
    for (size_t i = 0; i < tracks->count; i++) {
        const hscm_track *track = &tracks->tracks[i];
        double *row = words + HEAD_WORDS + i * TRACK_WORDS;
        hil_write_path(&track->path, row);
        row[RATE] = track->rate;
        row[ELEVATION_RATE] = track->elevation_rate;
        row[ID] = track->id;
        row[MISSED] = track->missed;
    }
}

/* With 0, from the blocks that were fed; else from the server's means, after so many sweeps. */
uint32_t hil_update(hil_state *state, const uint32_t *arguments) {
    const uint32_t elapsed = arguments[0];
    if (!state->tracking.array || (elapsed && !state->means.start)) {
        return HIL_ERROR_ORDER;
    }
    hil_arena memory = hil_free_memory(state);
    const float *means = elapsed ? hil_float_means(&memory) : NULL;
    hil_words output =
        hil_take_words(&memory, 8, HEAD_WORDS + (size_t)state->tracking.capacity * TRACK_WORDS);
    if (memory.full) {
        return HIL_ERROR_FULL;
    }
    hscm_tracker *tracker = &state->tracker;
    hscm_tracks tracks = {0};
    hscm_status status;
    HIL_MEASURE(state, status,
                elapsed
                    ? hscm_tracker_update_means(tracker, means, state->snapshots, elapsed, &tracks)
                    : hscm_tracker_update(tracker, &tracks));
    write_tracks(&tracks, output.start);
    output.count = HEAD_WORDS + tracks.count * TRACK_WORDS;
    state->output = output;
    state->detail = (int32_t)tracks.flags;
    return status;
}
