/* The walk over the chain pairs, for back ends with registers for one pair at a time.
 *
 * The including file defines sum_q15() and sum_f32(), and its kernels call walk_q15() and
 * walk_f32(). `step` is the distance between snapshots in real values. A planar step and `parts`
 * reach the sums as constants, which gives each case its own loop.
 */
#ifndef HSCM_PAIRS_H
#define HSCM_PAIRS_H

#include "kernels.h"

#define PLANAR 2u

/* Bits of `parts`. */
#define CROSS 1u /* x conj(y) */
#define POWER 2u /* |x|^2 */

typedef struct {
    int64_t re;
    int64_t im;
    int64_t power;
} pair_q15;

typedef struct {
    float re; /* or the power: a float sum takes one part at a time */
    float im;
} pair_f32;

HSCM_INLINE pair_q15 sum_q15(const int16_t *x, const int16_t *y, size_t step, size_t count,
                             unsigned parts);
HSCM_INLINE pair_f32 sum_f32(const float *x, const float *y, size_t step, size_t count,
                             unsigned parts);

/* The sum of x conj(y) on the scalar unit, for Helium to fall back on. */
pair_f32 hscm_dsp_pair_f32(const float *x, const float *y, size_t step, size_t count);

/* Out of line, so that a loop has every register to itself. */
#define SPECIALISE(name, arithmetic, sample, parts)                                                \
    static __attribute__((noinline, unused)) pair_##arithmetic name(                               \
        const sample *x, const sample *y, size_t step, size_t count) {                             \
        return step == PLANAR ? sum_##arithmetic(x, y, PLANAR, count, parts)                       \
                              : sum_##arithmetic(x, y, step, count, parts);                        \
    }
SPECIALISE(power_q15, q15, int16_t, POWER)
SPECIALISE(cross_q15, q15, int16_t, CROSS)
SPECIALISE(both_q15, q15, int16_t, CROSS | POWER)
SPECIALISE(power_f32, f32, float, POWER)
SPECIALISE(cross_f32, f32, float, CROSS)

/* A chain's power is taken along with its first pair, which saves loading the chain again. */
HSCM_INLINE void walk_q15(const hscm_chunk *chunk, int64_t *sums) {
    const size_t chains = chunk->chains;
    const size_t step = 2 * chunk->snapshot_stride;
    const size_t pitch = 2 * chunk->chain_stride;
    const int16_t *samples = chunk->samples;
    sums[0] += power_q15(samples, samples, step, chunk->snapshots).power;
    for (size_t a = 1; a < chains; a++) {
        for (size_t b = 0; b < a; b++) {
            const pair_q15 pair = (b ? cross_q15 : both_q15)(
                samples + a * pitch, samples + b * pitch, step, chunk->snapshots);
            sums[a * chains + b] += pair.re;
            sums[b * chains + a] += pair.im;
            if (b == 0) {
                sums[a * chains + a] += pair.power;
            }
        }
    }
}

HSCM_INLINE void walk_f32(const hscm_chunk *chunk, double *sums) {
    const size_t chains = chunk->chains;
    const size_t step = 2 * chunk->snapshot_stride;
    const size_t pitch = 2 * chunk->chain_stride;
    const float *samples = chunk->samples;
    for (size_t a = 0; a < chains; a++) {
        const float *x = samples + a * pitch;
        sums[a * chains + a] += (double)power_f32(x, x, step, chunk->snapshots).re;
        for (size_t b = 0; b < a; b++) {
            const pair_f32 pair = cross_f32(x, samples + b * pitch, step, chunk->snapshots);
            sums[a * chains + b] += (double)pair.re;
            sums[b * chains + a] += (double)pair.im;
        }
    }
}

/* The four sums of one lane, as kernels.h names them. */
typedef struct {
    float rr;
    float ii;
    float ir;
    float ri;
} lane_sums;

HSCM_INLINE pair_f32 combine_lanes(lane_sums l0, lane_sums l1, lane_sums l2, lane_sums l3) {
    return (pair_f32){((l0.rr + l0.ii) + (l2.rr + l2.ii)) + ((l1.rr + l1.ii) + (l3.rr + l3.ii)),
                      ((l0.ir - l0.ri) + (l2.ir - l2.ri)) + ((l1.ir - l1.ri) + (l3.ir - l3.ri))};
}

#endif
