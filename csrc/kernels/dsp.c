/* The kernels for Arm's DSP extension and scalar FPU: Cortex-M4, M7 and M33. */
#include "kernels.h"

#ifdef HSCM_HAVE_DSP
#include <arm_acle.h>

#include "walk_f32.h"
#include "walk_q15.h"

#define DSP_ROUND 8u /* snapshots */

/* A bit of `parts`: the samples straddle words, in a build that forbids unaligned access. */
#define HALVES 8u

/* Loads the sample at `at` + `offset` * `scale`, for a scale of 1 or 2. An address is an integer,
 * since the one after a chain's last snapshot may lie past the block.
 *
 * LDR adds and doubles a register for free. Left to itself, GCC keeps a pointer for each load
 * instead, and spills. Whole loops in assembly need more registers than some builds have. */
HSCM_INLINE int32_t load_sample(uintptr_t at, size_t offset, size_t scale, unsigned parts) {
    int32_t word;
    if (parts & HALVES) { /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
        const uint16_t *halves = (const uint16_t *)(at + offset * scale);
        word = (int32_t)(halves[0] | (uint32_t)halves[1] << 16);
    } else if (scale == 2) {
        __asm__ volatile("ldr %0, [%1, %2, lsl #1]" : "=r"(word) : "r"(at), "r"(offset));
    } else if (__builtin_constant_p(offset) && offset < 256) {
        __asm__ volatile("ldr %0, [%1, %2]" : "=r"(word) : "r"(at), "rI"(offset));
    } else {
        __asm__ volatile("ldr %0, [%1, %2]" : "=r"(word) : "r"(at), "r"(offset));
    }
    return word;
}

/* Both instructions add their two products in 64 bits, so -32768 needs no care. */
HSCM_INLINE void add_snapshot(pair_q15 *sum, uintptr_t x, uintptr_t y, size_t offset, size_t scale,
                              unsigned parts) {
    const int32_t a = load_sample(x, offset, scale, parts);
    if (parts & CROSS) {
        const int32_t b = load_sample(y, offset, scale, parts);
        sum->re = __smlald(a, b, sum->re);
        sum->im = __smlsldx(b, a, sum->im);
    }
    if (parts & POWER) {
        sum->power = __smlald(a, a, sum->power);
    }
}

HSCM_INLINE void add_four(pair_q15 *sum, uintptr_t x, uintptr_t y, size_t from, size_t stride,
                          unsigned parts) {
    add_snapshot(sum, x, y, from, 1, parts);
    add_snapshot(sum, x, y, from + stride, 1, parts);
    if (parts & ADJACENT) {
        add_snapshot(sum, x, y, from + 2 * stride, 1, parts);
    } else {
        add_snapshot(sum, x, y, stride, 2, parts);
    }
    add_snapshot(sum, x, y, from + 3 * stride, 1, parts);
}

HSCM_INLINE void pass_four(uintptr_t *x, uintptr_t *y, size_t stride, unsigned parts) {
    __asm__ volatile("add %0, %0, %1, lsl #2" : "+r"(*x) : "r"(stride));
    if (parts & CROSS) {
        __asm__ volatile("add %0, %0, %1, lsl #2" : "+r"(*y) : "r"(stride));
    }
}

HSCM_INLINE pair_q15 sum_q15(pair_q15 sum, const int16_t *first, const int16_t *second, size_t step,
                             size_t count, unsigned parts) {
    uintptr_t x = (uintptr_t)first;
    uintptr_t y = (uintptr_t)second;
    const size_t stride = step * sizeof *first;
    const size_t rest = (parts & (HALVES | ADJACENT)) == HALVES ? count : count % DSP_ROUND;
    for (const uintptr_t end = x + (count - rest) * stride; x != end;) {
        add_four(&sum, x, y, 0, stride, parts);
        if (parts & ADJACENT) {
            add_four(&sum, x, y, 4 * stride, stride, parts);
            x += DSP_ROUND * stride;
            y += DSP_ROUND * stride;
        } else {
            pass_four(&x, &y, stride, parts);
            add_four(&sum, x, y, 0, stride, parts);
            pass_four(&x, &y, stride, parts);
        }
    }
#pragma GCC unroll 1
    for (size_t left = rest; left > 0; left--, x += stride, y += stride) {
        add_snapshot(&sum, x, y, 0, 1, parts);
    }
    return sum;
}

#if defined(__ARM_FP) && (__ARM_FP & 4)
/* Takes one snapshot and moves past it. VMLA rounds the product before it adds, unlike VFMA. */
HSCM_INLINE void add_f32(lane_sums *lane, const float **x, const float **y, size_t gap,
                         unsigned parts) {
    *x += gap;
    *y += gap;
    if (parts == POWER) {
        __asm__("vldmia %[x]!, {s0, s1}\n\t"
                "vmla.f32 %[rr], s0, s0\n\t"
                "vmla.f32 %[ii], s1, s1"
                : [x] "+r"(*x), [rr] "+t"(lane->rr), [ii] "+t"(lane->ii)
                :
                : "s0", "s1", "memory");
    } else {
        __asm__("vldmia %[x]!, {s0, s1}\n\t"
                "vldmia %[y]!, {s2, s3}\n\t"
                "vmla.f32 %[rr], s0, s2\n\t"
                "vmla.f32 %[ii], s1, s3\n\t"
                "vmla.f32 %[ir], s1, s2\n\t"
                "vmla.f32 %[ri], s0, s3"
                : [x] "+r"(*x), [y] "+r"(*y), [rr] "+t"(lane->rr), [ii] "+t"(lane->ii),
                  [ir] "+t"(lane->ir), [ri] "+t"(lane->ri)
                :
                : "s0", "s1", "s2", "s3", "memory");
    }
}
#else
HSCM_INLINE void add_f32(lane_sums *lane, const float **x, const float **y, size_t gap,
                         unsigned parts) {
    const float *a = *x + gap;
    const float *b = *y + gap;
    lane->rr += a[0] * b[0];
    lane->ii += a[1] * b[1];
    if (parts == CROSS) {
        lane->ir += a[1] * b[0];
        lane->ri += a[0] * b[1];
    }
    *x = a + 2;
    *y = b + 2;
}
#endif

HSCM_INLINE pair_f32 sum_f32(const float *x, const float *y, size_t step, size_t count,
                             unsigned parts) {
    const size_t gap = step - PLANAR;
    lane_sums l0 = {0, 0, 0, 0};
    lane_sums l1 = l0;
    lane_sums l2 = l0;
    lane_sums l3 = l0;
    add_f32(&l0, &x, &y, 0, parts);
    for (size_t rounds = (count - 1) / HSCM_LANES; rounds > 0; rounds--) {
        add_f32(&l1, &x, &y, gap, parts);
        add_f32(&l2, &x, &y, gap, parts);
        add_f32(&l3, &x, &y, gap, parts);
        add_f32(&l0, &x, &y, gap, parts);
    }
    const size_t rest = (count - 1) % HSCM_LANES;
    if (rest > 0) {
        add_f32(&l1, &x, &y, gap, parts);
    }
    if (rest > 1) {
        add_f32(&l2, &x, &y, gap, parts);
    }
    if (rest > 2) {
        add_f32(&l3, &x, &y, gap, parts);
    }
    return combine_lanes(l0, l1, l2, l3);
}

pair_f32 hscm_dsp_pair_f32(const float *x, const float *y, size_t step, size_t count) {
    return cross_f32(x, y, step, count);
}

void hscm_dsp_q15(const hscm_chunk *chunk, int64_t *sums) {
    __asm__ volatile("" ::: "memory"); /* the loads above do not say what they read */
#ifndef __ARM_FEATURE_UNALIGNED
    if ((uintptr_t)chunk->samples % sizeof(int32_t)) {
        walk_q15(chunk, sums, HALVES);
        return;
    }
#endif
    walk_q15(chunk, sums, 0);
}

void hscm_dsp_f32(const hscm_chunk *chunk, double *sums) {
    walk_f32(chunk, sums);
}
#endif
