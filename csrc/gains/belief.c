#include "belief.h"
#include "tuning.h"

enum { AMPLITUDE, PHASE, PARTS };

uint64_t hscm_update_work(const hscm_belief *belief, size_t parameters) {
    const uint64_t rows = belief->size + parameters;
    return rows * rows * (rows + 60) / 6;
}

static real mean_diagonal(const real *triangle, size_t first, size_t end) {
    real sum = 0;
    for (size_t row = first; row < end; row++) {
        sum += triangle[TRIANGLE(row) + row];
    }
    return real_max(sum / (real)(end - first), 0);
}

/* Drift adds variance to the errors, and so weakens the old information. In place of inverting the
 * matrix, all of it is scaled as its mean diagonal would be. */
static void add_lesson(hscm_belief *belief, const hscm_equations *equations, lesson_terms terms) {
    const size_t first = equations->parameters;
    const real kept = 1 / (1 + belief->stale * mean_diagonal(belief->information, 0, belief->size));
    const real offered = mean_diagonal(equations->normal, first, equations->rows);
    const real weight = terms.trust * offered > terms.most_information
                            ? terms.most_information / offered
                            : terms.trust;
    const real *score = equation_row(equations, equations->rows) + first;
    real *entry = belief->information;
    for (size_t i = 0; i < belief->size; i++) {
        const real *row = equation_row(equations, first + i) + first;
        for (size_t j = 0; j <= i; j++, entry++) {
            *entry = kept * *entry + weight * row[j];
        }
        belief->pull[i] = kept * belief->pull[i] + weight * score[i];
    }
}

/* Antennas that share an error: a chain's, or each alone where it has no chain of its own. */
static bool are_grouped(const hscm_equations *equations, size_t a, size_t b) {
    return a == b || (equations->apart && equations->chain_of[a] == equations->chain_of[b]);
}

/* Writes the size of each antenna's group in `spare`, and the group's mean error in `step`. Whole
 * turns are taken off a group's phase. */
static void average_groups(const hscm_belief *belief, const hscm_equations *equations,
                           size_t part) {
    const size_t antennas = belief->size / PARTS;
    for (size_t a = 0; a < antennas; a++) {
        real sum = 0;
        real count = 0;
        for (size_t b = 0; b < antennas; b++) {
            sum += are_grouped(equations, a, b) ? belief->errors[PARTS * b + part] : 0;
            count += are_grouped(equations, a, b) ? 1 : 0;
        }
        equations->step[a] = sum / count;
        equations->spare[a] = count;
    }
    for (size_t a = 0; a < antennas && part == PHASE; a++) {
        const real wrapped = wrap_into(equations->step[a], 2 * REAL_PI);
        belief->errors[PARTS * a + part] += wrapped - equations->step[a];
        equations->step[a] = wrapped;
    }
}

/* Adds the prior to a triangle and its score. It has one variance for an antenna's own error and
 * one for its group's, both estimated from the errors found so far. So a good array gets a tight
 * prior, which also keeps its phases from tilting. */
static void add_prior(const hscm_belief *belief, const hscm_equations *equations, size_t part,
                      real unseen) {
    const size_t antennas = belief->size / PARTS;
    const real *means = equations->step;
    const real *counts = equations->spare;
    real *score = equation_row(equations, belief->size);
    average_groups(belief, equations, part);
    real own = LEAST_VARIANCE + unseen * USUAL_VARIANCE;
    real shared = unseen * (part == PHASE ? CHAIN_VARIANCE : USUAL_VARIANCE);
    for (size_t a = 0; a < antennas; a++) {
        const real rest = belief->errors[PARTS * a + part] - means[a];
        own += rest * rest / (real)antennas;
        shared += means[a] * means[a] / (real)antennas;
    }
    for (size_t a = 0; a < antennas; a++) {
        const real of_mean = 1 / (own + counts[a] * shared);
        real *row = equation_row(equations, PARTS * a + part);
        for (size_t b = 0; b <= a; b++) {
            row[PARTS * b + part] +=
                are_grouped(equations, a, b) ? (of_mean - 1 / own) / counts[a] : 0;
        }
        row[PARTS * a + part] += 1 / own;
        score[PARTS * a + part] -=
            (belief->errors[PARTS * a + part] - means[a]) / own + means[a] * of_mean;
    }
}

/* Writes the equations of the data and the prior together. */
static void write_posterior(const hscm_belief *belief, const hscm_equations *equations,
                            real unseen) {
    const size_t size = belief->size;
    real *score = equation_row(equations, size);
    const real damping = GAIN_DAMPING * mean_diagonal(belief->information, 0, size);
    memcpy(equations->normal, belief->information, TRIANGLE(size) * sizeof(real));
    memcpy(score, belief->pull, size * sizeof(real));
    for (size_t i = 0; i < size; i++) {
        equation_row(equations, i)[i] += damping;
    }
    add_prior(belief, equations, AMPLITUDE, unseen);
    add_prior(belief, equations, PHASE, unseen);
}

/* Leaves the step in the equations. */
static bool solve(const hscm_belief *belief, const hscm_equations *equations, real unseen) {
    const size_t size = belief->size;
    const real *score = equation_row(equations, size);
    write_posterior(belief, equations, unseen);
    if (!hscm_eliminate(equations->normal, size + 1, size)) {
        return false;
    }
    memcpy(equations->step, score, size * sizeof(real));
    hscm_solve_backward(equations->normal, size, equations->step);
    return true;
}

static real largest_of(const real *values, size_t count) {
    real largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = MATH(fabs)(values[i]) <= REAL_MAX ? real_max(MATH(fabs)(values[i]), largest)
                                                    : REAL_INFINITY;
    }
    return largest;
}

/* The information was linearised about the old errors, so a step counts as drift in proportion to
 * its square. Where the sweep had a clear misfit, the step is no noise, and counts in full.
 */
static void move_errors(hscm_belief *belief, real *step, real unseen) {
    const real length = 1 / real_max(largest_of(step, belief->size) / LARGEST_STEP, 1);
    const real *entry = belief->information;
    real square = 0;
    for (size_t i = 0; i < belief->size; i++) {
        const real limit = i % PARTS == AMPLITUDE ? LARGEST_ERROR : REAL_MAX;
        step[i] =
            real_clamp(length * step[i], -limit - belief->errors[i], limit - belief->errors[i]);
        belief->errors[i] += step[i];
        square += step[i] * step[i] / (real)belief->size;
        for (size_t j = 0; j < i; j++, entry++) {
            belief->pull[i] -= *entry * step[j];
            belief->pull[j] -= *entry * step[i];
        }
        belief->pull[i] -= *entry++ * step[i];
    }
    belief->stale = real_max(STALE_STEPS, unseen) * square;
}

void hscm_update_belief(hscm_belief *belief, hscm_equations *equations, lesson_terms terms) {
    hscm_add_scene_priors(equations);
    if (!hscm_eliminate(equations->normal, equations->rows + 1, equations->parameters) ||
        !(largest_of(equations->normal, TRIANGLE(equations->rows + 1)) <= REAL_MAX)) {
        return;
    }
    add_lesson(belief, equations, terms);
    if (solve(belief, equations, terms.unseen) &&
        largest_of(equations->step, belief->size) <= REAL_MAX) {
        move_errors(belief, equations->step, terms.unseen);
    } else {
        belief->stale = 1; /* rounding has spoilt the information, so it is all but forgotten */
    }
}

/* Removes the uncertainty along the vector in `step`, by adding a large information there. */
static void pin(const hscm_belief *belief, const hscm_equations *equations) {
    const real *vector = equations->step;
    real square = REAL_MIN;
    for (size_t i = 0; i < belief->size; i++) {
        square += vector[i] * vector[i];
    }
    const real weight = mean_diagonal(belief->information, 0, belief->size) + 1 / LEAST_VARIANCE;
    for (size_t i = 0; i < belief->size; i++) {
        for (size_t j = 0; j <= i; j++) {
            equation_row(equations, i)[j] += weight * (vector[i] * vector[j] / square);
        }
    }
}

real hscm_largest_variance(const hscm_belief *belief, const hscm_equations *equations,
                           const hscm_geometry *geometry, const hscm_arrival *slopes) {
    const size_t size = belief->size;
    const size_t of_port = PARTS * geometry->antennas;
    write_posterior(belief, equations, 1);
    for (size_t factor = 0; factor * geometry->antennas < size; factor++) {
        for (size_t i = 0; i < size; i++) {
            equations->step[i] = i / of_port * PARTS + i % PARTS == factor ? 1 : 0;
        }
        pin(belief, equations);
    }
    for (size_t axis = 0; axis < geometry->axes; axis++) {
        for (size_t i = 0; i < size; i++) {
            equations->step[i] = i % PARTS == PHASE ? slopes[i % of_port / PARTS].slopes[axis] : 0;
        }
        pin(belief, equations);
    }
    if (!hscm_eliminate(equations->normal, size, size)) {
        return REAL_INFINITY;
    }
    real largest = 0;
    for (size_t i = 0; i < size; i += PARTS) {
        largest =
            real_max(hscm_inverse_diagonal(equations->normal, size, i, equations->step) +
                         hscm_inverse_diagonal(equations->normal, size, i + 1, equations->step),
                     largest);
    }
    return largest;
}
