/* Finds the sources of all the sweeps of wired.sigmf-data, on standard input, with a stored header
 * of `hscm plan`. It prints the angles, and then the elevations. */
#include <stdio.h>

#include "sweep.h"

enum { SNAPSHOTS = 40, MOST = 4, VALUES = HSCM_VALUES(SWEEP_CHAINS, SWEEP_BEAMS) };

static HSCM_MEMORY(sums, HSCM_STREAM_SIZE(HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS));
static HSCM_MEMORY(work, SWEEP_LOCATE_SIZE(MOST));

int main(void) {
    const hscm_format format = {HSCM_INTERLEAVED, HSCM_LITTLE_ENDIAN, 0, 0, 0};
    hscm_stream sweep;
    int failed = hscm_stream_init(&sweep, HSCM_Q15, SWEEP_CHAINS, SWEEP_BEAMS, &format, sums,
                                  sizeof sums) != HSCM_OK;
    int16_t block[SWEEP_SETTLE + SNAPSHOTS][SWEEP_CHAINS][2];
    for (uint32_t i = 0; !failed && fread(block, sizeof block, 1, stdin) == 1; i++) {
        failed = hscm_stream_add_q15(&sweep, i % SWEEP_BEAMS, block, SWEEP_SETTLE + SNAPSHOTS,
                                     SWEEP_SETTLE) != HSCM_OK;
    }
    int32_t mantissas[VALUES];
    int32_t exponent;
    float means[VALUES];
    if (failed || hscm_stream_means_q15(&sweep, mantissas, &exponent)) {
        return 1;
    }
    sweep_align_q15(mantissas);
    hscm_path paths[MOST];
    hscm_scene scene = {paths, MOST, 0, 0, 0, 0, 0, 0};
    const hscm_search counting = {HSCM_COUNT_SOURCES, 0, 0, NULL};
    const hscm_search again = {.paths = 2, .options = HSCM_PLAIN, .start = &scene};
    const uint32_t *counts = sweep.correlator.snapshots;
    if (hscm_to_float(mantissas, exponent, VALUES, means) ||
        hscm_locate(&sweep_array, means, counts, &counting, &scene, work, sizeof work) ||
        scene.count != 2 || scene.flags ||
        hscm_locate(&sweep_array, means, counts, &again, &scene, work, sizeof work)) {
        return 1;
    }
    printf("%f %f %f %f\n", paths[0].angle, paths[1].angle, paths[0].elevation, paths[1].elevation);
    return 0;
}
