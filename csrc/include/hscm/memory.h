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

/* Two paths more than are listed, for the search to try. */
#define HSCM_ROOM_(capacity) ((capacity) + (size_t)2)

/* More chains than this get no gain of their own. */
#define HSCM_FREED_CHAINS_ 32u
#define HSCM_FREED_(chains) ((chains) <= HSCM_FREED_CHAINS_ ? (chains) : 0)

/* The free parameters, and the values of one's derivative that are held at a time. */
#define HSCM_COLUMNS_(chains, capacity)                                                            \
    (4 * HSCM_ROOM_(capacity) + 2 * (size_t)HSCM_FREED_(chains) + 4)
#define HSCM_BAND_(chains) ((size_t)(chains) * ((chains) < 16 ? (chains) : 16))

#define HSCM_BLOCKS_(beams) ((size_t)(beams) / (HSCM_LANE_BYTES_ / HSCM_NUMBER_BYTES_) + 1)
#define HSCM_PAIRS_(count) ((size_t)(count) * ((count) + 1))

/* The vectors that an evaluation and a scan take in turn. A scan has three sums at each point, of
 * which a line has 4 for each antenna and a panel 9. The odds of aliases take the same room. */
#define HSCM_SUMS_(antennas, points)                                                               \
    (HSCM_MAX_(3 * (points), 27 / (HSCM_LANE_BYTES_ / HSCM_NUMBER_BYTES_) + 1) * (size_t)(antennas))
#define HSCM_PRODUCTS_(chains, columns) (HSCM_PAIRS_(columns) / 2 + (columns)*HSCM_BAND_(chains))
#define HSCM_POOL_(antennas, chains, room, columns, points)                                        \
    HSCM_MAX_(HSCM_PRODUCTS_(chains, columns),                                                     \
              HSCM_PRODUCTS_(chains, (room) + 2) + HSCM_SUMS_(antennas, points))

/* In the order of csrc/ml/workspace.c, which checks that it fits: vectors, numbers, indices, and
 * the padding between buffers. */
#define HSCM_SEARCH_SIZE_(antennas, chains, beams, room, columns, points)                          \
    (HSCM_LANE_BYTES_ *                                                                            \
         ((room) * (10 * (size_t)(chains) + 1) + 3 * HSCM_PAIRS_(chains) + 12 * (size_t)(chains) + \
          HSCM_POOL_(antennas, chains, room, columns, points) + 2 * (size_t)(antennas) +           \
          4 * (size_t)((antennas) / (chains)) + 5 +                                                \
          HSCM_BLOCKS_(beams) * (HSCM_PAIRS_(chains) + 2 * (size_t)(chains) + 6)) +                \
     HSCM_NUMBER_BYTES_ *                                                                          \
         (236 * (room) + 42 * (size_t)HSCM_FREED_(chains) + 7 * (columns) +                        \
          3 * HSCM_PAIRS_(columns) / 2 + 10 * (size_t)(chains) + 5 * (size_t)(antennas) + 9) +     \
     sizeof(size_t) * (120 * (room) + 7 * (size_t)HSCM_FREED_(chains) + 4 * (columns)) + 640)

#endif
