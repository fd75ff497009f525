/* Editing a model, and laying out its parameters. */
#include "model.h"
#include "thresholds.h"

#include <string.h>

typedef struct {
    hscm_parameter *parameters;
    size_t room;
    size_t count;
} parameter_list;

static void list_parameter(parameter_list *list, hscm_parameter parameter) {
    if (list->count < list->room) {
        list->parameters[list->count] = parameter;
    }
    list->count++;
}

static void list_added(parameter_list *list, hscm_unknown *unknown, real reach, real prior) {
    list_parameter(list, (hscm_parameter){unknown, -reach, reach, prior, NULL, false});
}

static void list_relative(parameter_list *list, hscm_unknown *unknown, real most) {
    list_parameter(list, (hscm_parameter){unknown, -LARGEST_FALL, most, 0, NULL, true});
}

static void list_path(parameter_list *list, const hscm_geometry *geometry, model_path *path) {
    path->column = 1 + list->count;
    for (size_t axis = 0; axis < geometry->axes; axis++) {
        const real reach = LARGEST_TURN / geometry->aperture[axis];
        real *covariance = axis + 1 < geometry->axes ? &path->covariance : NULL;
        list_parameter(list,
                       (hscm_parameter){&path->along[axis], -reach, reach, 0, covariance, false});
    }
    if (path->curved) {
        const real radius = real_max(geometry->radius, 1);
        list_added(list, &path->curvature, LARGEST_BEND / (REAL_PI * radius * radius), 0);
    }
    for (size_t axis = 0; axis < AXES; axis++) {
        if (path->combs[axis].rays > 1) {
            list_relative(list, &path->widths[axis], 1);
        }
    }
}

static void list_chains(parameter_list *list, hscm_model *model) {
    for (size_t index = 0; index < model->room->chains; index++) {
        model_chain *chain = &model->chains[index];
        chain->column = 0;
        if (index != model->room->reference_chain) {
            chain->column = 1 + list->count;
            list_added(list, &chain->gain, LARGEST_CHAIN_STEP, CHAIN_PRIOR);
            list_added(list, &chain->noise, 2 * LARGEST_CHAIN_STEP, CHAIN_PRIOR);
        }
        if (chain->column && (model->effects & CHAIN_PHASES_FREE)) {
            list_added(list, &chain->phase, LARGEST_CHAIN_STEP, CHAIN_PRIOR);
        }
    }
}

bool hscm_has_columns(const hscm_model *model, size_t more) {
    return unsteady_count(model) + 1 + model->parameters + more <= model->room->columns;
}

bool hscm_lay_out(hscm_model *model, hscm_parameter *parameters) {
    parameter_list list = {parameters, model->room->columns, 0};
    for (size_t path = 0; path < model->path_count; path++) {
        list_path(&list, model->geometry, &model->paths[path]);
    }
    for (size_t index = 0; index <= model->signal_count; index++) {
        model_signal *signal = signal_or_noise(model, index);
        signal->column = 1 + list.count;
        list_relative(&list, &signal->power, REAL_INFINITY);
    }
    for (model_link *link = model->links; link < model->links + model->link_count; link++) {
        link->column = 1 + list.count;
        for (size_t part = 0; part < 2 && !link_is_anchor(model, link); part++) {
            const real size = MATH(sqrt)(cx_norm(link_amplitude(link)));
            list_added(&list, &link->amplitude[part], real_max(size, 1), 0);
        }
    }
    if (model->effects & HSCM_UNEQUAL_CHAINS) {
        list_chains(&list, model);
    }
    for (size_t antenna = 0; antenna < freed_antennas(model); antenna++) {
        list_added(&list, &model->antenna_gains[antenna], LARGEST_CHAIN_STEP, ANTENNA_PRIOR);
    }
    model->parameters = list.count;
    return hscm_has_columns(model, 0);
}

void hscm_clear_model(hscm_model *model, real noise) {
    model->path_count = model->signal_count = model->link_count = 0;
    model->noise = (model_signal){.power = {noise, 0}, .steadiness = FIRST_STEADINESS};
    model->doubts = 0;
    model->allowance = 0;
    model->parameters = 1;
    /* Unequal, as one chain sees an array and its mirror image alike: from equal gains, the fit
     * could not choose. */
    for (size_t antenna = 0; antenna < FREED_ANTENNAS; antenna++) {
        model->antenna_gains[antenna].value = FIRST_ANTENNA_GAIN * ((real)(antenna % 3) - 1);
    }
    memset(model->chains, 0, model->room->chains * sizeof *model->chains);
}

void hscm_copy_model(hscm_model *to, const hscm_model *from) {
    const hscm_model own = *to;
    *to = *from;
    to->paths = memcpy(own.paths, from->paths, from->path_count * sizeof *own.paths);
    to->signals = memcpy(own.signals, from->signals, from->signal_count * sizeof *own.signals);
    to->links = memcpy(own.links, from->links, from->link_count * sizeof *own.links);
    to->chains = memcpy(own.chains, from->chains, from->room->chains * sizeof *own.chains);
}

void hscm_clear_widths(model_path *path) {
    for (size_t axis = 0; axis < AXES; axis++) {
        path->widths[axis] = (hscm_unknown){0, REAL_INFINITY};
        path->combs[axis] = (model_comb){1, 0, 0, 1};
    }
    path->shear = 0;
}

size_t hscm_add_path(hscm_model *model, hscm_direction direction) {
    const bool curved = model->effects & HSCM_NEAR_FIELD;
    model->paths[model->path_count] = (model_path){
        .along = {{direction.along[0], REAL_INFINITY}, {direction.along[1], REAL_INFINITY}},
        .curvature = {0, REAL_INFINITY},
        .curved = curved};
    hscm_clear_widths(&model->paths[model->path_count]);
    model->parameters += model->geometry->axes + curved;
    return model->path_count++;
}

size_t hscm_add_signal(hscm_model *model, size_t path, real power) {
    const size_t signal = model->signal_count++;
    model->signals[signal] = (model_signal){
        .power = {power, REAL_INFINITY}, .steadiness = FIRST_STEADINESS, .anchor = path};
    hscm_add_link(model, path, signal, (cx){1, 0});
    return signal;
}

void hscm_add_link(hscm_model *model, size_t path, size_t signal, cx amplitude) {
    model->links[model->link_count++] = (model_link){
        path, signal, {{amplitude.re, REAL_INFINITY}, {amplitude.im, REAL_INFINITY}}, 0, false};
    model->parameters += model->signals[signal].links++ ? 2 : 1;
}

const model_link *hscm_find_link(const hscm_model *model, size_t path, size_t signal) {
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->path == path && link->signal == signal) {
            return link;
        }
    }
    return NULL;
}

real hscm_path_power(const hscm_model *model, size_t path) {
    real power = 0;
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        power += link->path == path ? link_power(model, link) : 0;
    }
    return power;
}

static void close_gap(void *items, size_t bytes, size_t index, size_t *count) {
    char *gap = (char *)items + index * bytes;
    memmove(gap, gap + bytes, (--*count - index) * bytes);
}

void hscm_remove_link(hscm_model *model, size_t link) {
    const size_t path = model->links[link].path;
    model->signals[model->links[link].signal].links--;
    close_gap(model->links, sizeof *model->links, link, &model->link_count);
    if (links_of_path(model, path) > 0) {
        return;
    }
    close_gap(model->paths, sizeof *model->paths, path, &model->path_count);
    for (size_t i = 0; i < model->link_count; i++) {
        model->links[i].path -= model->links[i].path > path;
    }
    for (size_t i = 0; i < model->signal_count; i++) {
        model->signals[i].anchor -= model->signals[i].anchor > path;
    }
}

void hscm_remove_signal(hscm_model *model, size_t signal) {
    for (size_t link = model->link_count; link-- > 0;) {
        if (model->links[link].signal == signal) {
            hscm_remove_link(model, link);
        }
    }
    close_gap(model->signals, sizeof *model->signals, signal, &model->signal_count);
    for (size_t link = 0; link < model->link_count; link++) {
        model->links[link].signal -= model->links[link].signal > signal;
    }
}

/* Two signals with one anchor could trade their parameters. */
static bool path_is_anchor(const hscm_model *model, size_t path) {
    bool anchor = false;
    for (size_t signal = 0; signal < model->signal_count; signal++) {
        anchor |= model->signals[signal].anchor == path;
    }
    return anchor;
}

static void move_anchor(hscm_model *model, model_link anchor) {
    model->signals[anchor.signal].power.value = link_power(model, &anchor);
    model->signals[anchor.signal].anchor = anchor.path;
    for (model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (link->signal == anchor.signal) {
            const cx amplitude = link->path == anchor.path
                                     ? (cx){1, 0}
                                     : cx_div(link_amplitude(link), link_amplitude(&anchor));
            link->amplitude[0].value = amplitude.re;
            link->amplitude[1].value = amplitude.im;
        }
    }
}

bool hscm_tidy(hscm_model *model) {
    for (const model_link *link = model->links; link < model->links + model->link_count; link++) {
        if (cx_norm(link_amplitude(link)) > ANCHOR_RATIO && !path_is_anchor(model, link->path)) {
            move_anchor(model, *link);
            return true;
        }
    }
    const size_t before = model->signal_count;
    /* Free g leave a power only as certain as their prior. */
    const real vanished =
        VANISHED_VARIANCE / (unsteady_count(model) ? LEAST_STEADINESS * LEAST_STEADINESS : 1);
    for (size_t signal = before; signal-- > 0;) {
        if (!(model->signals[signal].power.variance < vanished)) {
            hscm_remove_signal(model, signal);
        }
    }
    return model->signal_count < before;
}

/* The comb's first repeat must fall beyond the array's longest lag, by the Gaussian's own tail. */
void hscm_set_width(const hscm_model *model, model_path *path, size_t axis, real width) {
    const real longest_lag = 2 * REAL_PI * width * model->geometry->aperture[axis];
    const real most = model->geometry->axes == 1 ? MOST_RAYS : MOST_RAYS / 2;
    const real needed = 2 + COMB_SPAN * (longest_lag + COMB_SPAN / 2) / (2 * REAL_PI);
    model_comb *comb = &path->combs[axis];
    path->widths[axis].value = width;
    comb->rays = longest_lag < NARROW_LAG ? 3 : (size_t)real_min(needed, most);
    const real step = real_min(COMB_SPAN / (real)(comb->rays - 1), MATH(sqrt)(3));
    comb->decay = step * step / 2;
    real total = 0;
    real moment = 0;
    for (size_t ray = 0; ray < comb->rays; ray++) {
        const real place = (real)ray - (real)(comb->rays - 1) / 2;
        const real weight = MATH(exp)(-comb->decay * place * place);
        total += weight;
        moment += weight * place * place;
    }
    comb->peak = 1 / total;
    comb->step = MATH(sqrt)(total / moment);
}
