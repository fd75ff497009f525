/* Signs that the best model does not explain the sweep. */
#include "../tuning.h"
#include "search.h"

/* Correlations that needed a loading have no noise in some direction. With enough snapshots, and
 * noise in the others, some chains are copies of each other. */
static bool has_dependent_chains(const hscm_searcher *searcher) {
    const hscm_sweep *sweep = &searcher->fit.likelihood.sweep;
    const real chains = (real)searcher->network.chains;
    return sweep->loading > 0 && sweep->mean_snapshots > MOST_OVERSAMPLING * chains &&
           signal_power(&searcher->best, &searcher->best.noise) > DIAGONAL_STEP * sweep->loading;
}

bool hscm_fits_poorly(hscm_searcher *searcher) {
    return hscm_is_misfit(searcher) &&
           (has_dependent_chains(searcher) ||
            hscm_unexplained_share(&searcher->fit.likelihood, &searcher->best) > FAINT_SHARE);
}

/* The first signal is weighed on all its snapshots. If the signals are weaker than the noise, and
 * the snapshots are fewer than they seem, chance may be all there is. A misfit shows that, unless
 * the model has too few values left to show it in. */
bool hscm_rests_on_misfit(const hscm_searcher *searcher) {
    const hscm_model *model = &searcher->best;
    const bool saturated =
        model->signal_count > 1 && model->quality.freedom < (real)model->parameters;
    bool faint = model->signal_count > 0 && (saturated || hscm_is_misfit(searcher));
    for (const model_signal *own = model->signals;
         faint && own < model->signals + model->signal_count; own++) {
        faint = signal_power(model, own) * (real)model->geometry->antennas <
                    signal_power(model, &model->noise) &&
                (saturated ||
                 own->power[0].variance * model_misfit(model) * searcher->threshold > FAIR_SHARE);
    }
    return faint;
}

bool hscm_may_be_disguise(const hscm_sweep *sweep, const hscm_model *model) {
    real power = 0;
    real lead = 0;
    for (const model_signal *own = model->signals; own < model->signals + model->signal_count;
         own++) {
        lead += (is_unsteady(own) ? 1 : -1) * MATH(sqrt)(signal_power(model, own));
        power += signal_power(model, own);
    }
    return lead > 0 || hscm_leaked_power(sweep, model, model->quality.pearson, WORST_ERRORS) >
                           USUAL_ERRORS * power;
}
