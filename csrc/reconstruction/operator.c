/* Reconstruction for any beam set, through an operator computed ahead. */
#include "shared.h"

/* Writes entry (i, j) of the block of chains a >= b, and its mirror image. */
static void write_entry(const hscm_plan *plan, const float *weights, const float *means, size_t i,
                        size_t j, float *matrix) {
    const size_t chains = plan->chains;
    const size_t a = i / (plan->antennas / chains);
    const size_t b = j / (plan->antennas / chains);
    float re = 0;
    float im = 0;
    for (size_t q = 0; q < plan->beams; q++, means += chains * chains) {
        const float mean_re = means[a * chains + b];
        const float mean_im = a == b ? 0 : means[b * chains + a];
        /* Two statements for each part: some vectorisers fuse the usual complex product. */
        re += weights[2 * q] * mean_re;
        im += weights[2 * q] * mean_im;
        re += weights[2 * q + 1] * -mean_im;
        im += weights[2 * q + 1] * mean_re;
    }
    float *above = matrix + 2 * (j * plan->antennas + i);
    float *below = matrix + 2 * (i * plan->antennas + j);
    above[1] = -im;
    below[1] = i == j ? 0 : im;
    above[0] = below[0] = re;
}

hscm_status hscm_apply_operator_f32(const hscm_plan *plan, const hscm_operator *map,
                                    const float *means, float *matrix) {
    HSCM_TRY(hscm_check_plan(plan));
    if (!map || !map->table || !means || !matrix) {
        return HSCM_ERROR_NULL;
    }
    HSCM_TRY(hscm_check_rounding());
    const size_t chains = plan->chains;
    const size_t subarray = plan->antennas / chains;
    const bool by_lag = map->unknowns == 2 * subarray - 1;
    const bool by_offset = map->blocks == chains;
    if ((!by_lag && map->unknowns != subarray * subarray) ||
        (!by_offset && map->blocks != chains * (chains + 1) / 2)) {
        return HSCM_ERROR_OPTION;
    }
    if ((uint64_t)map->blocks * map->unknowns > SIZE_MAX / 8 / plan->beams) {
        return HSCM_ERROR_SIZE;
    }
    for (size_t i = 0; i < plan->antennas; i++) {
        const size_t a = i / subarray;
        const size_t row = i % subarray;
        for (size_t j = 0; j <= i; j++) {
            const size_t b = j / subarray;
            const size_t column = j % subarray;
            if (by_lag && row > 0 && column > 0) {
                j += subarray - 1 - column; /* the rest of this block's row is filled below */
                continue;
            }
            const size_t block = by_offset ? a - b : a * (a + 1) / 2 + b;
            const size_t unknown = by_lag ? subarray - 1 + row - column : row * subarray + column;
            const float *weights = map->table + 2 * (block * map->unknowns + unknown) * plan->beams;
            write_entry(plan, weights, means, i, j, matrix);
        }
    }
    if (by_lag) {
        hscm_fill_blocks(hscm_line_sides(plan), matrix);
    }
    const size_t count = 2 * (size_t)plan->antennas * plan->antennas;
    return hscm_all_finite(matrix, count) ? HSCM_OK : HSCM_ERROR_NOT_FINITE;
}
