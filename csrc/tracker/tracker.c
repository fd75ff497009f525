/* The tracker's set-up and its updating context: the wiring, and the beams to ask for next. */
#include "state.h"

static hscm_arithmetic arithmetic_of(const hscm_tracker_setup *setup) {
    return (int)setup->arithmetic == 0 ? HSCM_Q15 : setup->arithmetic;
}

size_t hscm_tracker_size(const hscm_tracker_setup *setup) {
    const size_t search = setup ? hscm_locate_size(setup->array, setup->capacity) : 0;
    if (search == 0) {
        return 0;
    }
    const hscm_plan plan = setup->array->plan;
    const size_t stream = hscm_stream_size(arithmetic_of(setup), plan.chains, plan.beams);
    const uint64_t learning =
        setup->learn ? HSCM_LEARN_SIZE(plan.antennas, plan.chains, (uint64_t)setup->capacity) : 0;
    const uint64_t size = (uint64_t)search + 2 * (uint64_t)stream + learning +
                          HSCM_TRACKS_SIZE_(plan.chains, plan.beams, setup->capacity);
    return stream > 0 && size == (size_t)size ? (size_t)size : 0;
}

static hscm_status check_chain_order(const hscm_tracker_setup *setup) {
    const uint32_t chains = setup->array->plan.chains;
    for (uint32_t chain = 0; chain < chains && setup->chain_order; chain++) {
        bool valid = setup->chain_order[chain] < chains;
        for (uint32_t earlier = 0; earlier < chain; earlier++) {
            valid &= setup->chain_order[earlier] != setup->chain_order[chain];
        }
        if (!valid) {
            return HSCM_ERROR_CHAIN_ORDER;
        }
    }
    return HSCM_OK;
}

static void list_all_beams(hscm_beam_list *list, uint32_t beams) {
    for (list->count = 0; list->count < beams; list->count++) {
        list->beams[list->count] = (uint16_t)list->count;
    }
}

/* One look at plain noise meets every error that the array or the options can give. */
static hscm_status open_search(tracker_state *state, void *work, size_t size) {
    const hscm_plan plan = state->setup.array->plan;
    memset(state->means, 0, HSCM_VALUES(plan.chains, plan.beams) * sizeof(float));
    for (uint32_t beam = 0; beam < plan.beams; beam++) {
        state->snapshots[beam] = 1;
        for (size_t chain = 0; chain < plan.chains; chain++) {
            state->means[HSCM_VALUES(plan.chains, beam) + chain * (plan.chains + 1)] = 1;
        }
    }
    const hscm_search search = {HSCM_COUNT_SOURCES, state->setup.options, 0, NULL};
    hscm_searcher *searcher = state->follower.searcher = work;
    HSCM_TRY(hscm_open_search(state->setup.array, state->setup.capacity, &search, work, size));
    HSCM_TRY(hscm_take_sweep(searcher, state->means, state->snapshots, NULL, 0, 0));
    searcher->fit.likelihood.sweep.unit = 0;
    state->follower.least_budget = hscm_least_budget(searcher);
    return HSCM_OK;
}

static void lay_out_state(tracker_state *state, hscm_arena *arena) {
    const hscm_plan plan = state->setup.array->plan;
    const uint32_t capacity = state->setup.capacity;
    hscm_follower *follower = &state->follower;
    follower->budget = state->setup.budget;
    follower->list.capacity = follower->scene.capacity = capacity;
    follower->list.tracks = hscm_arena_take(arena, capacity, sizeof(filtered_track));
    follower->scene.paths = hscm_arena_take(arena, capacity, sizeof(hscm_path));
    state->tracks = hscm_arena_take(arena, capacity, sizeof(hscm_track));
    state->means = hscm_arena_take(arena, HSCM_VALUES(plan.chains, plan.beams), sizeof(float));
    state->snapshots = hscm_arena_take(arena, plan.beams, sizeof(uint32_t));
    hscm_beam_list *const lists[] = {&state->buffers[0].list, &state->buffers[1].list,
                                     &state->offer, &state->taken, &state->wanted};
    for (size_t i = 0; i < sizeof lists / sizeof(hscm_beam_list *); i++) {
        lists[i]->beams = hscm_arena_take(arena, plan.beams, sizeof(uint16_t));
        list_all_beams(lists[i], plan.beams);
    }
}

hscm_status hscm_tracker_init(hscm_tracker *tracker, const hscm_tracker_setup *setup, void *memory,
                              size_t size) {
    if (tracker) {
        *tracker = (hscm_tracker){0, NULL};
    }
    if (!tracker || !setup || !setup->array) {
        return HSCM_ERROR_NULL;
    }
    const hscm_plan plan = setup->array->plan;
    const hscm_arithmetic arithmetic = arithmetic_of(setup);
    HSCM_TRY(setup->capacity ? hscm_check_search(&plan, setup->capacity) : HSCM_ERROR_SOURCES);
    HSCM_TRY(arithmetic == HSCM_Q15 || arithmetic == HSCM_F32 ? HSCM_OK : HSCM_ERROR_ARITHMETIC);
    HSCM_TRY(check_chain_order(setup));
    HSCM_TRY(setup->known && !setup->learn ? HSCM_ERROR_OPTION : HSCM_OK);
    HSCM_TRY(setup->beams <= plan.beams ? HSCM_OK : HSCM_ERROR_BEAM_INDEX);
    const size_t needed = hscm_tracker_size(setup);
    HSCM_TRY(hscm_check_memory(memory, size, needed ? needed : SIZE_MAX));

    hscm_arena arena = {memory, 0};
    tracker_state *state = hscm_arena_take(&arena, 1, sizeof *state);
    *state = (tracker_state){.setup = *setup, .place = BETWEEN_SWEEPS, .last_beam = BETWEEN_SWEEPS};
    state->setup.arithmetic = arithmetic;
    lay_out_state(state, &arena);
    if (arena.used > HSCM_TRACKS_SIZE_(plan.chains, plan.beams, setup->capacity)) {
        return HSCM_ERROR_MEMORY;
    }
    const size_t stream_size = hscm_stream_size(arithmetic, plan.chains, plan.beams);
    for (size_t i = 0; i < 2; i++) {
        HSCM_TRY(hscm_stream_init(&state->buffers[i].stream, arithmetic, plan.chains, plan.beams,
                                  &setup->format, hscm_arena_take(&arena, stream_size, 1),
                                  stream_size));
    }
    if (setup->learn) {
        HSCM_TRY(hscm_open_learner(&state->follower.learner, &arena, setup->array, setup->capacity,
                                   setup->known));
        state->setup.array = &state->follower.learner->array;
    }
    HSCM_TRY(open_search(state, (char *)memory + arena.used, size - arena.used));
    tracker->state_ = state;
    return HSCM_OK;
}

uint32_t hscm_tracker_least_budget(const hscm_tracker *tracker) {
    return tracker && tracker->state_ ? tracker->state_->follower.least_budget : 0;
}

uint32_t hscm_tracker_next_beams(const hscm_tracker *tracker, uint32_t *beams) {
    if (!tracker || !tracker->state_) {
        return 0;
    }
    const hscm_beam_list *wanted = &tracker->state_->wanted;
    for (uint32_t place = 0; beams && place < wanted->count; place++) {
        beams[place] = wanted->beams[place];
    }
    return wanted->count;
}

/* Puts one beam's channels in the chains' order, with their sign. Values only move and change sign.
 */
static void rewire_beam(const tracker_state *state, const float *recorded, float *means) {
    const uint16_t *order = state->setup.chain_order;
    const size_t chains = state->setup.array->plan.chains;
    if (!order && !state->setup.conjugate) {
        memcpy(means, recorded, chains * chains * sizeof *means);
        return;
    }
    for (size_t a = 0; a < chains; a++) {
        for (size_t b = 0; b <= a; b++) {
            const size_t first = order ? order[a] : a;
            const size_t second = order ? order[b] : b;
            const size_t high = first > second ? first : second;
            const size_t low = first + second - high;
            const float imaginary = recorded[low * chains + high];
            const bool negated = (first < second) != (state->setup.conjugate != 0);
            means[b * chains + a] = negated ? -imaginary : imaginary;
            means[a * chains + b] = recorded[high * chains + low];
        }
    }
}

/* Only a whole sweep can change the scene, so those go on until the search has come to its end. */
static void want_beams(tracker_state *state) {
    const hscm_follower *follower = &state->follower;
    const uint32_t planned = state->setup.array->plan.beams;
    if (state->setup.beams == 0 || state->setup.beams == planned) {
        return;
    }
    if (follower->lost || !follower->ended) {
        list_all_beams(&state->wanted, planned);
    } else {
        hscm_choose_beams(follower->searcher, &state->rota, state->setup.beams, &state->wanted);
    }
    if (!ACQUIRE(state->offered)) {
        copy_beams(&state->offer, &state->wanted);
        RELEASE(state->offered, 1);
    }
}

static hscm_status follow_sweep(tracker_state *state, const uint32_t *snapshots, uint32_t sweep,
                                hscm_tracks *tracks) {
    const hscm_scene *scene = &state->follower.scene;
    const hscm_beam_list *taken = &state->taken;
    const uint32_t dropped = sweep - state->next_sweep;
    const bool whole = taken->count == state->setup.array->plan.beams;
    HSCM_TRY(hscm_follow_sweep(&state->follower, state->means, snapshots,
                               whole ? NULL : taken->beams, taken->count, (real)dropped + 1));
    state->next_sweep = sweep + 1;
    want_beams(state);
    *tracks = (hscm_tracks){.tracks = state->tracks,
                            .count = hscm_list_tracks(&state->follower.list, state->tracks),
                            .sweep = sweep,
                            .flags = scene->flags | (dropped ? HSCM_OVERRUN : 0),
                            .effects = scene->effects,
                            .work = scene->work,
                            .noise = scene->noise,
                            .misfit = scene->misfit};
    return HSCM_OK;
}

/* A scratch of the search, which is free between sweeps, holds each beam's means on their way. */
static hscm_status read_buffer(tracker_state *state, const sweep_buffer *buffer) {
    hscm_stream stream = buffer->stream;
    const size_t values = HSCM_VALUES(stream.correlator.chains, 1);
    float *recorded = (float *)(void *)state->follower.searcher->fit.likelihood.terms.slopes;
    int32_t *mantissas = (int32_t *)(void *)state->means;
    int32_t exponent = 0;
    const bool fixed = state->setup.arithmetic == HSCM_Q15;
    stream.correlator.beams = buffer->list.count;
    HSCM_TRY(fixed ? hscm_stream_means_q15(&stream, mantissas, &exponent)
                   : hscm_stream_means_f32(&stream, state->means));
    for (size_t at = 0; at < values * buffer->list.count; at += values) {
        if (fixed) {
            HSCM_TRY(hscm_to_float(mantissas + at, exponent, values, recorded));
        } else {
            memcpy(recorded, state->means + at, values * sizeof *recorded);
        }
        rewire_beam(state, recorded, state->means + at);
    }
    memcpy(state->snapshots, stream.correlator.snapshots,
           buffer->list.count * sizeof *state->snapshots);
    copy_beams(&state->taken, &buffer->list);
    return HSCM_OK;
}

hscm_status hscm_tracker_update(hscm_tracker *tracker, hscm_tracks *tracks) {
    if (!tracker || !tracker->state_ || !tracks) {
        return HSCM_ERROR_NULL;
    }
    tracker_state *state = tracker->state_;
    if (!ACQUIRE(state->finished)) {
        return HSCM_ERROR_NO_SWEEP;
    }
    /* The buffer goes back before the fit, so that the fit may take a whole sweep's time. */
    sweep_buffer *buffer = &state->buffers[state->finished_buffer];
    const uint32_t sweep = state->finished_sweep;
    const hscm_status status = read_buffer(state, buffer);
    hscm_stream_reset(&buffer->stream);
    RELEASE(state->finished, 0);
    return status == HSCM_OK ? follow_sweep(state, state->snapshots, sweep, tracks) : status;
}

/* The means are those of the beams in `taken`. */
static hscm_status update_from(tracker_state *state, const float *means, const uint32_t *snapshots,
                               uint32_t elapsed, hscm_tracks *tracks) {
    if (!means || !snapshots || !tracks) {
        return HSCM_ERROR_NULL;
    }
    if (elapsed == 0) {
        return HSCM_ERROR_SIZE;
    }
    const size_t values = HSCM_VALUES(state->setup.array->plan.chains, 1);
    for (size_t at = 0; at < values * state->taken.count; at += values) {
        rewire_beam(state, means + at, state->means + at);
    }
    HSCM_TRY(follow_sweep(state, snapshots, state->next_sweep + elapsed - 1, tracks));
    tracks->flags &= ~HSCM_OVERRUN; /* the caller knows of the gap */
    return HSCM_OK;
}

hscm_status hscm_tracker_gains(const hscm_tracker *tracker, float *gains, double *std) {
    if (!tracker || !tracker->state_ || !gains) {
        return HSCM_ERROR_NULL;
    }
    const hscm_learner *learner = tracker->state_->follower.learner;
    if (!learner) {
        return HSCM_ERROR_OPTION;
    }
    memcpy(gains, learner->array.gains, 2 * sizeof *gains * learner->array.plan.antennas);
    if (std) {
        *std = (double)hscm_learnt_std(learner);
    }
    return HSCM_OK;
}

hscm_status hscm_tracker_update_means(hscm_tracker *tracker, const float *means,
                                      const uint32_t *snapshots, uint32_t elapsed,
                                      hscm_tracks *tracks) {
    if (!tracker || !tracker->state_) {
        return HSCM_ERROR_NULL;
    }
    copy_beams(&tracker->state_->taken, &tracker->state_->wanted);
    return update_from(tracker->state_, means, snapshots, elapsed, tracks);
}

hscm_status hscm_tracker_update_beams(hscm_tracker *tracker, const uint32_t *beams, uint32_t count,
                                      const float *means, const uint32_t *snapshots,
                                      uint32_t elapsed, hscm_tracks *tracks) {
    if (!tracker || !tracker->state_ || !beams) {
        return HSCM_ERROR_NULL;
    }
    tracker_state *state = tracker->state_;
    for (uint32_t place = 0; place < count; place++) {
        if (beams[place] >= state->setup.array->plan.beams ||
            (place > 0 && beams[place] <= beams[place - 1])) {
            return HSCM_ERROR_BEAM_INDEX;
        }
        state->taken.beams[place] = (uint16_t)beams[place];
    }
    state->taken.count = count;
    return count > 0 ? update_from(state, means, snapshots, elapsed, tracks) : HSCM_ERROR_SIZE;
}
