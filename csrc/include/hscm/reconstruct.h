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

/* The bytes of work memory for a line's diagonal and Toeplitz reconstructions. */
#define HSCM_RECONSTRUCT_SIZE(chains, beams)                                                       \
    (8 * (size_t)(beams) * ((chains) + 1) + 16 * (size_t)(chains) * ((chains) + 1))

/* Returns the bytes of HSCM_RECONSTRUCT_SIZE, or 0 if an argument is not valid. */
size_t hscm_reconstruct_size(const hscm_plan *plan);

/* Rebuilds a line's matrix from the standard sweep, in integers. Each block of the matrix is taken
 * to be Toeplitz, as in the paper's Section IV-B. */
hscm_status hscm_diagonal_q15(const hscm_plan *plan, const int32_t *means, int32_t *exponent,
                              int32_t *matrix, void *work, size_t size);

/* Rebuilds a line's matrix as hscm_diagonal_q15() does, in float. */
hscm_status hscm_diagonal_f32(const hscm_plan *plan, const float *means, float *matrix, void *work,
                              size_t size);

/* Rebuilds a line's lags from the standard sweep, in integers. They are the least-squares fit of
 * one Toeplitz matrix to all blocks. */
hscm_status hscm_toeplitz_q15(const hscm_plan *plan, const int32_t *means, int32_t *exponent,
                              int32_t *lags, void *work, size_t size);

/* Rebuilds a line's lags as hscm_toeplitz_q15() does, in float. */
hscm_status hscm_toeplitz_f32(const hscm_plan *plan, const float *means, float *lags, void *work,
                              size_t size);

/* ---- The same for a panel ---- */

/* The number of a panel's complex lags. Lag (v, h) is the covariance of an antenna with the one v
 * rows below it and h columns to its left. `lags` holds it at v (2 columns - 1) + h wherever that
 * is not negative; lag (-v, -h) is its conjugate. */
#define HSCM_PANEL_LAGS(rows, columns) (((size_t)(rows)-1) * (2 * (columns)-1) + (columns))

#define HSCM_PANEL_WORK_(chains, beams, side)                                                      \
    (4 * (chains) * ((beams) + 4 * (side)) * HSCM_MAX_((chains) + 1, 8) + 8 * (side))

/* The bytes of work memory for a panel's reconstructions. `chains` counts the whole panel's. */
#define HSCM_PANEL_RECONSTRUCT_SIZE(chains, beam_rows, beam_columns)                               \
    HSCM_PANEL_WORK_((size_t)(chains), (size_t)(beam_rows) * (beam_columns),                       \
                     (size_t)HSCM_MAX_(beam_rows, beam_columns))

/* Returns the bytes of HSCM_PANEL_RECONSTRUCT_SIZE, or 0 if an argument is not valid. */
size_t hscm_panel_reconstruct_size(const hscm_panel *panel);

/* Rebuilds a panel's matrix from the standard sweep, in integers. Each side needs the beams that a
 * line of its shape would, and a panel of one row gives the bits of hscm_diagonal_q15(). */
hscm_status hscm_panel_diagonal_q15(const hscm_panel *panel, const int32_t *means,
                                    int32_t *exponent, int32_t *matrix, void *work, size_t size);

/* Rebuilds a panel's matrix as hscm_panel_diagonal_q15() does, in float. */
hscm_status hscm_panel_diagonal_f32(const hscm_panel *panel, const float *means, float *matrix,
                                    void *work, size_t size);

/* Rebuilds a panel's HSCM_PANEL_LAGS() lags from the standard sweep, in integers. It needs the
 * beams that hscm_panel_diagonal_q15() does. */
hscm_status hscm_panel_toeplitz_q15(const hscm_panel *panel, const int32_t *means,
                                    int32_t *exponent, int32_t *lags, void *work, size_t size);

/* Rebuilds a panel's lags as hscm_panel_toeplitz_q15() does, in float. */
hscm_status hscm_panel_toeplitz_f32(const hscm_panel *panel, const float *means, float *lags,
                                    void *work, size_t size);

/* ---- A line with any beams ---- */

/* A linear map from a chain pair's correlations to its block of the matrix, for any beams. The
 * command `hscm plan` computes one. */
typedef struct {
    const float *table; /* The operator, complex [blocks][unknowns][beams]. */
    /* The number of unknowns in a block. For S antennas a chain, they are the S * S entries, row by
     * row ("basic"), or the 2 S - 1 lags from 1 - S up ("least-squares"). */
    uint32_t unknowns;
    /* The number of maps in the table. It is chains (chains + 1) / 2, with the pair a >= b at
     * a (a + 1) / 2 + b; or else `chains`, with that pair at a - b. */
    uint32_t blocks;
} hscm_operator;

/* Rebuilds a line's matrix from the means of the beams that the operator was computed for. */
hscm_status hscm_apply_operator_f32(const hscm_plan *plan, const hscm_operator *map,
                                    const float *means, float *matrix);

#ifdef __cplusplus
}
#endif
#endif
