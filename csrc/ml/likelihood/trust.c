/* What a snapshot is worth.
 *
 * Give every antenna an unknown error of gain and phase, with a Gaussian prior, and integrate those
 * errors out. Each signal then leaks a random vector into the chains. Let `leak` be its power, as a
 * share of the noise that the fit finds. The whitened residual gets the variance `leak` in the
 * values between a signal and the noise, and leak^2 in those within the noise. No number of
 * snapshots averages that away.
 *
 * So the residual tells the leak, and the leak tells what the snapshots are worth: as much as would
 * give the worst of those values their true scatter. That is never less than one snapshot a beam.
 * Whatever else the model lacks is counted as leak too.
 */
#include "../tuning.h"
#include "likelihood.h"

real hscm_excess(const hscm_sweep *sweep, const hscm_model *model, real pearson, real sigmas) {
    return real_max(
        pearson - model->quality.sampled * model->quality.freedom - sigmas * sweep->scatter, 0);
}

static real power_in(const hscm_model *model) {
    real power = 0;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        power += hscm_link_power(model, link);
    }
    return power;
}

static real floor_of(const hscm_sweep *sweep, const hscm_model *model) {
    return signal_power(model, &model->noise) + sweep->padding;
}

/* `errors` is the most of the signals' power that may leak. */
static real leak_of(const hscm_sweep *sweep, const hscm_model *model, real excess, real errors) {
    const model_quality *quality = &model->quality;
    const real whole = excess * sweep->values / quality->freedom / sweep->mean_snapshots;
    const real crossed = quality->crossed / sweep->mean_snapshots;
    const real root =
        MATH(sqrt)(crossed * crossed + 4 * quality->quiet / sweep->mean_snapshots * whole);
    return real_min(2 * whole / real_max(crossed + root, REAL_MIN),
                    sweep->errors * errors * power_in(model) / floor_of(sweep, model));
}

/* The errors are the same in every beam, so a sweep with more beams than a chain has weights sees
 * each of them several times. That counts in full for a direction, and as its root for the evidence
 * of a path, which rests on the few beams that hear it. */
static real repeats_of(const hscm_sweep *sweep) {
    const hscm_network *network = sweep->network;
    return real_max((real)(network->beams * network->chains) / (real)network->geometry->antennas,
                    1);
}

real hscm_oversampling(const hscm_sweep *sweep, const hscm_model *model, real pearson) {
    const real misfit =
        1 + hscm_excess(sweep, model, pearson, CHANCE_SIGMAS) / model->quality.freedom;
    /* Nobody sums so few snapshots that a filter leaves fewer than two for each chain. */
    const real most = real_clamp(sweep->mean_snapshots / (real)(2 * sweep->network->chains), 1,
                                 MOST_OVERSAMPLING);
    return misfit < 2 * most ? real_min(misfit, most) : 1;
}

/* Hope puts half of the misfit, in decibels, down to a channel filter. A path that the chains hear
 * unlike any signal lies mostly in the values within the noise, which the leak hardly touches. */
hscm_worth hscm_worth_of(const hscm_sweep *sweep, const hscm_model *model, real pearson,
                         bool hopeful) {
    const model_quality *quality = &model->quality;
    const real excess = hscm_excess(sweep, model, pearson, CHANCE_SIGMAS);
    if (!(excess > 0)) {
        return (hscm_worth){1, 1};
    }
    const real misfit = 1 + excess / quality->freedom;
    const real least = hopeful ? real_min(MATH(sqrt)(misfit), MOST_OVERSAMPLING) : misfit;
    const real leak = leak_of(sweep, model, excess, hopeful ? USUAL_ERRORS : WORST_ERRORS);
    const real crossed = sweep->mean_snapshots * leak * MATH(sqrt)(repeats_of(sweep));
    const real doubt = real_min(real_max(least, 1 + crossed), sweep->mean_snapshots);
    const real overlap = quality->crossed / real_max(quality->crossed + quality->quiet, REAL_MIN);
    const real remote = real_max(least, 1 + crossed * (leak + overlap));
    return (hscm_worth){1 / doubt, real_min(remote / doubt, 1)};
}

/* With fewer snapshots than chains the residual is too rough to show ordinary errors, so they are
 * assumed. A snapshot or two count as one look anyway. */
real hscm_leaked_power(const hscm_sweep *sweep, const hscm_model *model, real pearson,
                       real errors) {
    const real excess = hscm_excess(sweep, model, pearson, CLEAR_SIGMAS);
    const real shown =
        excess > 0 ? leak_of(sweep, model, excess, errors) * floor_of(sweep, model) : 0;
    const bool rough =
        sweep->mean_snapshots > 2 && sweep->mean_snapshots < (real)sweep->network->chains;
    return rough ? real_max(shown, sweep->errors * USUAL_ERRORS * power_in(model)) : shown;
}

real hscm_wanted_padding(const hscm_sweep *sweep, const hscm_model *model) {
    const real leaked = hscm_leaked_power(sweep, model, model->quality.pearson, USUAL_ERRORS);
    const real looks = real_min(ROUGH_LOOKS, sweep->mean_snapshots / 2);
    return real_max(
        looks * leaked * MATH(sqrt)(repeats_of(sweep)) - signal_power(model, &model->noise), 0);
}

real hscm_unpadded_misfit(const hscm_sweep *sweep, const hscm_model *model) {
    const real noise =
        real_max(signal_power(model, &model->noise),
                 hscm_leaked_power(sweep, model, model->quality.pearson, USUAL_ERRORS));
    return sweep->padding > 0
               ? 1 + real_max(model_misfit(model) - 1, 0) * (1 + sweep->padding / noise)
               : model_misfit(model);
}

real hscm_widening(const hscm_sweep *sweep, const hscm_model *model) {
    const real pearson = model->quality.pearson;
    if (!(hscm_excess(sweep, model, pearson, CLEAR_SIGMAS) > 0)) {
        return 1;
    }
    const real leak = leak_of(sweep, model, hscm_excess(sweep, model, pearson, 0), WORST_ERRORS);
    return real_max(model_misfit(model), 1 + sweep->mean_snapshots * real_min(leak, 1) *
                                                 repeats_of(sweep) * PHASE_EXCESS);
}
