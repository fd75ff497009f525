/* Unequal antennas: a gain for each, ahead of the shifters. On a small array a few large errors
 * look like strong sources, and a lower trust does not hide them. */
#include "../tuning.h"
#include "blocks.h"

static size_t freed_antennas(const hscm_model *model) {
    return model->freed & ANTENNAS_FREED ? model->geometry->antennas : 0;
}

static void list_antennas(hscm_model *model, parameter_list *list) {
    model->antenna_column = (model_index)list->columns;
    for (size_t antenna = 0; antenna < freed_antennas(model); antenna++) {
        list_parameter(list, additive(&model->antenna_gains[antenna], LARGEST_STEP, ANTENNA_PRIOR),
                       model->geometry->antennas);
    }
}

void hscm_apply_antennas(hscm_terms *terms) {
    const size_t antennas = freed_antennas(terms->model);
    const hscm_unknown *gains = terms->model->antenna_gains + terms->port * antennas;
    for (size_t antenna = 0; antenna < antennas; antenna++) {
        hscm_reweight(terms->network, &terms->batch.setting, antenna,
                      MATH(exp)(gains[antenna].value));
    }
}

/* The move that frees them takes every path for a point. */
static void differentiate_antennas(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    for (size_t index = 0; index < model->link_count && freed_antennas(model); index++) {
        const model_link *link = &model->links[index];
        const hscm_wave *wave = &terms->waves[link->path];
        hscm_arrive(model->geometry, wave->direction, wave->curvature, terms->network->arrivals);
        for (size_t antenna = 0; antenna < freed_antennas(model); antenna++) {
            hscm_respond_through(terms->network, antenna, terms->ray);
            hscm_whiten(&terms->factor, terms->ray, 1);
            add_change(terms, link->signal, link_amplitude(link, terms->port), terms->ray, columns,
                       model->antenna_column + antenna);
        }
    }
}

static uint64_t antenna_work(const hscm_network *network, const hscm_model *model,
                             bool derivatives) {
    const uint64_t each = derivatives ? 8 * network->chains * network->chains + 100 : 20;
    return freed_antennas(model) * (40 + model->link_count * each);
}

/* One price for all, since their prior charges for each. */
static real antenna_price(const hscm_model *model, const hscm_pricing *pricing) {
    (void)pricing;
    return freed_antennas(model) ? EFFECT_PRICE : 0;
}

static uint32_t antenna_effects(const hscm_model *model) {
    return freed_antennas(model) ? HSCM_UNEQUAL_ANTENNAS : 0;
}

const hscm_block hscm_antenna_block = {list_antennas, differentiate_antennas, antenna_work,
                                       antenna_price, antenna_effects};
