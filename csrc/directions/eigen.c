/* The largest eigenpairs of a covariance, by Lanczos iteration with full reorthogonalisation. */
#include "subspace.h"

#include <string.h>

hscm_lanczos hscm_take_lanczos(hscm_arena *arena, hscm_layout layout, size_t antennas,
                               size_t rank) {
    const size_t steps = HSCM_KRYLOV_STEPS_(antennas, rank);
    hscm_lanczos lanczos = {.product = hscm_take_product(arena, layout, antennas),
                            .most_steps = steps};
    lanczos.basis = hscm_arena_take(arena, steps * lanczos.product.length, sizeof(real));
    lanczos.diagonal = hscm_arena_take(arena, steps, sizeof(real));
    lanczos.beside = hscm_arena_take(arena, steps, sizeof(real));
    lanczos.residual = hscm_arena_take(arena, lanczos.product.length, sizeof(real));
    lanczos.trial_diagonal = hscm_arena_take(arena, steps, sizeof(real));
    lanczos.trial_beside = hscm_arena_take(arena, steps, sizeof(real));
    lanczos.trial_ends = hscm_arena_take(arena, steps, sizeof(real));
    return lanczos;
}

/* Four running sums, which a compiler may keep in one vector. */
static real real_inner(const real *a, const real *b, size_t length) {
    real sums[4] = {0, 0, 0, 0};
    size_t i = 0;
    for (; i + 4 <= length; i += 4) {
        for (size_t lane = 0; lane < 4; lane++) {
            sums[lane] += a[i + lane] * b[i + lane];
        }
    }
    for (; i < length; i++) {
        sums[0] += a[i] * b[i];
    }
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* Takes basis vector k's part out of the residual, and returns that part's real coefficient. */
static real remove_part(const hscm_lanczos *lanczos, size_t k, real *restrict residual) {
    const hscm_product *product = &lanczos->product;
    const real *vector = lanczos->basis + k * product->length;
    if (product->layout == HSCM_LAGS_F32) {
        const real part = real_inner(residual, vector, product->length);
        for (size_t i = 0; i < product->length; i++) {
            residual[i] -= part * vector[i];
        }
        return part;
    }
    cx *rest = (cx *)residual;
    const cx part = cx_inner(rest, (const cx *)vector, product->antennas);
    for (size_t i = 0; i < product->antennas; i++) {
        rest[i] = cx_sub(rest[i], cx_mul(part, ((const cx *)vector)[i]));
    }
    return part.re;
}

/* Takes the first `count` basis vectors out of the residual, and returns the norm of what is left.
 * A second pass is needed only after cancellation. */
static real remove_basis(const hscm_lanczos *lanczos, size_t count, real *residual) {
    const size_t length = lanczos->product.length;
    real after = real_inner(residual, residual, length);
    for (int pass = 0; pass < 2; pass++) {
        const real before = after;
        for (size_t k = 0; k < count; k++) {
            remove_part(lanczos, k, residual);
        }
        after = real_inner(residual, residual, length);
        if (after > before / 2) {
            break;
        }
    }
    return MATH(sqrt)(after);
}

/* Any vector serves that is orthogonal to no eigenvector. This one is pseudo-random, from the
 * linear congruential generator of Numerical Recipes, and differs for each step. */
static void write_start_vector(size_t step, size_t length, real *vector) {
    uint32_t state = 1 + (uint32_t)step * 0x9e3779b9U;
    for (size_t i = 0; i < length; i++) {
        state ^= step ? state >> 15 : 0; /* later vectors must not be linear in the step */
        state = state * 1664525U + 1013904223U;
        vector[i] = (real)(state >> 8) * REAL(0x1p-23) - 1;
    }
}

/* Makes the residual basis vector k, and leaves the next residual in its place. */
static void extend_basis(const hscm_lanczos *lanczos, size_t k) {
    const hscm_product *product = &lanczos->product;
    real *residual = lanczos->residual;
    real norm = k ? lanczos->beside[k - 1] : 0;
    if (norm == 0) {
        write_start_vector(k, product->length, residual);
        norm = remove_basis(lanczos, k, residual);
    }
    real *vector = lanczos->basis + k * product->length;
    const real scale = norm > 0 ? 1 / norm : 0;
    for (size_t i = 0; i < product->length; i++) {
        vector[i] = residual[i] * scale;
    }
    hscm_apply_product(product, vector, residual);
    lanczos->diagonal[k] = remove_part(lanczos, k, residual);
    if (k > 0) {
        remove_part(lanczos, k - 1, residual);
    }
    norm = remove_basis(lanczos, k + 1, residual);
    const bool rounding = norm * norm <= PRODUCT_ROUNDING * PRODUCT_ROUNDING * product->energy;
    lanczos->beside[k] = rounding ? 0 : norm;
}

typedef struct {
    size_t steps;
    bool converged; /* the largest Ritz pairs are eigenpairs */
    bool certain;   /* and no larger eigenvalue can be hiding */
    real sum;       /* of their values */
} ritz_state;

static ritz_state test_ritz_pairs(const hscm_lanczos *lanczos, size_t steps, size_t rank) {
    const hscm_product *product = &lanczos->product;
    real *values = memcpy(lanczos->trial_diagonal, lanczos->diagonal, steps * sizeof(real));
    real *beside = memcpy(lanczos->trial_beside, lanczos->beside, steps * sizeof(real));
    real *ends = memset(lanczos->trial_ends, 0, steps * sizeof(real));
    ends[steps - 1] = 1;
    const real norm = MATH(sqrt)(product->energy);
    const hscm_tridiagonal trial = {values, beside, ends, steps, 1};
    hscm_diagonalise(&trial, REAL_EPSILON * norm, rank + 1);

    ritz_state state = {.steps = steps, .converged = true};
    real other_energy = product->energy;
    for (size_t i = 0; i < rank; i++) {
        const real error = MATH(fabs)(lanczos->beside[steps - 1] * ends[i]);
        const real gap = values[i] - values[rank];
        state.converged &= error <= EIGENVECTOR_TOLERANCE * gap + PRODUCT_ROUNDING * norm;
        state.sum += values[i];
        other_energy -= values[i] * values[i];
    }
    /* The sum and the sum of squares of the other eigenvalues bound the largest of them. */
    const real others = (real)(product->antennas - rank);
    const real mean = (product->trace - state.sum) / others;
    const real spread = MATH(sqrt)(MATH(fabs)(other_energy - others * mean * mean) +
                                   ENERGY_ROUNDING * product->energy);
    state.certain = state.converged && mean + spread < values[rank - 1];
    return state;
}

/* Extends the basis until the largest pairs are certain, or have stood for long enough. */
static ritz_state build_basis(const hscm_lanczos *lanczos, size_t rank) {
    const real least_change = NEW_EIGENVALUE * MATH(sqrt)(lanczos->product.energy);
    ritz_state latest = {0};
    ritz_state settled = {0}; /* the first test that found the present eigenvalues */
    size_t next_check = rank + FIRST_CHECK;
    for (size_t steps = 1; steps < lanczos->most_steps; steps++) {
        extend_basis(lanczos, steps - 1);
        if (steps < next_check) {
            continue;
        }
        next_check += CHECK_GAP + steps / CHECK_GAP_DIVISOR;
        latest = test_ritz_pairs(lanczos, steps, rank);
        if (!latest.converged) {
            continue;
        }
        if (!settled.converged || MATH(fabs)(latest.sum - settled.sum) > least_change) {
            settled = latest;
        }
        if (latest.certain || steps >= 2 * settled.steps + REPEAT_MARGIN) {
            return latest;
        }
    }
    extend_basis(lanczos, lanczos->most_steps - 1);
    latest.steps = lanczos->most_steps;
    latest.converged |= latest.steps == lanczos->product.antennas; /* the basis is complete */
    return latest;
}

hscm_status hscm_find_signal_space(const void *values, hscm_lanczos *lanczos,
                                   hscm_signal_space *space) {
    hscm_product *product = &lanczos->product;
    HSCM_TRY(hscm_load_product(product, values));
    const ritz_state state = build_basis(lanczos, space->rank);
    const hscm_tridiagonal pairs = {lanczos->diagonal, lanczos->beside, lanczos->basis, state.steps,
                                    product->length};
    hscm_diagonalise(&pairs, REAL_EPSILON * MATH(sqrt)(product->energy), space->rank);

    real rest = product->trace;
    for (size_t i = 0; i < space->rank; i++) {
        hscm_unfold_vector(product, pairs.rows + i * pairs.length,
                           space->vectors + i * space->antennas);
        space->values[i] = pairs.diagonal[i];
        rest -= pairs.diagonal[i];
    }
    space->noise = rest / (real)(space->antennas - space->rank);
    space->unit = 1 / product->scale;
    space->converged = state.converged;
    const real share = product->layout == HSCM_MATRIX_F64 ? LEVEL_DOUBLE_INPUT : LEVEL_FLOAT_INPUT;
    const real level = share * pairs.diagonal[0];
    while (space->rank > 0 && space->values[space->rank - 1] - space->noise <= level) {
        space->rank--;
    }
    return HSCM_OK;
}
