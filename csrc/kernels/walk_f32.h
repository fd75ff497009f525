/* The walk over the chain pairs in float. The including file defines sum_f32(), and its kernel
 * calls walk_f32(). Each such file gets its own copy, so this has no include guard. */
#include "pairs.h"

HSCM_INLINE pair_f32 sum_f32(const float *x, const float *y, size_t step, size_t count,
                             unsigned parts);

/* Out of line, so that a loop has every register to itself. */
static __attribute__((noinline)) pair_f32 power_f32(const float *x, size_t step, size_t count) {
    return step == PLANAR ? sum_f32(x, x, PLANAR, count, POWER) : sum_f32(x, x, step, count, POWER);
}

static __attribute__((noinline)) pair_f32 cross_f32(const float *x, const float *y, size_t step,
                                                    size_t count) {
    return step == PLANAR ? sum_f32(x, y, PLANAR, count, CROSS) : sum_f32(x, y, step, count, CROSS);
}

HSCM_INLINE void walk_f32(const hscm_chunk *chunk, double *sums) {
    const size_t chains = chunk->chains;
    const size_t step = 2 * chunk->snapshot_stride;
    const size_t pitch = 2 * chunk->chain_stride;
    const float *samples = chunk->samples;
    for (size_t a = 0; a < chains; a++) {
        const float *x = samples + a * pitch;
        sums[a * chains + a] += (double)power_f32(x, step, chunk->snapshots).re;
        for (size_t b = 0; b < a; b++) {
            const pair_f32 pair = cross_f32(x, samples + b * pitch, step, chunk->snapshots);
            sums[a * chains + b] += (double)pair.re;
            sums[b * chains + a] += (double)pair.im;
        }
    }
}
