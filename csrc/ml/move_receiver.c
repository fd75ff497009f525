/* The receiver moves: each chain gets a gain and a noise level, and then a phase too. */
#include "search.h"
#include "thresholds.h"

static bool free_chains(hscm_searcher *searcher, hscm_model *model, uint32_t effects) {
    if (searcher->room.chains < 2 || (model->effects & effects) == effects) {
        return false;
    }
    model->effects |= effects;
    return hscm_is_promising(searcher, model);
}

bool hscm_move_chain_gains(hscm_searcher *searcher, hscm_model *model) {
    if (!free_chains(searcher, model, HSCM_UNEQUAL_CHAINS) || !hscm_polish(searcher, model)) {
        return false;
    }
    hscm_settle_signals(searcher, model);
    return true;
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
