/* The normal equations of a sweep for the antennas' gains, beside a model's own parameters.
 *
 * A step s multiplies an antenna's gain by 1 + s. If w is that antenna's column of weights, and a
 * signal reaches it with a and the chains with h, the covariance changes by
 *
 *     s w v^H + its adjoint,    v = sum over the signals of  power * conj(a) * h.
 *
 * So an entry of the Fisher matrix takes a few products for each signal, however many the chains.
 */
#ifndef HSCM_EQUATIONS_H
#define HSCM_EQUATIONS_H

#include "../ml/workspace.h"

/* An unknown is the gain of one antenna, or where they are `tied` that of one chain's antennas. */
typedef struct {
    hscm_searcher *searcher; /* the caller's to set */
    float *table; /* complex [ports][antennas]: the gains that the searcher's network applies */
    bool tied;
    bool apart;      /* no antenna belongs to two chains */
    size_t unknowns; /* of one port */

    /* A triangle. Its rows are the model's parameters, then the real and imaginary step of each
     * unknown, and last the score. */
    real *normal;
    size_t parameters;
    size_t rows; /* without the score's */
    real *step;  /* [rows] */
    real *spare; /* [rows] */

    uint32_t *chain_of; /* [ports][antennas]: counted over the ports, where the chains are apart */

    /* The beam in hand. G is the inverse of the model's covariance, and T that of its factor. */
    cx *wavefronts; /* [signals][antennas], at a power of 1 */
    cx *arrivals;   /* [unknowns][signals]: a, with the root of the power */
    cx *overlaps;   /* [unknowns][signals]: h^H G w */
    cx *mixtures;   /* [unknowns][signals]: h^H G v */
    cx *whitened;   /* [signals][chains]: T h */
    cx *filters;    /* [signals][chains]: G h */
    cx *taps;       /* [unknowns][taps]: w, from its first chain on */
    cx *whitener;   /* [chains][chains]: T */
    cx *inverse;    /* [chains][chains]: G */
    real *swung;    /* [signals + 1][rows + 1]: the products of each swing with every row */
    cx *vectors;    /* [2][chains] of scratch */
} hscm_equations;

/* Takes memory for at most so many unknowns, counted over both ports. */
void hscm_lay_out_equations(hscm_equations *equations, hscm_arena *memory, const hscm_plan *plan,
                            size_t unknowns, size_t capacity);

/* Copies the gains to start from into the table. NULL stands for gains of 1. */
void hscm_start_table(hscm_equations *equations, const float *gains, size_t antennas);

/* Returns whether every antenna belongs to one chain at most. */
bool hscm_wire_equations(hscm_equations *equations, const hscm_network *network, bool tied);

/* The work of hscm_write_equations() for each beam that it takes. The model must be laid out. */
uint64_t hscm_beam_work(const hscm_equations *equations, const hscm_model *model);

/* The beams from `first` on, in steps of `stride`. */
typedef struct {
    size_t first;
    size_t stride;
} beam_choice;

/* Writes the equations of a model that is laid out in the searcher's parameters, with every
 * snapshot trusted. The caller charges the work to the budget. */
void hscm_write_equations(hscm_equations *equations, hscm_model *model, beam_choice beams);

/* Adds the priors of the model's parameters, and enough damping that their rows can be factored. */
void hscm_add_scene_priors(const hscm_equations *equations);

/* Takes a model's own gains of chains and antennas out, since the unknowns stand for them. Frees
 * each chain's noise, so that only the signals tell the gains. */
void hscm_leave_gains_out(hscm_model *model);

HSCM_INLINE hscm_status check_known_source(const hscm_known_source *source) {
    return MATH(fabs)((real)source->angle) <= 360 && MATH(fabs)((real)source->elevation) <= 90
               ? HSCM_OK
               : HSCM_ERROR_NOT_FINITE;
}

/* A known source's coordinates. Its elevation counts even where the array measures none. */
HSCM_INLINE hscm_direction known_direction(const hscm_geometry *geometry,
                                           const hscm_known_source *source) {
    const hscm_direction angles = {
        {(real)source->angle * RADIANS_A_DEGREE, (real)source->elevation * RADIANS_A_DEGREE}};
    real vector[3];
    unit_vector(angles.along[0], angles.along[1], vector);
    return geometry->free ? angles : (hscm_direction){{vector[1], vector[2]}};
}

HSCM_INLINE cx lane_of(const clanes *values, size_t lane) {
    return (cx){LANE(values->re, lane), LANE(values->im, lane)};
}

/* Entry (a, b) of a beam's correlations, for b up to a. */
HSCM_INLINE cx measured_entry(const hscm_batch *batch, size_t lane, size_t a, size_t b) {
    cx sum = {0, 0};
    for (size_t k = 0; k <= b; k++) {
        sum = cx_add(sum, cx_mul_conj(lane_of(&batch->measured[TRIANGLE(a) + k], lane),
                                      lane_of(&batch->measured[TRIANGLE(b) + k], lane)));
    }
    return sum;
}

HSCM_INLINE real *equation_row(const hscm_equations *equations, size_t row) {
    return equations->normal + TRIANGLE(row);
}

HSCM_INLINE cx table_gain(const float *table, size_t antenna) {
    return table ? (cx){(real)table[2 * antenna], (real)table[2 * antenna + 1]} : (cx){1, 0};
}

HSCM_INLINE void set_table_gain(float *table, size_t antenna, cx gain) {
    table[2 * antenna] = (float)gain.re;
    table[2 * antenna + 1] = (float)gain.im;
}

#endif
