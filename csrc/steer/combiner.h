/* The digital combiner behind a beam that has been set, and the SINR that each user can expect. */
#ifndef HSCM_COMBINER_H
#define HSCM_COMBINER_H

#include "rate.h"

typedef struct {
    hscm_uplink *link;
    cx *rows;    /* [users][chains]: the result, for chains that are scaled and in order */
    real *sinrs; /* [users] */
    cx *vectors; /* [2][chains], scratch */
} hscm_combiner;

/* Gives each user the row with the highest SINR over the modes, which must be the listed waveforms.
 * These two return false where rounding leaves no answer. */
bool hscm_combine_modes(const hscm_combiner *combiner);

/* Replaces the SINRs with those that give the mean rates of a combiner that has been fitted to the
 * beam's correlations. */
bool hscm_foresee_sinrs(const hscm_combiner *combiner);

#endif
