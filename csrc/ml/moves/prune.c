/* The undoing of what no longer earns its price.
 *
 * A parameter's variance suggests how far it lowers the cost. What seems to earn next to nothing is
 * tried at once, and what is merely uncertain when all else is done. */
#include "moves.h"

static real promise_from(const hscm_searcher *searcher, real fall, real price) {
    const real margin =
        fall * hscm_pricing_after(searcher, 0).trust / (price * searcher->threshold);
    return margin > CLEAR_MARGIN    ? 0
           : margin > SLIGHT_CHANGE ? PROMISE_PRUNE + RANK(1 - margin / CLEAR_MARGIN)
                                    : PROMISE_AT_ONCE * (1 - real_max(margin, 0));
}

/* Of an echo, or of the signal that an anchor stands for. */
static real link_fall(const hscm_model *model, const model_link *link) {
    real fall = 0;
    for (size_t port = 0; port < model->room->ports && port < PORTS; port++) {
        const hscm_unknown *parts = link->amplitude[port];
        fall += link_is_anchor(model, link)
                    ? 1 / model->signals[link->signal].power[port].variance
                    : parts[0].value * parts[0].value / real_max(parts[0].variance, REAL_MIN) +
                          parts[1].value * parts[1].value / real_max(parts[1].variance, REAL_MIN);
    }
    return fall;
}

static real promise_path(const hscm_searcher *searcher, size_t path) {
    const hscm_model *best = &searcher->best;
    const hscm_pricing pricing = hscm_pricing_after(searcher, 0);
    real fall = 0;
    for (const model_link *link = best->links; link < best->links + best->link_count; link++) {
        fall += link->path == path ? link_fall(best, link) : 0;
    }
    const real price = hscm_price_at(best, path_direction(&best->paths[path]),
                                     hscm_path_power(best, path), &pricing);
    const real promise = promise_from(searcher, fall, price + SIGNAL_PRICE);
    /* A loud newcomer lowers the trust until it is found. Every older path then seems not to earn
     * its price, so those wait. */
    return searcher->patient && hscm_is_misfit(searcher) ? real_min(promise, PROMISE_LAST)
                                                         : promise;
}

/* Its nearest neighbour may have been sharing a source with it, and takes its power. */
static bool propose_path(hscm_searcher *searcher, size_t path) {
    hscm_model *trial = &searcher->trial;
    for (size_t other = 0; other < trial->path_count; other++) {
        if (other != path && hscm_is_lone(trial, other) &&
            paths_apart(trial, path, other) < UNRESOLVED) {
            const real share = hscm_path_power(trial, path) / hscm_path_power(trial, other);
            const hscm_direction offset =
                hscm_offset(trial->geometry, path_direction(&trial->paths[other]),
                            path_direction(&trial->paths[path]));
            for (size_t axis = 0; axis < AXES; axis++) {
                trial->paths[other].along[axis].value += offset.along[axis] * share / (1 + share);
            }
            hscm_scale_power(&trial->signals[hscm_signal_at(trial, other)], 1 + share);
            break;
        }
    }
    hscm_remove_path(trial, path);
    return true;
}

const hscm_move hscm_move_drop_path = {promise_path, propose_path,
                                       ON_PATHS | PLAIN_TOO | REMOVES | HIDDEN_TOO};

/* Of a path with several links, the one that seems to earn least; or else NULL. */
static const model_link *spare_link(const hscm_model *model, size_t path) {
    const model_link *weakest = NULL;
    size_t count = 0;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->path == path) {
            count++;
            weakest =
                !weakest || link_fall(model, link) < link_fall(model, weakest) ? link : weakest;
        }
    }
    return count > 1 ? weakest : NULL;
}

static real promise_link(const hscm_searcher *searcher, size_t path) {
    const model_link *link = spare_link(&searcher->best, path);
    if (!link) {
        const bool echo = hscm_signal_at(&searcher->best, path) == searcher->best.signal_count;
        return echo && !searcher->hidden[path] && !searcher->hopeful &&
                       searcher->best.signal_count < searcher->room.paths
                   ? PROMISE_UNLINK
                   : 0;
    }
    return promise_from(searcher, link_fall(&searcher->best, link), LINK_PRICE);
}

/* A path with only one link is tried with a signal of its own. */
static bool propose_link(hscm_searcher *searcher, size_t path) {
    hscm_model *trial = &searcher->trial;
    const model_link *link = spare_link(trial, path);
    if (link) {
        trial->paths[path].tried = 0; /* it may have more */
        hscm_remove_link(trial, (size_t)(link - trial->links));
        return true;
    }
    for (model_link *own = trial->links; own < trial->links + trial->link_count; own++) {
        if (own->path == path) {
            hscm_unlink(trial, own);
        }
    }
    return true;
}

const hscm_move hscm_move_drop_link = {promise_link, propose_link,
                                       ON_PATHS | HOPEFUL_TOO | HIDDEN_TOO};

static real promise_width(const hscm_searcher *searcher, size_t index) {
    const model_path *path = &searcher->best.paths[index];
    real fall = 0;
    for (size_t axis = 0; axis < AXES; axis++) {
        fall += path->widths[axis].value > 0 ? 1 / path->widths[axis].variance : 0;
    }
    return path_is_spread(path) ? promise_from(searcher, fall, EFFECT_PRICE) : 0;
}

static bool propose_width(hscm_searcher *searcher, size_t index) {
    model_path *path = &searcher->trial.paths[index];
    path->widths[0].value = path->widths[1].value = 0;
    return true;
}

const hscm_move hscm_move_drop_width = {promise_width, propose_width, ON_PATHS};

static real promise_curvature(const hscm_searcher *searcher, size_t index) {
    const model_path *path = &searcher->best.paths[index];
    const hscm_unknown *own = &path->curvature;
    return path->curved
               ? promise_from(searcher, own->value * own->value / own->variance, EFFECT_PRICE)
               : 0;
}

static bool propose_curvature(hscm_searcher *searcher, size_t index) {
    searcher->trial.paths[index].curved = false;
    searcher->trial.paths[index].curvature.value = 0;
    return true;
}

const hscm_move hscm_move_drop_curvature = {promise_curvature, propose_curvature, ON_PATHS};

static real promise_of_law(const hscm_searcher *searcher, const model_signal *signal) {
    return is_unsteady(signal)
               ? promise_from(searcher, signal->law_fall / searcher->best.quality.trust / 2,
                              EFFECT_PRICE)
               : 0;
}

static real promise_law(const hscm_searcher *searcher, size_t path) {
    const size_t signal = hscm_signal_at(&searcher->best, path);
    return signal < searcher->best.signal_count
               ? promise_of_law(searcher, &searcher->best.signals[signal])
               : 0;
}

static bool propose_law(hscm_searcher *searcher, size_t path) {
    hscm_model *trial = &searcher->trial;
    const size_t signal = hscm_signal_at(trial, path);
    hscm_scale_power(&trial->signals[signal], 1 - trial->signals[signal].law.off);
    hscm_set_law(trial, signal, (swing_law){0, 0});
    return true;
}

const hscm_move hscm_move_drop_law = {promise_law, propose_law, ON_PATHS};

/* What the receiver has that seems to earn least: a kind of the chains, or else the noise's law. */
static real weakest_part(const hscm_searcher *searcher, size_t *part) {
    const hscm_model *best = &searcher->best;
    const size_t chains = searcher->room.ports * searcher->room.chains;
    real most = promise_of_law(searcher, &best->noise);
    *part = CHAIN_KINDS;
    for (size_t kind = 0; kind < CHAIN_KINDS; kind++) {
        real fall = 0;
        for (size_t chain = 0; chain < chains; chain++) {
            const hscm_unknown *own = &best->chains[chain].kinds[kind];
            fall += own->value != 0 ? own->value * own->value / own->variance : 0;
        }
        const real promise = best->freed >> kind & 1
                                 ? promise_from(searcher, fall, EXPECTED_PRICE * (real)chains)
                                 : 0;
        *part = promise > most ? kind : *part;
        most = real_max(promise, most);
    }
    return most;
}

static real promise_receiver(const hscm_searcher *searcher, size_t path) {
    (void)path;
    size_t part;
    return real_min(weakest_part(searcher, &part), PROMISE_PRUNE_RECEIVER);
}

static bool propose_receiver(hscm_searcher *searcher, size_t path) {
    (void)path;
    hscm_model *trial = &searcher->trial;
    size_t part;
    weakest_part(searcher, &part);
    if (part == CHAIN_KINDS) {
        hscm_set_law(trial, trial->signal_count, (swing_law){0, 0});
        return true;
    }
    trial->freed &= ~(1U << part);
    for (size_t chain = 0; chain < searcher->room.ports * searcher->room.chains; chain++) {
        trial->chains[chain].kinds[part].value = 0;
    }
    return true;
}

const hscm_move hscm_move_drop_receiver = {promise_receiver, propose_receiver, 0};
