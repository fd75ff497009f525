#include "meter.h"

#define PAINT 0xa55ac33cU

/* Room for the painter's own variables, and so the least stack that can be reported. */
#define MARGIN 48U

__attribute__((noinline)) void hil_start_meter(const board_info *board) {
    if (board->stack_limit) {
        const uintptr_t end = (uintptr_t)__builtin_dwarf_cfa() - MARGIN;
        for (volatile uint32_t *word = board->stack_limit; (uintptr_t)word < end; word++) {
            *word = PAINT;
        }
    }
    board_start_counter();
}

__attribute__((noinline)) hil_cost hil_stop_meter(const board_info *board) {
    hil_cost cost = {board_counter(), 0};
    if (board->stack_limit) {
        const volatile uint32_t *word = board->stack_limit;
        while (*word == PAINT) {
            word++;
        }
        cost.stack = (uint32_t)((uintptr_t)__builtin_dwarf_cfa() - (uintptr_t)word);
    }
    return cost;
}
