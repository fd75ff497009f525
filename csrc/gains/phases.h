/* The chains' phases after a power-up, which may be anything. No linear step finds those. */
#ifndef HSCM_GAINS_PHASES_H
#define HSCM_GAINS_PHASES_H

#include "../ml/workspace.h"

/* Tries to explain by the chains' phases what `best` puts down to echoes and swings, and keeps that
 * if the evidence is for it. Needs subarrays on a line or a panel, and a free `trial`. */
void hscm_try_chain_phases(hscm_searcher *searcher);

#endif
