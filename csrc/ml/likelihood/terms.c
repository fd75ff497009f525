#include "terms.h"
#include "../blocks/blocks.h"

static size_t vectors_of(const hscm_terms *terms, const model_path *path) {
    return terms->vectors == 1 ? 1 : 1 + terms->model->geometry->axes + path->curved;
}

void hscm_start_pass(hscm_terms *terms, hscm_model *model, bool derivatives) {
    terms->model = model;
    terms->vectors = derivatives ? RESPONSE_VECTORS : 1;
    *terms->steady = lanes_of(1);
    model_index slot = 0;
    for (size_t index = 0; index < model->path_count; index++) {
        model_path *path = &model->paths[index];
        terms->waves[index] =
            hscm_wave_of(terms->network, path_direction(path), path->curvature.value, path->curved);
        if (path_is_spread(path)) {
            path->slot = slot++;
            hscm_prepare_spread(terms, path);
        }
    }
}

void hscm_mix_responses(const hscm_terms *terms);
LANE_KERNEL(hscm_mix_responses, (const hscm_terms *terms), (terms)) {
    const hscm_model *model = terms->model;
    const size_t chains = terms->factor.size;
    memset(terms->mixtures, 0, model->signal_count * chains * sizeof(clanes));
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        const clanes amplitude = cl_of(link_amplitude(link, terms->port));
        const clanes *response = response_of(terms, link->path);
        clanes *mixture = terms->mixtures + link->signal * chains;
        for (size_t chain = 0; chain < chains && model->signals[link->signal].links > 1; chain++) {
            mixture[chain] = cl_add_mul(mixture[chain], amplitude, response[chain]);
        }
    }
}

void hscm_enter_batch(hscm_terms *terms, const hscm_sweep *sweep, size_t index) {
    const hscm_model *model = terms->model;
    terms->batch = hscm_prepared_batch(sweep, index);
    terms->port = terms->batch.setting.port;
    bool weighted = !terms->network->closed_form || (model->freed & ANTENNAS_FREED);
    for (size_t path = 0; path < model->path_count; path++) {
        weighted |= model->paths[path].curved;
    }
    if (weighted) {
        hscm_load_weights(terms->network, index % sweep->batches, &terms->batch.setting);
        hscm_apply_antennas(terms);
    }
    for (size_t path = 0; path < model->path_count; path++) {
        if (path_is_spread(&model->paths[path])) {
            hscm_write_spread(terms, path);
        } else {
            hscm_respond(terms->network, &terms->batch.setting, &terms->waves[path],
                         vectors_of(terms, &model->paths[path]), response_of(terms, path));
        }
    }
    if (model->link_count > model->signal_count) {
        hscm_mix_responses(terms);
    }
    hscm_factor_model(terms);
}

/* Writes the factor of the noise's part of C. Each of its columns is one chain's own noise. */
HSCM_INLINE void write_noise(const hscm_terms *terms) {
    const size_t noise = terms->model->signal_count;
    const size_t chains = terms->factor.size;
    const lanes level = lanes_sqrt(*swing_of(terms, noise) * power_of(terms, noise));
    const bool unequal = terms->model->freed & 1U << CHAIN_NOISE;
    for (size_t b = 0; b < chains; b++) {
        const lanes size =
            level * terms->batch.live[b] * (unequal ? hscm_chain_noise(terms, b) : 1);
        for (size_t a = b, at = TRIANGLE(b) + b; a < chains; a++, at += a) {
            terms->noise[at] = terms->batch.noise ? cl_scale(terms->batch.noise[at], size)
                               : a == b           ? (clanes){size, lanes_of(0)}
                                                  : cl_zero();
        }
    }
}

/* Starts C as the noise and the loading. */
HSCM_INLINE void start_covariance(const hscm_terms *terms) {
    const size_t chains = terms->factor.size;
    const bool shared = terms->batch.noise;
    const bool unequal = terms->model->freed & 1U << CHAIN_GAIN;
    clanes *entry = terms->factor.triangle;
    for (size_t a = 0; a < chains; a++, entry++) {
        for (const clanes *diagonal = entry + a; entry != diagonal; entry++) {
            *entry = cl_zero();
        }
        const lanes noise = shared ? lanes_of(0) : terms->noise[TRIANGLE(a) + a].re;
        const lanes loading = *terms->batch.loading * (unequal ? hscm_chain_loading(terms, a) : 1);
        *entry = (clanes){noise * noise + (loading + (1 - terms->batch.live[a])), lanes_of(0)};
    }
    for (size_t chain = 0; shared && chain < chains; chain++) {
        copy_column(terms->noise, chains, chain, terms->ray);
        hscm_add_outer(terms->factor.triangle, terms->ray, terms->steady, chains);
    }
}

LANE_KERNEL(hscm_factor_model, (const hscm_terms *terms), (terms)) {
    const hscm_model *model = terms->model;
    const size_t chains = terms->factor.size;
    clanes *covariance = terms->factor.triangle;
    bool spread = false;
    write_noise(terms);
    start_covariance(terms);
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        const lanes level = *swing_of(terms, signal) * power_of(terms, signal);
        if (!path_is_spread(anchor_of(model, signal))) {
            hscm_add_outer(covariance, vector_of(terms, signal), &level, chains);
            continue;
        }
        const clanes *own = spread_of(terms, anchor_of(model, signal));
        for (size_t i = 0; i < TRIANGLE(chains); i++) {
            covariance[i] = cl_add(covariance[i], cl_scale(own[i], level));
        }
        spread = true;
    }
    hscm_factorise(&terms->factor);
    hscm_whiten_triangle(&terms->factor, hscm_apply_chains(terms), terms->quotient);
    if (spread) {
        hscm_invert_factor(&terms->factor, terms->inverse);
    }
}

void hscm_whiten_terms(const hscm_terms *terms) {
    const hscm_model *model = terms->model;
    hscm_whiten_triangle(&terms->factor, terms->noise, terms->noise);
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
