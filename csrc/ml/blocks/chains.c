/* Unequal chains: the gain, the noise and the phase of each but the reference. */
#include "../tuning.h"
#include "blocks.h"

static model_chain *chain_at(const hscm_terms *terms, size_t chain) {
    return &terms->model->chains[terms->port * terms->model->room->chains + chain];
}

static bool is_freed(const hscm_model *model, size_t kind) {
    return model->freed >> kind & 1;
}

real hscm_phase_scatter(const hscm_model *model) {
    const size_t chains = model->room->chains;
    real square = 0;
    for (size_t port = 0; port < model->room->ports && is_freed(model, CHAIN_PHASE); port++) {
        cx sum = {0, 0};
        for (size_t chain = port * chains; chain < (port + 1) * chains; chain++) {
            sum = cx_add(sum, cx_phasor(model->chains[chain].kinds[CHAIN_PHASE].value));
        }
        square = real_max(1 - cx_norm(sum) / (real)(chains * chains), square);
    }
    return MATH(sqrt)(square);
}

chain_levels hscm_chain_levels(const hscm_model *model) {
    const size_t chains = model->freed ? model->room->ports * model->room->chains : 0;
    chain_levels levels = {chains ? 0 : 1, chains ? 0 : 1};
    for (const model_chain *chain = model->chains; chain < model->chains + chains; chain++) {
        const real level = 2 * chain->kinds[CHAIN_GAIN].value;
        levels.gain += MATH(exp)(level) / (real)chains;
        levels.noise += MATH(exp)(level + chain->kinds[CHAIN_NOISE].value) / (real)chains;
    }
    return levels;
}

/* A slope of phase across the chains acts nearly as a turn of every direction, and only the prior
 * holds it. So that prior is as tight as the phases are small. */
static real prior_of(const hscm_model *model, size_t kind) {
    const real scatter = kind == CHAIN_PHASE ? hscm_phase_scatter(model) : 1;
    return scatter > CHAIN_PHASE_RMS ? CHAIN_PRIOR : 1 / (CHAIN_PHASE_RMS * CHAIN_PHASE_RMS);
}

/* The ports share the columns, in which each port skips its own reference. */
static void list_chains(hscm_model *model, parameter_list *list) {
    const model_room *room = model->room;
    for (size_t kind = 0; kind < CHAIN_KINDS; kind++) {
        model->chain_columns[kind] = (model_index)list->columns;
        const real prior = is_freed(model, kind) ? prior_of(model, kind) : 0;
        for (size_t i = 0; i + 1 < room->chains && is_freed(model, kind); i++) {
            const size_t first = i + (i >= room->reference_chains[0]);
            const size_t second = room->chains + i + (i >= room->reference_chains[1]);
            list_parameter(list, additive(&model->chains[first].kinds[kind], LARGEST_STEP, prior),
                           (second - first) * CHAIN_KINDS);
        }
    }
}

real hscm_chain_noise(const hscm_terms *terms, size_t chain) {
    return MATH(exp)(chain_at(terms, chain)->kinds[CHAIN_NOISE].value / 2);
}

/* The loading is added after the gain, so it is divided with the data. */
real hscm_chain_loading(const hscm_terms *terms, size_t chain) {
    return MATH(exp)(-2 * chain_at(terms, chain)->kinds[CHAIN_GAIN].value);
}

/* Dividing the data by the chains' gains is the same as multiplying the model by them. The turn of
 * each column keeps the diagonal real, and does not change B B^H. */
const clanes *hscm_apply_chains(const hscm_terms *terms) {
    const clanes *measured = terms->batch.measured;
    const bool turned = is_freed(terms->model, CHAIN_PHASE);
    if (!turned && !is_freed(terms->model, CHAIN_GAIN)) {
        return measured;
    }
    clanes *turns = terms->ray;
    clanes *entry = terms->quotient;
    for (size_t a = 0; a < terms->factor.size; a++) {
        const hscm_unknown *kinds = chain_at(terms, a)->kinds;
        const lanes size = 1 + terms->batch.live[a] * (MATH(exp)(-kinds[CHAIN_GAIN].value) - 1);
        turns[a] = cl_of(turned ? cx_phasor(-kinds[CHAIN_PHASE].value) : (cx){1, 0});
        for (size_t b = 0; b <= a; b++, measured++) {
            *entry++ = turned ? cl_mul_conj(cl_mul(*measured, cl_scale(turns[a], size)), turns[b])
                              : cl_scale(*measured, size);
        }
    }
    return terms->quotient;
}

/* A chain's gain multiplies its row and its column of C = L L^H, but for the loading. */
void hscm_add_chain_terms(const hscm_terms *terms, size_t chain, hscm_columns columns,
                          const size_t at[CHAIN_KINDS]) {
    const size_t chains = terms->factor.size;
    clanes *unit = terms->ray;
    clanes *row = unit + chains;
    clanes *noise = row + chains;
    for (size_t b = 0; b < chains; b++) {
        unit[b] = cl_of((cx){b == chain ? 1 : 0, 0});
        row[b] = b > chain ? cl_zero() : cl_conj(terms->factor.triangle[TRIANGLE(chain) + b]);
    }
    hscm_whiten(&terms->factor, unit, 1);
    copy_column(terms->noise, chains, chain, noise);
    const cx factors[CHAIN_KINDS] = {{1, 0}, {REAL(0.5), 0}, {0, 1}};
    for (size_t kind = 0; kind < CHAIN_KINDS; kind++) {
        if (at[kind]) {
            hscm_add_term(column_at(columns, at[kind]), factors[kind], &terms->batch.live[chain],
                          kind == CHAIN_NOISE ? noise : unit, kind == CHAIN_NOISE ? noise : row,
                          columns.band);
        }
    }
    if (at[CHAIN_GAIN]) {
        const lanes loading = *terms->batch.loading * terms->batch.live[chain];
        hscm_add_term(column_at(columns, at[CHAIN_GAIN]),
                      (cx){-hscm_chain_loading(terms, chain), 0}, &loading, unit, unit,
                      columns.band);
    }
}

static size_t freed_kinds(const hscm_model *model) {
    return (size_t)is_freed(model, CHAIN_GAIN) + is_freed(model, CHAIN_NOISE) +
           is_freed(model, CHAIN_PHASE);
}

static void differentiate_chains(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    for (size_t i = 0; freed_kinds(model) && i + 1 < terms->factor.size; i++) {
        size_t at[CHAIN_KINDS];
        for (size_t kind = 0; kind < CHAIN_KINDS; kind++) {
            at[kind] = is_freed(model, kind) ? model->chain_columns[kind] + i : 0;
        }
        hscm_add_chain_terms(terms, i + (i >= model->room->reference_chains[terms->port]), columns,
                             at);
    }
}

static uint64_t chain_work(const hscm_network *network, const hscm_model *model, bool derivatives) {
    const uint64_t chains = network->chains;
    return freed_kinds(model)
               ? chains * (25 * freed_kinds(model) + (derivatives ? 3 * chains * chains : 0))
               : 0;
}

static real chain_price(const hscm_model *model, const hscm_pricing *pricing) {
    (void)pricing;
    const size_t gains = model->room->ports * (model->room->chains - 1);
    return EXPECTED_PRICE * (real)(freed_kinds(model) * gains);
}

static uint32_t chain_effects(const hscm_model *model) {
    return freed_kinds(model) ? HSCM_UNEQUAL_CHAINS : 0;
}

const hscm_block hscm_chain_block = {list_chains, differentiate_chains, chain_work, chain_price,
                                     chain_effects};
