/* The kernels for Helium (MVE): Cortex-M55 and M85.
 *
 * A vector is loaded whole from a planar buffer and gathered from any other. The last is loaded
 * under a predicate, which reads nothing past the block and leaves zeros that add nothing.
 */
#include "kernels.h"

#ifdef HSCM_HAVE_HELIUM
#include <arm_mve.h>

#include "pairs.h"

#define Q15_SNAPSHOTS 4u /* in a vector */

/* The offsets of a Q15 gather are 16 bits wide, and reach 3 steps and one value. */
#define MAX_GATHER_STRIDE ((UINT16_MAX - 1u) / 6u)

HSCM_INLINE int16x8_t load_q15(const int16_t *from, size_t step, uint16x8_t offsets, size_t count) {
    if (count >= Q15_SNAPSHOTS) {
        return step == PLANAR ? vldrhq_s16(from) : vldrhq_gather_shifted_offset_s16(from, offsets);
    }
    const mve_pred16_t used = vctp16q(2 * count);
    return step == PLANAR ? vldrhq_z_s16(from, used)
                          : vldrhq_gather_shifted_offset_z_s16(from, offsets, used);
}

#define UNROLL 8u
#define UNROLLED(text) text text text text text text text text
#define LOAD_X "vldrh.u16 q0, [%[x]], #16\n\t"
#define ADD_POWER "vmlaldava.s16 %Q[power], %R[power], q0, q0\n\t"
#define ADD_CROSS                                                                                  \
    "vldrh.u16 q1, [%[y]], #16\n\t"                                                                \
    "vmlaldava.s16 %Q[re], %R[re], q0, q1\n\t"                                                     \
    "vmlsldavax.s16 %Q[im], %R[im], q0, q1\n\t"
#define LOOP(body)                                                                                 \
    __asm__("wls lr, %[rounds], 2f\n1:\t" UNROLLED(body) "le lr, 1b\n2:"                           \
            : [re] "+r"(sum->re), [im] "+r"(sum->im), [power] "+r"(sum->power), [x] "+r"(*x),      \
              [y] "+r"(*y)                                                                         \
            : [rounds] "r"(rounds)                                                                 \
            : "q0", "q1", "lr", "memory")

/* Adds rounds of UNROLL planar vectors, and moves past them. From intrinsics, GCC 12 spends an
 * eighth of this loop on moving addresses and sums between registers. */
HSCM_INLINE void add_rounds_q15(pair_q15 *sum, const int16_t **x, const int16_t **y, size_t rounds,
                                unsigned parts) {
    if (parts == POWER) {
        LOOP(LOAD_X ADD_POWER);
    } else if (parts == CROSS) {
        LOOP(LOAD_X ADD_CROSS);
    } else {
        LOOP(LOAD_X ADD_POWER ADD_CROSS);
    }
}

/* The products are added in 64 bits, so -32768 needs no care. */
HSCM_INLINE void add_q15(pair_q15 *sum, int16x8_t a, int16x8_t b, unsigned parts) {
    if (parts & CROSS) {
        sum->re = vmlaldavaq_s16(sum->re, a, b);
        sum->im = vmlsldavaxq_s16(sum->im, a, b);
    }
    if (parts & POWER) {
        sum->power = vmlaldavaq_s16(sum->power, a, a);
    }
}

HSCM_INLINE pair_q15 sum_q15(const int16_t *x, const int16_t *y, size_t step, size_t count,
                             unsigned parts) {
    static const uint16_t snapshot[] = {0, 0, 1, 1, 2, 2, 3, 3};
    static const uint16_t part[] = {0, 1, 0, 1, 0, 1, 0, 1};
    const uint16x8_t offsets = vmlaq_n_u16(vldrhq_u16(part), vldrhq_u16(snapshot), (uint16_t)step);
    const size_t stride = Q15_SNAPSHOTS * step;
    pair_q15 sum = {0, 0, 0};
    size_t vectors = count / Q15_SNAPSHOTS;
    if (step == PLANAR) {
        add_rounds_q15(&sum, &x, &y, vectors / UNROLL, parts);
        vectors %= UNROLL;
    }
    size_t i = 0;
#pragma GCC unroll 1
    for (; vectors > 0; vectors--, i += stride) {
        add_q15(&sum, load_q15(x + i, step, offsets, Q15_SNAPSHOTS),
                load_q15(y + i, step, offsets, Q15_SNAPSHOTS), parts);
    }
    const size_t rest = count % Q15_SNAPSHOTS;
    if (rest) {
        add_q15(&sum, load_q15(x + i, step, offsets, rest), load_q15(y + i, step, offsets, rest),
                parts);
    }
    return sum;
}

void hscm_helium_q15(const hscm_chunk *chunk, int64_t *sums) {
    if (chunk->snapshot_stride > MAX_GATHER_STRIDE) {
        hscm_dsp_q15(chunk, sums);
    } else {
        walk_q15(chunk, sums);
    }
}

#if __ARM_FEATURE_MVE & 2
#define F32_SNAPSHOTS 2u /* in a vector */

/* Two lanes. For CROSS they hold (rr, ri) and (-ii, ir); for POWER, (rr, ii) and nothing. */
typedef struct {
    float32x4_t first;
    float32x4_t second;
} two_lanes;

HSCM_INLINE float32x4_t load_f32(const float *from, size_t step, uint32x4_t offsets, size_t count) {
    if (count >= F32_SNAPSHOTS) {
        return step == PLANAR ? vldrwq_f32(from) : vldrwq_gather_shifted_offset_f32(from, offsets);
    }
    return vldrwq_z_f32(from, vctp32q(2));
}

/* VCMUL rounds each product; VCMLA would fuse it with the sum. */
HSCM_INLINE void add_f32(two_lanes *sum, const float *x, const float *y, size_t step,
                         uint32x4_t offsets, size_t count, unsigned parts) {
    const float32x4_t a = load_f32(x, step, offsets, count);
    if (parts == POWER) {
        sum->first = vaddq_f32(sum->first, vmulq_f32(a, a));
    } else {
        const float32x4_t b = load_f32(y, step, offsets, count);
        sum->first = vaddq_f32(sum->first, vcmulq_f32(a, b));
        sum->second = vaddq_f32(sum->second, vcmulq_rot90_f32(a, b));
    }
}

HSCM_INLINE lane_sums lane(two_lanes sum, size_t index, unsigned parts) {
    const size_t i = 2 * index;
    return parts == POWER
               ? (lane_sums){sum.first[i], sum.first[i + 1], 0, 0}
               : (lane_sums){sum.first[i], -sum.second[i], sum.second[i + 1], sum.first[i + 1]};
}

HSCM_INLINE pair_f32 sum_vectors(const float *x, const float *y, size_t step, size_t count,
                                 unsigned parts) {
    const uint32x4_t offsets = {0, 1, step, step + 1};
    const size_t half = F32_SNAPSHOTS * step;
    two_lanes low = {vdupq_n_f32(0), vdupq_n_f32(0)};
    two_lanes high = low;
    size_t i = 0;
    for (size_t rounds = count / HSCM_LANES; rounds > 0; rounds--, i += 2 * half) {
        add_f32(&low, x + i, y + i, step, offsets, F32_SNAPSHOTS, parts);
        add_f32(&high, x + i + half, y + i + half, step, offsets, F32_SNAPSHOTS, parts);
    }
    const size_t rest = count % HSCM_LANES;
    if (rest > 0) {
        add_f32(&low, x + i, y + i, step, offsets, rest, parts);
    }
    if (rest > F32_SNAPSHOTS) {
        add_f32(&high, x + i + half, y + i + half, step, offsets, 1, parts);
    }
    return combine_lanes(lane(low, 0, parts), lane(low, 1, parts), lane(high, 0, parts),
                         lane(high, 1, parts));
}

/* The vector unit flushes subnormals to zero, and says so in these sticky bits of FPSCR. */
#define FLUSHED 0x88u /* IDC and UFC */

HSCM_INLINE void set_status(uint32_t status) {
    __asm__ volatile("vmsr fpscr, %0" : : "r"(status) : "memory");
}

/* Taking `pair` makes this wait until it has been computed. */
HSCM_INLINE uint32_t status_after(pair_f32 pair) {
    uint32_t status;
    __asm__ volatile("vmrs %0, fpscr" : "=r"(status) : "t"(pair.re), "t"(pair.im) : "memory");
    return status;
}

/* A pair that met a subnormal is summed again on the scalar unit, which keeps them. */
HSCM_INLINE pair_f32 sum_f32(const float *x, const float *y, size_t step, size_t count,
                             unsigned parts) {
    const uint32_t before = status_after((pair_f32){0, 0});
    set_status(before & ~FLUSHED);
    const pair_f32 pair = sum_vectors(x, y, step, count, parts);
    const uint32_t after = status_after(pair);
    set_status((after & ~FLUSHED) | (before & FLUSHED));
    return after & FLUSHED ? hscm_dsp_pair_f32(x, y, step, count) : pair;
}
#else /* integer vectors only */
HSCM_INLINE pair_f32 sum_f32(const float *x, const float *y, size_t step, size_t count,
                             unsigned parts) {
    (void)parts;
    return hscm_dsp_pair_f32(x, y, step, count);
}
#endif

void hscm_helium_f32(const hscm_chunk *chunk, double *sums) {
    walk_f32(chunk, sums);
}
#endif
