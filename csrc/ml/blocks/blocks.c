#include "blocks.h"

static const hscm_block *const blocks[] = {
    &hscm_direction_block, &hscm_power_block, &hscm_link_block,  &hscm_width_block,
    &hscm_curvature_block, &hscm_swing_block, &hscm_chain_block, &hscm_antenna_block,
};
#define BLOCK_COUNT (sizeof blocks / sizeof(const hscm_block *))

bool hscm_lay_out(hscm_model *model, hscm_parameter *parameters) {
    const model_room *room = model->room;
    parameter_list list = {parameters, parameters ? room->columns : 0, 0, 1, room->ports};
    for (size_t i = 0; i < BLOCK_COUNT; i++) {
        if (blocks[i]->list) {
            blocks[i]->list(model, &list);
        }
    }
    model->parameters = list.count;
    model->columns = list.columns;
    return list.count < room->columns && hscm_spread_count(model) <= room->spreads;
}

void hscm_write_columns(const hscm_terms *terms, hscm_columns columns) {
    memset(column_at(columns, 1), 0,
           (terms->model->columns - 1) * band_length(columns.band) * sizeof(lanes));
    hscm_square_column(columns.values, terms->quotient, 1, columns.band);
    for (size_t i = 0; i < BLOCK_COUNT; i++) {
        if (blocks[i]->differentiate) {
            blocks[i]->differentiate(terms, columns);
        }
    }
}

uint64_t hscm_model_work(const hscm_network *network, const hscm_model *model, bool derivatives) {
    uint64_t work = 0;
    for (size_t i = 0; i < BLOCK_COUNT; i++) {
        work += blocks[i]->work ? blocks[i]->work(network, model, derivatives) : 0;
    }
    return work;
}

real hscm_model_price(const hscm_model *model, const hscm_pricing *pricing) {
    real price = 0;
    for (size_t i = 0; i < BLOCK_COUNT; i++) {
        price += blocks[i]->price(model, pricing);
    }
    return price;
}

uint32_t hscm_model_effects(const hscm_model *model) {
    uint32_t effects = 0;
    for (size_t i = 0; i < BLOCK_COUNT; i++) {
        effects |= blocks[i]->effects ? blocks[i]->effects(model) : 0;
    }
    return effects;
}
