/* The receiver moves: each chain gets a gain and a noise level, and then a phase too. On a small
 * array, each antenna gets a gain. */
#include "search.h"
#include "thresholds.h"

static bool free_chains(hscm_searcher *searcher, hscm_model *model, uint32_t effects) {
    if (searcher->room.chains < 2 || (model->effects & effects) == effects) {
        return false;
    }
    model->effects |= effects;
    return hscm_is_promising(searcher, model, EFFECT_SHARE);
}

/* Where the fault lies elsewhere, free gains only weight the antennas wrongly. */
static bool explains_much(const hscm_searcher *searcher, const hscm_model *model) {
    return model->path_count != searcher->best.path_count ||
           hscm_excess(searcher, model) <= GAINS_SHARE * hscm_excess(searcher, &searcher->best);
}

bool hscm_move_chain_gains(hscm_searcher *searcher, hscm_model *model) {
    if (!free_chains(searcher, model, HSCM_UNEQUAL_CHAINS) || !hscm_polish(searcher, model)) {
        return false;
    }
    hscm_settle_signals(searcher, model, NULL);
    return explains_much(searcher, model);
}

/* The rms of the phases about their mean, for small ones. */
static real phase_scatter(const hscm_model *model) {
    cx sum = {0, 0};
    for (size_t chain = 0; chain < model->room->chains; chain++) {
        sum = cx_add(sum, cx_phasor(model->chains[chain].phase.value));
    }
    const real chains = (real)model->room->chains;
    return MATH(sqrt)(real_max(1 - cx_norm(sum) / (chains * chains), 0));
}

/* With the phases free, only a subarray's own pattern places a source, far less precisely. So small
 * phases are left as misfit, and large ones are a fault to be named. */
bool hscm_move_chain_phases(hscm_searcher *searcher, hscm_model *model) {
    return free_chains(searcher, model, HSCM_UNEQUAL_CHAINS | CHAIN_PHASES_FREE) &&
           hscm_restart(searcher, model) && phase_scatter(model) > CHAIN_PHASE_RMS;
}

/* A few antennas' gains split a source into strong ghosts, which may leave no misfit to ask for
 * this move. So a count of several is reason enough. */
bool hscm_move_antenna_gains(hscm_searcher *searcher, hscm_model *model) {
    const hscm_network *network = searcher->fit.likelihood.terms.network;
    const bool asked =
        hscm_excess(searcher, model) > 0 || (searcher->counting && model->path_count > 1);
    if (!asked || model->geometry->antennas > FREED_ANTENNAS || network->reach == 1 ||
        (model->effects & HSCM_UNEQUAL_ANTENNAS)) {
        return false;
    }
    model->effects |= HSCM_UNEQUAL_ANTENNAS | (network->chains > 1 ? HSCM_UNEQUAL_CHAINS : 0);
    if (!hscm_restart(searcher, model)) {
        return false;
    }
    /* On one chain, two sources can fit as well as one with unequal gains. */
    const bool rivalled = hscm_excess(searcher, &searcher->best) == 0 &&
                          searcher->best.path_count == 2 && network->chains == 1;
    model->doubts |= rivalled ? HSCM_AMBIGUOUS : 0;
    return explains_much(searcher, model);
}
