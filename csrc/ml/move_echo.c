/* The echo move: a signal arrives on one more path, which is known already or is new. */
#include "search.h"
#include "thresholds.h"

/* Other echoes that are still missing count as misfit, so the price of adding one grows only with
 * the root of that. Pruning asks the whole price. */
static real entry_price(const hscm_searcher *searcher, const hscm_model *model, real share) {
    return searcher->threshold * share * MATH(sqrt)(1 + hscm_excess(searcher, model));
}

static bool can_take_link(const hscm_searcher *searcher, const hscm_model *model) {
    return model->link_count < 2 * searcher->room.paths && hscm_has_columns(model, 2) &&
           (real)(model->parameters + 2) <= searcher->fit.likelihood.sweep.values;
}

static model_signal *signal_anchored_at(const hscm_model *model, size_t path) {
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        if (model->signals[signal].anchor == path) {
            return &model->signals[signal];
        }
    }
    return NULL;
}

/* Only a weaker signal's path joins a stronger signal, so that no two can trade parameters. */
static bool may_link(const hscm_model *model, size_t path, size_t signal) {
    const model_signal *own = signal_anchored_at(model, path);
    const model_signal *other = &model->signals[signal];
    return !hscm_find_link(model, path, signal) &&
           (!own || (own->power.value <= other->power.value &&
                     !hscm_find_link(model, other->anchor, (size_t)(own - model->signals)))) &&
           hscm_widths_apart(model->geometry, path_direction(&model->paths[path]),
                             path_direction(&model->paths[other->anchor])) > CLOSEST_ECHO;
}

/* The power that the link brings comes out of the path's own signal. */
static void link_known_path(hscm_model *model, size_t path, size_t signal, cx amplitude) {
    const real brought = cx_norm(amplitude) * model->signals[signal].power.value;
    model_signal *own = signal_anchored_at(model, path);
    const real most = LARGEST_FALL * (own ? own->power.value : hscm_path_power(model, path));
    if (own && own->links == 1) {
        own->power.value -= real_min(brought, most);
    }
    hscm_add_link(model, path, signal,
                  cx_scale(amplitude, brought > most ? MATH(sqrt)(most / brought) : 1));
}

typedef struct {
    size_t signal;
    hscm_echo_score score;
} link_choice;

/* A signal whose path has just been linked, from `fresh` on, may be about to vanish. */
static bool is_giving_way(const hscm_model *model, size_t signal, size_t fresh) {
    bool linked = false;
    for (size_t link = fresh; link < model->link_count; link++) {
        linked |= model->links[link].path == model->signals[signal].anchor;
    }
    return linked;
}

static link_choice best_link(const hscm_searcher *searcher, const hscm_model *model, size_t path,
                             size_t fresh) {
    link_choice best = {NEW_SIGNAL, {0, {0, 0}}};
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        const hscm_echo_score score =
            hscm_link_score(&searcher->fit.likelihood, model, path, signal);
        if (score.gain > best.score.gain && may_link(model, path, signal) &&
            !is_giving_way(model, signal, fresh)) {
            best = (link_choice){signal, score};
        }
    }
    return best;
}

/* Gives each path the best link that its score asks for. A strong link raises the scores of others,
 * so those far below it wait for the next round. */
static bool link_known_paths(hscm_searcher *searcher, hscm_model *model) {
    if (model->path_count < 2 || !hscm_survey_links(&searcher->fit.likelihood, model)) {
        return false;
    }
    const size_t links = model->link_count;
    /* Among many pairs, chance alone gives a higher score. */
    const real pairs = (real)(model->path_count * model->signal_count) / PRICED_PAIRS;
    real least = entry_price(searcher, model, LINK_PRICE) + 2 * MATH(log)(real_max(pairs, 1));
    for (size_t path = 0; path < model->path_count; path++) {
        least = real_max(LINK_COMPANION_SHARE * best_link(searcher, model, path, links).score.gain,
                         least);
    }
    for (size_t path = 0; path < model->path_count && can_take_link(searcher, model); path++) {
        const link_choice choice = best_link(searcher, model, path, links);
        if (choice.score.gain > least) {
            link_known_path(model, path, choice.signal, choice.score.amplitude);
        }
    }
    return model->link_count > links;
}

static size_t stronger_signals(const hscm_model *model, size_t signal) {
    size_t count = 0;
    for (size_t other = 0; other < model->signal_count; other++) {
        count += model->signals[other].power.value > model->signals[signal].power.value;
    }
    return count;
}

/* In `model`, which is `before` with new paths that have no power yet. */
static bool has_room_for_echo(const hscm_searcher *searcher, const hscm_model *before,
                              const hscm_model *model) {
    return hscm_has_room(searcher, model) && can_take_link(searcher, model) &&
           hscm_listed_count(searcher, before) + model->path_count - before->path_count <
               searcher->limit;
}

/* The best new path of a signal, or a gain of 0. */
static hscm_peak find_echo(hscm_searcher *searcher, hscm_model *model, size_t signal) {
    hscm_peaks found;
    hscm_scan(&searcher->fit.likelihood, model, signal, false, &found);
    for (const hscm_peak *peak = found.peaks; peak < found.peaks + found.count; peak++) {
        if (hscm_clearance(model, peak->direction) > CLOSEST_ECHO &&
            (peak->power >= FAINT_ECHO || (searcher->options & HSCM_FAINT_ECHOES))) {
            return *peak;
        }
    }
    return (hscm_peak){.gain = 0};
}

/* Adds the best new path of each strong signal. The scan gives no phase, so each starts with no
 * amplitude, and takes that of its own score. */
static bool link_new_paths(hscm_searcher *searcher, hscm_model *model) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_model *before = &searcher->trial;
    hscm_copy_model(before, model);
    real least = entry_price(searcher, model, PATH_PRICE + LINK_PRICE);
    hscm_peak peaks[ECHO_SIGNALS];
    size_t owners[ECHO_SIGNALS];
    size_t count = 0;
    for (size_t signal = 0; signal < model->signal_count && count < ECHO_SIGNALS; signal++) {
        if (!signal_is_spread(model, signal) && stronger_signals(model, signal) < ECHO_SIGNALS &&
            hscm_leader(model, model->signals[signal].anchor) == model->signals[signal].anchor &&
            has_room_for_echo(searcher, before, model)) {
            owners[count] = signal;
            peaks[count] = find_echo(searcher, before, signal);
            least = real_max(ECHO_COMPANION_SHARE * peaks[count++].gain, least);
        }
    }
    for (size_t i = 0; i < count && has_room_for_echo(searcher, before, model); i++) {
        if (peaks[i].gain > least && hscm_clearance(model, peaks[i].direction) > CLOSEST_ECHO) {
            hscm_add_link(model, hscm_add_path(model, peaks[i].direction), owners[i], (cx){0, 0});
        }
    }
    if (model->link_count == before->link_count || !hscm_survey_links(likelihood, model)) {
        return false;
    }
    for (size_t index = before->link_count; index < model->link_count; index++) {
        model_link *link = &model->links[index];
        const cx amplitude = hscm_link_score(likelihood, model, link->path, link->signal).amplitude;
        link->amplitude[0].value = amplitude.re;
        link->amplitude[1].value = amplitude.im;
    }
    return true;
}

/* Weak coherent paths beat against each other, which can raise a faint ghost between them. The
 * ghost then hides their coherence. */
static bool link_past_ghost(hscm_searcher *searcher, hscm_model *model) {
    const hscm_weakest weakest = hscm_least_certain(searcher, model);
    if (weakest.is_link || weakest.margin > MARGINAL || model->signal_count < 3) {
        return false;
    }
    hscm_remove_signal(model, weakest.index);
    return hscm_polish(searcher, model) && link_known_paths(searcher, model);
}

static bool has_merged_paths(const hscm_model *model) {
    bool merged = false;
    for (const model_path *a = model->paths; a < model->paths + model->path_count; a++) {
        for (const model_path *b = model->paths; b < a; b++) {
            merged |= hscm_widths_apart(model->geometry, path_direction(a), path_direction(b)) <
                      CLOSEST_SPLIT;
        }
    }
    return merged;
}

/* Two paths that are close and coherent make one peak, and what they leave looks like a taper of
 * the antennas' gains or phases. No scan finds the second, so the first is split. An array's own
 * errors fit such a pair in part, so it must explain most of the misfit. */
static bool split_path(hscm_searcher *searcher, hscm_model *model, size_t signal, cx amplitude) {
    hscm_model *attempt = &searcher->attempt;
    hscm_copy_model(attempt, model);
    model_signal *own = &attempt->signals[signal];
    const real half = CLOSEST_ECHO / model->geometry->aperture[0];
    hscm_direction other = path_direction(&attempt->paths[own->anchor]);
    other.along[0] += half;
    attempt->paths[own->anchor].along[0].value -= half;
    own->power.value *= SPLIT_POWER_SHARE;
    hscm_add_link(attempt, hscm_add_path(attempt, other), signal, amplitude);
    if (!hscm_polish(searcher, attempt) || has_merged_paths(attempt) ||
        hscm_excess(searcher, attempt) > DECIDED_SHARE * hscm_excess(searcher, model) ||
        !(hscm_advantage(searcher, attempt, model) > 0)) {
        return false;
    }
    hscm_copy_model(model, attempt);
    return true;
}

/* On a small array, unequal gains are the likelier cause. */
static bool split_any_path(hscm_searcher *searcher, hscm_model *model) {
    const bool worth_trying =
        hscm_excess(searcher, model) > 0 && model->path_count <= ECHO_SIGNALS &&
        model->geometry->antennas > FREED_ANTENNAS && hscm_has_room(searcher, model) &&
        hscm_listed_count(searcher, model) < searcher->limit;
    for (size_t signal = 0; worth_trying && signal < model->signal_count; signal++) {
        if (!signal_is_spread(model, signal) && !hscm_is_faint(model, signal) &&
            (split_path(searcher, model, signal, (cx){1, 0}) ||
             split_path(searcher, model, signal, (cx){0, 1}) ||
             split_path(searcher, model, signal, (cx){0, -1}))) {
            return true;
        }
    }
    return false;
}

static bool keep_if_better(hscm_searcher *searcher, hscm_model *model, hscm_move *step) {
    hscm_model *attempt = &searcher->attempt;
    hscm_copy_model(attempt, model);
    if (!step(searcher, attempt) || !hscm_polish(searcher, attempt)) {
        return false;
    }
    const real gain = model_loss(model) - model_loss(attempt);
    if (!(gain > entry_price(searcher, attempt, LINK_PRICE) ||
          hscm_advantage(searcher, attempt, model) > 0)) {
        return false;
    }
    hscm_copy_model(model, attempt);
    return true;
}

/* Returns whether it found any. */
static bool add_echoes(hscm_searcher *searcher, hscm_model *model) {
    size_t round = 0;
    for (int stalled = 0; round < 2 * searcher->room.paths && stalled < MOST_STALLS; round++) {
        const bool asked =
            hscm_excess(searcher, model) > 0 || (searcher->options & HSCM_FAINT_ECHOES);
        const real loss = model_loss(model);
        if (!keep_if_better(searcher, model, link_known_paths) &&
            !(asked && keep_if_better(searcher, model, link_new_paths))) {
            break;
        }
        stalled += model->misfit > STALLED_MISFIT && model_loss(model) > (1 - STALLED_SHARE) * loss;
    }
    return round > 0;
}

bool hscm_move_echo(hscm_searcher *searcher, hscm_model *model) {
    /* Echoes that are not yet linked are misfit, which can price most of the paths out. But a link
     * is only found for certain among all of them. */
    if ((searcher->options & HSCM_FAINT_ECHOES) &&
        searcher->fullest.signal_count >= PRICED_OUT_RATIO * model->signal_count &&
        model->signal_count > 0) {
        hscm_copy_model(model, &searcher->fullest);
    }
    const bool found = add_echoes(searcher, model);
    if (!split_any_path(searcher, model) && !found &&
        !keep_if_better(searcher, model, link_past_ghost)) {
        return false;
    }
    /* With less misfit, weaker signals earn their price, and have echoes of their own. */
    for (int round = 0; round < MOST_ECHO_ROUNDS; round++) {
        hscm_prune(searcher, model);
        const size_t signals = model->signal_count;
        hscm_settle_signals(searcher, model, NULL);
        if (model->signal_count <= signals || !add_echoes(searcher, model)) {
            return model->link_count > model->signal_count;
        }
    }
    hscm_prune(searcher, model);
    return model->link_count > model->signal_count;
}
