/* The likelihood's tuning constants, each with its reason. A "gain" is a fall in the cost, and
 * distances between directions are in beam widths. bench/ measures what they give. */
#ifndef HSCM_ML_TUNING_H
#define HSCM_ML_TUNING_H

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

/* ---- The trust ---- */

/* Standard deviations of Pearson's statistic that are put down to chance: before the trust falls,
 * and before a result shows it. */
#define CHANCE_SIGMAS REAL(1.5)
#define CLEAR_SIGMAS REAL(4)

/* The prior of the antennas' errors: the share of a signal's power that they scatter. */
#define USUAL_ERRORS REAL(0.015)   /* 0.5 dB and 6 degrees */
#define WORST_ERRORS REAL(0.25)    /* 2 dB and 25 degrees; the misfit itself still counts beyond */
#define TRUSTED_ERRORS REAL(0.02)  /* times those, for a caller who asks for faint echoes */
#define PHASE_EXCESS REAL(1.5)     /* errors of phase, which move a source, are the larger part */
#define MOST_OVERSAMPLING REAL(16) /* more misfit is not put down to a channel filter */
#define PADDED_LOOKS REAL(12)
#define TRUST_CHANGE REAL(2) /* a smaller ratio is not worth another fit or another turn */

/* ---- The fit ---- */

/* A fit ends when a step promises less than this. The last step is then a seventh of a standard
 * error, and leaves far less. */
#define TOLERANCE REAL(0.02)
#define SEARCH_TOLERANCE REAL(2)  /* a tenth of a price is near enough to compare models */
#define STALE_STEP REAL(0.006)    /* of a power; it moves a variance by up to 1% */
#define HEARD_ON_PORT REAL(25)    /* a power's information, at five standard errors */
#define FEW_LOOKS REAL(16)        /* with fewer snapshots, no power is well known */
#define MOST_STEPS 40             /* a bound on the time; most fits take under 5 */
#define SHORTEST_STEP REAL(0.1)   /* four halvings */
#define FIRST_DAMPING REAL(0.001) /* of the Fisher matrix's diagonal, after a step has failed */
#define DAMPING_STEP REAL(8)      /* three failures then reach a damping that is felt */
#define BOUND_ROUNDS 3            /* of holding parameters at their bounds, in one step */
#define ROUNDING_OF_COST REAL(16) /* in units of the cost's last place */
#define LEAST_DAMPING BY_PRECISION(1e-6, 1e-12) /* keeps a scaled Fisher matrix invertible */

/* A step stays where the derivative holds. */
#define LARGEST_TURN REAL(0.5)      /* of a direction, or the growth of a width */
#define LARGEST_FALL REAL(0.95)     /* of a power, a width or a curvature */
#define SILENT_SHARE REAL(1e-6)     /* the least power, on a silent port or in a start */
#define LARGEST_BEND REAL(1.5)      /* radians of phase, at the array's edge */
#define LARGEST_GAIN_STEP REAL(0.7) /* nepers or radians */

/* ---- The blocks ---- */

#define ANCHOR_RATIO REAL(2)       /* an echo of twice its anchor's power takes that role */
#define LEAST_OF_PAIR REAL(0.15)   /* of its two powers, that a coherent pair's sum must have */
#define CHAIN_PRIOR REAL(0.25)     /* loose: it only settles what the data cannot */
#define CHAIN_PHASE_RMS REAL(0.25) /* radians; less is an ordinary error, and more is a fault */
#define ANTENNA_PRIOR REAL(6)      /* 3.5 dB rms */
#define LEAST_WIDTH REAL(0.01)     /* a width of 0 has no derivative in the comb */
#define COMB_SPAN REAL(6.4)        /* rms widths; the Gaussian is 22 dB down at its ends */
#define MOST_RAYS REAL(32)         /* a bound on the time; enough for 3.5 beam widths rms */
#define SQUINT_MARGIN REAL(2)      /* times the mean square width that the bandwidth gives */
#define STEADIEST_SHAPE REAL(50)   /* 0.6 dB rms */
#define NOISE_SHAPE REAL(8)        /* the noise swings with a gain control, by up to 1.5 dB rms */
#define BURST_SHAPE REAL(16)       /* a burst's power is known to within 25% at first */
#define FIRST_OFF_SHARE REAL(0.3)  /* between fading and bursts that are off half the time */
#define LARGEST_SWING REAL(1e6)    /* keeps a beam within float32 */

/* ---- Prices. A source's is 2 ln(NOISE_ODDS * antennas): noise alone then gives one in about one
 * sweep of 1000. The others are shares of it. ---- */

#define NOISE_ODDS REAL(400)
#define PATH_PRICE REAL(0.5) /* the rest is its signal's */
#define LINK_PRICE REAL(0.8) /* uncorrelated sources pass for coherent in 1 pair of 3000 */
#define WIDTH_PRICE REAL(0.4)
#define TIE_PRICE REAL(0.7) /* at full trust a width then costs more than a second point */
#define SQUINT_PRICE REAL(0.25)
#define CURVATURE_PRICE REAL(0.6)
#define LAW_PRICE REAL(0.4)
#define CHAIN_PRICE REAL(0.17) /* for each chain but the reference */
#define ANTENNAS_PRICE REAL(0.5)

/* Beside a stronger path, a path's price grows by this where the array is in doubt. */
#define SMOOTH_ERRORS REAL(0.7)

#define TAPER_PRICE REAL(8) /* and by this for an echo that only mimics such errors */

/* Within so many rms widths of a spread path, a beam is worth at most so many snapshots. */
#define SUPPORT_WIDTHS REAL(2)
#define SHAPE_LOOKS REAL(16)

/* ---- The scan and the survey ---- */

/* Points in a beam width. A peak between them loses at most 5% of its height on a line, and 18% on
 * a plane. HSCM_SCAN_POINTS_ has their room. */
#define LINE_SCAN_DENSITY 4u
#define PLANE_SCAN_DENSITY 3u
#define FREE_SCAN_DENSITY 2u /* in two angles on free positions, where a point is dear */
#define BLIND_SHARE BY_PRECISION(1e-12, 1e-20) /* of the best information: below it is rounding */
#define LOWEST_PEAK REAL(0.3)                  /* of the highest; nothing uses lower ones */
#define SAME_PEAK REAL(0.8)                    /* nearer peaks are one main lobe */
#define OUTSIDE_DISCOUNT REAL(0.5) /* so that of two equal peaks, the one in the sector wins */
#define CHEAP_FIELD REAL(2e4)      /* antennas times beam widths, that take some milliseconds */
#define PROBE_STEP REAL(0.15)      /* for a response's differences */

/* ---- The moves ---- */

#define PROMISING_SHARE REAL(0.6)    /* of its price: a score can fall short of the gain */
#define DECIDED_SHARE REAL(0.5)      /* of a misfit, or of the highest peak: the greater part */
#define COMPANION_SHARE REAL(0.25)   /* of the best promise; a side lobe has 0.05 at most */
#define KEPT_SHARE REAL(0.05)        /* of a port's power, that a parting gives the other */
#define COMPANION_THRESHOLDS REAL(2) /* peaks that clear are added together */
#define MANY_CHAINS 16u              /* with these, any array has low side lobes */
#define NEIGHBOURHOOD REAL(1.5)      /* nearer paths may be parts of one */
#define CLOSEST_PATHS REAL(0.15)     /* for a link; a new path keeps twice as far from the others */
#define PAIR_OFFSET REAL(0.3)        /* from its centre, at which a coherent pair starts */
#define CERTAIN_MARGIN REAL(1.5)     /* what its variance values at so many prices is not tested */
#define IDLE_MARGIN REAL(0.1)        /* and below this it is tested at once */
#define HOPED_STEPS REAL(2)          /* a trial may yet gain so many times what one step promises */
#define TRIAL_STEPS 5                /* after these, only what one step promises */
#define LEAST_ADVANTAGE REAL(0.5)    /* less is within the fits' tolerance */
#define STALLED_SHARE REAL(0.9)      /* of the excess: two moves that leave more end the hope */
#define MOST_UNLISTED 8u             /* paths that are fitted only to lower the misfit */

/* ---- From sweep to sweep ---- */

#define UNIT_CHANGE REAL(64)     /* of the loudest beam's power; more is a change of gain */
#define INERTIA_SHARE REAL(0.25) /* of its largest step, that a parameter moves on a few beams */
#define TRIAL_SWEEPS 6u          /* that a trial may take, when the budget keeps cutting it short */

/* ---- The report ---- */

#define FAINT_ECHO REAL(0.04)    /* 14 dB below its signal; measured array errors are 17 to 19 */
#define NEARBY_ERRORS REAL(0.05) /* of the usual errors, in one beam width beside a path */
#define COHERENT_SHARE REAL(0.2) /* of a path's power, from which it takes a signal's label */
#define DECISIVE REAL(4.6)       /* the gain of odds of 10 to 1 */
#define MARGINAL_SHARE REAL(0.2) /* of a source's price: a closer call is worth a warning */
#define SHAPE_ERROR REAL(0.04)   /* of its spread, as far as its true shape moves a path */

/* Harmless errors leave -16 dB or less unexplained, and a wrong plan -8 dB or more. */
#define UNEXPLAINED_SHARE REAL(0.04)

#endif
