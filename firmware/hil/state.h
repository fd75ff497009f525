/* What the server holds between requests, and how it deals out the board's memory:
 *
 *   | kept: correlator, tables, tracker | means | covariance | a stage's own ... | input |
 */
#ifndef HIL_STATE_H
#define HIL_STATE_H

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

typedef struct {
    void *start;
    uint32_t width; /* bytes */
    uint32_t count;
} hil_words;

/* All zeros but for `board` to begin with. */
typedef struct {
    const board_info *board;
    hscm_array array;   /* only its plan, until hil_array() has run */
    hscm_stream stream; /* only its correlator, until hil_format() has run */
    hscm_tracker tracker;
    hscm_tracker_setup tracking; /* all zeros, until hil_track() has run */
    bool learning;               /* these three are what hil_learn() asks of the next tracker */
    bool has_known;
    hscm_known_source known;
    hil_words input;
    uint32_t loaded; /* words of the input so far */
    hil_words means;
    const uint32_t *snapshots; /* that went into the means */
    hil_words covariance;
    int32_t means_exponent;
    int32_t covariance_exponent;
    bool fixed_means;
    bool fixed_covariance;
    size_t kept; /* the offset of the means */

    /* What the last stage gave and took. */
    hil_words output;
    int32_t detail; /* the output's exponent, or the flags of a result */
    hil_cost cost;
    uint32_t memory;
} hil_state;

#define HIL_MEASURE(state, status, call)                                                           \
    do {                                                                                           \
        hil_start_meter((state)->board);                                                           \
        (status) = (call);                                                                         \
        (state)->cost = hil_stop_meter((state)->board);                                            \
    } while (0)

/* Hands out the memory between the covariance and the input. Once it is `full`, it gives NULL. */
typedef struct {
    hil_state *state;
    uint64_t next;
    bool full;
} hil_arena;

hil_arena hil_free_memory(hil_state *state);
void *hil_take(hil_arena *memory, uint64_t bytes);
hil_words hil_take_words(hil_arena *memory, uint32_t width, size_t count);

/* Takes memory for the rest of the session, in place of any means and covariance; or gives NULL. */
void *hil_keep(hil_state *state, uint64_t bytes);

/* Returns the words as float, converting them if they are block floating point. */
const float *hil_as_float(hil_arena *memory, hil_words words, bool fixed, int32_t exponent);
const float *hil_float_means(hil_arena *memory);

bool hil_is_fixed(const hil_state *state);
bool hil_has_input(const hil_state *state, uint32_t width, uint64_t count);

/* A double from two arguments, the low half first. */
double hil_double(const uint32_t *halves);

#endif
