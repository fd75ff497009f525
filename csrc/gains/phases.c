#include "phases.h"
#include "tuning.h"

/* Unequal chains scatter a source over the beam of its subarray, into what look like echoes. */
static bool is_chain_scatter(const hscm_network *network, const hscm_model *model,
                             const model_link *link) {
    const hscm_direction offset = echo_offset(model, link);
    bool near = !link_is_anchor(model, link);
    for (size_t axis = 0; axis < model->geometry->axes; axis++) {
        near &= MATH(fabs)(offset.along[axis]) * model->geometry->aperture[axis] <
                SCATTER_REACH * (real)network->chains_along[axis];
    }
    return near;
}

/* Moves every path by a share of a subarray's beam, and turns the chains back by as much. Only the
 * beams' powers then change. */
static void shift_scene(const hscm_network *network, hscm_model *model, size_t axis, real share) {
    const real width = 1 / (model->geometry->spacing[axis] * (real)network->subarray[axis]);
    for (size_t path = 0; path < model->path_count; path++) {
        model->paths[path].along[axis].value += share * width;
    }
    for (size_t chain = 0; chain < network->ports * network->chains; chain++) {
        const size_t own = chain % network->chains;
        const size_t place = axis ? own / network->chains_along[0] : own % network->chains_along[0];
        real *phase = &model->chains[chain].kinds[CHAIN_PHASE].value;
        *phase = wrap_into(*phase - 2 * REAL_PI * share * (real)place, 2 * REAL_PI);
    }
}

/* A slope of phase across the chains moves every source within its subarray's beam, and the search
 * takes the wrong powers for swings. Finds the shift that fits best with no swings. */
static void find_slope(hscm_searcher *searcher, hscm_model *trial, size_t axis) {
    const real step = REAL(1) / SLOPE_STEPS;
    real least = REAL_MAX;
    int best = SLOPE_STEPS;
    shift_scene(&searcher->network, trial, axis, -REAL(0.5) - step);
    for (int i = 0; i <= SLOPE_STEPS; i++) {
        shift_scene(&searcher->network, trial, axis, step);
        if (hscm_begin_fit(&searcher->fit, trial) && trial->quality.divergence < least) {
            least = trial->quality.divergence;
            best = i;
        }
    }
    shift_scene(&searcher->network, trial, axis, (real)(best - SLOPE_STEPS) * step);
}

void hscm_try_chain_phases(hscm_searcher *searcher) {
    hscm_model *trial = &searcher->trial;
    hscm_copy_model(trial, &searcher->best);
    for (size_t link = trial->link_count; link-- > 0;) {
        if (link < trial->link_count &&
            is_chain_scatter(&searcher->network, trial, &trial->links[link])) {
            hscm_remove_link(trial, link);
        }
    }
    for (size_t signal = 0; signal < trial->signal_count; signal++) {
        hscm_set_law(trial, signal, (swing_law){0, 0});
    }
    trial->freed |= 1U << CHAIN_PHASE;
    hscm_refine(&searcher->fit, trial, SEARCH_TOLERANCE);
    for (size_t axis = 0; axis < searcher->geometry.axes; axis++) {
        if (searcher->network.subarray[axis] > 1) {
            find_slope(searcher, trial, axis);
        }
    }
    if (hscm_refine(&searcher->fit, trial, SEARCH_TOLERANCE) &&
        hscm_advantage(searcher, trial, &searcher->best, 0) > DECISIVE) {
        hscm_copy_model(&searcher->best, trial);
    }
}

/* ---- With no model ----
 *
 * Uncorrelated sources give every pair of antennas at one lag the same correlation. The short lags
 * occur both within a subarray and across the border to its neighbour, and differ there by the two
 * chains' phases. A sweep of ramps shows each lag when its beams are projected back. */

uint64_t hscm_comparison_work(const hscm_network *network) {
    const uint64_t side = network->subarray[0] + network->subarray[1];
    return network->ports * network->beams * network->chains *
           (8 * side * side + 8 * network->reach + 16 * network->chains);
}

/* Adds one beam's share to the lags from 1 on, first within the later chain and then across. */
static void add_lags(const hscm_network *network, const hscm_batch *batch, size_t lane,
                     size_t chain, size_t axis, cx *lags) {
    const size_t before = chain - (axis ? network->chains_along[0] : 1);
    const size_t count = network->subarray[axis];
    const size_t stride = axis ? network->subarray[0] : 1;
    const clanes *later = network->weights + chain * network->reach;
    const clanes *earlier = network->weights + before * network->reach;
    const cx power = measured_entry(batch, lane, chain, chain);
    const cx product = measured_entry(batch, lane, chain, before);
    for (size_t lag = 1; lag < count; lag++) {
        for (size_t place = 0; place < count; place++) {
            const bool across = place < lag;
            const size_t other = (place + count - lag) % count * stride;
            const cx pair = cx_mul_conj(lane_of((across ? earlier : later) + other, lane),
                                        lane_of(later + place * stride, lane));
            cx *sum = &lags[2 * (lag - 1) + across];
            *sum = cx_add(*sum, cx_mul(pair, across ? product : power));
        }
    }
}

/* A chain is compared with the one before it in its row, and the first of a row with the one below.
 */
static size_t axis_of_neighbour(const hscm_network *network, size_t chain) {
    return chain % network->chains_along[0] ? 0 : 1;
}

static real compare_port(const hscm_equations *equations, size_t port) {
    const hscm_network *network = &equations->searcher->network;
    const hscm_sweep *sweep = &equations->searcher->fit.likelihood.sweep;
    cx *lags = equations->arrivals; /* [chains][reach][2] */
    memset(lags, 0, 2 * network->chains * network->reach * sizeof *lags);
    for (size_t index = 0; index < sweep->batches; index++) {
        const hscm_batch batch = hscm_prepared_batch(sweep, port * sweep->batches + index);
        hscm_load_weights(network, index, &batch.setting);
        for (size_t lane = 0; lane < LANES && index * LANES + lane < network->beams; lane++) {
            for (size_t chain = 1; chain < network->chains; chain++) {
                add_lags(network, &batch, lane, chain, axis_of_neighbour(network, chain),
                         lags + 2 * chain * network->reach);
            }
        }
    }
    real *phases = equations->step + port * network->chains;
    real largest = phases[0] = 0;
    for (size_t chain = 1; chain < network->chains; chain++) {
        const cx *own = lags + 2 * chain * network->reach;
        cx sum = {0, 0};
        for (size_t lag = 0; lag < network->reach; lag++) {
            sum = cx_add(sum, cx_mul_conj(own[2 * lag + 1], own[2 * lag]));
        }
        const real turn = cx_norm(sum) > 0 ? MATH(atan2)(sum.im, sum.re) : 0;
        phases[chain] =
            phases[chain - (axis_of_neighbour(network, chain) ? network->chains_along[0] : 1)] +
            turn;
        largest = real_max(MATH(fabs)(turn), largest);
    }
    return largest;
}

real hscm_compare_chains(const hscm_equations *equations) {
    real largest = 0;
    for (size_t port = 0; port < equations->searcher->network.ports; port++) {
        largest = real_max(compare_port(equations, port), largest);
    }
    return largest;
}
