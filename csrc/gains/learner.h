/* Learning the gains from the users' own signals. A lesson is one sweep's step. */
#ifndef HSCM_LEARNER_H
#define HSCM_LEARNER_H

#include "belief.h"
#include "tuning.h"

typedef struct {
    hscm_array array; /* the caller's, with the learnt gains: the one to search with */
    hscm_geometry geometry;
    hscm_equations equations;
    hscm_belief belief;
    cx *stated; /* [antennas]: the gains at no error, with the tilt that a known source has set */
    hscm_arrival *arrivals; /* [antennas] of scratch */
    hscm_known_source known;
    bool has_known;
    hscm_direction places[PLACES]; /* where a lone source has been */
    uint32_t place_count;
    uint32_t lessons;
    uint32_t looks;           /* the sweeps that asked for a look at the chains' phases */
    uint32_t next_comparison; /* the least number of looks for it */
    int waited;               /* the sweeps since the last lesson */
    uint32_t known_sweeps;
} hscm_learner;

/* Takes at most HSCM_LEARN_SIZE, and starts from the array's gains. `known` may be NULL. */
hscm_status hscm_open_learner(hscm_learner **opened, hscm_arena *memory, const hscm_array *array,
                              size_t capacity, const hscm_known_source *known);

/* Whether the search should stop in this sweep once the tracks are fitted, to leave work for a
 * lesson. With wrong gains it would always use the whole budget. `pending` is whether it has a
 * trial in hand. */
bool hscm_lesson_is_due(const hscm_learner *learner, bool pending);

/* After the search of a sweep, with a searcher that was opened on the learner's array. It spends
 * what is left of the budget, and the new gains hold from the next sweep on. It uses the searcher's
 * `trial`, and may change `best` to match the new gains. */
void hscm_learn(hscm_learner *learner, hscm_searcher *searcher, real elapsed);

/* The standard error that hscm_tracker_gains() reports. */
real hscm_learnt_std(const hscm_learner *learner);

#endif
