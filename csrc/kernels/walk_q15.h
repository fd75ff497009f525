/* The walk over the chain pairs in Q15. The including file defines sum_q15(), and its kernel calls
 * walk_q15(). Each such file gets its own copy, so this has no include guard. */
#include "pairs.h"

/* Gives `sum` with the chains' terms added. */
HSCM_INLINE pair_q15 sum_q15(pair_q15 sum, const int16_t *x, const int16_t *y, size_t step,
                             size_t count, unsigned parts);

/* A chain's power is taken along with its first pair, which saves loading the chain again. All is
 * inlined: in a short block, calls would cost a quarter of the time. */
HSCM_INLINE void walk_steps_q15(const hscm_chunk *chunk, int64_t *sums, size_t step, unsigned way) {
    const size_t chains = chunk->chains;
    const size_t count = chunk->snapshots;
    const size_t pitch = 2 * chunk->chain_stride;
    const int16_t *const first = chunk->samples;
    const int16_t *x = first;
    sums[0] = sum_q15((pair_q15){0, 0, sums[0]}, x, x, step, count, way | POWER).power;
    int64_t *row = sums;
    for (size_t a = 1; a < chains; a++) {
        x += pitch;
        row += chains;
        int64_t *re = row;
        int64_t *im = sums + a;
        pair_q15 pair = {*re, *im, row[a]};
        pair = sum_q15(pair, x, first, step, count, way | CROSS | POWER);
        *re = pair.re;
        *im = pair.im;
        row[a] = pair.power;
        for (const int16_t *y = first + pitch; y != x; y += pitch) {
            re++;
            im += chains;
            pair = sum_q15((pair_q15){*re, *im, 0}, x, y, step, count, way | CROSS);
            *re = pair.re;
            *im = pair.im;
        }
    }
}

/* `way` holds bits of the back end's own, which join `parts`. */
HSCM_INLINE void walk_q15(const hscm_chunk *chunk, int64_t *sums, unsigned way) {
    if (chunk->snapshot_stride == 1) {
        walk_steps_q15(chunk, sums, PLANAR, way | ADJACENT);
    } else {
        walk_steps_q15(chunk, sums, 2 * chunk->snapshot_stride, way);
    }
}
