/* The power of each signal and of the noise, on each port. */
#include "../tuning.h"
#include "blocks.h"

/* A source may be silent on one of two ports. Its power there must stay where it can rise again. */
static void bound_silent_ports(const hscm_model *model, hscm_parameter *listed) {
    for (size_t port = 0; port < PORTS; port++) {
        const real share = SILENT_SHARE * model->noise.power[port].value /
                           real_max(listed[port].unknown->value, REAL_MIN);
        listed[port].least = -real_clamp(1 - share, STALE_STEP, LARGEST_DROP);
    }
}

static void list_powers(hscm_model *model, parameter_list *list) {
    for (size_t index = 0; index <= model->signal_count; index++) {
        model_signal *signal = signal_or_noise(model, index);
        const hscm_parameter parameter = {.unknown = signal->power,
                                          .least = -LARGEST_DROP,
                                          .most = REAL_INFINITY,
                                          .relative = true};
        signal->column = list_parameter(list, parameter, 1);
        if (list->ports == PORTS && list->count <= list->room) {
            bound_silent_ports(model, list->parameters + list->count - PORTS);
        }
    }
}

void hscm_add_power_term(const hscm_terms *terms, size_t index, const clanes *whitened,
                         const lanes *weight, lanes *column, hscm_band band) {
    const hscm_model *model = terms->model;
    if (index == model->signal_count) { /* its factor holds its power and its swing */
        hscm_square_column(column, whitened, 0, band);
        const lanes scale = *weight / *swing_of(terms, index);
        for (size_t i = 0; i < band_length(band) && is_unsteady(&model->noise); i++) {
            column[i] *= scale;
        }
    } else if (path_is_spread(anchor_of(model, index))) {
        const lanes level = *weight * power_of(terms, index);
        memcpy(terms->slopes, spread_of(terms, anchor_of(model, index)),
               TRIANGLE(band.end) * sizeof(clanes));
        hscm_add_whitened(column, &terms->factor, terms->inverse, terms->slopes, &level, band);
    } else {
        hscm_add_term(column, (cx){power_of(terms, index) / 2, 0}, weight, whitened, whitened,
                      band);
    }
}

const clanes *hscm_whiten_signal(const hscm_terms *terms, size_t index) {
    if (index == terms->model->signal_count) {
        hscm_whiten_triangle(&terms->factor, terms->noise, terms->slopes);
        return terms->slopes;
    }
    if (!path_is_spread(anchor_of(terms->model, index))) {
        memcpy(terms->ray, vector_of(terms, index), terms->factor.size * sizeof(clanes));
        hscm_whiten(&terms->factor, terms->ray, 1);
    }
    return terms->ray;
}

static void differentiate_powers(const hscm_terms *terms, hscm_columns columns) {
    hscm_model *model = terms->model;
    for (size_t index = 0; index <= model->signal_count; index++) {
        hscm_add_power_term(
            terms, index, index < model->signal_count ? vector_of(terms, index) : terms->noise,
            swing_of(terms, index), column_at(columns, signal_or_noise(model, index)->column),
            columns.band);
    }
}

/* The noise's work, which includes loading the weights and factoring C. Constant terms stand for
 * what a small matrix costs beyond its arithmetic. */
static uint64_t power_work(const hscm_network *network, const hscm_model *model, bool derivatives) {
    (void)model;
    (void)derivatives;
    const uint64_t chains = network->chains;
    return 2 * chains * chains * (chains + 3) +
           (network->closed_form ? 100 : 4 * chains * network->reach);
}

static real power_price(const hscm_model *model, const hscm_pricing *pricing) {
    (void)pricing;
    return SIGNAL_PRICE * (real)(model->signal_count * model->room->ports);
}

const hscm_block hscm_power_block = {list_powers, differentiate_powers, power_work, power_price,
                                     NULL};
