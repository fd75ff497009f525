/* The tuning constants of the gains' fit, each with its reason. A gain's error is the logarithm of
 * its ratio to the one that the array states: nepers of amplitude, and radians of phase. */
#ifndef HSCM_GAINS_TUNING_H
#define HSCM_GAINS_TUNING_H

#include "../ml/tuning.h"

/* ---- The equations. Dampings move the tilt a little, so both precisions take the same. ---- */

#define POINT_WIDTH REAL(0.2)    /* beam widths rms; 90% of such a path's power is one wavefront */
#define SCENE_DAMPING REAL(1e-6) /* of the diagonal: above the rounding of float32 */
#define GAIN_DAMPING REAL(2e-5)  /* likewise, once the scene is eliminated */
#define LEAST_INFORMATION REAL(1e-6) /* for a parameter that no beam shows */

/* ---- A known source ---- */

#define MODEL_FLOOR REAL(1e-4) /* of the mean power, added as noise: no hardware fits better */
#define MOST_ROUNDS 60         /* a bound on the time; most fits take under 10 */
#define LOOSE_PRIOR REAL(0.01) /* keeps the standard error of a gain that no beam shows finite */

/* ---- The prior of a blind fit, as variances ---- */

#define USUAL_VARIANCE REAL(0.04) /* 12 degrees, or 1.7 dB */
#define CHAIN_VARIANCE REAL(3)    /* of a phase that may be anything */
#define LEAST_VARIANCE REAL(1e-5) /* 0.2 degrees: what an array that shows no error keeps */
#define DRIFT REAL(3e-7)          /* added in each sweep, so that old sweeps are forgotten */
#define STALE_STEPS REAL(0.1)     /* the share of a step's square that counts as drift */
#define LARGEST_ERROR REAL(4)     /* nepers; an antenna that is 35 dB down is dead */

/* ---- What a sweep may teach ---- */

#define MOST_INFORMATION REAL(1e5) /* on one gain: no site is modelled to 0.2 degrees */
#define LONE_INFORMATION REAL(30)  /* with one signal, whose echoes may be only 15 dB down */
#define WITNESS_SHARE REAL(0.01)   /* of the loudest signal; a fainter one cannot contradict it */
#define OTHER_DIRECTION REAL(2)    /* beam widths; nearer, a signal shows the same errors again */
#define SAME_OFFSET REAL(0.4)      /* beam widths, between the echoes of two signals */
#define PLACES 4u                  /* earlier directions of a lone source that are remembered */
#define LEAST_BEAMS 4u             /* fewer beams determine only the scene's parameters */
#define LONGEST_WAIT 6             /* sweeps that a lesson waits for a trial of the search */
#define FRUITLESS_PAUSE 16         /* sweeps without a lesson, after one that was not possible */
#define KNOWN_SWEEPS REAL(16)      /* that the tilt is averaged over */
#define SETTLED_REACH REAL(0.25)   /* beam widths; after those, a farther signal is another */
#define KNOWN_REACH REAL(2)        /* beam widths; no tilt that the prior leaves is larger */

/* ---- The chains' phases ---- */

#define DOUBTFUL_MISFIT REAL(2)  /* far beyond chance */
#define LOST_SHARE REAL(0.25)    /* of the snapshots: a misfit that ordinary errors do not reach */
#define CLEAR_TURN REAL(0.8)     /* radians; antennas that are 15 degrees off give less */
#define LINEAR_PHASES REAL(0.15) /* radians rms; a lesson corrects smaller phases */
#define PHASE_PERIOD 4u          /* sweeps from one try to the next */
#define SLOPE_STEPS 8            /* across a subarray's beam; the fit goes on from the nearest */
#define SCATTER_REACH REAL(1.5)  /* widths of a subarray's beam */

#endif
