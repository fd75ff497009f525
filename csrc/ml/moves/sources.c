/* New sources, where the whitened residual peaks; and rival directions for those that are there. */
#include "moves.h"

real hscm_price_of_path(const hscm_searcher *searcher, hscm_direction direction, real power,
                        real fall) {
    const hscm_pricing pricing = hscm_pricing_after(searcher, fall);
    return hscm_price_at(&searcher->best, direction, power, &pricing);
}

/* What a peak leaves unexplained may pass for oversampling, and so lower its trust. A lower peak,
 * such as its alias, may leave too much to pass for that. It gets no higher trust than the first.
 */
static real advantage_of_peak(const hscm_searcher *searcher, const hscm_peak *peak, real price) {
    const real trust = real_min(hscm_pricing_after(searcher, peak->fall).trust,
                                hscm_pricing_after(searcher, searcher->found.peaks[0].fall).trust);
    return peak->fall * trust - PROMISING_SHARE * price * searcher->threshold;
}

static real promise_of_peak(const hscm_searcher *searcher, const hscm_peak *peak) {
    if (hscm_clearance(&searcher->best, peak->direction) < PAIR_OFFSET) {
        return 0;
    }
    const real price = hscm_price_of_path(searcher, peak->direction, peak->power, peak->fall);
    const real promise = advantage_of_peak(searcher, peak, price + SIGNAL_PRICE);
    /* A source that the caller has counted is tried while there is a misfit. */
    const bool missing = !searcher->counting && searcher->best.path_count < searcher->limit &&
                         hscm_is_misfit(searcher);
    return real_max(promise, hscm_explains_much(searcher, peak->fall) || missing ||
                                     (searcher->options & HSCM_NO_DOUBT_)
                                 ? PROMISE_SOON
                                 : 0);
}

static const hscm_peak *best_peak(const hscm_searcher *searcher, real *promise) {
    const hscm_peaks *found = &searcher->found;
    const hscm_peak *best = NULL;
    *promise = 0;
    for (size_t i = 0; searcher->scanned && i < found->count; i++) {
        if (i > 0 && advantage_of_peak(searcher, &found->peaks[i], 1) <= *promise) {
            break;
        }
        const real own = promise_of_peak(searcher, &found->peaks[i]);
        best = own > *promise ? &found->peaks[i] : best;
        *promise = real_max(own, *promise);
    }
    return best;
}

/* A peak beside a path may be that path's width. It then waits for the survey, and for the moves on
 * the shape if their cue explains about as much. */
static bool may_be_width(const hscm_searcher *searcher, const hscm_peak *peak) {
    const hscm_model *best = &searcher->best;
    bool may = false;
    for (size_t path = 0; path < best->path_count; path++) {
        const real apart =
            hscm_widths_apart(best->geometry, peak->direction, path_direction(&best->paths[path]));
        const path_cues cues = cues_of(searcher, path);
        may |= searcher->surveyed
                   ? apart < NEIGHBOURHOOD && cues.widths[0].fall + cues.widths[1].fall >
                                                  (1 - SLIGHT_CHANGE) * peak->fall
                   : apart < 2 * NEIGHBOURHOOD;
    }
    return may;
}

static real promise_add(const hscm_searcher *searcher, size_t path) {
    (void)path;
    real promise;
    const hscm_peak *peak = best_peak(searcher, &promise);
    return peak && may_be_width(searcher, peak) ? PROMISE_SECOND : promise;
}

size_t hscm_weakest_path(const hscm_model *model) {
    size_t weakest = 0;
    for (size_t path = 1; path < model->path_count; path++) {
        weakest = hscm_path_power(model, path) < hscm_path_power(model, weakest) ? path : weakest;
    }
    return weakest;
}

/* Where side lobes are low, the other high peaks are sources too. */
static void add_companions(hscm_searcher *searcher, const hscm_peak *first) {
    const hscm_network *network = &searcher->network;
    const hscm_peaks *found = &searcher->found;
    const bool clean = sweep_is_whole(network) || network->chains >= MANY_CHAINS;
    for (const hscm_peak *peak = first + 1; clean && peak < found->peaks + found->count; peak++) {
        if (peak->fall > FAIR_SHARE * first->fall && may_grow(searcher, &searcher->trial) &&
            promise_of_peak(searcher, peak) > CLEAR_MARGIN * searcher->threshold &&
            hscm_clearance(&searcher->trial, peak->direction) > NEIGHBOURHOOD) {
            add_peak(&searcher->trial, peak, 1);
        }
    }
}

/* With no room left, the newcomer tries the place of the weakest. */
static bool propose_add(hscm_searcher *searcher, size_t path) {
    (void)path;
    hscm_model *trial = &searcher->trial;
    real promise;
    const hscm_peak *peak = best_peak(searcher, &promise);
    if (!may_grow(searcher, trial) && trial->path_count > 0) {
        hscm_remove_path(trial, hscm_weakest_path(trial));
    }
    if (!peak || !hscm_has_room(trial)) {
        return false;
    }
    add_peak(trial, peak, 1);
    add_companions(searcher, peak);
    return true;
}

const hscm_move hscm_move_add = {promise_add, propose_add, READS_PEAKS | PLAIN_TOO | HOPEFUL_TOO};

/* A source that is spread or unsteady may not pay as a steady point. Its peak is lower too. */
const hscm_peak *hscm_diffuse_peak(const hscm_searcher *searcher) {
    const hscm_peaks *found = &searcher->found;
    if (!hscm_is_misfit(searcher) || !may_grow(searcher, &searcher->best)) {
        return NULL;
    }
    for (const hscm_peak *peak = found->peaks;
         searcher->scanned && peak < found->peaks + found->count; peak++) {
        if (hscm_clearance(&searcher->best, peak->direction) > NEIGHBOURHOOD) {
            const real price =
                hscm_price_of_path(searcher, peak->direction, peak->power, peak->fall);
            return hscm_expected_advantage(searcher, peak->fall, price + SIGNAL_PRICE) > 0 ? peak
                                                                                           : NULL;
        }
    }
    return NULL;
}

static real promise_diffuse(const hscm_searcher *searcher, size_t path) {
    (void)path;
    return hscm_diffuse_peak(searcher) ? PROMISE_LATER : 0;
}

static bool propose_spread(hscm_searcher *searcher, size_t path) {
    (void)path;
    hscm_model *trial = &searcher->trial;
    const hscm_peak *peak = hscm_diffuse_peak(searcher);
    model_path *added = anchor_of(trial, add_peak(trial, peak, 2));
    for (size_t axis = 0; axis < AXES; axis++) {
        const real width =
            has_extent(trial->geometry, axis) ? UNRESOLVED / trial->geometry->aperture[axis] : 0;
        added->widths[axis].value = width * width;
    }
    return !(trial->freed & ANTENNAS_FREED);
}

const hscm_move hscm_move_add_spread = {promise_diffuse, propose_spread, READS_PEAKS};

/* An incomplete sweep sees some directions almost alike. */
static real promise_rival(const hscm_searcher *searcher, size_t path) {
    const hscm_network *network = &searcher->network;
    return !network->complete && network->chains < MANY_CHAINS &&
                   hscm_is_lone(&searcher->best, path)
               ? PROMISE_LATER
               : 0;
}

/* Where another path is at the rival already, that takes over. */
static bool propose_rival(hscm_searcher *searcher, size_t path) {
    hscm_model *trial = &searcher->trial;
    const model_path own = trial->paths[path];
    const real power = hscm_path_power(trial, path);
    hscm_peaks found = {.next_point = 0};
    hscm_remove_path(trial, path);
    if (!hscm_scan(&searcher->fit.likelihood, trial, NEW_SIGNAL, true, &found)) {
        return false;
    }
    for (const hscm_peak *peak = found.peaks; peak < found.peaks + found.count; peak++) {
        if (peak->inside && peak->fall > GREATER_PART * found.peaks[0].fall &&
            hscm_widths_apart(trial->geometry, peak->direction, path_direction(&own)) > 1) {
            if (hscm_clearance(trial, peak->direction) > 1) {
                model_path *moved =
                    anchor_of(trial, hscm_add_source(trial, peak->direction, power));
                moved->id = own.id;
            }
            return true;
        }
    }
    return false;
}

const hscm_move hscm_move_rival = {promise_rival, propose_rival,
                                   ON_PATHS | PLAIN_TOO | RELOCATES | STARTS_FAR};
