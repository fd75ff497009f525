/* The scene as the fit holds it: which parameters are free, and their layout. In beam q,
 *
 *     C = sum over signals of  g * power * h h^H  +  g * noise * (the noise's shape),
 *     h = sum over the signal's links of  amplitude * (the response to the link's path).
 *
 * Each g is 1 unless the scene is unsteady. A plain source is one path, one signal and one link.
 */
#ifndef HSCM_MODEL_H
#define HSCM_MODEL_H

#include "../array/geometry.h"

/* The variance of a power or a width is relative to its square. */
typedef struct {
    real value;
    real variance;
} hscm_unknown;

/* A spread path is a comb of uncorrelated rays under a Gaussian. */
typedef struct {
    size_t rays; /* 1 for a point */
    real step;   /* between rays, in rms widths */
    real decay;  /* the ray i steps from the centre has the weight peak * exp(-decay i^2) */
    real peak;
} model_comb;

typedef struct {
    hscm_unknown along[AXES];
    real covariance; /* of those two */
    hscm_unknown widths[AXES];
    model_comb combs[AXES];
    real shear; /* a ray rises by this times its offset along a row; it is not fitted */
    hscm_unknown curvature;
    bool curved;
    size_t column; /* of its first parameter: coordinates, then curvature, then widths */
} model_path;

/* The noise is one too, with no links. */
typedef struct {
    hscm_unknown power;
    real steadiness; /* the prior of g is a gamma distribution of mean 1 and this shape */
    real swings;     /* what the fitted g cost under a shape of 1, */
    real followed;   /* and in how many beams the data set them and not the prior */
    size_t anchor;   /* the path whose link has the amplitude 1 */
    size_t links;
    size_t column;
    bool paired; /* with another at one of its aliases, by the odds of their g */
} model_signal;

typedef struct {
    size_t path;
    size_t signal;
    hscm_unknown amplitude[2]; /* real and imaginary */
    size_t column;
    bool proven; /* the present pruning has found that the model needs it */
} model_link;

/* Logarithms, relative to the reference chain. */
typedef struct {
    hscm_unknown gain; /* of amplitude */
    hscm_unknown noise;
    hscm_unknown phase;
    size_t column; /* 0 where they are not free */
} model_chain;

/* On a larger array, the antennas' errors are too many to fit and make only faint ghosts. */
#define FREED_ANTENNAS 8u

/* Beside the public effects. */
#define CHAIN_PHASES_FREE 256u

/* What every model of one search has room for. */
typedef struct {
    size_t paths; /* and as many signals, and twice as many links */
    size_t columns;
    size_t chains; /* 0 where they are too many to be freed */
    size_t reference_chain;
} model_room;

typedef struct {
    const hscm_geometry *geometry;
    const model_room *room;
    model_path *paths;
    model_signal *signals;
    model_link *links;
    model_chain *chains;
    size_t path_count;
    size_t signal_count;
    size_t link_count;
    model_signal noise;
    hscm_unknown
        antenna_gains[FREED_ANTENNAS]; /* logarithms of amplitude; their columns are last */
    uint32_t effects; /* those that hold for the whole scene: all but ECHOES and SPREAD */
    uint32_t doubts;  /* flags that the search has raised about this model */

    size_t parameters;
    real cost;  /* twice the negative log-likelihood, with 0 for a perfect fit, and the priors */
    real occam; /* what the freedom of the g costs */
    real allowance; /* misfit that is put down to the shape of a spread path */
    real misfit;    /* Pearson's statistic over its degrees of freedom */
    real freedom;
    real unseen; /* the fall in cost, over the misfit, that the fit's last step promised */
    bool converged;
} hscm_model;

/* A free parameter. A step multiplies a `relative` one by 1 + step, and is added to any other. */
typedef struct {
    hscm_unknown *unknown;
    real least; /* step */
    real most;
    real prior;       /* the inverse variance of a Gaussian prior about 0 */
    real *covariance; /* where to put that with the next parameter, or NULL */
    bool relative;
} hscm_parameter;

HSCM_INLINE hscm_direction path_direction(const model_path *path) {
    return (hscm_direction){{path->along[0].value, path->along[1].value}};
}

HSCM_INLINE bool path_is_spread(const model_path *path) {
    return path->combs[0].rays * path->combs[1].rays > 1;
}

HSCM_INLINE cx link_amplitude(const model_link *link) {
    return (cx){link->amplitude[0].value, link->amplitude[1].value};
}

HSCM_INLINE bool link_is_anchor(const hscm_model *model, const model_link *link) {
    return model->signals[link->signal].anchor == link->path;
}

HSCM_INLINE real link_power(const hscm_model *model, const model_link *link) {
    return model->signals[link->signal].power.value * cx_norm(link_amplitude(link));
}

HSCM_INLINE size_t links_of_path(const hscm_model *model, size_t path) {
    size_t links = 0;
    for (size_t link = 0; link < model->link_count; link++) {
        links += model->links[link].path == path;
    }
    return links;
}

HSCM_INLINE bool path_is_shared(const hscm_model *model, size_t path) {
    return links_of_path(model, path) > 1;
}

/* The signals and then the noise, each with its own g, or none in a steady scene. */
HSCM_INLINE size_t unsteady_count(const hscm_model *model) {
    return model->effects & HSCM_UNSTEADY ? model->signal_count + 1 : 0;
}

HSCM_INLINE size_t freed_antennas(const hscm_model *model) {
    return model->effects & HSCM_UNEQUAL_ANTENNAS ? model->geometry->antennas : 0;
}

HSCM_INLINE model_signal *signal_or_noise(hscm_model *model, size_t index) {
    return index < model->signal_count ? &model->signals[index] : &model->noise;
}

/* What models are compared by. */
HSCM_INLINE real model_loss(const hscm_model *model) {
    return model->cost + model->occam;
}

/* Lists the free parameters, and gives each its column. Column 0 is the residual's. Returns false
 * if there is no room for them. */
bool hscm_lay_out(hscm_model *model, hscm_parameter *parameters);

/* Whether that many more parameters would have room. */
bool hscm_has_columns(const hscm_model *model, size_t more);

/* Drops what the fit has run down to nothing, going by the variances, and moves each signal's
 * anchor off a path that is fading away. Returns whether the layout changed. */
bool hscm_tidy(hscm_model *model);

/* Leaves noise alone, and keeps the effects. */
void hscm_clear_model(hscm_model *model, real noise);
void hscm_copy_model(hscm_model *to, const hscm_model *from);

/* Each needs room, and returns the index of what it added. */
size_t hscm_add_path(hscm_model *model, hscm_direction direction);
size_t hscm_add_signal(hscm_model *model, size_t path, real power);
void hscm_add_link(hscm_model *model, size_t path, size_t signal, cx amplitude);

/* Each takes with it whatever is left without a link. Later indices move down. */
void hscm_remove_link(hscm_model *model, size_t link);
void hscm_remove_signal(hscm_model *model, size_t signal);

/* Sets a width, and as many rays as the array can tell from a smooth spread. */
void hscm_set_width(const hscm_model *model, model_path *path, size_t axis, real width);
void hscm_clear_widths(model_path *path);

real hscm_path_power(const hscm_model *model, size_t path);

/* Of a signal and a path, or NULL. */
const model_link *hscm_find_link(const hscm_model *model, size_t path, size_t signal);

#endif
