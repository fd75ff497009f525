#include "algebra.h"

#include "tuning.h"

void hscm_phase_ramp(real phase, size_t count, cx *ramp) {
    cx turn = cx_phasor(phase);
    ramp[0] = (cx){1, 0};
    for (size_t done = 1; done < count; done *= 2) {
        for (size_t m = 0; m < done && done + m < count; m++) {
            ramp[done + m] = cx_mul(ramp[m], turn);
        }
        /* Squaring doubles the error of the size, and the factor takes it out again. */
        turn = cx_scale(cx_mul(turn, turn), 2 - cx_norm(turn));
    }
}

size_t hscm_power_of_two_from(size_t least) {
    size_t size = 1;
    while (size < least) {
        size *= 2;
    }
    return size;
}

size_t hscm_bit_reversed(size_t index, size_t size) {
    size_t reversed = 0;
    for (; size > 1; size /= 2, index /= 2) {
        reversed = 2 * reversed + index % 2;
    }
    return reversed;
}

HSCM_INLINE void butterfly(cx *low, cx *high, cx turned_high) {
    *high = cx_sub(*low, turned_high);
    *low = cx_add(*low, turned_high);
}

void hscm_fourier_sums_of_reversed(cx *z, size_t size) {
    for (size_t i = 0; i + 1 < size; i += 2) {
        butterfly(z + i, z + i + 1, z[i + 1]);
    }
    /* A twiddle serves two butterflies, the second of them a quarter turn on. */
    for (size_t quarter = 1; 4 * quarter <= size; quarter *= 2) {
        /* The twiddle moves by exp(j step) - 1 times itself. Unlike exp(j step), that factor keeps
         * its digits when the step is small, so the error does not build up. */
        const cx root = cx_phasor(REAL_PI / (real)(4 * quarter));
        const cx change = {-2 * root.im * root.im, 2 * root.im * root.re};
        cx twiddle = {1, 0};
        for (size_t k = 0; k < quarter; k++, twiddle = cx_add(twiddle, cx_mul(twiddle, change))) {
            for (size_t i = k; i < size; i += 4 * quarter) {
                cx *at = z + i;
                const cx second = cx_mul(at[3 * quarter], (cx){-twiddle.im, twiddle.re});
                butterfly(at, at + 2 * quarter, cx_mul(at[2 * quarter], twiddle));
                butterfly(at + quarter, at + 3 * quarter, second);
            }
        }
    }
}

void hscm_fourier_sums(cx *z, size_t size) {
    for (size_t i = 0, reversed = 0; i < size; i++) {
        if (i < reversed) {
            const cx old = z[i];
            z[i] = z[reversed];
            z[reversed] = old;
        }
        size_t bit = size / 2;
        for (; reversed & bit; bit /= 2) {
            reversed ^= bit;
        }
        reversed |= bit;
    }
    hscm_fourier_sums_of_reversed(z, size);
}

/* One implicit QR step with Wilkinson's shift, on entries first to last. */
static void chase_bulge(const hscm_tridiagonal *matrix, size_t first, size_t last) {
    real *diagonal = matrix->diagonal;
    real *beside = matrix->beside;
    const real half_gap = (diagonal[last - 1] - diagonal[last]) / 2;
    const real coupling = beside[last - 1] * beside[last - 1];
    const real radius = MATH(copysign)(MATH(sqrt)(half_gap * half_gap + coupling), half_gap);
    real pivot = diagonal[first] - diagonal[last] + coupling / (half_gap + radius);
    real bulge = beside[first];
    for (size_t k = first; k < last; k++) {
        const real square = pivot * pivot + bulge * bulge;
        const real norm = MATH(sqrt)(square);
        const real cosine = square > REAL_MIN ? pivot / norm : 1;
        const real sine = square > REAL_MIN ? bulge / norm : 0;
        if (k > first) {
            beside[k - 1] = norm;
        }
        const real turn = (diagonal[k + 1] - diagonal[k]) * sine + 2 * cosine * beside[k];
        diagonal[k] += sine * turn;
        diagonal[k + 1] -= sine * turn;
        pivot = beside[k] = cosine * turn - beside[k];
        if (k + 1 < last) {
            bulge = sine * beside[k + 1];
            beside[k + 1] *= cosine;
        }
        real *restrict upper = matrix->rows + k * matrix->length;
        real *restrict lower = upper + matrix->length;
        for (size_t i = 0; i < matrix->length; i++) {
            const real old = upper[i];
            upper[i] = cosine * old + sine * lower[i];
            lower[i] = cosine * lower[i] - sine * old;
        }
    }
}

static void swap_reals(real *a, real *b, size_t length) {
    for (size_t i = 0; i < length; i++) {
        const real old = a[i];
        a[i] = b[i];
        b[i] = old;
    }
}

void hscm_diagonalise(const hscm_tridiagonal *matrix, real negligible, size_t wanted) {
    const size_t size = matrix->size;
    size_t last = size - 1;
    for (size_t budget = TRIDIAGONAL_STEPS * size; last > 0 && budget > 0; budget--) {
        size_t first = last;
        while (first > 0 && MATH(fabs)(matrix->beside[first - 1]) > negligible) {
            first--;
        }
        if (first == last) {
            last--;
        } else {
            chase_bulge(matrix, first, last);
        }
    }
    for (size_t i = 0; i < wanted && i < size; i++) {
        size_t best = i;
        for (size_t j = i + 1; j < size; j++) {
            best = matrix->diagonal[j] > matrix->diagonal[best] ? j : best;
        }
        swap_reals(matrix->diagonal + i, matrix->diagonal + best, 1);
        swap_reals(matrix->rows + i * matrix->length, matrix->rows + best * matrix->length,
                   matrix->length);
    }
}
