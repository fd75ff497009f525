/* Neighbouring paths may be the parts of one spread source. */
#include "moves.h"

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
    hscm_set_widths(best->geometry, &merged, squares);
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
               ? PROMISE_SIMPLER
               : 0;
}

static bool propose_cluster(hscm_searcher *searcher, size_t path) {
    mark_cluster(&searcher->best, path, searcher->cluster);
    return merge_marked(searcher, path, searcher->cluster);
}

const hscm_move hscm_move_merge_cluster = {promise_cluster, propose_cluster, ON_PATHS};
