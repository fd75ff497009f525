/* The steps of the subspace methods. Each step has a function that takes its scratch from an
 * arena, so the same code measures the work memory and hands it out.
 *
 * A source's phase is its step from one antenna to the next: 2 pi spacing sin(angle).
 */
#ifndef HSCM_SUBSPACE_H
#define HSCM_SUBSPACE_H

#include "algebra.h"
#include "tuning.h"

/* ---- product.c: the covariance as a map of real vectors, with entries of at most 1 ---- */

typedef struct {
    hscm_layout layout;
    size_t antennas;
    size_t length;      /* of a vector, in reals */
    size_t period;      /* of the circulant that holds many lags, or 0 */
    real *toeplitz;     /* [2 antennas - 1], for lags: their real parts, by i - j */
    real *hankel;       /* [2 antennas - 1], for lags: their imaginary parts, by i + j */
    real *circulant;    /* [period]: its eigenvalues, over the period */
    cx *convolution;    /* [period] */
    cx *row;            /* [antennas], for a matrix */
    const void *values; /* this and the rest come from hscm_load_product() */
    real scale;
    real trace;
    real energy; /* the squared Frobenius norm */
} hscm_product;

hscm_product hscm_take_product(hscm_arena *arena, hscm_layout layout, size_t antennas);
hscm_status hscm_load_product(hscm_product *product, const void *values);
void hscm_apply_product(const hscm_product *product, const real *vector, real *image);

/* The covariance's own eigenvector, from one of the map. */
void hscm_unfold_vector(const hscm_product *product, const real *vector, cx *unfolded);

/* ---- eigen.c ---- */

typedef struct {
    size_t antennas;
    size_t rank;
    cx *vectors;  /* [rank][antennas], orthonormal */
    real *values; /* [rank], descending */
    real noise;   /* the mean of the other eigenvalues */
    real unit;    /* of `values` and `noise` */
    bool converged;
} hscm_signal_space;

typedef struct {
    hscm_product product;
    size_t most_steps;
    real *basis;          /* [most_steps][length] */
    real *diagonal;       /* [most_steps]: the map in that basis, which is tridiagonal */
    real *beside;         /* [most_steps] */
    real *residual;       /* [length]: what the last vector's image has outside the basis */
    real *trial_diagonal; /* [most_steps]: a copy, for a test of convergence to diagonalise */
    real *trial_beside;
    real *trial_ends; /* the last entry of each of that copy's eigenvectors */
} hscm_lanczos;

hscm_lanczos hscm_take_lanczos(hscm_arena *arena, hscm_layout layout, size_t antennas, size_t rank);

/* Finds the `rank` largest eigenpairs, and lowers `rank` to leave out any that are level with the
 * noise. */
hscm_status hscm_find_signal_space(const void *values, hscm_lanczos *lanczos,
                                   hscm_signal_space *space);

/* ---- music.c and esprit.c: each method writes up to `rank` phases, and returns their number ----
 */

typedef struct {
    real phase;
    real key;
} hscm_ranked_phase;

typedef struct {
    cx *coefficients;          /* [antennas], of the null spectrum */
    cx *samples;               /* [pairs]: two adjacent values of it in each */
    size_t pairs;              /* a power of two */
    hscm_ranked_phase *minima; /* [rank + SPARE_MINIMA] */
    hscm_ranked_phase *chosen; /* [rank] */
    cx *roots;                 /* [antennas - 1] */
} hscm_music_work;

hscm_music_work hscm_take_music_work(hscm_arena *arena, size_t antennas, size_t rank);

/* No source has a phase beyond +-`visible`. */
size_t hscm_music_phases(const hscm_signal_space *space, real visible, const hscm_music_work *work,
                         real *phases);
size_t hscm_root_music_phases(const hscm_signal_space *space, real visible,
                              const hscm_music_work *work, real *phases);

/* `shift_map` is scratch of [rank][rank]. */
size_t hscm_esprit_phases(const hscm_signal_space *space, cx *shift_map, real *phases);

#endif
