/* The measured sweep, prepared once: scaled, and each beam's correlations factored.
 *
 * With P = B B^H and a model C = L L^H, all that the likelihood needs comes from L^-1 B, which is
 * near the identity. No residual is ever a difference of large matrices.
 */
#ifndef HSCM_SWEEP_H
#define HSCM_SWEEP_H

#include "../array/network.h"

/* A block of beams. A chain that does not count in a beam has a 1 on the diagonal and nothing else,
 * in the data and in every model. */
typedef struct {
    hscm_setting setting;
    const lanes *snapshots; /* 0 in lanes past the last beam */
    const lanes *loading;   /* added to the diagonal of the data, and so to that of the model */
    const lanes *live;      /* [chains]: 1 or 0 */
    const clanes *measured; /* the triangle B */
    const clanes *noise;    /* the factor of the noise's shape; NULL where that is the identity */
} hscm_block;

typedef struct {
    const hscm_network *network;
    const float *means;
    const uint32_t *snapshots;
    size_t blocks;
    real unit;    /* of every power here: that of the loudest beam */
    real level;   /* the mean power of a chain */
    real values;  /* the number of real values that count */
    real scatter; /* the standard deviation of Pearson's statistic where the model holds */
    real loading; /* as a share of a beam's power */
    bool dead_chain;

    real *chain_powers; /* [chains]: the mean over the sweep, or 0 for a dead chain */
    real *chain_beams;  /* [chains]: the beams in which it has weights */
    clanes *factors;    /* [chains] */
    lanes *reciprocals; /* [chains] */
    lanes *store;       /* the first `stored` blocks, and after them room for one more */
    size_t stored;
} hscm_sweep;

/* The lanes that a block takes in the store. */
HSCM_INLINE size_t block_lanes(const hscm_network *network) {
    return 2 + 2 * AXES + 2 * network->chains +
           (network->shared ? 4 : 2) * TRIANGLE(network->chains);
}

/* Checks the data. The caller has set the network, the data and the memory. */
hscm_status hscm_prepare_sweep(hscm_sweep *sweep);

/* A block that the store has no room for is prepared again, and holds until the next call. */
hscm_block hscm_prepared_block(const hscm_sweep *sweep, size_t index);

#endif
