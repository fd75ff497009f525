/* Passes over the sweep. Each takes a model through every block of beams, and is paid for from the
 * budget. A pass that finds the budget spent does nothing, and says so.
 *
 * Beam q's chains are Gaussian with the covariance C_q, so the cost of a model is
 * 2 sum_q K_q (tr C_q^-1 P_q - log det C_q^-1 P_q - chains).
 */
#ifndef HSCM_LIKELIHOOD_H
#define HSCM_LIKELIHOOD_H

#include "terms.h"

typedef struct {
    hscm_sweep sweep;
    hscm_terms terms;
    size_t band_room; /* the lanes in a column */
    uint64_t spent;   /* multiply-adds */
    uint64_t budget;
    bool refused; /* a pass was asked for after the budget was spent */

    lanes *products;   /* the triangle of some columns' products, and after it those columns */
    real *one_beam;    /* one lane of that triangle */
    real *swing_steps; /* [room.paths + 1] */
    lanes *sums; /* [sum_room]: what a scan or a survey adds up; an evaluation overwrites it */
    size_t sum_room;
    lanes *sweep_gains; /* [cells of the scan along each axis] */
    cx *roots;          /* [the scan's phases between chains, along each axis] */
} hscm_likelihood;

/* Takes a pass of `more` multiply-adds a beam, beyond those of the model's own covariance. */
bool hscm_pay(hscm_likelihood *likelihood, const hscm_model *model, size_t more);

/* What an evaluation of three plain sources costs. */
uint64_t hscm_plain_pass(const hscm_likelihood *likelihood);

/* Enters a block, fits each g in each of its beams, and leaves the model factored there. */
void hscm_fit_block(hscm_likelihood *likelihood, size_t index);

/* After that, in an unsteady scene: the g that the data alone give a signal in one lane, and its
 * standard error. */
hscm_unknown hscm_measured_swing(const hscm_likelihood *likelihood, size_t signal, size_t lane);

/* Sets the cost and the misfit of a model that is laid out. `normal` is a triangle by column:
 * Pearson's statistic, below it the score, and beside that the Fisher matrix. The g are profiled
 * out. */
bool hscm_evaluate(hscm_likelihood *likelihood, hscm_model *model, real *normal);

/* ---- survey.c: what the residual says of the paths that the model has ---- */

/* A link that the model could take: the fall in cost that its score promises, and its amplitude. */
typedef struct {
    real gain;
    cx amplitude;
} hscm_echo_score;

bool hscm_survey_links(hscm_likelihood *likelihood, hscm_model *model);

/* From the last survey, until the next pass. */
hscm_echo_score hscm_link_score(const hscm_likelihood *likelihood, const hscm_model *model,
                                size_t path, size_t signal);

/* The share of the signals' correlations that the model leaves unexplained, beyond what sampling
 * does. Unlike the misfit, it does not grow with the SNR. */
real hscm_unexplained_share(hscm_likelihood *likelihood, hscm_model *model);

/* ---- scan.c: what it says of paths that the model lacks ---- */

typedef struct {
    hscm_direction direction;
    real gain;  /* the fall in cost that its score promises; halved outside the sector */
    real power; /* to start it at; for an echo, over that of its signal */
    bool inside;
} hscm_peak;

#define MOST_PEAKS 12
#define NEW_SIGNAL SIZE_MAX

/* By falling gain. */
typedef struct {
    hscm_peak peaks[MOST_PEAKS];
    size_t count;
} hscm_peaks;

/* Scores an echo of a signal, or a NEW_SIGNAL, in every direction. A `narrow` scan may keep to the
 * sector. Finds nothing once the budget is spent. */
void hscm_scan(hscm_likelihood *likelihood, hscm_model *model, size_t signal, bool narrow,
               hscm_peaks *found);

#endif
