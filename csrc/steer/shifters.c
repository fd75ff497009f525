#include "shifters.h"
#include "tuning.h"

static cx table_entry(const float *table, size_t index) {
    return table ? (cx){(real)table[2 * index], (real)table[2 * index + 1]} : (cx){1, 0};
}

static real modulus_of(const hscm_shifters *shifters, size_t shifter) {
    return MATH(sqrt)(cx_norm(table_entry(shifters->table, shifter)));
}

/* Switches, a lens or attenuators show as a modulus that changes from beam to beam. */
static bool keeps_its_moduli(const hscm_network *network, size_t count) {
    bool keeps = true;
    for (size_t shifter = 0; shifter < count && network->table; shifter++) {
        const real first = cx_norm(table_entry(network->table, shifter));
        for (size_t beam = 1; beam < network->beams; beam++) {
            const real later = cx_norm(table_entry(network->table, beam * count + shifter));
            keeps &= MATH(fabs)(later - first) <= 2 * MODULUS_TOLERANCE * first;
        }
    }
    return keeps;
}

/* Returns the power of the chain's noise. */
static real wire_chain(hscm_shifters *shifters, const hscm_network *network, size_t chain) {
    const hscm_patch patch = patch_of_chain(network, chain % network->chains);
    const size_t first = port_of_chain(shifters, chain) * network->geometry->antennas;
    real noise = 0;
    for (size_t i = 0; i < shifters->reach; i++) {
        const size_t antenna = patch.first + i / patch.columns * patch.stride + i % patch.columns;
        const size_t shifter = chain * shifters->reach + i;
        shifters->antennas[first_slot(shifters, chain) + i] = (uint16_t)antenna;
        shifters->gains[shifter] =
            cx_scale(table_entry(network->gains, first + antenna), modulus_of(shifters, shifter));
        noise += cx_norm(shifters->gains[shifter]);
    }
    return noise;
}

hscm_status hscm_shifters_init(hscm_shifters *shifters, const hscm_network *network,
                               uint32_t bits) {
    shifters->bits = bits;
    shifters->table = network->table;
    bool active = false;
    for (size_t chain = 0; chain < shifters->chains; chain++) {
        const real noise = wire_chain(shifters, network, chain);
        if (!(noise <= REAL_MAX)) {
            return HSCM_ERROR_WEIGHTS;
        }
        const real scale = shifters->scales[chain] = noise >= REAL_MIN ? 1 / MATH(sqrt)(noise) : 0;
        cx *gains = shifters->gains + chain * shifters->reach;
        for (size_t i = 0; i < shifters->reach; i++) {
            gains[i] = cx_scale(gains[i], scale);
        }
        active |= scale > 0;
    }
    if (!keeps_its_moduli(network, shifters->count)) {
        return HSCM_ERROR_NOT_STEERABLE;
    }
    return active ? HSCM_OK : HSCM_ERROR_WEIGHTS;
}

cx hscm_unit_phasor(cx value) {
    const real size = real_max(MATH(fabs)(value.re), MATH(fabs)(value.im));
    if (size < REAL_MIN) {
        return (cx){1, 0};
    }
    const cx scaled = {value.re / size, value.im / size}; /* so that its square is in range */
    return cx_scale(scaled, 1 / MATH(sqrt)(cx_norm(scaled)));
}

static real phase_in_steps(cx phasor, uint32_t bits) {
    return MATH(atan2)(phasor.im, phasor.re) * (real)(1U << bits) / (2 * REAL_PI);
}

bool hscm_round_phasor(const hscm_shifters *shifters, cx *phasor, real limit) {
    const real steps = phase_in_steps(*phasor, shifters->bits);
    const real nearest = MATH(floor)(steps + REAL(0.5));
    if (MATH(fabs)(steps - nearest) > limit) {
        return false;
    }
    *phasor = cx_phasor(2 * REAL_PI * nearest / (real)(1U << shifters->bits));
    return true;
}

/* Raised to the power 2^bits, every phasor that a shifter can set is 1. */
void hscm_align_phasors(const hscm_shifters *shifters, cx *phasors) {
    for (size_t chain = 0; chain < shifters->chains; chain++, phasors += shifters->reach) {
        cx sum = {0, 0};
        for (size_t i = 0; i < shifters->reach; i++) {
            cx power = phasors[i];
            for (uint32_t bit = 0; bit < shifters->bits; bit++) {
                power = cx_mul(power, power);
            }
            sum = cx_add(sum, power);
        }
        const cx back = cx_phasor(-MATH(atan2)(sum.im, sum.re) / (real)(1U << shifters->bits));
        for (size_t i = 0; i < shifters->reach; i++) {
            phasors[i] = cx_mul(phasors[i], back);
        }
    }
}

bool hscm_read_phasors(const hscm_shifters *shifters, const float *weights, cx *phasors) {
    bool any = false;
    for (size_t i = 0; i < shifters->count; i++) {
        const cx weight = table_entry(weights, i);
        any |= weight.re != 0 || weight.im != 0;
        phasors[i] = hscm_unit_phasor(weight);
    }
    return any;
}

void hscm_write_phasors(const hscm_shifters *shifters, const cx *phasors, hscm_beam *beam) {
    const uint32_t bits = shifters->bits ? shifters->bits : 16;
    for (size_t i = 0; i < shifters->count; i++) {
        const cx weight = cx_scale(phasors[i], modulus_of(shifters, i));
        beam->weights[2 * i] = (float)weight.re;
        beam->weights[2 * i + 1] = (float)weight.im;
        if (beam->phases) {
            const int32_t code = (int32_t)MATH(floor)(phase_in_steps(phasors[i], bits) + REAL(0.5));
            const size_t first = port_of_chain(shifters, i / shifters->reach) * shifters->slots / 2;
            beam->phases[shifters->shared ? i : first + shifters->antennas[i]] =
                (uint16_t)((uint32_t)code << (16 - bits));
        }
    }
}
