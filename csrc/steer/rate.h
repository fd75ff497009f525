/* The sum rate that a beam gives, and its gradient by the shifters' phases.
 *
 * A user's SINR is the sum of y^H Q^-1 y over its modes. y is what the chains put out for a mode,
 * and Q the covariance of all else: the other signals' modes and diffuse power, and the noise.
 */
#ifndef HSCM_RATE_H
#define HSCM_RATE_H

#include "hermitian.h"
#include "modes.h"

/* How much of a path's diffuse power counts as noise. The array's errors scatter a signal along one
 * vector, which a fitted combiner cancels however strong it is, at a bounded loss of gain. */
typedef struct {
    real share;
    real most; /* in units of the noise */
} hscm_exposure;

typedef struct {
    hscm_shifters shifters;
    hscm_modes modes;
    const uint32_t *serve;
    size_t users;
    hscm_exposure exposure;

    /* Of the beam that was last set. */
    cx *taps;        /* [shifters]: what each multiplies its antenna's signal by */
    cx *outputs;     /* [modes][chains] */
    cx *noise_shape; /* the chains' covariance for noise of power 1, as a triangle */

    cx *covariance; /* a triangle */
    real *factor;   /* of that */
    cx *filters;    /* [modes][chains]: Q^-1 y */
    cx *pulls;      /* [modes][chains]: the rate's derivative by each output's conjugate */
    cx *products;   /* [slots], scratch */
} hscm_uplink;

HSCM_INLINE size_t signal_of_user(const hscm_uplink *link, size_t user) {
    return link->modes.lobes[link->serve[user] * link->shifters.ports].signal;
}

HSCM_INLINE const cx *response_at_chain(const hscm_uplink *link, size_t path, size_t chain) {
    return link->modes.responses + path * link->shifters.slots + first_slot(&link->shifters, chain);
}

void hscm_set_phasors(const hscm_uplink *link, const cx *phasors);

/* Writes `covariance` as noise of that power. */
void hscm_noise_covariance(const hscm_uplink *link, real noise);

/* Factors a signal's Q. Returns the power that is white in it, or 0 if there is no factor. */
real hscm_factor_interference(const hscm_uplink *link, size_t signal);

/* Sets the beam. Returns the sum rate in nats, or -infinity where rounding leaves none. */
real hscm_sum_rate(const hscm_uplink *link, const cx *phasors, real *gradient);

/* The multiply-adds of one such call. */
uint64_t hscm_rate_work(const hscm_uplink *link);

#endif
