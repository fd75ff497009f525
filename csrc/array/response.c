/* The chains' response to a path: in closed form for the standard sweep, or else by its weights. */
#include "network.h"

hscm_wave hscm_wave_of(const hscm_network *network, hscm_direction direction, real curvature,
                       bool curved) {
    hscm_wave wave = {direction, curvature, curved, {{1, 0}, {1, 0}}, {{1, 0}, {1, 0}}, {1, 0}};
    real first = 0; /* in turns */
    for (size_t axis = 0; network->closed_form && axis < network->geometry->axes; axis++) {
        const real step = network->geometry->spacing[axis] * direction.along[axis];
        const real chain_step = step * (real)network->subarray[axis];
        wave.half_steps[axis] = cx_phasor(REAL_PI * wrap_into(step, 2));
        wave.chain_steps[axis] = cx_phasor(2 * REAL_PI * wrap_into(chain_step, 1));
        first -= chain_step * (real)(network->chains_along[axis] - 1) / 2;
    }
    wave.first_chain = cx_phasor(2 * REAL_PI * wrap_into(first, 1));
    return wave;
}

typedef struct {
    lanes value;
    lanes slope;
} dirichlet;

/* sin(count x / 2) / sin(x / 2) and its derivative, from half = exp(j x / 2). It is built up by the
 * binary digits of the count, so it divides by nothing and holds at x = 0. */
HSCM_INLINE dirichlet dirichlet_kernel(clanes half, size_t count) {
    dirichlet kernel = {lanes_of(1), lanes_of(0)};
    clanes edge = half; /* exp(j terms x / 2) */
    real terms = 1;
    size_t digit = 1;
    while (2 * digit <= count) {
        digit *= 2;
    }
    for (digit /= 2; digit > 0; digit /= 2) {
        const lanes twice = edge.re + edge.re;
        kernel.slope = MUL_SUB(kernel.slope * twice, kernel.value * terms, edge.im);
        kernel.value *= twice;
        edge = cl_mul(edge, edge);
        terms *= 2;
        if (count & digit) {
            kernel.slope =
                kernel.slope * half.re - (kernel.value * half.im + terms * edge.im) * REAL(0.5);
            kernel.value = MUL_ADD(edge.re, kernel.value, half.re);
            edge = cl_mul(edge, half);
            terms += 1;
        }
    }
    return kernel;
}

HSCM_INLINE void respond_in_closed_form(const hscm_network *network, const hscm_setting *setting,
                                        const hscm_wave *wave, size_t vectors,
                                        clanes *restrict response) {
    const hscm_geometry *geometry = network->geometry;
    const size_t chains = network->chains;
    dirichlet kernels[AXES] = {{lanes_of(1), lanes_of(0)}, {lanes_of(1), lanes_of(0)}};
    for (size_t axis = 0; axis < geometry->axes; axis++) {
        const clanes half = cl_mul_conj(cl_of(wave->half_steps[axis]), setting->half_ramps[axis]);
        kernels[axis] = dirichlet_kernel(half, network->subarray[axis]);
    }
    const lanes gain = kernels[0].value * kernels[1].value;
    const real rates[AXES] = {2 * REAL_PI * geometry->spacing[0],
                              2 * REAL_PI * geometry->spacing[1]};
    const lanes along_row = kernels[0].slope * kernels[1].value * rates[0];
    const lanes up = kernels[0].value * kernels[1].slope * rates[1];
    const real row_step = rates[1] * (real)network->subarray[1];
    const real column_step = rates[0] * (real)network->subarray[0];
    const lanes *scale = setting->scales;
    cx row_phase = wave->first_chain;
    real height = -row_step * (real)(network->chains_along[1] - 1) / 2;
    for (size_t row = 0; row < network->chains_along[1]; row++, height += row_step) {
        cx phase = row_phase;
        real place = -column_step * (real)(network->chains_along[0] - 1) / 2;
        for (size_t column = 0; column < network->chains_along[0]; column++, response++) {
            const clanes unit = cl_scale(cl_of(phase), *scale++);
            *response = cl_scale(unit, gain);
            if (vectors > 1) {
                response[chains] = cl_mul(unit, (clanes){along_row, gain * place});
            }
            if (vectors > 2) {
                response[2 * chains] = cl_mul(unit, (clanes){up, gain * height});
            }
            phase = cx_mul(phase, wave->chain_steps[0]);
            place += column_step;
        }
        row_phase = cx_mul(row_phase, wave->chain_steps[1]);
    }
}

/* The arrivals, each times j slopes[which] unless `which` is negative, through one chain. */
HSCM_INLINE clanes combine_arrivals(const hscm_network *network, size_t chain, int which) {
    const hscm_patch patch = patch_of_chain(network, chain);
    const clanes *weight = network->weights + chain * network->reach;
    clanes sum = cl_zero();
    for (size_t row = 0; row < patch.rows; row++) {
        const hscm_arrival *arrival = network->arrivals + patch.first + row * patch.stride;
        for (size_t column = 0; column < patch.columns; column++, arrival++, weight++) {
            const clanes term = cl_mul(*weight, cl_of(arrival->value));
            sum = which < 0 ? (clanes){sum.re + term.re, sum.im + term.im}
                            : (clanes){sum.re - term.im * arrival->slopes[which],
                                       sum.im + term.re * arrival->slopes[which]};
        }
    }
    return sum;
}

LANE_KERNEL(hscm_respond,
            (const hscm_network *network, const hscm_setting *setting, const hscm_wave *wave,
             size_t vectors, clanes *response),
            (network, setting, wave, vectors, response)) {
    if (network->closed_form && !wave->curved && !setting->reweighted) {
        respond_in_closed_form(network, setting, wave, vectors, response);
        return;
    }
    hscm_arrive(network->geometry, wave->direction, wave->curvature, network->arrivals);
    for (size_t chain = 0; chain < network->chains; chain++) {
        response[chain] = combine_arrivals(network, chain, -1);
        for (size_t i = 1; i < vectors; i++) {
            const int which = i > network->geometry->axes ? BY_CURVATURE : (int)i - 1;
            response[i * network->chains + chain] = combine_arrivals(network, chain, which);
        }
    }
}

LANE_KERNEL(hscm_respond_by_lane,
            (const hscm_network *network, const hscm_direction directions[LANES], clanes *arrivals,
             clanes *response),
            (network, directions, arrivals, response)) {
    for (size_t lane = 0; lane < LANES; lane++) {
        hscm_arrive(network->geometry, directions[lane], 0, network->arrivals);
        for (size_t antenna = 0; antenna < network->reach; antenna++) {
            LANE(arrivals[antenna].re, lane) = network->arrivals[antenna].value.re;
            LANE(arrivals[antenna].im, lane) = network->arrivals[antenna].value.im;
        }
    }
    const clanes *weight = network->weights;
    for (size_t chain = 0; chain < network->chains; chain++) {
        clanes sum = cl_zero();
        const size_t end = network->direct ? chain + 1 : network->reach;
        for (size_t antenna = network->direct ? chain : 0; antenna < end; antenna++) {
            sum = cl_add_mul(sum, weight[chain * network->reach + antenna], arrivals[antenna]);
        }
        response[chain] = sum;
    }
}

/* The weight with which a chain takes an antenna, or NULL. */
static clanes *weight_of(const hscm_network *network, size_t chain, size_t antenna) {
    const hscm_patch patch = patch_of_chain(network, chain);
    for (size_t row = 0; row < patch.rows; row++) {
        const size_t first = patch.first + row * patch.stride;
        if (antenna >= first && antenna < first + patch.columns) {
            return network->weights + chain * network->reach + row * patch.columns + antenna -
                   first;
        }
    }
    return NULL;
}

void hscm_reweight(const hscm_network *network, hscm_setting *setting, size_t antenna, real gain) {
    setting->reweighted = true;
    for (size_t chain = 0; chain < network->chains; chain++) {
        clanes *weight = weight_of(network, chain, antenna);
        if (weight) {
            *weight = cl_scale(*weight, lanes_of(gain));
        }
    }
}

void hscm_respond_through(const hscm_network *network, size_t antenna, clanes *response) {
    for (size_t chain = 0; chain < network->chains; chain++) {
        const clanes *weight = weight_of(network, chain, antenna);
        response[chain] =
            weight ? cl_mul(*weight, cl_of(network->arrivals[antenna].value)) : cl_zero();
    }
}

LANE_KERNEL(hscm_sweep_gains,
            (const hscm_network *network, const hscm_setting *setting, size_t axis, cx half_step,
             cx turn, size_t count, lanes *gains),
            (network, setting, axis, half_step, turn, count, gains)) {
    for (size_t i = 0; i < count; i++, half_step = cx_mul(half_step, turn)) {
        /* One step of Newton's method keeps its size at 1, which the kernel would raise to a power.
         */
        half_step = cx_scale(half_step, (3 - cx_norm(half_step)) / 2);
        const clanes half = cl_mul_conj(cl_of(half_step), setting->half_ramps[axis]);
        gains[i] = dirichlet_kernel(half, network->subarray[axis]).value;
    }
}

LANE_KERNEL(hscm_subarray_patterns,
            (const hscm_network *network, const cx steps[AXES], clanes *patterns),
            (network, steps, patterns)) {
    hscm_arrival *arrival = network->arrivals;
    cx row_phase = {1, 0};
    for (size_t row = 0; row < network->subarray[1]; row++) {
        cx phase = row_phase;
        for (size_t column = 0; column < network->subarray[0]; column++, arrival++) {
            arrival->value = phase;
            phase = cx_mul(phase, steps[0]);
        }
        row_phase = cx_mul(row_phase, steps[1]);
    }
    const clanes *weight = network->weights;
    for (size_t chain = 0; chain < network->chains; chain++) {
        clanes sum = cl_zero();
        for (size_t i = 0; i < network->reach; i++, weight++) {
            const clanes term = cl_mul(*weight, cl_of(network->arrivals[i].value));
            sum = (clanes){sum.re + term.re, sum.im + term.im};
        }
        patterns[chain] = sum;
    }
}
