/* The sum rate that a beam gives, and its gradient by the shifters' phases.
 *
 * A user's SINR is the sum of y^H Q^-1 y over its waveforms. y is what the chains put out for one,
 * and Q the covariance of all else. The rate is a mean over a few looks: the draws that stand for a
 * measured combiner, and the modes, so that the beam also serves a combiner from the paths alone.
 */
#ifndef HSCM_RATE_H
#define HSCM_RATE_H

#include "waveforms.h"

void hscm_set_phasors(const hscm_uplink *link, const cx *phasors);

/* log(1 + sinr) */
real hscm_rate_of(real sinr);

/* Sets the beam. Returns the sum rate in nats, or -infinity where rounding leaves none. */
real hscm_sum_rate(hscm_uplink *link, const cx *phasors, real *gradient);

/* The multiply-adds of one such call, once the drawn waveforms have been listed. */
uint64_t hscm_rate_work(const hscm_uplink *link);

#endif
