/* The direction of each path, in the array's coordinates. */
#include "../tuning.h"
#include "blocks.h"

static void list_directions(hscm_model *model, parameter_list *list) {
    const hscm_geometry *geometry = model->geometry;
    for (model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        path->column = (model_index)list->columns;
        for (size_t axis = 0; axis < geometry->axes; axis++) {
            hscm_parameter parameter =
                additive(&path->along[axis], LARGEST_STEP / geometry->aperture[axis], 0);
            parameter.covariance = axis + 1 < geometry->axes ? &path->covariance : NULL;
            list_parameter(list, parameter, 0);
        }
    }
}

/* width.c differentiates a spread path. */
static void differentiate_directions(const hscm_terms *terms, hscm_columns columns) {
    const hscm_model *model = terms->model;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        const model_path *path = &model->paths[link->path];
        for (size_t axis = 0; axis < model->geometry->axes && !path_is_spread(path); axis++) {
            add_change(terms, link->signal, link_amplitude(link, terms->port),
                       response_of(terms, link->path) + (1 + axis) * terms->factor.size, columns,
                       path->column + axis);
        }
    }
}

static uint64_t direction_work(const hscm_network *network, const hscm_model *model,
                               bool derivatives) {
    uint64_t work = 0;
    for (const model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        work += path_is_spread(path) ? 0 : response_work(network, path->curved, derivatives);
    }
    return work;
}

/* The trust is set for a path that the chains hear as they do a stronger one: beside that, or at an
 * alias of it. Elsewhere the snapshots are worth more, and a path pays less. Right beside it they
 * are worth less still, for two kinds of error gather there: those that change slowly along the
 * array, and the true shape of a spread, which is no Gaussian. */
real hscm_price_at(const hscm_model *model, hscm_direction direction, real power,
                   const hscm_pricing *pricing) {
    real overlap = 0;
    real surcharge = 0;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        const model_path *other = &model->paths[link->path];
        if ((pricing->trust == 1 && !path_is_spread(other)) ||
            hscm_link_power(model, link) <= power) {
            continue;
        }
        const real width = hscm_path_width(model, other);
        const real reach = 1 + SUPPORT_WIDTHS * width;
        const real aliased =
            hscm_widths_from_alias(pricing->network, direction, path_direction(other)) / reach;
        overlap = real_max(1 - aliased * aliased, overlap);
        const real apart =
            hscm_widths_apart(model->geometry, direction, path_direction(other)) / reach;
        const real square = apart * apart * apart * apart;
        const real shape = real_min(width * width, 1) * pricing->looks / ROUGH_LOOKS;
        surcharge =
            real_max((NEIGHBOUR_PRICE * pricing->doubt + shape) / (1 + square * square), surcharge);
    }
    return PATH_PRICE + surcharge - (1 - overlap) * (1 - pricing->remote);
}

static real direction_price(const hscm_model *model, const hscm_pricing *pricing) {
    real price = 0;
    for (size_t path = 0; path < model->path_count; path++) {
        price += hscm_price_at(model, path_direction(&model->paths[path]),
                               hscm_path_power(model, path), pricing);
    }
    return price;
}

const hscm_block hscm_direction_block = {list_directions, differentiate_directions, direction_work,
                                         direction_price, NULL};
