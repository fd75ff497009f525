/* The search for the model. It plays the move that promises most, fits the trial and weighs it,
 * until no move is left. It can stop wherever the budget ends, and go on from there. */
#ifndef HSCM_SEARCH_H
#define HSCM_SEARCH_H

#include "searcher.h"

/* Starts from a scene, or from noise alone where that has no paths. */
void hscm_start_search(hscm_searcher *searcher, const hscm_scene *start);

/* Fits `best` to the sweep at hand, and sets its trust. Returns false if the data rule it out or
 * the budget allowed no look at it. */
bool hscm_fit_best(hscm_searcher *searcher, real tolerance);

/* Gives every move its turn again. */
void hscm_reopen_search(hscm_searcher *searcher);

/* From a fitted `best`. Returns whether it came to its end. */
bool hscm_play_moves(hscm_searcher *searcher);

/* ---- report.c ---- */

/* Whether several percent of the signals' correlations stay unexplained. It may take a pass. */
bool hscm_fits_poorly(hscm_searcher *searcher);

/* Lists `best`. The flags of the fit and of the budget are the caller's to add. */
void hscm_report(hscm_searcher *searcher, hscm_scene *scene);

#endif
