/* The antennas' complex gains, from a sweep of one source in a known direction.
 *
 * A tracker finds them with no known source, by the same equations: see `learn` in tracker.h.
 */
#ifndef HSCM_GAINS_H
#define HSCM_GAINS_H

#include "hscm/locate.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Where a source is known to be, in degrees, as in hscm_path. */
typedef struct {
    double angle;     /* The azimuth; for a line, the angle from broadside. */
    double elevation; /* The elevation above the horizontal. */
} hscm_known_source;

/* This option of hscm_calibrate() keeps the array's gains within each subarray, and finds one
 * factor for each chain. The chains must not share antennas. */
#define HSCM_CHAINS_ONLY 1u

/* The result of hscm_calibrate(). The caller sets `gains`, which may be the array's own table.
 * After an error all stays as it was. */
typedef struct {
    float *gains; /* The gains, complex [antennas], up to a factor that a port's antennas share. */
    double std;   /* The standard error of the least certain gain, over the gains' rms. */
    double residual; /* What neither the source nor chance explains, over the source's part. */
    /* The residual over what chance would leave; near 1 where the model holds. */
    double misfit;
} hscm_calibration;

/* The bytes to add to HSCM_TRACKER_SIZE for a tracker that learns. */
#define HSCM_LEARN_SIZE(antennas, chains, capacity)                                                \
    (HSCM_LEARNER_BYTES_ + HSCM_EQUATIONS_SIZE_(antennas, antennas, chains, capacity) +            \
     HSCM_NUMBER_BYTES_ * (HSCM_PAIRS_(2 * (size_t)(antennas)) / 2 + 11 * (size_t)(antennas)) +    \
     24)

/* The bytes of work memory for hscm_calibrate(). With a `network`, add HSCM_NETWORK_SIZE.
 * `unknowns` is the number of antennas, or with HSCM_CHAINS_ONLY that of chains. */
#define HSCM_CALIBRATE_SIZE(antennas, chains, beams, unknowns)                                     \
    (HSCM_LOCATE_SIZE(antennas, chains, beams, 1) +                                                \
     HSCM_EQUATIONS_SIZE_(unknowns, antennas, chains, 1))

#define HSCM_LEARNER_BYTES_ (sizeof(hscm_array) + 48 * (HSCM_NUMBER_BYTES_ + sizeof(size_t)) + 48)

/* In the order of csrc/gains/equations.c. */
#define HSCM_ROWS_(unknowns, chains, capacity)                                                     \
    (2 * (size_t)(unknowns) + HSCM_COLUMNS_(chains, capacity))
#define HSCM_EQUATIONS_SIZE_(unknowns, antennas, chains, capacity)                                 \
    (HSCM_NUMBER_BYTES_ *                                                                          \
         (HSCM_PAIRS_(HSCM_ROWS_(unknowns, chains, capacity)) / 2 +                                \
          (HSCM_ROOM_(capacity) + 3) * HSCM_ROWS_(unknowns, chains, capacity) +                    \
          2 * HSCM_ROOM_(capacity) *                                                               \
              ((size_t)(antennas) + 3 * (size_t)(unknowns) + 2 * (size_t)(chains)) +               \
          2 * (size_t)(chains) * ((size_t)(unknowns) + 2 * (size_t)(chains) + 2)) +                \
     12 * (size_t)(antennas) + 128)

/* Returns the bytes of HSCM_CALIBRATE_SIZE and any HSCM_NETWORK_SIZE, or 0 if an argument is not
 * valid. */
size_t hscm_calibrate_size(const hscm_array *array, uint32_t options);

/* Fits the gains to the packed means. It starts from the array's gains, which must be within some
 * 60 degrees of the truth but for a phase of each chain. A sweep that does not determine the gains
 * gives a large `std`: the standard sweep serves only with HSCM_CHAINS_ONLY. */
hscm_status hscm_calibrate(const hscm_array *array, const float *means, const uint32_t *snapshots,
                           const hscm_known_source *source, uint32_t options,
                           hscm_calibration *calibration, void *work, size_t size);

#ifdef __cplusplus
}
#endif
#endif
