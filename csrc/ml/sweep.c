#include "sweep.h"
#include "thresholds.h"

typedef struct {
    hscm_setting setting;
    lanes *snapshots;
    lanes *loading;
    lanes *live;
    clanes *measured;
    clanes *noise;
} block_slot;

static block_slot slot_of(const hscm_sweep *sweep, size_t index) {
    const size_t chains = sweep->network->chains;
    lanes *start = sweep->store +
                   (index < sweep->stored ? index : sweep->stored) * block_lanes(sweep->network);
    clanes *ramps = (clanes *)(start + 2 + 2 * chains);
    clanes *measured = ramps + AXES;
    return (block_slot){{ramps, start + 2, false},
                        start,
                        start + 1,
                        start + 2 + chains,
                        measured,
                        sweep->network->shared ? measured + TRIANGLE(chains) : NULL};
}

static const float *means_of(const hscm_sweep *sweep, size_t beam) {
    return sweep->means + beam * sweep->network->chains * sweep->network->chains;
}

/* Finds each chain's mean power and the loudest beam's. */
static hscm_status measure_powers(hscm_sweep *sweep) {
    const hscm_network *network = sweep->network;
    const size_t chains = network->chains;
    for (size_t block = 0; block < sweep->blocks; block++) {
        const block_slot slot = slot_of(sweep, block);
        hscm_set_beams(network, block, &slot.setting);
        for (size_t lane = 0, beam = block * LANES; lane < LANES && beam < network->beams;
             lane++, beam++) {
            if (sweep->snapshots[beam] == 0) {
                return HSCM_ERROR_EMPTY_BEAM;
            }
            real total = 0;
            for (size_t chain = 0; chain < chains; chain++) {
                const real scale = LANE(slot.setting.scales[chain], lane);
                const real power =
                    (real)means_of(sweep, beam)[chain * (chains + 1)] * scale * scale;
                if (power < 0) {
                    return HSCM_ERROR_NOT_COVARIANCE;
                }
                sweep->chain_powers[chain] += power / (real)network->beams;
                sweep->chain_beams[chain] += scale > 0 ? 1 : 0;
                total += power;
            }
            sweep->unit = real_max(sweep->unit, total);
        }
    }
    return sweep->unit <= REAL_MAX ? HSCM_OK : HSCM_ERROR_NOT_FINITE;
}

/* All subarrays face the same sources, so over a sweep a live chain has about the others' power.
 * Behind a full table a chain may look elsewhere, and only a silent one is dead. */
static hscm_status drop_dead_chains(hscm_sweep *sweep) {
    const hscm_network *network = sweep->network;
    real strongest = -1;
    for (size_t chain = 0; chain < network->chains; chain++) {
        if (sweep->chain_beams[chain] > 0) {
            sweep->chain_powers[chain] *= (real)network->beams / sweep->chain_beams[chain];
            strongest = real_max(strongest, sweep->chain_powers[chain]);
        }
    }
    if (strongest < REAL_MIN) {
        return strongest < 0 ? HSCM_ERROR_WEIGHTS : HSCM_ERROR_NO_POWER;
    }
    real live = 0;
    for (size_t chain = 0; chain < network->chains; chain++) {
        real *power = &sweep->chain_powers[chain];
        if (*power / strongest < (network->shared ? FLT_EPSILON : DEAD_SHARE)) {
            sweep->dead_chain |= sweep->chain_beams[chain] > 0;
            *power = 0;
        }
        sweep->level += *power / sweep->unit;
        live += *power > 0 ? 1 : 0;
    }
    sweep->level /= live;
    return HSCM_OK;
}

/* Writes the scaled correlations, and sets the loading to the size of their rounding over
 * FLT_EPSILON. Q15 means round by a share of the loudest beam, and float ones by their own. */
void hscm_read_means(const hscm_sweep *sweep, size_t block, clanes *triangle, lanes *loading);
LANE_KERNEL(hscm_read_means,
            (const hscm_sweep *sweep, size_t block, clanes *triangle, lanes *loading),
            (sweep, block, triangle, loading)) {
    const size_t chains = sweep->network->chains;
    for (size_t lane = 0; lane < LANES; lane++) {
        const float *means = means_of(sweep, beam_in_lane(sweep->network, block, lane));
        clanes *entry = triangle;
        for (size_t a = 0; a < chains; a++) {
            for (size_t b = 0; b <= a; b++, entry++) {
                LANE(entry->re, lane) = (real)means[a * chains + b];
                LANE(entry->im, lane) = a == b ? 0 : (real)means[b * chains + a];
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
static bool factor_above(const hscm_sweep *sweep, const block_slot *slot, clanes *triangle,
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

/* The slot's setting must be that of the block. */
static hscm_status prepare_block(const hscm_sweep *sweep, size_t block, const block_slot *slot) {
    const hscm_network *network = sweep->network;
    for (size_t lane = 0; lane < LANES; lane++) {
        const size_t beam = block * LANES + lane;
        LANE(*slot->snapshots, lane) = beam < network->beams ? (real)sweep->snapshots[beam] : 0;
        for (size_t chain = 0; chain < network->chains; chain++) {
            const bool live =
                sweep->chain_powers[chain] > 0 && LANE(slot->setting.scales[chain], lane) > 0;
            LANE(slot->live[chain], lane) = live ? 1 : 0;
        }
    }
    for (size_t chain = 0; chain < network->chains; chain++) {
        slot->setting.scales[chain] *= slot->live[chain];
    }
    if (slot->noise) {
        const lanes none = lanes_of(0);
        const lanes least = lanes_of(INDEPENDENT_SHARE);
        hscm_load_weights(network, block, &slot->setting);
        hscm_noise_shape(network, slot->noise);
        if (!factor_above(sweep, slot, slot->noise, &none, &least)) {
            return HSCM_ERROR_DEPENDENT;
        }
    }
    hscm_chain_factors(network, block, &slot->setting, sweep->factors);
    hscm_read_means(sweep, block, slot->measured, slot->loading);
    const lanes least =
        *slot->loading * real_max(RESOLVED_SHARE, sweep->loading * LOADED_PIVOT_SHARE);
    *slot->loading *= sweep->loading;
    return factor_above(sweep, slot, slot->measured, slot->loading, &least)
               ? HSCM_OK
               : HSCM_ERROR_NOT_COVARIANCE;
}

static void count_values(hscm_sweep *sweep, const block_slot *slot) {
    for (size_t lane = 0; lane < LANES && LANE(*slot->snapshots, lane) > 0; lane++) {
        real live = 0;
        for (size_t chain = 0; chain < sweep->network->chains; chain++) {
            live += LANE(slot->live[chain], lane);
        }
        sweep->values += live * live;
        sweep->scatter += 2 * live * live * (1 + 3 * live / LANE(*slot->snapshots, lane));
    }
}

static hscm_status prepare_blocks(hscm_sweep *sweep) {
    sweep->values = sweep->scatter = 0;
    for (size_t block = 0; block < sweep->blocks; block++) {
        const block_slot slot = slot_of(sweep, block);
        if (block >= sweep->stored) {
            hscm_set_beams(sweep->network, block, &slot.setting);
        }
        HSCM_TRY(prepare_block(sweep, block, &slot));
        count_values(sweep, &slot);
    }
    sweep->scatter = MATH(sqrt)(sweep->scatter);
    return HSCM_OK;
}

hscm_status hscm_prepare_sweep(hscm_sweep *sweep) {
    const size_t chains = sweep->network->chains;
    if (!hscm_all_finite(sweep->means, HSCM_VALUES(chains, sweep->network->beams))) {
        return HSCM_ERROR_NOT_FINITE;
    }
    memset(sweep->chain_powers, 0, chains * sizeof *sweep->chain_powers);
    memset(sweep->chain_beams, 0, chains * sizeof *sweep->chain_beams);
    HSCM_TRY(measure_powers(sweep));
    HSCM_TRY(drop_dead_chains(sweep));
    /* Without noise, or with fewer snapshots than chains, rounding would pass for signal. */
    hscm_status status = prepare_blocks(sweep);
    while (status == HSCM_ERROR_NOT_COVARIANCE && sweep->loading < MOST_LOADING) {
        sweep->loading = real_max(LEAST_LOADING, LOADING_STEP * sweep->loading);
        status = prepare_blocks(sweep);
    }
    return status;
}

hscm_block hscm_prepared_block(const hscm_sweep *sweep, size_t index) {
    const block_slot slot = slot_of(sweep, index);
    if (index >= sweep->stored) {
        hscm_set_beams(sweep->network, index, &slot.setting);
        prepare_block(sweep, index, &slot); /* as it did before, so it cannot fail */
    }
    return (hscm_block){slot.setting, slot.snapshots, slot.loading,
                        slot.live,    slot.measured,  slot.noise};
}
