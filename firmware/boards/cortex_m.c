/* Start-up for any Cortex-M, with the sections of bare.ld. */
#include <stdint.h>

#include "bare.h"

#define AIRCR REGISTER(0xe000ed0c)
#define CPACR REGISTER(0xe000ed88)

/* A fault resets the board, which the host notices and reports. */
static void fault(void) {
    AIRCR = 0x05fa0004;
    for (;;) {
    }
}

void board_reset(void) {
#if defined(__ARM_FP) || defined(__ARM_FEATURE_MVE)
    CPACR |= 0xfU << 20;
    __asm__ volatile("dsb\n\tisb" ::: "memory");
#endif
    board_run();
}

/* No interrupt is ever taken, so the table ends with the faults. */
__attribute__((section(".start"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[6])(void);
} vectors = {board_stack_top, {board_reset, fault, fault, fault, fault, fault}};
