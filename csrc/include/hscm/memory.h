/* What the likelihood's size macros are made of. No name here is public. */
#ifndef HSCM_MEMORY_H
#define HSCM_MEMORY_H

#include "hscm/base.h"

#define HSCM_NUMBER_BYTES_ (HSCM_REAL_BITS / 8)

/* Beams are worked on a vector at a time. */
#if defined(__x86_64__)
#define HSCM_LANE_BYTES_ 32
#elif defined(__aarch64__) ||                                                                      \
    (defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2) && HSCM_REAL_BITS == 32)
#define HSCM_LANE_BYTES_ 16
#else
#define HSCM_LANE_BYTES_ HSCM_NUMBER_BYTES_
#endif

/* Two paths more than are listed, for the search to try. Only so many may be spread. */
#define HSCM_ROOM_(capacity) ((capacity) + (size_t)2)
#define HSCM_SPREADS_(room) ((room) < 8 ? (room) : 8)

/* More chains than this get no gain of their own. */
#define HSCM_FREED_CHAINS_ 64u
#define HSCM_FREED_(chains) ((size_t)((chains) <= HSCM_FREED_CHAINS_ ? (chains) : 0))

/* The free parameters, and the values of one's derivative that are held at a time. */
#define HSCM_COLUMNS_(chains, capacity) (4 * HSCM_ROOM_(capacity) + 2 * HSCM_FREED_(chains) + 4)
#define HSCM_BAND_(chains) ((size_t)(chains) * ((chains) < 16 ? (chains) : 16))

/* A batch is the beams in one vector. A sweep of two ports has twice as many. */
#define HSCM_BATCHES_(beams) ((size_t)(beams) / (HSCM_LANE_BYTES_ / HSCM_NUMBER_BYTES_) + 1)
#define HSCM_PAIRS_(count) ((size_t)(count) * ((count) + 1))

/* The pool of vectors that the passes take in turn. An evaluation needs its columns and their
 * products. The others need six columns, and sums: a scan three for each point, a survey three for
 * each pair of a path and a signal and some for each path and chain, and the aliases five a batch.
 */
#define HSCM_SCAN_POINTS_(antennas, axes) (((axes) == 1 ? 4 : 9) * (size_t)(antennas))
#define HSCM_SPARE_COLUMNS_(chains) (6 * HSCM_BAND_(chains))
#define HSCM_SURVEY_SUMS_(chains, room) ((room) * (6 * (room) + 42) + 12 * HSCM_FREED_(chains))
#define HSCM_POOL_(antennas, chains, room, columns, axes, batches)                                 \
    HSCM_MAX_(HSCM_PAIRS_(columns) / 2 + (columns)*HSCM_BAND_(chains),                             \
              HSCM_SPARE_COLUMNS_(chains) +                                                        \
                  HSCM_MAX_(3 * HSCM_SCAN_POINTS_(antennas, axes),                                 \
                            HSCM_SURVEY_SUMS_(chains, room) + 5 * (batches)))

/* Bounds on the search's own types, which csrc/ml/workspace.c checks when it is compiled: its
 * state, and what it keeps for each path and for each column. */
#define HSCM_SEARCHER_BYTES_ (230 * (size_t)HSCM_NUMBER_BYTES_ + 170 * sizeof(size_t) + 128)
#define HSCM_PATH_BYTES_ (126 * (size_t)HSCM_NUMBER_BYTES_ + 128)
#define HSCM_COLUMN_BYTES_ (7 * (size_t)HSCM_NUMBER_BYTES_ + 2 * sizeof(size_t) + 10)

/* The vectors of one batch's terms, and those that the sweep keeps for each batch: its prepared
 * data and the swings of two models. */
#define HSCM_TERM_LANES_(antennas, chains, room)                                                   \
    ((10 * (room) + 12) * (size_t)(chains) + (9 + HSCM_SPREADS_(room)) * HSCM_PAIRS_(chains) +     \
     2 * (size_t)(antennas) + 4 * (size_t)((antennas) / (chains)) + 16)
#define HSCM_BATCH_LANES_(chains, room)                                                            \
    (HSCM_PAIRS_(chains) + 2 * (size_t)(chains) + 4 * (room) + 16)

/* In the order of csrc/ml/workspace.c, with the padding between buffers last. */
#define HSCM_SEARCH_SIZE_(antennas, chains, beams, room, columns, axes)                            \
    (HSCM_SEARCHER_BYTES_ + ((room) + 1) * HSCM_PATH_BYTES_ + (columns)*HSCM_COLUMN_BYTES_ +       \
     HSCM_NUMBER_BYTES_ *                                                                          \
         (HSCM_PAIRS_(columns) + 12 * HSCM_FREED_(chains) + 10 * (size_t)(chains) +                \
          (5 + HSCM_SPREADS_(room)) * ((size_t)(antennas) + 2)) +                                  \
     HSCM_LANE_BYTES_ *                                                                            \
         (HSCM_TERM_LANES_(antennas, chains, room) +                                               \
          HSCM_POOL_(antennas, chains, room, columns, axes, 2 * HSCM_BATCHES_(beams)) +            \
          HSCM_BATCHES_(beams) * HSCM_BATCH_LANES_(chains, room)) +                                \
     320)

#endif
