/* The analog network: what the chains put out for a path, in a batch of beams.
 *
 * Each chain's weights are scaled to unit norm, so every chain has the same noise. In the standard
 * sweep each chain is also turned back by its subarray's place in the beam's ramp. A plane wave
 * then gives a real Dirichlet kernel, which depends on the beam, times one vector, which does not.
 */
#ifndef HSCM_NETWORK_H
#define HSCM_NETWORK_H

#include "geometry.h"
#include "triangles.h"

typedef struct {
    const hscm_geometry *geometry;
    size_t ports;
    size_t chains;          /* of one port */
    size_t beams;           /* of the sweep at hand */
    const uint16_t *chosen; /* [beams]: their indices in the plan, or NULL for all in order */
    size_t planned;         /* the plan's beams */
    size_t reach;           /* the weights of a chain: its subarray's, or one for every antenna */
    const float
        *table; /* complex [planned][ports][chains][reach], or NULL for the standard sweep */
    const float *gains;
    bool shared;      /* a full table: chains may share antennas, and so their noise */
    bool direct;      /* a full table of one beam, in which each chain takes its own antenna */
    bool closed_form; /* the standard sweep, with no gains */
    bool complete;    /* the standard sweep with enough beams to tell all directions apart */
    size_t subarray[AXES];
    size_t chains_along[AXES];
    size_t beams_along[AXES];

    clanes *weights;        /* [chains][reach]: one batch's, conjugated, from hscm_load_weights() */
    hscm_arrival *arrivals; /* [antennas] */
} hscm_network;

/* How a batch of beams is set. */
typedef struct {
    clanes *half_ramps; /* [AXES]: half the standard sweep's step of phase between antennas */
    lanes *scales;      /* [chains]: 1 / the norm of the weights; 0 where a chain does not count */
    size_t port;
    bool reweighted; /* the loaded weights were changed, so no closed form holds */
} hscm_setting;

/* A path as the network takes it. */
typedef struct {
    hscm_direction direction;
    real curvature;
    bool curved;          /* its response has a derivative by the curvature */
    cx half_steps[AXES];  /* closed form: half its step of phase between antennas */
    cx chain_steps[AXES]; /* its step between subarrays */
    cx first_chain;       /* its phase at the centre of the first subarray */
} hscm_wave;

/* A response is this many vectors at most: itself, then its derivative by each of the array's
 * coordinates, then by the curvature. */
#define RESPONSE_VECTORS (AXES + 2)

/* Checks the description. The caller then sets the two scratch buffers. */
hscm_status hscm_network_init(hscm_network *network, const hscm_geometry *geometry,
                              const hscm_array *array);

/* A batch is the beams that fill the lanes. This is the beam in one of them. Lanes past the last
 * beam repeat it. */
HSCM_INLINE size_t beam_in_lane(const hscm_network *network, size_t batch, size_t lane) {
    const size_t beam = batch * LANES + lane;
    return beam < network->beams ? beam : network->beams - 1;
}

HSCM_INLINE size_t planned_beam(const hscm_network *network, size_t batch, size_t lane) {
    const size_t beam = beam_in_lane(network, batch, lane);
    return network->chosen ? network->chosen[beam] : beam;
}

/* Whether the sweep at hand tells all directions apart. */
HSCM_INLINE bool sweep_is_whole(const hscm_network *network) {
    return network->complete && !network->chosen;
}

/* The antennas that a chain's weights belong to, in their order. */
typedef struct {
    size_t first;
    size_t rows;
    size_t columns;
    size_t stride; /* from one row to the next */
} hscm_patch;

HSCM_INLINE hscm_patch patch_of_chain(const hscm_network *network, size_t chain) {
    if (network->shared) {
        return (hscm_patch){0, 1, network->reach, 0};
    }
    const size_t across = network->chains_along[0];
    const size_t stride = network->geometry->size[0];
    return (hscm_patch){chain / across * network->subarray[1] * stride +
                            chain % across * network->subarray[0],
                        network->subarray[1], network->subarray[0], stride};
}

/* An alias of a direction has the same steps of phase between the subarrays. This is the distance
 * from `a` to `b` or to its nearest alias, in beam widths. */
real hscm_widths_from_alias(const hscm_network *network, hscm_direction a, hscm_direction b);

void hscm_set_beams(const hscm_network *network, size_t batch, const hscm_setting *setting);

/* What each chain's output is multiplied by to match the responses: [chains]. */
void hscm_chain_factors(const hscm_network *network, size_t batch, const hscm_setting *setting,
                        clanes *factors);

/* Loads a batch's weights. The functions below need that, except for plane waves in closed form. */
void hscm_load_weights(const hscm_network *network, size_t batch, const hscm_setting *setting);

/* Multiplies each loaded weight of an antenna by a gain. */
void hscm_reweight(const hscm_network *network, hscm_setting *setting, size_t antenna, real gain);

/* W^H W, as a triangle, for a network whose chains share antennas. */
void hscm_noise_shape(const hscm_network *network, clanes *triangle);

hscm_wave hscm_wave_of(const hscm_network *network, hscm_direction direction, real curvature,
                       bool curved);

/* Writes the first `vectors` of the response, each of [chains]. */
void hscm_respond(const hscm_network *network, const hscm_setting *setting, const hscm_wave *wave,
                  size_t vectors, clanes *response);

/* For a full table whose lanes all hold one beam: the response to another direction in each lane.
 * `arrivals` is scratch for [antennas]. */
void hscm_respond_by_lane(const hscm_network *network, const hscm_direction directions[LANES],
                          clanes *arrivals, clanes *response);

/* After hscm_arrive(): the part of the response that comes through one antenna. */
void hscm_respond_through(const hscm_network *network, size_t antenna, clanes *response);

/* The standard sweep's gain in amplitude along an axis, for `count` evenly spaced directions: the
 * first has the given half step, and each next one `turn` times that. */
void hscm_sweep_gains(const hscm_network *network, const hscm_setting *setting, size_t axis,
                      cx half_step, cx turn, size_t count, lanes *gains);

/* Each subarray's response to a direction, with phases taken at its own first antenna. */
void hscm_subarray_patterns(const hscm_network *network, const cx steps[AXES], clanes *patterns);

#endif
