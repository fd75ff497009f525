/* The model that a search starts from. */
#include "../tuning.h"
#include "search.h"

static void start_path(hscm_model *model, const hscm_path *earlier, real power, bool plain) {
    const hscm_geometry *geometry = model->geometry;
    const real angles[AXES] = {(real)earlier->angle * RADIANS_A_DEGREE,
                               (real)earlier->elevation * RADIANS_A_DEGREE};
    const hscm_direction direction = hscm_direction_at(geometry, angles[0], angles[1]);
    const size_t signal = hscm_add_source(model, direction, power);
    model_path *path = anchor_of(model, signal);
    if (model->room->ports == PORTS && MATH(fabs)((real)earlier->port_balance) <= 1) {
        model->signals[signal].power[0].value *= 1 + (real)earlier->port_balance + SILENT_SHARE;
        model->signals[signal].power[1].value *= 1 - (real)earlier->port_balance + SILENT_SHARE;
    }
    path->curved =
        !plain && (real)earlier->distance > geometry->radius && (real)earlier->distance <= REAL_MAX;
    path->curvature.value = path->curved ? 1 / (real)earlier->distance : 0;
    const bool spread =
        !plain && earlier->spread > 0 && hscm_spread_count(model) < model->room->spreads;
    for (size_t axis = 0; axis < geometry->axes && spread; axis++) {
        if (has_extent(geometry, axis)) {
            const real width = (real)earlier->spread * RADIANS_A_DEGREE *
                               hscm_coordinate_rate(geometry, angles, axis);
            const real least = LEAST_WIDTH / geometry->aperture[axis];
            path->widths[axis].value = real_max(width * width, least * least);
        }
    }
}

/* The start may be in another unit, or from before a change of gain, so of its powers only the
 * ratios are used. Its echoes start as signals of their own, and are linked again. */
void hscm_start_search(hscm_searcher *searcher, const hscm_scene *start) {
    hscm_model *model = &searcher->best;
    const hscm_sweep *sweep = &searcher->fit.likelihood.sweep;
    const size_t count = start->count < searcher->limit ? start->count : searcher->limit;
    double total = count ? start->noise : 0;
    for (size_t i = 0; i < count; i++) {
        total += start->paths[i].power;
    }
    const double scale = total > 0 && total <= DBL_MAX ? 1 / total : 0;
    const real share = (scale > 0 ? real_min((real)(start->noise * scale), 1) : 1) + SILENT_SHARE;
    const real level = (sweep->levels[0] + sweep->levels[1]) / (real)searcher->room.ports;
    const real noise[PORTS] = {share * real_max(sweep->levels[0], SILENT_SHARE * level),
                               share * real_max(sweep->levels[1], SILENT_SHARE * level)};
    hscm_clear_model(model, noise);
    for (size_t i = 0; i < count && hscm_has_room(model); i++) {
        const real own = real_min((real)(start->paths[i].power * scale), 1);
        start_path(model, &start->paths[i], level * (own + SILENT_SHARE),
                   searcher->options & HSCM_PLAIN);
    }
    searcher->pending = false;
    hscm_reopen_search(searcher);
}
