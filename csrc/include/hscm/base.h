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

#define HSCM_VERSION "0.3.0"

#define HSCM_MAX_ANTENNAS 4096u /* The most antennas in an array, and so the most chains. */
#define HSCM_MAX_BEAMS 16384u   /* The most beams in a sweep. */
#define HSCM_MAX_VALUES                                                                            \
    67108864u /* The most packed values in a sweep: beams * chains * chains.                       \
               */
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

/* Declares aligned memory: static HSCM_MEMORY(work, HSCM_RECONSTRUCT_SIZE(4, 31)); */
#define HSCM_MEMORY(name, bytes) uint64_t name[((bytes) + 7) / 8]

/* The numbers are stable: new codes go at the end. */
typedef enum {
    HSCM_OK = 0,
    HSCM_ERROR_NULL,
    HSCM_ERROR_SIZE,
    HSCM_ERROR_NOT_DIVISIBLE,
    HSCM_ERROR_TOO_FEW_BEAMS,
    HSCM_ERROR_BEAM_INDEX,
    HSCM_ERROR_STRIDE,
    HSCM_ERROR_NOT_FINITE,
    HSCM_ERROR_EMPTY_BEAM,
    HSCM_ERROR_OVERFLOW,
    HSCM_ERROR_MEMORY,
    HSCM_ERROR_ALIGNMENT,
    HSCM_ERROR_ARITHMETIC,
    HSCM_ERROR_BACKEND,
    HSCM_ERROR_OPTION,
    HSCM_ERROR_SOURCES,
    HSCM_ERROR_SPACING,
    HSCM_ERROR_NO_POWER,
    HSCM_ERROR_NOT_COVARIANCE,
    HSCM_ERROR_WEIGHTS,
    HSCM_ERROR_BUILD,
    HSCM_ERROR_FORMAT,
    HSCM_ERROR_ARRAY,
    HSCM_ERROR_SECTOR,
    HSCM_ERROR_DEPENDENT,
    HSCM_ERROR_CHAIN_ORDER,
    HSCM_ERROR_NO_SWEEP,
    HSCM_ERROR_SERVE,
    HSCM_ERROR_NOT_STEERABLE
} hscm_status;

/* Each chain sums antennas / chains adjacent antennas. In the standard sweep, beam q weights
 * antenna m of the whole array by exp(j 2 pi (q / beams - 1/2) m). */
typedef struct {
    uint32_t antennas;
    uint32_t chains;
    uint32_t beams;
} hscm_plan;

typedef struct {
    uint32_t rows;
    uint32_t columns;
} hscm_shape;

/* A grid of antennas in rectangular subarrays, one for each chain. Antennas, chains and beams all
 * count along a row first, from the bottom. The standard sweep is the product of two of a line's:
 * beams.rows settings up the columns, and for each of them beams.columns along the rows. */
typedef struct {
    hscm_shape antennas;
    hscm_shape subarray;
    hscm_shape beams;
} hscm_panel;

/* The fewest beams that determine the covariance. */
#define HSCM_MIN_BEAMS(antennas, chains) (2 * ((antennas) / (chains)) - 1)

/* One sentence on a status; never NULL. */
const char *hscm_status_text(hscm_status status);

#ifdef __cplusplus
}
#endif
#endif
