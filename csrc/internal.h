/* Guards and helpers for the library's own files. Each includes this before anything else. */
#ifndef HSCM_INTERNAL_H
#define HSCM_INTERNAL_H

/* Bit-exact float needs every product rounded before it is added, whatever the build's flags. */
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) ||     \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "hscm needs IEEE arithmetic: add -fno-fast-math after your other flags for its sources"
#endif
#ifdef _M_FP_FAST
#error "hscm needs IEEE arithmetic: add /fp:precise after your other flags for its sources"
#endif
#if defined(_MSC_VER) && !defined(__STDC_VERSION__)
#error "MSVC needs /std:c11 or later for hscm's sources"
#endif
#if defined(__clang__)
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wignored-pragmas" /* Clang 14 has no float_control on Arm */
#pragma float_control(precise, on)
#pragma clang diagnostic pop
#pragma clang fp contract(off) reassociate(off)
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#ifdef __ARM_FEATURE_MVE
/* Helium flushes subnormals, and GCC would move float loops onto it. */
#pragma GCC optimize("no-tree-loop-vectorize", "no-tree-slp-vectorize")
/* With Helium, the assembler of binutils 2.40 rejects a conditional VCVT from float to double. */
#pragma GCC optimize("no-if-conversion2")
#endif
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#include <float.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if CHAR_BIT != 8
#error "hscm needs bytes of 8 bits: its memory sizes and sample formats count in them"
#endif
#if INT_MAX < 0x7fffffff
#error "hscm needs an int of at least 32 bits: products of samples and sizes would overflow"
#endif
#if FLT_RADIX != 2 || FLT_MANT_DIG != 24 || DBL_MANT_DIG != 53
#error "hscm needs IEEE floats of 32 bits and doubles of 64: remove any flag that shortens double"
#endif
#if defined(__FLOAT_WORD_ORDER__) && __FLOAT_WORD_ORDER__ != __BYTE_ORDER__
#error "hscm needs a double's words in the order of an integer's: it reads the exponent's bits"
#endif

/* The builds hide every symbol, and this exports what the public headers declare. A module that
 * holds the library for its own use, as the Python extension does, defines HSCM_EXPORT_NOTHING. */
#if defined(__GNUC__) && !defined(_WIN32) && !defined(HSCM_EXPORT_NOTHING)
#pragma GCC visibility push(default)
#include "hscm/hscm.h"
#pragma GCC visibility pop
#else
#include "hscm/hscm.h"
#endif

#if defined(FLT_EVAL_METHOD) &&                                                                    \
    (FLT_EVAL_METHOD < 0 || FLT_EVAL_METHOD == 1 || FLT_EVAL_METHOD == 2)
#error "hscm needs float evaluated as float: on 32-bit x86, build with -msse2 -mfpmath=sse"
#endif

/* C99 leaves the right shift of a negative number open; the Q15 path needs it to round down. */
typedef char hscm_shift_is_arithmetic[((int64_t)-3 >> 1) == -2 ? 1 : -1];

/* NOLINTNEXTLINE(bugprone-sizeof-expression) */
typedef char hscm_needs_no_single_precision_constant_flag[sizeof 0.1 == 8 ? 1 : -1];

/* Without optimisation, each inlined copy would keep its own stack: 13 KiB for one Arm kernel. */
#if defined(__arm__) && defined(__GNUC__) && !defined(__OPTIMIZE__)
#define HSCM_INLINE static inline __attribute__((unused))
#elif defined(__GNUC__) || defined(__clang__)
#define HSCM_INLINE static inline __attribute__((always_inline, unused))
#else
#define HSCM_INLINE static inline
#endif

#define HSCM_TRY(call)                                                                             \
    do {                                                                                           \
        const hscm_status status_ = (call);                                                        \
        if (status_ != HSCM_OK) {                                                                  \
            return status_;                                                                        \
        }                                                                                          \
    } while (0)

hscm_status hscm_check_sweep(uint32_t chains, uint32_t beams);
hscm_status hscm_check_plan(const hscm_plan *plan);
hscm_status hscm_check_panel(const hscm_panel *panel);
hscm_status hscm_check_memory(const void *memory, size_t size, size_t needed);
bool hscm_all_finite(const float *values, size_t count);

/* Hands out work memory. With no memory it only measures, so that one function can both state a
 * size and lay out its parts. */
typedef struct {
    void *memory;
    size_t used; /* bytes, a multiple of 8 */
} hscm_arena;

HSCM_INLINE void *hscm_arena_take(hscm_arena *arena, size_t count, size_t item_size) {
    void *part = arena->memory ? (char *)arena->memory + arena->used : NULL;
    arena->used += (count * item_size + 7) / 8 * 8;
    return part;
}

/* To nearest, with ties away from zero. */
int32_t hscm_divide_rounded(int64_t numerator, uint64_t denominator);

/* Clang's -ffp-contract=fast overrides the pragma and defines no macro, so it is caught here:
 * (1 + 2^-12)^2 rounds to 1 + 2^-11 unless the product is fused with the subtraction. */
HSCM_INLINE hscm_status hscm_check_rounding(void) {
    const volatile float factor = 0x1.001p0F;
    const volatile float square = 0x1.002p0F;
    return factor * factor - square == 0 ? HSCM_OK : HSCM_ERROR_BUILD;
}

HSCM_INLINE uint64_t hscm_magnitude(int64_t value) {
    return value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
}

#endif
