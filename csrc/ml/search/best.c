/* Fits the best model, and keeps its trust and padding up to date. */
#include "../tuning.h"
#include "search.h"

static bool has_priors(const hscm_model *model) {
    return model->freed || has_swings(model);
}

bool hscm_differ_much(real a, real b) {
    return a > CLEAR_RATIO * b || b > CLEAR_RATIO * a;
}

/* A source that the next scan would find looks like errors too. So the first padding waits for that
 * scan, which spares a plain scene its refits. */
bool hscm_needs_repadding(const hscm_searcher *searcher) {
    const hscm_sweep *sweep = &searcher->fit.likelihood.sweep;
    const real noise = signal_power(&searcher->best, &searcher->best.noise);
    const real padding = hscm_wanted_padding(sweep, &searcher->best);
    return (sweep->padding > 0 || searcher->scanned) &&
           (hscm_differ_much(noise + padding, noise + sweep->padding) ||
            (padding == 0 && sweep->padding > 0 && !hscm_is_misfit(searcher)));
}

/* The trust weighs the data against the priors, so a model that has any is fitted again. So is one
 * whose padding changes. */
void hscm_update_trust(hscm_searcher *searcher) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    hscm_sweep *sweep = &likelihood->sweep;
    hscm_model *best = &searcher->best;
    for (int round = 0; round < TRIAL_STEPS; round++) {
        real trust = hscm_trust(sweep, best, best->quality.pearson, searcher->hopeful);
        const real noise = signal_power(best, &best->noise);
        const real padding = hscm_wanted_padding(sweep, best);
        const bool repad = hscm_needs_repadding(searcher);
        if (!repad && !has_priors(best)) {
            best->quality.trust = trust;
            return;
        }
        const uint64_t work = hscm_pass_work(likelihood, best, 0);
        if (searcher->pending || (!repad && !hscm_differ_much(trust, best->quality.trust)) ||
            !hscm_can_pay(likelihood, work + hscm_evaluation_work(likelihood, best))) {
            return;
        }
        if (repad) {
            hscm_pay(likelihood, work);
            trust = real_clamp(trust * (noise + padding) / (noise + sweep->padding),
                               1 / sweep->mean_snapshots, 1);
            hscm_pad_sweep(sweep, padding);
        }
        best->quality.trust = trust;
        hscm_refine(&searcher->fit, best, SEARCH_TOLERANCE);
    }
}

bool hscm_fit_best(hscm_searcher *searcher, real tolerance, real usual) {
    hscm_fit *fit = &searcher->fit;
    hscm_model *best = &searcher->best;
    if (!hscm_begin_fit(fit, best)) {
        return false;
    }
    while (hscm_plan_fit(fit, best, tolerance)) {
        if (model_strain(best) - HOPED_STEPS * fit->fall / best->quality.trust > usual) {
            fit->length = 0;
            hscm_end_fit(fit, best);
            return true;
        }
        hscm_step_fit(fit, best);
    }
    hscm_end_fit(fit, best);
    hscm_update_trust(searcher);
    return true;
}
