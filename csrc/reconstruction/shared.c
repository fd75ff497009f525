#include "shared.h"

#include <string.h>

#define ENTRY_BYTES ((size_t)8)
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

/* A transform keeps a cosine and a sine sum of each column, and a twiddle for each beam. */
static size_t transform_size(const hscm_plan *side, size_t columns) {
    return 2 * sizeof(int64_t) * columns + ENTRY_BYTES * side->beams;
}

hscm_diagonal_work hscm_lay_out_diagonal(const hscm_sides *sides, void *memory) {
    const size_t chains = (size_t)sides->up.chains * sides->across.chains;
    const size_t layers = HSCM_MIN_BEAMS(sides->up.antennas, sides->up.chains);
    const size_t columns = layers * chains * (chains + 1);
    const size_t first = transform_size(&sides->up, sides->across.beams * chains * chains);
    const size_t second = transform_size(&sides->across, columns);
    hscm_arena arena = {memory, 0};
    hscm_diagonal_work parts;
    parts.layers = hscm_arena_take(&arena, sides->across.beams * columns, ENTRY_BYTES / 2);
    parts.transform = hscm_arena_take(&arena, HSCM_MAX_(first, second), 1);
    parts.size = arena.used;
    return parts;
}

hscm_toeplitz_work hscm_lay_out_toeplitz(const hscm_sides *sides, void *memory) {
    const hscm_plan *up = &sides->up;
    const hscm_plan *across = &sides->across;
    /* The fit along the rows has a line for each beam and offset up, and the fit up the columns
     * has one for each lag across. */
    const size_t row_lines = (size_t)up->beams * (2 * up->chains - 1);
    const size_t column_lines = 2 * (size_t)across->antennas - 1;
    const size_t row_offsets = row_lines * across->chains;
    const size_t column_offsets = column_lines * up->chains;
    const size_t read = HSCM_MAX_(row_offsets * across->beams, column_offsets * up->beams);
    const size_t written = HSCM_MAX_(row_lines * across->antennas, column_lines * up->antennas);
    const size_t first = transform_size(across, 2 * row_offsets);
    const size_t second = transform_size(up, 2 * column_offsets);
    hscm_arena arena = {memory, 0};
    hscm_toeplitz_work parts;
    parts.table = hscm_arena_take(&arena, read, ENTRY_BYTES);
    parts.fitted = hscm_arena_take(&arena, written, ENTRY_BYTES);
    parts.transform = hscm_arena_take(&arena, HSCM_MAX_(first, second), 1);
    parts.size = arena.used;
    return parts;
}

static bool has_enough_beams(const hscm_plan *side) {
    return side->beams >= HSCM_MIN_BEAMS(side->antennas, side->chains);
}

size_t hscm_panel_reconstruct_size(const hscm_panel *panel) {
    if (hscm_check_panel(panel) != HSCM_OK) {
        return 0;
    }
    const hscm_sides sides = hscm_panel_sides(panel);
    if (!has_enough_beams(&sides.up) || !has_enough_beams(&sides.across)) {
        return 0;
    }
    const size_t diagonal = hscm_lay_out_diagonal(&sides, NULL).size;
    const size_t toeplitz = hscm_lay_out_toeplitz(&sides, NULL).size;
    const size_t stated = HSCM_PANEL_RECONSTRUCT_SIZE(sides.up.chains * sides.across.chains,
                                                      sides.up.beams, sides.across.beams);
    /* The tests check that the macro is the largest. Were it not, the buffers must still fit. */
    return HSCM_MAX_(stated, HSCM_MAX_(diagonal, toeplitz));
}

hscm_status hscm_check_panel_reconstruction(const hscm_panel *panel, const void *means,
                                            const void *output, const void *work, size_t size) {
    HSCM_TRY(hscm_check_panel(panel));
    if (!means || !output) {
        return HSCM_ERROR_NULL;
    }
    const size_t needed = hscm_panel_reconstruct_size(panel);
    return needed ? hscm_check_memory(work, size, needed) : HSCM_ERROR_TOO_FEW_BEAMS;
}

/* An entry equals the one whose two antennas both lie a row lower, or both a column to the left,
 * as long as neither leaves its subarray. */
void hscm_fill_blocks(hscm_sides sides, void *matrix) {
    const size_t rows = sides.up.antennas;
    const size_t columns = sides.across.antennas;
    const size_t height = rows / sides.up.chains;
    const size_t width = columns / sides.across.chains;
    const size_t run = ENTRY_BYTES * columns; /* one antenna with a row of others */
    const size_t block = ENTRY_BYTES * width;
    const size_t pitch = run * rows;
    for (size_t i_row = 0; i_row < rows; i_row++) {
        for (size_t j_row = 0; j_row < rows; j_row++) {
            const bool from_below = i_row % height > 0 && j_row % height > 0;
            char *to = (char *)matrix + i_row * columns * pitch + j_row * run;
            for (size_t i = 0; from_below && i < columns; i++, to += pitch) {
                memcpy(to, to - columns * pitch - run, run);
            }
            for (size_t chain = 0; !from_below && chain < sides.across.chains; chain++) {
                to += pitch;
                for (size_t i = 1; i < width; i++, to += pitch) {
                    for (size_t at = 0; at < run; at += block) {
                        memcpy(to + at + ENTRY_BYTES, to + at - pitch, block - ENTRY_BYTES);
                    }
                }
            }
        }
    }
}
