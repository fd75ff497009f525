#include "aliases.h"
#include "thresholds.h"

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
    const int steps = index - ALIAS_POWERS / 2;
    return signal->power.value * MATH(exp)(MATH(log)(ALIAS_POWER_RATIO) * (real)steps);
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

static alias_guess likeliest_power(const model_signal *signal, size_t alias, const real *odds) {
    int likeliest = 0;
    for (int power = 1; power < 2 * ALIAS_POWERS; power++) {
        likeliest = odds[power] > odds[likeliest] ? power : likeliest;
    }
    const real duty = likeliest < ALIAS_POWERS ? REAL(0.5) : 1;
    return (alias_guess){alias, duty * tried_power(signal, likeliest % ALIAS_POWERS),
                         odds[likeliest]};
}

alias_choice hscm_weigh_aliases(hscm_searcher *searcher, hscm_model *model, size_t index) {
    hscm_likelihood *likelihood = &searcher->fit.likelihood;
    const hscm_network *network = likelihood->terms.network;
    const model_signal *signal = &model->signals[index];
    alias_choice choice = {{0, signal->power.value, -REAL_MAX}, REAL_MAX, {0, 0, -REAL_MAX}};
    if (!hscm_pay(likelihood, model, network->reach * (ALIAS_POWERS + 1) * ALIAS_WORK)) {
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

hscm_direction hscm_place_alias(const hscm_network *network, const model_path *path, size_t alias) {
    return hscm_place(network->geometry, alias_of(network, path_direction(path), alias)).twin;
}
