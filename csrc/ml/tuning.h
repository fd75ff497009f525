/* The likelihood's tuning constants, each with its reason. Distances between directions are in beam
 * widths, and prices in that of one source. bench/ measures what they give. */
#ifndef HSCM_ML_TUNING_H
#define HSCM_ML_TUNING_H

#include "../directions/real.h"

/* ---- Words that several tests share ---- */

#define CHANCE_SIGMAS REAL(1.5) /* a statistic may stray so far by chance */
#define CLEAR_SIGMAS REAL(4)    /* and so far only for a cause */
#define CLEAR_RATIO REAL(2)     /* powers, widths or trusts differ; less is not worth a refit */
#define CLEAR_MARGIN REAL(2)    /* a fall of so many prices is beyond doubt */
#define DECISIVE REAL(4.6)      /* the fall in cost for odds of 10 to 1 */
#define GREATER_PART REAL(0.5)  /* of a misfit, of the noise or of the highest peak */
#define FAIR_SHARE REAL(0.25)   /* of a fall or a power; a side lobe has 0.05 at most */
#define FAINT_SHARE REAL(0.04)  /* 14 dB down; measured arrays scatter 17 to 19 dB down */
#define SILENT_SHARE REAL(1e-6) /* the least share of a power that is kept apart from 0 */
#define SLIGHT_CHANGE REAL(0.1) /* of a fall or a misfit, that changes no decision */

/* ---- The data. Shares are of a beam's power. ---- */

#define DEAD_SHARE REAL(0.01)       /* of the strongest chain: 20 dB is more than gains differ by */
#define QUIET_BEAM_SHARE REAL(0.01) /* of the loudest; below it, Q15 rounds more than float */
#define LEAST_PIVOT REAL(1e-5)      /* of its diagonal entry, that float32 can tell from 0 */
#define RESOLVED_SHARE BY_PRECISION(1e-6, 2e-7) /* noise below this is lost in the rounding */
#define UNIT_CHANGE REAL(64) /* from the last sweep's loudest beam; more is a change of gain */

/* The loading is added to the diagonal of correlations that have no noise in some direction. */
#define LEAST_LOADING REAL(2e-6) /* some 30 times their rounding */
#define MOST_LOADING REAL(1e-3)  /* a matrix that needs more was never a covariance */

/* ---- The trust. An array's errors are given as the share of a signal's power that they scatter.
 * ---- */

#define USUAL_ERRORS REAL(0.015)   /* 0.5 dB and 6 degrees */
#define WORST_ERRORS REAL(0.25)    /* 2 dB and 25 degrees; the misfit itself still counts beyond */
#define TRUSTED_ERRORS REAL(0.02)  /* times those, for a caller who asks for faint echoes */
#define PHASE_EXCESS REAL(1.5)     /* errors of phase, which move a source, are the larger part */
#define MOST_OVERSAMPLING REAL(16) /* more misfit is not put down to a channel filter */

/* What a beam is worth where the model is only roughly right. Its power is then known to 30%. */
#define ROUGH_LOOKS REAL(12)

/* ---- The fit ---- */

/* A fit ends when a step promises less than this. The last step is then a seventh of a standard
 * error, and leaves far less. */
#define TOLERANCE REAL(0.02)
#define SEARCH_TOLERANCE REAL(2)  /* a tenth of a price is near enough to compare models */
#define STALE_STEP REAL(0.006)    /* of a power; it moves a variance by up to 1% */
#define MOST_STEPS 40             /* a bound on the time; most fits take under 5 */
#define SHORTEST_STEP REAL(0.1)   /* four halvings */
#define FIRST_DAMPING REAL(0.001) /* of the Fisher matrix's diagonal, after a step has failed */
#define DIAGONAL_STEP REAL(8)     /* the growth of a damping or a loading that was too small */
#define BOUND_ROUNDS 3            /* of holding parameters at their bounds, in one step */
#define ROUNDING_OF_COST REAL(16) /* in units of the cost's last place */
#define LEAST_DAMPING BY_PRECISION(1e-6, 1e-12) /* keeps a scaled Fisher matrix invertible */

/* A step stays where the derivative holds. */
#define LARGEST_STEP REAL(0.5)  /* in beam widths, nepers or radians */
#define LARGEST_DROP REAL(0.95) /* the share that a power, a width or a curvature may lose */

/* ---- The blocks ---- */

#define LEAST_OF_PAIR REAL(0.15)   /* of its two powers, below which a coherent pair cancels */
#define CHAIN_PRIOR REAL(0.25)     /* an inverse variance; it only settles what the data cannot */
#define CHAIN_PHASE_RMS REAL(0.25) /* radians; less is an ordinary error, and more is a fault */
#define ANTENNA_PRIOR REAL(6)      /* an inverse variance, for 3.5 dB rms */
#define LEAST_WIDTH REAL(0.01)     /* a width of 0 has no derivative in the comb */
#define COMB_SPAN REAL(6.4)        /* rms widths; the Gaussian is 22 dB down at its ends */
#define MOST_RAYS REAL(32)         /* a bound on the time; enough for 3.5 beam widths rms */
#define STEADIEST_SHAPE REAL(50)   /* swings of 0.6 dB rms */
#define MILD_SHAPE REAL(16)        /* 1.1 dB rms: of a burst's level, or of a gain control */
#define FIRST_OFF_SHARE REAL(0.3)  /* between fading and bursts that are off half the time */

/* ---- Prices. A source's is 2 ln(NOISE_ODDS * antennas): noise alone then gives one in about one
 * sweep of 1000. The others are shares of it. ---- */

#define NOISE_ODDS REAL(400)
#define PATH_PRICE REAL(0.5)
#define SIGNAL_PRICE (1 - PATH_PRICE)

/* For a parameter of an effect: a width, a curvature, a law, or either part of an echo's amplitude.
 * Chance pays it in about one test of 200. */
#define EFFECT_PRICE REAL(0.4)
#define LINK_PRICE (2 * EFFECT_PRICE)
#define EXPECTED_PRICE                                                                             \
    REAL(0.17)              /* for what most receivers have: a chain's own gain, or squint         \
                             */
#define TIE_PRICE REAL(0.7) /* at full trust a width then costs more than a second point */

/* Where the array is in doubt, these are added for a path beside a stronger one, and for an echo
 * that only mimics a taper of the gains. */
#define NEIGHBOUR_PRICE REAL(0.7)
#define TAPER_PRICE REAL(8)

/* ---- Distances ---- */

#define CLOSEST_PATHS REAL(0.15) /* nearer paths act as one path and its derivative */
#define UNRESOLVED REAL(0.5)     /* nearer ones make one peak */
#define NEIGHBOURHOOD REAL(1.5)  /* and nearer ones may be parts of one spread path */
#define SUPPORT_WIDTHS REAL(2)   /* rms widths of a spread path, that hold most of its power */
#define CLUSTER_WIDTHS REAL(5)   /* likewise, within which a weaker path only mends its shape */
#define PROBE_STEP CLOSEST_PATHS /* for a response's differences */
#define PAIR_OFFSET (2 * CLOSEST_PATHS) /* a new path starts at least so far from any other */

/* ---- The scan ---- */

/* Points in a beam width. A peak between them loses at most 5% of its height on a line, and 18% on
 * a plane. HSCM_SCAN_POINTS_ has their room. */
#define LINE_SCAN_DENSITY 4u
#define PLANE_SCAN_DENSITY 3u
#define FREE_SCAN_DENSITY 2u /* in two angles on free positions, where a point is dear */
#define BLIND_SHARE BY_PRECISION(1e-12, 1e-20) /* of the best information: below it is rounding */
#define CHEAP_FIELD REAL(2e4) /* antennas times beam widths, that take some milliseconds */

/* ---- The moves ---- */

#define PROMISING_SHARE REAL(0.6) /* of its price, that a cue must promise: it can fall short */
#define MANY_CHAINS 16u           /* with these, any array has low side lobes */
#define HOPED_STEPS REAL(2)       /* a trial may yet fall by so many times what a step promises */
#define TRIAL_STEPS 5             /* after these, only by what one step promises */
#define LEAST_ADVANTAGE REAL(0.5) /* less is within the fits' tolerance */
#define SECOND_SCALES 4           /* powers, 1.5 dB apart, at which two bursty sources are tried */
#define MOST_UNLISTED 8u          /* paths that are fitted only to lower the misfit */

/* ---- The report ---- */

#define MARGINAL_PRICE REAL(0.2) /* a closer call is worth a warning */
#define SHAPE_ERROR REAL(0.04)   /* of its spread, as far as its true shape moves a path */

#endif
