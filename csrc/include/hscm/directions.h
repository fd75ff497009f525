/* Stage 3: find the sources. These functions use libm, and float or double by HSCM_REAL_BITS.
 *
 * Angles are degrees from broadside. Antenna m sees a source at angle t with the phase
 * exp(+j 2 pi spacing m sin t), the spacing being in wavelengths. Above half a wavelength, the
 * alias nearest to broadside is reported.
 */
#ifndef HSCM_DIRECTIONS_H
#define HSCM_DIRECTIONS_H

#include "hscm/base.h"
#include "hscm/memory.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One source before a line of antennas. */
typedef struct {
    double angle; /* The angle from broadside, in degrees. */
    double power; /* The power at one antenna. */
    double std;   /* The angle's standard error; infinite from the subspace methods. */
} hscm_source;

/* Warnings, as bits of the `flags` of every result. */
#define HSCM_UNRESOLVED 1u    /* Fewer sources were resolved than were asked for. */
#define HSCM_POOR_FIT 2u      /* So much is unexplained that an angle may be wrong or missing. */
#define HSCM_NOT_CONVERGED 4u /* The iteration limit was reached. */
#define HSCM_FULL 8u          /* The list is full, and there are more sources. */
#define HSCM_DEAD_CHAIN 16u   /* A chain 20 dB or more below the strongest was left out. */
#define HSCM_AMBIGUOUS 32u    /* Through these beams, another direction fits about as well. */

/* The sources that hscm_subspace() or hscm_ml() found. The caller sets `sources` and `capacity`.
 * After an error the rest stays as it was. */
typedef struct {
    hscm_source *sources; /* The sources, by ascending angle. */
    uint32_t capacity;    /* The most sources that `sources` has room for. */
    uint32_t count;       /* The number of sources that were found. */
    uint32_t flags;       /* The warnings, such as HSCM_POOR_FIT; 0 if there are none. */
    double noise;         /* The noise's power at one antenna. */
    /* The residual over chance: near 1 where hscm_ml()'s model holds, and 0 from other methods. */
    double misfit;
} hscm_result;

/* ---- Subspace methods, on a covariance ---- */

/* The direction finder that hscm_subspace() runs. */
typedef enum {
    HSCM_MUSIC = 1,      /* MUSIC takes the highest peaks of its spectrum. */
    HSCM_ROOT_MUSIC = 2, /* Root-MUSIC takes the roots nearest to the unit circle. */
    HSCM_ESPRIT = 3      /* ESPRIT takes the rotation from antenna to antenna. */
} hscm_method;

/* The form in which a covariance is stored. */
typedef enum {
    HSCM_LAGS_F32 = 1,   /* Lags as hscm_toeplitz_f32() writes them: the fastest and smallest. */
    HSCM_MATRIX_F32 = 2, /* A Hermitian matrix of complex float. */
    HSCM_MATRIX_F64 = 3  /* A Hermitian matrix of complex double. */
} hscm_layout;

/* The covariance of a line's antennas. */
typedef struct {
    const void *values; /* The complex lags or matrix. */
    hscm_layout layout; /* The form of `values`. */
    uint32_t antennas;  /* The number of antennas. */
    double spacing;     /* The distance between antennas, in wavelengths. */
} hscm_covariance;

#define HSCM_KRYLOV_STEPS_(antennas, sources)                                                      \
    ((size_t)((antennas) < 4 * (sources) + 160 ? (antennas) : 4 * (sources) + 160))

#define HSCM_FFT_ANTENNAS_ 200 /* from here on, FFTs multiply by the lags faster */

/* In reals: the memory for finding the eigenvectors, and for finding directions in them. The size
 * adds 12, which pad the parts to 8 bytes. */
#define HSCM_LANCZOS_REALS_(layout, antennas, sources)                                             \
    ((antennas) * ((antennas) < HSCM_FFT_ANTENNAS_ ? 5 : 17) +                                     \
     HSCM_KRYLOV_STEPS_(antennas, sources) *                                                       \
         (((layout) == HSCM_LAGS_F32 ? 1 : 2) * (antennas) + 5))
#define HSCM_METHOD_REALS_(antennas, sources) (36 * (antennas) + 2 * (sources) * ((sources) + 2))

/* The bytes of work memory for hscm_subspace(), hscm_music_spectrum() and hscm_eigenvectors(). */
#define HSCM_SUBSPACE_SIZE(layout, antennas, sources)                                              \
    (HSCM_REAL_BITS / 8 *                                                                          \
     ((size_t)(sources) * (2 * (antennas) + 3) + 12 +                                              \
      HSCM_MAX_(HSCM_LANCZOS_REALS_(layout, (size_t)(antennas), (size_t)(sources)),                \
                HSCM_METHOD_REALS_((size_t)(antennas), (size_t)(sources)))))

/* Returns the bytes of HSCM_SUBSPACE_SIZE, or 0 if an argument is not valid. */
size_t hscm_subspace_size(hscm_layout layout, uint32_t antennas, uint32_t sources);

/* Finds up to `sources` directions, for 0 < sources < antennas. A direction is reported only if
 * most of its steering vector lies in the signal subspace. */
hscm_status hscm_subspace(hscm_method method, const hscm_covariance *covariance, uint32_t sources,
                          hscm_result *result, void *work, size_t size);

/* Writes the MUSIC spectrum: spectrum[i] = 1 / |noise-subspace part of the steering vector at
 * angles[i]|^2. */
hscm_status hscm_music_spectrum(const hscm_covariance *covariance, uint32_t sources,
                                const double *angles, size_t count, double *spectrum, void *work,
                                size_t size);

/* The signal subspace that hscm_eigenvectors() found. The caller sets `vectors` and `values`, with
 * room for as many as it asks for. */
typedef struct {
    double *vectors; /* The orthonormal eigenvectors, complex [count][antennas]. */
    double *values;  /* The eigenvalues, in descending order. */
    /* The number found, which leaves out any that are level with the noise. */
    uint32_t count;
    uint32_t flags; /* The warnings HSCM_UNRESOLVED and HSCM_NOT_CONVERGED, or 0. */
    double noise;   /* The mean of the other eigenvalues. A reconstruction can make it negative. */
} hscm_eigenpairs;

/* Finds the signal subspace alone. As a matrix, the covariance may be that of any array; the
 * spacing must be valid, and is not used. The work memory is that of hscm_subspace(). */
hscm_status hscm_eigenvectors(const hscm_covariance *covariance, uint32_t sources,
                              hscm_eigenpairs *pairs, void *work, size_t size);

/* ---- Maximum likelihood, on the means ---- */

/* A line of antennas and its sweep, for hscm_ml().
 *
 * A chain puts out the sum of conj(weight) * gain
 * * signal over its antennas. */
typedef struct {
    hscm_plan plan; /* The numbers of antennas, chains and beams. */
    double spacing; /* The distance between antennas, in wavelengths. */
    /* The beams' weights, complex [beams][antennas], or NULL for the standard sweep. */
    const float *weights;
    /* The antennas' gains from a calibration, complex [antennas], or NULL for none. */
    const float *gains;
} hscm_receiver;

/* Pass this as the number of sources to have them counted, up to the result's capacity. */
#define HSCM_COUNT_SOURCES 0xffffffffu

/* The bytes of work memory for hscm_ml(). They hold the prepared data of 2 * antennas / chains
 * beams. With more beams the call is slower, unless it is given the memory of HSCM_LOCATE_SIZE. */
#define HSCM_ML_SIZE(antennas, chains, capacity)                                                   \
    (64 * (size_t)(capacity) + HSCM_SEARCH_SIZE_(antennas, chains, 2 * ((antennas) / (chains)),    \
                                                 HSCM_ROOM_(capacity),                             \
                                                 HSCM_COLUMNS_(chains, capacity), 1))

/* Returns the bytes of HSCM_ML_SIZE, or 0 if an argument is not valid. */
size_t hscm_ml_size(const hscm_plan *plan, uint32_t capacity);

/* Fits angles, powers and noise to the packed means: hscm_locate() for a line, with no budget.
 * `snapshots` has a count for each beam. `start` is NULL or an earlier result to start from, which
 * may be `result` itself. The capacity must be below the number of antennas. */
hscm_status hscm_ml(const hscm_receiver *receiver, const float *means, const uint32_t *snapshots,
                    uint32_t sources, const hscm_result *start, hscm_result *result, void *work,
                    size_t size);

#ifdef __cplusplus
}
#endif
#endif
