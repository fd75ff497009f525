/* Finds the sources of wired.sigmf-data, on standard input, with a stored header of `hscm plan`. */
#include <stdio.h>

#include "sweep.h"

enum { SNAPSHOTS = 40, SOURCES = 2, VALUES = HSCM_VALUES(SWEEP_CHAINS, SWEEP_BEAMS) };

static HSCM_MEMORY(sums, HSCM_CORRELATOR_SIZE(HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS));
static HSCM_MEMORY(work, HSCM_ML_SIZE(SWEEP_ANTENNAS, SWEEP_CHAINS, SOURCES));

int main(void) {
    hscm_correlator sweep;
    int failed = hscm_correlator_init(&sweep, HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS, sums,
                                      sizeof sums) != HSCM_OK;
    for (uint32_t beam = 0; beam < SWEEP_BEAMS && !failed; beam++) {
        int16_t block[SWEEP_SETTLE + SNAPSHOTS][SWEEP_CHAINS][2];
        failed =
            fread(block, sizeof block, 1, stdin) != 1 ||
            hscm_accumulate_q15(&sweep, beam, block[SWEEP_SETTLE][0], SNAPSHOTS, 1, SWEEP_CHAINS);
    }
    int32_t mantissas[VALUES];
    int32_t exponent;
    if (failed || hscm_means_q15(&sweep, mantissas, &exponent)) {
        return 1;
    }
    sweep_align_q15(mantissas);
    float means[VALUES];
    float matrix[2 * SWEEP_ANTENNAS * SWEEP_ANTENNAS];
    hscm_source sources[SOURCES];
    hscm_result found = {.sources = sources, .capacity = SOURCES};
    if (hscm_to_float(mantissas, exponent, VALUES, means) ||
        hscm_apply_operator_f32(&sweep_receiver.plan, &sweep_operator, means, matrix) ||
        hscm_ml(&sweep_receiver, means, sweep.snapshots, SOURCES, NULL, &found, work,
                sizeof work)) {
        return 1;
    }
    for (uint32_t i = 0; i < found.count; i++) {
        printf("%f\n", sources[i].angle);
    }
    return 0;
}
