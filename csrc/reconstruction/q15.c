/* Reconstruction in block floating point, with integers alone. */
#include "shared.h"

typedef int32_t value;
typedef int64_t wide;

/* A product keeps 14 of its 30 fraction bits. It is at most 2^45, so 2^15 of them fit an int64. */
#define PLAIN_SHIFT 14

HSCM_INLINE value from_q30(int32_t twiddle) {
    return twiddle;
}

HSCM_INLINE wide product(value mean, value twiddle) {
    return ((wide)mean * twiddle) >> (30 - PLAIN_SHIFT);
}

HSCM_INLINE value quotient(wide sum, uint32_t divisor, int32_t shift) {
    return hscm_divide_rounded(sum, (uint64_t)divisor << (PLAIN_SHIFT - shift));
}

/* A weight is at most 2^24. */
HSCM_INLINE value merge(value a, uint32_t a_weight, value b, uint32_t b_weight) {
    return hscm_divide_rounded((wide)a * a_weight + (wide)b * b_weight, a_weight + b_weight);
}

/* -2^31 has no negative, and gives the largest value. */
HSCM_INLINE value negated(value a) {
    return a == INT32_MIN ? INT32_MAX : -a;
}

/* A result is at most twice the largest mean size of a column. This keeps it within 2^30. */
static int32_t choose_shift(const value *table, size_t columns, size_t beams) {
    int32_t shift = PLAIN_SHIFT;
    for (size_t c = 0; c < columns; c++) {
        uint64_t sum = 0;
        for (size_t q = 0; q < beams; q++) {
            sum += hscm_magnitude(table[q * columns + c]);
        }
        while (sum << (shift + 2) > (uint64_t)beams << 31) {
            shift--;
        }
    }
    return shift;
}

#include "template.h"

static hscm_status check_exponent(const int32_t *exponent) {
    if (!exponent) {
        return HSCM_ERROR_NULL;
    }
    return *exponent < -1000 || *exponent > 1000 ? HSCM_ERROR_OVERFLOW : HSCM_OK;
}

hscm_status hscm_diagonal_q15(const hscm_plan *plan, const int32_t *means, int32_t *exponent,
                              int32_t *matrix, void *work, size_t size) {
    HSCM_TRY(hscm_check_reconstruction(plan, means, matrix, work, size));
    HSCM_TRY(check_exponent(exponent));
    *exponent -= line_diagonal(plan, means, matrix, work);
    return HSCM_OK;
}

hscm_status hscm_toeplitz_q15(const hscm_plan *plan, const int32_t *means, int32_t *exponent,
                              int32_t *lags, void *work, size_t size) {
    HSCM_TRY(hscm_check_reconstruction(plan, means, lags, work, size));
    HSCM_TRY(check_exponent(exponent));
    *exponent -= line_toeplitz(plan, means, lags, work);
    return HSCM_OK;
}

hscm_status hscm_panel_diagonal_q15(const hscm_panel *panel, const int32_t *means,
                                    int32_t *exponent, int32_t *matrix, void *work, size_t size) {
    HSCM_TRY(hscm_check_panel_reconstruction(panel, means, matrix, work, size));
    HSCM_TRY(check_exponent(exponent));
    const hscm_sides sides = hscm_panel_sides(panel);
    *exponent -= panel_diagonal(&sides, means, matrix, work);
    return HSCM_OK;
}

hscm_status hscm_panel_toeplitz_q15(const hscm_panel *panel, const int32_t *means,
                                    int32_t *exponent, int32_t *lags, void *work, size_t size) {
    HSCM_TRY(hscm_check_panel_reconstruction(panel, means, lags, work, size));
    HSCM_TRY(check_exponent(exponent));
    const hscm_sides sides = hscm_panel_sides(panel);
    *exponent -= panel_toeplitz(&sides, means, lags, work);
    return HSCM_OK;
}
