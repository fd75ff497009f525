/* The scene as the fit holds it. In beam q, the chains of one port have the covariance
 *
 *     C = sum over signals of  swing * power * h h^H  +  swing * noise * (the noise's shape),
 *     h = sum over the signal's links of  amplitude * (the response to the link's path).
 *
 * A swing is a signal's power in one beam over its usual power, and is 1 for a steady signal. For a
 * spread path, h h^H is averaged over its directions. A plain source is one path, one signal and
 * one link. Each kind of parameter has its file in blocks/.
 */
#ifndef HSCM_MODEL_H
#define HSCM_MODEL_H

#include "../array/geometry.h"
#include "../array/lanes.h"

/* The variance is the one that fully trusted snapshots would give. That of a power or a width is
 * relative to its square. */
typedef struct {
    real value;
    real variance;
} hscm_unknown;

typedef uint64_t move_set;    /* a bit for each move */
typedef uint16_t model_index; /* of a path, a signal or a column */

/* Two coherent paths that one path may turn out to be. */
typedef struct {
    real phase; /* of the second */
    uint8_t axis;
    bool likely;
} model_pair;

typedef struct {
    hscm_unknown along[AXES];
    real covariance;           /* of those two */
    hscm_unknown widths[AXES]; /* mean squares, along the path's own axes; 0 for a point */
    cx lean;                   /* turns the array's axes into those */
    hscm_unknown curvature;
    model_pair pair; /* as it looked before it took its width */
    bool curved;
    bool bent; /* it may be near, as it looked before it took its width */
    bool flat; /* its power is even across its width, as a wide band makes it, and no Gaussian */
    model_index column; /* of its direction */
    model_index curvature_column;
    model_index width_column;
    model_index slot;  /* among the spread paths */
    move_set tried;    /* a bit for each move that has had its turn on this path */
    uint32_t warnings; /* flags that the search has raised about it */
    uint32_t id;       /* stays with it while the model changes */
} model_path;

/* The prior of a signal's swings: 0 with the probability `off`, and otherwise a gamma distribution
 * of mean 1. A shape of 1 is Rayleigh fading, and a large one with much `off` is bursts. */
typedef struct {
    real shape; /* 0 for a steady signal */
    real off;
} swing_law;

/* The noise is one too, with no links. */
typedef struct {
    hscm_unknown power[PORTS];
    swing_law law;
    swing_law fitted_law; /* that the last evaluation's swings ask for */
    real law_fall;        /* the fall in cost from a steady signal, with all else held */
    real whole_power;     /* for a tracker: as the last whole sweep showed it */
    model_index anchor;   /* the path whose link has the amplitude 1 */
    model_index links;
    model_index column;
} model_signal;

typedef struct {
    hscm_unknown amplitude[PORTS][2]; /* real and imaginary */
    model_index path;
    model_index signal;
    model_index column;
} model_link;

/* What may differ between the chains of a port. Each is a logarithm, relative to the reference
 * chain: of the gain in amplitude, of the noise's power, and the phase. */
enum { CHAIN_GAIN, CHAIN_NOISE, CHAIN_PHASE, CHAIN_KINDS };

typedef struct {
    hscm_unknown kinds[CHAIN_KINDS];
} model_chain;

/* Up to this many antennas get gains of their own in the fit. On any array the errors that are not
 * fitted count as doubt. */
#define FREED_ANTENNAS 8u

/* Bits of hscm_model.freed: one for each kind of the chains, and then this. */
#define ANTENNAS_FREED (1u << CHAIN_KINDS)

/* What every model of one search has room for. */
typedef struct {
    size_t paths;   /* and as many signals, and twice as many links */
    size_t spreads; /* of those paths */
    size_t columns;
    size_t ports;
    size_t chains;  /* of one port; 0 where they are too many to be freed */
    size_t batches; /* of both ports; 0 where the swings have no room */
    size_t reference_chains[PORTS];
} model_room;

/* What an evaluation says of a model. Costs are twice a negative log-likelihood. */
typedef struct {
    real trust;      /* what a snapshot was worth in it, up to 1 */
    real divergence; /* the data's cost at full trust, which is 0 for a perfect fit */
    real priors;     /* the cost of the swings and the gains under their priors */
    real followed;   /* the number of swings that the data set, and not their law */
    real pearson;    /* Pearson's statistic: the squared residual over its sampling variance */
    real freedom;    /* its degrees of freedom */
    real sampled;    /* the share of them that sampling moves, which a padding lowers */
    real crossed;    /* the snapshots times the values between a signal and the noise, */
    real quiet;      /* and times those within the noise */
} model_quality;

typedef struct {
    const hscm_geometry *geometry;
    const model_room *room;
    model_path *paths;
    model_signal *signals;
    model_link *links;
    model_chain *chains; /* [ports][chains] */
    lanes *swings;       /* [1 + paths][batches]: the noise's, and then each signal's */
    size_t path_count;
    size_t signal_count;
    size_t link_count;
    model_signal noise;
    hscm_unknown antenna_gains[FREED_ANTENNAS]; /* logarithms of amplitude, port by port */
    uint32_t freed;
    model_index chain_columns[CHAIN_KINDS];
    model_index antenna_column;
    uint32_t next_id;

    size_t parameters;
    size_t columns; /* of one port, with the residual's */
    model_quality quality;
    real unseen; /* the fall in cost, at its own trust, that the fit's last step promised */
    bool converged;
    bool fresh_swings; /* some have not been fitted to this sweep or this model yet */
} hscm_model;

/* The cost at the trust of its evaluation. */
HSCM_INLINE real model_cost(const hscm_model *model) {
    return model->quality.trust * model->quality.divergence + model->quality.priors;
}

/* Pearson's statistic, with what the swings have taken up of it. */
HSCM_INLINE real model_strain(const hscm_model *model) {
    return model->quality.pearson + real_max(model->quality.priors, 0) / model->quality.trust;
}

HSCM_INLINE real model_misfit(const hscm_model *model) {
    return real_max(model->quality.pearson, 0) / model->quality.freedom +
           (1 - model->quality.sampled);
}

HSCM_INLINE hscm_direction path_direction(const model_path *path) {
    return (hscm_direction){{path->along[0].value, path->along[1].value}};
}

HSCM_INLINE void place_path(model_path *path, hscm_direction direction) {
    path->along[0].value = direction.along[0];
    path->along[1].value = direction.along[1];
}

HSCM_INLINE bool path_is_spread(const model_path *path) {
    return path->widths[0].value > 0 || path->widths[1].value > 0;
}

HSCM_INLINE model_path *anchor_of(const hscm_model *model, size_t signal) {
    return &model->paths[model->signals[signal].anchor];
}

HSCM_INLINE cx link_amplitude(const model_link *link, size_t port) {
    return (cx){link->amplitude[port][0].value, link->amplitude[port][1].value};
}

HSCM_INLINE void set_amplitude(model_link *link, size_t port, cx amplitude) {
    link->amplitude[port][0].value = amplitude.re;
    link->amplitude[port][1].value = amplitude.im;
}

HSCM_INLINE bool link_is_anchor(const hscm_model *model, const model_link *link) {
    return model->signals[link->signal].anchor == link->path;
}

/* Powers without a port are the mean of the ports. */
HSCM_INLINE real signal_power(const hscm_model *model, const model_signal *signal) {
    return model->room->ports == 1 ? signal->power[0].value
                                   : (signal->power[0].value + signal->power[1].value) / 2;
}

/* The signals, and after them the noise. */
HSCM_INLINE model_signal *signal_or_noise(hscm_model *model, size_t index) {
    return index < model->signal_count ? &model->signals[index] : &model->noise;
}

HSCM_INLINE bool is_unsteady(const model_signal *signal) {
    return signal->law.shape > 0;
}

HSCM_INLINE lanes *swings_of(const hscm_model *model, size_t index) {
    return model->swings + (index < model->signal_count ? index + 1 : 0) * model->room->batches;
}

HSCM_INLINE real paths_apart(const hscm_model *model, size_t a, size_t b) {
    return hscm_widths_apart(model->geometry, path_direction(&model->paths[a]),
                             path_direction(&model->paths[b]));
}

/* Leaves noise alone, with that power on each port. */
void hscm_clear_model(hscm_model *model, const real noise[PORTS]);
void hscm_copy_model(hscm_model *to, const hscm_model *from);

/* Whether there is room for one more path, with its signal or its link. */
bool hscm_has_room(const hscm_model *model);

/* Each needs room, and returns the index of what it added. A source is a path with its own signal.
 */
size_t hscm_add_path(hscm_model *model, hscm_direction direction);
size_t hscm_add_signal(hscm_model *model, size_t path, real power);
size_t hscm_add_source(hscm_model *model, hscm_direction direction, real power);
model_link *hscm_add_link(hscm_model *model, size_t path, size_t signal, cx amplitude);

/* Gives the path of an echo a signal of its own, of the same power and law. */
void hscm_unlink(hscm_model *model, model_link *link);

/* Each takes with it whatever is left without a link. Later indices move down. The strongest echo
 * of a signal takes the place of an anchor that goes. */
void hscm_remove_link(hscm_model *model, size_t link);
void hscm_remove_signal(hscm_model *model, size_t signal);
void hscm_remove_path(hscm_model *model, size_t path);

/* Drops what the fit has run down to nothing, going by the variances, and moves each signal's
 * anchor off a path that is fading away. Returns whether the layout changed. */
bool hscm_tidy(hscm_model *model);

/* Starts the swings at 1. A shape of 0 makes the signal steady. */
void hscm_set_law(hscm_model *model, size_t index, swing_law law);

void hscm_scale_power(model_signal *signal, real factor);
real hscm_link_power(const hscm_model *model, const model_link *link);
real hscm_path_power(const hscm_model *model, size_t path);

/* The rms width along its wider axis, in beam widths. */
real hscm_path_width(const hscm_model *model, const model_path *path);
size_t hscm_spread_count(const hscm_model *model);

/* The link of a signal and a path, or NULL. */
const model_link *hscm_find_link(const hscm_model *model, size_t path, size_t signal);

/* The signal whose anchor a path is, or else the number of signals. */
size_t hscm_signal_at(const hscm_model *model, size_t path);

/* Whether a path carries one signal, which takes no other path. */
bool hscm_is_lone(const hscm_model *model, size_t path);

/* The index of a path, or the number of paths if it is gone. */
size_t hscm_path_with_id(const hscm_model *model, uint32_t id);

/* The distance to the nearest path, in beam widths. */
real hscm_clearance(const hscm_model *model, hscm_direction direction);

#endif
