/* What the bare-metal boards share: the symbols of bare.ld, and the way from reset to main(). */
#ifndef BARE_H
#define BARE_H

#include "board.h"

/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
#define REGISTER(address) (*(volatile uint32_t *)(uintptr_t)(address))

extern uint32_t board_stack_top[];

/* The entry point, which the processor's start-up file defines. */
void board_reset(void);

/* Fills .data, clears .bss and calls main(). */
void board_run(void);

/* Describes a board, with the RAM that the program leaves free as the server's memory. */
board_info board_describe(const char *name, const char *unit);

#endif
