/* With a free power in each beam, the beams' pattern no longer tells a direction from its aliases:
 * those with the same step of phase between subarrays. They are told apart by which would need the
 * likelier powers. */
#ifndef HSCM_ALIASES_H
#define HSCM_ALIASES_H

#include "search.h"

typedef struct {
    size_t alias; /* 0 is where the path is */
    real power;
    real odds; /* their logarithm */
} alias_guess;

typedef struct {
    alias_guess best;
    real lead;        /* of its odds over the next best */
    alias_guess pair; /* the best for a second source, beside one where the path is */
} alias_choice;

/* Of one signal in an unsteady model. */
alias_choice hscm_weigh_aliases(hscm_searcher *searcher, hscm_model *model, size_t index);

hscm_direction hscm_place_alias(const hscm_network *network, const model_path *path, size_t alias);

#endif
