/* The tracker's calls: two sweeps that change hands, the wiring, and the fit between predictions
 * and tracks. */
#include "../gains/learner.h"
#include "../ml/workspace.h"
#include "filter.h"

/* All that was written before a release is seen after the matching acquire. Without the builtins,
 * volatile has that meaning for MSVC, and the calls around it keep the order on one core. */
#ifdef __GNUC__
#define ACQUIRE(flag) __atomic_load_n(&(flag), __ATOMIC_ACQUIRE)
#define RELEASE(flag, value) __atomic_store_n(&(flag), value, __ATOMIC_RELEASE)
#else
#define ACQUIRE(flag) (flag)
#define RELEASE(flag, value) ((flag) = (value))
#endif

#define BETWEEN_SWEEPS UINT32_MAX

typedef struct hscm_tracker_state_ {
    hscm_tracker_setup setup;
    hscm_stream streams[2];

    /* The feeding context's. */
    uint32_t filling;   /* the index of its stream */
    uint32_t beam;      /* of the last block, or BETWEEN_SWEEPS */
    uint32_t unsettled; /* the snapshots of that beam still to drop */
    uint32_t sweep;     /* the number of the one being filled */

    /* While this is set, the other stream and these two are the updating context's. */
    volatile uint32_t finished;
    uint32_t finished_stream;
    uint32_t finished_sweep;

    /* The updating context's. */
    uint32_t next_sweep; /* the number after the last that moved the tracks */
    hscm_track_list list;
    hscm_scene scene;
    hscm_track *tracks;
    float *means;
    uint32_t *snapshots;
    hscm_learner *learner; /* or NULL */
    void *work;
    size_t work_size;
} tracker_state;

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

/* One look at plain noise meets every error that the array or the options can give. */
static hscm_status try_search(tracker_state *state) {
    const hscm_plan plan = state->setup.array->plan;
    memset(state->means, 0, HSCM_VALUES(plan.chains, plan.beams) * sizeof(float));
    for (uint32_t beam = 0; beam < plan.beams; beam++) {
        state->snapshots[beam] = 1;
        for (size_t chain = 0; chain < plan.chains; chain++) {
            state->means[HSCM_VALUES(plan.chains, beam) + chain * (plan.chains + 1)] = 1;
        }
    }
    const hscm_search search = {0, state->setup.options, 1, NULL};
    return hscm_run_search(state->setup.array, state->means, state->snapshots, &search,
                           &state->scene, state->work, state->work_size);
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
    const size_t needed = hscm_tracker_size(setup);
    HSCM_TRY(hscm_check_memory(memory, size, needed ? needed : SIZE_MAX));

    hscm_arena arena = {memory, 0};
    tracker_state *state = hscm_arena_take(&arena, 1, sizeof *state);
    *state = (tracker_state){.setup = *setup, .beam = BETWEEN_SWEEPS};
    state->setup.arithmetic = arithmetic;
    state->list.capacity = state->scene.capacity = setup->capacity;
    state->list.tracks = hscm_arena_take(&arena, setup->capacity, sizeof(filtered_track));
    state->scene.paths = hscm_arena_take(&arena, setup->capacity, sizeof(hscm_path));
    state->tracks = hscm_arena_take(&arena, setup->capacity, sizeof(hscm_track));
    state->means = hscm_arena_take(&arena, HSCM_VALUES(plan.chains, plan.beams), sizeof(float));
    state->snapshots = hscm_arena_take(&arena, plan.beams, sizeof(uint32_t));
    if (arena.used > HSCM_TRACKS_SIZE_(plan.chains, plan.beams, setup->capacity)) {
        return HSCM_ERROR_MEMORY;
    }
    const size_t stream_size = hscm_stream_size(arithmetic, plan.chains, plan.beams);
    for (size_t i = 0; i < 2; i++) {
        HSCM_TRY(hscm_stream_init(&state->streams[i], arithmetic, plan.chains, plan.beams,
                                  &setup->format, hscm_arena_take(&arena, stream_size, 1),
                                  stream_size));
    }
    if (setup->learn) {
        HSCM_TRY(hscm_open_learner(&state->learner, &arena, setup->array, setup->capacity,
                                   setup->known));
        state->setup.array = &state->learner->array;
    }
    state->work = hscm_arena_take(&arena, 0, 1);
    state->work_size = size - arena.used;
    HSCM_TRY(try_search(state));
    tracker->state_ = state;
    return HSCM_OK;
}

/* ---- The feeding context ---- */

/* Hands the sweep over, or drops it if the last is still waiting or a beam is empty. */
static void finish_sweep(tracker_state *state) {
    hscm_stream *stream = &state->streams[state->filling];
    bool whole = true;
    for (uint32_t beam = 0; beam < stream->correlator.beams; beam++) {
        whole &= stream->correlator.snapshots[beam] > 0;
    }
    if (whole && !ACQUIRE(state->finished)) {
        state->finished_stream = state->filling;
        state->finished_sweep = state->sweep;
        state->filling ^= 1;
        RELEASE(state->finished, 1);
    } else {
        hscm_stream_reset(stream);
    }
    state->sweep++;
    state->beam = BETWEEN_SWEEPS;
}

hscm_status hscm_tracker_feed(hscm_tracker *tracker, uint32_t beam, const void *block,
                              size_t snapshots) {
    if (!tracker || !tracker->state_) {
        return HSCM_ERROR_NULL;
    }
    tracker_state *state = tracker->state_;
    const uint32_t beams = state->setup.array->plan.beams;
    if (beam >= beams) {
        return HSCM_ERROR_BEAM_INDEX;
    }
    if (state->beam != BETWEEN_SWEEPS && beam < state->beam) {
        finish_sweep(state);
    }
    if (state->beam == BETWEEN_SWEEPS && beam == beams - 1 && beams > 1) {
        return HSCM_OK; /* the rest of the last sweep's dwell */
    }
    const bool switched = beam != state->beam && (beams > 1 || state->sweep == 0);
    const uint32_t skip = switched ? state->setup.settle : state->unsettled;
    hscm_stream *stream = &state->streams[state->filling];
    const hscm_status status = (state->setup.arithmetic == HSCM_Q15
                                    ? hscm_stream_add_q15
                                    : hscm_stream_add_f32)(stream, beam, block, snapshots, skip);
    HSCM_TRY(status);
    state->beam = beam;
    state->unsettled = skip > snapshots ? skip - (uint32_t)snapshots : 0;
    const uint32_t taken = stream->correlator.snapshots[beam];
    const bool enough = taken > 0 && taken >= state->setup.snapshots;
    const uint32_t following = beam + 1 < beams ? beam + 1 : 0;
    tracker->next_beam = enough ? following : beam;
    if (enough && beam == beams - 1) {
        finish_sweep(state);
    }
    return HSCM_OK;
}

/* ---- The updating context ---- */

/* Puts the channels in the chains' order, with their sign. Values only move and change sign. */
static void rewire_means(const tracker_state *state, const float *recorded) {
    const uint16_t *order = state->setup.chain_order;
    const size_t chains = state->setup.array->plan.chains;
    float *means = state->means;
    if (!order && !state->setup.conjugate) {
        memcpy(means, recorded,
               HSCM_VALUES(chains, state->setup.array->plan.beams) * sizeof *means);
        return;
    }
    for (size_t beam = 0; beam < state->setup.array->plan.beams; beam++) {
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
        means += chains * chains;
        recorded += chains * chains;
    }
}

static hscm_status follow_sweep(tracker_state *state, const uint32_t *snapshots, uint32_t sweep,
                                hscm_tracks *tracks) {
    const hscm_tracker_setup *setup = &state->setup;
    hscm_scene *scene = &state->scene;
    const uint32_t dropped = sweep - state->next_sweep;
    const real elapsed = (real)dropped + 1;
    hscm_geometry geometry;
    HSCM_TRY(hscm_geometry_init(&geometry, setup->array));
    hscm_predict_scene(&state->list, elapsed, scene);
    const bool paused = state->learner && hscm_lesson_is_due(state->learner, false);
    const uint32_t budget = paused ? setup->budget - setup->budget / 2 : setup->budget;
    const hscm_search search = {HSCM_COUNT_SOURCES, setup->options, budget, scene};
    HSCM_TRY(hscm_run_search(setup->array, state->means, snapshots, &search, scene, state->work,
                             state->work_size));
    hscm_follow_scene(&state->list, &geometry, elapsed, scene);
    if (state->learner) {
        hscm_searcher *searcher = state->work;
        searcher->fit.likelihood.budget += 1000 * (uint64_t)(setup->budget - budget);
        hscm_learn(state->learner, searcher, elapsed);
        if (searcher->best.path_count == 0 && scene->count > 0) {
            state->list.count = 0; /* they were seen through chains that have now been turned */
        }
        const uint64_t thousands = searcher->fit.likelihood.spent / 1000;
        scene->work = thousands < UINT32_MAX ? (uint32_t)thousands : UINT32_MAX;
    }
    state->next_sweep = sweep + 1;
    *tracks = (hscm_tracks){.tracks = state->tracks,
                            .count = hscm_list_tracks(&state->list, state->tracks),
                            .sweep = sweep,
                            .flags = scene->flags | (dropped ? HSCM_OVERRUN : 0),
                            .effects = scene->effects,
                            .work = scene->work,
                            .noise = scene->noise,
                            .misfit = scene->misfit};
    return HSCM_OK;
}

/* The search's memory is free between sweeps, and holds the means on their way. */
static hscm_status read_stream(const tracker_state *state, const hscm_stream *stream) {
    const size_t values = HSCM_VALUES(stream->correlator.chains, stream->correlator.beams);
    float *recorded = state->work;
    if (state->setup.arithmetic == HSCM_Q15) {
        int32_t *mantissas = (int32_t *)(void *)state->means;
        int32_t exponent;
        HSCM_TRY(hscm_stream_means_q15(stream, mantissas, &exponent));
        HSCM_TRY(hscm_to_float(mantissas, exponent, values, recorded));
    } else {
        HSCM_TRY(hscm_stream_means_f32(stream, recorded));
    }
    memcpy(state->snapshots, stream->correlator.snapshots,
           stream->correlator.beams * sizeof *state->snapshots);
    rewire_means(state, recorded);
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
    /* The stream goes back before the fit, so that the fit may take a whole sweep's time. */
    hscm_stream *stream = &state->streams[state->finished_stream];
    const uint32_t sweep = state->finished_sweep;
    const hscm_status status = read_stream(state, stream);
    hscm_stream_reset(stream);
    RELEASE(state->finished, 0);
    return status == HSCM_OK ? follow_sweep(state, state->snapshots, sweep, tracks) : status;
}

hscm_status hscm_tracker_update_means(hscm_tracker *tracker, const float *means,
                                      const uint32_t *snapshots, uint32_t elapsed,
                                      hscm_tracks *tracks) {
    if (!tracker || !tracker->state_ || !means || !snapshots || !tracks) {
        return HSCM_ERROR_NULL;
    }
    if (elapsed == 0) {
        return HSCM_ERROR_SIZE;
    }
    tracker_state *state = tracker->state_;
    rewire_means(state, means);
    HSCM_TRY(follow_sweep(state, snapshots, state->next_sweep + elapsed - 1, tracks));
    tracks->flags &= ~HSCM_OVERRUN; /* the caller knows of the gap */
    return HSCM_OK;
}

hscm_status hscm_tracker_gains(const hscm_tracker *tracker, float *gains, double *std) {
    if (!tracker || !tracker->state_ || !gains) {
        return HSCM_ERROR_NULL;
    }
    const hscm_learner *learner = tracker->state_->learner;
    if (!learner) {
        return HSCM_ERROR_OPTION;
    }
    memcpy(gains, learner->array.gains, 2 * sizeof *gains * learner->array.plan.antennas);
    if (std) {
        *std = (double)hscm_learnt_std(learner);
    }
    return HSCM_OK;
}
