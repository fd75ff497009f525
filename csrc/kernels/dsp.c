/* The kernels for Arm's DSP extension and scalar FPU: Cortex-M4, M7 and M33. */
#include "kernels.h"

#ifdef HSCM_HAVE_DSP
#include <arm_acle.h>

#include "pairs.h"

#define UNROLL 8u

/* One LDR, which takes any alignment unless the build forbids that. */
HSCM_INLINE int32_t load(const int16_t *sample) {
    int32_t word;
    __builtin_memcpy(&word, sample, sizeof word);
    return word;
}

/* Both instructions add their two products in 64 bits, so -32768 needs no care. */
HSCM_INLINE void add_q15(pair_q15 *sum, const int16_t *x, const int16_t *y, unsigned parts) {
    const int32_t a = load(x);
    if (parts & CROSS) {
        const int32_t b = load(y);
        sum->re = __smlald(a, b, sum->re);
        sum->im = __smlsldx(b, a, sum->im);
    }
    if (parts & POWER) {
        sum->power = __smlald(a, a, sum->power);
    }
}

HSCM_INLINE pair_q15 sum_q15(const int16_t *x, const int16_t *y, size_t step, size_t count,
                             unsigned parts) {
    pair_q15 sum = {0, 0, 0};
    if (step == PLANAR) {
        const int16_t *const end = x + (count - count % UNROLL) * PLANAR;
        for (; x != end; x += UNROLL * step, y += UNROLL * step) {
            EACH (k, UNROLL) {
                add_q15(&sum, x + k * step, y + k * step, parts);
            }
        }
        count %= UNROLL;
    } else {
        /* One pointer walks and the other chain is an offset from it, which LDR adds for free. The
         * last snapshot is left over, so that the pointer stays within the block. */
        const ptrdiff_t apart = (const char *)y - (const char *)x;
        const size_t stride = step * sizeof *x;
        const char *at = (const char *)x;
        for (; count > UNROLL / 2; count -= UNROLL / 2) {
            EACH (k, UNROLL / 2) {
                __asm__("" : "+r"(at)); /* or GCC keeps a pointer for each step, and spills */
                add_q15(&sum, (const void *)at, (const void *)(at + apart), parts);
                at += stride;
            }
        }
        x = (const void *)at;
        y = (const void *)(at + apart);
    }
    for (size_t i = 0; i != count * step; i += step) {
        add_q15(&sum, x + i, y + i, parts);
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
    walk_q15(chunk, sums);
}

void hscm_dsp_f32(const hscm_chunk *chunk, double *sums) {
    walk_f32(chunk, sums);
}
#endif
