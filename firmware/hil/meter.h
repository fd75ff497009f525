/* Measures what one call costs: the board's counter, and the deepest that the stack went. */
#ifndef HIL_METER_H
#define HIL_METER_H

#include "board.h"

typedef struct {
    uint64_t count;
    uint32_t stack; /* bytes below the caller's frame; 0 where the board has no stack_limit */
} hil_cost;

/* Call both from one function. */
void hil_start_meter(const board_info *board);
hil_cost hil_stop_meter(const board_info *board);

#endif
