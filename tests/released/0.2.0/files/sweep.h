/* Written by `hscm plan`: 16 antennas on 4 chains, 16 beams. */
#ifndef SWEEP_H
#define SWEEP_H

#include "hscm/hscm.h"

#define SWEEP_ANTENNAS 16
#define SWEEP_CHAINS 4
#define SWEEP_BEAMS 16
#define SWEEP_SHIFTERS 16 /* one for each antenna */
#define SWEEP_SETTLE 3 /* samples to drop after each switch of the beam */
#define SWEEP_PHASE_BITS 5 /* a shifter's code is this many top bits */
#define SWEEP_STANDARD 0 /* whether diagonal and toeplitz apply */
#define SWEEP_ELEVATION 1 /* whether the array measures it */
#define SWEEP_ROWS 4
#define SWEEP_COLUMNS 4
#define SWEEP_SUBARRAY_ROWS 2
#define SWEEP_SUBARRAY_COLUMNS 2
#define SWEEP_BEAM_ROWS 4
#define SWEEP_BEAM_COLUMNS 4
#define SWEEP_LOCATE_SIZE(capacity) /* the work memory of hscm_locate() */ \
    (HSCM_LOCATE_SIZE(SWEEP_ANTENNAS, SWEEP_CHAINS, SWEEP_BEAMS, capacity))
#define SWEEP_TRACKER_SIZE(arithmetic, capacity) /* the memory of a tracker */ \
    (HSCM_TRACKER_SIZE(arithmetic, SWEEP_ANTENNAS, SWEEP_CHAINS, SWEEP_BEAMS, capacity))

/* Each weight's phase in 1/65536 turn. A chain sums conj(weight) * signal, so this is
 * the phase by which the shifter delays its antenna. */
static const uint16_t sweep_phases[SWEEP_BEAMS][SWEEP_SHIFTERS] = {
    {0, 32768, 0, 32768, 32768, 0, 32768, 0, 0, 32768, 0, 32768, 32768, 0, 32768, 0},
    {0, 49152, 32768, 16384, 32768, 16384, 0, 49152, 0, 49152, 32768, 16384, 32768, 16384, 0,
     49152},
    {0, 0, 0, 0, 32768, 32768, 32768, 32768, 0, 0, 0, 0, 32768, 32768, 32768, 32768},
    {0, 16384, 32768, 49152, 32768, 49152, 0, 16384, 0, 16384, 32768, 49152, 32768, 49152, 0,
     16384},
    {0, 32768, 0, 32768, 49152, 16384, 49152, 16384, 32768, 0, 32768, 0, 16384, 49152, 16384,
     49152},
    {0, 49152, 32768, 16384, 49152, 32768, 16384, 0, 32768, 16384, 0, 49152, 16384, 0, 49152,
     32768},
    {0, 0, 0, 0, 49152, 49152, 49152, 49152, 32768, 32768, 32768, 32768, 16384, 16384, 16384,
     16384},
    {0, 16384, 32768, 49152, 49152, 0, 16384, 32768, 32768, 49152, 0, 16384, 16384, 32768,
     49152, 0},
    {0, 32768, 0, 32768, 0, 32768, 0, 32768, 0, 32768, 0, 32768, 0, 32768, 0, 32768},
    {0, 49152, 32768, 16384, 0, 49152, 32768, 16384, 0, 49152, 32768, 16384, 0, 49152, 32768,
     16384},
    {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0},
    {0, 16384, 32768, 49152, 0, 16384, 32768, 49152, 0, 16384, 32768, 49152, 0, 16384, 32768,
     49152},
    {0, 32768, 0, 32768, 16384, 49152, 16384, 49152, 32768, 0, 32768, 0, 49152, 16384, 49152,
     16384},
    {0, 49152, 32768, 16384, 16384, 0, 49152, 32768, 32768, 16384, 0, 49152, 49152, 32768,
     16384, 0},
    {0, 0, 0, 0, 16384, 16384, 16384, 16384, 32768, 32768, 32768, 32768, 49152, 49152, 49152,
     49152},
    {0, 16384, 32768, 49152, 16384, 32768, 49152, 0, 32768, 49152, 0, 16384, 49152, 0, 16384,
     32768}};

static const float sweep_gains[32] = {
    1.0204619f, -0.18066104f, 1.0001174f, -0.09412475f, 1.0839226f, 0.17311706f, 0.96038574f,
    0.38231108f, 0.9587774f, -0.029211117f, 0.9386896f, 0.5015847f, 1.1580939f, -0.25643668f,
    1.1288905f, 0.15497217f, 0.8900775f, 0.3043552f, 0.87886596f, 0.04108505f, 0.9212431f,
    -0.23075356f, 0.9748849f, -0.311109f, 0.77142626f, -0.11380494f, 0.99579227f, 0.09003372f,
    0.8357482f, -0.29219344f, 0.9395491f, -0.054118253f};

/* For hscm_locate(). */
static const hscm_array sweep_array = {
    {SWEEP_ANTENNAS, SWEEP_CHAINS, SWEEP_BEAMS}, /* plan */
    {{4, 4}, {2, 2}, {4, 4}}, /* panel */
    0.45, /* spacing */
    0.45, /* row_spacing */
    NULL, /* positions */
    NULL, /* weights */
    NULL, /* network */
    sweep_gains, /* gains */
    {-60.0, 60.0}, /* azimuths */
    {-40.0, 40.0}, /* elevations */
    0.0, /* bandwidth */
};

/* Call sweep_align_*() once on a sweep's means, before any later stage. It undoes the
 * plan's conjugation and its chain order, which lists each subarray's channel. */
#define SWEEP_CONJUGATE 1
static const uint16_t sweep_chain_order[4] = {
    1, 0, 3, 2};
static const uint32_t sweep_sources[16] = {
    5, 1, 7, 6, 4, 0, 3, 2, 13, 12, 15, 11, 9, 8, 14, 10};
static const int8_t sweep_signs[16] = {
    1, 1, -1, -1, 1, 1, -1, -1, 1, 1, 1, 1, 1, 1, 1, 1};
static inline void sweep_align_q15(int32_t *means) {
    for (size_t beam = 0; beam < SWEEP_BEAMS; beam++, means += HSCM_VALUES(SWEEP_CHAINS, 1)) {
        int32_t recorded[HSCM_VALUES(SWEEP_CHAINS, 1)];
        for (size_t i = 0; i < HSCM_VALUES(SWEEP_CHAINS, 1); i++) {
            recorded[i] = means[i];
        }
        for (size_t i = 0; i < HSCM_VALUES(SWEEP_CHAINS, 1); i++) {
            const int32_t value = recorded[sweep_sources[i]];
            means[i] = sweep_signs[i] < 0 ? -value : value;
        }
    }
}

static inline void sweep_align_f32(float *means) {
    for (size_t beam = 0; beam < SWEEP_BEAMS; beam++, means += HSCM_VALUES(SWEEP_CHAINS, 1)) {
        float recorded[HSCM_VALUES(SWEEP_CHAINS, 1)];
        for (size_t i = 0; i < HSCM_VALUES(SWEEP_CHAINS, 1); i++) {
            recorded[i] = means[i];
        }
        for (size_t i = 0; i < HSCM_VALUES(SWEEP_CHAINS, 1); i++) {
            const float value = recorded[sweep_sources[i]];
            means[i] = sweep_signs[i] < 0 ? -value : value;
        }
    }
}

/* The fields of an hscm_tracker_setup that the plan decides, for an initialiser in C. */
#define SWEEP_TRACKER_SETUP \
    .array = &sweep_array, .settle = SWEEP_SETTLE, .chain_order = sweep_chain_order, \
    .conjugate = SWEEP_CONJUGATE

#endif
