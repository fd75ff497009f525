/* The tracker's tuning constants, each with its reason. Variances are in those of one measurement,
 * times in sweeps, and distances in beam widths. */
#ifndef HSCM_TRACKER_TUNING_H
#define HSCM_TRACKER_TUNING_H

#include "../directions/real.h"

#define RATE_WANDER REAL(0.01)      /* on a straight course, the error is then 0.6 of one sweep's */
#define UNKNOWN_RATE REAL(1e3)      /* a new track's second measurement sets its rate */
#define TURN_SIGMAS REAL(3.5)       /* noise passes it in 1 sweep of 2000 */
#define CROWDED_TURN_SIGMAS REAL(8) /* a close pair has errors with long tails */
#define TRACK_GATE REAL(1)          /* a path farther from a prediction is a newcomer */
#define CLOSE_TRACKS REAL(0.4)      /* nearer tracks may show as one path */
#define DISTINCT_TRACKS REAL(0.5)   /* a margin above that, for a pair that hovers there */
#define MERGING_SIGMAS REAL(20)     /* a pair that is further apart would have shown as two */
#define HIDDEN_POWER_SHARE 0.4 /* of its own power, that a hidden source must add to that path */
#define CROWDED_POWER_WEIGHT 0.0625 /* a close pair's powers trade, so they are averaged */
#define CONFIRMING_HITS 2u          /* noise seldom gives a source twice in one place */
#define DROPPING_MISSES 5u          /* bridges a short fade */
#define MOST_HIDDEN_SWEEPS 1000u    /* two that never part become one track */

/* ---- The scene ---- */

/* Squared standard errors for each parameter, up to which a fit's last step is taken unseen. One
 * from a prediction is about 2. */
#define UNSEEN_STEP REAL(6)
#define SURPRISE REAL(1.5)    /* times the last sweep's strain, that makes the search look again, */
#define UPHEAVAL REAL(4)      /* and that makes it look before it fits */
#define LAW_MEMORY REAL(0.75) /* of the law of a signal's swings, that a sweep leaves as it was */
#define TRIAL_SWEEPS 6u       /* that a trial may take, when the budget keeps cutting it short */
#define LONGEST_ROUND 8u      /* sweeps that the search may go on old cues */
#define LONGEST_REST 16u      /* and that it may leave the moves without a cue untried */

/* ---- Chosen beams ---- */

#define BEAMS_A_PATH 3u        /* the others tell next to nothing about it */
#define FADED_SHARE REAL(0.2)  /* of a steady path's power, below which it may have gone */
#define LOST_WIDTHS REAL(0.15) /* the standard error of a track that needs a whole sweep */
#define NEWCOMER_PRICE REAL(2) /* in thresholds; a false alarm costs a whole sweep */
#define EXPLORING_STEP                                                                             \
    REAL(0.382) /* of the beams: by the golden ratio, any run of them is even                      \
                 */

#endif
