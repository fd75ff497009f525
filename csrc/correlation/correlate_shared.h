/* The steps of the correlator that the stream takes too. */
#ifndef HSCM_CORRELATE_SHARED_H
#define HSCM_CORRELATE_SHARED_H

#include "../kernels/kernels.h"

HSCM_INLINE uint32_t hscm_at_most(size_t count, uint32_t limit) {
    return count < limit ? (uint32_t)count : limit;
}

HSCM_INLINE hscm_status hscm_check_correlator_shape(hscm_arithmetic arithmetic, uint32_t chains,
                                                    uint32_t beams) {
    if (arithmetic != HSCM_Q15 && arithmetic != HSCM_F32) {
        return HSCM_ERROR_ARITHMETIC;
    }
    return hscm_check_sweep(chains, beams);
}

HSCM_INLINE hscm_status hscm_check_correlator(const hscm_correlator *correlator,
                                              uint32_t arithmetic) {
    if (!correlator) {
        return HSCM_ERROR_NULL;
    }
    return correlator->arithmetic == arithmetic ? HSCM_OK : HSCM_ERROR_ARITHMETIC;
}

/* That the beam exists, and can take so many more snapshots. */
HSCM_INLINE hscm_status hscm_check_room(const hscm_correlator *correlator, uint32_t beam,
                                        size_t snapshots) {
    if (beam >= correlator->beams) {
        return HSCM_ERROR_BEAM_INDEX;
    }
    /* A Q15 term is at most 2^31 in size, so an int64 holds 2^32 - 1 snapshots exactly. */
    return snapshots > HSCM_MAX_SNAPSHOTS - correlator->snapshots[beam] ? HSCM_ERROR_OVERFLOW
                                                                        : HSCM_OK;
}

/* That the means can be taken: every beam has a snapshot. */
HSCM_INLINE hscm_status hscm_check_complete(const hscm_correlator *correlator, uint32_t arithmetic,
                                            const void *means) {
    HSCM_TRY(hscm_check_correlator(correlator, arithmetic));
    for (uint32_t beam = 0; beam < correlator->beams; beam++) {
        if (correlator->snapshots[beam] == 0) {
            return HSCM_ERROR_EMPTY_BEAM;
        }
    }
    return means ? HSCM_OK : HSCM_ERROR_NULL;
}

/* A float block's chunks are summed onto a copy of the beam's sums. The copy takes their place at
 * the end, unless it is not finite. */
hscm_status hscm_begin_block_f32(const hscm_correlator *correlator, uint32_t beam);
void hscm_sum_chunk_f32(const hscm_correlator *correlator, hscm_chunk chunk);
hscm_status hscm_end_block_f32(hscm_correlator *correlator, uint32_t beam, size_t snapshots);

/* Q15 means are sums shifted up by at most this, and divided by their count. */
#define HSCM_MOST_SHIFT 60

HSCM_INLINE int32_t hscm_bit_length(uint64_t value) {
    int32_t length = 0;
    for (; value; value >>= 1) {
        length++;
    }
    return length;
}

/* The shift that a beam allows, from the OR of the sums on its diagonal; no other is larger.
 * A mean is below 2^(bits of the sum - bits of the count + 1). So a shifted sum stays below 2^61
 * and a mantissa below 2^30. */
HSCM_INLINE int32_t hscm_mantissa_room(uint64_t powers, uint32_t count) {
    return 29 + hscm_bit_length(count) - hscm_bit_length(powers);
}

#endif
