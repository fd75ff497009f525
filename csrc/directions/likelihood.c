/* The cost of a model, its derivatives, and the scan for one more source. */
#include "likelihood.h"

#include <string.h>

#define DEAD_RATIO 0.01

/* out = a b^H, for `rows` rows of a and a square b. */
static void times_adjoint(const cx *a, const cx *b, size_t rows, size_t size, cx *restrict out) {
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < size; j++) {
            out[i * size + j] = cx_dot(a + i * size, b + j * size, size);
        }
    }
}

/* Replaces the lower triangle of a Hermitian matrix with its Cholesky factor. */
static bool factorise(cx *matrix, size_t size) {
    for (size_t i = 0; i < size; i++) {
        cx *row = matrix + i * size;
        for (size_t j = 0; j < i; j++) {
            const cx *other = matrix + j * size;
            row[j] = cx_scale(cx_sub(row[j], cx_dot(row, other, j)), 1 / other[j].re);
        }
        const double pivot = row[i].re - cx_dot(row, row, i).re;
        if (!(pivot > 0)) {
            return false;
        }
        row[i] = (cx){sqrt(pivot), 0};
    }
    return true;
}

/* Sets the beam's weights and gains, and writes its scaled correlations, with loading. */
static void load_beam(const hscm_likelihood *fit, size_t beam, cx *measured) {
    const float *table = fit->receiver->weights;
    const float *gains = fit->receiver->gains;
    const size_t chains = fit->chains;
    cx *w = fit->weights;
    if (!table) {
        hscm_steering(HSCM_PI * (2 * (double)beam / (double)fit->beams - 1), fit->antennas, w);
    }
    for (size_t m = 0; table && m < fit->antennas; m++) {
        const float *weight = table + 2 * (beam * fit->antennas + m);
        w[m] = (cx){(double)weight[0], (double)weight[1]};
    }
    for (size_t m = 0; gains && m < fit->antennas; m++) {
        w[m] = cx_mul_conj(w[m], (cx){(double)gains[2 * m], (double)gains[2 * m + 1]});
    }
    const float *means = fit->means + beam * chains * chains;
    for (size_t a = 0; a < chains; a++, w += fit->subarray) {
        const double norm = cx_dot(w, w, fit->subarray).re;
        fit->gain[a] = norm > 0 ? fit->alive[a] / sqrt(norm) : 0;
        for (size_t s = 0; s < fit->subarray; s++) {
            w[s] = cx_scale(w[s], fit->gain[a]);
        }
        const double scale = fit->gain[a] / fit->unit;
        for (size_t b = 0; b <= a; b++) {
            const cx mean = {(double)means[a * chains + b],
                             a == b ? 0 : (double)means[b * chains + a]};
            measured[a * chains + b] = cx_scale(mean, scale * fit->gain[b]);
            measured[b * chains + a] = cx_conj(measured[a * chains + b]);
        }
        measured[a * chains + a].re += fit->loading;
    }
}

/* All subarrays face the same sources, so over a sweep a live chain has about the others' power. */
static hscm_status find_dead_chains(hscm_likelihood *fit) {
    cx *totals = fit->spare[1]; /* (power, beams) */
    memset(totals, 0, fit->chains * sizeof *totals);
    for (size_t beam = 0; beam < fit->beams; beam++) {
        if (fit->snapshots[beam] == 0) {
            return HSCM_ERROR_EMPTY_BEAM;
        }
        load_beam(fit, beam, fit->spare[0]);
        for (size_t n = 0; n < fit->chains; n++) {
            const cx power = {fit->spare[0][n * (fit->chains + 1)].re, fit->gain[n] > 0};
            if (power.re < 0) {
                return HSCM_ERROR_NOT_COVARIANCE;
            }
            totals[n] = cx_add(totals[n], power);
        }
    }
    double strongest = -1;
    for (size_t n = 0; n < fit->chains; n++) {
        strongest = totals[n].im > 0 ? fmax(strongest, totals[n].re / totals[n].im) : strongest;
    }
    for (size_t n = 0; n < fit->chains; n++) {
        const bool dead = totals[n].re < DEAD_RATIO * strongest * totals[n].im;
        fit->alive[n] = dead ? 0 : 1;
        fit->dead_chain |= dead;
    }
    return strongest < 0 ? HSCM_ERROR_WEIGHTS : strongest == 0 ? HSCM_ERROR_NO_POWER : HSCM_OK;
}

static void measure_sweep(hscm_likelihood *fit) {
    double loudest = 0;
    double outputs = 0;
    for (size_t beam = 0; beam < fit->beams; beam++) {
        load_beam(fit, beam, fit->spare[0]);
        double power = 0;
        double live = 0;
        for (size_t n = 0; n < fit->chains; n++) {
            power += fit->spare[0][n * (fit->chains + 1)].re;
            live += fit->gain[n] > 0;
        }
        loudest = fmax(loudest, power);
        outputs += live;
        fit->level += power;
        fit->measured += live * live;
        fit->scatter += 2 * live * live * (1 + 3 * live / fit->snapshots[beam]);
    }
    fit->unit = loudest;
    fit->level /= outputs * loudest;
    fit->scatter = sqrt(fit->scatter);
}

/* Rounding can leave a matrix of low rank indefinite. The loading is set well above that. */
static hscm_status choose_loading(hscm_likelihood *fit) {
    fit->loading = 2e-10;
    for (size_t beam = 0; beam < fit->beams;) {
        load_beam(fit, beam, fit->spare[0]);
        if (factorise(fit->spare[0], fit->chains)) {
            beam++;
        } else if (fit->loading < 1e-3) {
            fit->loading *= 4;
        } else {
            return HSCM_ERROR_NOT_COVARIANCE;
        }
    }
    fit->loading *= 50;
    fit->level += fit->loading;
    return HSCM_OK;
}

hscm_status hscm_likelihood_init(hscm_likelihood *fit, const hscm_receiver *receiver,
                                 const float *means, const uint32_t *snapshots, size_t sources,
                                 double **work) {
    const size_t antennas = receiver->plan.antennas;
    const size_t chains = receiver->plan.chains;
    const size_t beams = receiver->plan.beams;
    const size_t parameters = 2 * sources + 1;
    if (!hscm_all_finite(means, HSCM_VALUES(chains, beams))) {
        return HSCM_ERROR_NOT_FINITE;
    }
    if ((receiver->weights && !hscm_all_finite(receiver->weights, 2 * beams * antennas)) ||
        (receiver->gains && !hscm_all_finite(receiver->gains, 2 * antennas))) {
        return HSCM_ERROR_WEIGHTS;
    }
    *fit = (hscm_likelihood){.receiver = receiver,
                             .means = means,
                             .snapshots = snapshots,
                             .antennas = antennas,
                             .chains = chains,
                             .subarray = antennas / chains,
                             .beams = beams,
                             .unit = 1};
    fit->score = hscm_take(work, parameters);
    fit->fisher = hscm_take(work, parameters * parameters);
    fit->step = hscm_take(work, parameters);
    fit->scales = hscm_take(work, parameters);
    fit->trial = hscm_take(work, parameters);
    fit->alive = hscm_take(work, chains);
    fit->gain = hscm_take(work, chains);
    fit->weights = hscm_take(work, 2 * antennas);
    fit->ramped = hscm_take(work, 2 * antennas);
    fit->steering = hscm_take(work, 2 * sources * antennas);
    fit->responses = hscm_take(work, 4 * sources * chains);
    fit->whitened = hscm_take(work, 4 * sources * chains);
    fit->whitener = hscm_take(work, 2 * chains * chains);
    fit->residual = hscm_take(work, 2 * chains * chains);
    for (size_t i = 0; i < 3; i++) {
        fit->spare[i] = hscm_take(work, 2 * chains * chains);
    }
    fit->scan = hscm_take(work, 32 * antennas + 4 * chains);
    for (size_t n = 0; n < chains; n++) {
        fit->alive[n] = 1;
    }
    HSCM_TRY(find_dead_chains(fit));
    measure_sweep(fit);
    return choose_loading(fit);
}

static void set_steering(const hscm_likelihood *fit, const hscm_model *model) {
    for (size_t l = 0; l < model->count; l++) {
        hscm_steering(model->values[2 * l], fit->antennas, fit->steering + l * fit->antennas);
    }
}

/* Sets the responses, and writes the lower triangle of C. */
static void respond(const hscm_likelihood *fit, const hscm_model *model, cx *covariance) {
    const size_t chains = fit->chains;
    const size_t subarray = fit->subarray;
    memset(covariance, 0, chains * chains * sizeof *covariance);
    for (size_t n = 0; n < chains; n++) {
        covariance[n * (chains + 1)].re = fit->gain[n] > 0 ? model->values[2 * model->count] : 1;
    }
    double index = 0;
    for (size_t m = 0; m < fit->antennas; m++, index++) {
        fit->ramped[m] = cx_scale(fit->weights[m], index);
    }
    for (size_t l = 0; l < model->count; l++) {
        const double power = model->values[2 * l + 1];
        cx *slope = fit->responses + 2 * l * chains;
        cx *b = slope + chains;
        for (size_t n = 0; n < chains; n++) {
            const cx *steering = fit->steering + l * fit->antennas + n * subarray;
            const cx ramp = cx_dot(fit->ramped + n * subarray, steering, subarray);
            slope[n] = (cx){power * ramp.im, -power * ramp.re};
            b[n] = cx_dot(fit->weights + n * subarray, steering, subarray);
            const cx scaled = cx_scale(b[n], power);
            for (size_t k = 0; k <= n; k++) {
                cx *entry = covariance + n * chains + k;
                *entry = cx_add(*entry, cx_mul_conj(b[k], scaled));
            }
        }
    }
}

/* Sets the whitener and the residual. Returns the cost of a snapshot, infinite if C is singular. */
static double whiten_beam(const hscm_likelihood *fit, const hscm_model *model, size_t beam) {
    const size_t chains = fit->chains;
    cx *measured = fit->spare[0];
    cx *factor = fit->spare[1];
    load_beam(fit, beam, measured);
    respond(fit, model, factor);
    if (!factorise(factor, chains)) {
        return HUGE_VAL;
    }
    memset(fit->whitener, 0, chains * chains * sizeof(cx));
    for (size_t i = 0; i < chains; i++) {
        cx *row = fit->whitener + i * chains;
        row[i].re = fit->gain[i] > 0 ? 1 / factor[i * (chains + 1)].re : 0;
        for (size_t k = 0; k < i; k++) {
            const cx part = cx_scale(factor[i * chains + k], row[i].re);
            for (size_t j = 0; j <= k; j++) {
                row[j] = cx_sub(row[j], cx_mul(part, fit->whitener[k * chains + j]));
            }
        }
    }
    times_adjoint(fit->whitener, measured, chains, chains, fit->spare[2]);
    times_adjoint(fit->spare[2], fit->whitener, chains, chains, fit->residual);
    double cost = 0;
    for (size_t i = 0; i < chains * chains; i += chains + 1) {
        fit->residual[i].re -= fit->whitener[i].re > 0;
        cost += 2 * log(factor[i].re) + fit->residual[i].re;
    }
    return cost;
}

/* Adds weight * tr(matrix dC) for each parameter, with the matrix and dC whitened. */
static void add_traces(const hscm_likelihood *fit, size_t sources, const cx *matrix,
                       const cx *noise, double weight, double *sums) {
    const size_t chains = fit->chains;
    for (size_t l = 0; l < sources; l++) {
        const cx *slope = fit->whitened + 2 * l * chains;
        times_adjoint(slope + chains, matrix, 1, chains, fit->spare[1]);
        sums[2 * l] += 2 * weight * cx_dot(fit->spare[1], slope, chains).re;
        sums[2 * l + 1] += weight * cx_dot(fit->spare[1], slope + chains, chains).re;
    }
    sums[2 * sources] += weight * cx_dot(matrix, noise, chains * chains).re;
}

static void add_derivatives(const hscm_likelihood *fit, size_t sources, double weight) {
    const size_t chains = fit->chains;
    const size_t size = 2 * sources + 1;
    cx *noise = fit->spare[0];
    times_adjoint(fit->whitener, fit->whitener, chains, chains, noise);
    times_adjoint(fit->responses, fit->whitener, 2 * sources, chains, fit->whitened);
    add_traces(fit, sources, fit->residual, noise, weight, fit->score);
    add_traces(fit, sources, noise, noise, weight, fit->fisher + (size - 1) * size);
    for (size_t i = 0; i < 2 * sources; i += 2) {
        const cx *first = fit->whitened + i * chains;
        for (size_t j = 0; j <= i; j += 2) {
            const cx *second = fit->whitened + j * chains;
            const cx dd = cx_dot(first, second, chains);
            const cx db = cx_dot(first, second + chains, chains);
            const cx bd = cx_dot(first + chains, second, chains);
            const cx bb = cx_dot(first + chains, second + chains, chains);
            double *block = fit->fisher + i * size + j;
            block[0] += 2 * weight * (cx_mul_conj(bd, db).re + cx_mul_conj(bb, dd).re);
            block[1] += 2 * weight * cx_mul_conj(bb, db).re;
            block[size] += 2 * weight * cx_mul_conj(bb, bd).re;
            block[size + 1] += weight * cx_norm(bb);
        }
    }
}

void hscm_evaluate(const hscm_likelihood *fit, hscm_model *model) {
    const size_t size = hscm_parameters(model);
    double deviance = 0;
    memset(fit->score, 0, size * sizeof(double));
    memset(fit->fisher, 0, size * size * sizeof(double));
    set_steering(fit, model);
    model->cost = 0;
    for (size_t beam = 0; beam < fit->beams; beam++) {
        const double weight = fit->snapshots[beam];
        model->cost += weight * whiten_beam(fit, model, beam);
        if (!(model->cost < HUGE_VAL)) {
            model->cost = model->misfit = HUGE_VAL;
            return;
        }
        deviance += weight * cx_dot(fit->residual, fit->residual, fit->chains * fit->chains).re;
        add_derivatives(fit, model->count, weight);
    }
    model->misfit = deviance / hscm_freedom(fit, model);
}

double hscm_coherence(const hscm_likelihood *fit, const hscm_model *model) {
    const size_t chains = fit->chains;
    const size_t pairs = model->count * (model->count - 1) / 2;
    memset(fit->fisher, 0, 3 * pairs * sizeof(double)); /* a complex score and its variance each */
    set_steering(fit, model);
    for (size_t beam = 0; beam < fit->beams && whiten_beam(fit, model, beam) < HUGE_VAL; beam++) {
        const double weight = fit->snapshots[beam];
        double *sums = fit->fisher;
        times_adjoint(fit->responses, fit->whitener, 2 * model->count, chains, fit->whitened);
        for (size_t l = 1; l < model->count; l++) {
            const cx *a = fit->whitened + (2 * l + 1) * chains;
            const double energy = cx_dot(a, a, chains).re;
            times_adjoint(a, fit->residual, 1, chains, fit->spare[1]);
            for (const cx *b = fit->whitened + chains; b != a; b += 2 * chains, sums += 3) {
                const cx score = cx_dot(fit->spare[1], b, chains);
                sums[0] += weight * score.re;
                sums[1] += weight * score.im;
                sums[2] +=
                    weight * (energy * cx_dot(b, b, chains).re + cx_norm(cx_dot(a, b, chains)));
            }
        }
    }
    double largest = 0;
    for (const double *sums = fit->fisher; sums != fit->fisher + 3 * pairs; sums += 3) {
        if (sums[2] > 0) {
            largest = fmax(largest, 2 * (sums[0] * sums[0] + sums[1] * sums[1]) / sums[2]);
        }
    }
    return largest;
}

/* A subarray's pattern changes slowly with the phase, and the step between subarrays quickly. So
 * the scan holds the patterns fixed over each of `cells` stretches of `chains` points. */
typedef struct {
    size_t cells;
    cx *patterns; /* [chains][cells] */
    cx *sums;     /* [cells * chains]: (score, information) */
    cx *offsets;  /* [chains][2]: b^H E b and b^H C^-1 b, split by the offset between chains */
} scan;

static double scan_phase(const hscm_likelihood *fit, const scan *s, size_t point) {
    const double centred = (double)point - ((double)fit->chains - 1) / 2;
    return 2 * HSCM_PI * centred / (double)(s->cells * fit->chains);
}

static void split_by_offset(const scan *s, size_t chains, size_t cell, const cx *excess,
                            const cx *inverse) {
    for (size_t offset = 0; offset < chains; offset++) {
        cx score = {0, 0};
        cx energy = {0, 0};
        for (size_t b = 0, a = offset; a < chains; a++, b++) {
            const cx pair =
                cx_mul_conj(s->patterns[b * s->cells + cell], s->patterns[a * s->cells + cell]);
            score = cx_add(score, cx_mul(pair, excess[a * chains + b]));
            energy = cx_add(energy, cx_mul(pair, inverse[a * chains + b]));
        }
        s->offsets[2 * offset] = cx_scale(score, offset ? 2 : 1);
        s->offsets[2 * offset + 1] = cx_scale(energy, offset ? 2 : 1);
    }
}

static void scan_beam(const hscm_likelihood *fit, const scan *s, double weight) {
    const size_t chains = fit->chains;
    cx *adjoint = fit->spare[0];
    cx *inverse = fit->spare[1];
    cx *excess = fit->spare[2]; /* E = C^-1 (P - C) C^-1 */
    for (size_t a = 0; a < chains; a++) {
        for (size_t b = 0; b < chains; b++) {
            adjoint[a * chains + b] = cx_conj(fit->whitener[b * chains + a]);
        }
    }
    times_adjoint(adjoint, fit->residual, chains, chains, inverse);
    times_adjoint(inverse, adjoint, chains, chains, excess);
    times_adjoint(adjoint, adjoint, chains, chains, inverse);

    memset(s->patterns, 0, chains * s->cells * sizeof(cx));
    for (size_t m = 0; m < fit->subarray; m++) {
        cx *input = s->patterns + hscm_reverse_bits(m, s->cells);
        for (size_t n = 0; n < chains; n++) {
            input[n * s->cells] = cx_conj(fit->weights[n * fit->subarray + m]);
        }
    }
    hscm_inverse_fft(s->patterns, s->cells, chains);

    const double subarray = (double)fit->subarray;
    const cx turn = hscm_phasor(subarray * (scan_phase(fit, s, 0) - scan_phase(fit, s, 1)));
    cx z = hscm_phasor(-subarray * scan_phase(fit, s, 0));
    cx *sum = s->sums;
    for (size_t cell = 0; cell < s->cells; cell++) {
        split_by_offset(s, chains, cell, excess, inverse);
        for (size_t point = 0; point < chains; point++, sum++, z = cx_mul(z, turn)) {
            cx score = s->offsets[2 * chains - 2];
            cx energy = s->offsets[2 * chains - 1];
            for (size_t offset = chains - 1; offset-- > 0;) {
                score = cx_add(cx_mul(score, z), s->offsets[2 * offset]);
                energy = cx_add(cx_mul(energy, z), s->offsets[2 * offset + 1]);
            }
            *sum = cx_add(*sum, cx_scale((cx){score.re, energy.re * energy.re}, weight));
        }
    }
}

bool hscm_scan(const hscm_likelihood *fit, const hscm_model *model, const double *avoid,
               double *phase, double *power) {
    const size_t cells = hscm_fft_size(4 * fit->subarray);
    const size_t points = cells * fit->chains;
    cx *memory = (cx *)fit->scan;
    const scan s = {cells, memory, memory + points, memory + 2 * points};
    memset(s.sums, 0, points * sizeof(cx));
    set_steering(fit, model);
    for (size_t beam = 0; beam < fit->beams; beam++) {
        if (!(whiten_beam(fit, model, beam) < HUGE_VAL)) {
            return false;
        }
        scan_beam(fit, &s, fit->snapshots[beam]);
    }
    /* Where the beams have a common null, the score is rounding over rounding. */
    double blind = 0;
    for (size_t point = 0; point < points; point++) {
        blind = fmax(blind, 1e-20 * s.sums[point].im);
    }
    double best = 0;
    double highest = 0;
    for (size_t point = 0; point < points; point++) {
        const cx sum = s.sums[point];
        const double here = scan_phase(fit, &s, point);
        const double height = sum.im > blind ? sum.re / sqrt(sum.im) : 0;
        if (height > best && hscm_is_visible(here, fit->receiver->spacing, fit->antennas)) {
            highest = fmax(highest, height);
            if (!avoid || !hscm_in_main_lobe(fit, here, *avoid)) {
                best = height;
                *phase = here;
                *power = sum.re / sum.im;
            }
        }
    }
    return best > 0.7 * highest;
}
