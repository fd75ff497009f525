/* Fisher scoring, for whatever parameters a model lays out. */
#ifndef HSCM_FIT_H
#define HSCM_FIT_H

#include "likelihood.h"

typedef struct {
    hscm_likelihood likelihood;
    hscm_parameter *parameters; /* [room.columns], as are the vectors below */
    real *normal;               /* from hscm_evaluate(), at the model's parameters */
    real *trial_normal;         /* and at a step that may yet be refused */
    real *factor;               /* of the Fisher matrix, scaled to a unit diagonal */
    real *scales;               /* that scale it; 0 for a parameter that is held */
    real *step;
    real *held;     /* the step of each parameter that is held at a bound */
    real *previous; /* the values before the step */
} hscm_fit;

/* Steps until the next would lower the cost by less than `tolerance` times the misfit, takes that
 * one unseen, and sets the variances. Returns false, with an infinite cost, if the model has no
 * room or the budget allowed no look at it. */
bool hscm_refine(hscm_fit *fit, hscm_model *model, real tolerance);

/* Evaluates the model, and returns the loss that one step promises to reach. */
real hscm_promised_loss(hscm_fit *fit, hscm_model *model);

#endif
