#include "fit.h"
#include "thresholds.h"

static real score_of(const hscm_fit *fit, size_t i) {
    return fit->normal[TRIANGLE(i + 1)];
}

static real fisher_of(const hscm_fit *fit, size_t i, size_t j) {
    return i >= j ? fit->normal[TRIANGLE(i + 1) + j + 1] : fit->normal[TRIANGLE(j + 1) + i + 1];
}

static bool evaluate_with_priors(hscm_fit *fit, hscm_model *model, real *normal) {
    if (!hscm_evaluate(&fit->likelihood, model, normal)) {
        return false;
    }
    for (size_t i = 0; i < model->parameters; i++) {
        const hscm_parameter *parameter = &fit->parameters[i];
        const real pull = parameter->prior * parameter->unknown->value;
        model->cost += pull * parameter->unknown->value;
        normal[TRIANGLE(i + 1)] -= pull;
        normal[TRIANGLE(i + 1) + i + 1] += parameter->prior;
    }
    return true;
}

/* A parameter that the data say nothing of is held where it is. */
static void free_all(const hscm_fit *fit, size_t size) {
    for (size_t i = 0; i < size; i++) {
        const real information = fisher_of(fit, i, i);
        fit->scales[i] = information >= REAL_MIN ? 1 / MATH(sqrt)(information) : 0;
        fit->held[i] = 0;
    }
}

static bool factor_fisher(hscm_fit *fit, size_t size, real damping) {
    while (damping < 1) {
        real *entry = fit->factor;
        for (size_t i = 0; i < size; i++) {
            for (size_t j = 0; j < i; j++) {
                *entry++ = fisher_of(fit, i, j) * fit->scales[i] * fit->scales[j];
            }
            *entry++ = 1 + damping;
        }
        fit->likelihood.spent += size * size * (size + 12) / 6;
        if (hscm_eliminate(fit->factor, size, size)) {
            return true;
        }
        damping *= SINGULAR_DAMPING_STEP;
    }
    return false;
}

/* The best step of the free parameters, given that of those that are held. */
static void solve_step(const hscm_fit *fit, size_t size, bool any_held) {
    for (size_t i = 0; i < size; i++) {
        real score = score_of(fit, i);
        for (size_t j = 0; j < size && any_held; j++) {
            score -= fisher_of(fit, i, j) * fit->held[j];
        }
        fit->step[i] = score * fit->scales[i];
    }
    hscm_solve_forward(fit->factor, size, fit->step);
    hscm_solve_backward(fit->factor, size, fit->step);
    for (size_t i = 0; i < size; i++) {
        fit->step[i] = fit->step[i] * fit->scales[i] + fit->held[i];
    }
}

/* How many times too long a parameter's step is. */
static real overshoot(const hscm_fit *fit, size_t i) {
    return fit->step[i] / (fit->step[i] < 0 ? fit->parameters[i].least : fit->parameters[i].most);
}

static real largest_overshoot(const hscm_fit *fit, size_t size) {
    real largest = 1;
    for (size_t i = 0; i < size; i++) {
        largest = real_max(overshoot(fit, i), largest);
    }
    return largest;
}

typedef struct {
    real fall;  /* in cost, that it promises */
    bool bound; /* it was damped or met a bound, so the factor is not that of the Fisher matrix */
} planned_step;

/* Shortens the step to its bounds, and returns the fall in cost that it then promises. */
static real shorten_step(const hscm_fit *fit, size_t size) {
    const real length = 1 / largest_overshoot(fit, size);
    real fall = 0;
    for (size_t i = 0; i < size; i++) {
        fit->step[i] *= length;
        real bend = fisher_of(fit, i, i) * fit->step[i];
        for (size_t j = 0; j < i; j++) {
            bend += 2 * fisher_of(fit, i, j) * fit->step[j];
        }
        fall += fit->step[i] * (2 * score_of(fit, i) - bend);
    }
    return fall;
}

/* One dying source must not hold back the others. So the parameters that overshoot most are held at
 * their bounds, and the rest are solved for again. */
static planned_step plan_step(hscm_fit *fit, size_t size, real damping) {
    free_all(fit, size);
    planned_step best = {0, damping > LEAST_DAMPING};
    for (int round = 0; round <= BOUND_ROUNDS && factor_fisher(fit, size, damping); round++) {
        solve_step(fit, size, round > 0);
        const real largest = largest_overshoot(fit, size);
        for (size_t i = 0; i < size; i++) {
            if (overshoot(fit, i) > real_max(largest / 2, 1)) {
                fit->held[i] = fit->step[i] / overshoot(fit, i);
                fit->scales[i] = 0;
            }
        }
        const real fall = shorten_step(fit, size);
        if (fall > best.fall) {
            best.fall = fall;
            memcpy(fit->previous, fit->step, size * sizeof *fit->step);
        }
        if (!(largest > 1)) {
            break;
        }
        best.bound = true;
    }
    for (size_t i = 0; i < size; i++) {
        fit->step[i] = best.fall > 0 ? fit->previous[i] : 0;
        fit->previous[i] = fit->parameters[i].unknown->value;
    }
    best.bound |= !(best.fall > 0);
    return best;
}

static void move_by(const hscm_fit *fit, size_t size, real length) {
    for (size_t i = 0; i < size; i++) {
        const real step = length * fit->step[i];
        fit->parameters[i].unknown->value =
            fit->previous[i] + (fit->parameters[i].relative ? step * fit->previous[i] : step);
    }
}

/* Returns false, with the model as it was, if that part of the step does not lower the cost. */
static bool take_step(hscm_fit *fit, hscm_model *model, real length) {
    const hscm_model before = *model;
    move_by(fit, model->parameters, length);
    if (evaluate_with_priors(fit, model, fit->trial_normal) && model->cost < before.cost) {
        real *accepted = fit->trial_normal;
        fit->trial_normal = fit->normal;
        fit->normal = accepted;
        return true;
    }
    move_by(fit, model->parameters, 0);
    model->cost = before.cost;
    model->occam = before.occam;
    model->misfit = before.misfit;
    model->freedom = before.freedom;
    return false;
}

/* The variances are those from before the last step. This counts a step that would change them as
 * one that is worth taking. */
static real staleness(const hscm_fit *fit, size_t size) {
    real largest = 0;
    for (size_t i = 0; i < size; i++) {
        largest = real_max(fit->parameters[i].relative ? MATH(fabs)(fit->step[i]) : 0, largest);
    }
    return largest > STALE_STEP ? 2 * TOLERANCE : 0;
}

static void set_variances(hscm_fit *fit, size_t size, bool factored) {
    if (!factored) {
        free_all(fit, size);
    }
    const bool regular = factored || factor_fisher(fit, size, LEAST_DAMPING);
    fit->likelihood.spent += size * size * (size + 12) / 6;
    for (size_t i = 0; i < size; i++) {
        const hscm_parameter *parameter = &fit->parameters[i];
        const real scale = regular ? fit->scales[i] : 0;
        parameter->unknown->variance =
            scale > 0 ? hscm_inverse_diagonal(fit->factor, size, i, fit->step) * scale * scale
                      : REAL_INFINITY;
        if (parameter->covariance) {
            memset(fit->step, 0, size * sizeof *fit->step);
            fit->step[i] = scale;
            hscm_solve_forward(fit->factor, size, fit->step);
            hscm_solve_backward(fit->factor, size, fit->step);
            *parameter->covariance = regular ? fit->step[i + 1] * fit->scales[i + 1] : 0;
        }
    }
}

static bool start_fit(hscm_fit *fit, hscm_model *model) {
    model->converged = false;
    if (hscm_lay_out(model, fit->parameters) && evaluate_with_priors(fit, model, fit->normal) &&
        model->cost <= REAL_MAX) {
        return true;
    }
    model->cost = model->misfit = REAL_INFINITY;
    return false;
}

/* Gives each parameter the variance that it would have if the others were known. */
static bool tidy_model(const hscm_fit *fit, hscm_model *model) {
    for (size_t i = 0; i < model->parameters; i++) {
        fit->parameters[i].unknown->variance = 1 / real_max(fisher_of(fit, i, i), REAL_MIN);
    }
    return hscm_tidy(model);
}

/* A step fails where the cost is far from its parabola, or lies in a bent valley, as between two
 * paths that almost coincide. The next is shorter for the first case, and damped for the second. */
bool hscm_refine(hscm_fit *fit, hscm_model *model, real tolerance) {
    if (!start_fit(fit, model)) {
        return false;
    }
    real damping = LEAST_DAMPING;
    real length = 1;
    bool factored = false;
    bool stalled = false;
    for (int iteration = 0; iteration < MOST_ITERATIONS && !model->converged; iteration++) {
        if (!fit->likelihood.refused && fit->likelihood.spent < fit->likelihood.budget &&
            tidy_model(fit, model)) {
            if (!start_fit(fit, model)) {
                return false;
            }
            continue;
        }
        const planned_step step = plan_step(fit, model->parameters, damping);
        const real cost = model->cost;
        const real rounding = REAL_EPSILON * ROUNDING_OF_COST * MATH(fabs)(cost);
        const real unit = real_max(real_min(model->misfit, cost / LEAST_FREEDOM), 1);
        model->unseen =
            real_max((length * step.fall - rounding) / unit, staleness(fit, model->parameters));
        if (model->unseen < tolerance || stalled || length < SHORTEST_STEP ||
            fit->likelihood.refused) {
            model->converged = true;
            factored = !step.bound && model->unseen < tolerance && length == 1;
            move_by(fit, model->parameters, factored ? 1 : 0);
            model->cost -= factored ? step.fall : 0;
        } else if (take_step(fit, model, length)) {
            stalled = 2 * (cost - model->cost) < tolerance * unit;
            damping = damping > FIRST_DAMPING ? damping / DAMPING_STEP : damping;
            length = 1;
        } else {
            damping = real_clamp(damping * DAMPING_STEP, FIRST_DAMPING, MOST_DAMPING);
            length /= 2;
        }
        if (iteration >= PATIENT_ITERATIONS) {
            tolerance = real_min(tolerance * TOLERANCE_GROWTH, SEARCH_TOLERANCE);
        }
    }
    set_variances(fit, model->parameters, factored);
    return true;
}

real hscm_promised_loss(hscm_fit *fit, hscm_model *model) {
    return start_fit(fit, model)
               ? model_loss(model) - plan_step(fit, model->parameters, LEAST_DAMPING).fall
               : REAL_INFINITY;
}
