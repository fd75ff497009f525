/* The cost of a model, its score and its Fisher matrix, in one pass. */
#include "likelihood.h"

bool hscm_pay(hscm_likelihood *likelihood, uint64_t work) {
    likelihood->refused |= !hscm_can_pay(likelihood, work);
    likelihood->spent += likelihood->refused ? 0 : work;
    return !likelihood->refused;
}

static uint64_t over_sweep(const hscm_likelihood *likelihood, uint64_t work) {
    return work * likelihood->terms.network->beams * likelihood->terms.network->ports;
}

uint64_t hscm_pass_work(const hscm_likelihood *likelihood, const hscm_model *model, uint64_t more) {
    return over_sweep(likelihood, hscm_model_work(likelihood->terms.network, model, false) + more);
}

uint64_t hscm_evaluation_work(const hscm_likelihood *likelihood, const hscm_model *model) {
    const uint64_t chains = likelihood->terms.factor.size;
    const uint64_t size = model->parameters;
    const uint64_t products =
        (TRIANGLE(model->columns) + 6 * model->columns) * (chains * chains + 2);
    return over_sweep(likelihood,
                      hscm_model_work(likelihood->terms.network, model, true) + products) +
           size * size * (size + 24) / 3;
}

/* One signal at a time. Each evaluation goes on from the swings of the last. */
static void fit_swings(const hscm_likelihood *likelihood) {
    const hscm_terms *terms = &likelihood->terms;
    for (size_t index = 0; index <= terms->model->signal_count; index++) {
        const model_signal *signal = signal_or_noise(terms->model, index);
        if (is_unsteady(signal)) {
            swing_reading reading;
            swing_verdict verdict;
            hscm_read_swing(&likelihood->terms, index, likelihood->products, &reading);
            hscm_judge_swing(&reading, signal->law, &verdict);
            *swing_of(terms, index) = verdict.swing;
            hscm_factor_model(terms);
            hscm_tally_swing(&likelihood->tallies[index], &reading, &verdict);
        }
    }
}

typedef struct {
    lanes divergence;
    lanes crossed;
    lanes quiet;
    lanes padded; /* the values that the padding takes from sampling */
} batch_sums;

/* The whitened noise's trace counts the dimensions that hold no signal. */
static void count_dimensions(const hscm_terms *terms, real padding, lanes quiet, batch_sums *sums) {
    const size_t noise = terms->model->signal_count;
    lanes live = lanes_of(0);
    for (size_t chain = 0; chain < terms->factor.size; chain++) {
        live += terms->batch.live[chain];
    }
    const lanes level = *swing_of(terms, noise) * power_of(terms, noise);
    quiet *= 1 + *terms->batch.loading / level;
    quiet = lanes_above(live, quiet, quiet, live);
    const lanes padded = quiet * padding / (level + *terms->batch.loading);
    sums->padded += lanes_above(*terms->batch.snapshots, lanes_of(0), padded * (2 * live - padded),
                                lanes_of(0));
    sums->crossed += *terms->batch.snapshots * 2 * quiet * (live - quiet);
    sums->quiet += *terms->batch.snapshots * quiet * quiet;
}

static void multiply_columns(const hscm_likelihood *likelihood, batch_sums *sums) {
    const hscm_terms *terms = &likelihood->terms;
    const hscm_model *model = terms->model;
    const lanes weight = *terms->batch.snapshots * model->quality.trust;
    lanes quiet = lanes_of(0);
    hscm_add_divergence(&sums->divergence, terms->quotient, terms->batch.snapshots,
                        terms->factor.size);
    hscm_whiten_terms(terms);
    hscm_columns columns = {likelihood->products + TRIANGLE(model->columns), {0, 0}};
    while (columns.band.end < terms->factor.size) {
        columns.band = band_from(terms, columns.band.end);
        hscm_write_columns(terms, columns);
        hscm_add_products(likelihood->products, columns.values, model->columns,
                          band_length(columns.band), &weight);
        quiet += column_trace(column_at(columns, model->noise.column), columns.band);
    }
    count_dimensions(terms, likelihood->sweep.padding, quiet, sums);
}

/* Adds the products of one port's columns to the normal equations. */
static void fold_products(const hscm_likelihood *likelihood, real *normal) {
    const lanes *product = likelihood->products;
    for (size_t i = 0; i < likelihood->terms.model->columns; i++) {
        real *row = normal + TRIANGLE((size_t)likelihood->owners[i]);
        for (size_t j = 0; j <= i; j++) {
            row[likelihood->owners[j]] += lanes_total(product++);
        }
    }
}

static void evaluate_port(hscm_likelihood *likelihood, size_t port, real *normal,
                          batch_sums *sums) {
    hscm_terms *terms = &likelihood->terms;
    hscm_model *model = terms->model;
    const size_t batches = likelihood->sweep.batches;
    const bool unsteady = has_swings(model);
    for (size_t batch = 0; batch < batches; batch++) {
        hscm_enter_batch(terms, &likelihood->sweep, port * batches + batch);
        if (unsteady && model->fresh_swings) {
            hscm_start_swings(terms, likelihood->products);
            hscm_factor_model(terms);
        }
        fit_swings(likelihood);
        if (batch == 0 || unsteady) {
            memset(likelihood->products, 0, TRIANGLE(model->columns) * sizeof(lanes));
        }
        multiply_columns(likelihood, sums);
        for (size_t index = 0; unsteady && index <= model->signal_count; index++) {
            if (is_unsteady(signal_or_noise(model, index))) {
                hscm_eliminate_swing(terms, index, likelihood->products,
                                     likelihood->products + TRIANGLE(model->columns));
            }
        }
        if (batch + 1 == batches || unsteady) {
            fold_products(likelihood, normal);
        }
    }
}

bool hscm_evaluate(hscm_likelihood *likelihood, hscm_model *model, const hscm_parameter *parameters,
                   real *normal) {
    if (!hscm_pay(likelihood, hscm_evaluation_work(likelihood, model))) {
        return false;
    }
    memset(normal, 0, TRIANGLE(1 + model->parameters) * sizeof *normal);
    memset(likelihood->tallies, 0, (model->signal_count + 1) * sizeof *likelihood->tallies);
    hscm_start_pass(&likelihood->terms, model, true);
    batch_sums sums = {lanes_of(0), lanes_of(0), lanes_of(0), lanes_of(0)};
    likelihood->owners[0] = 0;
    for (size_t port = 0; port < model->room->ports; port++) {
        for (size_t i = 0; i < model->parameters; i++) {
            if (parameters[i].ports >> port & 1) {
                likelihood->owners[parameters[i].column] = (model_index)(i + 1);
            }
        }
        evaluate_port(likelihood, port, normal, &sums);
    }
    model_quality *quality = &model->quality;
    *quality = (model_quality){.trust = quality->trust,
                               .divergence = 2 * lanes_total(&sums.divergence),
                               .pearson = normal[0] / quality->trust,
                               .sampled = 1 - lanes_total(&sums.padded) / likelihood->sweep.values,
                               .crossed = lanes_total(&sums.crossed),
                               .quiet = lanes_total(&sums.quiet)};
    likelihood->law_promise = 0;
    for (size_t index = 0; index <= model->signal_count; index++) {
        model_signal *signal = signal_or_noise(model, index);
        const swing_tally *tally = &likelihood->tallies[index];
        quality->priors += tally->prior;
        quality->followed += tally->followed;
        likelihood->law_promise += is_unsteady(signal) ? hscm_fit_law(signal, tally) : 0;
    }
    model->fresh_swings = false;
    quality->freedom =
        real_max(likelihood->sweep.values - (real)model->parameters - quality->followed, 1);
    if (!(MATH(fabs)(model_cost(model)) + quality->pearson <= REAL_MAX)) {
        quality->divergence = quality->pearson = REAL_INFINITY;
        quality->priors = 0;
    }
    return true;
}
