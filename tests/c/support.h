/* For the C tests: checks that stay on in any build, and buffers with no slack for a sanitizer. */
#ifndef HSCM_TEST_SUPPORT_H
#define HSCM_TEST_SUPPORT_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hscm/hscm.h"

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

static inline void *allocate(size_t size) {
    void *memory = malloc(size ? size : 1);
    CHECK(memory);
    return memset(memory, 0xff, size); /* NaN, where it is read before it is written */
}

/* free(correlator.sums) releases it. */
static inline hscm_correlator new_correlator(hscm_arithmetic arithmetic, uint32_t chains,
                                             uint32_t beams) {
    const size_t size = hscm_correlator_size(arithmetic, chains, beams);
    hscm_correlator correlator;
    CHECK(hscm_correlator_init(&correlator, arithmetic, chains, beams, allocate(size), size) ==
          HSCM_OK);
    return correlator;
}

static inline hscm_status accumulate(hscm_correlator *correlator, uint32_t beam,
                                     const void *samples, size_t snapshots, size_t chain_stride,
                                     size_t snapshot_stride) {
    return correlator->arithmetic == HSCM_Q15
               ? hscm_accumulate_q15(correlator, beam, samples, snapshots, chain_stride,
                                     snapshot_stride)
               : hscm_accumulate_f32(correlator, beam, samples, snapshots, chain_stride,
                                     snapshot_stride);
}

static inline uint32_t next_random(uint32_t *state) {
    *state = *state * 1664525U + 1013904223U;
    return *state >> 8;
}

#endif
