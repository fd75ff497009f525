#include "equations.h"
#include "tuning.h"

#define TAKE(buffer, count) ((buffer) = hscm_arena_take(memory, count, sizeof *(buffer)))

void hscm_lay_out_equations(hscm_equations *equations, hscm_arena *memory, const hscm_plan *plan,
                            size_t unknowns, size_t capacity) {
    const size_t rows = HSCM_ROWS_(unknowns, plan->chains, capacity);
    const size_t signals = HSCM_ROOM_(capacity);
    const size_t chains = plan->chains;
    TAKE(equations->normal, TRIANGLE(rows));
    TAKE(equations->step, rows);
    TAKE(equations->spare, rows);
    TAKE(equations->swung, (signals + 1) * rows);
    TAKE(equations->wavefronts, signals * plan->antennas);
    TAKE(equations->arrivals, signals * unknowns);
    TAKE(equations->overlaps, signals * unknowns);
    TAKE(equations->mixtures, signals * unknowns);
    TAKE(equations->whitened, signals * chains);
    TAKE(equations->filters, signals * chains);
    TAKE(equations->taps, unknowns * chains);
    TAKE(equations->whitener, chains * chains);
    TAKE(equations->inverse, chains * chains);
    TAKE(equations->vectors, 2 * chains);
    TAKE(equations->table, 2 * (size_t)plan->antennas);
    TAKE(equations->chain_of, plan->antennas);
}

void hscm_start_table(hscm_equations *equations, const float *gains, size_t antennas) {
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        set_table_gain(equations->table, antenna, table_gain(gains, antenna));
    }
}

/* The antenna that a chain's weight belongs to. */
static size_t antenna_at(const hscm_network *network, size_t chain, size_t weight) {
    const hscm_patch patch = patch_of_chain(network, chain);
    return patch.first + weight / patch.columns * patch.stride + weight % patch.columns;
}

static bool is_wired(const hscm_network *network, size_t port, size_t chain, size_t weight) {
    bool wired = !network->shared;
    for (size_t beam = 0; beam < network->planned && !wired; beam++) {
        const size_t row = (beam * network->ports + port) * network->chains + chain;
        wired = cx_norm(table_gain(network->table, row * network->reach + weight)) > 0;
    }
    return wired;
}

bool hscm_wire_equations(hscm_equations *equations, const hscm_network *network, bool tied) {
    const size_t antennas = network->geometry->antennas;
    equations->tied = tied;
    equations->unknowns = tied ? network->chains : antennas;
    equations->apart = true;
    for (size_t port = 0; port < network->ports; port++) {
        uint32_t *chain_of = equations->chain_of + port * antennas;
        memset(chain_of, 0, antennas * sizeof *chain_of);
        for (size_t chain = 0; chain < network->chains; chain++) {
            for (size_t weight = 0; weight < network->reach; weight++) {
                if (is_wired(network, port, chain, weight)) {
                    uint32_t *own = &chain_of[antenna_at(network, chain, weight)];
                    equations->apart &= *own == 0;
                    *own = (uint32_t)chain + 1;
                }
            }
        }
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            chain_of[antenna] += (uint32_t)(port * network->chains) - (chain_of[antenna] > 0);
        }
    }
    return equations->apart;
}

void hscm_leave_gains_out(hscm_model *model) {
    for (size_t chain = 0; chain < model->room->ports * model->room->chains; chain++) {
        hscm_unknown *kinds = model->chains[chain].kinds;
        kinds[CHAIN_NOISE].value += 2 * kinds[CHAIN_GAIN].value;
        kinds[CHAIN_GAIN].value = kinds[CHAIN_PHASE].value = 0;
    }
    model->freed = model->room->chains > 1 ? 1U << CHAIN_NOISE : 0;
}

/* ---- One beam ---- */

typedef struct {
    const hscm_equations *equations;
    const hscm_terms *terms;
    const uint32_t *chain_of; /* this port's */
    size_t lane;
    size_t chains;
    size_t signals;
    size_t taps;      /* of each unknown */
    size_t first_row; /* of this port's unknowns */
    real weight;      /* twice the snapshots */
} beam_view;

static size_t taps_of(const hscm_equations *equations) {
    return equations->apart ? 1 : equations->searcher->network.chains;
}

static size_t first_chain(const beam_view *beam, size_t unknown) {
    const hscm_equations *equations = beam->equations;
    return equations->tied    ? unknown
           : equations->apart ? beam->chain_of[unknown] - beam->terms->port * beam->chains
                              : 0;
}

HSCM_INLINE cx dot(const cx *a, const cx *b, size_t count) {
    cx sum = {0, 0};
    for (size_t i = 0; i < count; i++) {
        sum = cx_add(sum, cx_mul(a[i], b[i]));
    }
    return sum;
}

/* a^H b */
HSCM_INLINE cx inner(const cx *a, const cx *b, size_t count) {
    cx sum = {0, 0};
    for (size_t i = 0; i < count; i++) {
        sum = cx_add(sum, cx_mul_conj(b[i], a[i]));
    }
    return sum;
}

/* vector^H w */
HSCM_INLINE cx through_taps(const beam_view *beam, const cx *vector, size_t unknown) {
    return inner(vector + first_chain(beam, unknown), beam->equations->taps + unknown * beam->taps,
                 beam->taps);
}

/* out = T^H vector */
static void apply_adjoint(const beam_view *beam, const cx *vector, cx *out) {
    memset(out, 0, beam->chains * sizeof *out);
    for (size_t a = 0; a < beam->chains; a++) {
        const cx *row = beam->equations->whitener + a * beam->chains;
        for (size_t b = 0; b <= a; b++) {
            out[b] = cx_add(out[b], cx_mul_conj(vector[a], row[b]));
        }
    }
}

/* A slightly spread path counts as a point. A wider one has no wavefront to compare the antennas
 * by, so it stays in the covariance and tells nothing of the gains. */
static void write_wavefronts(const hscm_equations *equations, const hscm_model *model,
                             size_t port) {
    const size_t antennas = model->geometry->antennas;
    hscm_arrival *arrivals = equations->searcher->network.arrivals;
    memset(equations->wavefronts, 0, model->signal_count * antennas * sizeof(cx));
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        const model_path *path = &model->paths[link->path];
        if (hscm_path_width(model, path) > POINT_WIDTH) {
            continue;
        }
        hscm_arrive(model->geometry, path_direction(path), path->curvature.value, arrivals);
        cx *wavefront = equations->wavefronts + link->signal * antennas;
        for (size_t antenna = 0; antenna < antennas; antenna++) {
            wavefront[antenna] = cx_add(
                wavefront[antenna], cx_mul(link_amplitude(link, port), arrivals[antenna].value));
        }
    }
}

static void read_factor(const beam_view *beam) {
    const hscm_equations *equations = beam->equations;
    const size_t chains = beam->chains;
    for (size_t a = 0; a < chains; a++) {
        for (size_t b = 0; b < chains; b++) {
            equations->whitener[a * chains + b] =
                b <= a ? lane_of(&beam->terms->inverse[TRIANGLE(a) + b], beam->lane) : (cx){0, 0};
        }
    }
    for (size_t b = 0; b < chains; b++) { /* row b holds column b of G */
        for (size_t a = 0; a < chains; a++) {
            equations->vectors[a] = equations->whitener[a * chains + b];
        }
        apply_adjoint(beam, equations->vectors, equations->inverse + b * chains);
    }
}

static cx weight_at(const beam_view *beam, size_t chain, size_t weight) {
    const hscm_network *network = beam->terms->network;
    return lane_of(&network->weights[chain * network->reach + weight], beam->lane);
}

static void read_taps(const beam_view *beam) {
    const hscm_equations *equations = beam->equations;
    const hscm_network *network = beam->terms->network;
    for (size_t chain = 0; chain < beam->chains; chain++) {
        if (equations->tied) {
            equations->taps[chain] = (cx){1, 0};
        }
        for (size_t weight = 0; weight < network->reach && !equations->tied; weight++) {
            const size_t antenna = antenna_at(network, chain, weight);
            const size_t tap = chain - first_chain(beam, antenna);
            if (tap < beam->taps) {
                equations->taps[antenna * beam->taps + tap] = weight_at(beam, chain, weight);
            }
        }
    }
}

static void read_signal(const beam_view *beam, size_t signal) {
    const hscm_equations *equations = beam->equations;
    const hscm_network *network = beam->terms->network;
    const cx *wavefront = equations->wavefronts + signal * network->geometry->antennas;
    const real size = MATH(sqrt)(LANE(*swing_of(beam->terms, signal), beam->lane) *
                                 power_of(beam->terms, signal));
    cx *response = equations->vectors;
    for (size_t chain = 0; chain < beam->chains; chain++) {
        cx sum = {0, 0};
        for (size_t weight = 0; weight < network->reach; weight++) {
            sum = cx_add(sum, cx_mul(weight_at(beam, chain, weight),
                                     wavefront[antenna_at(network, chain, weight)]));
        }
        response[chain] = cx_scale(sum, size);
    }
    cx *whitened = equations->whitened + signal * beam->chains;
    cx *filter = equations->filters + signal * beam->chains;
    for (size_t a = 0; a < beam->chains; a++) {
        whitened[a] = dot(equations->whitener + a * beam->chains, response, a + 1);
    }
    apply_adjoint(beam, whitened, filter);
    for (size_t unknown = 0, at = signal; unknown < equations->unknowns;
         unknown++, at += beam->signals) {
        equations->arrivals[at] =
            equations->tied ? response[unknown] : cx_scale(wavefront[unknown], size);
        equations->overlaps[at] = through_taps(beam, filter, unknown);
    }
}

static void mix_signals(const beam_view *beam) {
    const hscm_equations *equations = beam->equations;
    const size_t signals = beam->signals;
    memset(equations->mixtures, 0, equations->unknowns * signals * sizeof(cx));
    for (size_t own = 0; own < signals; own++) {
        for (size_t other = 0; other < signals; other++) {
            const cx product = inner(equations->whitened + own * beam->chains,
                                     equations->whitened + other * beam->chains, beam->chains);
            for (size_t at = 0; at < equations->unknowns * signals; at += signals) {
                equations->mixtures[at + own] =
                    cx_add(equations->mixtures[at + own],
                           cx_mul_conj(product, equations->arrivals[at + other]));
            }
        }
    }
}

/* The Fisher matrix of the unknowns m and n is 2 Re(s_m s_n mirrored + s_m conj(s_n) direct). */
static void add_gain_products(const beam_view *beam) {
    const hscm_equations *equations = beam->equations;
    const size_t signals = beam->signals;
    cx *passed = equations->vectors; /* G w, with the beam's weight */
    for (size_t m = 0; m < equations->unknowns; m++) {
        const cx *columns = equations->inverse + first_chain(beam, m) * beam->chains;
        memset(passed, 0, beam->chains * sizeof *passed);
        for (size_t tap = 0; tap < beam->taps; tap++, columns += beam->chains) {
            const cx factor = cx_scale(equations->taps[m * beam->taps + tap], beam->weight);
            for (size_t chain = 0; chain < beam->chains; chain++) {
                passed[chain] = cx_add(passed[chain], cx_mul(columns[chain], factor));
            }
        }
        const cx *arrival = equations->arrivals + m * signals;
        const cx *overlap = equations->overlaps + m * signals;
        real *of_real = equation_row(equations, beam->first_row + 2 * m) + beam->first_row;
        real *of_imaginary = equation_row(equations, beam->first_row + 2 * m + 1) + beam->first_row;
        for (size_t n = 0; n <= m; n++) {
            const cx there = dot(arrival, equations->overlaps + n * signals, signals);
            const cx back = dot(equations->arrivals + n * signals, overlap, signals);
            const cx mirrored = cx_scale(cx_mul(there, back), beam->weight);
            const cx direct = cx_mul_conj(dot(arrival, equations->mixtures + n * signals, signals),
                                          through_taps(beam, passed, n));
            of_real[2 * n] += direct.re + mirrored.re;
            of_imaginary[2 * n] -= direct.im + mirrored.im;
            of_imaginary[2 * n + 1] += direct.re - mirrored.re;
            if (n < m) {
                of_real[2 * n + 1] += direct.im - mirrored.im;
            }
        }
    }
}

/* out = the band's part of a column, as a matrix, times a vector. */
static void apply_column(const beam_view *beam, const lanes *column, hscm_band band,
                         const cx *vector, cx *out) {
    memset(out, 0, beam->chains * sizeof *out);
    for (size_t a = band.first; a < band.end; a++, column++) {
        for (size_t b = 0; b < a; b++, column += 2) {
            const cx entry = {LANE(column[0], beam->lane), LANE(column[1], beam->lane)};
            out[a] = cx_add(out[a], cx_mul(entry, vector[b]));
            out[b] = cx_add(out[b], cx_mul_conj(vector[a], entry));
        }
        out[a] = cx_add(out[a], cx_scale(vector[a], ROOT_TWO * LANE(*column, beam->lane)));
    }
}

static real *entry_at(const hscm_equations *equations, size_t a, size_t b) {
    return a > b ? equation_row(equations, a) + b : equation_row(equations, b) + a;
}

/* Column 0 is the residual's, whose products go in the score's row. */
static size_t row_of_column(const hscm_equations *equations, size_t column) {
    return column ? equations->searcher->fit.likelihood.owners[column] : equations->rows;
}

/* A swing has the derivative of its signal's power, in one beam. Returns its products with the
 * rows, or NULL if the column is not the power of something unsteady. */
static real *swing_products(const beam_view *beam, size_t column) {
    for (size_t index = 0; index <= beam->signals; index++) {
        const model_signal *signal = signal_or_noise(beam->terms->model, index);
        if (signal->column == column && is_unsteady(signal)) {
            return beam->equations->swung + index * (beam->equations->rows + 1);
        }
    }
    return NULL;
}

HSCM_INLINE void add_product(const beam_view *beam, size_t row, real *swung, size_t other,
                             real product) {
    *entry_at(beam->equations, row, other) += beam->weight * product;
    if (swung) {
        swung[other] += beam->weight * product;
    }
}

/* Adds the products of one of the model's columns with the earlier ones, and with each unknown. */
static void add_column_products(const beam_view *beam, hscm_columns columns, size_t index) {
    const hscm_equations *equations = beam->equations;
    const lanes *column = column_at(columns, index);
    const size_t row = row_of_column(equations, index);
    real *swung = swing_products(beam, index);
    for (size_t other = 0; other <= index; other++) {
        real sum = 0;
        for (size_t i = 0; i < band_length(columns.band); i++) {
            sum += LANE(column[i], beam->lane) * LANE(column_at(columns, other)[i], beam->lane);
        }
        add_product(beam, row, swung, row_of_column(equations, other), sum);
        if (other < index && swing_products(beam, other)) {
            swing_products(beam, other)[row] += beam->weight * sum;
        }
    }
    cx *filter = equations->vectors + beam->chains;
    for (size_t signal = 0; signal < beam->signals; signal++) {
        apply_column(beam, column, columns.band, equations->whitened + signal * beam->chains,
                     equations->vectors);
        apply_adjoint(beam, equations->vectors, filter);
        for (size_t unknown = 0; unknown < equations->unknowns; unknown++) {
            const cx product = cx_mul(equations->arrivals[unknown * beam->signals + signal],
                                      through_taps(beam, filter, unknown));
            add_product(beam, row, swung, beam->first_row + 2 * unknown, product.re);
            add_product(beam, row, swung, beam->first_row + 2 * unknown + 1, -product.im);
        }
    }
}

/* Eliminates this beam's swings from the equations, with their law as a prior. They have been
 * fitted, so their score is 0. */
static void eliminate_swings(const beam_view *beam) {
    const hscm_equations *equations = beam->equations;
    hscm_model *model = beam->terms->model;
    for (size_t index = 0; index <= beam->signals; index++) {
        const model_signal *signal = signal_or_noise(model, index);
        const real *own = swing_products(beam, signal->column);
        if (!own) {
            continue;
        }
        const real swing = LANE(*swing_of(beam->terms, index), beam->lane);
        const real pivot = (1 + SCENE_DAMPING) * own[row_of_column(equations, signal->column)] +
                           signal->law.shape * real_max(swing, 1) / model->quality.trust;
        for (size_t a = 0; a < equations->rows; a++) {
            real *row = equation_row(equations, a);
            const real share = own[a] / pivot;
            for (size_t b = 0; b <= a; b++) {
                row[b] -= share * own[b];
            }
        }
        for (size_t later = index + 1; later <= beam->signals; later++) {
            const size_t column = signal_or_noise(model, later)->column;
            real *other = swing_products(beam, column);
            const real share = own[row_of_column(equations, column)] / pivot;
            for (size_t b = 0; other && b < equations->rows; b++) {
                other[b] -= share * own[b];
            }
        }
    }
}

static void add_beam(const beam_view *beam) {
    const hscm_terms *terms = beam->terms;
    read_factor(beam);
    read_taps(beam);
    for (size_t signal = 0; signal < beam->signals; signal++) {
        read_signal(beam, signal);
    }
    mix_signals(beam);
    add_gain_products(beam);
    memset(beam->equations->swung, 0,
           (beam->signals + 1) * (beam->equations->rows + 1) * sizeof(real));
    hscm_columns columns = {beam->equations->searcher->fit.likelihood.products, {0, 0}};
    while (columns.band.end < beam->chains) {
        columns.band = band_from(terms, columns.band.end);
        hscm_write_columns(terms, columns);
        for (size_t index = 0; index < terms->model->columns; index++) {
            add_column_products(beam, columns, index);
        }
    }
    eliminate_swings(beam);
}

uint64_t hscm_beam_work(const hscm_equations *equations, const hscm_model *model) {
    const hscm_network *network = &equations->searcher->network;
    const uint64_t chains = network->chains;
    const uint64_t signals = model->signal_count;
    const uint64_t unknowns = equations->unknowns;
    const uint64_t taps = taps_of(equations);
    const uint64_t bands = 1 + chains * chains / HSCM_BAND_(chains) - (chains <= 16);
    const uint64_t reading = 3 * chains * chains * chains + 4 * unknowns * taps * chains +
                             signals * (8 * chains * network->reach + 4 * unknowns * signals);
    const uint64_t pairs = TRIANGLE(unknowns) * (12 * signals + 4 * taps + 16);
    const uint64_t columns =
        TRIANGLE(model->columns) * chains * chains +
        model->columns * signals * bands * (6 * chains * chains + unknowns * (4 * taps + 8));
    uint64_t swings = is_unsteady(&model->noise);
    for (size_t signal = 0; signal < signals; signal++) {
        swings += is_unsteady(&model->signals[signal]);
    }
    swings *= TRIANGLE(2 * network->ports * unknowns + model->parameters);
    return network->ports *
           (hscm_model_work(network, model, true) + reading + pairs + columns + swings);
}

static void add_port(hscm_equations *equations, hscm_model *model, size_t port, beam_choice beams) {
    hscm_likelihood *likelihood = &equations->searcher->fit.likelihood;
    hscm_terms *terms = &likelihood->terms;
    beam_view beam = {.equations = equations,
                      .terms = terms,
                      .chain_of = equations->chain_of + port * model->geometry->antennas,
                      .chains = terms->factor.size,
                      .signals = model->signal_count,
                      .taps = taps_of(equations),
                      .first_row = model->parameters + 2 * port * equations->unknowns};
    write_wavefronts(equations, model, port);
    size_t batch = SIZE_MAX;
    for (size_t index = beams.first; index < terms->network->beams; index += beams.stride) {
        if (index / LANES != batch) {
            batch = index / LANES;
            hscm_enter_batch(terms, &likelihood->sweep, port * likelihood->sweep.batches + batch);
            hscm_whiten_terms(terms);
            hscm_invert_factor(&terms->factor, terms->inverse);
        }
        beam.lane = index % LANES;
        beam.weight = 2 * LANE(*terms->batch.snapshots, beam.lane);
        add_beam(&beam);
    }
}

void hscm_write_equations(hscm_equations *equations, hscm_model *model, beam_choice beams) {
    hscm_fit *fit = &equations->searcher->fit;
    equations->parameters = model->parameters;
    equations->rows = model->parameters + 2 * model->room->ports * equations->unknowns;
    memset(equations->normal, 0, TRIANGLE(equations->rows + 1) * sizeof(real));
    hscm_start_pass(&fit->likelihood.terms, model, true);
    for (size_t port = 0; port < model->room->ports; port++) {
        for (size_t i = 0; i < model->parameters; i++) {
            if (fit->parameters[i].ports >> port & 1) {
                fit->likelihood.owners[fit->parameters[i].column] = (model_index)i;
            }
        }
        add_port(equations, model, port, beams);
    }
}

void hscm_add_scene_priors(const hscm_equations *equations) {
    const hscm_parameter *parameters = equations->searcher->fit.parameters;
    real *score = equation_row(equations, equations->rows);
    for (size_t i = 0; i < equations->parameters; i++) {
        real *diagonal = equation_row(equations, i) + i;
        *diagonal += SCENE_DAMPING * *diagonal + parameters[i].prior + LEAST_INFORMATION;
        score[i] -= parameters[i].prior * parameters[i].unknown->value;
    }
}
