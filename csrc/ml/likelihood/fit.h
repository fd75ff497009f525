/* Fisher scoring, for whatever parameters a model lays out. */
#ifndef HSCM_FIT_H
#define HSCM_FIT_H

#include "likelihood.h"

typedef struct {
    hscm_likelihood likelihood;
    hscm_parameter *parameters; /* [room.columns], as are the vectors below */
    real *normal;               /* from hscm_evaluate(), at the model's parameters */
    /* The factor of the Fisher matrix, scaled to a unit diagonal. While a step is tried, it holds
     * the normal equations there. */
    real *spare;
    real *scales; /* that scale it; 0 for a parameter that is held */
    real *step;
    real *held;     /* the step of each parameter that is held at a bound */
    real *previous; /* the values before the step */

    /* A sweep of a few beams says little of some parameters. Each then gets a prior that keeps it
     * near where it is. */
    bool inert;

    /* The fit in hand. */
    real damping;
    real length; /* the share of the planned step to take */
    real fall;   /* in cost, that the whole step promises */
    real enough; /* a fall below this ends the fit */
    int steps;
    bool bound;    /* the step was damped or met a bound */
    bool plunging; /* it removes most of the noise, where the cost falls faster than it foresees */
    bool stalled;  /* the last one hardly lowered the cost */
} hscm_fit;

/* Steps until the next promises less than `tolerance` squared standard errors, takes that one
 * without evaluating it, and sets the variances. Returns false if the model has no room, the data
 * rule it out, or the budget allowed no evaluation. */
bool hscm_refine(hscm_fit *fit, hscm_model *model, real tolerance);

/* Its parts, for a caller that may give up early. hscm_plan_fit() returns whether a step is worth
 * taking, and must come last before hscm_end_fit(). */
bool hscm_begin_fit(hscm_fit *fit, hscm_model *model);
bool hscm_plan_fit(hscm_fit *fit, hscm_model *model, real tolerance);
void hscm_step_fit(hscm_fit *fit, hscm_model *model);
void hscm_end_fit(hscm_fit *fit, hscm_model *model);

#endif
