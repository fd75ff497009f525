/* The kernels for Helium (MVE): Cortex-M55 and M85.
 *
 * A vector is loaded whole from a planar buffer and gathered from any other. The last is loaded
 * under a predicate, which reads nothing past the block and leaves zeros that add nothing.
 */
#include "kernels.h"

#ifdef HSCM_HAVE_HELIUM
#include <arm_mve.h>

#include "walk_f32.h"
#include "walk_q15.h"

#define Q15_SNAPSHOTS 4u /* in a vector */

/* The offsets of a Q15 gather are 16 bits wide. Those of a round reach 15 steps and one value. */
#define MAX_GATHER_STRIDE ((UINT16_MAX - 1u) / 30u)

/* The loops are in assembly: from intrinsics, GCC 12 spends an eighth of a long block and half of
 * a short one on moving addresses and sums between registers.
 *
 * `load` takes a vector, a chain and the vector's place in a round of four. The products are added
 * in 64 bits, so -32768 needs no care. */
#define LOAD_WHOLE(vector, chain, place) "vldrh.u16 " vector ", [%[" chain "]], #16\n\t"
#define LOAD_APART(vector, chain, place)                                                           \
    "vldrh.u16 " vector ", [%[" chain "], %q[" place "], uxtw #1]\n\t"
#define ADD_POWER(load, place)                                                                     \
    load("q0", "x", place) "vmlaldava.s16 %Q[power], %R[power], q0, q0\n\t"
#define ADD_PAIR(load, place)                                                                      \
    load("q1", "y", place) "vmlaldava.s16 %Q[re], %R[re], q0, q1\n\t"                              \
                           "vmlsldavax.s16 %Q[im], %R[im], q0, q1\n\t"
#define ADD_CROSS(load, place) load("q0", "x", place) ADD_PAIR(load, place)
#define ADD_BOTH(load, place) ADD_POWER(load, place) ADD_PAIR(load, place)
#define ROUND(add, load) add(load, "o0") add(load, "o1") add(load, "o2") add(load, "o3")

#define POWER_OPERANDS [power] "+&r"(sum.power), [x] "+&r"(x)
#define CROSS_OPERANDS [re] "+&r"(sum.re), [im] "+&r"(sum.im), [x] "+&r"(x), [y] "+&r"(y)
#define BOTH_OPERANDS [power] "+&r"(sum.power), CROSS_OPERANDS

/* Whole rounds, and then a vector at a time under the loop's own predicate, which counts values. */
/* NOLINTBEGIN(bugprone-macro-parentheses): an operand list cannot take them */
#define SUM_PLANAR(add, operands)                                                                  \
    __asm__("lsr lr, %[count], #5\n\twls lr, lr, 2f\n"                                             \
            "1:\t" ROUND(add, LOAD_WHOLE) ROUND(                                                   \
                add,                                                                               \
                LOAD_WHOLE) "le lr, 1b\n"                                                          \
                            "2:\tand lr, %[count], #31\n\tlsl lr, lr, #1\n\twlstp.16 lr, lr, 4f\n" \
                            "3:\t" add(LOAD_WHOLE, "") "letp lr, 3b\n4:"                           \
            : operands                                                                             \
            : [count] "r"(count)                                                                   \
            : "q0", "q1", "lr", "memory")

#define MOVE_X(shift) "add %[x], %[x], %[step], lsl #" shift "\n\t"
#define MOVE_BOTH(shift) MOVE_X(shift) "add %[y], %[y], %[step], lsl #" shift "\n\t"
#define SUM_GATHERED(add, move, operands)                                                          \
    __asm__("ldr lr, %[count]\n\tlsr lr, lr, #4\n\twls lr, lr, 2f\n"                               \
            "1:\t" ROUND(add, LOAD_APART)                                                          \
                move("5") "le lr, 1b\n"                                                            \
                          "2:\tldr lr, %[count]\n\tand lr, lr, #15\n\tlsl lr, lr, #1\n\twlstp.16 " \
                          "lr, lr, 4f\n"                                                           \
                          "3:\t" add(LOAD_APART, "o0") move("3") "letp lr, 3b\n4:"                 \
            : operands                                                                             \
            : [count] "m"(count), [step] "r"(step), [o0] "w"(o0), [o1] "w"(o1), [o2] "w"(o2),      \
              [o3] "w"(o3)                                                                         \
            : "q0", "q1", "lr", "memory")
/* NOLINTEND(bugprone-macro-parentheses) */

HSCM_INLINE pair_q15 sum_q15(pair_q15 sum, const int16_t *x, const int16_t *y, size_t step,
                             size_t count, unsigned parts) {
    if (parts & ADJACENT) {
        if (!(parts & CROSS)) {
            SUM_PLANAR(ADD_POWER, POWER_OPERANDS);
        } else if (!(parts & POWER)) {
            SUM_PLANAR(ADD_CROSS, CROSS_OPERANDS);
        } else {
            SUM_PLANAR(ADD_BOTH, BOTH_OPERANDS);
        }
        return sum;
    }
    const uint16x8_t snapshot = {0, 0, 1, 1, 2, 2, 3, 3};
    const uint16x8_t part = {0, 1, 0, 1, 0, 1, 0, 1};
    const uint16x8_t o0 = part + snapshot * (uint16_t)step;
    const uint16x8_t o1 = o0 + (uint16_t)(Q15_SNAPSHOTS * step);
    const uint16x8_t o2 = o1 + (uint16_t)(Q15_SNAPSHOTS * step);
    const uint16x8_t o3 = o2 + (uint16_t)(Q15_SNAPSHOTS * step);
    if (!(parts & CROSS)) {
        SUM_GATHERED(ADD_POWER, MOVE_X, POWER_OPERANDS);
    } else if (!(parts & POWER)) {
        SUM_GATHERED(ADD_CROSS, MOVE_BOTH, CROSS_OPERANDS);
    } else {
        SUM_GATHERED(ADD_BOTH, MOVE_BOTH, BOTH_OPERANDS);
    }
    return sum;
}

void hscm_helium_q15(const hscm_chunk *chunk, int64_t *sums) {
    if (chunk->snapshot_stride > MAX_GATHER_STRIDE) {
        hscm_dsp_q15(chunk, sums);
    } else {
        walk_q15(chunk, sums, 0);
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
