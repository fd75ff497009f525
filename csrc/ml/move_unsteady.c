/* The unsteady move: each signal, and the noise, gets a power of its own in every beam. */
#include "aliases.h"
#include "thresholds.h"

/* MacKay's update: the shape at which the g would swing about as much as they were found to. */
static bool update_steadiness(hscm_model *model) {
    bool changed = false;
    for (size_t index = 0; index < unsteady_count(model); index++) {
        model_signal *signal = signal_or_noise(model, index);
        const real found = real_clamp(signal->followed / real_max(signal->swings, REAL_MIN),
                                      LEAST_STEADINESS, MOST_STEADINESS);
        changed |= found > STEADINESS_CHANGE * signal->steadiness ||
                   STEADINESS_CHANGE * found < signal->steadiness;
    }
    for (size_t index = 0; index < unsteady_count(model) && changed; index++) {
        model_signal *signal = signal_or_noise(model, index);
        signal->steadiness = real_clamp(signal->followed / real_max(signal->swings, REAL_MIN),
                                        LEAST_STEADINESS, MOST_STEADINESS);
    }
    return changed;
}

/* Returns whether any path moved. Two sources that are each other's aliases leave no residual as
 * one signal, so no scan finds the second, and no cost can vouch for it. Only these odds do. */
static bool choose_aliases(hscm_searcher *searcher, hscm_model *model) {
    const hscm_network *network = searcher->fit.likelihood.terms.network;
    bool moved = false;
    model->doubts &= ~HSCM_AMBIGUOUS;
    for (size_t index = 0; index < model->signal_count && !network->shared && !moved; index++) {
        model_signal *signal = &model->signals[index];
        if (signal->steadiness > WILD_STEADINESS || signal->links > 1 || network->reach == 1 ||
            signal->paired) {
            continue;
        }
        const alias_choice choice = hscm_weigh_aliases(searcher, model, index);
        model_path *path = &model->paths[signal->anchor];
        const real pair_lead = choice.pair.odds - choice.best.odds;
        if (pair_lead > PAIR_ODDS && choice.best.alias == 0 && hscm_has_room(searcher, model) &&
            hscm_listed_count(searcher, model) < searcher->limit &&
            hscm_excess(searcher, model) < PAIR_EXCESS) {
            const size_t second =
                hscm_add_path(model, hscm_place_alias(network, path, choice.pair.alias));
            model->signals[hscm_add_signal(model, second, choice.pair.power)].paired = true;
            signal->power.value = choice.pair.power;
            signal->paired = moved = true;
            continue;
        }
        model->doubts |=
            choice.lead < ALIAS_ODDS || pair_lead > DOUBTFUL_PAIR_ODDS ? HSCM_AMBIGUOUS : 0;
        if (choice.best.alias > 0) {
            const hscm_direction twin = hscm_place_alias(network, path, choice.best.alias);
            path->along[0].value = twin.along[0];
            path->along[1].value = twin.along[1];
            signal->power.value = choice.best.power;
            moved = true;
        }
    }
    return moved;
}

void hscm_settle_swings(hscm_searcher *searcher, hscm_model *model) {
    hscm_model *trial = &searcher->trial;
    for (int round = 0; round < SWING_ROUNDS && (model->effects & HSCM_UNSTEADY); round++) {
        hscm_copy_model(trial, model);
        const bool moved = choose_aliases(searcher, trial);
        model->doubts = trial->doubts | (moved ? HSCM_AMBIGUOUS : 0);
        if ((!moved && !update_steadiness(trial)) || !hscm_polish(searcher, trial)) {
            return;
        }
        hscm_copy_model(model, trial);
    }
}

bool hscm_move_unsteady(hscm_searcher *searcher, hscm_model *model) {
    const hscm_network *network = searcher->fit.likelihood.terms.network;
    if ((model->effects & HSCM_UNSTEADY) || network->chains < 2 || network->beams < 2) {
        return false;
    }
    model->effects |= HSCM_UNSTEADY;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        model->signals[signal].steadiness = PROBING_STEADINESS;
    }
    /* A free noise level takes up some of any misfit. So it counts only if it takes up most. */
    model->noise.steadiness = MOST_STEADINESS;
    bool promising = hscm_is_promising(searcher, model, EFFECT_SHARE);
    if (!promising) {
        model->noise.steadiness = PROBING_STEADINESS;
        promising = hscm_is_promising(searcher, model, DRIFT_SHARE);
    }
    return promising && hscm_restart(searcher, model);
}
