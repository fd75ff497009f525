/* Editing a model, and the questions that need no data. */
#include "model.h"
#include "tuning.h"

void hscm_clear_model(hscm_model *model, const real noise[PORTS]) {
    model->path_count = model->signal_count = model->link_count = 0;
    model->noise = (model_signal){.power = {{noise[0], 0}, {noise[1], 0}}};
    model->freed = 0;
    model->parameters = model->room->ports;
    model->quality = (model_quality){.trust = 1, .freedom = 1, .sampled = 1};
    model->converged = false;
    memset(model->chains, 0, model->room->ports * model->room->chains * sizeof *model->chains);
}

void hscm_copy_model(hscm_model *to, const hscm_model *from) {
    const model_room *room = from->room;
    const hscm_model own = *to;
    *to = *from;
    to->paths = memcpy(own.paths, from->paths, from->path_count * sizeof *own.paths);
    to->signals = memcpy(own.signals, from->signals, from->signal_count * sizeof *own.signals);
    to->links = memcpy(own.links, from->links, from->link_count * sizeof *own.links);
    to->chains = memcpy(own.chains, from->chains, room->ports * room->chains * sizeof *own.chains);
    to->swings = own.swings;
    for (size_t index = 0; index <= to->signal_count; index++) {
        if (is_unsteady(signal_or_noise(to, index))) {
            memcpy(swings_of(to, index), swings_of(from, index), room->batches * sizeof(lanes));
        }
    }
}

bool hscm_has_room(const hscm_model *model) {
    const model_room *room = model->room;
    return model->path_count < room->paths && model->signal_count < room->paths &&
           model->link_count < 2 * room->paths;
}

size_t hscm_add_path(hscm_model *model, hscm_direction direction) {
    model->paths[model->path_count] = (model_path){
        .along = {{direction.along[0], REAL_INFINITY}, {direction.along[1], REAL_INFINITY}},
        .lean = {1, 0},
        .id = model->next_id++};
    return model->path_count++;
}

size_t hscm_add_signal(hscm_model *model, size_t path, real power) {
    const size_t signal = model->signal_count++;
    model->signals[signal] = (model_signal){
        .power = {{power, REAL_INFINITY}, {power, REAL_INFINITY}}, .anchor = (model_index)path};
    hscm_add_link(model, path, signal, (cx){1, 0});
    return signal;
}

size_t hscm_add_source(hscm_model *model, hscm_direction direction, real power) {
    return hscm_add_signal(model, hscm_add_path(model, direction), power);
}

model_link *hscm_add_link(hscm_model *model, size_t path, size_t signal, cx amplitude) {
    model_link *link = &model->links[model->link_count++];
    *link = (model_link){.path = (model_index)path, .signal = (model_index)signal};
    for (size_t port = 0; port < PORTS; port++) {
        set_amplitude(link, port, amplitude);
    }
    model->signals[signal].links++;
    return link;
}

void hscm_set_law(hscm_model *model, size_t index, swing_law law) {
    model_signal *signal = signal_or_noise(model, index);
    signal->law = signal->fitted_law = law;
    model->fresh_swings |= is_unsteady(signal);
    for (size_t batch = 0; batch < model->room->batches; batch++) {
        swings_of(model, index)[batch] = lanes_of(1);
    }
}

void hscm_unlink(hscm_model *model, model_link *link) {
    const size_t index = model->signal_count++;
    model_signal *signal = &model->signals[index];
    *signal = model->signals[link->signal];
    model->signals[link->signal].links--;
    signal->anchor = link->path;
    signal->links = 1;
    for (size_t port = 0; port < PORTS; port++) {
        signal->power[port].value *= cx_norm(link_amplitude(link, port));
        set_amplitude(link, port, (cx){1, 0});
    }
    link->signal = (model_index)index;
    hscm_set_law(model, index, signal->law);
}

void hscm_scale_power(model_signal *signal, real factor) {
    for (size_t port = 0; port < PORTS; port++) {
        signal->power[port].value *= factor;
    }
}

/* ---- Questions ---- */

const model_link *hscm_find_link(const hscm_model *model, size_t path, size_t signal) {
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->path == path && link->signal == signal) {
            return link;
        }
    }
    return NULL;
}

static size_t links_of_path(const hscm_model *model, size_t path) {
    size_t links = 0;
    for (size_t link = 0; link < model->link_count; link++) {
        links += model->links[link].path == path;
    }
    return links;
}

size_t hscm_signal_at(const hscm_model *model, size_t path) {
    size_t signal = 0;
    while (signal < model->signal_count && model->signals[signal].anchor != path) {
        signal++;
    }
    return signal;
}

bool hscm_is_lone(const hscm_model *model, size_t path) {
    const size_t signal = hscm_signal_at(model, path);
    return signal < model->signal_count && model->signals[signal].links == 1 &&
           links_of_path(model, path) == 1;
}

real hscm_link_power(const hscm_model *model, const model_link *link) {
    real power = 0;
    for (size_t port = 0; port < model->room->ports && port < PORTS; port++) {
        power +=
            model->signals[link->signal].power[port].value * cx_norm(link_amplitude(link, port));
    }
    return power / (real)model->room->ports;
}

real hscm_path_power(const hscm_model *model, size_t path) {
    real power = 0;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        power += link->path == path ? hscm_link_power(model, link) : 0;
    }
    return power;
}

real hscm_path_width(const hscm_model *model, const model_path *path) {
    const real *aperture = model->geometry->aperture;
    return MATH(sqrt)(real_max(path->widths[0].value * aperture[0] * aperture[0],
                               path->widths[1].value * aperture[1] * aperture[1]));
}

size_t hscm_spread_count(const hscm_model *model) {
    size_t count = 0;
    for (size_t path = 0; path < model->path_count; path++) {
        count += path_is_spread(&model->paths[path]);
    }
    return count;
}

real hscm_clearance(const hscm_model *model, hscm_direction direction) {
    real least = REAL_MAX;
    for (const model_path *path = model->paths; path < model->paths + model->path_count; path++) {
        least =
            real_min(hscm_widths_apart(model->geometry, path_direction(path), direction), least);
    }
    return least;
}

size_t hscm_path_with_id(const hscm_model *model, uint32_t id) {
    size_t path = 0;
    while (path < model->path_count && model->paths[path].id != id) {
        path++;
    }
    return path;
}

/* ---- Removals ---- */

static void close_gap(void *items, size_t bytes, size_t index, size_t count) {
    char *gap = (char *)items + index * bytes;
    memmove(gap, gap + bytes, (count - 1 - index) * bytes);
}

static void drop_link(hscm_model *model, size_t link) {
    const size_t path = model->links[link].path;
    model->signals[model->links[link].signal].links--;
    close_gap(model->links, sizeof *model->links, link, model->link_count--);
    if (links_of_path(model, path) > 0) {
        return;
    }
    close_gap(model->paths, sizeof *model->paths, path, model->path_count--);
    for (model_link *other = model->links; other < model->links + model->link_count; other++) {
        other->path = (model_index)(other->path - (other->path > path));
    }
    for (model_signal *own = model->signals; own < model->signals + model->signal_count; own++) {
        own->anchor = (model_index)(own->anchor - (own->anchor > path));
    }
}

void hscm_remove_signal(hscm_model *model, size_t signal) {
    for (size_t link = model->link_count; link-- > 0;) {
        if (model->links[link].signal == signal) {
            drop_link(model, link);
        }
    }
    close_gap(swings_of(model, 0), model->room->batches * sizeof(lanes), signal,
              model->signal_count);
    close_gap(model->signals, sizeof *model->signals, signal, model->signal_count--);
    for (model_link *link = model->links; link < model->links + model->link_count; link++) {
        link->signal = (model_index)(link->signal - (link->signal > signal));
    }
}

static void move_anchor(hscm_model *model, model_link anchor) {
    model_signal *signal = &model->signals[anchor.signal];
    signal->anchor = anchor.path;
    for (size_t port = 0; port < model->room->ports && port < PORTS; port++) {
        const cx unit = link_amplitude(&anchor, port);
        signal->power[port].value *= cx_norm(unit);
        for (model_link *link = model->links; link < model->links + model->link_count; link++) {
            if (link->signal == anchor.signal) {
                set_amplitude(link, port,
                              link->path == anchor.path ? (cx){1, 0}
                                                        : cx_div(link_amplitude(link, port), unit));
            }
        }
    }
}

/* The strongest echo that could be the signal's anchor, or NULL. Two signals with one anchor could
 * trade their parameters. */
static const model_link *heir_of(const hscm_model *model, size_t signal) {
    const model_link *heir = NULL;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->signal == signal && hscm_signal_at(model, link->path) == model->signal_count &&
            cx_norm(link_amplitude(link, 0)) *
                    cx_norm(link_amplitude(link, model->room->ports - 1)) >
                REAL_MIN &&
            (!heir || hscm_link_power(model, link) > hscm_link_power(model, heir))) {
            heir = link;
        }
    }
    return heir;
}

void hscm_remove_link(hscm_model *model, size_t link) {
    const size_t signal = model->links[link].signal;
    if (link_is_anchor(model, &model->links[link])) {
        const model_link *heir = heir_of(model, signal);
        if (!heir) {
            hscm_remove_signal(model, signal);
            return;
        }
        move_anchor(model, *heir);
    }
    drop_link(model, link);
}

void hscm_remove_path(hscm_model *model, size_t path) {
    const uint32_t id = model->paths[path].id;
    for (size_t link = 0; link < model->link_count;) {
        if (model->paths[model->links[link].path].id == id) {
            hscm_remove_link(model, link);
            link = 0;
        } else {
            link++;
        }
    }
}

bool hscm_tidy(hscm_model *model) {
    for (size_t index = 0; index < model->signal_count; index++) {
        const model_signal *signal = &model->signals[index];
        const model_link *heir = signal->links > 1 ? heir_of(model, index) : NULL;
        if (heir && hscm_link_power(model, heir) > CLEAR_RATIO * signal_power(model, signal)) {
            move_anchor(model, *heir);
            return true;
        }
    }
    /* A power within a standard error of zero on every port is gone. */
    const size_t before = model->signal_count;
    for (size_t signal = before; signal-- > 0;) {
        const hscm_unknown *power = model->signals[signal].power;
        if (!(power[0].variance < 1 || power[model->room->ports - 1].variance < 1)) {
            hscm_remove_signal(model, signal);
        }
    }
    return model->signal_count < before;
}
