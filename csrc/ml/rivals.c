/* Directions that an incomplete sweep sees almost alike. */
#include "search.h"
#include "thresholds.h"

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
                hscm_append_signal(ahead, peak);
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
