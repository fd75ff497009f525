/* Reconstruction in float32. Every sum runs in the order of its loop. */
#include "reconstruct_shared.h"

typedef float value;
typedef float wide;

#define PLAIN_GAIN 0

HSCM_INLINE value from_q30(int32_t twiddle) {
    return (float)twiddle * 0x1p-30F;
}

HSCM_INLINE wide product(value mean, value twiddle) {
    return mean * twiddle;
}

HSCM_INLINE value quotient(wide sum, uint32_t divisor, int32_t gain) {
    (void)gain;
    return sum / (float)divisor;
}

HSCM_INLINE value merge(value a, uint32_t a_weight, value b, uint32_t b_weight) {
    return a + (b - a) * ((float)b_weight / (float)(a_weight + b_weight));
}

static int32_t choose_gain(const value *table, size_t columns, size_t beams) {
    (void)table;
    (void)columns;
    (void)beams;
    return 0;
}

#include "reconstruct_template.h"

hscm_status hscm_diagonal_f32(const hscm_plan *plan, const float *means, float *matrix, void *work,
                              size_t size) {
    HSCM_TRY(hscm_check_reconstruction(plan, means, matrix, work, size));
    HSCM_TRY(hscm_check_rounding());
    diagonal(plan, means, matrix, work);
    /* Each value, or its conjugate, is in the first row of some block. */
    const size_t row = 2 * (size_t)plan->antennas;
    for (size_t m = 0; m < plan->antennas; m += plan->antennas / plan->chains) {
        if (!hscm_all_finite(matrix + m * row, row)) {
            return HSCM_ERROR_NOT_FINITE;
        }
    }
    return HSCM_OK;
}

hscm_status hscm_toeplitz_f32(const hscm_plan *plan, const float *means, float *lags, void *work,
                              size_t size) {
    HSCM_TRY(hscm_check_reconstruction(plan, means, lags, work, size));
    HSCM_TRY(hscm_check_rounding());
    toeplitz(plan, means, lags, work);
    return hscm_all_finite(lags, 2 * (size_t)plan->antennas) ? HSCM_OK : HSCM_ERROR_NOT_FINITE;
}
