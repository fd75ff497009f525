#include "reconstruct_shared.h"

#include <string.h>

#define ONE_Q32 ((uint64_t)1 << 32)
#define EIGHTH_TURN_Q32 3373259426u /* pi / 4 */

/* Taylor series by Horner's rule, in Q32: cos x from order 12, or sin x / x from order 13. */
HSCM_INLINE uint64_t series(uint64_t square, uint32_t order) {
    uint64_t sum = ONE_Q32;
    for (uint32_t n = order; n >= 2; n -= 2) {
        sum = ONE_Q32 - (uint32_t)(square * sum >> 32) / (n * (n - 1));
    }
    return sum;
}

void hscm_twiddle(uint32_t index, uint32_t period, int32_t twiddle[2]) {
    const uint32_t octant = 8 * index / period;
    const uint32_t rest = 8 * index % period;
    const uint64_t part = octant % 2 ? period - rest : rest;
    const uint64_t x = (EIGHTH_TURN_Q32 * part + period / 2) / period;
    const uint64_t square = x * x >> 32;
    const int32_t near = (int32_t)((series(square, 12) + 2) >> 2);
    const int32_t far = (int32_t)(((x * series(square, 13) >> 32) + 2) >> 2);
    const bool steep = octant == 1 || octant == 2;
    const int32_t cosine = steep ? far : near;
    twiddle[0] = octant < 2 ? cosine : -cosine;
    twiddle[1] = steep ? near : far;
}

size_t hscm_reconstruct_size(const hscm_plan *plan) {
    return hscm_check_plan(plan) == HSCM_OK ? HSCM_RECONSTRUCT_SIZE(plan->chains, plan->beams) : 0;
}

hscm_status hscm_check_reconstruction(const hscm_plan *plan, const void *means, const void *output,
                                      const void *work, size_t size) {
    HSCM_TRY(hscm_check_plan(plan));
    if (!means || !output) {
        return HSCM_ERROR_NULL;
    }
    if (plan->beams < HSCM_MIN_BEAMS(plan->antennas, plan->chains)) {
        return HSCM_ERROR_TOO_FEW_BEAMS;
    }
    return hscm_check_memory(work, size, hscm_reconstruct_size(plan));
}

void hscm_fill_blocks(const hscm_plan *plan, void *matrix) {
    const size_t pitch = 8 * (size_t)plan->antennas;
    const size_t width = pitch / plan->chains;
    char *row = matrix;
    for (size_t chain = 0; chain < plan->chains; chain++) {
        row += pitch;
        for (size_t m = 8; m < width; m += 8, row += pitch) {
            for (size_t block = 0; block < pitch; block += width) {
                memcpy(row + block + 8, row - pitch + block, width - 8);
            }
        }
    }
}
