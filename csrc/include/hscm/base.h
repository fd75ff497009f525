/* What every stage shares: limits, status codes and the plan of a sweep.
 *
 * The library has no heap and no state of its own. Memory is the caller's, aligned to 8 bytes:
 * each stage has a size query, which gives 0 for invalid arguments, and a macro of the same value
 * for static allocation. A complex number is two adjacent values, the real part first.
 */
#ifndef HSCM_BASE_H
#define HSCM_BASE_H

#include <stddef.h>
#include <stdint.h>

#if defined(SIZE_MAX) && SIZE_MAX < 0xffffffff
#error "hscm needs a size_t of at least 32 bits: its memory sizes would wrap"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The release that these headers belong to. */
#define HSCM_VERSION "0.3.0"

#define HSCM_MAX_ANTENNAS 4096u        /* The most antennas in an array, and so the most chains. */
#define HSCM_MAX_BEAMS 16384u          /* The most beams in a sweep. */
#define HSCM_MAX_VALUES 67108864u      /* The limit of beams * chains * chains in a sweep. */
#define HSCM_MAX_SNAPSHOTS 4294967295u /* The most snapshots that one beam can hold. */

/* The direction finders work in float where the FPU has no double, or where only float has
 * vectors, and in double elsewhere. To choose, define this as 32 or 64 for every file. */
#ifndef HSCM_REAL_BITS
#if (defined(__arm__) && !(defined(__ARM_FP) && (__ARM_FP & 8))) || defined(__ARM_FEATURE_MVE) ||  \
    (defined(__riscv) && !(defined(__riscv_flen) && __riscv_flen >= 64)) || defined(__XTENSA__) || \
    defined(_SOFT_FLOAT) || defined(__mips_soft_float)
#define HSCM_REAL_BITS 32
#else
#define HSCM_REAL_BITS 64
#endif
#endif

#define HSCM_MAX_(a, b) ((a) > (b) ? (a) : (b))

/* Declares memory that is aligned to 8 bytes, as in
 * static HSCM_MEMORY(work, HSCM_RECONSTRUCT_SIZE(4, 31)); */
#define HSCM_MEMORY(name, bytes) uint64_t name[((bytes) + 7) / 8]

/* What a call returns. hscm_status_text() says more of each code. The numbers are stable: new codes
 * go at the end. */
typedef enum {
    HSCM_OK = 0,               /* The call succeeded. */
    HSCM_ERROR_NULL,           /* A required pointer is NULL. */
    HSCM_ERROR_SIZE,           /* A size is zero or beyond its limit. */
    HSCM_ERROR_NOT_DIVISIBLE,  /* The subarrays do not tile the array. */
    HSCM_ERROR_TOO_FEW_BEAMS,  /* The beams are too few for the covariance. */
    HSCM_ERROR_BEAM_INDEX,     /* A beam is not one of the plan's. */
    HSCM_ERROR_STRIDE,         /* The strides overlap or are out of range. */
    HSCM_ERROR_NOT_FINITE,     /* A value is NaN, infinite or out of range. */
    HSCM_ERROR_EMPTY_BEAM,     /* A beam has no snapshots. */
    HSCM_ERROR_OVERFLOW,       /* A count or an exponent would pass its limit. */
    HSCM_ERROR_MEMORY,         /* The memory is too small. */
    HSCM_ERROR_ALIGNMENT,      /* The memory or the samples are not aligned. */
    HSCM_ERROR_ARITHMETIC,     /* The arithmetic is not the one that was set up. */
    HSCM_ERROR_BACKEND,        /* No back end of that name runs here. */
    HSCM_ERROR_OPTION,         /* An option is unknown or does not apply. */
    HSCM_ERROR_SOURCES,        /* The number of sources is out of range. */
    HSCM_ERROR_SPACING,        /* The spacing is out of range. */
    HSCM_ERROR_NO_POWER,       /* The input is all zeros, or too small. */
    HSCM_ERROR_NOT_COVARIANCE, /* The input cannot be a covariance. */
    HSCM_ERROR_WEIGHTS,        /* Weights or gains are not finite, or all zero. */
    HSCM_ERROR_BUILD,          /* The build fuses float products with sums. */
    HSCM_ERROR_FORMAT,         /* The sample format is not valid. */
    HSCM_ERROR_ARRAY,          /* The array's fields contradict each other. */
    HSCM_ERROR_SECTOR,         /* The sector is empty or out of range. */
    HSCM_ERROR_DEPENDENT,      /* A chain's weights depend on the others'. */
    HSCM_ERROR_CHAIN_ORDER,    /* The order does not list each channel once. */
    HSCM_ERROR_NO_SWEEP,       /* No finished sweep or fit is there to use. */
    HSCM_ERROR_SERVE,          /* The users to serve are not valid. */
    HSCM_ERROR_NOT_STEERABLE   /* The network is not one of phase shifters. */
} hscm_status;

/* The sizes of a sweep. On a line, each chain sums antennas / chains adjacent antennas, and in the
 * standard sweep beam q weights antenna m of the whole array by exp(j 2 pi (q / beams - 1/2) m). */
typedef struct {
    uint32_t antennas; /* The number of antennas. */
    uint32_t chains;   /* The number of chains. */
    uint32_t beams;    /* The number of beams in a sweep. */
} hscm_plan;

/* The extent of a grid. */
typedef struct {
    uint32_t rows;    /* The number of rows, one above the other. */
    uint32_t columns; /* The number of columns, side by side. */
} hscm_shape;

/* A grid of antennas in rectangular subarrays, one for each chain. Antennas, chains and beams all
 * count along a row first, from the bottom. The standard sweep is the product of two of a line's:
 * beams.rows settings up the columns, and for each of them beams.columns along the rows. */
typedef struct {
    hscm_shape antennas; /* The antennas of the whole panel. */
    hscm_shape subarray; /* The antennas of one chain. */
    hscm_shape beams;    /* The beams of the standard sweep. */
} hscm_panel;

/* The fewest beams that determine a line's covariance. */
#define HSCM_MIN_BEAMS(antennas, chains) (2 * ((antennas) / (chains)) - 1)

/* Returns a sentence with the cause of a status and the way out; never NULL. */
const char *hscm_status_text(hscm_status status);

#ifdef __cplusplus
}
#endif
#endif
