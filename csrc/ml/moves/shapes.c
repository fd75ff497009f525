/* The shape of a path: a width, two close points in its place, or a curvature. */
#include "moves.h"

static bool may_widen(const hscm_model *model, size_t path) {
    return hscm_is_lone(model, path) && !path_is_spread(&model->paths[path]) &&
           hscm_spread_count(model) < model->room->spreads && !(model->freed & ANTENNAS_FREED);
}

static real width_gain(const hscm_searcher *searcher, size_t path) {
    const path_cues cues = cues_of(searcher, path);
    return cues.widths[0].gain + cues.widths[1].gain;
}

static real promise_widen(const hscm_searcher *searcher, size_t path) {
    const real gain = width_gain(searcher, path);
    if (!(gain > 0) || !may_widen(&searcher->best, path)) {
        return 0;
    }
    const real price =
        EFFECT_PRICE + TIE_PRICE * MATH(sqrt)(hscm_pricing_after(searcher, gain).trust);
    return hscm_expected_advantage(searcher, gain, price);
}

/* Takes mean squares. The score of a wide spread says too little, and the fit goes on from there.
 */
static void set_widths(const hscm_geometry *geometry, model_path *path, const real squares[AXES]) {
    for (size_t axis = 0; axis < AXES; axis++) {
        const real least =
            has_extent(geometry, axis) ? 2 * LEAST_WIDTH / geometry->aperture[axis] : 0;
        path->widths[axis].value = least > 0 ? real_max(squares[axis], least * least) : 0;
    }
    path->lean = (cx){1, 0};
    path->flat = false;
}

static bool propose_widen(hscm_searcher *searcher, size_t index) {
    hscm_model *trial = &searcher->trial;
    const path_cues cues = cues_of(searcher, index);
    if (!may_widen(trial, index)) {
        return false;
    }
    real squares[AXES];
    for (size_t axis = 0; axis < AXES; axis++) {
        const real aperture = real_max(trial->geometry->aperture[axis], 1);
        squares[axis] = real_min(cues.widths[axis].value, 1 / (aperture * aperture));
    }
    set_widths(trial->geometry, &trial->paths[index], squares);
    const pair_cue rival = hscm_pair_cue(searcher, index);
    trial->paths[index].pair = rival.pair;
    trial->paths[index].bent = cues.bend > SLIGHT_CHANGE * width_gain(searcher, index);
    if (rival.gain < FAIR_SHARE * width_gain(searcher, index)) { /* the two all but cancel */
        trial->paths[index].pair.phase = (rival.pair.phase > 0 ? 1 : -1) * REAL(0.75) * REAL_PI;
    }
    return true;
}

const hscm_move hscm_move_widen = {promise_widen, propose_widen, ON_PATHS | TOGETHER};

/* A wide band spreads each path by a width that is known beforehand, and on a panel it leans. */
static real promise_squint(const hscm_searcher *searcher, size_t path) {
    const real gain = width_gain(searcher, path);
    return searcher->bandwidth > 0 && gain > 0 && may_widen(&searcher->best, path)
               ? hscm_expected_advantage(searcher, gain, EXPECTED_PRICE)
               : 0;
}

static bool propose_squint(hscm_searcher *searcher, size_t path) {
    if (!may_widen(&searcher->trial, path)) {
        return false;
    }
    hscm_set_squint(&searcher->geometry, &searcher->trial.paths[path], searcher->bandwidth);
    return true;
}

const hscm_move hscm_move_squint = {promise_squint, propose_squint, ON_PATHS | TOGETHER};

/* A point whose residual shows a width may be two, and so may a spread path. */
static real promise_split(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    if (!hscm_is_lone(best, path) || !may_grow(searcher, best)) {
        return 0;
    }
    if (path_is_spread(&best->paths[path])) {
        return PROMISE_SOON;
    }
    if (hscm_should_part(searcher, path)) { /* before the chains' phases take it up */
        return PROMISE_AT_ONCE;
    }
    const real gain = width_gain(searcher, path);
    return gain > 0
               ? hscm_expected_advantage(
                     searcher, gain,
                     hscm_price_of_path(searcher, path_direction(&best->paths[path]), 0, gain) +
                         SIGNAL_PRICE)
               : 0;
}

/* The halves of a wide path stay spread, with the same width together. In a wide band both have its
 * squint. */
static bool propose_split(hscm_searcher *searcher, size_t index) {
    hscm_model *trial = &searcher->trial;
    const real *aperture = trial->geometry->aperture;
    const path_cues cues = cues_of(searcher, index);
    model_path *path = &trial->paths[index];
    if (hscm_should_part(searcher, index)) {
        hscm_part_ports(searcher, index);
        return true;
    }
    real squares[AXES] = {cues.widths[0].value, cues.widths[1].value};
    if (path_is_spread(path)) {
        hscm_spread_moments(path, squares);
    }
    const size_t axis =
        squares[1] * aperture[1] * aperture[1] > squares[0] * aperture[0] * aperture[0];
    const bool wide = hscm_path_width(trial, path) > UNRESOLVED &&
                      hscm_spread_count(trial) < trial->room->spreads;
    const real half =
        real_min(MATH(sqrt)(squares[axis] * (wide ? REAL(0.75) : 1)), 2 / aperture[axis]);
    squares[axis] /= 4;
    path->widths[0].value = path->widths[1].value = 0;
    if (wide) {
        set_widths(trial->geometry, path, squares);
    }
    if (searcher->bandwidth > 0 && hscm_spread_count(trial) + 1 < trial->room->spreads + wide &&
        !(trial->freed & ANTENNAS_FREED)) {
        hscm_set_squint(trial->geometry, path, searcher->bandwidth);
    }
    const size_t signal = hscm_signal_at(trial, index);
    hscm_scale_power(&trial->signals[signal], REAL(0.5));
    const size_t added = hscm_add_source(trial, path_direction(path), 0);
    model_path *other = anchor_of(trial, added);
    const uint32_t id = other->id;
    *other = *path;
    other->id = id;
    other->tried = path->tried = 0;
    other->along[axis].value += half;
    path->along[axis].value -= half;
    memcpy(trial->signals[added].power, trial->signals[signal].power, sizeof trial->signals->power);
    hscm_set_law(trial, added, trial->signals[signal].law);
    return half > 0;
}

const hscm_move hscm_move_split = {promise_split, propose_split, ON_PATHS | PLAIN_TOO};

/* How far apart two paths are, less their widths. */
static real gap_between(const hscm_model *model, size_t a, size_t b) {
    return paths_apart(model, a, b) - hscm_path_width(model, &model->paths[a]) -
           hscm_path_width(model, &model->paths[b]);
}

/* The nearest weaker path that could be a part of this one, or else the path itself. */
static size_t partner_of(const hscm_model *model, size_t path) {
    size_t partner = path;
    real least = NEIGHBOURHOOD;
    for (size_t other = 0; other < model->path_count; other++) {
        if (other != path && hscm_path_power(model, other) <= hscm_path_power(model, path) &&
            gap_between(model, path, other) < least) {
            partner = other;
            least = gap_between(model, path, other);
        }
    }
    return partner;
}

/* Puts one spread source in the place of the paths of `best` that are marked, with their power,
 * centre and width, and with all else of the one that leads. */
static bool merge_marked(hscm_searcher *searcher, size_t leader, const bool *marks) {
    const hscm_model *best = &searcher->best;
    hscm_model *trial = &searcher->trial;
    model_path merged = best->paths[leader];
    real power = 0;
    real sums[AXES] = {0, 0};
    real squares[AXES] = {0, 0};
    for (size_t path = 0; path < best->path_count; path++) {
        const real own = marks[path] ? hscm_path_power(best, path) : 0;
        const hscm_direction offset = hscm_offset(best->geometry, path_direction(&merged),
                                                  path_direction(&best->paths[path]));
        real widths[AXES];
        hscm_spread_moments(&best->paths[path], widths);
        for (size_t axis = 0; axis < AXES; axis++) {
            sums[axis] += own * offset.along[axis];
            squares[axis] += own * (widths[axis] + offset.along[axis] * offset.along[axis]);
        }
        power += own;
        if (marks[path] && in_trial(searcher, path) < trial->path_count) {
            hscm_remove_path(trial, in_trial(searcher, path));
        }
    }
    for (size_t axis = 0; axis < AXES; axis++) {
        merged.along[axis].value += sums[axis] / power;
        squares[axis] = (squares[axis] - sums[axis] * sums[axis] / power) / power;
    }
    set_widths(best->geometry, &merged, squares);
    merged.bent = true;
    if (searcher->bandwidth > 0 && hscm_is_squint(best->geometry, &merged, searcher->bandwidth)) {
        hscm_set_squint(best->geometry, &merged, searcher->bandwidth);
    }
    const size_t own = hscm_signal_at(best, leader);
    const size_t signal = hscm_add_source(trial, path_direction(&merged), power);
    *anchor_of(trial, signal) = merged;
    hscm_set_law(trial, signal,
                 own < best->signal_count ? best->signals[own].law : (swing_law){0, 0});
    return true;
}

static real promise_merge(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    return partner_of(best, path) != path && !(best->freed & ANTENNAS_FREED) ? PROMISE_SOON : 0;
}

static bool propose_merge(hscm_searcher *searcher, size_t path) {
    bool *marks = searcher->cluster;
    memset(marks, 0, searcher->best.path_count * sizeof *marks);
    marks[path] = marks[partner_of(&searcher->best, path)] = true;
    return merge_marked(searcher, path, marks);
}

const hscm_move hscm_move_merge = {promise_merge, propose_merge, ON_PATHS};

/* Marks the paths that are joined to this one across small gaps. Returns their number, or 0 if one
 * of them is stronger. */
static size_t mark_cluster(const hscm_model *model, size_t path, bool *marks) {
    memset(marks, 0, model->path_count * sizeof *marks);
    marks[path] = true;
    size_t count = 1;
    for (size_t before = 0; count > before;) {
        before = count;
        for (size_t next = 0; next < model->path_count; next++) {
            for (size_t member = 0; member < model->path_count && !marks[next]; member++) {
                marks[next] = marks[member] && gap_between(model, member, next) < NEIGHBOURHOOD;
                count += marks[next];
                if (marks[next] && hscm_path_power(model, next) > hscm_path_power(model, path)) {
                    return 0;
                }
            }
        }
    }
    return count;
}

static real promise_cluster(const hscm_searcher *searcher, size_t path) {
    return promise_merge(searcher, path) > 0 &&
                   mark_cluster(&searcher->best, path, searcher->cluster) > 2
               ? PROMISE_CLUSTER
               : 0;
}

static bool propose_cluster(hscm_searcher *searcher, size_t path) {
    mark_cluster(&searcher->best, path, searcher->cluster);
    return merge_marked(searcher, path, searcher->cluster);
}

const hscm_move hscm_move_merge_cluster = {promise_cluster, propose_cluster, ON_PATHS};

/* A near source can pass for a spread one, which has no cue. */
static real promise_curve(const hscm_searcher *searcher, size_t index) {
    const model_path *path = &searcher->best.paths[index];
    const real gain = cues_of(searcher, index).bend;
    if (path->curved) {
        return 0;
    }
    if (path_is_spread(path)) {
        return path->bent && hscm_is_misfit(searcher) ? PROMISE_LATER : 0;
    }
    return gain > 0 ? hscm_expected_advantage(searcher, gain, EFFECT_PRICE / PROMISING_SHARE) : 0;
}

/* Curvature turns the wave by curvature * place, so it has an rms width of curvature * aperture
 * over the root of 12. Half of a path's width is put down to that. */
static bool propose_curve(hscm_searcher *searcher, size_t index) {
    model_path *path = &searcher->trial.paths[index];
    const real aperture = searcher->geometry.aperture[0];
    const real width = real_max(hscm_path_width(&searcher->trial, path) / 2, LEAST_WIDTH);
    searcher->best.paths[index].bent = false;
    path->curved = true;
    path->curvature.value = MATH(sqrt)(12) * width / (aperture * aperture);
    return true;
}

const hscm_move hscm_move_curve = {promise_curve, propose_curve, ON_PATHS | TOGETHER};
