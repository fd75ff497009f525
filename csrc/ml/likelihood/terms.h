/* A model in a batch of beams: the responses, and the factor of its covariance C. The blocks read
 * these to write the whitened derivative of C by each parameter, as a column (see triangles.h). */
#ifndef HSCM_TERMS_H
#define HSCM_TERMS_H

#include "../model.h"
#include "sweep.h"

/* A spread path's covariance is differentiated by its direction, its curvature and its widths. */
#define SPREAD_SLOPES (2 * AXES + 1)

typedef struct {
    const hscm_network *network;
    hscm_model *model;
    hscm_batch batch;
    size_t port;
    size_t vectors; /* of each path's response: 1, or room for its derivatives too */
    lanes *steady;  /* the swing of a steady signal: 1 */

    hscm_wave *waves;   /* [paths] */
    clanes *responses;  /* [paths][vectors][chains]; a spread path has none */
    clanes *mixtures;   /* [signals][chains]: h, for those with more than one link */
    clanes *spreads;    /* [spreads]: the triangle of each spread path's mean h h^H */
    real *tapers;       /* [spreads][antennas + 1]: its correlation by lag, along each axis */
    clanes *slopes;     /* [SPREAD_SLOPES] triangles of scratch */
    clanes *ray;        /* [RESPONSE_VECTORS][chains + 1] of scratch */
    hscm_factor factor; /* L, with C = L L^H */
    clanes *inverse;    /* of L, where the model has a spread path */
    clanes *quotient;   /* the triangle L^-1 B */
    clanes *noise;      /* the factor of the noise's part of C, whitened on request */
} hscm_terms;

/* The columns of one band. */
typedef struct {
    lanes *values;
    hscm_band band;
} hscm_columns;

HSCM_INLINE lanes *column_at(hscm_columns columns, size_t index) {
    return columns.values + index * band_length(columns.band);
}

/* The rows from `first` on that fit in a column. */
HSCM_INLINE hscm_band band_from(const hscm_terms *terms, size_t first) {
    hscm_band band = {first, terms->factor.size};
    while (band_length(band) > HSCM_BAND_(terms->factor.size)) {
        band.end--;
    }
    return band;
}

void hscm_start_pass(hscm_terms *terms, hscm_model *model, bool derivatives);

/* Sets the responses, and factors the model. */
void hscm_enter_batch(hscm_terms *terms, const hscm_sweep *sweep, size_t index);

/* Sets the factor and the quotient again, after a swing has changed. */
void hscm_factor_model(const hscm_terms *terms);

/* Whitens the responses, the mixtures and the noise in place, so it ends the factoring. */
void hscm_whiten_terms(const hscm_terms *terms);

HSCM_INLINE clanes *response_of(const hscm_terms *terms, size_t path) {
    return terms->responses + path * terms->vectors * terms->factor.size;
}

/* h, for a signal that is not spread. */
HSCM_INLINE const clanes *vector_of(const hscm_terms *terms, size_t signal) {
    const model_signal *own = &terms->model->signals[signal];
    return own->links > 1 ? terms->mixtures + signal * terms->factor.size
                          : response_of(terms, own->anchor);
}

HSCM_INLINE clanes *spread_of(const hscm_terms *terms, const model_path *path) {
    return terms->spreads + path->slot * TRIANGLE(terms->factor.size);
}

/* Of a signal or the noise. */
HSCM_INLINE lanes *swing_of(const hscm_terms *terms, size_t index) {
    return is_unsteady(signal_or_noise(terms->model, index))
               ? swings_of(terms->model, index) + terms->batch.index
               : terms->steady;
}

HSCM_INLINE real power_of(const hscm_terms *terms, size_t index) {
    return signal_or_noise(terms->model, index)->power[terms->port].value;
}

/* Adds the derivative of C for a change of one signal's h by `factor` times a whitened vector. */
HSCM_INLINE void add_change(const hscm_terms *terms, size_t signal, cx factor, const clanes *change,
                            hscm_columns columns, size_t column) {
    hscm_add_term(column_at(columns, column), cx_scale(factor, power_of(terms, signal)),
                  swing_of(terms, signal), change, vector_of(terms, signal), columns.band);
}

#endif
