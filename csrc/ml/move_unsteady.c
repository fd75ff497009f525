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

/* The log of the density of a measured power, if the true one is 0 half the time and otherwise
 * exponential. The second part stands in for its convolution with the error. */
static real log_density(real measured, real error, real mean) {
    const real sigmas = measured / error;
    const real off = -sigmas * sigmas / 2;
    const real on = -MATH(log)(1 + mean / (error * MATH(sqrt)(2 * REAL_PI))) +
                    (measured > 0 ? -measured / (mean + error) : off);
    const real larger = real_max(on, off);
    return larger + MATH(log)(1 + MATH(exp)(real_min(on, off) - larger));
}

static real tried_power(const model_signal *signal, int index) {
    return signal->power.value * MATH(exp)(ALIAS_POWER_STEP * (real)(index - ALIAS_POWERS / 2));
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

/* Adds a block's part to the log-likelihood of each alias at each mean power. */
static void weigh_block(const hscm_likelihood *likelihood, size_t index, real widening,
                        real *odds) {
    const hscm_terms *terms = &likelihood->terms;
    const model_signal *signal = &terms->model->signals[index];
    const model_path *path = &terms->model->paths[signal->anchor];
    lanes energy;
    lanes measured = lanes_of(0);
    lanes errors = lanes_of(0);
    pattern_energy(terms, path, 0, &energy);
    for (size_t lane = 0; lane < LANES && LANE(*terms->block.snapshots, lane) > 0; lane++) {
        const hscm_unknown swing = hscm_measured_swing(likelihood, index, lane);
        const real steady = signal->power.value * LANE(energy, lane);
        LANE(measured, lane) = steady * swing.value;
        LANE(errors, lane) = steady * MATH(sqrt)(swing.variance) * widening;
    }
    for (size_t alias = 0; alias < terms->network->reach; alias++) {
        pattern_energy(terms, path, alias, &energy);
        for (int power = 0; power < ALIAS_POWERS; power++, odds++) {
            const real mean = tried_power(signal, power);
            for (size_t lane = 0; lane < LANES; lane++) {
                if (LANE(errors, lane) > 0 && LANE(errors, lane) <= REAL_MAX) {
                    *odds += log_density(LANE(measured, lane), LANE(errors, lane),
                                         mean * LANE(energy, lane));
                }
            }
        }
    }
}

typedef struct {
    size_t alias; /* 0 is where the path is */
    real power;
    real lead; /* the log of its odds over the next best */
} alias_choice;

static alias_choice choose_alias(hscm_searcher *searcher, hscm_model *model, size_t index) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const hscm_network *network = likelihood->terms.network;
    const model_signal *signal = &model->signals[index];
    alias_choice choice = {0, signal->power.value, REAL_MAX};
    if (!hscm_pay(likelihood, model, network->reach * (ALIAS_POWERS * 70 + 200))) {
        return choice;
    }
    real *odds = (real *)likelihood->sums;
    memset(odds, 0, network->reach * ALIAS_POWERS * sizeof *odds);
    hscm_start_pass(&likelihood->terms, model, false);
    for (size_t block = 0; block < likelihood->sweep.blocks; block++) {
        hscm_fit_block(likelihood, block);
        weigh_block(likelihood, index, MATH(sqrt)(1 + hscm_excess(searcher, model)), odds);
    }
    real best = -REAL_MAX;
    for (size_t alias = 0; alias < network->reach; alias++, odds += ALIAS_POWERS) {
        const hscm_placement placement =
            hscm_place(model->geometry,
                       alias_of(network, path_direction(&model->paths[signal->anchor]), alias));
        int likeliest = 0;
        for (int power = 1; power < ALIAS_POWERS; power++) {
            likeliest = odds[power] > odds[likeliest] ? power : likeliest;
        }
        if (alias > 0 && !(placement.visible && placement.inside)) {
            continue;
        }
        if (odds[likeliest] > best) {
            choice = (alias_choice){alias, tried_power(signal, likeliest), odds[likeliest] - best};
            best = odds[likeliest];
        } else {
            choice.lead = real_min(best - odds[likeliest], choice.lead);
        }
    }
    return choice;
}

/* Returns whether any path moved. */
static bool choose_aliases(hscm_searcher *searcher, hscm_model *model) {
    const hscm_network *network = searcher->fit.likelihood.terms.network;
    bool moved = false;
    model->doubts &= ~HSCM_AMBIGUOUS;
    for (size_t index = 0; index < model->signal_count && !network->shared; index++) {
        model_signal *signal = &model->signals[index];
        if (signal->steadiness > WILD_STEADINESS || signal->links > 1 || network->reach == 1) {
            continue;
        }
        const alias_choice choice = choose_alias(searcher, model, index);
        model->doubts |= choice.lead < ALIAS_ODDS ? HSCM_AMBIGUOUS : 0;
        if (choice.alias > 0) {
            model_path *path = &model->paths[signal->anchor];
            const hscm_direction direction = alias_of(network, path_direction(path), choice.alias);
            const hscm_direction twin = hscm_place(model->geometry, direction).twin;
            path->along[0].value = twin.along[0];
            path->along[1].value = twin.along[1];
            signal->power.value = choice.power;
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
    for (size_t index = 0; index < unsteady_count(model); index++) {
        signal_or_noise(model, index)->steadiness = PROBING_STEADINESS;
    }
    return hscm_is_promising(searcher, model) && hscm_restart(searcher, model);
}
