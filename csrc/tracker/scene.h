/* The scene from sweep to sweep: one search that never starts again, and the tracks on its paths.
 */
#ifndef HSCM_TRACKER_SCENE_H
#define HSCM_TRACKER_SCENE_H

#include "../gains/learner.h"
#include "../ml/workspace.h"
#include "filter.h"

typedef struct {
    hscm_searcher *searcher;
    hscm_learner *learner; /* or NULL */
    hscm_track_list list;
    hscm_scene scene; /* as the last sweep showed it */
    uint32_t budget;
    uint32_t least_budget;

    bool started;
    bool settled;    /* the search has come to its end once */
    bool ended;      /* and did so in the last whole sweep */
    bool lost;       /* the next sweep must be a whole one */
    uint32_t round;  /* sweeps since the search last looked */
    uint32_t rest;   /* sweeps between the turns of the moves that have no cue, */
    uint32_t rested; /* and since the last */
    uint32_t poor;   /* HSCM_POOR_FIT, as the last end of the search found it */
    real strain;     /* of the last whole sweep */
    real padding;    /* for the next sweep, */
    real trust;      /* and the trust that goes with it */
    real widening;
} hscm_follower;

/* The least work in which the search can find a first source, in the unit of the budget. */
uint32_t hscm_least_budget(hscm_searcher *searcher);

/* Moves the scene and the tracks on by a sweep, as for hscm_take_sweep(). After an error the tracks
 * are as they were. */
hscm_status hscm_follow_sweep(hscm_follower *follower, const float *means,
                              const uint32_t *snapshots, const uint16_t *chosen, size_t beams,
                              real elapsed);

#endif
