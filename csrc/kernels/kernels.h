/* The correlation kernels. A back end is one for each arithmetic, listed in HSCM_BACKENDS. */
#ifndef HSCM_KERNELS_H
#define HSCM_KERNELS_H

#include "../internal.h"

/* The most snapshots that one call of a kernel gets. The float figure is part of the defined
 * order of summation: a float sum has at most 64 terms, so its error stays below 64 * 2^-24. */
#define HSCM_CHUNK_Q15 512u
#define HSCM_CHUNK_F32 256u
#define HSCM_LANES 4u

typedef struct {
    const void *samples;
    size_t chain_stride; /* in complex samples */
    size_t snapshot_stride;
    uint32_t chains;
    uint32_t snapshots; /* at least 1 */
    void *scratch;      /* HSCM_SCRATCH_(chains) bytes */
} hscm_chunk;

/* Adds the exact sums of a chunk to one beam's packed sums. */
typedef void hscm_kernel_q15(const hscm_chunk *chunk, int64_t *sums);

/* Likewise, in this order. For chains a and b, lane l takes snapshots l, l + 4, ... in turn into
 * four float sums of rounded products: rr = a.re b.re, ii = a.im b.im, ir = a.im b.re and
 * ri = a.re b.im. The lane's real part is rr + ii and its imaginary part ir - ri. The lanes combine
 * in float as (0 + 2) + (1 + 3), and that is added to the double. */
typedef void hscm_kernel_f32(const hscm_chunk *chunk, double *sums);

/* X(name, whether this processor runs it), from the slowest to the fastest. */
#if defined(__x86_64__) && defined(__GNUC__)
#define HSCM_HAVE_X86
#define HSCM_BACKENDS(X)                                                                           \
    X(portable, true)                                                                              \
    X(avx2, __builtin_cpu_supports("avx2")) X(avx512, __builtin_cpu_supports("avx512bw"))
#elif defined(__AARCH64EL__) && defined(__ARM_NEON) && defined(__GNUC__)
#define HSCM_HAVE_NEON
#define HSCM_BACKENDS(X) X(portable, true) X(neon, true)
#elif defined(__ARMEL__) && defined(__ARM_FEATURE_MVE) && defined(__GNUC__)
#define HSCM_HAVE_DSP
#define HSCM_HAVE_HELIUM
#define HSCM_BACKENDS(X) X(portable, true) X(dsp, true) X(helium, true)
#elif defined(__ARMEL__) && defined(__ARM_FEATURE_SIMD32) &&                                       \
    (defined(__clang__) || __GNUC__ >= 10) /* which has the intrinsics */
#define HSCM_HAVE_DSP
#ifdef __ARM_NEON
#define HSCM_HAVE_NEON
#define HSCM_BACKENDS(X) X(portable, true) X(dsp, true) X(neon, true)
#else
#define HSCM_BACKENDS(X) X(portable, true) X(dsp, true)
#endif
#else
#define HSCM_BACKENDS(X) X(portable, true)
#endif

#define HSCM_DECLARE_BACKEND(name, runs)                                                           \
    hscm_kernel_q15 hscm_##name##_q15;                                                             \
    hscm_kernel_f32 hscm_##name##_f32;
HSCM_BACKENDS(HSCM_DECLARE_BACKEND)

/* An unrolled loop, whose count is a constant once it is inlined. Given a number, Clang would
 * unroll it before that, and take five times as long. NOLINTBEGIN(bugprone-macro-parentheses) */
#if defined(__clang__) && defined(__x86_64__)
#define EACH(i, count) _Pragma("clang loop unroll(full)") for (size_t i = 0; i < (count); i++)
#else
#define EACH(i, count) _Pragma("GCC unroll 16") for (size_t i = 0; i < (count); i++)
#endif
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
