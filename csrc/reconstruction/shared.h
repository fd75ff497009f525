/* What the reconstructions share. A matrix entry is 8 bytes in either arithmetic. */
#ifndef HSCM_RECONSTRUCT_SHARED_H
#define HSCM_RECONSTRUCT_SHARED_H

#include "../internal.h"

/* (cos, sin) of 2 pi index / period in Q30, within one unit, for 2 index <= period. */
void hscm_twiddle(uint32_t index, uint32_t period, int32_t twiddle[2]);

/* Checks the arguments of a reconstruction from the standard sweep. */
hscm_status hscm_check_reconstruction(const hscm_plan *plan, const void *means, const void *output,
                                      const void *work, size_t size);

hscm_status hscm_check_panel_reconstruction(const hscm_panel *panel, const void *means,
                                            const void *output, const void *work, size_t size);

/* A panel as the product of two lines: one up a column, and one across a row. */
typedef struct {
    hscm_plan up;
    hscm_plan across;
} hscm_sides;

HSCM_INLINE hscm_sides hscm_line_sides(const hscm_plan *plan) {
    return (hscm_sides){{1, 1, 1}, *plan};
}

HSCM_INLINE hscm_sides hscm_panel_sides(const hscm_panel *panel) {
    const hscm_shape antennas = panel->antennas;
    return (hscm_sides){
        {antennas.rows, antennas.rows / panel->subarray.rows, panel->beams.rows},
        {antennas.columns, antennas.columns / panel->subarray.columns, panel->beams.columns}};
}

/* Such a panel is a line, and needs no transform up its columns. */
HSCM_INLINE bool hscm_is_one_row(const hscm_sides *sides) {
    return sides->up.antennas == 1 && sides->up.beams == 1;
}

/* The parts of a panel's work memory. With no memory, these functions only measure it. */
typedef struct {
    void *layers;
    void *transform;
    size_t size;
} hscm_diagonal_work;

typedef struct {
    void *table;  /* what a fit reads */
    void *fitted; /* and what it writes */
    void *transform;
    size_t size;
} hscm_toeplitz_work;

hscm_diagonal_work hscm_lay_out_diagonal(const hscm_sides *sides, void *memory);
hscm_toeplitz_work hscm_lay_out_toeplitz(const hscm_sides *sides, void *memory);

/* Completes a matrix in which each block has one value for each lag, from the first entry of the
 * block that has that lag. */
void hscm_fill_blocks(hscm_sides sides, void *matrix);

#endif
