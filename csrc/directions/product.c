/* Products with a covariance, in any of its layouts.
 *
 * A Hermitian Toeplitz matrix A + jB has the eigenvalues of the real symmetric A - BJ, where J
 * reverses a vector; an eigenvector x of that gives x + jJx. So lags are handled in real numbers.
 */
#include "subspace.h"

#include <string.h>

hscm_product hscm_take_product(hscm_arena *arena, hscm_layout layout, size_t antennas) {
    hscm_product product = {.layout = layout, .antennas = antennas, .length = antennas};
    if (layout != HSCM_LAGS_F32) {
        product.length = 2 * antennas;
        product.row = hscm_arena_take(arena, antennas, sizeof(cx));
        return product;
    }
    product.toeplitz = hscm_arena_take(arena, 2 * antennas - 1, sizeof(real));
    product.hankel = hscm_arena_take(arena, 2 * antennas - 1, sizeof(real));
    product.period = antennas < HSCM_FFT_ANTENNAS_ ? 0 : hscm_power_of_two_from(2 * antennas);
    product.circulant = hscm_arena_take(arena, product.period, sizeof(real));
    product.convolution = hscm_arena_take(arena, product.period, sizeof(cx));
    return product;
}

HSCM_INLINE cx stored_entry(const hscm_product *product, size_t index) {
    if (product->layout == HSCM_MATRIX_F64) {
        const double *values = product->values;
        return (cx){(real)values[2 * index], (real)values[2 * index + 1]};
    }
    const float *values = product->values;
    return (cx){(real)values[2 * index], (real)values[2 * index + 1]};
}

/* Infinite if an entry is out of range or NaN. */
static real largest_entry(const hscm_product *product, size_t entries) {
    real largest = 0;
    for (size_t i = 0; i < entries; i++) {
        const cx value = stored_entry(product, i);
        const real size = MATH(fabs)(value.re) + MATH(fabs)(value.im);
        if (!(size <= LARGEST_ENTRY_MAX)) {
            return REAL_INFINITY;
        }
        largest = real_max(size, largest);
    }
    return largest;
}

static void load_circulant(const hscm_product *product) {
    const size_t last = product->antennas - 1;
    cx *column = product->convolution;
    memset(column, 0, product->period * sizeof *column);
    for (size_t k = 0; k <= last; k++) {
        column[k] = (cx){product->toeplitz[last + k], product->hankel[last + k]};
        column[k ? product->period - k : 0] = cx_conj(column[k]);
    }
    hscm_fourier_sums(column, product->period);
    for (size_t i = 0; i < product->period; i++) {
        product->circulant[i] = column[i].re / (real)product->period;
    }
}

static void load_lags(hscm_product *product) {
    const size_t last = product->antennas - 1;
    for (size_t k = 0; k <= last; k++) {
        cx lag = cx_scale(stored_entry(product, k), product->scale);
        lag.im = k ? lag.im : 0;
        product->toeplitz[last + k] = product->toeplitz[last - k] = lag.re;
        product->hankel[last - k] = -lag.im;
        product->hankel[last + k] = lag.im;
        product->energy += cx_norm(lag) * (real)((product->antennas - k) * (k ? 2 : 1));
    }
    product->trace = product->toeplitz[last] * (real)product->antennas;
    if (product->period) {
        load_circulant(product);
    }
}

static hscm_status load_matrix(hscm_product *product) {
    const size_t antennas = product->antennas;
    for (size_t i = 0; i < antennas; i++) {
        real row_energy = 0; /* one running sum of all the entries would lose digits in float */
        for (size_t j = 0; j <= i; j++) {
            const cx below = cx_scale(stored_entry(product, i * antennas + j), product->scale);
            const cx above = cx_scale(stored_entry(product, j * antennas + i), product->scale);
            if (cx_norm(cx_sub(below, cx_conj(above))) >
                HERMITIAN_TOLERANCE * HERMITIAN_TOLERANCE) {
                return HSCM_ERROR_NOT_COVARIANCE;
            }
            row_energy += cx_norm(below) + (i == j ? 0 : cx_norm(above));
        }
        product->energy += row_energy;
        product->trace += stored_entry(product, i * antennas + i).re * product->scale;
    }
    return HSCM_OK;
}

hscm_status hscm_load_product(hscm_product *product, const void *values) {
    const bool lags = product->layout == HSCM_LAGS_F32;
    product->values = values;
    const real largest = largest_entry(product, product->antennas * (lags ? 1 : product->antennas));
    if (largest > LARGEST_ENTRY_MAX) {
        return HSCM_ERROR_NOT_FINITE;
    }
    if (largest < LARGEST_ENTRY_MIN) {
        return HSCM_ERROR_NO_POWER;
    }
    product->scale = 1 / largest;
    if (lags) {
        load_lags(product);
    } else {
        HSCM_TRY(load_matrix(product));
    }
    return product->trace > 0 ? HSCM_OK : HSCM_ERROR_NOT_COVARIANCE;
}

/* (A - BJ) x = Ax + JBx, and (A + jB) x is a convolution. */
static void apply_circulant(const hscm_product *product, const real *restrict vector,
                            real *restrict image) {
    cx *z = product->convolution;
    for (size_t i = 0; i < product->period; i++) {
        z[i] = (cx){i < product->antennas ? vector[i] : 0, 0};
    }
    hscm_fourier_sums(z, product->period);
    for (size_t i = 0; i < product->period; i++) {
        z[i] = cx_scale(cx_conj(z[i]), product->circulant[i]);
    }
    hscm_fourier_sums(z, product->period);
    for (size_t i = 0; i < product->antennas; i++) {
        image[i] = z[i].re - z[product->antennas - 1 - i].im;
    }
}

/* Adds `count` adjacent columns of A - BJ, each times its entry of the vector. */
HSCM_INLINE void add_lag_columns(const hscm_product *product, size_t first, size_t count,
                                 const real *restrict vector, real *restrict image) {
    const real *restrict toeplitz = product->toeplitz + product->antennas - first - count;
    const real *restrict hankel = product->hankel + first;
    for (size_t i = 0; i < product->antennas; i++) {
        real sum = image[i];
        for (size_t j = 0; j < count; j++) {
            sum += (toeplitz[i + count - 1 - j] - hankel[i + j]) * vector[first + j];
        }
        image[i] = sum;
    }
}

static void apply_lags(const hscm_product *product, const real *restrict vector,
                       real *restrict image) {
    size_t first = 0;
    memset(image, 0, product->antennas * sizeof *image);
    for (; first + LAG_COLUMNS <= product->antennas; first += LAG_COLUMNS) {
        add_lag_columns(product, first, LAG_COLUMNS, vector, image);
    }
    for (; first < product->antennas; first++) {
        add_lag_columns(product, first, 1, vector, image);
    }
}

/* Row i is the conjugate of column i. */
static void apply_matrix(const hscm_product *product, const cx *restrict vector,
                         cx *restrict image) {
    const size_t antennas = product->antennas;
    cx *row = product->row;
    memset(image, 0, antennas * sizeof *image);
    for (size_t i = 0; i < antennas; i++) {
        const cx factor = cx_scale(vector[i], product->scale);
        for (size_t j = 0; j < antennas; j++) {
            row[j] = stored_entry(product, i * antennas + j);
        }
        for (size_t j = 0; j < antennas; j++) {
            image[j] = cx_add(image[j], cx_mul_conj(factor, row[j]));
        }
    }
}

void hscm_apply_product(const hscm_product *product, const real *vector, real *image) {
    if (product->period) {
        apply_circulant(product, vector, image);
    } else if (product->layout == HSCM_LAGS_F32) {
        apply_lags(product, vector, image);
    } else {
        apply_matrix(product, (const cx *)vector, (cx *)image);
    }
}

void hscm_unfold_vector(const hscm_product *product, const real *vector, cx *unfolded) {
    const size_t antennas = product->antennas;
    for (size_t m = 0; m < antennas; m++) {
        unfolded[m] =
            product->layout == HSCM_LAGS_F32
                ? cx_scale((cx){vector[m], vector[antennas - 1 - m]}, MATH(sqrt)(REAL(0.5)))
                : (cx){vector[2 * m], vector[2 * m + 1]};
    }
}
