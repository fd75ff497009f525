/* The data beam's constants, each with its reason. */
#ifndef HSCM_STEER_TUNING_H
#define HSCM_STEER_TUNING_H

#include "../directions/real.h"

/* ---- The model ---- */

/* The variance of an antenna's gain that calibration leaves, as from 0.5 dB and 5 degrees. It
 * scatters that share of each signal into all directions, where no null reaches it. */
#define GAIN_VARIANCE REAL(0.01)

#define SEARCH_DRAWS 2u   /* of the waveforms; 4 take more work, and add 0.4% to the rate at most */
#define FORESEEN_DRAWS 8u /* others, to which the beam is not fitted, give the expected SINR */

#define LEAST_WHITE REAL(1e-5)       /* of a path's power, so that float32 finds a factor */
#define MOST_NOISE_INFLATION REAL(3) /* a misfit also grows with the snapshots */
#define LEAST_NOISE REAL(1e-9)       /* of the strongest path's power, so that an SINR is finite */
#define FAINTEST_PATH REAL(1e-12)    /* likewise, so that a combiner is */
#define CHAIN_NOISE REAL(1e-3) /* a chain's own, which keeps two equal beams from cancelling */
#define MODULUS_TOLERANCE REAL(1e-3) /* a table with four digits still has a constant modulus */
#define MODE_TOLERANCE REAL(0.25)    /* of the noise: what modes may omit, at the full gain */

/* ---- The phases ---- */

#define COLD_STARTS 8u             /* the sum rate has local maxima */
#define TRIAL_STEPS 8u             /* show which start is the best */
#define FINAL_STEPS 30u            /* from the best of the cold starts */
#define WARM_STEPS 5u              /* follow the users from one sweep to the next */
#define RIVAL_STEPS 3u             /* show whether a fresh start beats a warm one */
#define LEAST_RATE_GAIN REAL(2e-4) /* as a share of the rate */
#define FIRST_TURN REAL(0.2)       /* in radians: well within the rate's curvature */
#define WIDEST_TURN REAL(1)        /* beyond it, the curvature tells nothing */
#define ROUNDING_STAGES 3u     /* each fixes some phases, and the rest make up for their errors */
#define ROUNDING_STEPS 2u      /* after each of those */
#define GOLDEN_ANGLE REAL(2.4) /* its multiples are phases that never repeat */

/* ---- The fit to measured correlations ---- */

#define MOST_SNAPSHOTS REAL(1000) /* more would outweigh what the model omits */
#define MEASURED_FLOOR REAL(1e-6) /* of the total power: some ten times float32's rounding */
#define GREATEST_RISE REAL(4)     /* in power since the sweep; a signal that rises more is new */
#define NEWCOMER_RATIO REAL(2)    /* for each chain; an array's errors reach about 1 */
#define NEWCOMER_ERROR REAL(0.03) /* of its power: how far its first estimate may be off */
#define ECHO_SHARE REAL(0.25)     /* of the most that an unlisted echo can have, its likely power */
#define REFIT_STEPS 200u
#define FIRST_REFIT_MOVE REAL(0.1) /* these two are in the prior's standard deviations */
#define WIDEST_REFIT_MOVE REAL(2)
#define LEAST_REFIT_GAIN REAL(0.003) /* in log likelihood, where chance alone gives about 1 */

/* ---- Both ---- */

#define BACKTRACKS 4u        /* each to a quarter of the step */
#define FIXED_EVALUATIONS 6u /* the modes and the combiner cost about as much as so many rates */
#define POWER_ITERATIONS 12u /* where these are too few, two filters are about equally good */
#define POWER_TOLERANCE REAL(1e-4) /* of the SINR */

#endif
