/* The search for the model. It plays the move that promises most, fits the trial and weighs it,
 * until no move is left. It can stop wherever the budget ends, and go on from there. */
#ifndef HSCM_SEARCH_H
#define HSCM_SEARCH_H

#include "searcher.h"

/* ---- open.c and start.c ---- */

/* Checks the array and the options, and sets up a searcher at the start of `work`. */
hscm_status hscm_open_search(const hscm_array *array, uint32_t capacity, const hscm_search *search,
                             void *work, size_t size);

/* Checks and prepares a sweep, and renews the budget. `chosen` is NULL for all the plan's beams, or
 * else has the indices of `beams` of them. The pointers must last while the search goes on. */
hscm_status hscm_take_sweep(hscm_searcher *searcher, const float *means, const uint32_t *snapshots,
                            const uint16_t *chosen, size_t beams, uint32_t budget);

/* Starts from a scene, or from noise alone where that has no paths. */
void hscm_start_search(hscm_searcher *searcher, const hscm_scene *start);

/* ---- best.c ---- */

/* Fits `best` to the sweep at hand, and sets its trust. It is left as it is where no fit would
 * bring its strain down to `usual`: a newcomer would drag the old paths off their sources. Returns
 * false if the data rule it out or the budget allowed no evaluation. */
bool hscm_fit_best(hscm_searcher *searcher, real tolerance, real usual);

bool hscm_differ_much(real a, real b);

/* ---- search.c ---- */

/* Gives every move its turn again. */
void hscm_reopen_search(hscm_searcher *searcher);

/* Gives a turn to the scan, the survey, and the moves that go by their cues or by a variance. */
void hscm_renew_cues(hscm_searcher *searcher);

/* Drops the trial or the move that a budget keeps refusing. */
void hscm_give_up_move(hscm_searcher *searcher);

/* From a fitted `best`. Returns whether it came to its end. */
bool hscm_play_moves(hscm_searcher *searcher);

/* ---- diagnosis.c ---- */

/* Whether several percent of the signals' correlations stay unexplained. It may take a pass. */
bool hscm_fits_poorly(hscm_searcher *searcher);

/* Whether signals that are weaker than the noise may be chance, in snapshots that are fewer than
 * they seem. */
bool hscm_rests_on_misfit(const hscm_searcher *searcher);

/* Whether swings or large errors could be hiding a mistake in the plan. */
bool hscm_may_be_disguise(const hscm_sweep *sweep, const hscm_model *model);

/* ---- describe.c and report.c ---- */

/* Its `signal` is the index of the path that leads it, and its power is in the sweep's unit. */
hscm_path hscm_describe_path(const hscm_searcher *searcher, size_t index,
                             const hscm_placement *placement, real widening);

/* Lists `best` as hscm_take_stock() found it, with the variances times `widening`. The flags of the
 * fit and of the budget are the caller's to add. */
void hscm_report(hscm_searcher *searcher, real widening, hscm_scene *scene);

#endif
