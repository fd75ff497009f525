/* The kinds of parameter. Each is a block in a file of its own, with its size, prior, effect on the
 * covariance C, derivative, work, price and report. The fit assigns the columns. */
#ifndef HSCM_BLOCKS_H
#define HSCM_BLOCKS_H

#include "../likelihood/terms.h"

/* A free parameter. A step multiplies a `relative` one by 1 + step, and is added to any other. */
typedef struct {
    hscm_unknown *unknown;
    real *covariance; /* where to put that with the next parameter, or NULL */
    real least;       /* and `most`: the bounds of one step */
    real most;
    real prior;         /* the inverse variance of a Gaussian prior about 0 */
    model_index column; /* among those of its port */
    uint8_t ports;      /* a bit for each that it acts on */
    bool relative;
} hscm_parameter;

typedef struct {
    hscm_parameter *parameters;
    size_t room;
    size_t count;
    size_t columns; /* taken so far; the first is the residual's */
    size_t ports;
} parameter_list;

/* Gives the next column to a parameter, or to one for each port if `stride` unknowns lie between
 * the ports' own. Returns the column. */
HSCM_INLINE model_index list_parameter(parameter_list *list, hscm_parameter parameter,
                                       size_t stride) {
    parameter.column = (model_index)list->columns++;
    for (size_t port = 0; port < (stride ? list->ports : 1); port++, list->count++) {
        parameter.ports = (uint8_t)(stride ? 1U << port : (1U << PORTS) - 1);
        if (list->count < list->room) {
            list->parameters[list->count] = parameter;
            list->parameters[list->count].unknown += port * stride;
        }
    }
    return parameter.column;
}

HSCM_INLINE hscm_parameter additive(hscm_unknown *unknown, real reach, real prior) {
    return (hscm_parameter){.unknown = unknown, .least = -reach, .most = reach, .prior = prior};
}

/* What a price may depend on besides the model. */
typedef struct {
    real trust;  /* what a snapshot is worth */
    real looks;  /* what the snapshots of one beam are worth together */
    real doubt;  /* from 0 for an array that the data or the caller vouch for, to 1 */
    real remote; /* the share of its price that a path pays where it overlaps no stronger one */
    real bandwidth;
    const hscm_network *network;
} hscm_pricing;

/* A function that a block has no use for is NULL. */
typedef struct {
    void (*list)(hscm_model *model, parameter_list *list);

    /* After hscm_whiten_terms(): adds each of its parameters' derivatives to its column. */
    void (*differentiate)(const hscm_terms *terms, hscm_columns columns);

    /* Multiply-adds in one beam: for its part of C, and with `derivatives` for those too. */
    uint64_t (*work)(const hscm_network *network, const hscm_model *model, bool derivatives);

    /* How far its parameters must lower the cost, in units of the price of one source. */
    real (*price)(const hscm_model *model, const hscm_pricing *pricing);

    /* Its bits of hscm_scene.effects. */
    uint32_t (*effects)(const hscm_model *model);
} hscm_block;

extern const hscm_block hscm_direction_block;
extern const hscm_block hscm_power_block;
extern const hscm_block hscm_link_block;
extern const hscm_block hscm_width_block;
extern const hscm_block hscm_curvature_block;
extern const hscm_block hscm_swing_block;
extern const hscm_block hscm_chain_block;
extern const hscm_block hscm_antenna_block;

/* ---- blocks.c: the sums over all blocks ---- */

/* Lists the free parameters, and gives each its column. Returns false if they have no room. With no
 * list it only counts. */
bool hscm_lay_out(hscm_model *model, hscm_parameter *parameters);

/* Writes the residual in column 0, and each parameter's derivative in its own. */
void hscm_write_columns(const hscm_terms *terms, hscm_columns columns);

uint64_t hscm_model_work(const hscm_network *network, const hscm_model *model, bool derivatives);
real hscm_model_price(const hscm_model *model, const hscm_pricing *pricing);
uint32_t hscm_model_effects(const hscm_model *model);

HSCM_INLINE bool has_swings(const hscm_model *model) {
    return hscm_swing_block.effects(model) != 0;
}

/* ---- What single blocks offer besides ---- */

/* The multiply-adds of a response in one beam. */
HSCM_INLINE uint64_t response_work(const hscm_network *network, bool curved, bool derivatives) {
    const uint64_t chains = network->chains;
    const uint64_t sines = curved || network->shared ? 40 * network->geometry->antennas : 0;
    const uint64_t weights = (derivatives ? 16 : 6) * chains * network->reach;
    return 60 + 4 * chains * chains + (network->closed_form && !curved ? 0 : weights + sines);
}

/* direction.c: the price of a path of that power there, beside those of the model. */
real hscm_price_at(const hscm_model *model, hscm_direction direction, real power,
                   const hscm_pricing *pricing);

/* power.c: column += weight * the whitened part of C of a signal or the noise, at a swing of 1. For
 * the noise and for a point, `whitened` is that factor or that vector. */
void hscm_add_power_term(const hscm_terms *terms, size_t index, const clanes *whitened,
                         const lanes *weight, lanes *column, hscm_band band);

/* Before the terms are whitened: makes that `whitened` in a scratch of the terms. */
const clanes *hscm_whiten_signal(const hscm_terms *terms, size_t index);

/* width.c: once a pass, and then in each batch. */
void hscm_prepare_spread(const hscm_terms *terms, const model_path *path);
void hscm_write_spread(const hscm_terms *terms, size_t index);

/* Whether the array can show a width along an axis. */
HSCM_INLINE bool has_extent(const hscm_geometry *geometry, size_t axis) {
    return axis < geometry->axes && geometry->aperture[axis] > geometry->spacing[axis];
}

/* The mean squares and the covariance of a path's spread, along the array's axes. */
real hscm_spread_moments(const model_path *path, real squares[AXES]);

/* Whether a flat band of that share of the carrier would give a path about its width, or more. */
bool hscm_is_squint(const hscm_geometry *geometry, const model_path *path, real bandwidth);

/* Gives a path a Gaussian spread with those mean squares along the array's axes. */
void hscm_set_widths(const hscm_geometry *geometry, model_path *path, const real squares[AXES]);

/* Gives a path the width that a flat band of that share of the carrier would. */
void hscm_set_squint(const hscm_geometry *geometry, model_path *path, real bandwidth);

/* chains.c: the factor B of the data as it would be through equal chains, a chain's noise in
 * amplitude and its loading in power, and the rms of the phases about their mean. */
const clanes *hscm_apply_chains(const hscm_terms *terms);
real hscm_chain_noise(const hscm_terms *terms, size_t chain);
real hscm_chain_loading(const hscm_terms *terms, size_t chain);
real hscm_phase_scatter(const hscm_model *model);

/* The mean over the chains of the gain in power, and of that times the noise. */
typedef struct {
    real gain;
    real noise;
} chain_levels;
chain_levels hscm_chain_levels(const hscm_model *model);

/* Writes the derivative by each kind of one chain, at the columns given; 0 leaves a kind out. */
void hscm_add_chain_terms(const hscm_terms *terms, size_t chain, hscm_columns columns,
                          const size_t at[CHAIN_KINDS]);

/* antennas.c: multiplies the loaded weights by the gains. */
void hscm_apply_antennas(hscm_terms *terms);

/* ---- swings.c ---- */

/* A signal's power, as far as the beams bear it out. It pays for the rest. */
real hscm_heard_power(const hscm_model *model, const model_signal *signal);

/* What a beam says of one signal, with the others held. Powers are in units of what the noise and
 * the other signals put in its place. */
typedef struct {
    lanes expected; /* its power at a swing of 1 */
    lanes measured; /* the power there, with that floor of 1 */
    lanes looks;    /* the independent snapshots that this rests on */
} swing_reading;

typedef struct {
    lanes swing; /* the likeliest */
    lanes prior; /* its cost under the law, with what its own uncertainty and the other state add */
    lanes fall;  /* the fall in cost from a swing of 1, with that paid */
    lanes followed; /* from 0 where the law sets the swing to 1 where the data do */
    lanes swung;    /* the prior's cost for a shape of 1, if the signal is on */
    lanes off;      /* the probability that it is off */
} swing_verdict;

/* Before the terms are whitened. `scratch` holds two columns. */
void hscm_read_swing(const hscm_terms *terms, size_t index, lanes *scratch, swing_reading *reading);
void hscm_judge_swing(const swing_reading *reading, swing_law law, swing_verdict *verdict);

/* Moves all the signals' swings at once, to near where they belong. One at a time they could not
 * part two signals that the chains hear almost alike. `scratch` holds their columns and products.
 */
void hscm_start_swings(const hscm_terms *terms, lanes *scratch);

/* The sums over a sweep from which a law is fitted. */
typedef struct {
    real prior;
    real fall;
    real followed;
    real swung;
    real off;
    real heard;
} swing_tally;

void hscm_tally_swing(swing_tally *tally, const swing_reading *reading,
                      const swing_verdict *verdict);

/* Sets a signal's `fitted_law` and `law_gain`, and returns the fall in cost that that law promises.
 */
real hscm_fit_law(model_signal *signal, const swing_tally *tally);

/* A swing has its power's derivative. Takes it out of the products of one batch's columns. */
void hscm_eliminate_swing(const hscm_terms *terms, size_t index, lanes *products, lanes *scratch);

#endif
