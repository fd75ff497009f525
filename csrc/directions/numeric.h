/* The complex numbers and small linear algebra that the direction finders share. */
#ifndef HSCM_NUMERIC_H
#define HSCM_NUMERIC_H

#include "../internal.h"

#include <math.h>

#define HSCM_PI 3.14159265358979323846

/* C99's own complex type is optional in later standards, and its product is a library call. */
typedef struct {
    double re;
    double im;
} cx;

HSCM_INLINE cx cx_add(cx a, cx b) {
    return (cx){a.re + b.re, a.im + b.im};
}

HSCM_INLINE cx cx_sub(cx a, cx b) {
    return (cx){a.re - b.re, a.im - b.im};
}

HSCM_INLINE cx cx_scale(cx a, double factor) {
    return (cx){a.re * factor, a.im * factor};
}

HSCM_INLINE cx cx_conj(cx a) {
    return (cx){a.re, -a.im};
}

HSCM_INLINE cx cx_mul(cx a, cx b) {
    return (cx){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* a * conj(b) */
HSCM_INLINE cx cx_mul_conj(cx a, cx b) {
    return (cx){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

/* |a|^2 */
HSCM_INLINE double cx_norm(cx a) {
    return a.re * a.re + a.im * a.im;
}

HSCM_INLINE cx cx_div(cx a, cx b) {
    return cx_scale(cx_mul_conj(a, b), 1 / cx_norm(b));
}

/* The sum of a[i] * conj(b[i]). */
HSCM_INLINE cx cx_dot(const cx *a, const cx *b, size_t count) {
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

/* Hands out work memory. */
HSCM_INLINE void *hscm_take(double **memory, size_t doubles) {
    double *start = *memory;
    *memory += doubles;
    return start;
}

cx hscm_phasor(double phase);
cx hscm_sqrt(cx a);

/* A source's phase is the step from one antenna to the next: 2 pi spacing sin(angle). */
void hscm_steering(double phase, size_t count, cx *vector);
double hscm_wrap_phase(double phase);
double hscm_angle_to_phase(double angle, double spacing);
double hscm_phase_to_angle(double phase, double spacing);
hscm_status hscm_check_spacing(double spacing);

/* Noise can carry a source at endfire a little past it: up to a quarter of a beam width counts. */
bool hscm_is_visible(double phase, double spacing, size_t antennas);

/* |a(phase)^H a(0)|^2 / antennas^2: how alike two sources that far apart look. */
double hscm_overlap(double phase, size_t antennas);

/* z[i] = sum_k z[k] exp(j 2 pi i k / size), for `count` adjacent arrays in bit-reversed order. */
void hscm_inverse_fft(cx *z, size_t size, size_t count);
size_t hscm_fft_size(size_t least);
size_t hscm_reverse_bits(size_t index, size_t size);

/* Replaces the lower triangle of a symmetric matrix with its Cholesky factor. */
bool hscm_cholesky(double *matrix, size_t size);
void hscm_cholesky_solve(const double *factor, size_t size, double *vector);

void hscm_sort_sources(hscm_result *result);

#endif
