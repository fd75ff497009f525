/* The search for the model. It plays the move that promises most, fits the trial and weighs it,
 * until no move is left. It can stop wherever the budget ends, and go on from there. */
#ifndef HSCM_SEARCH_H
#define HSCM_SEARCH_H

#include "searcher.h"

/* Starts from a scene, or from noise alone where that has no paths. */
void hscm_start_search(hscm_searcher *searcher, const hscm_scene *start);

/* Fits `best` to the sweep at hand, and sets its trust. It is left as it is where no fit would
 * bring its strain down to `usual`: a newcomer would drag the old paths off their sources. Returns
 * false if the data rule it out or the budget allowed no look at it. */
bool hscm_fit_best(hscm_searcher *searcher, real tolerance, real usual);

/* Gives every move its turn again. */
void hscm_reopen_search(hscm_searcher *searcher);

/* Gives a turn to the looks and to the moves that go by their cues, or by a variance. */
void hscm_look_again(hscm_searcher *searcher);

/* Drops the trial or the move that a budget keeps refusing. */
void hscm_give_up_move(hscm_searcher *searcher);

/* From a fitted `best`. Returns whether it came to its end. */
bool hscm_play_moves(hscm_searcher *searcher);

/* ---- report.c ---- */

/* Whether several percent of the signals' correlations stay unexplained. It may take a pass. */
bool hscm_fits_poorly(hscm_searcher *searcher);

/* Lists `best` as hscm_take_stock() found it, with the variances times `widening`. The flags of the
 * fit and of the budget are the caller's to add. */
void hscm_report(hscm_searcher *searcher, real widening, hscm_scene *scene);

#endif
