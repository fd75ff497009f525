/* The likelihood of a sweep, and the fit of a given set of sources to it.
 *
 * Each chain's weights are scaled to unit norm. Beam q's chains are then Gaussian with covariance
 * C_q = sum_l p_l b_ql b_ql^H + noise I, where b_ql is their response to source l, and the cost is
 * sum_q K_q (log det C_q + tr C_q^-1 P_q).
 */
#ifndef HSCM_LIKELIHOOD_H
#define HSCM_LIKELIHOOD_H

#include "numeric.h"

typedef struct {
    double *values; /* the phase and the power of each source, then the noise */
    size_t count;   /* of sources */
    double cost;
    double misfit; /* Pearson's statistic over its degrees of freedom */
    bool converged;
} hscm_model;

typedef struct {
    const hscm_receiver *receiver;
    const float *means;
    const uint32_t *snapshots;
    size_t antennas;
    size_t chains;
    size_t subarray;
    size_t beams;
    double unit;     /* of every power here: that of the loudest beam */
    double loading;  /* added to the measured noise, so that rounding is not taken for signal */
    double level;    /* the mean power at an antenna */
    double measured; /* the number of real values that count */
    double scatter;  /* the standard deviation of Pearson's statistic where the model holds */
    bool dead_chain;

    double *score;  /* [parameters]: minus the cost's gradient, at the last model evaluated */
    double *fisher; /* [parameters][parameters], likewise; the lower triangle */
    double *step;   /* [parameters] */
    double *scales; /* [parameters] */
    double *trial;  /* [parameters] */

    /* One beam at a time. */
    double *alive; /* [chains]: 0 for a dead chain, or 1 */
    double *gain;  /* [chains]: what scaled the weights; 0 where the chain does not count */
    cx *weights;   /* [antennas] */
    cx *ramped;    /* [antennas]: the weights times the antenna's index */
    cx *steering;  /* [sources][antennas] */
    cx *responses; /* [2 sources][chains]: conj(power db / dphase) and conj(b) */
    cx *whitened;  /* the same, times whitener^H */
    cx *whitener;  /* [chains][chains]: the inverse of C's Cholesky factor */
    cx *residual;  /* [chains][chains]: the whitened P - C */
    cx *spare[3];  /* [chains][chains] */
    double *scan;  /* [32 antennas + 4 chains] */
} hscm_likelihood;

HSCM_INLINE size_t hscm_parameters(const hscm_model *model) {
    return 2 * model->count + 1;
}

HSCM_INLINE double hscm_freedom(const hscm_likelihood *fit, const hscm_model *model) {
    return fmax(fit->measured - (double)hscm_parameters(model), 1);
}

HSCM_INLINE bool hscm_in_main_lobe(const hscm_likelihood *fit, double phase, double centre) {
    return fabs(hscm_wrap_phase(phase - centre)) * (double)fit->antennas < 2 * HSCM_PI;
}

/* Checks the data, and takes memory for models of up to `sources`. */
hscm_status hscm_likelihood_init(hscm_likelihood *fit, const hscm_receiver *receiver,
                                 const float *means, const uint32_t *snapshots, size_t sources,
                                 double **work);

/* Sets the model's cost and misfit, and the score and the Fisher matrix. */
void hscm_evaluate(const hscm_likelihood *fit, hscm_model *model);

/* Tests each pair of sources for correlation, which the model leaves out. Returns the largest score
 * statistic: without correlation, each is at most chi-squared with 2 degrees of freedom.
 * Overwrites the Fisher matrix. */
double hscm_coherence(const hscm_likelihood *fit, const hscm_model *model);

/* Finds the phase where one more source would lower the cost fastest, and a power to start it at.
 * Returns false if it would nowhere. Given a phase to `avoid`, looks outside its main lobe, for a
 * peak that is nearly the highest of all. */
bool hscm_scan(const hscm_likelihood *fit, const hscm_model *model, const double *avoid,
               double *phase, double *power);

/* Fisher scoring, until a step would lower twice the cost by less than `tolerance` times the
 * misfit. A source whose power dies away is removed. */
void hscm_refine(const hscm_likelihood *fit, hscm_model *model, double tolerance);

/* The Cramer-Rao variance of each parameter of the model. */
void hscm_variances(const hscm_likelihood *fit, hscm_model *model, double *variances);

void hscm_remove_source(hscm_model *model, size_t source);

#endif
