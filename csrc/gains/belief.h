/* What the sweeps so far say of the gains' errors, as a Gaussian.
 *
 * The prior is kept apart from the data, because its widths follow the errors that have been found:
 * each antenna has its own error, and a chain's antennas share another.
 */
#ifndef HSCM_BELIEF_H
#define HSCM_BELIEF_H

#include "equations.h"

/* Each vector has the amplitude and then the phase of every antenna. */
typedef struct {
    size_t size;
    real *errors;      /* the likeliest */
    real *information; /* a triangle: the Fisher matrix of the data */
    real *pull;        /* the data's score at those errors, which the prior balances */
    real stale;        /* the variance that the errors may have moved by since the last lesson */
} hscm_belief;

/* The work of hscm_update_belief(). */
uint64_t hscm_update_work(const hscm_belief *belief, size_t parameters);

/* How much one sweep's equations count. */
typedef struct {
    real trust;            /* what a snapshot is worth */
    real most_information; /* on one gain, on average */
    real unseen; /* from 0 to 1: how far the misfit leaves room for errors not yet found */
} lesson_terms;

/* Adds the equations, which it uses up, and moves the errors. Equations that are not finite change
 * nothing. */
void hscm_update_belief(hscm_belief *belief, hscm_equations *equations, lesson_terms terms);

/* The variance of the least certain gain, but for a factor on each port and a tilt. `slopes` has
 * each place's phase by each axis. It uses the equations' memory. */
real hscm_largest_variance(const hscm_belief *belief, const hscm_equations *equations,
                           const hscm_geometry *geometry, const hscm_arrival *slopes);

#endif
