/* The chains' phases after a power-up, which may be anything. No linear step finds those. */
#ifndef HSCM_GAINS_PHASES_H
#define HSCM_GAINS_PHASES_H

#include "equations.h"

/* From the anchor of the link's signal to its path. */
HSCM_INLINE hscm_direction echo_offset(const hscm_model *model, const model_link *link) {
    return hscm_offset(model->geometry, path_direction(anchor_of(model, link->signal)),
                       path_direction(&model->paths[link->path]));
}

/* Tries to explain by the chains' phases what `best` puts down to echoes and swings, and keeps that
 * if the evidence is for it. Needs subarrays on a line or a panel, and a free `trial`. */
void hscm_try_chain_phases(hscm_searcher *searcher);

/* Measures each chain's phase with no model of the scene, into `step`: [ports][chains]. Returns the
 * largest difference between neighbours. The caller charges hscm_comparison_work() to the budget.
 */
real hscm_compare_chains(const hscm_equations *equations);
uint64_t hscm_comparison_work(const hscm_network *network);

#endif
