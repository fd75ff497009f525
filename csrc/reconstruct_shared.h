/* What the reconstructions share. A matrix entry is 8 bytes in either arithmetic. */
#ifndef HSCM_RECONSTRUCT_SHARED_H
#define HSCM_RECONSTRUCT_SHARED_H

#include "internal.h"

/* (cos, sin) of 2 pi index / period in Q30, within one unit, for 2 index <= period. */
void hscm_twiddle(uint32_t index, uint32_t period, int32_t twiddle[2]);

/* Checks the arguments of a reconstruction from the standard sweep. */
hscm_status hscm_check_reconstruction(const hscm_plan *plan, const void *means, const void *output,
                                      const void *work, size_t size);

/* Completes a matrix of Toeplitz blocks from the first row and column of each. */
void hscm_fill_blocks(const hscm_plan *plan, void *matrix);

#endif
