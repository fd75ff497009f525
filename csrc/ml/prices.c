/* What a model must pay for its parts, and which of them are listed. */
#include "search.h"
#include "thresholds.h"

real hscm_excess(const hscm_searcher *searcher, const hscm_model *model) {
    const real chance = MISFIT_SIGMAS * searcher->fit.likelihood.sweep.scatter / model->freedom;
    return real_max(model->misfit - 1 - chance, 0);
}

real hscm_crowding(const hscm_model *model, size_t path, real least) {
    real most = 0;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->path != path && link_power(model, link) >= least) {
            const real apart =
                REAL_PI * hscm_widths_apart(model->geometry, path_direction(&model->paths[path]),
                                            path_direction(&model->paths[link->path]));
            most = real_max(1 / (1 + apart * apart / 3), most);
        }
    }
    return most;
}

/* From 0 to 1, for the power beyond what a stronger neighbour accounts for. */
static real faintness(const hscm_model *model, size_t signal) {
    const model_signal *own = &model->signals[signal];
    real strongest = 0;
    for (size_t other = 0; other < model->signal_count; other++) {
        strongest = real_max(model->signals[other].power.value, strongest);
    }
    const real share =
        own->power.value * (1 - hscm_crowding(model, own->anchor, own->power.value)) / strongest;
    return real_clamp((FAINT_FROM - share) / (FAINT_FROM - FAINT_TO), 0, 1);
}

bool hscm_is_faint(const hscm_model *model, size_t signal) {
    return faintness(model, signal) > 0;
}

/* An array's errors scatter a source over all directions, and the fit takes most of that for noise.
 * This is about the largest share of it that chance gives one direction. */
static real chance_share(const hscm_searcher *searcher) {
    const real directions =
        real_max(real_min((real)searcher->geometry->antennas,
                          searcher->fit.likelihood.sweep.values / VALUES_A_DIRECTION),
                 3);
    return MATH(log)(directions) / directions;
}

/* Its share of all that may be such errors: itself, the noise, and others that are as faint. */
static real share_of_floor(const hscm_model *model, size_t signal) {
    const real noise = model->noise.power.value;
    const real own = model->signals[signal].power.value;
    real floor = noise + own;
    for (size_t other = 0; other < model->signal_count; other++) {
        floor +=
            other == signal ? 0 : real_min(model->signals[other].power.value, noise * FLOOR_SHARE);
    }
    return own / floor;
}

bool hscm_is_clear(const hscm_searcher *searcher, const hscm_model *model, size_t signal) {
    const model_signal *own = &model->signals[signal];
    const real crowding = hscm_crowding(model, own->anchor, own->power.value);
    return share_of_floor(model, signal) >
           CLEAR_POWER_SHARE * chance_share(searcher) + CROWDED_EXCESS_SHARE * crowding;
}

real hscm_signal_price(const hscm_searcher *searcher, const hscm_model *model, size_t signal,
                       hscm_entry entry) {
    const model_signal *own = &model->signals[signal];
    const real excess = hscm_excess(searcher, model);
    const real threshold = searcher->threshold;
    if (own->power.value < (1 - COHERENT_SHARE) * hscm_path_power(model, own->anchor)) {
        return threshold * SIGNAL_PRICE * (1 + excess);
    }
    if (!entry.counting) {
        return threshold;
    }
    if (model->signal_count == 1) { /* however poor the fit, a clear signal is not nothing */
        return threshold * real_min(1 + excess, MOST_OVERSAMPLING);
    }
    if (excess == 0 && entry.doubts == 0) { /* the signal itself may have hidden a small excess */
        return threshold * (1 + faintness(model, signal) * real_max(model->misfit - 1, 0));
    }
    if (searcher->options & HSCM_FAINT_ECHOES) { /* the caller trusts the array */
        return threshold * (1 + excess) * (1 + TRUSTED_SURCHARGE * faintness(model, signal));
    }
    if (entry.doubts < MOST_CLEAR_DOUBTS && hscm_is_clear(searcher, model, signal)) {
        return threshold * (1 + CLEAR_EXCESS_SHARE * excess);
    }
    const real crowding = hscm_crowding(model, own->anchor, own->power.value);
    const real explained = real_min(FAINT_EXCESS_SHARE * chance_share(searcher), MOST_CHANCE_SHARE);
    const real share = explained / (1 - explained) + CROWDED_EXCESS_SHARE * crowding;
    /* Ghosts lower the misfit for each other, but only real sources take all of it. */
    const real surplus = excess > 0 ? real_max(model->misfit, entry.misfit) - 1 : 0;
    const real surcharge = threshold * (real)entry.doubts + share * surplus * model->freedom;
    return threshold * (1 + excess) + faintness(model, signal) * surcharge;
}

real hscm_link_price(const hscm_searcher *searcher, const hscm_model *model, size_t link) {
    const real path = path_is_shared(model, model->links[link].path) ? 0 : PATH_PRICE;
    return searcher->threshold * (LINK_PRICE + path) * (1 + hscm_excess(searcher, model));
}

/* In thresholds. */
static real total_price(const hscm_model *model) {
    const size_t echoes = model->link_count - model->signal_count;
    const size_t others = model->parameters - 1 - model->geometry->axes * model->path_count -
                          model->signal_count - 2 * echoes -
                          freed_antennas(model); /* their prior pays */
    real price = PATH_PRICE * (real)model->path_count + SIGNAL_PRICE * (real)model->signal_count +
                 LINK_PRICE * (real)echoes + PARAMETER_PRICE * (real)others;
    for (uint32_t effects = model->effects; effects; effects &= effects - 1) {
        price += EFFECT_PRICE;
    }
    return price;
}

real hscm_advantage(const hscm_searcher *searcher, const hscm_model *model,
                    const hscm_model *other) {
    const real excess = real_min(hscm_excess(searcher, model), hscm_excess(searcher, other));
    return (model_loss(other) - other->allowance) - (model_loss(model) - model->allowance) -
           searcher->threshold * (1 + excess) * (total_price(model) - total_price(other));
}

/* Of the signals that give the path a fair share of its power, the link of the strongest. */
static const model_link *leading_link(const hscm_model *model, size_t path) {
    const real least = COHERENT_SHARE * hscm_path_power(model, path);
    const model_link *leading = NULL;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->path == path && link_power(model, link) >= least &&
            (!leading || model->signals[link->signal].power.value >
                             model->signals[leading->signal].power.value)) {
            leading = link;
        }
    }
    return leading;
}

size_t hscm_leader(const hscm_model *model, size_t path) {
    for (size_t step = 0; step < model->signal_count; step++) {
        const model_link *link = leading_link(model, path);
        if (!link || link_is_anchor(model, link)) {
            break;
        }
        path = model->signals[link->signal].anchor;
    }
    return path;
}

bool hscm_is_hidden_echo(const hscm_searcher *searcher, const hscm_model *model, size_t path) {
    if ((searcher->options & HSCM_FAINT_ECHOES) || model->link_count == model->signal_count) {
        return false;
    }
    const model_link *link = leading_link(model, path);
    return link &&
           hscm_path_power(model, path) < FAINT_ECHO * model->signals[link->signal].power.value;
}

bool hscm_is_listed(const hscm_searcher *searcher, const hscm_model *model, size_t path) {
    return !hscm_is_hidden_echo(searcher, model, path) &&
           (!model->geometry->narrowed ||
            hscm_place(model->geometry, path_direction(&model->paths[path])).inside);
}

size_t hscm_listed_count(const hscm_searcher *searcher, const hscm_model *model) {
    size_t count = 0;
    for (size_t path = 0; path < model->path_count; path++) {
        count += hscm_is_listed(searcher, model, path);
    }
    return count;
}

bool hscm_has_room(const hscm_searcher *searcher, const hscm_model *model) {
    const size_t more = model->geometry->axes + 1;
    const size_t chains = searcher->fit.likelihood.terms.factor.size;
    return model->path_count < searcher->room.paths && model->signal_count < searcher->room.paths &&
           model->link_count < 2 * searcher->room.paths && hscm_has_columns(model, more + 2) &&
           (real)(model->path_count ? model->parameters + more : 1 + more) <=
               searcher->fit.likelihood.sweep.values &&
           unsteady_count(model) < 2 * chains; /* more g than that could fit any beam */
}

real hscm_clearance(const hscm_model *model, hscm_direction direction) {
    const hscm_geometry *geometry = model->geometry;
    real least = REAL_MAX;
    for (const model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        least = real_min(hscm_widths_apart(geometry, path_direction(path), direction), least);
        const hscm_direction offset = hscm_offset(geometry, path_direction(path), direction);
        bool within = path_is_spread(path);
        for (size_t axis = 0; axis < geometry->axes && within; axis++) {
            const real beyond =
                MATH(fabs)(offset.along[axis]) - SUPPORT_WIDTHS * path->widths[axis].value;
            within = beyond * geometry->aperture[axis] < 1;
        }
        least = within ? 0 : least;
    }
    return least;
}
