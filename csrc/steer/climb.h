/* L-BFGS, which climbs a smooth function of many numbers in little memory. */
#ifndef HSCM_CLIMB_H
#define HSCM_CLIMB_H

#include "../directions/real.h"

/* Returns the function's value and writes its gradient. Where it has none, it returns -infinity. */
typedef real hscm_hill(const void *context, const real *point, real *gradient);

typedef struct {
    hscm_hill *hill;
    const void *context;
    size_t count;     /* of numbers in a point */
    uint64_t work;    /* the multiply-adds of one call of the hill */
    real first_move;  /* the most that any number moves in the first step, */
    real widest_move; /* and in any */
    real least_gain;  /* a step that gains less is the last */

    uint64_t budget; /* in multiply-adds, over all climbs */
    uint64_t spent;
    bool refused; /* the budget has cut a climb short */

    real *memory; /* [HSCM_CLIMB_VECTORS_][count] */
    real origin;  /* the value at which the last climb started, */
    real *point;  /* and where it ended */
    real stride;  /* the inverse of the curvature along the last step; 0 where it is not known */
} hscm_climber;

/* Starts at the origin, and returns the value where it ends. That is -infinity if the origin has
 * none, or if the budget does not reach it. */
real hscm_climb(hscm_climber *climber, size_t steps);

#endif
