/* The shape of a path: a width, two close points in its place, or a curvature. */
#include "moves.h"

static bool may_widen(const hscm_model *model, size_t path) {
    return hscm_is_lone(model, path) && !path_is_spread(&model->paths[path]) &&
           hscm_spread_count(model) < model->room->spreads && !(model->freed & ANTENNAS_FREED);
}

static real width_fall(const hscm_searcher *searcher, size_t path) {
    const path_cues cues = cues_of(searcher, path);
    return cues.widths[0].fall + cues.widths[1].fall;
}

static real promise_widen(const hscm_searcher *searcher, size_t path) {
    const real fall = width_fall(searcher, path);
    if (!(fall > 0) || !may_widen(&searcher->best, path)) {
        return 0;
    }
    const real price =
        EFFECT_PRICE + TIE_PRICE * MATH(sqrt)(hscm_pricing_after(searcher, fall).trust);
    return hscm_expected_advantage(searcher, fall, price);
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
    hscm_set_widths(trial->geometry, &trial->paths[index], squares);
    const pair_cue rival = hscm_pair_cue(searcher, index);
    trial->paths[index].pair = rival.pair;
    trial->paths[index].bent = cues.bend > SLIGHT_CHANGE * width_fall(searcher, index);
    if (rival.fall < FAIR_SHARE * width_fall(searcher, index)) { /* the two all but cancel */
        trial->paths[index].pair.phase = (rival.pair.phase > 0 ? 1 : -1) * REAL(0.75) * REAL_PI;
    }
    return true;
}

const hscm_move hscm_move_widen = {promise_widen, propose_widen, ON_PATHS | TOGETHER};

/* A wide band spreads each path by a width that is known beforehand, and on a panel it leans. */
static real promise_squint(const hscm_searcher *searcher, size_t path) {
    const real fall = width_fall(searcher, path);
    return searcher->bandwidth > 0 && fall > 0 && may_widen(&searcher->best, path)
               ? hscm_expected_advantage(searcher, fall, EXPECTED_PRICE)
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
    const real fall = width_fall(searcher, path);
    return fall > 0
               ? hscm_expected_advantage(
                     searcher, fall,
                     hscm_price_of_path(searcher, path_direction(&best->paths[path]), 0, fall) +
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
        hscm_set_widths(trial->geometry, path, squares);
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

/* A near source can pass for a spread one, which has no cue. */
static real promise_curve(const hscm_searcher *searcher, size_t index) {
    const model_path *path = &searcher->best.paths[index];
    const real fall = cues_of(searcher, index).bend;
    if (path->curved) {
        return 0;
    }
    if (path_is_spread(path)) {
        return path->bent && hscm_is_misfit(searcher) ? PROMISE_LATER : 0;
    }
    return fall > 0 ? hscm_expected_advantage(searcher, fall, EFFECT_PRICE / PROMISING_SHARE) : 0;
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
