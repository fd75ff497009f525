/* The measured sweep, prepared once: scaled, and each beam's correlations factored.
 *
 * With P = B B^H and a model C = L L^H, all that the likelihood needs comes from L^-1 B, which is
 * near the identity. No residual is ever a difference of large matrices.
 */
#ifndef HSCM_SWEEP_H
#define HSCM_SWEEP_H

#include "../../array/network.h"

/* A batch of beams. A chain that does not count in a beam has a 1 on the diagonal and nothing else,
 * in the data and in every model. */
typedef struct {
    hscm_setting setting;
    size_t index;           /* one port's batches come first, and then the other's */
    const lanes *snapshots; /* 0 in lanes past the last beam */
    const lanes *loading;   /* added to the diagonal of the data, and so to that of the model */
    const lanes *live;      /* [chains]: 1 or 0 */
    const clanes *measured; /* the triangle B */
    const clanes *noise;    /* the factor of the noise's shape; NULL where that is the identity */
} hscm_batch;

typedef struct {
    const hscm_network *network;
    const float *means;
    const uint32_t *snapshots;
    size_t batches; /* of one port */
    real unit; /* of every power here: that of the loudest beam, in this sweep or an earlier one */
    real levels[PORTS];  /* the mean power of a chain */
    real values;         /* the number of real values that count */
    real scatter;        /* the standard deviation of Pearson's statistic where the model holds */
    real mean_snapshots; /* of a beam */
    real loading;        /* as a share of a beam's power */
    real padding;        /* white noise that is added besides, in the unit of the powers */
    real errors;         /* the caller's prior of the array's errors, over the usual one */
    bool dead_chain;

    real *chain_powers; /* [ports][chains]: the mean over the sweep, or 0 for a dead chain */
    real *chain_beams;  /* [ports][chains]: the beams in which it has weights */
    clanes *factors;    /* [chains] */
    lanes *reciprocals; /* [chains] */
    lanes *store;       /* the first `stored` batches, and after them room for one more */
    size_t store_room;  /* in batches */
    size_t stored;
} hscm_sweep;

HSCM_INLINE size_t all_batches(const hscm_sweep *sweep) {
    return sweep->network->ports * sweep->batches;
}

/* The lanes that a batch takes in the store. */
HSCM_INLINE size_t batch_lanes(const hscm_network *network) {
    return 2 + 2 * AXES + 2 * network->chains +
           (network->shared ? 4 : 2) * TRIANGLE(network->chains);
}

/* Checks the data. The caller has set the network, the data and the memory. */
hscm_status hscm_prepare_sweep(hscm_sweep *sweep);

/* Prepares it again, with another padding. */
void hscm_pad_sweep(hscm_sweep *sweep, real padding);

/* A batch that the store has no room for is prepared again, and holds until the next call. */
hscm_batch hscm_prepared_batch(const hscm_sweep *sweep, size_t index);

#endif
