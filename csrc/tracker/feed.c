/* The tracker's feeding context: blocks go into one buffer while the other waits for the update. */
#include "state.h"

/* Hands the sweep over, or drops it if the last is still waiting or a beam is empty. The next has
 * the beams that the last update asked for, or else the same again. */
static void finish_sweep(tracker_state *state) {
    sweep_buffer *buffer = &state->buffers[state->filling];
    bool whole = true;
    for (uint32_t place = 0; place < buffer->list.count; place++) {
        whole &= buffer->stream.correlator.snapshots[place] > 0;
    }
    if (whole && !ACQUIRE(state->finished)) {
        state->finished_buffer = state->filling;
        state->finished_sweep = state->sweep;
        state->filling ^= 1;
        copy_beams(&state->buffers[state->filling].list, &buffer->list);
        RELEASE(state->finished, 1);
    } else {
        hscm_stream_reset(&buffer->stream);
    }
    if (ACQUIRE(state->offered)) {
        copy_beams(&state->buffers[state->filling].list, &state->offer);
        RELEASE(state->offered, 0);
    }
    state->sweep++;
    state->place = BETWEEN_SWEEPS;
}

/* Of a beam in the list being filled, or the list's length. */
static uint32_t place_of(const tracker_state *state, uint32_t beam) {
    const hscm_beam_list *list = &state->buffers[state->filling].list;
    if (list->count == state->setup.array->plan.beams) {
        return beam;
    }
    uint32_t place = 0;
    while (place < list->count && list->beams[place] != beam) {
        place++;
    }
    return place;
}

hscm_status hscm_tracker_feed(hscm_tracker *tracker, uint32_t beam, const void *block,
                              size_t snapshots) {
    if (!tracker || !tracker->state_) {
        return HSCM_ERROR_NULL;
    }
    tracker_state *state = tracker->state_;
    if (beam >= state->setup.array->plan.beams) {
        return HSCM_ERROR_BEAM_INDEX;
    }
    if (state->place != BETWEEN_SWEEPS && place_of(state, beam) < state->place) {
        finish_sweep(state);
    }
    sweep_buffer *buffer = &state->buffers[state->filling];
    const uint32_t count = buffer->list.count;
    const uint32_t place = place_of(state, beam);
    if (place == count || (state->place == BETWEEN_SWEEPS && place > 0 &&
                           (place == count - 1 || beam == state->last_beam))) {
        return HSCM_OK; /* the rest of the last sweep's dwell */
    }
    const uint32_t skip = beam != state->last_beam ? state->setup.settle : state->unsettled;
    const hscm_status status =
        (state->setup.arithmetic == HSCM_Q15 ? hscm_stream_add_q15 : hscm_stream_add_f32)(
            &buffer->stream, place, block, snapshots, skip);
    HSCM_TRY(status);
    state->place = place;
    state->last_beam = beam;
    state->unsettled = skip > snapshots ? skip - (uint32_t)snapshots : 0;
    const uint32_t taken = buffer->stream.correlator.snapshots[place];
    const bool enough = taken > 0 && taken >= state->setup.snapshots;
    if (enough && place == count - 1) {
        finish_sweep(state);
        tracker->next_beam = state->buffers[state->filling].list.beams[0];
    } else {
        tracker->next_beam = enough ? buffer->list.beams[place + 1] : beam;
    }
    return HSCM_OK;
}
