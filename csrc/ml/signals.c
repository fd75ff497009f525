/* The first move: a new signal, where the whitened residual peaks. And its undoing. */
#include "search.h"
#include "thresholds.h"

bool hscm_polish(hscm_searcher *searcher, hscm_model *model) {
    return hscm_refine(&searcher->fit, model, SEARCH_TOLERANCE);
}

static void append_signal(hscm_model *model, const hscm_peak *peak) {
    hscm_add_signal(model, hscm_add_path(model, peak->direction), peak->power);
}

/* The whole standard sweep has low side lobes, so its other high peaks are sources too. */
static void append_companions(const hscm_searcher *searcher, hscm_model *model,
                              const hscm_peaks *found, size_t most) {
    const real least =
        real_max(COMPANION_SHARE * found->peaks[0].gain,
                 COMPANION_THRESHOLDS * searcher->threshold * (1 + hscm_excess(searcher, model)));
    for (size_t i = 1, added = 1; i < found->count && added < most; i++) {
        const hscm_peak *peak = &found->peaks[i];
        if (peak->gain > least && hscm_has_room(searcher, model) &&
            hscm_clearance(model, peak->direction) > NEIGHBOURHOOD) {
            append_signal(model, peak);
            added++;
        }
    }
}

/* Adds up to `most` signals, and returns the mean gain of one, or 0. */
static real add_signals(hscm_searcher *searcher, hscm_model *model, size_t most) {
    if (!hscm_has_room(searcher, model)) {
        return 0;
    }
    hscm_peaks found;
    const bool narrow = hscm_excess(searcher, model) == 0 || model->path_count == 0;
    hscm_scan(&searcher->fit.likelihood, model, NEW_SIGNAL, narrow, &found);
    const hscm_peak *peak = found.peaks;
    while (peak < found.peaks + found.count && hscm_clearance(model, peak->direction) == 0) {
        peak++;
    }
    if (peak == found.peaks + found.count ||
        (peak->gain < PROMISING_SHARE * searcher->threshold &&
         hscm_clearance(model, peak->direction) > NEIGHBOURHOOD)) {
        return 0;
    }
    const real loss = model_loss(model);
    const size_t signals = model->signal_count;
    append_signal(model, peak);
    if (searcher->fit.likelihood.terms.network->whole && !(model->effects & HSCM_UNSTEADY)) {
        append_companions(searcher, model, &found, most);
    }
    const real added = (real)(model->signal_count - signals);
    if (!hscm_polish(searcher, model)) {
        return 0;
    }
    hscm_settle_swings(searcher, model);
    return (loss - model_loss(model)) / added;
}

/* Until the last real source is in, those still missing count as misfit and raise every price. So
 * the search goes on past a doubtful signal, and keeps the last model that passed. */
static void grow(hscm_searcher *searcher, hscm_model *model) {
    hscm_model *ahead = &searcher->ahead;
    size_t doubts = 0;
    size_t faint = 0;
    model->doubts &= ~HSCM_FAINT_SOURCE;
    hscm_copy_model(ahead, model);
    for (size_t round = 0; round < 2 * searcher->limit + 2 && faint < PATIENCE; round++) {
        const size_t listed = hscm_listed_count(searcher, ahead);
        const real gain =
            listed < searcher->limit ? add_signals(searcher, ahead, searcher->limit - listed) : 0;
        if (!(gain > searcher->threshold)) {
            return;
        }
        if (model == &searcher->best) {
            hscm_copy_model(&searcher->fullest, ahead);
        }
        /* The fit may have handed the new signal's role to another, so each must be worth it. */
        bool passes = true;
        bool any_faint = false;
        for (size_t signal = 0; signal < ahead->signal_count && passes; signal++) {
            passes = gain > hscm_signal_price(searcher, ahead, signal, doubts);
            any_faint = !passes && hscm_is_faint(ahead, signal);
        }
        const size_t newest = ahead->signal_count - 1;
        if (!passes && doubts < 2 && hscm_is_faint(ahead, newest) &&
            gain > NEAR_MISS * hscm_signal_price(searcher, ahead, newest, 0)) {
            model->doubts |= HSCM_FAINT_SOURCE;
        }
        if (doubts > 0 && faint > 0 &&
            (real)ahead->parameters > OVERFITTING_SHARE * searcher->fit.likelihood.sweep.values) {
            return;
        }
        doubts = passes ? 0 : doubts + 1;
        faint = passes ? 0 : faint + any_faint;
        if (passes) {
            hscm_copy_model(model, ahead);
        }
    }
}

static real price_of(const hscm_searcher *searcher, const hscm_model *model, hscm_weakest part) {
    return part.is_link ? hscm_link_price(searcher, model, part.index)
                        : hscm_signal_price(searcher, model, part.index, 0);
}

/* The variances suggest the gain of each echo, and of the signal that an anchor stands for. */
static hscm_weakest weigh_link(const hscm_searcher *searcher, const hscm_model *model,
                               size_t index) {
    const model_link *link = &model->links[index];
    const hscm_unknown *parts = link->amplitude;
    const bool echo = !link_is_anchor(model, link);
    hscm_weakest part = {index, echo ? index : link->signal, echo, 0};
    const real gain = echo ? parts[0].value * parts[0].value / parts[0].variance +
                                 parts[1].value * parts[1].value / parts[1].variance
                           : 1 / model->signals[link->signal].power.variance;
    part.margin =
        !echo && model->signals[link->signal].paired && !hscm_is_faint(model, link->signal)
            ? REAL_MAX
            : gain / price_of(searcher, model, part);
    return part;
}

hscm_weakest hscm_least_certain(const hscm_searcher *searcher, const hscm_model *model) {
    hscm_weakest weakest = {0, 0, false, REAL_MAX};
    for (size_t index = 0; index < model->link_count; index++) {
        const hscm_weakest part = weigh_link(searcher, model, index);
        weakest = part.margin >= weakest.margin || model->links[index].proven ? weakest : part;
    }
    return weakest;
}

/* Makes `trial` the model without it. */
static bool try_without(hscm_searcher *searcher, const hscm_model *model, hscm_weakest weakest) {
    hscm_copy_model(&searcher->trial, model);
    (weakest.is_link ? hscm_remove_link : hscm_remove_signal)(&searcher->trial, weakest.index);
    return hscm_polish(searcher, &searcher->trial);
}

/* Whether a link is the least certain near its path. Neighbours stand in for each other, so each
 * may look needless while one is needed. */
static bool is_weakest_nearby(const hscm_searcher *searcher, const hscm_model *model, size_t index,
                              real margin) {
    const hscm_direction own = path_direction(&model->paths[model->links[index].path]);
    bool weakest = true;
    for (size_t other = 0; other < model->link_count && weakest; other++) {
        const model_path *path = &model->paths[model->links[other].path];
        weakest = other == index ||
                  hscm_widths_apart(model->geometry, own, path_direction(path)) > 1 ||
                  weigh_link(searcher, model, other).margin > margin;
    }
    return weakest;
}

/* Makes `trial` the model without all that seems to fall short. Returns whether that paid. */
static bool try_without_many(hscm_searcher *searcher, const hscm_model *model) {
    hscm_model *trial = &searcher->trial;
    hscm_copy_model(trial, model);
    memset(searcher->marks, 0, model->signal_count * sizeof *searcher->marks);
    real prices = 0;
    size_t dropped = 0;
    for (size_t index = model->link_count; index-- > 0;) {
        const hscm_weakest part = weigh_link(searcher, model, index);
        if (!(part.margin < 1) || (!part.is_link && model->signals[part.index].links > 1) ||
            !is_weakest_nearby(searcher, model, index, part.margin)) {
            continue;
        }
        prices += price_of(searcher, model, part);
        dropped++;
        if (part.is_link) {
            hscm_remove_link(trial, index);
        } else {
            searcher->marks[part.index] = true;
        }
    }
    for (size_t signal = model->signal_count; signal-- > 0;) {
        if (searcher->marks[signal]) {
            hscm_remove_signal(trial, signal);
        }
    }
    return dropped > 1 && hscm_polish(searcher, trial) &&
           model_loss(trial) - model_loss(model) < prices;
}

void hscm_prune(hscm_searcher *searcher, hscm_model *model) {
    while (model->link_count > model->signal_count && try_without_many(searcher, model)) {
        hscm_copy_model(model, &searcher->trial);
    }
    for (size_t kept = 0; kept < MOST_PROOFS;) {
        const hscm_weakest weakest = hscm_least_certain(searcher, model);
        if (weakest.margin > (kept ? 1 : CERTAIN_MARGIN) ||
            !try_without(searcher, model, weakest)) {
            break;
        }
        if (model_loss(&searcher->trial) - model_loss(model) > price_of(searcher, model, weakest)) {
            model->links[weakest.link].proven = true;
            kept++;
        } else {
            hscm_copy_model(model, &searcher->trial);
        }
    }
    for (size_t link = 0; link < model->link_count; link++) {
        model->links[link].proven = false;
    }
}

/* Whether a search that counts would have kept the last signal of `larger`. */
static bool would_be_counted(hscm_searcher *searcher, const hscm_model *larger, real gain) {
    const bool counting = searcher->counting;
    bool passes = true;
    searcher->counting = true;
    for (size_t signal = 0; signal < larger->signal_count; signal++) {
        passes &= gain > hscm_signal_price(searcher, larger, signal, 0);
    }
    searcher->counting = counting;
    return passes;
}

/* With the list full and a poor fit, a signal may be holding the place of a better one. */
static void exchange(hscm_searcher *searcher, hscm_model *model) {
    hscm_model *ahead = &searcher->ahead;
    for (int round = 0; round < MOST_EXCHANGES; round++) {
        model->doubts &= ~HSCM_FULL;
        if (hscm_excess(searcher, model) == 0 ||
            hscm_listed_count(searcher, model) < searcher->limit) {
            return;
        }
        hscm_copy_model(ahead, model);
        const real gain = add_signals(searcher, ahead, 1);
        if (!(gain > searcher->threshold)) {
            return;
        }
        const hscm_model *rival = ahead;
        if (hscm_listed_count(searcher, ahead) > searcher->limit) {
            model->doubts |= would_be_counted(searcher, ahead, gain) ? HSCM_FULL : 0;
            rival = &searcher->trial;
            if (!try_without(searcher, ahead, hscm_least_certain(searcher, ahead)) ||
                hscm_listed_count(searcher, rival) > searcher->limit) {
                return;
            }
        }
        if (!(model_loss(model) - model_loss(rival) > searcher->threshold)) {
            return;
        }
        hscm_copy_model(model, rival);
    }
}

void hscm_settle_signals(hscm_searcher *searcher, hscm_model *model) {
    hscm_prune(searcher, model);
    const real before = model_loss(model);
    if (hscm_listed_count(searcher, model) < searcher->limit) {
        grow(searcher, model);
    }
    exchange(searcher, model);
    if (model_loss(model) != before) {
        hscm_prune(searcher, model);
    }
}

bool hscm_restart(hscm_searcher *searcher, hscm_model *model) {
    if (model->signal_count == 0) {
        return false;
    }
    const model_signal *strongest = model->signals;
    for (size_t signal = 1; signal < model->signal_count; signal++) {
        if (model->signals[signal].power.value > strongest->power.value) {
            strongest = &model->signals[signal];
        }
    }
    const hscm_peak peak = {.direction = path_direction(&model->paths[strongest->anchor]),
                            .power = strongest->power.value};
    const real level = searcher->fit.likelihood.sweep.level;
    hscm_clear_model(model, real_max(level - peak.power, model->noise.power.value));
    append_signal(model, &peak);
    if (!hscm_polish(searcher, model)) {
        return false;
    }
    hscm_settle_swings(searcher, model);
    hscm_settle_signals(searcher, model);
    return true;
}

/* Makes `ahead` the model with one signal moved to its rival, if it has one. Where another path is
 * there already, that takes over. */
static bool move_to_rival(hscm_searcher *searcher, const hscm_model *model, size_t signal) {
    hscm_model *ahead = &searcher->ahead;
    const hscm_direction own = path_direction(&model->paths[model->signals[signal].anchor]);
    hscm_peaks found;
    hscm_copy_model(ahead, model);
    hscm_remove_signal(ahead, signal);
    hscm_scan(&searcher->fit.likelihood, ahead, NEW_SIGNAL, true, &found);
    for (hscm_peak *peak = found.peaks; peak < found.peaks + found.count; peak++) {
        if (peak->inside && peak->gain > RIVAL_SHARE * found.peaks[0].gain &&
            hscm_widths_apart(model->geometry, peak->direction, own) > 1) {
            peak->power = model->signals[signal].power.value;
            if (hscm_clearance(ahead, peak->direction) > 1) {
                append_signal(ahead, peak);
            }
            return hscm_polish(searcher, ahead);
        }
    }
    return false;
}

void hscm_try_rivals(hscm_searcher *searcher, hscm_model *model) {
    const hscm_model *rival = &searcher->ahead;
    bool open = false;
    bool moved = true;
    for (int round = 0; moved && round < MOST_EXCHANGES; round++) {
        open = moved = false;
        for (size_t signal = model->signal_count; signal-- > 0;) {
            if (signal >= model->signal_count || model->signals[signal].links > 1 ||
                path_is_shared(model, model->signals[signal].anchor) ||
                !move_to_rival(searcher, model, signal)) {
                continue;
            }
            const real gain = model_loss(model) - model_loss(rival);
            const bool fewer = rival->signal_count < model->signal_count;
            open |= !fewer && MATH(fabs)(gain) < DECISIVE * (1 + hscm_excess(searcher, model)) &&
                    hscm_clearance(model, path_direction(&rival->paths[rival->path_count - 1])) > 1;
            if (gain > (fewer ? -searcher->threshold : 1)) {
                hscm_copy_model(model, rival);
                hscm_prune(searcher, model);
                moved = true;
            }
        }
    }
    model->doubts |= open ? HSCM_AMBIGUOUS : 0;
}
