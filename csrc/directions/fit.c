/* Fisher scoring with step halving, for a given set of sources. */
#include "likelihood.h"

#include <string.h>

#define ITERATIONS 60
#define HALVINGS 10

/* A source is gone once its power is this many standard errors or fewer above zero. */
#define VANISHED 0.1

/* Keeps the Fisher matrix invertible, once it is scaled to a unit diagonal. */
#define DAMPING 1e-12

void hscm_remove_source(hscm_model *model, size_t source) {
    double *values = model->values + 2 * source;
    model->count--;
    memmove(values, values + 2, (hscm_parameters(model) - 2 * source) * sizeof *values);
}

/* Replaces the Fisher matrix with a factor that solve() takes. */
static bool factor_fisher(const hscm_likelihood *fit, size_t size) {
    for (size_t i = 0; i < size; i++) {
        double *row = fit->fisher + i * size;
        fit->scales[i] = row[i] > 0 ? 1 / sqrt(row[i]) : 0;
        for (size_t j = 0; j < i; j++) {
            row[j] *= fit->scales[i] * fit->scales[j];
        }
        row[i] = 1 + DAMPING;
    }
    return hscm_cholesky(fit->fisher, size);
}

static void solve(const hscm_likelihood *fit, size_t size, double *vector) {
    for (size_t i = 0; i < size; i++) {
        vector[i] *= fit->scales[i];
    }
    hscm_cholesky_solve(fit->fisher, size, vector);
    for (size_t i = 0; i < size; i++) {
        vector[i] *= fit->scales[i];
    }
}

void hscm_variances(const hscm_likelihood *fit, hscm_model *model, double *variances) {
    const size_t size = hscm_parameters(model);
    hscm_evaluate(fit, model);
    const bool regular = factor_fisher(fit, size);
    for (size_t i = 0; i < size; i++) {
        variances[i] = HUGE_VAL;
        if (regular && fit->scales[i] > 0) {
            memset(fit->step, 0, size * sizeof(double));
            fit->step[i] = 1;
            solve(fit, size, fit->step);
            variances[i] = fit->step[i];
        }
    }
}

static bool remove_vanished(const hscm_likelihood *fit, hscm_model *model) {
    const size_t size = hscm_parameters(model);
    for (size_t i = 1; i < size; i += 2) {
        if (model->values[i] * sqrt(fit->fisher[i * (size + 1)]) <= VANISHED) {
            hscm_remove_source(model, i / 2);
            return true;
        }
    }
    return false;
}

/* Sets the step, and returns by how much it should lower twice the cost. */
static double find_step(const hscm_likelihood *fit, const hscm_model *model) {
    const size_t size = hscm_parameters(model);
    const size_t noise = size - 1;
    if (!factor_fisher(fit, size)) {
        return 0;
    }
    memcpy(fit->step, fit->score, size * sizeof(double));
    solve(fit, size, fit->step);
    if (fit->step[noise] < 0 && model->values[noise] < fit->loading / 2) {
        /* The noise is at its floor. Cutting its row from the factor holds it there. */
        memset(fit->fisher + noise * size, 0, noise * sizeof(double));
        memcpy(fit->step, fit->score, noise * sizeof(double));
        fit->step[noise] = 0;
        solve(fit, size, fit->step);
    }
    double decrease = 0;
    for (size_t i = 0; i < size; i++) {
        decrease += fit->step[i] * fit->score[i];
    }
    return decrease;
}

/* In one step a phase moves half a beam width at most, and a power falls to a tenth at most. */
static double step_length(const hscm_likelihood *fit, const hscm_model *model) {
    double excess = 1;
    for (size_t i = 0; i < hscm_parameters(model); i++) {
        const bool phase = i % 2 == 0 && i < 2 * model->count;
        excess = fmax(excess, phase ? fabs(fit->step[i]) * (double)fit->antennas / HSCM_PI
                                    : -fit->step[i] / (0.9 * model->values[i]));
    }
    return 1 / excess;
}

static bool take_step(const hscm_likelihood *fit, hscm_model *model) {
    const size_t size = hscm_parameters(model);
    hscm_model trial = {.values = fit->trial, .count = model->count};
    double length = step_length(fit, model);
    for (int halving = 0; halving < HALVINGS; halving++) {
        for (size_t i = 0; i < size; i++) {
            trial.values[i] = model->values[i] + length * fit->step[i];
        }
        hscm_evaluate(fit, &trial);
        if (trial.cost < model->cost) {
            memcpy(model->values, trial.values, size * sizeof(double));
            model->cost = trial.cost;
            model->misfit = trial.misfit;
            return true;
        }
        length /= 2;
    }
    return false;
}

void hscm_refine(const hscm_likelihood *fit, hscm_model *model, double tolerance) {
    hscm_evaluate(fit, model);
    model->converged = false;
    for (int iteration = 0; iteration < ITERATIONS && !model->converged; iteration++) {
        if (remove_vanished(fit, model)) {
            hscm_evaluate(fit, model);
        } else {
            model->converged = find_step(fit, model) < tolerance * fmax(model->misfit, 1) ||
                               !take_step(fit, model);
        }
    }
}
