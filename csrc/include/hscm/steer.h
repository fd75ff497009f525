/* From paths to a data beam: the shifters' settings, a digital combiner, and each user's SINR.
 *
 * A user is a signal that is served, with all its paths. Every other signal is interference.
 *
 * With two polarisations, the phase between a path's ports is unknown, as that of an echo is. So
 * interference is nulled on each port, and only hscm_combine() adds a user's ports in phase.
 */
#ifndef HSCM_STEER_H
#define HSCM_STEER_H

#include "hscm/tracker.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Whom a data beam is to serve, and with what. Name the fields that you set, and leave the others
 * zero. */
typedef struct {
    /* The array to steer. Beside a tracker that learns, its `gains` must be those of
     * hscm_tracker_gains(). */
    const hscm_array *array;
    /* The paths, the noise and the misfit. Give either this or `tracks`. */
    const hscm_scene *scene;
    const hscm_tracks *tracks; /* A tracker's result, in place of `scene`. */
    /* For each user, the index of one path of its signal. That is not a track's id. */
    const uint32_t *serve;
    uint32_t users;      /* The number of signals to serve, from 1 to the number of chains. */
    uint32_t phase_bits; /* The shifters' resolution in bits, up to 16; 0 for any phase. */
    uint32_t budget; /* The most work to spend, in thousands of multiply-adds; 0 for no limit. */
    /* Earlier weights to start from, or NULL. They may be those to be written. */
    const float *start;

    const uint16_t *chain_order; /* For each chain, the channel that carries it; or NULL. */
    uint32_t conjugate;          /* Nonzero if the baseband is conjugated. */
} hscm_service;

/* A data beam and its combiner. The caller sets the pointers. After an error nothing has been
 * written.
 *
 * User u's stream is the sum of conj(combiner[u][c]) * sample over the channels c, as they are
 * recorded. Its signal comes out with the power that it has at one antenna. */
typedef struct {
    /* The complex weights, laid out as one beam of the array's `weights` or `network`. */
    float *weights;
    /* The phase by which each shifter delays its antenna, in 1/65536 turn; or NULL. Its code is
     * phases[i] >> (16 - phase_bits). They go by antenna, on a panel along a row first and not
     * chain by chain, or as `network` has them. */
    uint16_t *phases;
    float *combiner; /* The digital combiner, complex [users][chains]. */
    float *sinr_db;  /* Each user's expected SINR, with the combiner of hscm_combine(). */
    uint32_t flags;  /* The warning HSCM_OUT_OF_BUDGET, or 0. */
    uint32_t work;   /* What the call spent, in thousands of multiply-adds. */
} hscm_beam;

/* A path that is spread or uncertain takes several modes from a common pool. hscm_combine() fits
 * some of those, and may add a few paths of its own. */
#define HSCM_NEWCOMERS_ 2u
#define HSCM_MODES_(paths) (4 * (size_t)(paths) + 16)
#define HSCM_FREE_MODES_(paths) (2 * (size_t)(paths) + 4)
#define HSCM_CLIMB_VECTORS_ 13u
#define HSCM_CLIMB_NUMBERS_(chains, shifters, paths)                                               \
    (HSCM_CLIMB_VECTORS_ * HSCM_MAX_((size_t)(shifters), 2 * HSCM_FREE_MODES_(paths) * (chains)))

/* The bytes of work memory for hscm_steer() and hscm_combine(). `shifters` is the number of
 * antennas, or with a `network` that times the chains of one port. `paths` counts the interferers
 * too, as a tracker's capacity does. With two polarisations, count each path twice. */
#define HSCM_STEER_SIZE(antennas, chains, shifters, paths)                                         \
    (HSCM_NUMBER_BYTES_ *                                                                          \
         (HSCM_CLIMB_NUMBERS_(chains, shifters, paths) + 10 * (size_t)(shifters) +                 \
          (HSCM_MODES_(paths) + 2 * (size_t)(paths) + 8) * (antennas) +                            \
          (10 * HSCM_MODES_(paths) + 5 * (size_t)(paths) + 29) * (chains) +                        \
          ((size_t)(paths) + 9) * (chains) * (chains) + 13 * (size_t)(paths) + 46) +               \
     (size_t)(shifters) + 2 * (size_t)(antennas) + 104 * (size_t)(paths) + 576)

/* Returns the bytes of HSCM_STEER_SIZE, or 0 if an argument is not valid. */
size_t hscm_steer_size(const hscm_array *array, uint32_t paths);

/* Chooses the phases for the highest sum of the users' rates. Each shifter keeps the modulus that
 * it has in the array's beams. A `start` of all zeros, as in static memory, counts as none. */
hscm_status hscm_steer(const hscm_service *service, hscm_beam *beam, void *work, size_t size);

/* Makes the combiner and the SINRs anew from the packed means of one beam, as they were recorded
 * through `beam->weights`. They must be in the unit of the paths' powers. It takes no start. */
hscm_status hscm_combine(const hscm_service *service, const float *means, uint32_t snapshots,
                         hscm_beam *beam, void *work, size_t size);

#ifdef __cplusplus
}
#endif
#endif
