/* The search for the phases: a few starts, a climb from each, and rounding to the shifters' bits.
 */
#ifndef HSCM_PHASES_H
#define HSCM_PHASES_H

#include "climb.h"
#include "rate.h"

/* Each buffer has a value for each shifter. */
typedef struct {
    hscm_uplink *link;
    hscm_climber *climber;
    cx *phasors; /* from which a climb sets out */
    cx *turned;  /* where it has come to */
    cx *best;
    bool *held; /* rounded already */
} hscm_phase_search;

/* Leaves the result in `phasors`. `start` is NULL, or finite weights. */
void hscm_choose_phases(const hscm_phase_search *search, const float *start);

#endif
