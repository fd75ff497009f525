#include "terms.h"

static size_t vectors_of(const hscm_terms *terms, const model_path *path) {
    return terms->vectors == 1 ? 1 : 1 + terms->model->geometry->axes + path->curved;
}

void hscm_start_pass(hscm_terms *terms, hscm_model *model, bool derivatives) {
    terms->model = model;
    terms->vectors = derivatives ? RESPONSE_VECTORS : 1;
    for (size_t index = 0; index < model->path_count; index++) {
        const model_path *path = &model->paths[index];
        terms->waves[index] =
            hscm_wave_of(terms->network, path_direction(path), path->curvature.value, path->curved);
    }
}

void hscm_mix_responses(const hscm_terms *terms);
LANE_KERNEL(hscm_mix_responses, (const hscm_terms *terms), (terms)) {
    const hscm_model *model = terms->model;
    const size_t chains = terms->factor.size;
    memset(terms->mixtures, 0, model->signal_count * chains * sizeof(clanes));
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        const clanes amplitude = cl_of(link_amplitude(link));
        const clanes *response = response_of(terms, link->path);
        clanes *mixture = terms->mixtures + link->signal * chains;
        for (size_t chain = 0; chain < chains && model->signals[link->signal].links > 1; chain++) {
            mixture[chain] = cl_add_mul(mixture[chain], amplitude, response[chain]);
        }
    }
}

void hscm_enter_block(hscm_terms *terms, const hscm_sweep *sweep, size_t index) {
    const hscm_model *model = terms->model;
    terms->block = hscm_prepared_block(sweep, index);
    if (!terms->network->closed_form ||
        (model->effects & (HSCM_NEAR_FIELD | HSCM_UNEQUAL_ANTENNAS))) {
        hscm_load_weights(terms->network, index, &terms->block.setting);
    }
    for (size_t antenna = 0; antenna < freed_antennas(model); antenna++) {
        hscm_reweight(terms->network, &terms->block.setting, antenna,
                      MATH(exp)(model->antenna_gains[antenna].value));
    }
    for (size_t path = 0; path < model->path_count; path++) {
        if (!path_is_spread(&model->paths[path])) {
            hscm_respond(terms->network, &terms->block.setting, &terms->waves[path],
                         vectors_of(terms, &model->paths[path]), response_of(terms, path));
        }
    }
    if (model->link_count > model->signal_count) {
        hscm_mix_responses(terms);
    }
    for (size_t signal = 0; signal <= model->signal_count; signal++) {
        terms->swings[signal] = lanes_of(1);
    }
}

/* ---- Spread paths ---- */

typedef struct {
    real weight;
    real offsets[AXES]; /* from the centre, in coordinates */
} spread_ray;

static size_t ray_count(const model_path *path) {
    return path->combs[0].rays * path->combs[1].rays;
}

/* Writes its response in `terms->ray`. */
static spread_ray respond_to_ray(const hscm_terms *terms, const model_path *path, size_t index,
                                 size_t vectors) {
    spread_ray ray = {1, {0, 0}};
    hscm_direction direction = path_direction(path);
    for (size_t axis = 0; axis < AXES; index /= path->combs[axis++].rays) {
        const model_comb *comb = &path->combs[axis];
        const real place = (real)(index % comb->rays) - (real)(comb->rays - 1) / 2;
        ray.weight *= comb->rays > 1 ? comb->peak * MATH(exp)(-comb->decay * place * place) : 1;
        ray.offsets[axis] = place * comb->step * path->widths[axis].value;
        direction.along[axis] += ray.offsets[axis];
    }
    direction.along[1] += path->shear * ray.offsets[0];
    const hscm_wave wave =
        hscm_wave_of(terms->network, direction, path->curvature.value, path->curved);
    hscm_respond(terms->network, &terms->block.setting, &wave, vectors, terms->ray);
    return ray;
}

/* ---- The covariance ---- */

static bool has_unequal_chains(const hscm_terms *terms) {
    return terms->model->effects & HSCM_UNEQUAL_CHAINS;
}

/* Writes the factor of the noise's part of C. Each of its columns is one chain's own noise. */
void hscm_write_noise(const hscm_terms *terms);
LANE_KERNEL(hscm_write_noise, (const hscm_terms *terms), (terms)) {
    const hscm_model *model = terms->model;
    const size_t chains = terms->factor.size;
    const lanes level = lanes_sqrt(terms->swings[model->signal_count] * model->noise.power.value);
    for (size_t b = 0; b < chains; b++) {
        const real own =
            has_unequal_chains(terms) ? MATH(exp)(model->chains[b].noise.value / 2) : 1;
        const lanes size = level * terms->block.live[b] * own;
        for (size_t a = b, at = TRIANGLE(b) + b; a < chains; a++, at += a) {
            terms->noise[at] = terms->block.noise ? cl_scale(terms->block.noise[at], size)
                               : a == b           ? (clanes){size, lanes_of(0)}
                                                  : cl_zero();
        }
    }
}

/* Of a triangle. */
static void copy_column(const clanes *triangle, size_t size, size_t column, clanes *vector) {
    for (size_t row = 0; row < size; row++) {
        vector[row] = row < column ? cl_zero() : triangle[TRIANGLE(row) + column];
    }
}

/* Starts C as the noise and the loading. */
void hscm_start_covariance(const hscm_terms *terms);
LANE_KERNEL(hscm_start_covariance, (const hscm_terms *terms), (terms)) {
    const size_t chains = terms->factor.size;
    const bool shared = terms->block.noise;
    clanes *entry = terms->factor.triangle;
    for (size_t a = 0; a < chains; a++, entry++) {
        for (const clanes *diagonal = entry + a; entry != diagonal; entry++) {
            *entry = cl_zero();
        }
        const lanes noise = shared ? lanes_of(0) : terms->noise[TRIANGLE(a) + a].re;
        *entry = (clanes){noise * noise + (*terms->block.loading + (1 - terms->block.live[a])),
                          lanes_of(0)};
    }
    for (size_t chain = 0; shared && chain < chains; chain++) {
        const lanes one = lanes_of(1);
        copy_column(terms->noise, chains, chain, terms->ray);
        hscm_add_outer(terms->factor.triangle, terms->ray, &one, chains);
    }
}

/* Dividing the data by the chains' gains is the same as multiplying the model by them. The turn of
 * each column keeps the diagonal real, and does not change B B^H. */
static void divide_by_gains(const hscm_terms *terms, clanes *triangle) {
    const clanes *measured = terms->block.measured;
    clanes *turns = terms->ray;
    for (size_t a = 0; a < terms->factor.size; a++) {
        const model_chain *chain = &terms->model->chains[a];
        const lanes size = 1 + terms->block.live[a] * (MATH(exp)(-chain->gain.value) - 1);
        turns[a] = cl_of(cx_phasor(-chain->phase.value));
        for (size_t b = 0; b <= a; b++) {
            *triangle++ = cl_mul_conj(cl_mul(*measured++, cl_scale(turns[a], size)), turns[b]);
        }
    }
}

LANE_KERNEL(hscm_factor_model, (const hscm_terms *terms), (terms)) {
    const hscm_model *model = terms->model;
    const size_t chains = terms->factor.size;
    hscm_write_noise(terms);
    hscm_start_covariance(terms);
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        const model_path *path = &model->paths[model->signals[signal].anchor];
        const lanes level = terms->swings[signal] * model->signals[signal].power.value;
        if (!path_is_spread(path)) {
            hscm_add_outer(terms->factor.triangle, vector_of(terms, signal), &level, chains);
            continue;
        }
        for (size_t ray = 0; ray < ray_count(path); ray++) {
            const lanes share = level * respond_to_ray(terms, path, ray, 1).weight;
            hscm_add_outer(terms->factor.triangle, terms->ray, &share, chains);
        }
    }
    hscm_factorise(&terms->factor);
    if (has_unequal_chains(terms)) {
        divide_by_gains(terms, terms->quotient);
    }
    hscm_whiten_triangle(&terms->factor,
                         has_unequal_chains(terms) ? terms->quotient : terms->block.measured,
                         terms->quotient);
}

void hscm_whiten_noise(const hscm_terms *terms) {
    hscm_whiten_triangle(&terms->factor, terms->noise, terms->noise);
}

void hscm_whiten_responses(const hscm_terms *terms) {
    const hscm_model *model = terms->model;
    for (size_t path = 0; path < model->path_count; path++) {
        if (!path_is_spread(&model->paths[path])) {
            hscm_whiten(&terms->factor, response_of(terms, path),
                        vectors_of(terms, &model->paths[path]));
        }
    }
    if (model->link_count > model->signal_count) {
        hscm_mix_responses(terms);
    }
}

/* ---- The derivatives. Each is a sum of terms x y^H + y x^H. ---- */

/* With `moving`, also the columns of the path's own parameters. */
static void add_spread_terms(const hscm_terms *terms, size_t signal, lanes *by_power,
                             hscm_columns columns, bool moving) {
    const model_signal *own = &terms->model->signals[signal];
    const model_path *path = &terms->model->paths[own->anchor];
    const size_t vectors = moving ? vectors_of(terms, path) : 1;
    const lanes *swing = &terms->swings[signal];
    for (size_t index = 0; index < ray_count(path); index++) {
        const spread_ray ray = respond_to_ray(terms, path, index, vectors);
        const real power = ray.weight * own->power.value;
        hscm_whiten(&terms->factor, terms->ray, vectors);
        hscm_add_term(by_power, (cx){power / 2, 0}, swing, terms->ray, terms->ray, columns.band);
        size_t by_width = path->column + vectors - 1;
        for (size_t i = 0; i + 1 < vectors; i++) {
            const clanes *slope = terms->ray + (i + 1) * terms->factor.size;
            hscm_add_term(column_at(columns, path->column + i), (cx){power, 0}, swing, slope,
                          terms->ray, columns.band);
            if (i == 1 && path->shear != 0 && path->combs[0].rays > 1) {
                hscm_add_term(column_at(columns, by_width - 1),
                              (cx){power * path->shear * ray.offsets[0], 0}, swing, slope,
                              terms->ray, columns.band);
            }
            if (i < terms->model->geometry->axes && path->combs[i].rays > 1) {
                hscm_add_term(column_at(columns, by_width++), (cx){power * ray.offsets[i], 0},
                              swing, slope, terms->ray, columns.band);
            }
        }
    }
}

void hscm_swing_columns(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    memset(columns.values, 0, model->signal_count * band_length(columns.band) * sizeof(lanes));
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        if (signal_is_spread(model, signal)) {
            add_spread_terms(terms, signal, column_at(columns, signal), columns, false);
            continue;
        }
        memcpy(terms->ray, vector_of(terms, signal), terms->factor.size * sizeof(clanes));
        hscm_whiten(&terms->factor, terms->ray, 1);
        hscm_add_term(column_at(columns, signal), (cx){model->signals[signal].power.value / 2, 0},
                      &terms->swings[signal], terms->ray, terms->ray, columns.band);
    }
    hscm_square_column(column_at(columns, model->signal_count), terms->noise, 0, columns.band);
}

static void add_link_terms(const hscm_terms *terms, const model_link *link, hscm_columns columns) {
    const hscm_model *model = terms->model;
    const model_path *path = &model->paths[link->path];
    const model_signal *signal = &model->signals[link->signal];
    const real power = signal->power.value;
    const lanes *swing = &terms->swings[link->signal];
    const clanes *response = response_of(terms, link->path);
    const clanes *vector = vector_of(terms, link->signal);
    const cx weight = cx_scale(link_amplitude(link), power);
    for (size_t i = 1; i < vectors_of(terms, path); i++) {
        hscm_add_term(column_at(columns, path->column + i - 1), weight, swing,
                      response + i * terms->factor.size, vector, columns.band);
    }
    if (link_is_anchor(model, link)) {
        hscm_add_term(column_at(columns, signal->column), (cx){power / 2, 0}, swing, vector, vector,
                      columns.band);
        return;
    }
    hscm_add_term(column_at(columns, link->column), (cx){power, 0}, swing, response, vector,
                  columns.band);
    hscm_add_term(column_at(columns, link->column + 1), (cx){0, power}, swing, response, vector,
                  columns.band);
}

static void add_antenna_terms(const hscm_terms *terms, const model_link *link,
                              hscm_columns columns) {
    const hscm_model *model = terms->model;
    const hscm_wave *wave = &terms->waves[link->path];
    const cx weight = cx_scale(link_amplitude(link), model->signals[link->signal].power.value);
    const size_t first = 1 + model->parameters - freed_antennas(model);
    hscm_arrive(model->geometry, wave->direction, wave->curvature, terms->network->arrivals);
    for (size_t antenna = 0; antenna < freed_antennas(model); antenna++) {
        hscm_respond_through(terms->network, antenna, terms->ray);
        hscm_whiten(&terms->factor, terms->ray, 1);
        hscm_add_term(column_at(columns, first + antenna), weight, &terms->swings[link->signal],
                      terms->ray, vector_of(terms, link->signal), columns.band);
    }
}

/* A chain's gain multiplies its row and its column of C = L L^H. */
static void add_chain_terms(const hscm_terms *terms, size_t chain, hscm_columns columns) {
    const size_t chains = terms->factor.size;
    const size_t first = terms->model->chains[chain].column;
    const lanes *live = &terms->block.live[chain];
    clanes *unit = terms->ray;
    clanes *row = unit + chains;
    clanes *noise = row + chains;
    for (size_t b = 0; b < chains; b++) {
        const clanes entry = b > chain ? cl_zero() : terms->factor.triangle[TRIANGLE(chain) + b];
        unit[b] = cl_of((cx){b == chain ? 1 : 0, 0});
        row[b] = (clanes){entry.re, -entry.im};
    }
    hscm_whiten(&terms->factor, unit, 1);
    copy_column(terms->noise, chains, chain, noise);
    hscm_add_term(column_at(columns, first), (cx){1, 0}, live, unit, row, columns.band);
    hscm_add_term(column_at(columns, first + 1), (cx){REAL(0.5), 0}, live, noise, noise,
                  columns.band);
    if (terms->model->effects & CHAIN_PHASES_FREE) {
        hscm_add_term(column_at(columns, first + 2), (cx){0, 1}, live, unit, row, columns.band);
    }
}

void hscm_parameter_columns(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    memset(column_at(columns, 1), 0, model->parameters * band_length(columns.band) * sizeof(lanes));
    hscm_square_column(columns.values, terms->quotient, 1, columns.band);
    hscm_square_column(column_at(columns, model->noise.column), terms->noise, 0, columns.band);
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (path_is_spread(&model->paths[link->path])) {
            lanes *by_power = column_at(columns, model->signals[link->signal].column);
            add_spread_terms(terms, link->signal, by_power, columns, true);
            continue;
        }
        add_link_terms(terms, link, columns);
        if (freed_antennas(model)) {
            add_antenna_terms(terms, link, columns);
        }
    }
    for (size_t chain = 0; has_unequal_chains(terms) && chain < terms->factor.size; chain++) {
        if (model->chains[chain].column) {
            add_chain_terms(terms, chain, columns);
        }
    }
}
