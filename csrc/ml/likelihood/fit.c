#include "fit.h"
#include "../tuning.h"

static real score_of(const hscm_fit *fit, size_t i) {
    return fit->normal[TRIANGLE(i + 1)];
}

static real fisher_of(const hscm_fit *fit, size_t i, size_t j) {
    return i >= j ? fit->normal[TRIANGLE(i + 1) + j + 1] : fit->normal[TRIANGLE(j + 1) + i + 1];
}

static bool evaluate_with_priors(hscm_fit *fit, hscm_model *model, real *normal) {
    if (!hscm_evaluate(&fit->likelihood, model, fit->parameters, normal)) {
        return false;
    }
    for (size_t i = 0; i < model->parameters; i++) {
        const hscm_parameter *parameter = &fit->parameters[i];
        const real pull = parameter->prior * parameter->unknown->value;
        model->quality.priors += pull * parameter->unknown->value;
        normal[TRIANGLE(i + 1)] -= pull;
        const real reach =
            FAIR_SHARE *
            real_max(-parameter->least, parameter->relative ? LARGEST_DROP : parameter->most);
        normal[TRIANGLE(i + 1) + i + 1] +=
            parameter->prior + (fit->inert ? 1 / (reach * reach) : 0);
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
        real *entry = fit->spare;
        for (size_t i = 0; i < size; i++) {
            for (size_t j = 0; j < i; j++) {
                *entry++ = fisher_of(fit, i, j) * fit->scales[i] * fit->scales[j];
            }
            *entry++ = 1 + damping;
        }
        if (hscm_eliminate(fit->spare, size, size)) {
            return true;
        }
        damping *= DIAGONAL_STEP * DIAGONAL_STEP;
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
    hscm_solve_forward(fit->spare, size, fit->step);
    hscm_solve_backward(fit->spare, size, fit->step);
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
    const model_quality before = model->quality;
    const real cost = model_cost(model);
    move_by(fit, model->parameters, length);
    for (size_t index = 0; index <= model->signal_count; index++) {
        model_signal *signal = signal_or_noise(model, index);
        signal->law = signal->fitted_law;
    }
    if (evaluate_with_priors(fit, model, fit->spare) && model_cost(model) < cost) {
        real *accepted = fit->spare;
        fit->spare = fit->normal;
        fit->normal = accepted;
        return true;
    }
    move_by(fit, model->parameters, 0);
    model->quality = before;
    return false;
}

/* The variances are those from before the last step, so one that would change them is worth
 * taking. */
static bool would_go_stale(const hscm_fit *fit, size_t size) {
    /* A source may be silent on one of two ports, where its power never settles. */
    const real least =
        fit->likelihood.sweep.network->ports == 1 ? -REAL_INFINITY : CLEAR_SIGMAS * CLEAR_SIGMAS;
    bool stale = false;
    for (size_t i = 0; i < size; i++) {
        stale |= fit->parameters[i].most > REAL_MAX && MATH(fabs)(fit->step[i]) > STALE_STEP &&
                 !(fisher_of(fit, i, i) < least);
    }
    return stale;
}

static void set_variances(hscm_fit *fit, size_t size, real trust, bool factored) {
    if (!factored) {
        free_all(fit, size);
    }
    const bool regular = factored || factor_fisher(fit, size, LEAST_DAMPING);
    for (size_t i = 0; i < size; i++) {
        const hscm_parameter *parameter = &fit->parameters[i];
        const real scale = regular ? fit->scales[i] : 0;
        parameter->unknown->variance =
            scale > 0
                ? hscm_inverse_diagonal(fit->spare, size, i, fit->step) * scale * scale * trust
                : REAL_INFINITY;
        if (parameter->covariance) {
            memset(fit->step, 0, size * sizeof *fit->step);
            fit->step[i] = scale * trust;
            hscm_solve_forward(fit->spare, size, fit->step);
            hscm_solve_backward(fit->spare, size, fit->step);
            *parameter->covariance = regular ? fit->step[i + 1] * fit->scales[i + 1] : 0;
        }
    }
}

/* Gives each parameter the variance that it would have if the others were known. With few
 * snapshots even a strong source has an uncertain power, so some are added to keep it. */
static bool tidy_model(const hscm_fit *fit, hscm_model *model) {
    const real looks = fit->likelihood.sweep.mean_snapshots;
    const real scale = model->quality.trust * looks / (looks + ROUGH_LOOKS);
    for (size_t i = 0; i < model->parameters; i++) {
        fit->parameters[i].unknown->variance = scale / real_max(fisher_of(fit, i, i), REAL_MIN);
    }
    return hscm_tidy(model);
}

static bool evaluate_anew(hscm_fit *fit, hscm_model *model) {
    if (!hscm_lay_out(model, fit->parameters) || !evaluate_with_priors(fit, model, fit->normal)) {
        return false;
    }
    return model_cost(model) <= REAL_MAX;
}

bool hscm_begin_fit(hscm_fit *fit, hscm_model *model) {
    fit->damping = LEAST_DAMPING;
    fit->length = 1;
    fit->steps = 0;
    fit->stalled = false;
    model->converged = false;
    return evaluate_anew(fit, model);
}

/* A fall in cost that counts as 1: that of one standard error, once the step is taken. */
static real unit_of_cost(const hscm_fit *fit, const hscm_model *model, real fall) {
    const model_quality *quality = &model->quality;
    const real left = quality->pearson - 2 * fall / quality->trust;
    return quality->trust / hscm_trust(&fit->likelihood.sweep, model, left, true);
}

bool hscm_plan_fit(hscm_fit *fit, hscm_model *model, real tolerance) {
    if (hscm_can_pay(&fit->likelihood, hscm_evaluation_work(&fit->likelihood, model))) {
        while (tidy_model(fit, model) && evaluate_anew(fit, model)) {
        }
    }
    hscm_lay_out(model, fit->parameters); /* some bounds follow the values */
    const planned_step step = plan_step(fit, model->parameters, fit->damping);
    const real rounding = REAL_EPSILON * ROUNDING_OF_COST * MATH(fabs)(model_cost(model));
    fit->fall = step.fall;
    fit->bound = step.bound;
    /* After a few steps a fit is creeping along a valley, and its tolerance grows. */
    for (int step_count = 2; step_count < fit->steps && tolerance < SEARCH_TOLERANCE;
         step_count++) {
        tolerance *= 3;
    }
    const real unit = unit_of_cost(fit, model, step.fall);
    fit->enough = tolerance * unit;
    model->unseen = (fit->length * (step.fall + fit->likelihood.law_promise) - rounding) / unit;
    if (tolerance <= SEARCH_TOLERANCE && would_go_stale(fit, model->parameters)) {
        model->unseen = real_max(model->unseen, 2 * TOLERANCE);
    }
    const hscm_sweep *sweep = &fit->likelihood.sweep;
    fit->plunging = false;
    for (size_t i = 0; i < model->parameters; i++) {
        fit->plunging |= fit->parameters[i].column == model->noise.column &&
                         fit->step[i] < -GREATER_PART &&
                         fit->previous[i] > sweep->padding + sweep->loading;
    }
    model->converged = (model->unseen < tolerance && !fit->plunging) || fit->stalled ||
                       fit->length < SHORTEST_STEP;
    return !model->converged && fit->steps < MOST_STEPS && !fit->likelihood.refused;
}

/* A step fails where the cost is far from its parabola, or lies in a bent valley, as between two
 * paths that almost coincide. The next is shorter for the first case, and damped for the second. */
void hscm_step_fit(hscm_fit *fit, hscm_model *model) {
    const real cost = model_cost(model);
    fit->steps++;
    if (take_step(fit, model, fit->length)) {
        fit->stalled = 2 * (cost - model_cost(model)) < fit->enough;
        fit->damping /= fit->damping > FIRST_DAMPING ? DIAGONAL_STEP : 1;
        fit->length = 1;
    } else if (!fit->likelihood.refused) {
        fit->damping = real_clamp(fit->damping * DIAGONAL_STEP, FIRST_DAMPING, REAL(0.5));
        fit->length /= 2;
        fit->likelihood.law_promise = 0;
    }
}

void hscm_end_fit(hscm_fit *fit, hscm_model *model) {
    model_quality *quality = &model->quality;
    const bool small = model->converged && fit->fall < fit->enough;
    if (fit->length == 1 && (small || fit->likelihood.refused)) {
        move_by(fit, model->parameters, 1);
        quality->divergence -= small ? fit->fall / quality->trust : 0;
        quality->pearson -= small ? real_min(fit->fall / quality->trust, quality->pearson / 2) : 0;
    }
    set_variances(fit, model->parameters, quality->trust, !fit->bound);
}

bool hscm_refine(hscm_fit *fit, hscm_model *model, real tolerance) {
    if (!hscm_begin_fit(fit, model)) {
        return false;
    }
    while (hscm_plan_fit(fit, model, tolerance)) {
        hscm_step_fit(fit, model);
    }
    hscm_end_fit(fit, model);
    return true;
}
