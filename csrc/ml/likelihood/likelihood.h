/* Passes over the sweep. Each takes a model through every batch of beams, and is priced before it
 * is taken. A pass that the budget cannot pay for does nothing, and says so.
 *
 * Beam q's chains are Gaussian with the covariance C_q, so a model's divergence from the data is
 * 2 sum_q K_q (tr C_q^-1 P_q - log det C_q^-1 P_q - chains). Its cost is that times the trust.
 */
#ifndef HSCM_LIKELIHOOD_H
#define HSCM_LIKELIHOOD_H

#include "../blocks/blocks.h"

typedef struct {
    hscm_sweep sweep;
    hscm_terms terms;
    uint64_t spent; /* multiply-adds */
    uint64_t budget;
    bool refused;     /* a pass was asked for that the budget could not pay */
    real law_promise; /* in cost, that the fitted laws of the last evaluation promise */

    lanes *products;      /* the triangle of some columns' products, and after it those columns */
    lanes *sums;          /* what a scan or a survey adds up; an evaluation overwrites it */
    swing_tally *tallies; /* [room.paths + 1] */
    model_index *owners;  /* [room.columns]: the parameter of each column, counted from 1 */
    lanes *sweep_gains;   /* [cells of the scan along each axis] */
    cx *roots;            /* [the scan's phases between chains, along each axis] */
} hscm_likelihood;

/* ---- likelihood.c ---- */

HSCM_INLINE bool hscm_can_pay(const hscm_likelihood *likelihood, uint64_t work) {
    return work <= likelihood->budget - likelihood->spent;
}

bool hscm_pay(hscm_likelihood *likelihood, uint64_t work);

/* Of a pass with `more` multiply-adds a beam, beyond those of the model's own covariance. */
uint64_t hscm_pass_work(const hscm_likelihood *likelihood, const hscm_model *model, uint64_t more);

/* Of an evaluation of a model that is laid out, with the step that follows it. */
uint64_t hscm_evaluation_work(const hscm_likelihood *likelihood, const hscm_model *model);

/* Fits the swings, and sets the quality of a model that is laid out. `normal` is a triangle:
 * Pearson's statistic, below it the score, and beside that the Fisher matrix, all at the model's
 * trust. The swings are profiled out. */
bool hscm_evaluate(hscm_likelihood *likelihood, hscm_model *model, const hscm_parameter *parameters,
                   real *normal);

/* ---- trust.c: what the snapshots are worth ---- */

/* The part of Pearson's statistic that chance does not explain at so many standard deviations. */
real hscm_excess(const hscm_sweep *sweep, const hscm_model *model, real pearson, real sigmas);

/* How many snapshots count as one, if a filter makes neighbours alike and that is all the misfit. A
 * misfit that is far too large for that gives 1. */
real hscm_oversampling(const hscm_sweep *sweep, const hscm_model *model, real pearson);

/* What a snapshot is worth, up to 1, if the model leaves that statistic. A `hopeful` trust puts no
 * more down to errors than an ordinary array has, and the rest to sources that are still missing.
 */
typedef struct {
    real trust;
    real remote; /* as in hscm_pricing */
} hscm_worth;
hscm_worth hscm_worth_of(const hscm_sweep *sweep, const hscm_model *model, real pearson,
                         bool hopeful);

HSCM_INLINE real hscm_trust(const hscm_sweep *sweep, const hscm_model *model, real pearson,
                            bool hopeful) {
    return hscm_worth_of(sweep, model, pearson, hopeful).trust;
}

/* The power that the errors leak, up to that share of the signals', if the model leaves that
 * statistic; 0 without a clear excess. */
real hscm_leaked_power(const hscm_sweep *sweep, const hscm_model *model, real pearson, real errors);

/* The white noise to add to the data and the model alike, so that a beam is worth a few snapshots.
 */
real hscm_wanted_padding(const hscm_sweep *sweep, const hscm_model *model);

/* About the misfit that the model would have without the padding. */
real hscm_unpadded_misfit(const hscm_sweep *sweep, const hscm_model *model);

/* How many times the errors raise the variance of a direction. */
real hscm_widening(const hscm_sweep *sweep, const hscm_model *model);

/* ---- residual.c ---- */

/* The share of the signals' correlations that the model leaves unexplained, beyond what sampling
 * does. Unlike the misfit, it does not grow with the SNR. */
real hscm_unexplained_share(hscm_likelihood *likelihood, hscm_model *model);

/* ---- survey.c: what the residual says of the paths that the model has ----
 *
 * A cue is a parameter that the model could take. Its fall is that of Pearson's statistic, as
 * its score promises. */

typedef struct {
    real fall;
    real value;
} hscm_cue;

typedef struct {
    hscm_cue widths[AXES]; /* the value is the mean square */
    hscm_cue tilts[AXES];  /* of the amplitude along the array; the value gives the side */
    real tapers[AXES];     /* the fall for an amplitude that changes toward both ends */
    real bend;             /* and for a curvature */
    real link;             /* and for a link from this signal: */
    model_index signal;
    cx amplitudes[PORTS];
    real parting;      /* the fall for a direction for each of two ports, */
    real parted[AXES]; /* and the first port's less the second's */
} path_cues;

typedef struct {
    real squares;    /* of its swings, over their sampling variances */
    real divergence; /* that they would take away at full trust */
    real beams;      /* in which it is heard */
    real scatter;    /* their mean square */
} swing_cues;

typedef struct {
    path_cues *paths;    /* [room.paths] */
    swing_cues *signals; /* [room.paths + 1]: by signal, and then the noise */
    real chains[CHAIN_KINDS];
} hscm_cues;

typedef enum {
    SURVEY_LINKS,
    SURVEY_WIDTHS, /* and the links */
    SURVEY_ALL
} survey_depth;

/* The sums that a survey takes for each path, beyond those of HSCM_SURVEY_SUMS_. */
HSCM_INLINE size_t turn_sums(const model_room *room) {
    return (room->ports - 1) * 2 * PORTS * AXES;
}

uint64_t hscm_survey_work(const hscm_likelihood *likelihood, const hscm_model *model,
                          survey_depth depth);
bool hscm_survey(hscm_likelihood *likelihood, hscm_model *model, survey_depth depth,
                 hscm_cues *cues);

/* ---- scan.c: what it says of paths that the model lacks ---- */

typedef struct {
    hscm_direction direction;
    real fall;  /* as for a cue; halved outside the sector */
    real power; /* to start it at; for an echo, over that of its signal */
    bool inside;
    real shares[PORTS]; /* each port's power over that */
} hscm_peak;

#define MOST_PEAKS 12
#define NEW_SIGNAL SIZE_MAX

/* The highest first. */
typedef struct {
    hscm_peak peaks[MOST_PEAKS];
    size_t count;
    size_t next_point; /* where a scan that was cut short goes on; 0 for a new one */
} hscm_peaks;

/* Of the scan's first part, which for a line or a panel is the whole. */
uint64_t hscm_scan_work(const hscm_likelihood *likelihood, const hscm_model *model);

/* Scores an echo of a signal, or a NEW_SIGNAL, in every direction. A `narrow` scan may keep to the
 * sector. Returns whether it came to its end. */
bool hscm_scan(hscm_likelihood *likelihood, hscm_model *model, size_t signal, bool narrow,
               hscm_peaks *found);

#endif
