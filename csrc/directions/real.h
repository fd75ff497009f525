/* The one real type of the direction finders, and complex numbers over it. */
#ifndef HSCM_REAL_H
#define HSCM_REAL_H

#include "../internal.h"

#include <math.h>

/* REAL(0.5) is a constant of the type, and MATH(sqrt) the function of libm that takes it. */
#if HSCM_REAL_BITS == 32
typedef float real;
#define MATH(name) name##f
#define REAL_EPSILON FLT_EPSILON
#define REAL_MAX FLT_MAX
#define REAL_MIN FLT_MIN
#elif HSCM_REAL_BITS == 64
typedef double real;
#define MATH(name) name
#define REAL_EPSILON DBL_EPSILON
#define REAL_MAX DBL_MAX
#define REAL_MIN DBL_MIN
#else
#error "HSCM_REAL_BITS must be 32 or 64"
#endif
#define REAL(constant) ((real)(constant))

/* A tolerance or a limit that follows the precision. */
#define BY_PRECISION(in_float, in_double) REAL(HSCM_REAL_BITS == 32 ? (in_float) : (in_double))

#define REAL_PI REAL(3.14159265358979323846)
#define REAL_INFINITY REAL(INFINITY)

/* libm's fmin and fmax are calls on most targets. If either value is NaN, these return b. */
HSCM_INLINE real real_min(real a, real b) {
    return a < b ? a : b;
}

HSCM_INLINE real real_max(real a, real b) {
    return a > b ? a : b;
}

HSCM_INLINE real real_clamp(real value, real low, real high) {
    return real_min(real_max(value, low), high);
}

/* C99's own complex type is optional in later standards, and its product is a library call. */
typedef struct {
    real re;
    real im;
} cx;

HSCM_INLINE cx cx_add(cx a, cx b) {
    return (cx){a.re + b.re, a.im + b.im};
}

HSCM_INLINE cx cx_sub(cx a, cx b) {
    return (cx){a.re - b.re, a.im - b.im};
}

HSCM_INLINE cx cx_scale(cx a, real factor) {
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
HSCM_INLINE real cx_norm(cx a) {
    return a.re * a.re + a.im * a.im;
}

HSCM_INLINE cx cx_div(cx a, cx b) {
    return cx_scale(cx_mul_conj(a, b), 1 / cx_norm(b));
}

/* exp(j phase) */
HSCM_INLINE cx cx_phasor(real phase) {
    return (cx){MATH(cos)(phase), MATH(sin)(phase)};
}

/* Into the range from -period / 2 to period / 2. */
HSCM_INLINE real wrap_into(real value, real period) {
    return MATH(fabs)(value) <= period / 2
               ? value
               : value - period * MATH(floor)(value / period + REAL(0.5));
}

/* Of wavelengths. The limits only keep the phases finite. */
HSCM_INLINE bool is_spacing(real spacing) {
    return spacing >= REAL(1e-6) && spacing <= REAL(1e6);
}

#endif
