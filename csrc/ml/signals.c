/* The first move: a new signal, where the whitened residual peaks. */
#include "search.h"
#include "thresholds.h"

bool hscm_polish(hscm_searcher *searcher, hscm_model *model) {
    return hscm_refine(&searcher->fit, model, SEARCH_TOLERANCE);
}

void hscm_append_signal(hscm_model *model, const hscm_peak *peak) {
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
            hscm_append_signal(model, peak);
            added++;
        }
    }
}

real hscm_add_signals(hscm_searcher *searcher, hscm_model *model, size_t most) {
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
    hscm_append_signal(model, peak);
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

/* The fit may have handed the new signal's role to another, so each must be worth the gain. Returns
 * the first that is not, or else the number of signals. */
static size_t first_too_dear(const hscm_searcher *searcher, const hscm_model *model, real gain,
                             hscm_entry entry) {
    size_t signal = 0;
    while (signal < model->signal_count &&
           gain > hscm_signal_price(searcher, model, signal, entry)) {
        signal++;
    }
    return signal;
}

/* Whether the newest signal, which fell short as a faint one, may well be real. With no misfit
 * left, the first to do so is hardly more than noise. */
static bool is_near_miss(const hscm_searcher *searcher, const hscm_model *model, real gain,
                         size_t doubts) {
    const size_t newest = model->signal_count - 1;
    const real price =
        hscm_signal_price(searcher, model, newest, (hscm_entry){searcher->counting, 0, 0});
    return hscm_is_faint(model, newest) && (doubts > 0 || hscm_excess(searcher, model) > 0) &&
           ((doubts < MOST_CLEAR_DOUBTS && hscm_is_clear(searcher, model, newest)) ||
            (doubts < NEAR_MISSES && gain > NEAR_MISS * price));
}

/* Until the last real source is in, those still missing count as misfit and raise every price. So
 * the search goes on past a doubtful signal, and keeps the last model that passed. */
static void grow(hscm_searcher *searcher, hscm_model *model, hscm_model *fullest) {
    hscm_model *ahead = &searcher->ahead;
    const real most_parameters = OVERFITTING_SHARE * searcher->fit.likelihood.sweep.values;
    hscm_entry entry = {searcher->counting, 0, 0};
    size_t faint = 0;
    hscm_copy_model(ahead, model);
    ahead->doubts &= ~HSCM_FAINT_SOURCE;
    for (size_t round = 0; round < 2 * searcher->limit + 2 && faint < PATIENCE; round++) {
        const size_t listed = hscm_listed_count(searcher, ahead);
        const real gain = listed < searcher->limit
                              ? hscm_add_signals(searcher, ahead, searcher->limit - listed)
                              : 0;
        if (!(gain > searcher->threshold) || ahead->signal_count == 0 ||
            (faint > 0 && (real)ahead->parameters > most_parameters)) {
            return;
        }
        if (fullest) {
            hscm_copy_model(fullest, ahead);
        }
        const size_t dear = first_too_dear(searcher, ahead, gain, entry);
        if (dear == ahead->signal_count) {
            hscm_copy_model(model, ahead);
            entry = (hscm_entry){searcher->counting, 0, 0};
            faint = 0;
            continue;
        }
        if (is_near_miss(searcher, ahead, gain, entry.doubts)) {
            model->doubts |= HSCM_FAINT_SOURCE;
        }
        entry.doubts++;
        if (hscm_is_faint(ahead, dear) || hscm_is_faint(ahead, ahead->signal_count - 1)) {
            entry.misfit = real_max(ahead->misfit, entry.misfit);
            faint++;
        }
    }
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
        const real gain = hscm_add_signals(searcher, ahead, 1);
        if (!(gain > searcher->threshold)) {
            return;
        }
        const hscm_model *rival = ahead;
        if (hscm_listed_count(searcher, ahead) > searcher->limit) {
            const size_t dear = first_too_dear(searcher, ahead, gain, (hscm_entry){true, 0, 0});
            model->doubts |= dear == ahead->signal_count ? HSCM_FULL : 0;
            rival = &searcher->trial;
            if (!hscm_try_without(searcher, ahead, hscm_least_certain(searcher, ahead)) ||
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

void hscm_settle_signals(hscm_searcher *searcher, hscm_model *model, hscm_model *fullest) {
    hscm_prune(searcher, model);
    const real before = model_loss(model);
    if (hscm_listed_count(searcher, model) < searcher->limit) {
        grow(searcher, model, fullest);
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
    hscm_append_signal(model, &peak);
    if (!hscm_polish(searcher, model)) {
        return false;
    }
    hscm_settle_swings(searcher, model);
    hscm_settle_signals(searcher, model, NULL);
    return true;
}
