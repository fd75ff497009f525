/* A model in a block of beams: its covariance C, and the whitened derivative of C by each
 * parameter, as a column (see triangles.h). */
#ifndef HSCM_TERMS_H
#define HSCM_TERMS_H

#include "model.h"
#include "sweep.h"

typedef struct {
    const hscm_network *network;
    hscm_model *model;
    hscm_block block;
    size_t vectors; /* of each path's response: 1, or room for its derivatives too */

    hscm_wave *waves;   /* [paths] */
    clanes *responses;  /* [paths][vectors][chains]; a spread path's are not kept */
    clanes *mixtures;   /* [signals][chains]: h, for those with more than one link */
    lanes *swings;      /* [signals + 1]: g, with the noise's last */
    clanes *ray;        /* [RESPONSE_VECTORS][chains]: one response at a time */
    hscm_factor factor; /* of C */
    clanes *quotient;   /* the triangle L^-1 B */
    clanes *noise;      /* the whitened factor of the noise's part of C */
} hscm_terms;

/* The columns of one band. */
typedef struct {
    lanes *values;
    hscm_band band;
} hscm_columns;

HSCM_INLINE lanes *column_at(hscm_columns columns, size_t index) {
    return columns.values + index * band_length(columns.band);
}

void hscm_start_pass(hscm_terms *terms, hscm_model *model, bool derivatives);

/* Sets the responses, and every g to 1. */
void hscm_enter_block(hscm_terms *terms, const hscm_sweep *sweep, size_t index);

/* Sets the factor and the quotient, from the responses and the g. */
void hscm_factor_model(const hscm_terms *terms);

/* The next two need this after each factoring. */
void hscm_whiten_noise(const hscm_terms *terms);

/* Before the responses are whitened: writes the derivative by the logarithm of each g. */
void hscm_swing_columns(const hscm_terms *terms, hscm_columns columns);

/* Whitens the responses and the mixtures in place. */
void hscm_whiten_responses(const hscm_terms *terms);

/* After that: writes the residual in column 0, and each parameter's derivative in its own. */
void hscm_parameter_columns(const hscm_terms *terms, hscm_columns columns);

HSCM_INLINE clanes *response_of(const hscm_terms *terms, size_t path) {
    return terms->responses + path * terms->vectors * terms->factor.size;
}

/* h, for a signal that is not spread. */
HSCM_INLINE const clanes *vector_of(const hscm_terms *terms, size_t signal) {
    const model_signal *own = &terms->model->signals[signal];
    return own->links > 1 ? terms->mixtures + signal * terms->factor.size
                          : response_of(terms, own->anchor);
}

HSCM_INLINE bool signal_is_spread(const hscm_model *model, size_t signal) {
    return path_is_spread(&model->paths[model->signals[signal].anchor]);
}

#endif
