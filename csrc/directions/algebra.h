/* The small linear algebra that the subspace methods share. */
#ifndef HSCM_ALGEBRA_H
#define HSCM_ALGEBRA_H

#include "real.h"

/* The sum of a[i] * conj(b[i]). */
HSCM_INLINE cx cx_inner(const cx *a, const cx *b, size_t count) {
    cx direct = {0, 0};
    cx crossed = {0, 0};
    for (size_t i = 0; i < count; i++) {
        direct.re += a[i].re * b[i].re;
        direct.im += a[i].im * b[i].im;
        crossed.re += a[i].re * b[i].im;
        crossed.im += a[i].im * b[i].re;
    }
    return (cx){direct.re + direct.im, crossed.im - crossed.re};
}

/* One of the two square roots. */
HSCM_INLINE cx cx_either_root(cx a) {
    const real large = MATH(sqrt)((MATH(sqrt)(cx_norm(a)) + MATH(fabs)(a.re)) / 2);
    const real small = large > 0 ? a.im / (2 * large) : 0;
    return a.re >= 0 ? (cx){large, small} : (cx){small, large};
}

/* The same phase from -pi to pi. */
HSCM_INLINE real principal_phase(real phase) {
    return wrap_into(phase, 2 * REAL_PI);
}

/* ramp[m] = exp(j m phase) */
void hscm_phase_ramp(real phase, size_t count, cx *ramp);

size_t hscm_power_of_two_from(size_t least);
size_t hscm_bit_reversed(size_t index, size_t size);

/* z[i] = sum_k z[k] exp(j 2 pi i k / size), where the size is a power of two. The second takes
 * its input in bit-reversed order. */
void hscm_fourier_sums(cx *z, size_t size);
void hscm_fourier_sums_of_reversed(cx *z, size_t size);

/* A symmetric tridiagonal matrix, and `size` rows of `length` that follow its rotations. */
typedef struct {
    real *diagonal;
    real *beside; /* entry k couples k to k + 1 */
    real *rows;
    size_t size;
    size_t length;
} hscm_tridiagonal;

/* Leaves the eigenvalues on the diagonal, the `wanted` largest in front, each with its row. */
void hscm_diagonalise(const hscm_tridiagonal *matrix, real negligible, size_t wanted);

#endif
