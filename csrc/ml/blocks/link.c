/* Echoes: the complex amplitude of a signal on each path but its anchor. */
#include "../tuning.h"
#include "blocks.h"

static size_t echo_count(const hscm_model *model) {
    return model->link_count - model->signal_count;
}

static void list_links(hscm_model *model, parameter_list *list) {
    for (model_link *link = model->links; link < model->links + model->link_count; link++) {
        link->column = (model_index)list->columns;
        for (size_t part = 0; part < 2 && !link_is_anchor(model, link); part++) {
            const real size = MATH(sqrt)(cx_norm(link_amplitude(link, 0)));
            list_parameter(list, additive(&link->amplitude[0][part], real_max(size, 1), 0), 2);
        }
    }
}

static void differentiate_links(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (!link_is_anchor(model, link)) {
            const clanes *response = response_of(terms, link->path);
            add_change(terms, link->signal, (cx){1, 0}, response, columns, link->column);
            add_change(terms, link->signal, (cx){0, 1}, response, columns, link->column + 1U);
        }
    }
}

static uint64_t link_work(const hscm_network *network, const hscm_model *model, bool derivatives) {
    (void)derivatives;
    return echo_count(model) ? model->link_count * 12 * (uint64_t)network->chains : 0;
}

static real pattern_at(real apart) {
    return apart != 0 ? MATH(sin)(REAL_PI * apart) / (REAL_PI * apart) : 1;
}

/* The share of a close pair's power that the best single wave between them leaves. */
static real left_by_one_wave(real apart, cx amplitude) {
    real most = 0;
    for (int step = -2; step <= 6; step++) {
        const real place = apart * (real)step / 4;
        const cx echo = cx_scale(amplitude, pattern_at(apart - place));
        most = real_max(cx_norm((cx){pattern_at(place) + echo.re, echo.im}), most);
    }
    return 1 - most / (1 + cx_norm(amplitude) + 2 * amplitude.re * pattern_at(apart));
}

/* An echo beside its anchor may differ from one wave by no more than an ordinary array's errors do,
 * as a taper of the gains does. Unless the array is trusted, that is no evidence. Two that all but
 * cancel act as one wave and its derivative, with any power; they pay that price in full. */
static real link_price(const hscm_model *model, const hscm_pricing *pricing) {
    real price = LINK_PRICE * (real)(echo_count(model) * model->room->ports);
    for (size_t index = 0; index < model->link_count && echo_count(model); index++) {
        const model_link *link = &model->links[index];
        const real apart = paths_apart(model, link->path, model->signals[link->signal].anchor);
        if (apart > 0 && apart < 1) {
            const cx amplitude = link_amplitude(link, 0);
            const bool cancels = 2 * amplitude.re * pattern_at(apart) <
                                 (LEAST_OF_PAIR - 1) * (1 + cx_norm(amplitude));
            price += cancels ? TAPER_PRICE * pricing->doubt : 0;
            const real ratio = left_by_one_wave(apart, link_amplitude(link, 0)) / FAINT_SHARE;
            price += TAPER_PRICE * pricing->doubt / (1 + ratio * ratio * ratio * ratio);
        }
    }
    return price;
}

static uint32_t link_effects(const hscm_model *model) {
    return echo_count(model) ? HSCM_ECHOES : 0;
}

const hscm_block hscm_link_block = {list_links, differentiate_links, link_work, link_price,
                                    link_effects};
