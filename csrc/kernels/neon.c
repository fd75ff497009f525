/* The NEON kernels, for AArch64 and Armv7-A. A load splits the snapshots into real and imaginary
 * parts. */
#include "kernels.h"

#ifdef HSCM_HAVE_NEON
#include <arm_neon.h>
#include <string.h>

#include "walk_q15.h"

#define Q15_SNAPSHOTS 8u /* in a load */

/* A bit of `parts`: the snapshots fill their last load. */
#define WHOLE_LOADS 8u

/* Copies snapshots that are apart, or too few for a vector, over zeros that add nothing. */
HSCM_INLINE void gather(void *to, const void *from, size_t width, size_t step, size_t count) {
    EACH (k, count) {
        memcpy((char *)to + 2 * width * k, (const char *)from + width * step * k, 2 * width);
    }
}

HSCM_INLINE int16x8x2_t load_q15(const int16_t *from, size_t step, size_t count) {
    if (step == PLANAR && count == Q15_SNAPSHOTS) {
        return vld2q_s16(from);
    }
    int16_t near[2 * Q15_SNAPSHOTS] = {0};
    gather(near, from, sizeof *from, step, count);
    const int16x8_t low = vld1q_s16(near);
    return vuzpq_s16(low, vld1q_s16(near + Q15_SNAPSHOTS));
}

/* Adds minus the real part of a conj(b). That fits an int32, and the real part itself does not. */
HSCM_INLINE int64x2_t subtract_real(int64x2_t sum, int16x8x2_t a, int16x8x2_t b) {
    int32x4_t low = vmlsl_s16(vdupq_n_s32(0), vget_low_s16(a.val[0]), vget_low_s16(b.val[0]));
    int32x4_t high = vmlsl_s16(vdupq_n_s32(0), vget_high_s16(a.val[0]), vget_high_s16(b.val[0]));
    low = vmlsl_s16(low, vget_low_s16(a.val[1]), vget_low_s16(b.val[1]));
    high = vmlsl_s16(high, vget_high_s16(a.val[1]), vget_high_s16(b.val[1]));
    return vpadalq_s32(vpadalq_s32(sum, low), high);
}

HSCM_INLINE int64x2_t add_imaginary(int64x2_t sum, int16x8x2_t a, int16x8x2_t b) {
    int32x4_t low = vmull_s16(vget_low_s16(a.val[1]), vget_low_s16(b.val[0]));
    int32x4_t high = vmull_s16(vget_high_s16(a.val[1]), vget_high_s16(b.val[0]));
    low = vmlsl_s16(low, vget_low_s16(a.val[0]), vget_low_s16(b.val[1]));
    high = vmlsl_s16(high, vget_high_s16(a.val[0]), vget_high_s16(b.val[1]));
    return vpadalq_s32(vpadalq_s32(sum, low), high);
}

typedef struct {
    int64x2_t minus_re;
    int64x2_t im;
    int64x2_t minus_power;
} vectors_q15;

HSCM_INLINE void add_q15(vectors_q15 *sum, const int16_t *x, const int16_t *y, size_t step,
                         size_t count, unsigned parts) {
    const int16x8x2_t a = load_q15(x, step, count);
    if (parts & CROSS) {
        const int16x8x2_t b = load_q15(y, step, count);
        sum->minus_re = subtract_real(sum->minus_re, a, b);
        sum->im = add_imaginary(sum->im, a, b);
    }
    if (parts & POWER) {
        sum->minus_power = subtract_real(sum->minus_power, a, a);
    }
}

/* Adds a planar load and moves past it. Once the pointers are hidden from GCC, the load moves them.
 */
HSCM_INLINE void add_next_q15(vectors_q15 *sum, const int16_t **x, const int16_t **y,
                              unsigned parts) {
    add_q15(sum, *x, *y, PLANAR, Q15_SNAPSHOTS, parts);
    *x += (size_t)PLANAR * Q15_SNAPSHOTS;
    *y += (size_t)PLANAR * Q15_SNAPSHOTS;
    __asm__("" : "+r"(*x));
    __asm__("" : "+r"(*y));
}

HSCM_INLINE pair_q15 sum_q15(pair_q15 before, const int16_t *x, const int16_t *y, size_t step,
                             size_t count, unsigned parts) {
    vectors_q15 sum = {vdupq_n_s64(0), vdupq_n_s64(0), vdupq_n_s64(0)};
    if (parts & ADJACENT) {
        for (; count >= (size_t)2 * Q15_SNAPSHOTS; count -= (size_t)2 * Q15_SNAPSHOTS) {
            add_next_q15(&sum, &x, &y, parts);
            add_next_q15(&sum, &x, &y, parts);
        }
    }
    size_t k = 0;
    for (; k + Q15_SNAPSHOTS <= count; k += Q15_SNAPSHOTS) {
        add_q15(&sum, x + k * step, y + k * step, step, Q15_SNAPSHOTS, parts);
    }
    if (!(parts & WHOLE_LOADS) && k < count) {
        add_q15(&sum, x + k * step, y + k * step, step, count % Q15_SNAPSHOTS, parts);
    }
    return (pair_q15){before.re - (sum.minus_re[0] + sum.minus_re[1]),
                      before.im + (sum.im[0] + sum.im[1]),
                      before.power - (sum.minus_power[0] + sum.minus_power[1])};
}

#ifdef __aarch64__
#include "walk_f32.h"
HSCM_INLINE float32x4x2_t load_f32(const float *from, size_t step, size_t count) {
    if (step == PLANAR && count == HSCM_LANES) {
        return vld2q_f32(from);
    }
    float near[2 * HSCM_LANES] = {0};
    gather(near, from, sizeof *from, step, count);
    const float32x4_t low = vld1q_f32(near);
    return vuzpq_f32(low, vld1q_f32(near + HSCM_LANES));
}

typedef struct {
    float32x4_t rr;
    float32x4_t ii;
    float32x4_t ir;
    float32x4_t ri;
} vectors_f32;

HSCM_INLINE void add_f32(vectors_f32 *sum, const float *x, const float *y, size_t step,
                         size_t count, unsigned parts) {
    const float32x4x2_t a = load_f32(x, step, count);
    const float32x4x2_t b = parts == POWER ? a : load_f32(y, step, count);
    sum->rr += a.val[0] * b.val[0];
    sum->ii += a.val[1] * b.val[1];
    if (parts == CROSS) {
        sum->ir += a.val[1] * b.val[0];
        sum->ri += a.val[0] * b.val[1];
    }
}

HSCM_INLINE float across_lanes(float32x4_t lanes) {
    return vpadds_f32(vget_low_f32(lanes) + vget_high_f32(lanes));
}

HSCM_INLINE pair_f32 sum_f32(const float *x, const float *y, size_t step, size_t count,
                             unsigned parts) {
    vectors_f32 sum = {vdupq_n_f32(0), vdupq_n_f32(0), vdupq_n_f32(0), vdupq_n_f32(0)};
    size_t k = 0;
    for (; k + HSCM_LANES <= count; k += HSCM_LANES) {
        add_f32(&sum, x + k * step, y + k * step, step, HSCM_LANES, parts);
    }
    if (k < count) {
        add_f32(&sum, x + k * step, y + k * step, step, count % HSCM_LANES, parts);
    }
    return (pair_f32){across_lanes(sum.rr + sum.ii), across_lanes(sum.ir - sum.ri)};
}

void hscm_neon_q15(const hscm_chunk *chunk, int64_t *sums) {
    walk_q15(chunk, sums, 0);
}

void hscm_neon_f32(const hscm_chunk *chunk, double *sums) {
    walk_f32(chunk, sums);
}

#else
/* On Armv7, filling a vector one snapshot at a time costs more than the DSP kernel's sums. */
void hscm_neon_q15(const hscm_chunk *chunk, int64_t *sums) {
    hscm_chunk part = *chunk;
    part.snapshots -= chunk->snapshot_stride == 1 ? part.snapshots % Q15_SNAPSHOTS : part.snapshots;
    if (part.snapshots > 0) {
        walk_steps_q15(&part, sums, PLANAR, ADJACENT | WHOLE_LOADS);
    }
    if (part.snapshots < chunk->snapshots) {
        part.samples = (const int16_t *)chunk->samples + (size_t)PLANAR * part.snapshots;
        part.snapshots = chunk->snapshots - part.snapshots;
        hscm_dsp_q15(&part, sums);
    }
}

/* Armv7's NEON flushes subnormals to zero, so floats stay on the scalar unit. */
void hscm_neon_f32(const hscm_chunk *chunk, double *sums) {
    hscm_dsp_f32(chunk, sums);
}
#endif
#endif
