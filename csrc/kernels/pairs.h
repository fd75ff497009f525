/* What the back ends share that have registers for one chain pair at a time.
 *
 * They sum a pair in one function, and walk_q15.h and walk_f32.h call that for every pair. `step`
 * is the distance between snapshots in real values. A planar step and `parts` reach the function as
 * constants, which gives each case its own loop.
 */
#ifndef HSCM_PAIRS_H
#define HSCM_PAIRS_H

#include "kernels.h"

#if defined(HSCM_HAVE_DSP) || defined(HSCM_HAVE_NEON)
#define PLANAR 2u

/* Bits of `parts`. */
#define CROSS 1u    /* x conj(y) */
#define POWER 2u    /* |x|^2 */
#define ADJACENT 4u /* in Q15, the step is PLANAR */

typedef struct {
    int64_t re;
    int64_t im;
    int64_t power;
} pair_q15;

typedef struct {
    float re; /* or the power: a float sum takes one part at a time */
    float im;
} pair_f32;

/* The sum of x conj(y) on the scalar unit, for Helium to fall back on. */
pair_f32 hscm_dsp_pair_f32(const float *x, const float *y, size_t step, size_t count);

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

#endif
