/* Tracks: which path continues which, a Kalman filter on each angle, births and deaths. */
#ifndef HSCM_FILTER_H
#define HSCM_FILTER_H

#include "../array/geometry.h"

#define NO_PATH UINT32_MAX

/* An angle and its rate, in radians and sweeps. */
typedef struct {
    real angle;
    real rate;
    real angle_variance;
    real covariance;
    real rate_variance;
    real measured_variance; /* of the last measurement, which scales the process noise */
} angle_filter;

typedef struct {
    angle_filter axes[AXES];
    hscm_path last; /* as measured */
    uint32_t id;
    uint32_t hits;   /* up to one more than the misses that drop it */
    uint32_t missed; /* sweeps in a row with no path of its own */
    uint32_t lost;   /* of those, the ones in which it was not hidden behind another track */
    uint32_t path;   /* in the last scene, or NO_PATH */
    bool distinct;   /* it has stood clear of all others, so it is no half of a split source */
} filtered_track;

typedef struct {
    filtered_track *tracks;
    uint32_t count;
    uint32_t capacity;
    uint32_t next_id;
    bool started; /* it has seen a sweep */
} hscm_track_list;

/* Where a track should be after `elapsed` sweeps. */
hscm_direction hscm_predict_track(const filtered_track *track, const hscm_geometry *geometry,
                                  real elapsed);

void hscm_follow_scene(hscm_track_list *list, const hscm_geometry *geometry, real elapsed,
                       const hscm_scene *scene);

/* Writes the confirmed tracks, and returns their number. */
uint32_t hscm_list_tracks(const hscm_track_list *list, hscm_track *tracks);

#endif
