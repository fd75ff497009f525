/* Fits what the chains put out for each mode to the correlations measured through the beam.
 *
 * Inverting those correlations would cancel the user too, wherever its own output differs from the
 * model's. The model tells whose signal is whose, and the correlations what each one's output is.
 * So a free mode's output is y + L x, where L L^H is its signal's covariance in the model, with the
 * diffuse power. The fit maximises the likelihood of the correlations, times a prior of |x|^2.
 */
#ifndef HSCM_REFIT_H
#define HSCM_REFIT_H

#include "climb.h"
#include "rate.h"

typedef struct {
    uint32_t mode;
    uint32_t signal;
} hscm_free_mode;

typedef struct {
    hscm_uplink *link;
    hscm_climber *climber;
    cx *measured;   /* a triangle, for chains that are scaled and in order; the caller fills it */
    real snapshots; /* that the correlations count for */
    hscm_free_mode *free; /* [HSCM_FREE_MODES_(paths)] */
    size_t count;
    cx *modelled; /* [count][chains]: the outputs before the fit */
    cx *roots;    /* [paths + HSCM_NEWCOMERS_] factors: each signal's L */
    cx *vectors;  /* [2][chains], scratch */
} hscm_refit;

/* Changes the outputs of the beam that has been set, adds a path for each interferer that the model
 * lacks, and lists the modes as waveforms. Returns false if the correlations are no covariance. */
bool hscm_refit_outputs(hscm_refit *refit, uint32_t snapshots);

#endif
