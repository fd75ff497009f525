/* A Zynq-7000's first Cortex-A9, as QEMU emulates it, with its start-up code. */
#include "bare.h"

#define UART_CONTROL REGISTER(0xe0000000U)
#define UART_ENABLE REGISTER(0xe0000008U) /* of interrupts */
#define UART_CLEAR REGISTER(0xe0000014U)
#define UART_TRIGGER REGISTER(0xe0000020U)
#define UART_STATE REGISTER(0xe000002cU)
#define UART_DATA REGISTER(0xe0000030U)
#define SEND_AND_RECEIVE 0x14U /* bits of those registers */
#define TRIGGERED 0x01U
#define NONE_RECEIVED 0x02U
#define SENDER_FULL 0x10U
#define UART_IRQ 59U

#define GIC_CPU_CONTROL REGISTER(0xf8f00100U)
#define GIC_PRIORITY_MASK REGISTER(0xf8f00104U)
#define GIC_CONTROL REGISTER(0xf8f01000U)
#define GIC_ENABLE REGISTER(0xf8f01100U + 4 * (UART_IRQ / 32))
#define GIC_CLEAR REGISTER(0xf8f01280U + 4 * (UART_IRQ / 32))
#define GIC_TARGETS REGISTER(0xf8f01800U + 4 * (UART_IRQ / 4))
#define GIC_BIT (1U << (UART_IRQ % 32))

/* The global timer. QEMU has no cycle counter for this core. */
#define TICKS_LOW REGISTER(0xf8f00200U)
#define TICKS_HIGH REGISTER(0xf8f00204U)
#define TIMER_CONTROL REGISTER(0xf8f00208U)

#define CALIBRATION_INSTRUCTIONS 200000U

/* A fault starts the program again, which the host notices and reports. Interrupts stay masked:
 * the UART's is never taken, but it still ends a WFI. */
__asm__(".section .start, \"ax\"\n"
        ".arm\n"
        ".global board_reset\n"
        ".type board_reset, %function\n"
        "board_reset:\n"
        ".rept 8\n"
        "    b 1f\n"
        ".endr\n"
        "1:  cpsid if, #0x13\n"
        "    adr r0, board_reset\n"
        "    mcr p15, 0, r0, c12, c0, 0\n" /* the vectors */
        "    mov r0, #0xf00000\n"
        "    mcr p15, 0, r0, c1, c0, 2\n" /* access to the FPU and NEON */
        "    isb\n"
        "    mov r0, #0x40000000\n"
        "    vmsr fpexc, r0\n"
        "    ldr sp, =board_stack_top\n"
        "    bl map_memory\n"
        "    b board_run\n"
        ".ltorg\n"
#ifdef __thumb__
        ".thumb\n"
#endif
        ".text");

extern uint32_t board_sections[4096]; /* the MMU's table, with an entry for each MiB */
extern char board_ram_end[];

/* Without the MMU, an unaligned access faults. With it, so does a read past the end of RAM. */
__attribute__((used)) static void map_memory(void) {
    const uint32_t normal = 0x1c02U; /* uncached */
    const uint32_t device = 0x0c16U;
    for (uint32_t index = 0; index < 4096; index++) {
        const uint32_t address = index << 20;
        board_sections[index] = address < (uintptr_t)board_ram_end ? address | normal
                                : address >= 0xe0000000U           ? address | device
                                                                   : 0;
    }
    __asm__ volatile("dsb\n\t"
                     "mcr p15, 0, %0, c2, c0, 0\n\t" /* the table */
                     "mcr p15, 0, %1, c3, c0, 0\n\t" /* its domain */
                     "mcr p15, 0, %1, c8, c7, 0\n\t" /* an empty TLB */
                     "mrc p15, 0, r0, c1, c0, 0\n\t"
                     "orr r0, r0, #1\n\t"
                     "mcr p15, 0, r0, c1, c0, 0\n\t"
                     "isb"
                     :
                     : "r"(board_sections), "r"(1)
                     : "r0", "memory");
}

static uint64_t start;
static uint64_t calibration_ticks;

static uint64_t ticks(void) {
    for (;;) { /* again if the low half carried between the reads */
        const uint32_t high = TICKS_HIGH;
        const uint32_t low = TICKS_LOW;
        if (high == TICKS_HIGH) {
            return (uint64_t)high << 32 | low;
        }
    }
}

static uint64_t time_loop(uint32_t instructions) {
    const uint64_t before = ticks();
    __asm__ volatile("1: subs %0, #2\n\tbne 1b" : "+r"(instructions) : : "cc", "memory");
    return ticks() - before;
}

board_info board_init(void) {
    UART_CONTROL = SEND_AND_RECEIVE;
    UART_TRIGGER = 1;
    UART_ENABLE = TRIGGERED;
    GIC_TARGETS = 0x01010101U;
    GIC_ENABLE = GIC_BIT;
    GIC_PRIORITY_MASK = 0xff;
    GIC_CONTROL = 1;
    GIC_CPU_CONTROL = 1;
    TIMER_CONTROL = 1;
    /* Under -icount, time advances by a fixed step for each instruction. */
    calibration_ticks = time_loop(CALIBRATION_INSTRUCTIONS + 2) - time_loop(2);
    return board_describe("zynq", "instructions");
}

uint8_t board_read(void) {
    while (UART_STATE & NONE_RECEIVED) {
        __asm__ volatile("wfi");
        UART_CLEAR = TRIGGERED;
        GIC_CLEAR = GIC_BIT;
    }
    return (uint8_t)UART_DATA;
}

void board_write(uint8_t byte) {
    while (UART_STATE & SENDER_FULL) {
    }
    UART_DATA = byte;
}

void board_start_counter(void) {
    start = ticks();
}

uint64_t board_counter(void) {
    return (ticks() - start) * CALIBRATION_INSTRUCTIONS / calibration_ticks;
}
