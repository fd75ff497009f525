/* From DMA blocks to tracks.
 *
 * One context, such as an interrupt, calls hscm_tracker_feed(), and one other calls
 * hscm_tracker_update(). They need no lock: a finished sweep changes hands whole, while the next
 * fills a second buffer. Both use the FPU's registers, so on a core that does not save those by
 * itself, such as a Cortex-A, the handler must.
 */
#ifndef HSCM_TRACKER_H
#define HSCM_TRACKER_H

#include "hscm/gains.h"
#include "hscm/locate.h"
#include "hscm/stream.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What a tracker is to follow, and how. Name the fields that you set, and leave the others zero.
 * The tracker keeps a copy, but what the pointers lead to must last. */
typedef struct {
    const hscm_array *array; /* The antennas and the network behind them. */
    uint32_t capacity;       /* The most tracks at a time; fewer than the antennas. */
    /* The snapshots that a beam needs after settling. Whole blocks are taken. */
    uint32_t snapshots;
    uint32_t settle; /* The snapshots to drop after each change of beam. */
    /* The most work of one update, in thousands of multiply-adds; 0 for no limit. Below
     * hscm_tracker_least_budget() it is accepted, but no source is ever found. */
    uint32_t budget;
    uint32_t options; /* Any of HSCM_FAINT_ECHOES and HSCM_PLAIN, or 0. */

    hscm_arithmetic arithmetic;  /* The samples' arithmetic; 0 stands for HSCM_Q15. */
    hscm_format format;          /* The format of a block; all zero for interleaved samples. */
    const uint16_t *chain_order; /* For each chain, the channel that carries it; or NULL. */
    uint32_t conjugate;          /* Nonzero if the baseband is conjugated. */

    /* Nonzero to learn the antennas' gains from the signals, starting from the array's. That takes
     * HSCM_LEARN_SIZE more memory, and what the tracks leave of the budget. Gains, learnt or
     * stated, can also raise the least budget tenfold or more. */
    uint32_t learn;
    /* With `learn`, a source that is always on; or NULL. It fixes the tilt of phase across the
     * array, which turns every direction and which the other signals cannot show. Only
     * hscm_tracker_init() reads it. */
    const hscm_known_source *known;

    /* How many of the plan's beams an update needs, or 0 for all. The tracker chooses them: those
     * that hear its tracks best, and in turn the others. It takes a whole sweep at first, and again
     * when the scene has changed. */
    uint32_t beams;
} hscm_tracker_setup;

/* A path that is followed from sweep to sweep. */
typedef struct {
    hscm_path path;        /* The path, with the filter's angles and standard errors. */
    double rate;           /* The azimuth's rate, in degrees a sweep. */
    double elevation_rate; /* The elevation's rate, in degrees a sweep. */
    uint32_t id;           /* A track keeps this number for life. The first is 0. */
    /* The sweeps in a row that did not show it. Above 0, the path is a prediction. */
    uint32_t missed;
} hscm_track;

/* This bit of hscm_tracks.flags warns that sweeps were dropped since the last update, because it
 * came too late, a beam had no samples, or an update failed. */
#define HSCM_OVERRUN 1024u

/* The result of a tracker's update. */
typedef struct {
    const hscm_track *tracks; /* The tracks, by ascending angle. They hold until the next update. */
    uint32_t count;           /* The number of tracks. */
    uint32_t sweep;           /* The sweep's number, from 0, counting those that were dropped. */
    uint32_t flags;           /* The warnings of directions.h and locate.h, and HSCM_OVERRUN. */
    uint32_t effects;         /* What the fit needed besides steady points, as in hscm_scene. */
    uint32_t work;            /* What the update spent. It never exceeds the budget. */
    double noise;             /* The noise's power at one antenna. */
    /* The residual over what chance would leave; near 1 where the model holds. */
    double misfit;
} hscm_tracks;

/* A tracker, as hscm_tracker_init() sets it up. */
typedef struct {
    /* The beam to program for the next block. The feeding context may read it. */
    uint32_t next_beam;
    struct hscm_tracker_state_ *state_; /* This state is the library's own. */
} hscm_tracker;

/* The bytes of memory that hscm_tracker_init() needs. Add HSCM_NETWORK_SIZE for a `network`, and
 * HSCM_LEARN_SIZE to learn. */
#define HSCM_TRACKER_SIZE(arithmetic, antennas, chains, beams, capacity)                           \
    (HSCM_LOCATE_SIZE(antennas, chains, beams, capacity) +                                         \
     2 * HSCM_STREAM_SIZE(arithmetic, chains, beams) + HSCM_TRACKS_SIZE_(chains, beams, capacity))
#define HSCM_TRACKS_SIZE_(chains, beams, capacity)                                                 \
    (4 * HSCM_VALUES(chains, beams) + 14 * (size_t)(beams) +                                       \
     (280 + 17 * HSCM_NUMBER_BYTES_) * (size_t)(capacity) + 56 * sizeof(size_t) + 384)

/* Returns the bytes of memory that a tracker with this setup needs, or 0 if its sizes are not
 * valid. */
size_t hscm_tracker_size(const hscm_tracker_setup *setup);

/* Returns the budget below which the tracker can never find a source, so that every update has
 * HSCM_OUT_OF_BUDGET. It is 0 for a tracker that is not set up. */
uint32_t hscm_tracker_least_budget(const hscm_tracker *tracker);

/* Starts a tracker in `memory`. It checks the whole setup, so that the later calls fail only on
 * their own input. */
hscm_status hscm_tracker_init(hscm_tracker *tracker, const hscm_tracker_setup *setup, void *memory,
                              size_t size);

/* Adds a block that was taken with `beam`. Its time is that of the correlation, and it may
 * interrupt hscm_tracker_update(). Beams come in the order that `next_beam` gives. A sweep ends
 * when its last beam has its snapshots, or when the beams start again. */
hscm_status hscm_tracker_feed(hscm_tracker *tracker, uint32_t beam, const void *block,
                              size_t snapshots);

/* Takes the finished sweep, and moves the tracks on. Returns HSCM_ERROR_NO_SWEEP at once if there
 * is none. After any error the tracks stay as they were. */
hscm_status hscm_tracker_update(hscm_tracker *tracker, hscm_tracks *tracks);

/* Moves the tracks on by the packed means of another correlator, in place of hscm_tracker_feed()
 * and hscm_tracker_update(). The means and the snapshots are those of the beams of
 * hscm_tracker_next_beams(), and are rewired as the setup says. `elapsed` is 1 for a sweep that
 * follows the last directly, and more after a gap. */
hscm_status hscm_tracker_update_means(hscm_tracker *tracker, const float *means,
                                      const uint32_t *snapshots, uint32_t elapsed,
                                      hscm_tracks *tracks);

/* Writes the gains that the next update will use: complex [antennas], as hscm_array takes them.
 * Unless `std` is NULL, it gets the standard error of the least certain one, apart from a common
 * factor and a tilt; that takes about 3 antennas^3 multiply-adds. The tracker must learn, and only
 * its updating context may call this. */
hscm_status hscm_tracker_gains(const hscm_tracker *tracker, float *gains, double *std);

/* Writes the beams that the tracker wants next, in ascending order. Returns their number, or 0 for
 * a tracker that is not set up. `beams` has room for all the plan's, or is NULL. */
uint32_t hscm_tracker_next_beams(const hscm_tracker *tracker, uint32_t *beams);

/* Moves the tracks on as hscm_tracker_update_means() does, by any `count` beams in ascending order,
 * such as a recording's. */
hscm_status hscm_tracker_update_beams(hscm_tracker *tracker, const uint32_t *beams, uint32_t count,
                                      const float *means, const uint32_t *snapshots,
                                      uint32_t elapsed, hscm_tracks *tracks);

#ifdef __cplusplus
}
#endif
#endif
