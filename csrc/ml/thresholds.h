/* The likelihood's tuning constants, each with its reason. A "gain" is a fall in the cost, and
 * distances between directions are in beam widths. bench/ measures what they give. */
#ifndef HSCM_THRESHOLDS_H
#define HSCM_THRESHOLDS_H

#include "../directions/real.h"

/* ---- The data. Shares are of a beam's power. ---- */

#define DEAD_SHARE REAL(0.01) /* of the strongest chain: 20 dB is more than gains differ by */
#define INDEPENDENT_SHARE REAL(1e-5) /* of a chain's weights that the others must leave */
#define QUIET_BEAM_SHARE REAL(0.01)  /* of the loudest; below it, Q15 rounds more than float */
#define RESOLVED_SHARE BY_PRECISION(1e-6, 2e-7) /* noise below this is lost in the rounding */
#define LEAST_LOADING REAL(2e-6)                /* is then added: some 30 times that rounding */
#define LOADING_STEP REAL(8)                    /* three of these pass the most */
#define LOADED_PIVOT_SHARE REAL(0.9) /* of the loading; a covariance's pivots have it all */
#define MOST_LOADING REAL(1e-3)      /* a matrix that needs more was never a covariance */

/* ---- The fit ---- */

/* A fit ends when a step promises less than this times the misfit. The last step is then a seventh
 * of a standard error, and leaves far less. */
#define TOLERANCE REAL(0.02)
#define STALE_STEP REAL(0.006)    /* of a power; it moves a variance by up to 1% */
#define SEARCH_TOLERANCE REAL(2)  /* a tenth of a price is near enough to compare models */
#define PATIENT_ITERATIONS 2      /* after these, a fit is creeping along a valley, */
#define TOLERANCE_GROWTH REAL(3)  /* and each step raises its tolerance toward the search's */
#define LEAST_FREEDOM REAL(400)   /* on fewer values, the misfit is no guide to a step */
#define MOST_ITERATIONS 40        /* a bound on the time; most fits take under 10 */
#define SHORTEST_STEP REAL(0.02)  /* six halvings */
#define FIRST_DAMPING REAL(0.001) /* of the Fisher matrix's diagonal, after a step has failed */
#define DAMPING_STEP REAL(8)      /* three failures then reach a damping that is felt */
#define MOST_DAMPING REAL(0.5)    /* beyond it, a shorter step does the same */
#define SINGULAR_DAMPING_STEP REAL(100) /* for a matrix that does not factor; each try is dear */
#define BOUND_ROUNDS 3                  /* of holding parameters at their bounds, in one step */
#define ROUNDING_OF_COST REAL(16)       /* in units of the cost's last place */
#define LEAST_DAMPING BY_PRECISION(1e-6, 1e-12) /* keeps a scaled Fisher matrix invertible */

/* A step stays where the derivative holds. */
#define LARGEST_TURN REAL(0.5)
#define LARGEST_FALL REAL(0.95)      /* of a power or a width */
#define LARGEST_BEND REAL(1.5)       /* radians of phase, at the array's edge */
#define LARGEST_CHAIN_STEP REAL(0.7) /* nepers or radians */

#define LEAST_START_SHARE REAL(1e-6)  /* of the mean power, for a start that states none */
#define VANISHED_VARIANCE REAL(1)     /* a power within a standard error of zero is gone */
#define ANCHOR_RATIO REAL(2)          /* an echo of twice its anchor's power takes that role */
#define CHAIN_PRIOR REAL(0.25)        /* loose: it only settles what the data cannot */
#define ANTENNA_PRIOR REAL(6)         /* 3.5 dB rms; it is all that such gains pay */
#define FIRST_ANTENNA_GAIN REAL(0.15) /* nepers */

/* ---- The scan ---- */

/* Points in a beam width. A peak between them loses at most 5% of its height on a line, and 18% on
 * a plane. HSCM_LOCATE_SIZE allows for 9 points an antenna. */
#define LINE_SCAN_DENSITY 4u
#define PLANE_SCAN_DENSITY 3u
#define BLIND_SHARE BY_PRECISION(1e-12, 1e-20) /* of the best information: below it is rounding */
#define LOWEST_PEAK REAL(0.3)                  /* of the highest; nothing uses lower ones */
#define SAME_PEAK REAL(0.8)                    /* nearer peaks are one main lobe */
#define OUTSIDE_DISCOUNT REAL(0.5) /* so that of two equal peaks, the one in the sector wins */

/* ---- Prices. The threshold is 2 ln(NOISE_ODDS * antennas): noise alone then gives a source in
 * about one sweep of 1000. The others are shares of it. ---- */

#define NOISE_ODDS REAL(400)
#define PATH_PRICE REAL(0.5)
#define SIGNAL_PRICE REAL(0.5)
#define LINK_PRICE REAL(0.8)      /* uncorrelated sources pass for coherent in 1 pair of 3000 */
#define PARAMETER_PRICE REAL(0.2) /* a width, a curvature, or one of a chain's */
#define EFFECT_PRICE REAL(0.5)    /* for each effect that holds for the whole scene */

/* Misfit beyond this many standard deviations is in excess, and prices grow in proportion. */
#define MISFIT_SIGMAS REAL(4)
#define MOST_OVERSAMPLING REAL(16) /* more misfit is not put down to too few snapshots */

/* An array's errors pose as sources 15 dB or more below the strongest. So while there is excess
 * misfit, a signal pays a surcharge that grows from 0 at 12 dB down to the whole at 17 dB. It is a
 * share of all the excess, and more beside a stronger source, whose errors collect there. */
#define FAINT_FROM REAL(0.063)
#define FAINT_TO REAL(0.02)
#define FAINT_EXCESS_SHARE REAL(2.7) /* times the share that chance gives one direction */
#define MOST_CHANCE_SHARE REAL(0.9)  /* keeps the surcharge finite on the smallest arrays */
#define CROWDED_EXCESS_SHARE REAL(8)
#define TRUSTED_SURCHARGE REAL(1.5) /* of the price, in its place if faint echoes are wanted */
#define VALUES_A_DIRECTION REAL(3)  /* a sweep of few values tells few directions apart */

/* A faint signal that holds this many times its chance share of the floor's power is no error. That
 * stops holding once several ghosts have taken the floor away. */
#define CLEAR_POWER_SHARE REAL(4)
#define CLEAR_EXCESS_SHARE                                                                         \
    REAL(0.5) /* of the excess, by which the price of such a signal grows                          \
               */
#define MOST_CLEAR_DOUBTS 4u
#define FLOOR_SHARE REAL(0.25) /* of the noise: the most that another signal adds to the floor */

/* ---- New signals ---- */

#define PROMISING_SHARE REAL(0.6)    /* of the threshold: a lone peak's score is about its gain */
#define NEIGHBOURHOOD REAL(1.5)      /* but this near a path, the score is far below the gain */
#define COMPANION_SHARE REAL(0.25)   /* of the top peak's gain; a side lobe has 0.05 at most */
#define COMPANION_THRESHOLDS REAL(4) /* peaks that clear are added together */
#define PATIENCE 8u /* faint signals in a row that fall short, before the count ends */
#define OVERFITTING_SHARE REAL(0.25) /* of the values; with more parameters, ghosts fit all */
#define NEAR_MISS REAL(0.6)          /* of its price, from which a faint one left out is named, */
#define NEAR_MISSES 2u               /* if it is among the first to fall short */
#define CERTAIN_MARGIN REAL(2) /* what is worth twice its price by its variance is not tested */
#define MOST_PROOFS 3u         /* parts that prove to be needed, before a pruning ends */
#define MOST_EXCHANGES 4       /* a bound on the time; each costs a scan and two fits */
#define RIVAL_SHARE REAL(0.5)  /* of the top peak's gain */
#define DECISIVE REAL(9.2)     /* the gain of a likelihood ratio of 100 */

/* ---- The other moves ---- */

#define MOST_ROUNDS 3            /* effects in one scene; a bound on the time */
#define EFFECT_SHARE REAL(0.2)   /* of the excess, that an effect's first step must promise */
#define DRIFT_SHARE REAL(0.7)    /* the same, where it takes a free noise level in each beam */
#define GAINS_SHARE REAL(0.5)    /* of the excess, that free gains may leave */
#define DECIDED_SHARE REAL(0.25) /* of the excess: a move that leaves less ends its round */
#define SETTLED_RATIO REAL(1.3)  /* a misfit within this of the last sweep's asks nothing new */
#define MISFIT_RUNG REAL(0.693)  /* ln 2; a misfit that passes a power of two asks again */

/* A move's own budget: this many evaluations of a plain scene, and this many times the work of the
 * search for plain signals. A city's echoes on a panel take about half of it. */
#define MOVE_PASSES 2500u
#define MOVE_SEARCHES 4u

/* ---- Echoes ---- */

#define FAINT_ECHO REAL(0.04)    /* 14 dB below its signal; measured array errors are 17 to 19 */
#define COHERENT_SHARE REAL(0.2) /* of a path's power, from which it takes a signal's label */
#define CLOSEST_ECHO REAL(0.3)   /* nearer, two coherent paths act as one and its derivative */
#define CLOSEST_SPLIT REAL(0.12) /* a pair from a split must explain more, so may be nearer */
#define SPLIT_POWER_SHARE REAL(0.35) /* each of two in phase, a little over a quarter */
#define PRICED_OUT_RATIO 2u  /* of signals tried to signals kept; below it the rest are noise */
#define PRICED_PAIRS REAL(9) /* of a path and a signal, for which LINK_PRICE is set */
#define MOST_ECHO_ROUNDS 3   /* of new signals and their echoes; a bound on the time */
#define ECHO_SIGNALS 6u      /* the strongest, whose echoes are looked for */
#define MARGINAL REAL(5)     /* a signal worth less than this many prices may be a ghost */

/* Of the best gain in a round. An echo raises the scores of known paths a little, and those of its
 * own aliases a lot. */
#define LINK_COMPANION_SHARE REAL(0.1)
#define ECHO_COMPANION_SHARE REAL(0.5)

/* Rounds that leave this misfit and take less than this share of the cost: echoes are not the
 * cause. */
#define MOST_STALLS 2
#define STALLED_MISFIT REAL(10)
#define STALLED_SHARE REAL(0.15)

/* ---- Spread and curvature ---- */

#define COMB_SPAN REAL(6.4)    /* rms widths; the Gaussian is 22 dB down at its ends */
#define MOST_RAYS REAL(32)     /* a bound on the time; enough for 3.5 beam widths rms */
#define NARROW_LAG REAL(0.8)   /* rms radians across the array, below which three rays will do */
#define CLUSTER_GAP REAL(1.5)  /* a spread source breaks into points that are nearer than this */
#define SUPPORT_WIDTHS REAL(3) /* rms widths and one beam width: no other path is put there */
#define SHAPE_SHARE REAL(0.06) /* of the width's own gain, that a Gaussian may lose to points */
#define KEPT_WIDTH_PRICE REAL(0.25) /* below a third point's, so that tracks do not flicker */
#define MOST_SHEAR REAL(4)          /* a steeper cluster is taken as upright */
#define MOST_WIDENINGS 3        /* fits of one width, each with more rays; a bound on the time */
#define MOST_JOINING_ROUNDS 3   /* likewise, of joining points and finding more */
#define FIRST_WIDTH REAL(0.1)   /* a width of 0 has no derivative */
#define SQUINT_MARGIN REAL(1.3) /* times the width that the bandwidth gives, */
#define SQUINT_SLACK REAL(0.02) /* and this much, for the error of the fitted one */

#define CURVED_GAIN REAL(9) /* three standard errors, below which a source is far */

/* ---- Unsteady signals ---- */

#define FIRST_STEADINESS REAL(1)    /* Rayleigh fading */
#define PROBING_STEADINESS REAL(10) /* 1.4 dB rms, for the first look: between drift and bursts */
#define WILD_STEADINESS REAL(5)     /* below it, the beams' pattern no longer settles the alias */
#define LEAST_STEADINESS REAL(0.15) /* about that of bursts that are off half the time */
#define MOST_STEADINESS REAL(1e4)   /* 1% rms, which is as good as steady */
#define STEADINESS_CHANGE REAL(2)   /* a smaller ratio is not worth another fit */
#define LARGEST_SWING REAL(1e6)     /* keeps a beam within float32 */
#define SWING_STEPS 12              /* a g falls by 13 dB a step, so these reach any */
#define SWING_TOLERANCE REAL(0.02)  /* as for the fit, in each beam */
#define SWING_ROUNDS 6              /* each moves one alias, or updates the priors */
#define WILD_MISFIT REAL(3)         /* beyond it, free powers may only be hiding a wrong plan */

#define ALIAS_POWERS 13             /* mean powers tried for an alias; HSCM_SUMS_ has the room */
#define ALIAS_POWER_RATIO REAL(1.8) /* each this many times the last */
#define BURST_SCATTER REAL(0.25)    /* of a burst's power, which covers half of that step */
#define FADED_BURST_SHARE REAL(0.3) /* of the bursts, that may fade as well */
#define FARTHEST_FALL REAL(60)      /* keeps a density within float32 */
#define ALIAS_WORK 200u             /* multiply-adds, for one power in one beam */

/* Logarithms of odds. A second source is the best of hundreds of guesses, so it needs far more. */
#define ALIAS_ODDS REAL(1.5)       /* from which an alias counts as settled */
#define DOUBTFUL_PAIR_ODDS REAL(5) /* from which a second source at an alias raises a warning, */
#define PAIR_ODDS REAL(8)          /* and from which it is added */
#define PAIR_EXCESS REAL(1)        /* with more misfit, another source is still missing */

/* ---- The receiver ---- */

#define CHAIN_PHASE_RMS REAL(0.25) /* radians; less is an array error, which moves no angle far */

/* ---- The report ---- */

/* Harmless errors leave -23 dB or less unexplained, and a wrong plan -8 dB or more. */
#define UNEXPLAINED_SHARE REAL(0.03)
#define OVERFITTED_MISFIT REAL(0.75) /* 3.5 standard deviations low, or more */
#define SAMPLING_MARGIN REAL(2)      /* times the share that sampling alone leaves on average */
#define WILD_OVERSAMPLING REAL(64)   /* a misfit that no channel filter accounts for */
#define WILD_UNEXPLAINED_SHARE REAL(0.12) /* then nothing is put down to oversampling */
#define MARGINAL_THRESHOLDS REAL(1.3)     /* noise passes this 20 times less often */
#define LONE_CROWDING REAL(0.1) /* nearer paths trade power, so its variance says little */
#define SHAPE_ERROR REAL(0.02)  /* of its spread, as far as its true shape moves a path */
#define LONE_LEVERAGE REAL(6)   /* excess misfit moves a lone source this many times its share */

#endif
