/* Beams as SIMD lanes. Every beam takes the same arithmetic, so a batch of LANES beams runs as one.
 *
 * The types are the compiler's own vectors, which become AVX2, NEON or Helium. Elsewhere a batch is
 * one beam, and `lanes` is a plain number.
 */
#ifndef HSCM_LANES_H
#define HSCM_LANES_H

#include "../directions/real.h"

#include <string.h>

#if HSCM_REAL_BITS == 32
typedef uint32_t real_bits;
#define REAL_FRACTION_BITS 23
#else
typedef uint64_t real_bits;
#define REAL_FRACTION_BITS 52
#endif

#if defined(__GNUC__) && HSCM_LANE_BYTES_ > HSCM_REAL_BITS / 8
#if !defined(__clang__) || __clang_major__ >= 11
#pragma GCC diagnostic ignored "-Wpsabi" /* only inlined functions pass vectors by value */
#endif
typedef real lanes __attribute__((vector_size(HSCM_LANE_BYTES_), aligned(16)));
typedef real_bits lane_bits __attribute__((vector_size(HSCM_LANE_BYTES_), aligned(16)));
#define LANES ((size_t)HSCM_LANE_BYTES_ / (HSCM_REAL_BITS / 8))
#define LANE(vector, i) ((vector)[i])
#else
typedef real lanes;
typedef real_bits lane_bits;
#define LANES ((size_t)1)
#define LANE(vector, i) ((&(vector))[i])
#endif

/* Defines a function of lanes, with its body to follow. It takes vectors only by pointer, so that
 * on x86-64 it can be compiled twice and choose AVX2 when it runs. Both give the same bits.
 * NOLINTBEGIN(bugprone-macro-parentheses) */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__AVX2__)
#define LANE_KERNEL(name, parameters, arguments)                                                   \
    HSCM_INLINE void name##_body parameters;                                                       \
    static __attribute__((target("avx2"))) void name##_avx2 parameters {                           \
        name##_body arguments;                                                                     \
    }                                                                                              \
    static __attribute__((noinline)) void name##_sse2 parameters {                                 \
        name##_body arguments;                                                                     \
    }                                                                                              \
    void name parameters {                                                                         \
        (__builtin_cpu_supports("avx2") ? name##_avx2 : name##_sse2) arguments;                    \
    }                                                                                              \
    HSCM_INLINE void name##_body parameters
#else
#define LANE_KERNEL(name, parameters, arguments) void name parameters
#endif
/* NOLINTEND(bugprone-macro-parentheses) */

/* sum + a * b and sum - a * b. A Cortex-M does each in one instruction. */
#if defined(__GNUC__) && defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2) &&                  \
    HSCM_REAL_BITS == 32
#include <arm_mve.h>
#define MUL_ADD(sum, a, b) vfmaq_f32(sum, a, b)
#define MUL_SUB(sum, a, b) vfmsq_f32(sum, a, b)
#elif defined(__GNUC__) && defined(__arm__) && defined(__ARM_FEATURE_FMA) && HSCM_REAL_BITS == 32
#define MUL_ADD(sum, a, b) __builtin_fmaf(a, b, sum)
#define MUL_SUB(sum, a, b) __builtin_fmaf(-(a), b, sum)
#else
#define MUL_ADD(sum, a, b) ((sum) + (a) * (b))
#define MUL_SUB(sum, a, b) ((sum) - (a) * (b))
#endif

HSCM_INLINE size_t batches_of(size_t beams) {
    return (beams + LANES - 1) / LANES;
}

/* A complex number in each lane. */
typedef struct {
    lanes re;
    lanes im;
} clanes;

HSCM_INLINE lanes lanes_of(real value) {
    return value - (lanes){0};
}

HSCM_INLINE real lanes_total(const lanes *values) {
    real total = LANE(*values, 0);
    for (size_t i = 1; i < LANES; i++) {
        total += LANE(*values, i);
    }
    return total;
}

/* NaN in a lane that is not positive. */
HSCM_INLINE lanes lanes_sqrt(lanes values) {
    for (size_t i = 0; i < LANES; i++) {
        LANE(values, i) = MATH(sqrt)(LANE(values, i) > 0 ? LANE(values, i) : REAL(NAN));
    }
    return values;
}

HSCM_INLINE lane_bits lanes_to_bits(lanes values) {
    const union {
        lanes values;
        lane_bits bits;
    } both = {values};
    return both.bits;
}

HSCM_INLINE lanes lanes_from_bits(lane_bits bits) {
    const union {
        lane_bits bits;
        lanes values;
    } both = {bits};
    return both.values;
}

/* In each lane: `then` where a > b, and `otherwise` elsewhere. */
HSCM_INLINE lanes lanes_above(lanes a, lanes b, lanes then, lanes otherwise) {
#if defined(__GNUC__) && HSCM_LANE_BYTES_ > HSCM_REAL_BITS / 8
    const lane_bits mask = (lane_bits)(a > b);
    return lanes_from_bits((mask & lanes_to_bits(then)) | (~mask & lanes_to_bits(otherwise)));
#else
    return a > b ? then : otherwise;
#endif
}

HSCM_INLINE lanes lanes_max(lanes values, real least) {
    return lanes_above(values, lanes_of(least), values, lanes_of(least));
}

HSCM_INLINE lanes lanes_min(lanes values, real most) {
    return lanes_above(lanes_of(most), values, values, lanes_of(most));
}

/* The logarithm of positive, normal numbers, to 1e-11 or to rounding. A value is split into
 * 2^exponent * fraction, with the fraction within a factor of sqrt(2) of 1. */
HSCM_INLINE lanes lanes_log(lanes values) {
    const lane_bits one = lanes_to_bits(lanes_of(1));
    const lane_bits least = lanes_to_bits(lanes_of(REAL(0.70710678118654752)));
    const lane_bits moved = lanes_to_bits(values) + (one - least);
    const lanes fraction =
        lanes_from_bits((moved & (((real_bits)1 << REAL_FRACTION_BITS) - 1)) + least);
    const lane_bits whole = lanes_to_bits(lanes_of(1 / REAL_EPSILON)); /* its last bit counts 1 */
    const lanes exponent = lanes_from_bits(whole + (moved >> REAL_FRACTION_BITS)) -
                           lanes_from_bits(whole + (one >> REAL_FRACTION_BITS));
    const lanes ratio = (fraction - 1) / (fraction + 1);
    const lanes square = ratio * ratio;
    lanes series = lanes_of(REAL(2.0 / 9));
    if (HSCM_REAL_BITS == 64) {
        series += square * (REAL(2.0 / 11) + square * REAL(2.0 / 13));
    }
    series = REAL(2.0 / 3) + square * (REAL(2.0 / 5) + square * (REAL(2.0 / 7) + square * series));
    return exponent * REAL(0.69314718055994531) + ratio * (2 + square * series);
}

HSCM_INLINE clanes cl_of(cx value) {
    return (clanes){lanes_of(value.re), lanes_of(value.im)};
}

HSCM_INLINE clanes cl_zero(void) {
    return (clanes){lanes_of(0), lanes_of(0)};
}

HSCM_INLINE clanes cl_add(clanes a, clanes b) {
    return (clanes){a.re + b.re, a.im + b.im};
}

HSCM_INLINE clanes cl_sub(clanes a, clanes b) {
    return (clanes){a.re - b.re, a.im - b.im};
}

HSCM_INLINE clanes cl_conj(clanes a) {
    return (clanes){a.re, -a.im};
}

HSCM_INLINE clanes cl_scale(clanes a, lanes factor) {
    return (clanes){a.re * factor, a.im * factor};
}

HSCM_INLINE lanes cl_norm(clanes a) {
    return MUL_ADD(a.re * a.re, a.im, a.im);
}

HSCM_INLINE lanes cl_add_norm(lanes sum, clanes a) {
    return MUL_ADD(MUL_ADD(sum, a.re, a.re), a.im, a.im);
}

HSCM_INLINE clanes cl_mul(clanes a, clanes b) {
    return (clanes){MUL_SUB(a.re * b.re, a.im, b.im), MUL_ADD(a.re * b.im, a.im, b.re)};
}

/* a * conj(b) */
HSCM_INLINE clanes cl_mul_conj(clanes a, clanes b) {
    return (clanes){MUL_ADD(a.re * b.re, a.im, b.im), MUL_SUB(a.im * b.re, a.re, b.im)};
}

/* sum + a * b, and the three others that the names spell. */
HSCM_INLINE clanes cl_add_mul(clanes sum, clanes a, clanes b) {
    return (clanes){MUL_SUB(MUL_ADD(sum.re, a.re, b.re), a.im, b.im),
                    MUL_ADD(MUL_ADD(sum.im, a.re, b.im), a.im, b.re)};
}

HSCM_INLINE clanes cl_sub_mul(clanes sum, clanes a, clanes b) {
    return (clanes){MUL_ADD(MUL_SUB(sum.re, a.re, b.re), a.im, b.im),
                    MUL_SUB(MUL_SUB(sum.im, a.re, b.im), a.im, b.re)};
}

HSCM_INLINE clanes cl_add_mul_conj(clanes sum, clanes a, clanes b) {
    return (clanes){MUL_ADD(MUL_ADD(sum.re, a.re, b.re), a.im, b.im),
                    MUL_SUB(MUL_ADD(sum.im, a.im, b.re), a.re, b.im)};
}

HSCM_INLINE clanes cl_sub_mul_conj(clanes sum, clanes a, clanes b) {
    return (clanes){MUL_SUB(MUL_SUB(sum.re, a.re, b.re), a.im, b.im),
                    MUL_ADD(MUL_SUB(sum.im, a.im, b.re), a.re, b.im)};
}

#endif
