/* The undoing of a new signal or an echo that no longer earns its price. */
#include "search.h"
#include "thresholds.h"

static real price_of(const hscm_searcher *searcher, const hscm_model *model, hscm_weakest part) {
    return part.is_link ? hscm_link_price(searcher, model, part.index)
                        : hscm_signal_price(searcher, model, part.index,
                                            (hscm_entry){searcher->counting, 0, 0});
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

bool hscm_try_without(hscm_searcher *searcher, const hscm_model *model, hscm_weakest weakest) {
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
            !hscm_try_without(searcher, model, weakest)) {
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
