/* QEMU's 32-bit RISC-V "virt" board, in machine mode. */
#include "bare.h"

/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
#define UART(offset) (*(volatile uint8_t *)(uintptr_t)(0x10000000U + (offset)))
#define UART_DATA UART(0)
#define UART_INTERRUPTS UART(1)
#define UART_FIFO UART(2)
#define UART_STATE UART(5)
#define RECEIVED 0x01U
#define SENT 0x20U
#define UART_IRQ 10U

#define PLIC_PRIORITY REGISTER(0x0c000000U + 4 * UART_IRQ)
#define PLIC_ENABLE REGISTER(0x0c002000U)
#define PLIC_CLAIM REGISTER(0x0c200004U)

/* A trap starts the program again, which the host notices and reports. The UART's interrupt is
 * enabled but masked: it is never taken, but it still ends a WFI. */
__asm__(".section .start, \"ax\"\n"
        ".global board_reset\n"
        "board_reset:\n"
        "    la t0, board_reset\n"
        "    csrw mtvec, t0\n"
        "    li t0, 0x800\n"
        "    csrw mie, t0\n"
        "    la sp, board_stack_top\n"
        "    j board_run\n"
        ".text");

board_info board_init(void) {
    UART_FIFO = 0xc1; /* on, and 14 bytes deep */
    UART_INTERRUPTS = RECEIVED;
    PLIC_PRIORITY = 1;
    PLIC_ENABLE = 1U << UART_IRQ;
    return board_describe("virt", "instructions");
}

uint8_t board_read(void) {
    while (!(UART_STATE & RECEIVED)) {
        __asm__ volatile("wfi");
        const uint32_t source = PLIC_CLAIM;
        PLIC_CLAIM = source;
    }
    return UART_DATA;
}

void board_write(uint8_t byte) {
    while (!(UART_STATE & SENT)) {
    }
    UART_DATA = byte;
}

static uint64_t start;

static uint64_t instructions(void) {
    uint32_t low = 0;
    uint32_t high = 0;
    /* Again if the low half carried between the two reads. */
    __asm__ volatile("1: csrr %0, minstreth\n\tcsrr %1, minstret\n\t"
                     "csrr t0, minstreth\n\tbne %0, t0, 1b"
                     : "=r"(high), "=r"(low)
                     :
                     : "t0");
    return (uint64_t)high << 32 | low;
}

void board_start_counter(void) {
    start = instructions();
}

uint64_t board_counter(void) {
    return instructions() - start;
}
