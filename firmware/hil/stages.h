/* The library's stages as the server runs them, in the board's memory:
 *
 *   | correlator | means | covariance | a stage's result and work ...        ... | input |
 *
 * Arguments come from the wire, so each function checks whatever the library cannot.
 */
#ifndef HIL_STAGES_H
#define HIL_STAGES_H

#include <stdbool.h>

#include "hscm/hscm.h"
#include "meter.h"

/* A status is an hscm_status, or one of these. */
enum {
    HIL_ERROR_VERSION = 256,
    HIL_ERROR_SESSION,
    HIL_ERROR_REQUEST,
    HIL_ERROR_ORDER,
    HIL_ERROR_FULL
};

enum { HIL_DIAGONAL = 1, HIL_TOEPLITZ, HIL_OPERATOR };

/* Bits that say which tables the input holds, in this order, for hil_ml(). */
enum { HIL_WEIGHTS = 1, HIL_GAINS = 2 };

typedef struct {
    void *start;
    uint32_t width; /* bytes */
    uint32_t count;
} hil_words;

/* All zeros but for `board` to begin with. */
typedef struct {
    const board_info *board;
    hscm_plan plan;
    hscm_correlator correlator;
    hil_words input;
    uint32_t loaded; /* words of the input so far */
    hil_words means;
    hil_words covariance;
    int32_t means_exponent;
    int32_t covariance_exponent;
    bool fixed_covariance;
    size_t sweep_end; /* the offset of the means */

    /* What the last stage gave and took. */
    hil_words output;
    int32_t detail; /* the output's exponent, or the flags of an hscm_result */
    hil_cost cost;
    uint32_t memory;
} hil_state;

typedef uint32_t hil_stage(hil_state *state, const uint32_t *arguments);

hil_stage hil_setup;       /* arithmetic, antennas, chains, beams, back end */
hil_stage hil_reserve;     /* width and count of the next input */
hil_stage hil_accumulate;  /* beam, snapshots, chain stride, snapshot stride */
hil_stage hil_means;       /* nothing */
hil_stage hil_reconstruct; /* method, the operator's unknowns and blocks */
hil_stage hil_subspace;    /* spacing (a double), sources, method */
hil_stage hil_ml;          /* spacing (a double), sources, capacity, tables */

#endif
