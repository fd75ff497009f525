/* libFuzzer: sequences of calls on one sweep, with buffers of exactly the sizes asked for. */
#include <math.h>

#include "input.h"

typedef struct {
    input in;
    hscm_plan plan;
    hscm_correlator fast;
    hscm_correlator portable;
    float *means;
    float *covariance;
    hscm_layout layout;
    hscm_result result;
} run;

/* Plane waves through the beam, in noise. */
static void add_block(run *r, uint32_t beam, uint32_t kind) {
    const size_t chains = r->plan.chains;
    const size_t snapshots = kind % 3 ? kind % 37 : 5 * kind;
    const size_t chain_stride = kind % 2 ? 1 : snapshots;
    const size_t snapshot_stride = kind % 2 ? chains : 1;
    const int fixed = r->fast.arithmetic == HSCM_Q15;
    void *block = allocate(snapshots * chains * (fixed ? 4 : 8));
    const double noise = kind % 5 ? 1 << kind % 17 : 0;
    for (size_t k = 0; k < snapshots; k++) {
        const uint32_t source = next_random(&r->in.random) % (1 + kind % 4);
        for (size_t i = 0; i < 2 * chains; i++) {
            const size_t chain = i / 2;
            const double phase = 1.1 * (source + 1) * (double)chain - (i % 2 ? acos(0) : 0);
            const double value = 9000 * cos(0.3 * beam + source) * cos(phase) +
                                 noise * ((double)(next_random(&r->in.random) % 1024) / 512 - 1);
            const size_t at = 2 * (chain * chain_stride + k * snapshot_stride) + i % 2;
            if (fixed) {
                ((int16_t *)block)[at] = (int16_t)fmin(fmax(value, INT16_MIN), INT16_MAX);
            } else {
                ((float *)block)[at] = (float)value;
            }
        }
    }
    if (!fixed && snapshots && kind % 7 == 0) {
        *(float *)block = take_float(&r->in);
    }
    /* The portable twin gets only what was accepted, so a refused block must leave no trace. */
    if (accumulate(&r->fast, beam, block, snapshots, chain_stride, snapshot_stride) == HSCM_OK) {
        CHECK(accumulate(&r->portable, beam, block, snapshots, chain_stride, snapshot_stride) ==
              HSCM_OK);
    }
    CHECK(memcmp(r->fast.sums, r->portable.sums, 8 * HSCM_VALUES(chains, r->plan.beams)) == 0);
    free(block);
}

static void reconstruct(run *r) {
    const size_t values = HSCM_VALUES(r->plan.chains, r->plan.beams);
    const uint32_t method = take(&r->in, 3);
    const size_t count = 2 * (size_t)r->plan.antennas * (method ? r->plan.antennas : 1);
    const size_t size = hscm_reconstruct_size(&r->plan);
    void *work = allocate(size);
    int32_t *mantissas = allocate(4 * values);
    int32_t *fixed = allocate(4 * count);
    int32_t exponent;
    free(r->covariance);
    r->covariance = allocate(4 * count);
    r->layout = method ? HSCM_MATRIX_F32 : HSCM_LAGS_F32;
    if (hscm_means_q15(&r->fast, mantissas, &exponent) == HSCM_OK) {
        CHECK(hscm_to_float(mantissas, exponent, values, r->means) == HSCM_OK);
        (method ? hscm_diagonal_q15 : hscm_toeplitz_q15)(&r->plan, mantissas, &exponent, fixed,
                                                         work, size);
    } else {
        hscm_means_f32(&r->fast, r->means);
    }
    if (method == 2) {
        const uint32_t subarray = r->plan.antennas / r->plan.chains;
        hscm_operator map = {NULL, take(&r->in, 2) ? subarray * subarray : 2 * subarray - 1,
                             take(&r->in, 2) ? r->plan.chains : 1 + take(&r->in, 21)};
        float *table = random_floats(&r->in, 2 * (size_t)map.blocks * map.unknowns * r->plan.beams);
        map.table = table;
        hscm_apply_operator_f32(&r->plan, &map, r->means, r->covariance);
        free(table);
    } else {
        (method ? hscm_diagonal_f32 : hscm_toeplitz_f32)(&r->plan, r->means, r->covariance, work,
                                                         size);
    }
    free(fixed);
    free(mantissas);
    free(work);
}

/* Any shape at all, mostly a valid one, on means of any bits. */
static void reconstruct_panel(run *r) {
    const hscm_shape subarray = {take(&r->in, 4), take(&r->in, 4)};
    const hscm_shape chains = {1 + take(&r->in, 3), 1 + take(&r->in, 3)};
    const uint32_t excess = take(&r->in, 8) == 7 ? 1U << take(&r->in, 32) : 0;
    const hscm_panel panel = {{chains.rows * subarray.rows, chains.columns * subarray.columns},
                              {subarray.rows, subarray.columns + excess},
                              {take(&r->in, 8), take(&r->in, 12)}};
    const int toeplitz = (int)take(&r->in, 2);
    const size_t size = hscm_panel_reconstruct_size(&panel);
    const size_t antennas = (size_t)panel.antennas.rows * panel.antennas.columns;
    const size_t lags = size ? HSCM_PANEL_LAGS(panel.antennas.rows, panel.antennas.columns) : 0;
    const size_t count = 2 * (toeplitz ? lags : antennas * antennas);
    const size_t pairs = (size_t)chains.rows * chains.columns * chains.rows * chains.columns;
    void *means = random_floats(&r->in, pairs * panel.beams.rows * panel.beams.columns);
    void *output = allocate(4 * count);
    void *work = allocate(size);
    int32_t exponent = 0;
    const hscm_status status = (toeplitz ? hscm_panel_toeplitz_q15 : hscm_panel_diagonal_q15)(
        &panel, means, &exponent, output, work, size);
    CHECK((status == HSCM_OK) == (size > 0));
    if ((toeplitz ? hscm_panel_toeplitz_f32 : hscm_panel_diagonal_f32)(&panel, means, output, work,
                                                                       size) == HSCM_OK) {
        for (size_t i = 0; i < count; i++) {
            CHECK(isfinite(((float *)output)[i]));
        }
    }
    free(work);
    free(output);
    free(means);
}

static void find_eigenvectors(const hscm_covariance *covariance, uint32_t sources, void *work,
                              size_t size) {
    const size_t length = 2 * (size_t)covariance->antennas;
    hscm_eigenpairs pairs = {allocate(sources * length * sizeof(double)),
                             allocate(sources * sizeof(double)), 0, 0, 0};
    hscm_eigenvectors(covariance, sources, &pairs, work, size);
    for (size_t i = 0; i < pairs.count; i++) {
        double norm = 0;
        for (size_t m = 0; m < length; m++) {
            norm += pairs.vectors[i * length + m] * pairs.vectors[i * length + m];
        }
        CHECK(fabs(norm - 1) < 1e-3 && pairs.values[i] > pairs.noise);
    }
    free(pairs.values);
    free(pairs.vectors);
}

static void check_result(const hscm_result *result) {
    CHECK(result->count <= result->capacity);
    CHECK(isfinite(result->noise) && result->noise >= 0 && isfinite(result->misfit));
    for (uint32_t i = 0; i < result->count; i++) {
        const hscm_source *source = &result->sources[i];
        CHECK(fabs(source->angle) <= 90 && (i == 0 || source[-1].angle <= source->angle));
        CHECK(isfinite(source->power) && source->power >= 0 && source->std >= 0);
    }
}

static void find_sources(run *r, int by_likelihood) {
    const uint32_t sources = take(&r->in, 9);
    const double spacing =
        take(&r->in, 4) ? 0.125 * (1 + take(&r->in, 6)) : (double)take_float(&r->in);
    const size_t size = by_likelihood ? hscm_ml_size(&r->plan, r->result.capacity)
                                      : hscm_subspace_size(r->layout, r->plan.antennas, sources);
    void *work = allocate(size);
    if (by_likelihood) {
        const size_t row = 2 * (size_t)r->plan.antennas;
        float *weights = take(&r->in, 2) ? random_floats(&r->in, row * r->plan.beams) : NULL;
        float *gains = take(&r->in, 2) ? random_floats(&r->in, row) : NULL;
        const hscm_receiver receiver = {r->plan, spacing, weights, gains};
        hscm_ml(&receiver, r->means, r->fast.snapshots, sources < 8 ? sources : HSCM_COUNT_SOURCES,
                take(&r->in, 2) ? &r->result : NULL, &r->result, work, size);
        free(weights);
        free(gains);
    } else {
        const hscm_covariance covariance = {r->covariance, r->layout, r->plan.antennas, spacing};
        const double angle = (double)take_float(&r->in);
        double height = 1;
        hscm_subspace((hscm_method)take(&r->in, 4), &covariance, sources, &r->result, work, size);
        hscm_music_spectrum(&covariance, sources, &angle, 1, &height, work, size);
        CHECK(isfinite(height) && height > 0);
        find_eigenvectors(&covariance, sources, work, size);
    }
    check_result(&r->result);
    free(work);
}

static void step(run *r) {
    const uint32_t action = take(&r->in, 8);
    const uint32_t argument = take(&r->in, 256);
    const size_t values = HSCM_VALUES(r->plan.chains, r->plan.beams);
    if (action == 0) {
        for (uint32_t beam = 0; beam < r->plan.beams; beam++) {
            add_block(r, beam, argument);
        }
    } else if (action == 1) {
        add_block(r, take(&r->in, 16), argument);
    } else if (action == 2 && argument % 4 == 3) {
        reconstruct_panel(r);
    } else if (action == 2) {
        reconstruct(r);
    } else if (action == 3 && values > 0) {
        r->means[argument % values] = take_float(&r->in);
    } else if (action == 4 && r->covariance) {
        r->covariance[argument % (2 * r->plan.antennas)] = take_float(&r->in);
    } else if (action == 5) {
        CHECK(hscm_correlator_reset(&r->fast) == hscm_correlator_reset(&r->portable));
    } else {
        find_sources(r, action == 6);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    run r = {.in = {bytes, size, 0}, .layout = HSCM_LAGS_F32};
    const hscm_arithmetic arithmetic = take(&r.in, 2) ? HSCM_Q15 : HSCM_F32;
    r.plan.chains = 1 + take(&r.in, 6);
    r.plan.antennas = r.plan.chains * (1 + take(&r.in, 4));
    r.plan.beams = 1 + take(&r.in, 9);
    r.fast = new_correlator(arithmetic, r.plan.chains, r.plan.beams);
    r.portable = new_correlator(arithmetic, r.plan.chains, r.plan.beams);
    CHECK(hscm_select_backend(&r.portable, "portable") == HSCM_OK);
    r.means = random_floats(&r.in, HSCM_VALUES(r.plan.chains, r.plan.beams));
    r.result.capacity = take(&r.in, 8) % r.plan.antennas;
    r.result.sources = allocate(r.result.capacity * sizeof(hscm_source));
    for (int steps = 0; steps < 10 && r.in.left > 0; steps++) {
        step(&r);
    }
    free(r.result.sources);
    free(r.covariance);
    free(r.means);
    free(r.portable.sums);
    free(r.fast.sums);
    return 0;
}
