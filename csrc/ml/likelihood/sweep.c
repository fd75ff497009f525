#include "sweep.h"
#include "../tuning.h"

typedef struct {
    hscm_setting setting;
    lanes *snapshots;
    lanes *loading;
    lanes *live;
    clanes *measured;
    clanes *noise;
} batch_slot;

static batch_slot slot_of(const hscm_sweep *sweep, size_t index) {
    const size_t chains = sweep->network->chains;
    lanes *start = sweep->store +
                   (index < sweep->stored ? index : sweep->stored) * batch_lanes(sweep->network);
    clanes *ramps = (clanes *)(start + 2 + 2 * chains);
    clanes *measured = ramps + AXES;
    return (batch_slot){{ramps, start + 2, index / sweep->batches, false},
                        start,
                        start + 1,
                        start + 2 + chains,
                        measured,
                        sweep->network->shared ? measured + TRIANGLE(chains) : NULL};
}

/* The products between the two ports are left out: they hold a source's polarisation, and add
 * little about its direction. */
static size_t means_stride(const hscm_sweep *sweep) {
    return sweep->network->ports * sweep->network->chains;
}

static const float *means_of(const hscm_sweep *sweep, size_t beam, size_t port) {
    const size_t stride = means_stride(sweep);
    return sweep->means + beam * stride * stride + port * sweep->network->chains * (stride + 1);
}

/* Finds each chain's mean power and the loudest beam's. */
static hscm_status measure_powers(hscm_sweep *sweep) {
    const hscm_network *network = sweep->network;
    const size_t chains = network->chains;
    for (size_t index = 0; index < all_batches(sweep); index++) {
        const batch_slot slot = slot_of(sweep, index);
        const size_t batch = index % sweep->batches;
        const size_t port = slot.setting.port;
        hscm_set_beams(network, batch, &slot.setting);
        for (size_t lane = 0, beam = batch * LANES; lane < LANES && beam < network->beams;
             lane++, beam++) {
            if (sweep->snapshots[beam] == 0) {
                return HSCM_ERROR_EMPTY_BEAM;
            }
            sweep->mean_snapshots +=
                (real)sweep->snapshots[beam] / (real)(network->beams * network->ports);
            real total = 0;
            for (size_t chain = 0; chain < chains; chain++) {
                const real scale = LANE(slot.setting.scales[chain], lane);
                const real power =
                    (real)means_of(sweep, beam, port)[chain * (means_stride(sweep) + 1)] * scale *
                    scale;
                if (power < 0) {
                    return HSCM_ERROR_NOT_COVARIANCE;
                }
                sweep->chain_powers[port * chains + chain] += power / (real)network->beams;
                sweep->chain_beams[port * chains + chain] += scale > 0 ? 1 : 0;
                total += power;
            }
            sweep->unit = real_max(sweep->unit, total);
        }
    }
    return sweep->unit <= REAL_MAX ? HSCM_OK : HSCM_ERROR_NOT_FINITE;
}

/* All subarrays face the same sources, so over a sweep a live chain has about the others' power.
 * Behind a full table a chain may look elsewhere, and only a silent one is dead. The ports may hear
 * the sources very differently, so each is judged alone. */
static hscm_status drop_dead_chains(hscm_sweep *sweep, size_t port) {
    const hscm_network *network = sweep->network;
    const size_t first = port * network->chains;
    real strongest = -1;
    for (size_t chain = first; chain < first + network->chains; chain++) {
        if (sweep->chain_beams[chain] > 0) {
            sweep->chain_powers[chain] *= (real)network->beams / sweep->chain_beams[chain];
            strongest = real_max(strongest, sweep->chain_powers[chain]);
        }
    }
    if (strongest < 0) {
        return HSCM_ERROR_WEIGHTS;
    }
    real live = 0;
    real total = 0;
    for (size_t chain = first; chain < first + network->chains; chain++) {
        real *power = &sweep->chain_powers[chain];
        if (strongest < REAL_MIN ||
            *power / strongest < (network->shared ? FLT_EPSILON : DEAD_SHARE)) {
            sweep->dead_chain |= sweep->chain_beams[chain] > 0;
            *power = 0;
        }
        total += *power > 0 ? *power / sweep->unit : 0;
        live += *power > 0 ? 1 : 0;
    }
    sweep->levels[port] = total / real_max(live, 1);
    return HSCM_OK;
}

/* Writes the scaled correlations, and sets the loading to the size of their rounding over
 * FLT_EPSILON. Q15 means round by a share of the loudest beam, and float ones by their own. */
void hscm_read_means(const hscm_sweep *sweep, size_t batch, size_t port, clanes *triangle,
                     lanes *loading);
LANE_KERNEL(hscm_read_means,
            (const hscm_sweep *sweep, size_t batch, size_t port, clanes *triangle, lanes *loading),
            (sweep, batch, port, triangle, loading)) {
    const size_t chains = sweep->network->chains;
    const size_t stride = means_stride(sweep);
    for (size_t lane = 0; lane < LANES; lane++) {
        const float *means = means_of(sweep, beam_in_lane(sweep->network, batch, lane), port);
        clanes *entry = triangle;
        for (size_t a = 0; a < chains; a++) {
            for (size_t b = 0; b <= a; b++, entry++) {
                LANE(entry->re, lane) = (real)means[a * stride + b];
                LANE(entry->im, lane) = a == b ? 0 : (real)means[b * stride + a];
            }
        }
    }
    const lanes scale = lanes_of(1 / MATH(sqrt)(sweep->unit));
    *loading = lanes_of(QUIET_BEAM_SHARE);
    for (size_t a = 0; a < chains; a++) {
        sweep->factors[a] = cl_scale(sweep->factors[a], scale);
        for (size_t b = 0; b <= a; b++, triangle++) {
            *triangle = cl_mul_conj(cl_mul(*triangle, sweep->factors[a]), sweep->factors[b]);
        }
        *loading += triangle[-1].re;
    }
}

/* Adds to the diagonal, and factors. Returns whether every pivot is above `least`. */
static bool factor_above(const hscm_sweep *sweep, const batch_slot *slot, clanes *triangle,
                         const lanes *loading, const lanes *least) {
    const size_t chains = sweep->network->chains;
    for (size_t chain = 0; chain < chains; chain++) {
        triangle[TRIANGLE(chain) + chain].re += *loading + (1 - slot->live[chain]);
    }
    hscm_factorise(&(hscm_factor){triangle, sweep->reciprocals, chains});
    bool above = true;
    for (size_t chain = 0; chain < chains; chain++) {
        const lanes ratio = sweep->reciprocals[chain] * sweep->reciprocals[chain] * *least;
        for (size_t lane = 0; lane < LANES; lane++) {
            above &= LANE(ratio, lane) < 1;
        }
    }
    return above;
}

/* The slot's setting must be that of the batch. */
static hscm_status prepare_batch(const hscm_sweep *sweep, size_t batch, const batch_slot *slot) {
    const hscm_network *network = sweep->network;
    const real *powers = sweep->chain_powers + slot->setting.port * network->chains;
    for (size_t lane = 0; lane < LANES; lane++) {
        const size_t beam = batch * LANES + lane;
        LANE(*slot->snapshots, lane) = beam < network->beams ? (real)sweep->snapshots[beam] : 0;
        for (size_t chain = 0; chain < network->chains; chain++) {
            const bool live = powers[chain] > 0 && LANE(slot->setting.scales[chain], lane) > 0;
            LANE(slot->live[chain], lane) = live ? 1 : 0;
        }
    }
    for (size_t chain = 0; chain < network->chains; chain++) {
        slot->setting.scales[chain] *= slot->live[chain];
    }
    if (slot->noise) {
        const lanes none = lanes_of(0);
        const lanes least = lanes_of(LEAST_PIVOT);
        hscm_load_weights(network, batch, &slot->setting);
        hscm_noise_shape(network, slot->noise);
        if (!factor_above(sweep, slot, slot->noise, &none, &least)) {
            return HSCM_ERROR_DEPENDENT;
        }
    }
    hscm_chain_factors(network, batch, &slot->setting, sweep->factors);
    hscm_read_means(sweep, batch, slot->setting.port, slot->measured, slot->loading);
    const lanes least =
        *slot->loading * real_max(RESOLVED_SHARE, sweep->loading * (1 - SLIGHT_CHANGE));
    *slot->loading = *slot->loading * sweep->loading + sweep->padding;
    return factor_above(sweep, slot, slot->measured, slot->loading, &least)
               ? HSCM_OK
               : HSCM_ERROR_NOT_COVARIANCE;
}

static void count_values(hscm_sweep *sweep, const batch_slot *slot) {
    for (size_t lane = 0; lane < LANES && LANE(*slot->snapshots, lane) > 0; lane++) {
        real live = 0;
        for (size_t chain = 0; chain < sweep->network->chains; chain++) {
            live += LANE(slot->live[chain], lane);
        }
        sweep->values += live * live;
        sweep->scatter += 2 * live * live * (1 + 3 * live / LANE(*slot->snapshots, lane));
    }
}

static hscm_status prepare_batches(hscm_sweep *sweep) {
    sweep->values = sweep->scatter = 0;
    for (size_t index = 0; index < all_batches(sweep); index++) {
        const batch_slot slot = slot_of(sweep, index);
        const size_t batch = index % sweep->batches;
        if (index >= sweep->stored) {
            hscm_set_beams(sweep->network, batch, &slot.setting);
        }
        HSCM_TRY(prepare_batch(sweep, batch, &slot));
        count_values(sweep, &slot);
    }
    sweep->scatter = MATH(sqrt)(sweep->scatter);
    return HSCM_OK;
}

hscm_status hscm_prepare_sweep(hscm_sweep *sweep) {
    const size_t chains = means_stride(sweep);
    sweep->batches = batches_of(sweep->network->beams);
    sweep->stored =
        sweep->store_room < all_batches(sweep) ? sweep->store_room - 1 : all_batches(sweep);
    sweep->mean_snapshots = sweep->loading = sweep->levels[1] = 0;
    sweep->dead_chain = false;
    if (!hscm_all_finite(sweep->means, HSCM_VALUES(chains, sweep->network->beams))) {
        return HSCM_ERROR_NOT_FINITE;
    }
    memset(sweep->chain_powers, 0, chains * sizeof *sweep->chain_powers);
    memset(sweep->chain_beams, 0, chains * sizeof *sweep->chain_beams);
    const real last_unit = sweep->unit;
    sweep->unit = 0;
    const hscm_status measured = measure_powers(sweep);
    if (measured != HSCM_OK || !(sweep->unit >= REAL_MIN) ||
        (sweep->unit < UNIT_CHANGE * last_unit && UNIT_CHANGE * sweep->unit > last_unit)) {
        sweep->unit = last_unit > 0 ? last_unit : sweep->unit;
    }
    HSCM_TRY(measured);
    for (size_t port = 0; port < sweep->network->ports; port++) {
        HSCM_TRY(drop_dead_chains(sweep, port));
    }
    if (!(sweep->levels[0] + sweep->levels[1] > 0)) {
        return HSCM_ERROR_NO_POWER;
    }
    /* Without noise, or with fewer snapshots than chains, rounding would pass for signal. */
    hscm_status status = prepare_batches(sweep);
    while (status == HSCM_ERROR_NOT_COVARIANCE && sweep->loading < MOST_LOADING) {
        sweep->loading = real_max(LEAST_LOADING, DIAGONAL_STEP * sweep->loading);
        status = prepare_batches(sweep);
    }
    return status;
}

void hscm_pad_sweep(hscm_sweep *sweep, real padding) {
    sweep->padding = padding;
    prepare_batches(sweep); /* more on the diagonal than at first cannot fail */
}

hscm_batch hscm_prepared_batch(const hscm_sweep *sweep, size_t index) {
    const batch_slot slot = slot_of(sweep, index);
    if (index >= sweep->stored) {
        hscm_set_beams(sweep->network, index % sweep->batches, &slot.setting);
        prepare_batch(sweep, index % sweep->batches,
                      &slot); /* as it did before, so it cannot fail */
    }
    return (hscm_batch){slot.setting, index,         slot.snapshots, slot.loading,
                        slot.live,    slot.measured, slot.noise};
}
