/* The tracker's state, and how its two contexts share it. */
#ifndef HSCM_TRACKER_STATE_H
#define HSCM_TRACKER_STATE_H

#include "beams.h"
#include "scene.h"

/* All that was written before a release is seen after the matching acquire. */
#if defined(__GNUC__) || defined(__clang__)
typedef uint32_t shared_flag;
#define ACQUIRE(flag) __atomic_load_n(&(flag), __ATOMIC_ACQUIRE)
#define RELEASE(flag, value) __atomic_store_n(&(flag), value, __ATOMIC_RELEASE)
#elif defined(__STDC_VERSION__) && __STDC_VERSION__ >= 201112L && !defined(__STDC_NO_ATOMICS__)
#include <stdatomic.h>
typedef _Atomic uint32_t shared_flag;
#define ACQUIRE(flag) atomic_load_explicit(&(flag), memory_order_acquire)
#define RELEASE(flag, value) atomic_store_explicit(&(flag), value, memory_order_release)
#elif defined(_MSC_VER)
#include <intrin.h>
typedef volatile long shared_flag;
#define ACQUIRE(flag) ((uint32_t)_InterlockedOr(&(flag), 0))
#define RELEASE(flag, value) _InterlockedExchange(&(flag), (long)(value))
#else
#error "hscm needs atomics for the tracker: compile its sources as C11, or with GCC or Clang"
#endif

#define BETWEEN_SWEEPS UINT32_MAX

/* A stream holds the beams of its list side by side, from 0. */
typedef struct {
    hscm_stream stream;
    hscm_beam_list list;
} sweep_buffer;

typedef struct hscm_tracker_state_ {
    hscm_tracker_setup setup;
    sweep_buffer buffers[2];

    /* The feeding context's. */
    uint32_t filling;   /* the index of its buffer */
    uint32_t place;     /* in that buffer's list, of the last block; or BETWEEN_SWEEPS */
    uint32_t last_beam; /* of the last block, or BETWEEN_SWEEPS before the first */
    uint32_t unsettled; /* the snapshots of that beam still to drop */
    uint32_t sweep;     /* the number of the one being filled */

    /* While this is set, the other buffer and these two are the updating context's. */
    shared_flag finished;
    uint32_t finished_buffer;
    uint32_t finished_sweep;

    /* While this is set, the list is the feeding context's, to take for its next sweep. */
    shared_flag offered;
    hscm_beam_list offer;

    /* The updating context's. */
    uint32_t next_sweep; /* the number after the last that moved the tracks */
    hscm_follower follower;
    hscm_rota rota;
    hscm_beam_list taken;  /* of the sweep at hand */
    hscm_beam_list wanted; /* for the next */
    hscm_track *tracks;
    float *means;
    uint32_t *snapshots;
} tracker_state;

HSCM_INLINE void copy_beams(hscm_beam_list *to, const hscm_beam_list *from) {
    to->count = from->count;
    memcpy(to->beams, from->beams, from->count * sizeof *to->beams);
}

#endif
