/* The spread move: a cluster of points becomes one path with a width.
 *
 * To second order, a slightly spread source is the same as two close ones. So two points stay two,
 * unless the plan's bandwidth explains their distance, or the list has no room for a third.
 */
#include "search.h"
#include "thresholds.h"

typedef struct {
    size_t points;
    real power;
    hscm_direction centre;
    real widths[AXES]; /* rms, as in a path */
    real shear;
} point_cluster;

static bool is_plain_point(const hscm_model *model, size_t signal) {
    const model_signal *own = &model->signals[signal];
    return own->links == 1 && !path_is_shared(model, own->anchor) &&
           !signal_is_spread(model, signal);
}

static hscm_direction signal_direction(const hscm_model *model, size_t signal) {
    return path_direction(&model->paths[model->signals[signal].anchor]);
}

/* Marks the plain points that are joined to the first across small gaps. */
static void mark_cluster(const hscm_model *model, size_t first, bool *marks) {
    memset(marks, 0, model->signal_count * sizeof *marks);
    marks[first] = true;
    for (bool grown = true; grown;) {
        grown = false;
        for (size_t next = 0; next < model->signal_count; next++) {
            for (size_t member = 0; member < model->signal_count && !marks[next]; member++) {
                marks[next] = marks[member] &&
                              hscm_widths_apart(model->geometry, signal_direction(model, member),
                                                signal_direction(model, next)) < CLUSTER_GAP &&
                              is_plain_point(model, next);
                grown |= marks[next];
            }
        }
    }
}

static point_cluster measure_cluster(const hscm_model *model, size_t first, const bool *marks) {
    point_cluster cluster = {.centre = signal_direction(model, first)};
    real sums[AXES] = {0, 0};
    real product = 0;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        const real power = marks[signal] ? model->signals[signal].power.value : 0;
        const hscm_direction offset =
            hscm_offset(model->geometry, cluster.centre, signal_direction(model, signal));
        cluster.points += marks[signal];
        cluster.power += power;
        product += power * offset.along[0] * offset.along[1];
        for (size_t axis = 0; axis < AXES; axis++) {
            sums[axis] += power * offset.along[axis];
            cluster.widths[axis] += power * offset.along[axis] * offset.along[axis];
        }
    }
    real variances[AXES];
    for (size_t axis = 0; axis < AXES; axis++) {
        const real mean = sums[axis] / cluster.power;
        cluster.centre.along[axis] += mean;
        variances[axis] = real_max(cluster.widths[axis] / cluster.power - mean * mean, 0);
    }
    const real covariance = (product - sums[0] * sums[1] / cluster.power) / cluster.power;
    if (MATH(fabs)(covariance) < MOST_SHEAR * variances[0]) {
        cluster.shear = covariance / variances[0];
    }
    cluster.widths[0] = MATH(sqrt)(variances[0]);
    cluster.widths[1] = MATH(sqrt)(real_max(variances[1] - cluster.shear * covariance, 0));
    return cluster;
}

/* A flat band spreads a path evenly, so its rms is that over sqrt(12). */
static real squint_width(const hscm_searcher *searcher, hscm_direction centre, size_t axis) {
    return searcher->bandwidth * hscm_squint(searcher->geometry, centre, axis) / MATH(sqrt)(12);
}

static bool is_squint(const hscm_searcher *searcher, const point_cluster *cluster) {
    bool within = searcher->bandwidth > 0;
    for (size_t axis = 0; axis < searcher->geometry->axes && axis < AXES && within; axis++) {
        const real slack = SQUINT_SLACK / searcher->geometry->aperture[axis];
        const real sheared = axis ? cluster->shear * cluster->widths[0] : 0;
        within = MATH(sqrt)(cx_norm((cx){cluster->widths[axis], sheared})) <=
                 SQUINT_MARGIN * squint_width(searcher, cluster->centre, axis) + slack;
    }
    return within;
}

/* As the variances suggest. */
static real width_gain(const model_path *path) {
    return 1 / path->widths[0].variance + 1 / path->widths[1].variance;
}

/* Makes `attempt` the model with the marked points joined, and returns its widths' gain, or 0. */
static real join_points(hscm_searcher *searcher, const hscm_model *model,
                        const point_cluster *cluster) {
    hscm_model *attempt = &searcher->attempt;
    const hscm_geometry *geometry = model->geometry;
    hscm_copy_model(attempt, model);
    for (size_t signal = model->signal_count; signal-- > 0;) {
        if (searcher->marks[signal]) {
            hscm_remove_signal(attempt, signal);
        }
    }
    const size_t index = hscm_add_path(attempt, cluster->centre);
    hscm_add_signal(attempt, index, cluster->power);
    model_path *path = &attempt->paths[index];
    path->shear = cluster->shear;
    for (size_t axis = 0; axis < geometry->axes; axis++) {
        if (geometry->aperture[axis] > geometry->spacing[axis]) { /* more than one antenna */
            const real least = FIRST_WIDTH / geometry->aperture[axis];
            hscm_set_width(attempt, path, axis, real_max(cluster->widths[axis], least));
        }
    }
    /* The number of rays follows the width, so a width that has grown is fitted again. */
    for (int round = 0; round < MOST_WIDENINGS; round++) {
        if (!hscm_polish(searcher, attempt) || attempt->path_count != index + 1) {
            return 0;
        }
        bool more_rays = false;
        for (size_t axis = 0; axis < geometry->axes && round + 1 < MOST_WIDENINGS; axis++) {
            model_path wider = *path;
            hscm_set_width(attempt, &wider, axis, path->widths[axis].value);
            if (path->combs[axis].rays > 1 && wider.combs[axis].rays > path->combs[axis].rays + 1) {
                *path = wider;
                more_rays = true;
            }
        }
        if (!more_rays) {
            break;
        }
    }
    return width_gain(path);
}

/* Returns whether the model took it. */
static bool try_cluster(hscm_searcher *searcher, hscm_model *model, const point_cluster *cluster) {
    const bool unexplained = hscm_excess(searcher, model) > 0;
    const bool full = unexplained && hscm_listed_count(searcher, model) >= searcher->limit;
    const bool squint = (cluster->points > 1 || unexplained) && is_squint(searcher, cluster);
    if (cluster->points < 3 && !squint && !full) {
        return false;
    }
    hscm_model *attempt = &searcher->attempt;
    const real gain = join_points(searcher, model, cluster);
    if (!(gain > 0)) {
        return false;
    }
    /* Points can take any shape, and a Gaussian cannot. Three points may be three sources, though,
     * and two that are not squint must lose outright. */
    const real loss = model_loss(attempt) - model_loss(model);
    const real unit = searcher->threshold * (1 + hscm_excess(searcher, model));
    const real allowed = cluster->points > 3 || (squint && cluster->points > 1)
                             ? unit + SHAPE_SHARE * gain
                         : cluster->points == 3 ? unit * PATH_PRICE + SHAPE_SHARE / 2 * gain
                                                : -unit;
    if (!(loss < allowed)) {
        return false;
    }
    attempt->allowance += real_max(loss, 0);
    hscm_copy_model(model, attempt);
    return true;
}

/* Marks and measures the cluster whose first signal this is. It has no points if there is none. */
static point_cluster cluster_led_by(const hscm_model *model, size_t first, bool *marks) {
    bool leads = is_plain_point(model, first);
    if (leads) {
        mark_cluster(model, first, marks);
    }
    for (size_t earlier = 0; earlier < first && leads; earlier++) {
        leads = !marks[earlier];
    }
    return leads ? measure_cluster(model, first, marks) : (point_cluster){0};
}

bool hscm_may_join(const hscm_searcher *searcher, const hscm_model *model) {
    bool may = false;
    for (size_t first = 0; first < model->signal_count && !may; first++) {
        const point_cluster cluster = cluster_led_by(model, first, searcher->marks);
        may = cluster.points > 2 || (cluster.points == 2 && is_squint(searcher, &cluster));
    }
    return may;
}

/* A signal that is joined goes to the end, so each is visited once, in order. */
static bool join_clusters(hscm_searcher *searcher, hscm_model *model) {
    bool joined = false;
    for (size_t first = 0; first < model->signal_count && !searcher->fit.likelihood.refused;) {
        const point_cluster cluster = cluster_led_by(model, first, searcher->marks);
        if (cluster.points > 0 && try_cluster(searcher, model, &cluster)) {
            joined = true;
        } else {
            first++;
        }
    }
    return joined;
}

bool hscm_move_spread(hscm_searcher *searcher, hscm_model *model) {
    int round = 0;
    for (; round < MOST_JOINING_ROUNDS && join_clusters(searcher, model); round++) {
        hscm_settle_signals(searcher, model, NULL);
    }
    return round > 0;
}

static bool is_clear_squint(const hscm_searcher *searcher, const model_path *path, real price) {
    const point_cluster own = {.centre = path_direction(path),
                               .widths = {path->widths[0].value, path->widths[1].value},
                               .shear = path->shear};
    return width_gain(path) > price && is_squint(searcher, &own);
}

/* No new signal is put within a spread path, so a source that has become a point or a pair would
 * keep the width of its start for ever. */
bool hscm_undo_spreads(hscm_searcher *searcher, hscm_model *model, bool all) {
    hscm_model *points = &searcher->attempt;
    bool undone = false;
    for (size_t index = 0; index < model->path_count; index++) {
        if (!path_is_spread(&model->paths[index])) {
            continue;
        }
        const real price =
            KEPT_WIDTH_PRICE * searcher->threshold * (1 + hscm_excess(searcher, model));
        if (!all && is_clear_squint(searcher, &model->paths[index], price)) {
            continue;
        }
        hscm_copy_model(points, model);
        hscm_clear_widths(&points->paths[index]);
        if (!hscm_polish(searcher, points)) {
            continue;
        }
        if (!all && model_loss(points) > model_loss(model) + price &&
            !(hscm_listed_count(searcher, points) < searcher->limit &&
              hscm_add_signals(searcher, points, 1) > 0 &&
              model_loss(points) < model_loss(model) + price)) {
            continue;
        }
        hscm_copy_model(model, points);
        undone = true;
    }
    return undone;
}
