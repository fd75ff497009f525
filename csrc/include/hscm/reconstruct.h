/* Stage 2: rebuild the spatial covariance from the packed means of a sweep.
 *
 * `matrix` is antennas * antennas complex values, row by row. `lags` is antennas complex values,
 * the first column of a Hermitian Toeplitz matrix. After an error the output is undefined.
 *
 * The Q15 functions use integers alone. Input and output are block floating point: a value is
 * mantissa * 2^exponent. `exponent` holds that of the means on entry and that of the result on
 * return. No mantissa can overflow; the exponent must be within +-1000.
 */
#ifndef HSCM_RECONSTRUCT_H
#define HSCM_RECONSTRUCT_H

#include "hscm/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Work memory for hscm_diagonal_*() and hscm_toeplitz_*(). */
#define HSCM_RECONSTRUCT_SIZE(chains, beams)                                                       \
    (8 * (size_t)(beams) * ((chains) + 1) + 16 * (size_t)(chains) * ((chains) + 1))

size_t hscm_reconstruct_size(const hscm_plan *plan);

/* The paper's Section IV-B: each block of the matrix is Toeplitz. Needs the standard sweep. */
hscm_status hscm_diagonal_q15(const hscm_plan *plan, const int32_t *means, int32_t *exponent,
                              int32_t *matrix, void *work, size_t size);
hscm_status hscm_diagonal_f32(const hscm_plan *plan, const float *means, float *matrix, void *work,
                              size_t size);

/* The least-squares fit of one Toeplitz matrix to all blocks. Needs the standard sweep. */
hscm_status hscm_toeplitz_q15(const hscm_plan *plan, const int32_t *means, int32_t *exponent,
                              int32_t *lags, void *work, size_t size);
hscm_status hscm_toeplitz_f32(const hscm_plan *plan, const float *means, float *lags, void *work,
                              size_t size);

/* ---- The same for a panel ---- */

/* Each side needs the beams that a line of its shape would. A panel of one row gives the bits of
 * that line. A panel's lag (v, h) is the covariance of an antenna with the one v rows below it and
 * h columns to its left. `lags` holds it at v (2 columns - 1) + h wherever that is not negative;
 * lag (-v, -h) is its conjugate. */
#define HSCM_PANEL_LAGS(rows, columns) (((size_t)(rows)-1) * (2 * (columns)-1) + (columns))

#define HSCM_PANEL_WORK_(chains, beams, side)                                                      \
    (4 * (chains) * ((beams) + 4 * (side)) * HSCM_MAX_((chains) + 1, 8) + 8 * (side))

/* `chains` counts those of the whole panel. */
#define HSCM_PANEL_RECONSTRUCT_SIZE(chains, beam_rows, beam_columns)                               \
    HSCM_PANEL_WORK_((size_t)(chains), (size_t)(beam_rows) * (beam_columns),                       \
                     (size_t)HSCM_MAX_(beam_rows, beam_columns))

size_t hscm_panel_reconstruct_size(const hscm_panel *panel);

hscm_status hscm_panel_diagonal_q15(const hscm_panel *panel, const int32_t *means,
                                    int32_t *exponent, int32_t *matrix, void *work, size_t size);
hscm_status hscm_panel_diagonal_f32(const hscm_panel *panel, const float *means, float *matrix,
                                    void *work, size_t size);
hscm_status hscm_panel_toeplitz_q15(const hscm_panel *panel, const int32_t *means,
                                    int32_t *exponent, int32_t *lags, void *work, size_t size);
hscm_status hscm_panel_toeplitz_f32(const hscm_panel *panel, const float *means, float *lags,
                                    void *work, size_t size);

/* ---- A line with any beams ---- */

/* A linear map from a chain pair's correlations to its block of the matrix, for any beam set.
 * `hscm plan` computes one. With S antennas a chain: */
typedef struct {
    const float *table; /* The operator, complex [blocks][unknowns][beams]. */
    uint32_t unknowns;  /* S * S entries, row by row ("basic"), or
                         * 2 S - 1 lags from 1 - S up ("least-squares") */
    uint32_t blocks;    /* chains (chains + 1) / 2, with pair a >= b at a (a + 1) / 2 + b, or
                         * chains, with that pair at a - b */
} hscm_operator;

hscm_status hscm_apply_operator_f32(const hscm_plan *plan, const hscm_operator *map,
                                    const float *means, float *matrix);

#ifdef __cplusplus
}
#endif
#endif
