/* The gains from one known source: Fisher scoring on one sweep, with a loose prior that only keeps
 * the equations regular. */
#include "equations.h"
#include "tuning.h"

static size_t unknowns_of(const hscm_plan *plan, uint32_t options) {
    return options & HSCM_CHAINS_ONLY ? plan->chains : plan->antennas;
}

size_t hscm_calibrate_size(const hscm_array *array, uint32_t options) {
    const size_t search = hscm_locate_size(array, 1);
    if (search == 0 || (options & ~HSCM_CHAINS_ONLY)) {
        return 0;
    }
    const hscm_plan *plan = &array->plan;
    const uint64_t size = (uint64_t)search + HSCM_EQUATIONS_SIZE_(unknowns_of(plan, options),
                                                                  plan->antennas, plan->chains, 1);
    return size == (size_t)size ? (size_t)size : 0;
}

static size_t unknown_of(const hscm_equations *equations, size_t antenna) {
    return equations->tied ? equations->chain_of[antenna] : antenna;
}

static size_t all_antennas(const hscm_equations *equations) {
    return equations->searcher->network.ports * equations->searcher->geometry.antennas;
}

/* Preparing a sweep scales each chain by the gains in the table. The table is first set to each
 * chain's measured level, so that a faint chain is not taken for dead. The fit then changes the
 * gains without preparing again, so they scale the signal and not the noise. */
static hscm_status prepare(const hscm_equations *equations, const float *means,
                           const uint32_t *snapshots) {
    hscm_searcher *searcher = equations->searcher;
    hscm_sweep *sweep = &searcher->fit.likelihood.sweep;
    HSCM_TRY(hscm_take_sweep(searcher, means, snapshots, NULL, 0, 0));
    const size_t chains = searcher->network.ports * searcher->network.chains;
    for (size_t antenna = 0; antenna < all_antennas(equations) && equations->apart; antenna++) {
        const float *power = means + equations->chain_of[antenna] * (chains + 1);
        real level = 0;
        for (size_t beam = 0; beam < searcher->network.beams; beam++, power += chains * chains) {
            level = real_max((real)*power / sweep->unit, level);
        }
        set_table_gain(equations->table, antenna, (cx){MATH(sqrt)(level), 0});
    }
    HSCM_TRY(hscm_prepare_sweep(sweep));
    hscm_pad_sweep(sweep, MODEL_FLOOR * real_max(sweep->levels[0], sweep->levels[1]));
    return sweep->stored == all_batches(sweep) ? HSCM_OK : HSCM_ERROR_MEMORY;
}

static real total_power(const float *gains, size_t antennas) {
    real total = REAL_MIN;
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        total += cx_norm(table_gain(gains, antenna));
    }
    return total;
}

/* Copies the gains into the table, scaled to the level that the sweep was prepared for. */
static void start_gains(const hscm_equations *equations, const float *gains) {
    const size_t antennas = all_antennas(equations);
    const real scale =
        MATH(sqrt)(total_power(equations->table, antennas) / total_power(gains, antennas));
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        set_table_gain(equations->table, antenna, cx_scale(table_gain(gains, antenna), scale));
    }
}

/* Writes each unknown's share of its port's power in `spare`. */
static void weigh_unknowns(const hscm_equations *equations) {
    const size_t antennas = equations->searcher->geometry.antennas;
    memset(equations->spare, 0, equations->rows * sizeof(real));
    for (size_t first = 0; first < all_antennas(equations); first += antennas) {
        const real total = total_power(equations->table + 2 * first, antennas);
        for (size_t antenna = first; antenna < first + antennas; antenna++) {
            equations->spare[unknown_of(equations, antenna)] +=
                cx_norm(table_gain(equations->table, antenna)) / total;
        }
    }
}

/* Fixes the source's direction, and the factor that a port's gains share, which no sweep shows. */
static void hold_gauges(const hscm_equations *equations, const hscm_model *model) {
    const hscm_parameter *parameters = equations->searcher->fit.parameters;
    for (size_t i = 0; i < equations->parameters; i++) {
        if (parameters[i].unknown == &model->paths[0].along[0] ||
            parameters[i].unknown == &model->paths[0].along[1]) {
            memset(equation_row(equations, i), 0, (i + 1) * sizeof(real));
            for (size_t row = i + 1; row <= equations->rows; row++) {
                equation_row(equations, row)[i] = 0;
            }
        }
    }
    weigh_unknowns(equations);
    const size_t count = 2 * equations->unknowns;
    for (size_t first = equations->parameters; first < equations->rows; first += count) {
        const real *shares = equations->spare + (first - equations->parameters) / 2;
        real trace = 1;
        for (size_t i = first; i < first + count; i++) {
            real *diagonal = equation_row(equations, i) + i;
            trace += *diagonal;
            *diagonal += LEAST_DAMPING * *diagonal + LOOSE_PRIOR;
        }
        for (size_t i = 0; i < count; i++) {
            for (size_t j = i % 2; j <= i; j += 2) {
                equation_row(equations, first + i)[first + j] +=
                    trace * (real)count * shares[i / 2] * shares[j / 2];
            }
        }
    }
}

/* Factors the equations and solves them. Returns the fall in cost that the step promises, or a
 * negative number if there is no step. */
static real plan_round(hscm_equations *equations, hscm_model *model) {
    hscm_lay_out(model, equations->searcher->fit.parameters);
    hscm_write_equations(equations, model, (beam_choice){0, 1});
    hold_gauges(equations, model);
    hscm_add_scene_priors(equations);
    real *score = equation_row(equations, equations->rows);
    const real pearson = score[equations->rows];
    if (!(pearson <= REAL_MAX) ||
        !hscm_eliminate(equations->normal, equations->rows + 1, equations->rows)) {
        return -1;
    }
    real fall = 0;
    for (size_t i = 0; i < equations->rows; i++) {
        equations->step[i] = score[i];
        fall += score[i] * score[i];
    }
    hscm_solve_backward(equations->normal, equations->rows, equations->step);
    model->quality.pearson = pearson;
    model->quality.freedom =
        real_max(equations->searcher->fit.likelihood.sweep.values - (real)equations->rows + 3, 1);
    return fall;
}

static void take_step(const hscm_equations *equations, real length) {
    const hscm_parameter *parameters = equations->searcher->fit.parameters;
    for (size_t i = 0; i < equations->parameters; i++) {
        const real step =
            real_clamp(length * equations->step[i], real_max(parameters[i].least, -LARGEST_DROP),
                       parameters[i].most);
        real *value = &parameters[i].unknown->value;
        *value += parameters[i].relative ? *value * step : step;
    }
    for (size_t antenna = 0; antenna < all_antennas(equations) && equations->unknowns; antenna++) {
        const real *own =
            equations->step + equations->parameters + 2 * unknown_of(equations, antenna);
        const cx step = cx_scale((cx){own[0], own[1]}, length);
        const real excess = real_max(MATH(sqrt)(cx_norm(step)) / LARGEST_STEP, 1);
        const cx gain = table_gain(equations->table, antenna);
        set_table_gain(equations->table, antenna,
                       cx_add(gain, cx_mul(gain, cx_scale(step, 1 / excess))));
    }
}

/* Ends with the equations factored. The step is halved whenever the fall in cost that it promises
 * has not shrunk since the last round. */
static hscm_status fit_rounds(hscm_equations *equations, hscm_model *model, real tolerance) {
    real length = 1;
    real last = REAL_MAX;
    for (int round = 0;; round++) {
        const real fall = plan_round(equations, model);
        if (!(fall >= 0)) {
            return HSCM_ERROR_NOT_FINITE;
        }
        const real misfit = real_max((model->quality.pearson - fall) / model->quality.freedom, 1);
        if (fall < tolerance * misfit || round == MOST_ROUNDS) {
            return HSCM_OK;
        }
        length = fall < last ? real_min(2 * length, 1) : real_max(length / 2, SHORTEST_STEP);
        last = fall;
        take_step(equations, length);
    }
}

/* Fits the source's power and the noise, with the gains held. */
static hscm_status fit_powers(hscm_equations *equations, hscm_model *model) {
    hscm_equations none = *equations;
    none.unknowns = 0;
    return fit_rounds(&none, model, SEARCH_TOLERANCE);
}

/* Entry (a, b) of a beam's correlations, with the source's own phases taken off. */
static cx turned_entry(const hscm_terms *terms, size_t lane, size_t a, size_t b) {
    const clanes *response = response_of(terms, 0);
    return cx_mul(measured_entry(&terms->batch, lane, a, b),
                  cx_mul_conj(lane_of(&response[b], lane), lane_of(&response[a], lane)));
}

/* Starts each chain's phase from its correlations with the earlier chains, so that any phase is
 * found. */
static void align_chains(const hscm_equations *equations, hscm_model *model, size_t port) {
    hscm_likelihood *likelihood = &equations->searcher->fit.likelihood;
    const size_t chains = likelihood->terms.factor.size;
    const size_t antennas = model->geometry->antennas;
    cx *sums = equations->inverse;
    memset(sums, 0, chains * chains * sizeof *sums);
    hscm_start_pass(&likelihood->terms, model, false);
    for (size_t beam = 0; beam < likelihood->terms.network->beams; beam++) {
        if (beam % LANES == 0) {
            hscm_enter_batch(&likelihood->terms, &likelihood->sweep,
                             port * likelihood->sweep.batches + beam / LANES);
        }
        for (size_t a = 0; a < chains; a++) {
            for (size_t b = 0; b < a; b++) {
                sums[a * chains + b] = cx_add(sums[a * chains + b],
                                              turned_entry(&likelihood->terms, beam % LANES, a, b));
            }
        }
    }
    cx *turns = equations->vectors;
    for (size_t a = 0; a < chains; a++) {
        cx sum = {0, 0};
        for (size_t b = 0; b < a; b++) {
            sum = cx_add(sum, cx_mul(sums[a * chains + b], turns[b]));
        }
        turns[a] = cx_phasor(MATH(atan2)(sum.im, sum.re));
    }
    for (size_t antenna = port * antennas; antenna < (port + 1) * antennas; antenna++) {
        set_table_gain(equations->table, antenna,
                       cx_mul(table_gain(equations->table, antenna),
                              turns[equations->chain_of[antenna] - port * chains]));
    }
}

static real largest_variance(const hscm_equations *equations) {
    real largest = 0;
    weigh_unknowns(equations);
    for (size_t row = equations->parameters; row < equations->rows; row += 2) {
        const real variance =
            hscm_inverse_diagonal(equations->normal, equations->rows, row, equations->step) +
            hscm_inverse_diagonal(equations->normal, equations->rows, row + 1, equations->step);
        largest = real_max(variance * equations->spare[(row - equations->parameters) / 2], largest);
    }
    return largest * (real)equations->unknowns;
}

static hscm_status fit_gains(hscm_equations *equations, const hscm_known_source *source) {
    hscm_searcher *searcher = equations->searcher;
    hscm_path path = {.power = 1};
    hscm_start_search(searcher, &(const hscm_scene){.paths = &path, .count = 1, .noise = 1});
    place_path(searcher->best.paths, known_direction(&searcher->geometry, source));
    for (size_t port = 0; port < searcher->network.ports && equations->apart; port++) {
        align_chains(equations, &searcher->best, port);
    }
    HSCM_TRY(fit_powers(equations, &searcher->best));
    hscm_leave_gains_out(&searcher->best);
    return fit_rounds(equations, &searcher->best, TOLERANCE);
}

hscm_status hscm_calibrate(const hscm_array *array, const float *means, const uint32_t *snapshots,
                           const hscm_known_source *source, uint32_t options,
                           hscm_calibration *calibration, void *work, size_t size) {
    if (!array || !means || !snapshots || !source || !calibration || !calibration->gains) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_search(&array->plan, 1));
    HSCM_TRY(options & ~HSCM_CHAINS_ONLY ? HSCM_ERROR_OPTION : HSCM_OK);
    HSCM_TRY(check_known_source(source));
    if (array->gains && !hscm_all_finite(array->gains, 2 * (size_t)array->plan.antennas)) {
        return HSCM_ERROR_WEIGHTS;
    }
    const size_t needed = hscm_calibrate_size(array, options);
    HSCM_TRY(hscm_check_memory(work, size, needed ? needed : SIZE_MAX));

    hscm_equations equations;
    hscm_arena arena = {work, 0};
    hscm_lay_out_equations(&equations, &arena, &array->plan, unknowns_of(&array->plan, options), 1);
    hscm_searcher *searcher = hscm_arena_take(&arena, 0, 1);
    hscm_array calibrated = *array;
    hscm_start_table(&equations, NULL, array->plan.antennas);
    calibrated.gains = equations.table;
    if (array->positions) { /* nothing is scanned, so no array is too large for its sector */
        calibrated.azimuths = calibrated.elevations = (hscm_range){0, 1e-3};
    }
    HSCM_TRY(hscm_open_search(&calibrated, 1, &(const hscm_search){1, HSCM_PLAIN, 0, NULL},
                              searcher, size - arena.used));
    equations.searcher = searcher;
    if (!hscm_wire_equations(&equations, &searcher->network, options & HSCM_CHAINS_ONLY) &&
        equations.tied) {
        return HSCM_ERROR_OPTION;
    }
    HSCM_TRY(prepare(&equations, means, snapshots));
    start_gains(&equations, array->gains);
    HSCM_TRY(fit_gains(&equations, source));

    const real misfit = searcher->best.quality.pearson / searcher->best.quality.freedom;
    calibration->misfit = (double)misfit;
    calibration->std = (double)MATH(sqrt)(largest_variance(&equations) * real_max(misfit, 1));
    searcher->best.quality.pearson = 0; /* so that no misfit is put down to oversampling */
    calibration->residual =
        (double)MATH(sqrt)(hscm_unexplained_share(&searcher->fit.likelihood, &searcher->best));
    const size_t antennas = array->plan.antennas;
    const real scale = MATH(sqrt)((real)antennas / total_power(equations.table, antennas));
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        set_table_gain(calibration->gains, antenna,
                       cx_scale(table_gain(equations.table, antenna), scale));
    }
    return HSCM_OK;
}
