/* The steps of the subspace methods. */
#ifndef HSCM_SUBSPACE_H
#define HSCM_SUBSPACE_H

#include "numeric.h"

typedef struct {
    size_t antennas;
    size_t rank;
    cx *vectors;    /* [rank][antennas], orthonormal */
    double *values; /* [rank], descending */
    double noise;   /* the mean of the other eigenvalues */
    double unit;    /* of `values` and `noise` */
    double spacing;
    bool converged;
} hscm_signal_space;

/* Finds the `rank` largest eigenpairs, and lowers `rank` to leave out any that are level with the
 * noise. `work` holds 6 antennas + steps (length + 5) doubles, for HSCM_KRYLOV_STEPS_ vectors of
 * length antennas (lags) or twice that. */
hscm_status hscm_find_signal_space(const hscm_covariance *covariance, hscm_signal_space *space,
                                   double *work);

/* Each writes up to `rank` phases and returns their number. `work` holds
 * 38 antennas + 2 rank (rank + 6) doubles. */
size_t hscm_music_phases(const hscm_signal_space *space, double *phases, double *work);
size_t hscm_root_music_phases(const hscm_signal_space *space, double *phases, double *work);
size_t hscm_esprit_phases(const hscm_signal_space *space, double *phases, double *work);

#endif
