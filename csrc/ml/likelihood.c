/* The cost of a model, its score and its Fisher matrix, in one pass. */
#include "likelihood.h"
#include "thresholds.h"

/* The multiply-adds for one beam: of the noise and the factoring, of a path's response, and of a
 * whole covariance. Constant terms stand for what a small matrix costs beyond its arithmetic. */
static uint64_t noise_work(const hscm_network *network) {
    const uint64_t chains = network->chains;
    return 2 * chains * chains * (chains + 3) +
           (network->closed_form ? 100 : 4 * chains * network->reach);
}

static uint64_t path_work(const hscm_network *network, const model_path *path) {
    const uint64_t chains = network->chains;
    const bool closed = network->closed_form && !path->curved;
    const uint64_t sines = path->curved || network->shared ? 40 * network->geometry->antennas : 0;
    const uint64_t response =
        4 * chains * chains + 60 + (closed ? 0 : 16 * chains * network->reach + sines);
    const uint64_t rays = path->combs[0].rays * path->combs[1].rays;
    return rays > 1 ? 3 * rays * (response + 100) : response;
}

static uint64_t covariance_work(const hscm_likelihood *likelihood, const hscm_model *model) {
    const hscm_network *network = likelihood->terms.network;
    const uint64_t chains = network->chains;
    uint64_t work = noise_work(network);
    for (const model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        work += path_work(network, path);
    }
    work += freed_antennas(model) * model->link_count * (8 * chains * chains + 200);
    return work +
           (model->effects & HSCM_UNEQUAL_CHAINS ? chains * (16 * chains * chains + 150) : 0);
}

static void spend(hscm_likelihood *likelihood, const hscm_model *model, size_t more, size_t beams) {
    likelihood->spent += (covariance_work(likelihood, model) + more) * beams;
}

bool hscm_pay(hscm_likelihood *likelihood, const hscm_model *model, size_t more) {
    likelihood->refused |= likelihood->spent >= likelihood->budget;
    if (!likelihood->refused) {
        spend(likelihood, model, more, likelihood->terms.network->beams);
    }
    return !likelihood->refused;
}

static size_t columns_work(const hscm_likelihood *likelihood, size_t columns) {
    const size_t chains = likelihood->terms.factor.size;
    return (TRIANGLE(columns) + 6 * columns) * (chains * chains + 2);
}

uint64_t hscm_plain_pass(const hscm_likelihood *likelihood) {
    const hscm_network *network = likelihood->terms.network;
    const model_path point = {.combs = {{.rays = 1}, {.rays = 1}}};
    const uint64_t paths = 3 * path_work(network, &point);
    return (noise_work(network) + paths +
            columns_work(likelihood, 5 + 3 * network->geometry->axes)) *
           network->beams;
}

/* The rows from `first` on that fit in a column. */
static hscm_band band_from(const hscm_likelihood *likelihood, size_t first) {
    hscm_band band = {first, likelihood->terms.factor.size};
    while (band_length(band) > likelihood->band_room) {
        band.end--;
    }
    return band;
}

/* ---- Unsteady scenes. The g of one beam touch no other, so they are fitted beam by beam. ---- */

/* Copies one lane of the products, and adds the prior of the g, whose columns come first. */
static void read_beam(const hscm_likelihood *likelihood, size_t columns, size_t lane) {
    const hscm_terms *terms = &likelihood->terms;
    const size_t swings = unsteady_count(terms->model);
    real *beam = likelihood->one_beam;
    for (size_t i = 0; i < TRIANGLE(columns); i++) {
        beam[i] = LANE(likelihood->products[i], lane);
    }
    for (size_t i = 0; i < swings; i++) {
        const real steadiness = signal_or_noise(terms->model, i)->steadiness;
        const real swing = LANE(terms->swings[i], lane);
        real *diagonal = &beam[TRIANGLE(i) + i];
        *diagonal += *diagonal * LEAST_DAMPING + steadiness * real_max(swing, 1);
        beam[TRIANGLE(swings) + i] -= steadiness * (swing - 1);
    }
}

static void multiply_swing_columns(const hscm_likelihood *likelihood, size_t swings) {
    const hscm_terms *terms = &likelihood->terms;
    memset(likelihood->products, 0, TRIANGLE(swings + 1) * sizeof(lanes));
    hscm_whiten_noise(terms);
    for (size_t row = 0; row < terms->factor.size;) {
        const hscm_columns columns = {likelihood->products + TRIANGLE(swings + 1),
                                      band_from(likelihood, row)};
        hscm_swing_columns(terms, columns);
        hscm_square_column(column_at(columns, swings), terms->quotient, 1, columns.band);
        hscm_add_products(likelihood->products, columns.values, swings + 1,
                          band_length(columns.band), terms->block.snapshots);
        row = columns.band.end;
    }
}

/* One step of Fisher scoring in each lane. Returns the largest fall in cost that one promises. */
static real step_swings(const hscm_likelihood *likelihood, size_t swings) {
    real promised = 0;
    real *steps = likelihood->swing_steps;
    for (size_t lane = 0; lane < LANES; lane++) {
        read_beam(likelihood, swings + 1, lane);
        if (!hscm_eliminate(likelihood->one_beam, swings + 1, swings)) {
            continue;
        }
        real fall = 0;
        for (size_t i = 0; i < swings; i++) {
            steps[i] = likelihood->one_beam[TRIANGLE(swings) + i];
            fall += steps[i] * steps[i];
        }
        promised = real_max(fall, promised);
        hscm_solve_backward(likelihood->one_beam, swings, steps);
        for (size_t i = 0; i < swings; i++) {
            const real swing =
                LANE(likelihood->terms.swings[i], lane) * real_max(1 + steps[i], 1 - LARGEST_FALL);
            LANE(likelihood->terms.swings[i], lane) =
                real_clamp(swing, 1 / LARGEST_SWING, LARGEST_SWING);
        }
    }
    return promised;
}

void hscm_fit_block(hscm_likelihood *likelihood, size_t index) {
    hscm_terms *terms = &likelihood->terms;
    const size_t swings = unsteady_count(terms->model);
    hscm_enter_block(terms, &likelihood->sweep, index);
    hscm_factor_model(terms);
    bool settled = swings == 0;
    for (int step = 0; step < SWING_STEPS && !settled && likelihood->spent < likelihood->budget;
         step++) {
        spend(likelihood, terms->model, 2 * columns_work(likelihood, swings + 1), LANES);
        multiply_swing_columns(likelihood, swings);
        settled = step_swings(likelihood, swings) < SWING_TOLERANCE;
        hscm_factor_model(terms);
    }
}

hscm_unknown hscm_measured_swing(const hscm_likelihood *likelihood, size_t signal, size_t lane) {
    hscm_model *model = likelihood->terms.model;
    const size_t swings = unsteady_count(model);
    const real swing = LANE(likelihood->terms.swings[signal], lane);
    read_beam(likelihood, swings + 1, lane);
    if (!hscm_eliminate(likelihood->one_beam, swings, swings)) {
        return (hscm_unknown){swing, REAL_INFINITY};
    }
    /* At the fitted g, the data pull as hard as the prior does, the other way. */
    const real steadiness = model->signals[signal].steadiness;
    const real information =
        1 / hscm_inverse_diagonal(likelihood->one_beam, swings, signal, likelihood->swing_steps) -
        steadiness * real_max(swing, 1);
    if (!(information > 0)) {
        return (hscm_unknown){swing, REAL_INFINITY};
    }
    return (hscm_unknown){swing * (1 + steadiness * (swing - 1) / information),
                          swing * swing / information};
}

/* Adds a block's products to the normal equations, with each beam's g eliminated. */
static void fold_swings(const hscm_likelihood *likelihood, size_t columns, real *normal) {
    const hscm_terms *terms = &likelihood->terms;
    hscm_model *model = terms->model;
    const size_t swings = unsteady_count(model);
    const real *beam = likelihood->one_beam;
    for (size_t lane = 0; lane < LANES && LANE(*terms->block.snapshots, lane) > 0; lane++) {
        read_beam(likelihood, columns, lane);
        if (!hscm_eliminate(likelihood->one_beam, columns, swings)) {
            model->cost = REAL_INFINITY;
            return;
        }
        for (size_t i = 0; i < swings; i++) {
            model_signal *signal = signal_or_noise(model, i);
            const real swing = LANE(terms->swings[i], lane);
            const real swung = 2 * (swing - 1 - MATH(log)(swing));
            const real pivot = beam[TRIANGLE(i) + i];
            const real sharpening = real_max(pivot * pivot / signal->steadiness, 1);
            signal->swings += swung;
            signal->followed += 1 - 1 / sharpening;
            model->cost += signal->steadiness * swung;
            model->occam += MATH(log)(sharpening);
        }
        real *sum = normal;
        for (size_t row = swings; row < columns; row++) {
            for (size_t column = swings; column <= row; column++) {
                *sum++ += beam[TRIANGLE(row) + column];
            }
        }
    }
}

/* ---- The evaluation ---- */

/* A g acts as its signal's power does, so its column is a copy. */
static void multiply_columns(const hscm_likelihood *likelihood, size_t count) {
    const hscm_terms *terms = &likelihood->terms;
    const size_t swings = unsteady_count(terms->model);
    hscm_whiten_noise(terms);
    hscm_whiten_responses(terms);
    for (size_t row = 0; row < terms->factor.size;) {
        const hscm_columns all = {likelihood->products + TRIANGLE(count),
                                  band_from(likelihood, row)};
        const hscm_columns own = {column_at(all, swings), all.band};
        hscm_parameter_columns(terms, own);
        for (size_t i = 0; i < swings; i++) {
            memcpy(column_at(all, i), column_at(own, signal_or_noise(terms->model, i)->column),
                   band_length(all.band) * sizeof(lanes));
        }
        hscm_add_products(likelihood->products, all.values, count, band_length(all.band),
                          terms->block.snapshots);
        row = all.band.end;
    }
}

bool hscm_evaluate(hscm_likelihood *likelihood, hscm_model *model, real *normal) {
    hscm_terms *terms = &likelihood->terms;
    const size_t swings = unsteady_count(model);
    const size_t entries = TRIANGLE(1 + model->parameters);
    const size_t columns = swings + 1 + model->parameters;
    if (!hscm_pay(likelihood, model, columns_work(likelihood, columns))) {
        return false;
    }
    model->cost = model->occam = 0;
    for (size_t i = 0; i < swings; i++) {
        signal_or_noise(model, i)->swings = signal_or_noise(model, i)->followed = 0;
    }
    memset(normal, 0, entries * sizeof *normal);
    hscm_start_pass(terms, model, true);
    lanes divergence = lanes_of(0);
    for (size_t block = 0; block < likelihood->sweep.blocks; block++) {
        hscm_fit_block(likelihood, block);
        hscm_add_divergence(&divergence, terms->quotient, terms->block.snapshots,
                            terms->factor.size);
        if (block == 0 || swings) {
            memset(likelihood->products, 0, TRIANGLE(columns) * sizeof(lanes));
        }
        multiply_columns(likelihood, columns);
        if (swings) {
            fold_swings(likelihood, columns, normal);
        }
    }
    for (size_t i = 0; i < entries && !swings; i++) {
        normal[i] = lanes_total(&likelihood->products[i]);
    }
    model->freedom = likelihood->sweep.values - (real)model->parameters;
    for (size_t i = 0; i < swings; i++) {
        model->freedom -= signal_or_noise(model, i)->followed;
    }
    model->freedom = real_max(model->freedom, 1);
    model->misfit = real_max(0, normal[0]) / model->freedom;
    model->cost += 2 * lanes_total(&divergence);
    if (!(model->cost + model->occam + model->misfit <= REAL_MAX)) {
        model->cost = model->misfit = REAL_INFINITY;
    }
    return true;
}
