#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "hscm/hscm.h"

enum { ANTENNAS = 16, CHAINS = 4, BEAMS = HSCM_MIN_BEAMS(ANTENNAS, CHAINS), BLOCK = 256 };
enum { VALUES = HSCM_VALUES(CHAINS, BEAMS), MOST_SOURCES = 4 };

static HSCM_MEMORY(sums, HSCM_CORRELATOR_SIZE(HSCM_Q15, CHAINS, BEAMS));
static union { /* the stages take turns */
    HSCM_MEMORY(reconstruct, HSCM_RECONSTRUCT_SIZE(CHAINS, BEAMS));
    HSCM_MEMORY(subspace, HSCM_SUBSPACE_SIZE(HSCM_LAGS_F32, ANTENNAS, 1));
    HSCM_MEMORY(ml, HSCM_ML_SIZE(ANTENNAS, CHAINS, MOST_SOURCES));
} work;

static void check(hscm_status status) {
    if (status != HSCM_OK) {
        puts(hscm_status_text(status));
        exit(1);
    }
}

/* Stands in for the receiver: a block in DMA order. */
static void receive(int beam, int16_t block[BLOCK][CHAINS][2]) {
    const double turn = 6.283185307179586;
    const double step = turn * (0.5 * sin(turn * 20 / 360) - ((double)beam / BEAMS - 0.5));
    for (int k = 0; k < BLOCK; k++) {
        for (int n = 0; n < CHAINS; n++) {
            double re = rand() % 2001 - 1000, im = rand() % 2001 - 1000;
            for (int m = n * ANTENNAS / CHAINS; m < (n + 1) * ANTENNAS / CHAINS; m++) {
                re += 500 * cos(k + m * step);
                im += 500 * sin(k + m * step);
            }
            block[k][n][0] = (int16_t)re;
            block[k][n][1] = (int16_t)im;
        }
    }
}

static int is_at_20(const hscm_result *found) {
    for (uint32_t i = 0; i < found->count; i++) {
        printf("%.2f degrees\n", found->sources[i].angle);
    }
    return found->flags == 0 && found->count == 1 && fabs(found->sources[0].angle - 20) < 0.1;
}

int main(void) {
    hscm_correlator sweep;
    check(hscm_correlator_init(&sweep, HSCM_Q15, CHAINS, BEAMS, sums, sizeof sums));
    for (int beam = 0; beam < BEAMS; beam++) {
        static int16_t block[BLOCK][CHAINS][2];
        receive(beam, block);
        check(hscm_accumulate_q15(&sweep, beam, &block[0][0][0], BLOCK, 1, CHAINS));
    }

    int32_t mantissas[VALUES], exponent;
    check(hscm_means_q15(&sweep, mantissas, &exponent));
    hscm_source sources[MOST_SOURCES];
    hscm_result found = {.sources = sources, .capacity = MOST_SOURCES};

    /* The fast way, for a known count. */
    const hscm_plan plan = {ANTENNAS, CHAINS, BEAMS};
    int32_t fixed_lags[2 * ANTENNAS], lag_exponent = exponent;
    float lags[2 * ANTENNAS];
    check(hscm_toeplitz_q15(&plan, mantissas, &lag_exponent, fixed_lags, &work, sizeof work));
    check(hscm_to_float(fixed_lags, lag_exponent, 2 * ANTENNAS, lags));
    const hscm_covariance covariance = {lags, HSCM_LAGS_F32, ANTENNAS, 0.5};
    check(hscm_subspace(HSCM_ROOT_MUSIC, &covariance, 1, &found, &work, sizeof work));
    const int fast = is_at_20(&found);

    /* The accurate way, which counts the sources and judges the fit. */
    float means[VALUES];
    check(hscm_to_float(mantissas, exponent, VALUES, means));
    const hscm_receiver receiver = {.plan = plan, .spacing = 0.5};
    check(hscm_ml(&receiver, means, sweep.snapshots, HSCM_COUNT_SOURCES, NULL, &found, &work,
                  sizeof work));
    return fast && is_at_20(&found) ? 0 : 1;
}
