#include "filter.h"
#include "tuning.h"

#include <string.h>

static real radians_of(double degrees) {
    return (real)degrees * RADIANS_A_DEGREE;
}

static real variance_of(double std) {
    const real error = real_clamp(radians_of(std), REAL_EPSILON, REAL_PI);
    return error * error;
}

static real predicted_angle(const angle_filter *filter, real elapsed) {
    return wrap_into(filter->angle + elapsed * filter->rate, 2 * REAL_PI);
}

/* The rate wanders as white noise, in proportion to the measurement's error. */
static void advance_filter(angle_filter *filter, real elapsed) {
    const real wander = RATE_WANDER * filter->measured_variance * elapsed;
    filter->angle = predicted_angle(filter, elapsed);
    filter->angle_variance +=
        elapsed * (2 * filter->covariance + elapsed * (filter->rate_variance + wander / 3));
    filter->covariance += elapsed * (filter->rate_variance + wander / 2);
    filter->rate_variance += wander;
}

static void start_filter(angle_filter *filter, real angle, real variance) {
    *filter = (angle_filter){angle, 0, variance, 0, UNKNOWN_RATE * variance, variance};
}

/* A measurement far from the prediction is a turn. The filter then forgets as much of the rate as
 * explains it. */
static void correct_filter(angle_filter *filter, real angle, real variance, bool may_turn) {
    const real surprise = wrap_into(angle - filter->angle, 2 * REAL_PI);
    const real square = surprise * surprise;
    if (square > TURN_SIGMAS * TURN_SIGMAS * (filter->angle_variance + variance)) {
        if (may_turn) {
            filter->angle_variance += square;
            filter->covariance += square / 2;
            filter->rate_variance += square;
        } else {
            variance = square;
        }
    }
    const real total = filter->angle_variance + variance;
    const real explained = filter->covariance * filter->covariance / total;
    filter->angle =
        wrap_into(filter->angle + surprise * filter->angle_variance / total, 2 * REAL_PI);
    filter->rate += surprise * filter->covariance / total;
    filter->rate_variance = real_max(filter->rate_variance - explained, 0);
    filter->covariance *= variance / total;
    filter->angle_variance *= variance / total;
}

static void doubt_angle(angle_filter *filter, real error) {
    filter->angle_variance = real_max(filter->angle_variance, error * error);
}

/* Past the zenith a prediction stops there. */
static void write_angles(const filtered_track *track, real elapsed, hscm_path *path) {
    const real elevation = predicted_angle(&track->axes[1], elapsed) / RADIANS_A_DEGREE;
    path->angle = (double)(predicted_angle(&track->axes[0], elapsed) / RADIANS_A_DEGREE);
    path->elevation = (double)real_clamp(elevation, -90, 90);
}

hscm_direction hscm_predict_track(const filtered_track *track, const hscm_geometry *geometry,
                                  real elapsed) {
    const real elevation =
        real_clamp(predicted_angle(&track->axes[1], elapsed), -REAL_PI / 2, REAL_PI / 2);
    return hscm_direction_at(geometry, predicted_angle(&track->axes[0], elapsed), elevation);
}

/* ---- Which path continues which track ---- */

typedef struct {
    hscm_track_list *list;
    const hscm_geometry *geometry;
    const hscm_scene *scene;
} track_pairing;

static hscm_direction track_direction(const hscm_geometry *geometry, const filtered_track *track) {
    return hscm_direction_at(geometry, track->axes[0].angle, track->axes[1].angle);
}

/* In beam widths. */
static real track_distance(const track_pairing *pairing, const filtered_track *track,
                           size_t index) {
    const hscm_path *path = &pairing->scene->paths[index];
    const hscm_direction direction =
        hscm_direction_at(pairing->geometry, radians_of(path->angle), radians_of(path->elevation));
    return hscm_widths_apart(pairing->geometry, track_direction(pairing->geometry, track),
                             direction);
}

static filtered_track *track_of_path(const hscm_track_list *list, size_t path) {
    for (filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
        if (track->path == path) {
            return track;
        }
    }
    return NULL;
}

/* Pairs the nearest track and path that are both free, if they are within the gate. */
static bool pair_nearest(const track_pairing *pairing) {
    const hscm_track_list *list = pairing->list;
    filtered_track *nearest = NULL;
    uint32_t chosen = NO_PATH;
    real least = TRACK_GATE;
    for (uint32_t path = 0; path < pairing->scene->count; path++) {
        const bool unpaired = !track_of_path(list, path);
        for (filtered_track *track = list->tracks; unpaired && track < list->tracks + list->count;
             track++) {
            const real distance =
                track->path == NO_PATH ? track_distance(pairing, track, path) : least;
            if (distance < least) {
                least = distance;
                nearest = track;
                chosen = path;
            }
        }
    }
    if (nearest) {
        nearest->path = chosen;
    }
    return nearest != NULL;
}

/* Taking the nearest first can cross two neighbours that have both moved one way. */
static void uncross_pairs(const track_pairing *pairing) {
    const hscm_track_list *list = pairing->list;
    for (filtered_track *a = list->tracks; a < list->tracks + list->count; a++) {
        for (filtered_track *b = list->tracks; b < a && a->path != NO_PATH; b++) {
            if (b->path == NO_PATH || track_distance(pairing, a, b->path) > TRACK_GATE) {
                continue;
            }
            const cx kept = {track_distance(pairing, a, a->path),
                             track_distance(pairing, b, b->path)};
            const cx swapped = {track_distance(pairing, a, b->path),
                                track_distance(pairing, b, a->path)};
            if (cx_norm(swapped) < cx_norm(kept)) {
                const uint32_t path = a->path;
                a->path = b->path;
                b->path = path;
            }
        }
    }
}

/* The nearest confirmed track within `reach` beam widths, or NULL. */
static filtered_track *neighbour(const track_pairing *pairing, const filtered_track *track,
                                 real reach) {
    const hscm_track_list *list = pairing->list;
    filtered_track *nearest = NULL;
    real least = reach;
    const hscm_direction own = track_direction(pairing->geometry, track);
    for (filtered_track *other = list->tracks; other < list->tracks + list->count; other++) {
        const real distance = other == track || other->hits < CONFIRMING_HITS
                                  ? least
                                  : hscm_widths_apart(pairing->geometry, own,
                                                      track_direction(pairing->geometry, other));
        nearest = distance < least ? other : nearest;
        least = real_min(distance, least);
    }
    return nearest;
}

/* When a split source is one path again, that belongs to the track which it had before. */
static void return_split_paths(const track_pairing *pairing) {
    const hscm_track_list *list = pairing->list;
    for (filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
        filtered_track *half = track->distinct && track->path == NO_PATH
                                   ? neighbour(pairing, track, CLOSE_TRACKS)
                                   : NULL;
        if (half && !half->distinct) {
            track->path = half->path;
            half->path = NO_PATH;
        }
    }
}

/* Two sources that cross show as one, with both their powers, for a while. That ends when the
 * prediction is too vague to say where they will part. */
static bool is_hidden_behind(const track_pairing *pairing, const filtered_track *hidden,
                             const filtered_track *shown) {
    const real aperture = pairing->geometry->aperture[0];
    const bool vague =
        hidden->missed >= MOST_HIDDEN_SWEEPS ||
        hidden->axes[0].angle_variance * aperture * aperture > CLOSE_TRACKS * CLOSE_TRACKS;
    return hidden->path == NO_PATH && hidden->hits >= CONFIRMING_HITS && !vague &&
           hidden->distinct && shown->distinct && shown->path != NO_PATH &&
           pairing->scene->paths[shown->path].power >
               shown->last.power + hidden->last.power * HIDDEN_POWER_SHARE;
}

/* A pair's errors grow to about its separation before the two merge. If they had not, one source
 * has more likely gone while the other grew louder. */
static bool were_merging(const hscm_path *hidden, const hscm_path *shown, size_t axis, real apart) {
    const real variance =
        axis ? variance_of(hidden->elevation_std) + variance_of(shown->elevation_std)
             : variance_of(hidden->std) + variance_of(shown->std);
    const real widths = radians_of(hidden->spread) + radians_of(shown->spread);
    return MATH(fabs)(apart) <= MERGING_SIGMAS * MATH(sqrt)(variance) + widths;
}

/* That path is their centre of power. Both follow it, and keep the rates that will part them. */
static void follow_together(const track_pairing *pairing, filtered_track *hidden,
                            filtered_track *shown) {
    const hscm_path *path = &pairing->scene->paths[shown->path];
    const real share = (real)(hidden->last.power / (hidden->last.power + shown->last.power));
    bool merged = true;
    for (size_t axis = 0; axis < pairing->geometry->axes; axis++) {
        const real apart =
            wrap_into(hidden->axes[axis].angle - shown->axes[axis].angle, 2 * REAL_PI);
        const real centre = shown->axes[axis].angle + real_clamp(share, 0, 1) * apart;
        const real shift =
            wrap_into(radians_of(axis ? path->elevation : path->angle) - centre, 2 * REAL_PI);
        hidden->axes[axis].angle += shift;
        shown->axes[axis].angle += shift;
        if (!were_merging(&hidden->last, &shown->last, axis, apart)) {
            merged = false;
            doubt_angle(&hidden->axes[axis], apart / 2);
            doubt_angle(&shown->axes[axis], apart / 2);
        }
    }
    /* The path lies between them, so they may have changed roles since the last sweep. */
    hidden->missed += shown->missed + 1;
    hidden->lost = merged ? 0 : hidden->lost + shown->lost + 1;
    shown->missed = shown->lost = 0;
}

static void follow_alone(const track_pairing *pairing, filtered_track *track, bool crowded) {
    const hscm_path *path = &pairing->scene->paths[track->path];
    for (size_t axis = 0; axis < pairing->geometry->axes; axis++) {
        angle_filter *filter = &track->axes[axis];
        const real variance = variance_of(axis ? path->elevation_std : path->std);
        /* A crossing pair's errors have long tails, and say nothing of how it moves. */
        const real apart = wrap_into(
            radians_of(axis ? path->elevation : path->angle) - filter->angle, 2 * REAL_PI);
        const bool gross = apart * apart > CROWDED_TURN_SIGMAS * CROWDED_TURN_SIGMAS *
                                               (filter->angle_variance + variance);
        correct_filter(filter, filter->angle + apart, variance, !crowded || gross);
        filter->measured_variance =
            crowded ? real_min(filter->measured_variance, variance) : variance;
    }
    const double power = crowded ? track->last.power : path->power;
    track->last = *path;
    track->last.power = power + (path->power - power) * CROWDED_POWER_WEIGHT;
    track->hits += track->hits <= DROPPING_MISSES;
    track->missed = track->lost = 0;
}

static void follow_track(const track_pairing *pairing, filtered_track *track) {
    filtered_track *other = neighbour(pairing, track, CLOSE_TRACKS);
    if (other && is_hidden_behind(pairing, track, other)) {
        follow_together(pairing, track, other);
    } else if (track->path == NO_PATH) {
        track->missed++;
        track->lost++;
    } else if (!other || !is_hidden_behind(pairing, other, track)) {
        follow_alone(pairing, track, other != NULL);
    }
}

/* ---- Births and deaths ---- */

static void drop_track(hscm_track_list *list, filtered_track *track) {
    memmove(track, track + 1, (size_t)(list->tracks + --list->count - track) * sizeof *track);
}

/* With the list full, a new path takes the place of the track that has been missing longest. */
static void start_track(hscm_track_list *list, const hscm_path *path, uint32_t index) {
    if (list->count == list->capacity) {
        filtered_track *stalest = list->tracks;
        for (filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
            stalest = track->missed > stalest->missed ? track : stalest;
        }
        drop_track(list, stalest);
    }
    filtered_track *track = &list->tracks[list->count++];
    /* What is there from the first sweep has nothing to be told apart from. */
    const uint32_t hits = list->started ? 1 : CONFIRMING_HITS;
    *track = (filtered_track){.last = *path, .id = NO_PATH, .hits = hits, .path = index};
    start_filter(&track->axes[0], radians_of(path->angle), variance_of(path->std));
    start_filter(&track->axes[1], radians_of(path->elevation), variance_of(path->elevation_std));
}

void hscm_follow_scene(hscm_track_list *list, const hscm_geometry *geometry, real elapsed,
                       const hscm_scene *scene) {
    const track_pairing pairing = {list, geometry, scene};
    for (filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
        for (size_t axis = 0; axis < geometry->axes; axis++) {
            advance_filter(&track->axes[axis], elapsed);
        }
        track->path = NO_PATH;
    }
    while (pair_nearest(&pairing)) {
    }
    uncross_pairs(&pairing);
    return_split_paths(&pairing);
    for (filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
        follow_track(&pairing, track);
    }
    for (size_t index = list->count; index-- > 0;) {
        filtered_track *track = &list->tracks[index];
        if (track->lost > 0 && track->lost + 1 >= track->hits) { /* a young one may be a ghost */
            drop_track(list, track);
        }
    }
    for (uint32_t path = 0; path < scene->count; path++) {
        if (!track_of_path(list, path)) {
            start_track(list, &scene->paths[path], path);
        }
    }
    for (filtered_track *track = list->tracks; track < list->tracks + list->count; track++) {
        track->distinct = track->distinct || !neighbour(&pairing, track, DISTINCT_TRACKS);
        if (!geometry->free) { /* a rate can carry it past endfire */
            const real edge = geometry->field.half[0];
            track->axes[0].angle = real_clamp(predicted_angle(&track->axes[0], 0), -edge, edge);
        }
        if (track->id == NO_PATH && track->hits >= CONFIRMING_HITS) {
            track->id = list->next_id;
            list->next_id = list->next_id + 1 == NO_PATH ? 0 : list->next_id + 1;
        }
    }
    list->started = true;
}

uint32_t hscm_list_tracks(const hscm_track_list *list, hscm_track *tracks) {
    uint32_t count = 0;
    for (const filtered_track *own = list->tracks; own < list->tracks + list->count; own++) {
        if (own->id == NO_PATH) {
            continue;
        }
        hscm_track track = {own->last, to_degrees(own->axes[0].rate), to_degrees(own->axes[1].rate),
                            own->id, own->missed};
        write_angles(own, 0, &track.path);
        track.path.std = to_degrees(MATH(sqrt)(own->axes[0].angle_variance));
        if (track.path.elevation_std > 0) {
            track.path.elevation_std = to_degrees(MATH(sqrt)(own->axes[1].angle_variance));
        }
        if (own->missed) { /* the labels are the last sweep's, which did not show it */
            track.path.signal = list->capacity + count;
        }
        uint32_t at = count++;
        for (; at > 0 && tracks[at - 1].path.angle > track.path.angle; at--) {
            tracks[at] = tracks[at - 1];
        }
        tracks[at] = track;
    }
    return count;
}
