/* Reconstruction in float32. Every sum runs in the order of its loop. */
#include "shared.h"

typedef float value;
typedef float wide;

#define PLAIN_SHIFT 0

HSCM_INLINE value from_q30(int32_t twiddle) {
    return (float)twiddle * 0x1p-30F;
}

HSCM_INLINE wide product(value mean, value twiddle) {
    return mean * twiddle;
}

HSCM_INLINE value quotient(wide sum, uint32_t divisor, int32_t shift) {
    (void)shift;
    return sum / (float)divisor;
}

HSCM_INLINE value merge(value a, uint32_t a_weight, value b, uint32_t b_weight) {
    return a + (b - a) * ((float)b_weight / (float)(a_weight + b_weight));
}

HSCM_INLINE value negated(value a) {
    return -a;
}

static int32_t choose_shift(const value *table, size_t columns, size_t beams) {
    (void)table;
    (void)columns;
    (void)beams;
    return 0;
}

#include "template.h"

static hscm_status check_finite(const float *values, size_t entries) {
    return hscm_all_finite(values, 2 * entries) ? HSCM_OK : HSCM_ERROR_NOT_FINITE;
}

/* Each value, or its conjugate, is in the row of an antenna at the left edge of a subarray. */
static hscm_status check_blocks(const hscm_sides *sides, const float *matrix) {
    const size_t antennas = (size_t)sides->up.antennas * sides->across.antennas;
    for (size_t m = 0; m < antennas; m += sides->across.antennas / sides->across.chains) {
        HSCM_TRY(check_finite(matrix + 2 * m * antennas, antennas));
    }
    return HSCM_OK;
}

hscm_status hscm_diagonal_f32(const hscm_plan *plan, const float *means, float *matrix, void *work,
                              size_t size) {
    HSCM_TRY(hscm_check_reconstruction(plan, means, matrix, work, size));
    HSCM_TRY(hscm_check_rounding());
    const hscm_sides sides = hscm_line_sides(plan);
    line_diagonal(plan, means, matrix, work);
    return check_blocks(&sides, matrix);
}

hscm_status hscm_toeplitz_f32(const hscm_plan *plan, const float *means, float *lags, void *work,
                              size_t size) {
    HSCM_TRY(hscm_check_reconstruction(plan, means, lags, work, size));
    HSCM_TRY(hscm_check_rounding());
    line_toeplitz(plan, means, lags, work);
    return check_finite(lags, plan->antennas);
}

hscm_status hscm_panel_diagonal_f32(const hscm_panel *panel, const float *means, float *matrix,
                                    void *work, size_t size) {
    HSCM_TRY(hscm_check_panel_reconstruction(panel, means, matrix, work, size));
    HSCM_TRY(hscm_check_rounding());
    const hscm_sides sides = hscm_panel_sides(panel);
    panel_diagonal(&sides, means, matrix, work);
    return check_blocks(&sides, matrix);
}

hscm_status hscm_panel_toeplitz_f32(const hscm_panel *panel, const float *means, float *lags,
                                    void *work, size_t size) {
    HSCM_TRY(hscm_check_panel_reconstruction(panel, means, lags, work, size));
    HSCM_TRY(hscm_check_rounding());
    const hscm_sides sides = hscm_panel_sides(panel);
    panel_toeplitz(&sides, means, lags, work);
    return check_finite(lags, HSCM_PANEL_LAGS(panel->antennas.rows, panel->antennas.columns));
}
