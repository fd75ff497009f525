#include "refit.h"
#include "tuning.h"

static real output_power(const hscm_uplink *link, size_t mode) {
    const cx *output = link->outputs + mode * link->shifters.chains;
    return inner_product(output, output, link->shifters.chains).re;
}

static bool factor_model(const hscm_uplink *link, real white, real weight) {
    const size_t chains = link->shifters.chains;
    hscm_noise_covariance(link, white);
    for (size_t mode = 0; mode < link->modes.count; mode++) {
        hscm_add_dyad(link->covariance, link->outputs + mode * chains, weight, chains);
    }
    return hscm_factor_triangle(link->covariance, link->factor, chains);
}

/* Looks for the filter in which the measured power most exceeds all that the paths could give.
 * `output` is the excess alone, so that a listed signal's own errors do not bring the signal along.
 */
static bool find_newcomer(const hscm_refit *refit, real white, cx *output) {
    const hscm_uplink *link = refit->link;
    const size_t chains = link->shifters.chains;
    if (!factor_model(link, white, GREATEST_RISE)) {
        return false;
    }
    cx *filter = refit->vectors;
    for (size_t chain = 0; chain < chains; chain++) {
        output[chain] = cx_phasor(GOLDEN_ANGLE * (real)(chain * chain % 64));
    }
    real ratio = 0;
    for (size_t i = 0; i < POWER_ITERATIONS; i++) {
        hscm_solve_factored(link->factor, output, filter, chains);
        const real square = inner_product(filter, output, chains).re;
        scale_vector(filter, (cx){1 / MATH(sqrt)(square), 0}, chains);
        hscm_apply_triangle(refit->measured, filter, output, chains);
        ratio = inner_product(filter, output, chains).re;
    }
    if (!(ratio > NEWCOMER_RATIO * (real)chains && ratio <= REAL_MAX)) {
        return false;
    }
    scale_vector(output, (cx){MATH(sqrt)(ratio - 1) / ratio, 0}, chains);
    return true;
}

static void add_newcomers(const hscm_refit *refit) {
    hscm_uplink *link = refit->link;
    hscm_modes *modes = &link->modes;
    const size_t chains = link->shifters.chains;
    real white = modes->noise;
    for (size_t path = 0; path < modes->paths; path++) {
        white += modes->lobes[path].diffuse;
    }
    for (size_t i = 0; i < HSCM_NEWCOMERS_; i++) {
        if (!find_newcomer(refit, white, link->outputs + modes->count * chains)) {
            break;
        }
        const uint32_t mode = (uint32_t)modes->count++;
        const real diffuse = NEWCOMER_ERROR * output_power(link, mode) / (real)chains;
        modes->lobes[modes->paths] = (hscm_lobe){
            .signal = (uint32_t)modes->paths, .first = mode, .end = mode + 1, .diffuse = diffuse};
        modes->paths++;
    }
}

static void free_mode(hscm_refit *refit, size_t mode, uint32_t signal) {
    const size_t chains = refit->link->shifters.chains;
    memcpy(refit->modelled + refit->count * chains, refit->link->outputs + mode * chains,
           chains * sizeof(cx));
    refit->free[refit->count++] = (hscm_free_mode){(uint32_t)mode, signal};
}

/* Each path's mean response, and then as many later modes above the noise as there is room for. */
static void choose_free_modes(hscm_refit *refit, size_t room) {
    const hscm_modes *modes = &refit->link->modes;
    refit->count = 0;
    for (size_t rank = 0; rank < modes->count; rank++) {
        for (size_t path = 0; path < modes->paths && refit->count < room; path++) {
            const hscm_lobe *lobe = &modes->lobes[path];
            const size_t mode = lobe->first + rank;
            if (mode < lobe->end && (rank == 0 || output_power(refit->link, mode) > modes->noise)) {
                free_mode(refit, mode, lobe->signal);
            }
        }
    }
}

static cx *root_of(const hscm_refit *refit, size_t signal) {
    return refit->roots + signal * TRIANGLE(refit->link->shifters.chains);
}

/* A signal may have an echo from anywhere that the sweep missed under the scatter. */
static bool factor_prior(const hscm_refit *refit, size_t signal) {
    const hscm_uplink *link = refit->link;
    const size_t chains = link->shifters.chains;
    const hscm_lobe *const end = link->modes.lobes + link->modes.paths;
    real diffuse = ECHO_SHARE * real_min(link->modes.hidden, link->modes.lobes[signal].power);
    for (const hscm_lobe *lobe = link->modes.lobes; lobe < end; lobe++) {
        diffuse += lobe->signal == signal ? lobe->diffuse : 0;
    }
    hscm_noise_covariance(link, diffuse);
    for (const hscm_lobe *lobe = link->modes.lobes; lobe < end; lobe++) {
        for (size_t mode = lobe->first; mode < lobe->end && lobe->signal == signal; mode++) {
            hscm_add_dyad(link->covariance, link->outputs + mode * chains, 1, chains);
        }
    }
    return hscm_factor_triangle(link->covariance, root_of(refit, signal), chains);
}

static void move_outputs(const hscm_refit *refit, const real *point) {
    const size_t chains = refit->link->shifters.chains;
    for (size_t i = 0; i < refit->count; i++, point += 2 * chains) {
        cx *output = refit->link->outputs + refit->free[i].mode * chains;
        memcpy(output, refit->modelled + i * chains, chains * sizeof *output);
        const cx *row = root_of(refit, refit->free[i].signal);
        const cx *moves = (const cx *)point;
        for (size_t a = 0; a < chains; a++, row += a) {
            output[a] = cx_add(output[a], cx_scale(moves[a], row[a].re));
            for (size_t b = 0; b < a; b++) {
                output[a] = cx_add(output[a], cx_mul(row[b], moves[b]));
            }
        }
    }
}

/* With the model's covariance C factored and the measured P: returns log det C + tr(C^-1 P), and
 * writes its derivative by C, which is C^-1 - C^-1 P C^-1, in place of the covariance. */
static real compare_covariances(const hscm_refit *refit) {
    const hscm_uplink *link = refit->link;
    const size_t chains = link->shifters.chains;
    cx *inverse = refit->vectors; /* one column at a time */
    cx *product = refit->vectors + chains;
    real cost = 0;
    for (size_t b = 0; b < chains; b++) {
        memset(inverse, 0, chains * sizeof *inverse);
        inverse[b].re = 1;
        hscm_solve_factored(link->factor, inverse, inverse, chains);
        hscm_apply_triangle(refit->measured, inverse, product, chains);
        cost += 2 * MATH(log)(link->factor[TRIANGLE(b) + b].re) + product[b].re;
        hscm_solve_factored(link->factor, product, product, chains);
        for (size_t a = b; a < chains; a++) {
            link->covariance[TRIANGLE(a) + b] = cx_sub(inverse[a], product[a]);
        }
    }
    return cost;
}

static real log_posterior(const void *context, const real *point, real *gradient) {
    const hscm_refit *refit = context;
    const hscm_uplink *link = refit->link;
    const size_t chains = link->shifters.chains;
    move_outputs(refit, point);
    if (!factor_model(link, link->modes.noise, 1)) {
        return -REAL_INFINITY;
    }
    real cost = refit->snapshots * compare_covariances(refit);
    for (size_t i = 0; i < refit->count; i++, point += 2 * chains, gradient += 2 * chains) {
        const cx *output = link->outputs + refit->free[i].mode * chains;
        hscm_apply_triangle(link->covariance, output, refit->vectors, chains);
        const cx *row = root_of(refit, refit->free[i].signal);
        const cx *moves = (const cx *)point;
        cx *slopes = (cx *)gradient;
        for (size_t a = 0; a < chains; a++, row += a) {
            const cx slope = cx_scale(refit->vectors[a], -2 * refit->snapshots);
            cost += cx_norm(moves[a]);
            slopes[a] = cx_add(cx_scale(moves[a], -2), cx_scale(slope, row[a].re));
            for (size_t b = 0; b < a; b++) {
                slopes[b] = cx_add(slopes[b], cx_mul_conj(slope, row[b]));
            }
        }
    }
    return cost <= REAL_MAX ? -cost : -REAL_INFINITY;
}

/* Correlations in float32 tell nothing far below their largest, so both sides get a floor there. */
static bool raise_noise_floor(const hscm_refit *refit) {
    hscm_uplink *link = refit->link;
    const size_t chains = link->shifters.chains;
    real total = 0;
    for (size_t chain = 0; chain < chains; chain++) {
        total += refit->measured[TRIANGLE(chain) + chain].re;
    }
    real modelled = 0;
    for (size_t mode = 0; mode < link->modes.count; mode++) {
        modelled += output_power(link, mode);
    }
    const real floor = MEASURED_FLOOR * real_max(total, modelled);
    link->modes.noise += floor;
    for (size_t chain = 0; chain < chains; chain++) {
        refit->measured[TRIANGLE(chain) + chain].re += floor;
    }
    return hscm_factor_triangle(refit->measured, link->factor, chains);
}

bool hscm_refit_outputs(hscm_refit *refit, uint32_t snapshots) {
    hscm_uplink *link = refit->link;
    const uint64_t chains = link->shifters.chains;
    const size_t room = HSCM_FREE_MODES_(link->modes.paths);
    if (!raise_noise_floor(refit)) {
        return false;
    }
    add_newcomers(refit);
    choose_free_modes(refit, room);
    for (size_t path = 0; path < link->modes.paths; path++) {
        if (link->modes.lobes[path].signal == path && !factor_prior(refit, path)) {
            return false;
        }
    }
    refit->snapshots = 1 / (1 / (real)snapshots + 1 / MOST_SNAPSHOTS);
    hscm_climber *climber = refit->climber;
    climber->hill = log_posterior;
    climber->context = refit;
    climber->count = 2 * link->shifters.chains * refit->count;
    climber->work = chains * chains * (14 * chains + 2 * link->modes.count + 8 * refit->count);
    climber->first_move = FIRST_REFIT_MOVE;
    climber->widest_move = WIDEST_REFIT_MOVE;
    climber->least_gain = LEAST_REFIT_GAIN;
    const bool fitted = hscm_climb(climber, REFIT_STEPS) > -REAL_INFINITY;
    move_outputs(refit, climber->point);
    hscm_list_modes(link, fitted);
    return true;
}
