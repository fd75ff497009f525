/* The near field: the curvature of a path's wave, which is the inverse of its distance. */
#include "../tuning.h"
#include "blocks.h"

static size_t curved_count(const hscm_model *model) {
    size_t count = 0;
    for (size_t path = 0; path < model->path_count; path++) {
        count += model->paths[path].curved;
    }
    return count;
}

/* A wave that converges on the array has no source, so a step stops short of 0. */
static void list_curvatures(hscm_model *model, parameter_list *list) {
    const real radius = real_max(model->geometry->radius, 1);
    for (model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        if (path->curved) {
            hscm_parameter parameter =
                additive(&path->curvature, LARGEST_STEP / (radius * radius), 0);
            parameter.least = real_max(parameter.least, -LARGEST_DROP * path->curvature.value);
            path->curvature_column = list_parameter(list, parameter, 0);
        }
    }
}

/* width.c differentiates a spread path. */
static void differentiate_curvatures(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    const size_t slope = (1 + model->geometry->axes) * terms->factor.size;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        const model_path *path = &model->paths[link->path];
        if (path->curved && !path_is_spread(path)) {
            add_change(terms, link->signal, link_amplitude(link, terms->port),
                       response_of(terms, link->path) + slope, columns, path->curvature_column);
        }
    }
}

/* The weights, which a curved wave needs even in the standard sweep. */
static uint64_t curvature_work(const hscm_network *network, const hscm_model *model,
                               bool derivatives) {
    (void)derivatives;
    return network->closed_form && curved_count(model) ? 4 * network->geometry->antennas : 0;
}

static real curvature_price(const hscm_model *model, const hscm_pricing *pricing) {
    (void)pricing;
    return EFFECT_PRICE * (real)curved_count(model);
}

static uint32_t curvature_effects(const hscm_model *model) {
    return curved_count(model) ? HSCM_NEAR_FIELD : 0;
}

const hscm_block hscm_curvature_block = {list_curvatures, differentiate_curvatures, curvature_work,
                                         curvature_price, curvature_effects};
