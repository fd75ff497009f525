/* The unsteady move: each signal, and the noise, gets a power of its own in every beam.
 *
 * The beams' pattern then no longer tells a direction from its aliases, those with the same step of
 * phase between subarrays. They are told apart by which would need the likelier powers.
 */
#include "search.h"
#include "thresholds.h"

/* MacKay's update: the shape at which the g would swing about as much as they were found to. */
static bool update_steadiness(hscm_model *model) {
    bool changed = false;
    for (size_t index = 0; index < unsteady_count(model); index++) {
        model_signal *signal = signal_or_noise(model, index);
        const real found = real_clamp(signal->followed / real_max(signal->swings, REAL_MIN),
                                      LEAST_STEADINESS, MOST_STEADINESS);
        changed |= found > 2 * signal->steadiness || 2 * found < signal->steadiness;
    }
    for (size_t index = 0; index < unsteady_count(model) && changed; index++) {
        model_signal *signal = signal_or_noise(model, index);
        signal->steadiness = real_clamp(signal->followed / real_max(signal->swings, REAL_MIN),
                                        LEAST_STEADINESS, MOST_STEADINESS);
    }
    return changed;
}

static hscm_direction alias_of(const hscm_network *network, hscm_direction direction,
                               size_t alias) {
    for (size_t axis = 0; axis < AXES; alias /= network->subarray[axis++]) {
        const real subarray = (real)network->subarray[axis];
        direction.along[axis] +=
            (real)(alias % network->subarray[axis]) / (subarray * network->geometry->spacing[axis]);
    }
    return direction;
}

/* (1 + x / 16)^-16: it falls like exp(-x), but one wild beam cannot outvote the rest. */
static real soft_fall(real x) {
    real fall = 1 / (1 + real_min(x, FARTHEST_FALL) / 16);
    for (int squaring = 0; squaring < 4; squaring++) {
        fall *= fall;
    }
    return fall;
}

/* The density of a beam's measured power, about a true one that is known to within `width`. */
static real density_near(hscm_unknown measured, real power, real width) {
    const real variance = measured.variance + width * width;
    const real miss = measured.value - power;
    return soft_fall(miss * miss / (2 * variance)) / MATH(sqrt)(2 * REAL_PI * variance);
}

/* The same for a source in Rayleigh fading. */
static real density_faded(hscm_unknown measured, real mean) {
    const real error = MATH(sqrt)(measured.variance);
    const real fall =
        measured.value > 0 ? measured.value / (mean + error) : -measured.value / error;
    return soft_fall(fall) / (mean + 2 * error);
}

/* And for a burst that is on: at about its mean power, though at times it fades. */
static real density_on(hscm_unknown measured, real mean) {
    return (1 - FADED_BURST_SHARE) * density_near(measured, mean, BURST_SCATTER * mean) +
           FADED_BURST_SHARE * density_faded(measured, mean);
}

/* The log-likelihoods of one alias, by mean power: for bursts, and then for fading. */
typedef struct {
    real alone[2 * ALIAS_POWERS]; /* with the source there */
    real pair[2 * ALIAS_POWERS];  /* with one there and one where the path is */
} alias_odds;

static real tried_power(const model_signal *signal, int index) {
    return signal->power.value *
           MATH(exp)(MATH(log)(ALIAS_POWER_RATIO) * (real)(index - ALIAS_POWERS / 2));
}

static void pattern_energy(const hscm_terms *terms, const model_path *path, size_t alias,
                           lanes *energy) {
    const hscm_wave wave =
        hscm_wave_of(terms->network, alias_of(terms->network, path_direction(path), alias),
                     path->curvature.value, path->curved);
    hscm_respond(terms->network, &terms->block.setting, &wave, 1, terms->ray);
    *energy = lanes_of(0);
    for (size_t chain = 0; chain < terms->factor.size; chain++) {
        *energy = cl_add_norm(*energy, terms->ray[chain]);
    }
}

/* A burst is off half the time. */
static void weigh_beam(const model_signal *signal, hscm_unknown measured, real energy_here,
                       real energy_there, alias_odds *odds) {
    const real off = density_near(measured, 0, 0) + REAL_MIN;
    real mean = tried_power(signal, 0);
    for (int power = 0; power < ALIAS_POWERS; power++, mean *= ALIAS_POWER_RATIO) {
        const real there = mean * energy_there;
        const real both = mean * energy_here + there;
        const real alone = off + density_on(measured, there);
        const real beside = density_on(measured, mean * energy_here) + density_on(measured, both);
        odds->alone[power] += MATH(log)(alone / 2);
        odds->pair[power] += MATH(log)((alone + beside) / 4);
        odds->alone[ALIAS_POWERS + power] += MATH(log)(density_faded(measured, there) + REAL_MIN);
        odds->pair[ALIAS_POWERS + power] += MATH(log)(density_faded(measured, both) + REAL_MIN);
    }
}

static void weigh_block(const hscm_likelihood *likelihood, size_t index, real widening,
                        alias_odds *odds) {
    const hscm_terms *terms = &likelihood->terms;
    const model_signal *signal = &terms->model->signals[index];
    const model_path *path = &terms->model->paths[signal->anchor];
    hscm_unknown measured[LANES];
    lanes here;
    pattern_energy(terms, path, 0, &here);
    for (size_t lane = 0; lane < LANES; lane++) {
        const hscm_unknown swing = hscm_measured_swing(likelihood, index, lane);
        const real steady = signal->power.value * LANE(here, lane);
        measured[lane] =
            (hscm_unknown){steady * swing.value, steady * steady * swing.variance * widening};
    }
    for (size_t alias = 0; alias < terms->network->reach; alias++, odds++) {
        lanes there;
        pattern_energy(terms, path, alias, &there);
        for (size_t lane = 0; lane < LANES && LANE(*terms->block.snapshots, lane) > 0; lane++) {
            if (measured[lane].variance >= REAL_MIN && measured[lane].variance <= REAL_MAX) {
                weigh_beam(signal, measured[lane], LANE(here, lane), LANE(there, lane), odds);
            }
        }
    }
}

typedef struct {
    size_t alias; /* 0 is where the path is */
    real power;
    real odds; /* their logarithm */
} alias_guess;

typedef struct {
    alias_guess best;
    real lead;        /* of its odds over the next best */
    alias_guess pair; /* the best for a second source, beside one where the path is */
} alias_choice;

static alias_guess likeliest_power(const model_signal *signal, size_t alias, const real *odds) {
    int likeliest = 0;
    for (int power = 1; power < 2 * ALIAS_POWERS; power++) {
        likeliest = odds[power] > odds[likeliest] ? power : likeliest;
    }
    const real duty = likeliest < ALIAS_POWERS ? REAL(0.5) : 1;
    return (alias_guess){alias, duty * tried_power(signal, likeliest % ALIAS_POWERS),
                         odds[likeliest]};
}

static alias_choice choose_alias(hscm_searcher *searcher, hscm_model *model, size_t index) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const hscm_network *network = likelihood->terms.network;
    const model_signal *signal = &model->signals[index];
    alias_choice choice = {{0, signal->power.value, -REAL_MAX}, REAL_MAX, {0, 0, -REAL_MAX}};
    if (!hscm_pay(likelihood, model, network->reach * (ALIAS_POWERS * 200 + 200))) {
        return choice;
    }
    alias_odds *odds = (alias_odds *)likelihood->sums;
    memset(odds, 0, network->reach * sizeof *odds);
    hscm_start_pass(&likelihood->terms, model, false);
    for (size_t block = 0; block < likelihood->sweep.blocks; block++) {
        hscm_fit_block(likelihood, block);
        weigh_block(likelihood, index, 1 + hscm_excess(searcher, model), odds);
    }
    for (size_t alias = 0; alias < network->reach; alias++, odds++) {
        const hscm_placement placement =
            hscm_place(model->geometry,
                       alias_of(network, path_direction(&model->paths[signal->anchor]), alias));
        if (alias > 0 && !(placement.visible && placement.inside)) {
            continue;
        }
        const alias_guess alone = likeliest_power(signal, alias, odds->alone);
        const alias_guess pair = likeliest_power(signal, alias, odds->pair);
        if (alias > 0 && hscm_clearance(model, placement.twin) < 1) {
            continue;
        }
        choice.pair = alias > 0 && pair.odds > choice.pair.odds ? pair : choice.pair;
        choice.lead = alone.odds > choice.best.odds
                          ? alone.odds - choice.best.odds
                          : real_min(choice.best.odds - alone.odds, choice.lead);
        choice.best = alone.odds > choice.best.odds ? alone : choice.best;
    }
    return choice;
}

static hscm_direction place_alias(const hscm_network *network, const model_path *path,
                                  size_t alias) {
    return hscm_place(network->geometry, alias_of(network, path_direction(path), alias)).twin;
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
        const alias_choice choice = choose_alias(searcher, model, index);
        model_path *path = &model->paths[signal->anchor];
        const real pair_lead = choice.pair.odds - choice.best.odds;
        if (pair_lead > PAIR_ODDS && choice.best.alias == 0 && hscm_has_room(searcher, model) &&
            hscm_listed_count(searcher, model) < searcher->limit &&
            hscm_excess(searcher, model) < 1) {
            const size_t second =
                hscm_add_path(model, place_alias(network, path, choice.pair.alias));
            model->signals[hscm_add_signal(model, second, choice.pair.power)].paired = true;
            signal->power.value = choice.pair.power;
            signal->paired = moved = true;
            continue;
        }
        model->doubts |=
            choice.lead < ALIAS_ODDS || pair_lead > DOUBTFUL_PAIR_ODDS ? HSCM_AMBIGUOUS : 0;
        if (choice.best.alias > 0) {
            const hscm_direction twin = place_alias(network, path, choice.best.alias);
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
