/* A network's description, checked; and its weights, a batch of beams at a time. */
#include "network.h"

static hscm_status describe_subarrays(hscm_network *network, const hscm_array *array) {
    const hscm_geometry *geometry = network->geometry;
    const hscm_panel *panel = &array->panel;
    const bool line = panel->antennas.rows == 0;
    if (line && geometry->antennas % network->chains) {
        return HSCM_ERROR_NOT_DIVISIBLE;
    }
    network->subarray[0] = line ? geometry->antennas / network->chains : panel->subarray.columns;
    network->subarray[1] = line ? 1 : panel->subarray.rows;
    network->beams_along[0] = line ? network->beams : panel->beams.columns;
    network->beams_along[1] = line ? 1 : panel->beams.rows;
    network->complete = !network->table;
    for (size_t axis = 0; axis < AXES; axis++) {
        const size_t subarray = network->subarray[axis];
        if (subarray == 0 || geometry->size[axis] % subarray) {
            return HSCM_ERROR_NOT_DIVISIBLE;
        }
        network->chains_along[axis] = geometry->size[axis] / subarray;
        network->complete &= network->beams_along[axis] >= 2 * subarray - 1;
    }
    network->reach = network->subarray[0] * network->subarray[1];
    network->closed_form = !network->table && !network->gains;
    const uint64_t beams = (uint64_t)network->beams_along[0] * network->beams_along[1];
    return network->reach * network->chains == geometry->antennas &&
                   (network->table || beams == network->beams)
               ? HSCM_OK
               : HSCM_ERROR_ARRAY;
}

hscm_status hscm_network_init(hscm_network *network, const hscm_geometry *geometry,
                              const hscm_array *array) {
    *network = (hscm_network){.geometry = geometry,
                              .ports = ports_of(array),
                              .chains = array->plan.chains / ports_of(array),
                              .planned = array->plan.beams,
                              .beams = array->plan.beams,
                              .reach = geometry->antennas,
                              .table = array->network ? array->network : array->weights,
                              .gains = array->gains,
                              .shared = array->network != NULL};
    if (!array->network != !array->positions || (array->network && array->weights)) {
        return HSCM_ERROR_ARRAY;
    }
    if (!network->shared) {
        HSCM_TRY(describe_subarrays(network, array));
    }
    const size_t weights = network->beams * array->plan.chains * network->reach;
    network->direct = network->shared && network->beams == 1 && network->chains == network->reach;
    for (size_t i = 0; network->direct && i < 2 * weights; i++) {
        network->direct = network->table[i] == 0 ||
                          i / 2 % network->reach == i / 2 / network->reach % network->chains;
    }
    return (!network->table || hscm_all_finite(network->table, 2 * weights)) &&
                   (!network->gains ||
                    hscm_all_finite(network->gains, 2 * (size_t)array->plan.antennas))
               ? HSCM_OK
               : HSCM_ERROR_WEIGHTS;
}

/* The standard sweep's phase over `half_places` halves of the spacing. It is reduced in integers,
 * so that a far antenna's loses nothing. */
static cx ramp_phasor(const hscm_network *network, size_t beam, size_t axis, size_t half_places) {
    const size_t beams = network->beams_along[axis];
    const size_t index = axis ? beam / network->beams_along[0] : beam % beams;
    const size_t quarters = (2 * index + 3 * beams) * half_places % (4 * beams);
    const real signed_quarters = (real)quarters - (quarters > 2 * beams ? (real)(4 * beams) : 0);
    return cx_phasor(REAL_PI / 2 * signed_quarters / (real)beams);
}

static void set_lane(clanes *values, size_t lane, cx value) {
    LANE(values->re, lane) = value.re;
    LANE(values->im, lane) = value.im;
}

static void ramp_phasors(const hscm_network *network, size_t batch, size_t axis, size_t half_places,
                         clanes *phasors) {
    *phasors = cl_of((cx){1, 0});
    if (axis >= network->geometry->axes) {
        return;
    }
    /* Along a row of beams the phase grows evenly, so a wide batch needs only two sines. In
     * float32 the rounding of the steps would cost dynamic range. */
    const size_t first = batch * LANES;
    if (HSCM_REAL_BITS == 64 && LANES > 2 && axis == 0 && !network->chosen &&
        first + LANES <= network->beams_along[0]) {
        cx phasor = ramp_phasor(network, first, 0, half_places);
        const cx step = cx_phasor(REAL_PI * (real)half_places / (real)network->beams_along[0]);
        for (size_t lane = 0; lane < LANES; lane++, phasor = cx_mul(phasor, step)) {
            set_lane(phasors, lane, phasor);
        }
        return;
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        const size_t beam = planned_beam(network, batch, lane);
        set_lane(phasors, lane, ramp_phasor(network, beam, axis, half_places));
    }
}

/* Within a subarray, with phases taken at its centre. Every chain has the same. */
HSCM_INLINE void write_standard_weights(const hscm_network *network, const hscm_setting *setting,
                                        clanes *weights) {
    clanes first = cl_of((cx){1, 0});
    clanes steps[AXES];
    for (size_t axis = 0; axis < AXES; axis++) {
        steps[axis] = cl_mul(setting->half_ramps[axis], setting->half_ramps[axis]);
        for (size_t i = 1; i < network->subarray[axis]; i++) {
            first = cl_mul(first, setting->half_ramps[axis]);
        }
    }
    for (size_t row = 0; row < network->subarray[1]; row++, first = cl_mul_conj(first, steps[1])) {
        clanes weight = first;
        for (size_t column = 0; column < network->subarray[0]; column++) {
            *weights++ = weight;
            weight = cl_mul_conj(weight, steps[0]);
        }
    }
}

HSCM_INLINE void read_table(const hscm_network *network, size_t batch, size_t port,
                            clanes *weights) {
    const size_t count = network->chains * network->reach;
    for (size_t lane = 0; lane < LANES; lane++) {
        const size_t beam = planned_beam(network, batch, lane);
        const float *table = network->table + 2 * count * (beam * network->ports + port);
        for (size_t i = 0; i < count; i++) {
            LANE(weights[i].re, lane) = (real)table[2 * i];
            LANE(weights[i].im, lane) = -(real)table[2 * i + 1];
        }
    }
}

/* Applies the gains, and `scales` unless that is NULL. */
void hscm_write_weights(const hscm_network *network, size_t batch, const hscm_setting *setting,
                        const lanes *scales);
LANE_KERNEL(hscm_write_weights,
            (const hscm_network *network, size_t batch, const hscm_setting *setting,
             const lanes *scales),
            (network, batch, setting, scales)) {
    if (network->table) {
        read_table(network, batch, setting->port, network->weights);
    } else {
        write_standard_weights(network, setting, network->weights);
    }
    for (size_t chain = network->chains; chain-- > 0;) { /* the first may be the others' source */
        clanes *weight = network->weights + chain * network->reach;
        const clanes *source = network->table ? weight : network->weights;
        const lanes scale = scales ? scales[chain] : lanes_of(1);
        const hscm_patch patch = patch_of_chain(network, chain);
        for (size_t row = 0, start = patch.first; row < patch.rows; row++, start += patch.stride) {
            for (size_t antenna = start; antenna < start + patch.columns; antenna++, weight++) {
                *weight = cl_scale(*source++, scale);
                if (network->gains) {
                    const float *gain = network->gains +
                                        2 * (setting->port * network->geometry->antennas + antenna);
                    *weight = cl_mul(*weight, cl_of((cx){(real)gain[0], (real)gain[1]}));
                }
            }
        }
    }
}

void hscm_load_weights(const hscm_network *network, size_t batch, const hscm_setting *setting) {
    hscm_write_weights(network, batch, setting, setting->scales);
}

real hscm_widths_from_alias(const hscm_network *network, hscm_direction a, hscm_direction b) {
    const hscm_geometry *geometry = network->geometry;
    if (network->shared) {
        return hscm_widths_apart(geometry, a, b);
    }
    const hscm_direction offset = hscm_offset(geometry, a, b);
    real square = 0;
    for (size_t axis = 0; axis < geometry->axes; axis++) {
        const real miss = wrap_into(offset.along[axis] * geometry->aperture[axis],
                                    (real)network->chains_along[axis]);
        square += miss * miss;
    }
    return MATH(sqrt)(square);
}

void hscm_set_beams(const hscm_network *network, size_t batch, const hscm_setting *setting) {
    for (size_t axis = 0; axis < AXES && !network->table; axis++) {
        ramp_phasors(network, batch, axis, 1, &setting->half_ramps[axis]);
    }
    if (network->closed_form) {
        const lanes scale = lanes_of(1 / MATH(sqrt)((real)network->reach));
        for (size_t chain = 0; chain < network->chains; chain++) {
            setting->scales[chain] = scale;
        }
        return;
    }
    hscm_write_weights(network, batch, setting, NULL);
    for (size_t chain = 0; chain < network->chains; chain++) {
        lanes square = lanes_of(0);
        for (size_t i = 0; i < network->reach; i++) {
            square = cl_add_norm(square, network->weights[chain * network->reach + i]);
        }
        for (size_t lane = 0; lane < LANES; lane++) {
            const real norm = LANE(square, lane);
            LANE(setting->scales[chain], lane) = norm >= REAL_MIN ? 1 / MATH(sqrt)(norm) : 0;
        }
    }
}

void hscm_chain_factors(const hscm_network *network, size_t batch, const hscm_setting *setting,
                        clanes *factors) {
    clanes steps[AXES];
    for (size_t axis = 0; axis < AXES && !network->table; axis++) {
        ramp_phasors(network, batch, axis, 2 * network->subarray[axis], &steps[axis]);
    }
    for (size_t chain = 0; chain < network->chains; chain++) {
        const size_t across = network->chains_along[0];
        factors[chain] = network->table || chain == 0 ? cl_of((cx){1, 0})
                         : chain % across             ? cl_mul(factors[chain - 1], steps[0])
                                                      : cl_mul(factors[chain - across], steps[1]);
    }
    for (size_t chain = 0; chain < network->chains; chain++) {
        factors[chain] = cl_scale(factors[chain], setting->scales[chain]);
    }
}

LANE_KERNEL(hscm_noise_shape, (const hscm_network *network, clanes *triangle),
            (network, triangle)) {
    for (size_t a = 0; a < network->chains; a++) {
        for (size_t b = 0; b <= a; b++) {
            clanes sum = cl_zero();
            for (size_t i = 0; i < network->reach; i++) {
                sum = cl_add_mul_conj(sum, network->weights[a * network->reach + i],
                                      network->weights[b * network->reach + i]);
            }
            *triangle++ = sum;
        }
    }
}
